//! Plays the stretches of a decoded track that its container asks for, each at its time.

use std::collections::VecDeque;

use anyhow::Result;

use super::{MAX_BLOCK, Source};

/// So many frames of silence, and then a stretch of the track.
#[derive(Clone, Copy)]
pub struct Edit {
    pub silence: u64,
    pub start: u64,
    pub len: u64,
}

impl Edit {
    pub const WHOLE: Self = Self { silence: 0, start: 0, len: u64::MAX };
}

pub struct Edited<S> {
    track: S,
    /// What is left to play, in the track's order.
    edits: VecDeque<Edit>,
    /// The track's last block, and the frames before it.
    held: Vec<Vec<f32>>,
    passed: u64,
}

impl<S> Edited<S> {
    pub fn new(track: S, edits: Vec<Edit>, channels: usize) -> Self {
        Self { track, edits: edits.into(), held: vec![Vec::new(); channels], passed: 0 }
    }
}

impl<S: Source> Source for Edited<S> {
    fn read(&mut self, block: &mut [Vec<f32>]) -> Result<()> {
        while block[0].is_empty()
            && let Some(edit) = self.edits.front_mut()
        {
            let (from, held) = (edit.start.saturating_sub(self.passed), self.held[0].len() as u64);
            if edit.silence > 0 {
                let len = edit.silence.min(MAX_BLOCK as u64);
                block.iter_mut().for_each(|samples| samples.resize(len as usize, 0.0));
                edit.silence -= len;
            } else if edit.len == 0 {
                self.edits.pop_front();
            } else if from < held {
                let len = edit.len.min(held - from);
                for (samples, held) in block.iter_mut().zip(&self.held) {
                    samples.extend_from_slice(&held[from as usize..][..len as usize]);
                }
                (edit.start, edit.len) = (self.passed + from + len, edit.len - len);
            } else {
                self.passed += held;
                self.held.iter_mut().for_each(Vec::clear);
                self.track.read(&mut self.held)?;
                if self.held[0].is_empty() {
                    break;
                }
            }
        }
        Ok(())
    }

    fn warnings(&self) -> Vec<String> {
        self.track.warnings()
    }
}
