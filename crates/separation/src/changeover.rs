//! Runs the split that is in use, and cross-fades to another once that has caught up.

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
    /// Its gain, in steps of one sample of the fade.
    level: usize,
}

pub(crate) struct Changeover {
    /// In the order of `Split::ALL`. The plain layout has only the first.
    tracks: Vec<Track>,
    wanted: usize,
    full_wait: usize,
    full_level: usize,
    scratch: [Vec<f32>; 2],
}

impl Changeover {
    /// No step may be longer than `longest` samples.
    pub fn new(engines: Vec<Box<dyn Engine>>, rate: f32, latency: usize, longest: usize) -> Self {
        let track = |engine| Track { engine, is_running: false, wait: 0, level: 0 };
        Self {
            tracks: engines.into_iter().map(track).collect(),
            wanted: 0,
            full_wait: latency + (SETTLING_S * rate) as usize,
            full_level: (FADE_S * rate) as usize,
            scratch: [vec![0.0; longest], vec![0.0; longest]],
        }
    }

    /// Forgets all audio.
    pub fn stop(&mut self) {
        self.tracks.iter_mut().for_each(|track| (track.is_running, track.level) = (false, 0));
    }

    /// Starts the split that the settings ask for, if need be. With no sound in flight it is heard
    /// at once.
    pub fn follow(&mut self, settings: &Settings, position: i64, is_clear: bool) {
        let split = settings.split as usize;
        self.wanted = if split < self.tracks.len() { split } else { 0 };
        for (index, track) in self.tracks.iter_mut().enumerate() {
            if index == self.wanted && !track.is_running {
                track.engine.start(position);
                (track.wait, track.level) =
                    if is_clear { (0, self.full_level) } else { (self.full_wait, 0) };
            }
            track.is_running = index == self.wanted || track.level > 0;
        }
    }

    /// The most samples that the next step may take.
    pub fn reach(&self) -> usize {
        let running = self.tracks.iter().filter(|track| track.is_running);
        let wait = Some(self.tracks[self.wanted].wait).filter(|&wait| wait > 0);
        running.map(|track| track.engine.reach()).chain(wait).min().unwrap_or(1)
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
        let wanted = &mut self.tracks[self.wanted];
        let (pace, full) = (isize::from(wanted.wait == 0), self.full_level);
        if wanted.level == full && self.tracks.iter().filter(|track| track.is_running).count() == 1
        {
            return self.tracks[self.wanted].engine.pass(channel, input, dry, parts, settings);
        }
        parts.iter_mut().for_each(|part| part.fill(0.0));
        for (index, track) in self.tracks.iter_mut().enumerate().filter(|(_, t)| t.is_running) {
            let own = self.scratch.each_mut().map(|part| &mut part[..input.len()]);
            track.engine.pass(channel, input, dry, own, settings);
            let pace = if index == self.wanted { pace } else { -pace };
            for (sums, own) in parts.iter_mut().zip(&self.scratch) {
                for ((sum, sample), age) in sums.iter_mut().zip(own).zip(1..) {
                    let level = track.level.saturating_add_signed(pace * age).min(full);
                    *sum += level as f32 / full as f32 * sample;
                }
            }
        }
    }

    /// Steps past the samples that every channel has been given.
    pub fn advance(&mut self, len: usize, settings: &Settings) {
        let moved = if self.tracks[self.wanted].wait == 0 { len } else { 0 };
        for (index, track) in self.tracks.iter_mut().enumerate().filter(|(_, t)| t.is_running) {
            track.engine.advance(len, settings);
            track.wait = track.wait.saturating_sub(len);
            track.level = match index == self.wanted {
                true => self.full_level.min(track.level + moved),
                false => track.level.saturating_sub(moved),
            };
        }
    }
}
