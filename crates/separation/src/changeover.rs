//! Runs the split that is in use, and cross-fades to another once that has caught up.
//!
//! Only two splits are ever heard, and their gains sum to one. A third waits for the fade to end.

use crate::Settings;
use crate::engine::Engine;

/// A split that starts in the middle of a sound hears an attack. This much of it is not played.
const SETTLING_S: f32 = 0.06;
const FADE_S: f32 = 0.03;

struct Track {
    engine: Box<dyn Engine>,
    is_running: bool,
    /// The samples until its parts are fit to be heard.
    wait: usize,
}

/// A fade from one track to the one that is heard.
#[derive(Clone, Copy)]
struct Fade {
    from: usize,
    samples_left: usize,
}

pub(crate) struct Changeover {
    /// In the order of `Split::ALL`. The plain layout has only the first.
    tracks: Vec<Track>,
    wanted: usize,
    heard: usize,
    fade: Option<Fade>,
    full_wait: usize,
    fade_len: usize,
    scratch: [Vec<f32>; 2],
}

impl Changeover {
    /// No step may be longer than `longest` samples.
    pub fn new(engines: Vec<Box<dyn Engine>>, rate: f32, latency: usize, longest: usize) -> Self {
        let track = |engine| Track { engine, is_running: false, wait: 0 };
        Self {
            tracks: engines.into_iter().map(track).collect(),
            wanted: 0,
            heard: 0,
            fade: None,
            full_wait: latency + (SETTLING_S * rate) as usize,
            fade_len: (FADE_S * rate) as usize,
            scratch: [vec![0.0; longest], vec![0.0; longest]],
        }
    }

    /// Forgets all audio.
    pub fn stop(&mut self) {
        self.tracks.iter_mut().for_each(|track| track.is_running = false);
        self.fade = None;
    }

    /// Starts the split that the settings ask for, if need be. With no sound in flight it is heard
    /// at once.
    pub fn follow(&mut self, settings: &Settings, position: i64, is_clear: bool) {
        let split = settings.split as usize;
        self.wanted = if split < self.tracks.len() { split } else { 0 };
        let track = &mut self.tracks[self.wanted];
        if !track.is_running {
            track.engine.start(position);
            track.wait = if is_clear { 0 } else { self.full_wait };
        }
        let samples_left = match self.fade {
            _ if is_clear => Some(0),
            None => (self.wanted != self.heard && track.wait == 0).then_some(self.fade_len),
            // The fade turns back from where it is.
            Some(fade) => (self.wanted == fade.from).then_some(self.fade_len - fade.samples_left),
        };
        if let Some(samples_left) = samples_left {
            let from = std::mem::replace(&mut self.heard, self.wanted);
            self.fade = (samples_left > 0).then_some(Fade { from, samples_left });
        }
        let needed = [Some(self.wanted), Some(self.heard), self.fade.map(|fade| fade.from)];
        for (index, track) in self.tracks.iter_mut().enumerate() {
            track.is_running = needed.contains(&Some(index));
        }
    }

    /// The most samples that the next step may take.
    pub fn reach(&self) -> usize {
        let running = self.tracks.iter().filter(|track| track.is_running);
        let wait = Some(self.tracks[self.wanted].wait).filter(|&wait| wait > 0);
        let fade = self.fade.map(|fade| fade.samples_left);
        running.map(|track| track.engine.reach()).chain(wait).chain(fade).min().unwrap_or(1)
    }

    /// Takes a channel's input, and writes as much of its second and third parts.
    pub fn pass(
        &mut self,
        channel: usize,
        input: &[f32],
        dry: &[f32],
        mut parts: [&mut [f32]; 2],
        settings: &Settings,
    ) {
        let heard = parts.each_mut().map(|part| &mut **part);
        self.tracks[self.heard].engine.pass(channel, input, dry, heard, settings);
        for (index, track) in self.tracks.iter_mut().enumerate() {
            if !track.is_running || index == self.heard {
                continue;
            }
            let own = self.scratch.each_mut().map(|part| &mut part[..input.len()]);
            track.engine.pass(channel, input, dry, own, settings);
            let Some(fade) = self.fade.filter(|fade| fade.from == index) else { continue };
            for (part, old) in parts.iter_mut().zip(&self.scratch) {
                for ((new, old), left) in part.iter_mut().zip(old).zip((0..fade.samples_left).rev())
                {
                    *new += left as f32 / self.fade_len as f32 * (old - *new);
                }
            }
        }
    }

    /// Steps past the samples that every channel has been given.
    pub fn advance(&mut self, len: usize, settings: &Settings) {
        for track in self.tracks.iter_mut().filter(|track| track.is_running) {
            track.engine.advance(len, settings);
            track.wait = track.wait.saturating_sub(len);
        }
        let unfinished = self.fade.filter(|fade| fade.samples_left > len);
        self.fade = unfinished.map(|fade| Fade { samples_left: fade.samples_left - len, ..fade });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Split;

    /// Both of its parts are always this value.
    struct Constant(f32);

    impl Engine for Constant {
        fn start(&mut self, _: i64) {}

        fn reach(&self) -> usize {
            16
        }

        fn pass(&mut self, _: usize, _: &[f32], _: &[f32], parts: [&mut [f32]; 2], _: &Settings) {
            parts.into_iter().for_each(|part| part.fill(self.0));
        }

        fn advance(&mut self, _: usize, _: &Settings) {}
    }

    /// At this rate a split settles in 60 samples, and fades in 30.
    fn play(values: [f32; 3], choices: &[(usize, usize)]) -> Vec<f32> {
        let engines = values.map(|value| Box::new(Constant(value)) as Box<dyn Engine>);
        let (mut changeover, mut played) =
            (Changeover::new(engines.into(), 1e3, 0, 16), Vec::new());
        for &(split, samples) in choices {
            let settings = Settings { split: Split::ALL[split], ..Settings::default() };
            let end = played.len() + samples;
            while played.len() < end {
                changeover.follow(&settings, 0, played.is_empty());
                let len = changeover.reach().min(end - played.len());
                let [input, mut second, mut third] = [(); 3].map(|()| vec![0.0; len]);
                changeover.pass(0, &input, &input, [&mut second, &mut third], &settings);
                changeover.advance(len, &settings);
                played.extend(second);
            }
        }
        played
    }

    #[test]
    fn however_fast_the_split_is_changed_the_level_holds_and_nothing_jumps() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut choices: Vec<_> = (0..300).map(|_| (rng.usize(..3), rng.usize(1..100))).collect();
        choices.push((2, 100));
        assert!(play([1.0; 3], &choices).iter().all(|level| (level - 1.0).abs() < 1e-6));
        let played = play([0.0, 0.5, 1.0], &choices);
        assert!(played.windows(2).all(|pair| (pair[1] - pair[0]).abs() < 1.01 / 30.0));
        assert_eq!(played.last(), Some(&1.0));
    }
}
