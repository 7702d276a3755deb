//! The newest frames of a stream.

/// A ring of frames that forgets them all at no cost. Clearing them would be a burst of work on the
/// audio thread, in every instance at once.
#[derive(Clone)]
pub struct History<T> {
    frames: Vec<T>,
    newest: usize,
    /// The frames since the reset. Older ones read as `silence`.
    filled: usize,
    silence: T,
}

impl<T: Clone> History<T> {
    /// It keeps `len` frames, which all start as `silence`.
    pub fn new(len: usize, silence: T) -> Self {
        Self { frames: vec![silence.clone(); len], newest: 0, filled: 0, silence }
    }

    /// Forgets all frames.
    pub fn reset(&mut self) {
        self.filled = 0;
    }

    /// Makes the oldest frame the newest. The caller must then write over it.
    #[inline(always)]
    pub fn advance(&mut self) -> &mut T {
        self.newest = if self.newest + 1 == self.frames.len() { 0 } else { self.newest + 1 };
        self.filled = self.frames.len().min(self.filled + 1);
        self.newest_mut()
    }

    /// The frame that [`Self::advance`] last gave.
    #[inline(always)]
    pub fn newest_mut(&mut self) -> &mut T {
        &mut self.frames[self.newest]
    }

    /// The frame that came `age` frames before the newest.
    #[inline(always)]
    pub fn get(&self, age: usize) -> &T {
        debug_assert!(age < self.frames.len(), "that frame is not kept");
        if age >= self.filled {
            return &self.silence;
        }
        &self.frames[self.newest.checked_sub(age).unwrap_or(self.newest + self.frames.len() - age)]
    }

    /// Takes over the frames of a history of the same shape, each through `copy`.
    pub fn copy_from(&mut self, other: &Self, copy: impl Fn(&mut T, &T)) {
        self.frames.iter_mut().zip(&other.frames).for_each(|(ours, theirs)| copy(ours, theirs));
        (self.newest, self.filled) = (other.newest, other.filled);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_from_before_a_reset_read_as_silence() {
        let mut history = History::new(3, 0);
        (1..=4).for_each(|frame| *history.advance() = frame);
        assert_eq!([0, 1, 2].map(|age| *history.get(age)), [4, 3, 2]);
        history.reset();
        *history.advance() = 5;
        assert_eq!([0, 1, 2].map(|age| *history.get(age)), [5, 0, 0]);
    }
}
