//! Small pop songs with known chords, beats and sections.

use fastrand::Rng;

use crate::{BRIGHT, add, drums, hz, noise, pluck, tone};

const MAJOR_SCALE: [u8; 7] = [0, 2, 4, 5, 7, 9, 11];
/// Scale degrees, counted from zero.
const PROGRESSIONS: [[usize; 4]; 7] = [
    [0, 5, 3, 4],
    [3, 4, 0, 0],
    [5, 3, 0, 4],
    [0, 3, 0, 4],
    [1, 4, 0, 5],
    [0, 2, 3, 4],
    [3, 0, 4, 5],
];

/// A song in a major key, in 4/4, with a chord a bar.
#[derive(Clone, Debug)]
pub struct Song {
    /// Chooses each section's progression, instruments and tune. With a multiple of three, every
    /// instrument plays throughout.
    pub seed: u64,
    /// Beats a minute.
    pub bpm: f32,
    /// The key's pitch class, with C as 0.
    pub tonic: u8,
    /// The frequency of A4.
    pub tuning_hz: f32,
    /// A capital letter for each section.
    pub form: &'static str,
    /// The bars in a section.
    pub bars: usize,
}

/// How one letter of the form is played.
struct Arrangement {
    progression: [usize; 4],
    /// The gains of drums, bass, chords and lead.
    gains: [f32; 4],
    /// How fast the harmonics of the chords and the lead fall.
    dullness: f32,
    strums_per_bar: usize,
    tune_seed: u64,
}

impl Default for Song {
    fn default() -> Self {
        Self { seed: 0, bpm: 104.0, tonic: 5, tuning_hz: 440.0, form: "AB", bars: 4 }
    }
}

impl Song {
    /// The length of a bar in seconds.
    pub fn bar_s(&self) -> f32 {
        240.0 / self.bpm
    }

    /// Each bar's chord, as pitch classes with the root first.
    pub fn chords(&self) -> Vec<[u8; 3]> {
        let section = |letter| {
            let progression = self.arrangement(letter).progression;
            (0..self.bars).map(move |bar| {
                [0, 2, 4]
                    .map(|step| (self.tonic + MAJOR_SCALE[(progression[bar % 4] + step) % 7]) % 12)
            })
        };
        self.form.bytes().flat_map(section).collect()
    }

    /// The left and right channels.
    pub fn render(&self, rate: f32) -> [Vec<f32>; 2] {
        let chords = self.chords();
        let len = (chords.len() as f32 * self.bar_s() * rate) as usize;
        let mut mix = [1, 2].map(|seed| noise(seed, len, 1).iter().map(|n| 0.03 * n).collect());
        for (bar, &chord) in chords.iter().enumerate() {
            let arrangement = self.arrangement(self.form.as_bytes()[bar / self.bars]);
            let start = (bar as f32 * self.bar_s() * rate) as usize;
            let tracks = self.bar(rate, chord, &arrangement, bar % self.bars);
            for ((track, gain), pan) in
                tracks.iter().zip(arrangement.gains).zip([0.0, 0.0, -0.3, 0.2])
            {
                add(&mut mix[0], start, track, 0.6 * gain * (1.0 - pan));
                add(&mut mix[1], start, track, 0.6 * gain * (1.0 + pan));
            }
        }
        mix.map(|mut channel: Vec<f32>| {
            channel.truncate(len);
            channel
        })
    }

    fn arrangement(&self, letter: u8) -> Arrangement {
        let index = usize::from(letter - b'A');
        let mut rng = Rng::with_seed(self.seed * 26 + index as u64);
        let mut gain = |chance: f32| match self.seed % 3 {
            0 => 1.0,
            _ => f32::from(rng.f32() < chance) * (0.6 + 0.6 * rng.f32()),
        };
        let gains = [gain(0.8), gain(0.85), gain(1.0), gain(0.7)];
        let choice = if self.seed == 0 { index % 7 } else { rng.usize(..7) };
        Arrangement {
            progression: PROGRESSIONS[choice],
            gains,
            dullness: 1.0 + rng.f32(),
            strums_per_bar: 1 << rng.usize(..3),
            tune_seed: rng.u64(..1 << 32),
        }
    }

    /// The drums, bass, chords and lead of one bar.
    fn bar(&self, rate: f32, chord: [u8; 3], style: &Arrangement, index: usize) -> [Vec<f32>; 4] {
        let beat_s = self.bar_s() / 4.0;
        let at = |beat: f32| (beat * beat_s * rate) as usize;
        let above = |lowest: u8, class: u8| {
            hz((lowest + (class + 120 - lowest) % 12).into()) * self.tuning_hz / 440.0
        };
        let timbre: Vec<f32> = (1..=12).map(|k| 0.2 / (k as f32).powf(style.dullness)).collect();
        let mut kit = drums(rate, &[0.0, 1.0, 2.0, 3.0, 4.0].map(|beat| beat * beat_s));
        kit.truncate(at(4.0));
        let [mut bass, mut keys, mut lead] = [const { Vec::new() }; 3];
        for beat in [0.0, 2.0] {
            add(
                &mut bass,
                at(beat),
                &pluck(rate, 1.9 * beat_s, above(33, chord[0]), &BRIGHT[..4], 1.2),
                0.8,
            );
        }
        let strum = 4.0 / style.strums_per_bar as f32;
        for class in chord {
            let note = pluck(rate, strum * beat_s, above(52, class), &timbre, 2.0);
            (0..style.strums_per_bar)
                .for_each(|n| add(&mut keys, at(n as f32 * strum), &note, 0.35));
        }
        let mut rng = Rng::with_seed(style.tune_seed + index as u64);
        let rhythms: [&[f32]; 3] = [&[1.0, 0.5, 0.5, 1.5], &[1.5, 0.5, 1.5], &[0.5, 0.5, 1.0, 1.0]];
        let (mut beat, mut step) = (0.0, rng.usize(..3));
        for &beats in rhythms[rng.usize(..3)] {
            step = (step + rng.usize(1..3)) % 3;
            add(
                &mut lead,
                at(beat),
                &sung(rate, 0.95 * beats * beat_s, above(64, chord[step]), &timbre),
                1.1,
            );
            beat += beats;
        }
        [kit, bass, keys, lead]
    }
}

/// A note with soft edges, and a vibrato that sets in as it is held.
fn sung(rate: f32, seconds: f32, hz: f32, timbre: &[f32]) -> Vec<f32> {
    let vibrato = |time: f32| 0.014 * (2.0 * time).min(1.0) * (35.0 * time).sin();
    let mut samples = tone(rate, seconds, |time| hz * (1.0 + vibrato(time)), timbre);
    for (n, sample) in samples.iter_mut().enumerate() {
        let time = n as f32 / rate;
        *sample *= (time.min(seconds - time) / 0.025).min(1.0);
    }
    samples
}
