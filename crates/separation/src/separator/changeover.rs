//! Decides which splits run, and cross-fades to a new one once that has caught up.
//!
//! Only two splits are ever played, and their gains sum to one. A third waits for the fade to end.

/// A split that starts mid-sound takes that for an attack, so this much of its output is skipped.
pub(crate) const SETTLING_S: f32 = 0.06;
const FADE_S: f32 = 0.03;
const SPLITS: usize = 3;

/// A fade from one split to the one that is playing.
#[derive(Clone, Copy)]
struct Fade {
    from: usize,
    samples_left: usize,
}

/// Splits are known by their index in `Split::ALL`.
pub(crate) struct Changeover {
    /// For each split that runs, the samples until its parts are fit to play.
    waits: [Option<usize>; SPLITS],
    wanted: usize,
    pub playing: usize,
    fade: Option<Fade>,
    full_wait: usize,
    fade_len: usize,
}

impl Changeover {
    pub fn new(sample_rate: f32, latency: usize) -> Self {
        Self {
            waits: [None; SPLITS],
            wanted: 0,
            playing: 0,
            fade: None,
            full_wait: latency + (SETTLING_S * sample_rate) as usize,
            fade_len: (FADE_S * sample_rate) as usize,
        }
    }

    /// Stops every split. The next one plays at once.
    pub fn stop(&mut self) {
        (self.waits, self.fade) = ([None; SPLITS], None);
    }

    pub fn is_running(&self, split: usize) -> bool {
        self.waits[split].is_some()
    }

    /// Moves towards the `wanted` split. Returns whether the caller must start that one.
    pub fn follow(&mut self, wanted: usize) -> bool {
        let (is_first, is_new) = (self.waits == [None; SPLITS], !self.is_running(wanted));
        let wait = *self.waits[wanted].get_or_insert(if is_first { 0 } else { self.full_wait });
        let samples_left = match self.fade {
            _ if is_first => Some(0),
            None => (wanted != self.playing && wait == 0).then_some(self.fade_len),
            // The fade turns back from where it is.
            Some(fade) => (wanted == fade.from).then_some(self.fade_len - fade.samples_left),
        };
        if let Some(samples_left) = samples_left {
            let from = std::mem::replace(&mut self.playing, wanted);
            self.fade = (samples_left > 0).then_some(Fade { from, samples_left });
        }
        self.wanted = wanted;
        let needed = [Some(wanted), Some(self.playing), self.fade.map(|fade| fade.from)];
        for (split, wait) in self.waits.iter_mut().enumerate() {
            *wait = wait.filter(|_| needed.contains(&Some(split)));
        }
        is_new
    }

    /// The most samples that may pass before [`Self::follow`] is called again.
    pub fn reach(&self) -> usize {
        let wait = self.waits[self.wanted].filter(|&wait| wait > 0);
        wait.unwrap_or(usize::MAX).min(self.fade.map_or(usize::MAX, |fade| fade.samples_left))
    }

    /// Mixes a split's signal into that of the one that is playing, if it is fading out.
    pub fn mix(&self, split: usize, own: &[f32], playing: &mut [f32]) {
        let Some(fade) = self.fade.filter(|fade| fade.from == split) else { return };
        for ((new, old), left) in playing.iter_mut().zip(own).zip((0..fade.samples_left).rev()) {
            *new += left as f32 / self.fade_len as f32 * (old - *new);
        }
    }

    pub fn advance(&mut self, len: usize) {
        self.waits = self.waits.map(|wait| wait.map(|wait| wait.saturating_sub(len)));
        let unfinished = self.fade.filter(|fade| fade.samples_left > len);
        self.fade = unfinished.map(|fade| Fade { samples_left: fade.samples_left - len, ..fade });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each split is always its value. At this rate one settles in 60 samples, and fades in 30.
    fn play(values: [f32; 3], choices: &[(usize, usize)]) -> Vec<f32> {
        let (mut changeover, mut played) = (Changeover::new(1e3, 0), Vec::new());
        for &(split, samples) in choices {
            let end = played.len() + samples;
            while played.len() < end {
                changeover.follow(split);
                let len = changeover.reach().min(end - played.len());
                let mut playing = vec![values[changeover.playing]; len];
                for (split, value) in values.into_iter().enumerate() {
                    changeover.mix(split, &vec![value; len], &mut playing);
                }
                changeover.advance(len);
                played.extend(playing);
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
