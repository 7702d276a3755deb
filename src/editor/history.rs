//! Undo and redo. A step holds only what the window changed, so the host's automation is left alone.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use nice_plug::prelude::ParamPtr;

const MOST_STEPS: usize = 200;
/// Turns of the wheel that come this close together are one step.
const NUDGE_GAP: Duration = Duration::from_millis(700);

/// The values are normalised.
#[derive(Clone, Copy)]
pub struct Change {
    pub param: ParamPtr,
    pub from: f32,
    pub to: f32,
}

/// One drag, click, typed value or preset.
#[derive(Clone, Default)]
pub struct Step {
    pub changes: Vec<Change>,
    pub is_nudge: bool,
    /// If it loaded a preset: the names before and after.
    pub presets: Option<[Option<String>; 2]>,
}

impl Step {
    pub fn add(&mut self, change: Change) {
        match self.changes.iter_mut().find(|earlier| earlier.param == change.param) {
            Some(earlier) => earlier.to = change.to,
            None => self.changes.push(change),
        }
    }

    fn reversed(&self) -> Self {
        let mut step = self.clone();
        step.changes.iter_mut().for_each(|own| (own.from, own.to) = (own.to, own.from));
        step.presets.iter_mut().for_each(|names| names.reverse());
        step
    }
}

#[derive(Default)]
pub struct History {
    done: VecDeque<Step>,
    undone: Vec<Step>,
    last_nudge: Option<Instant>,
}

impl History {
    pub fn push(&mut self, step: Step) {
        let was_recent = self.last_nudge.is_some_and(|time| time.elapsed() < NUDGE_GAP);
        self.last_nudge = step.is_nudge.then(Instant::now);
        self.undone.clear();
        match self.done.back_mut() {
            Some(last)
                if step.is_nudge
                    && was_recent
                    && last.changes[0].param == step.changes[0].param =>
            {
                step.changes.into_iter().for_each(|change| last.add(change));
            }
            _ => self.done.push_back(step),
        }
        self.done.drain(..self.done.len().saturating_sub(MOST_STEPS));
    }

    pub fn can_undo(&self) -> bool {
        !self.done.is_empty()
    }

    pub fn can_redo(&self) -> bool {
        !self.undone.is_empty()
    }

    /// Returns the step that leads back.
    pub fn undo(&mut self) -> Step {
        self.last_nudge = None;
        let Some(step) = self.done.pop_back() else { return Step::default() };
        self.undone.push_mut(step).reversed()
    }

    pub fn redo(&mut self) -> Step {
        self.undone.pop().inspect(|step| self.done.push_back(step.clone())).unwrap_or_default()
    }
}
