//! Lead takes the whole of a voice, wherever it stands, and with Voice Only nothing else.

use trisect_separation::{Settings, Split};
use trisect_signals::{BRIGHT, Song, add, hz, level_db, pluck, tone};

use crate::{MODES, RATE, settings, split};

/// "She sees six ships sail slowly south", as 16-bit mono. Piper made it with its LJ Speech voice,
/// which is in the public domain.
const SPEECH: &[u8] = include_bytes!("../speech.i16");
/// The voice comes in after this many samples of the band.
const INTRO: usize = 44_100;

fn lead(voice_only: bool) -> Settings {
    settings(|s| (s.split, s.voice_only) = (Split::Lead, voice_only))
}

fn scaled(sound: &[f32], gain: f32) -> Vec<f32> {
    sound.iter().map(|sample| gain * sample).collect()
}

fn sum(first: &[f32], second: &[f32]) -> Vec<f32> {
    first.iter().zip(second).map(|(a, b)| a + b).collect()
}

/// A voice and one channel of a band, as long and as loud as each other.
pub fn voice_and_band() -> [Vec<f32>; 2] {
    let samples = SPEECH.as_chunks().0.iter().map(|&pair| f32::from(i16::from_le_bytes(pair)));
    let speech = samples.collect::<Vec<_>>();
    let [mut band, _] = Song { form: "A", bars: 4, ..Song::default() }.render(RATE);
    band.truncate(INTRO + speech.len() + 20_000);
    let mut voice = vec![0.0; band.len()];
    add(&mut voice, INTRO, &speech, 10f32.powf((level_db(&band) - level_db(&speech)) / 20.0));
    [voice, band]
}

fn sdr_db(found: &[f32], truth: &[f32]) -> f32 {
    let truth = &truth[..found.len()];
    level_db(truth) - level_db(&sum(found, &scaled(truth, -1.0)))
}

/// A steep slope, which leaves the "s" and the top of the vowels.
fn treble(sound: &[f32]) -> Vec<f32> {
    sound.windows(4).map(|x| x[0] - 3.0 * x[1] + 3.0 * x[2] - x[3]).collect()
}

#[test]
fn a_voice_keeps_its_consonants() {
    let [voice, band] = voice_and_band();
    let [voice, band] = [voice, tone(RATE, band.len() as f32 / RATE, |_| hz(40.0), &BRIGHT)];
    for layout in MODES {
        let [found, ..] = split(layout, RATE, lead(true), &[&sum(&voice, &band)]);
        let sdr = sdr_db(&treble(&found), &treble(&voice));
        assert!(sdr > 10.0, "{layout:?}: {sdr}");
    }
}

#[test]
fn a_voice_is_found_wherever_it_stands_in_the_stereo_image() {
    let [voice, band] = voice_and_band();
    let widened = [&[0.0; 530], &voice[..]].concat();
    for layout in MODES {
        let sdr = |right: Vec<f32>| {
            let [found, ..] = split(layout, RATE, lead(true), &[&sum(&voice, &band), &right]);
            sdr_db(&found, &voice)
        };
        let centred = sdr(sum(&voice, &band));
        assert!(centred > 5.0, "{layout:?}: {centred}");
        for (place, right) in [
            ("hard left", band.clone()),
            ("widened", sum(&widened, &band)),
            ("out of phase", sum(&scaled(&voice, -1.0), &band)),
            ("in a mix with one channel inverted", scaled(&sum(&voice, &band), -1.0)),
        ] {
            let found = sdr(right);
            assert!(found > centred / 2.0, "{layout:?}, {place}: {found} for {centred}");
        }
    }
}

#[test]
fn a_band_that_is_off_centre_leaks_less_than_one_in_the_middle() {
    let [voice, band] = voice_and_band();
    for layout in MODES {
        let [middle, panned] = [band.clone(), vec![0.0; band.len()]].map(|right| {
            let mix = [sum(&voice, &band), sum(&voice, &right)];
            sdr_db(&split(layout, RATE, lead(true), &[&mix[0], &mix[1]])[0], &voice)
        });
        assert!(panned > middle + 3.0, "{layout:?}: {panned} for {middle}");
    }
}

#[test]
fn the_first_word_is_there_when_playback_starts_on_it() {
    let [voice, band] = voice_and_band();
    let (mix, word) = (sum(&voice, &band), INTRO..INTRO + 22_050);
    for layout in MODES {
        let [through, started] = [0, INTRO].map(|start| {
            let [found, ..] = split(layout, RATE, lead(true), &[&mix[start..]]);
            sdr_db(&found[INTRO - start..][..word.len()], &voice[word.clone()])
        });
        assert!(started > through - 3.0, "{layout:?}: {started} for {through}");
    }
}

#[test]
fn an_instrument_leads_only_while_voice_only_is_off() {
    let mut tune = Vec::new();
    for (step, note) in [69.0, 72.0, 76.0, 74.0, 72.0, 71.0, 69.0, 67.0].into_iter().enumerate() {
        add(&mut tune, 20_000 * step, &pluck(RATE, 0.45, hz(note), &BRIGHT, 0.6), 1.0);
    }
    for layout in MODES {
        let [off, on] = [false, true].map(|voice_only| {
            level_db(&split(layout, RATE, lead(voice_only), &[&tune])[0]) - level_db(&tune)
        });
        assert!(off > -3.0 && on < -20.0, "{layout:?}: {off} and {on}");
    }
}
