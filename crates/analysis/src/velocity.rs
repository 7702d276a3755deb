//! From the level of a note or a hit to its MIDI velocity.

use trisect_separation::Stroke;

use crate::Report;

/// The amplitude of a note that has full velocity.
const LOUDEST_NOTE: f32 = 0.5;
/// The same for kick, snare and cymbals, as levels.
const LOUDEST_HITS_DB: [f32; 3] = [-6.0, -10.0, -20.0];
/// A whole recording is scaled so that this quantile of its notes has this force.
const LOUD_SHARE: f32 = 0.95;
const LOUD_FORCE: f32 = 112.0 / 127.0;

/// A velocity as a share of the greatest, before it is rounded and bounded. General MIDI takes the
/// amplitude to be its square.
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
    /// Scales each kind's velocities to fill the range, so that the recording's level does not count.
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
