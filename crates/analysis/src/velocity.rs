//! From the level of a note or a hit to its MIDI velocity.

use crate::Report;
use crate::hits::Stroke;

/// The amplitude of a note that has full velocity.
const LOUDEST_NOTE: f32 = 0.5;
/// The levels at which kick, snare and cymbals have full velocity.
const LOUDEST_HITS_DB: [f32; 3] = [-6.0, -10.0, -20.0];
/// A whole recording is scaled so that this quantile of its notes has this force.
const LOUD_SHARE: f32 = 0.95;
const LOUD_FORCE: f32 = 112.0 / 127.0;

/// A velocity divided by 127, before rounding and clamping. In General MIDI, amplitude is
/// proportional to the square of velocity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Force(f32);

impl Force {
    pub fn of_note(amplitude: f32) -> Self {
        Self((amplitude / LOUDEST_NOTE).sqrt())
    }

    pub fn of_hit(stroke: &Stroke) -> Self {
        Self(10f32.powf((stroke.level_db - LOUDEST_HITS_DB[stroke.drum as usize]) / 40.0))
    }

    pub fn velocity(self) -> u8 {
        (127.0 * self.0).round().clamp(1.0, 127.0) as u8
    }
}

impl Report {
    /// Normalises the velocities of melody, polyphony and hits, each apart, to undo the input gain.
    pub(crate) fn spread_velocities(&mut self) {
        for notes in [&mut self.notes, &mut self.polyphony] {
            spread(notes.iter_mut().map(|note| (&mut note.force, &mut note.velocity)).collect());
        }
        spread(self.hits.iter_mut().map(|hit| (&mut hit.force, &mut hit.velocity)).collect());
    }
}

fn spread(mut events: Vec<(&mut Force, &mut u8)>) {
    events.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
    let Some((loud, _)) = events.get((LOUD_SHARE * events.len() as f32) as usize) else { return };
    let gain = LOUD_FORCE / loud.0.max(1e-9);
    for (force, velocity) in events {
        force.0 *= gain;
        *velocity = force.velocity();
    }
}
