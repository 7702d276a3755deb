//! Turns the hit finder's strokes into notes.

use super::gate::Gate;
use super::{Cue, Message, PIECE};
use crate::features::front_end::Pair;
use crate::hits::{HitFinder, Stroke};
use crate::velocity::Force;

/// How long a drum's note lasts. Two hits of one drum are never closer than this.
const HIT_S: f32 = 0.03;
/// A hit that the network is unsure of may be found this much later than usual.
const LATE_S: f32 = 0.035;

/// The finder is given everything, since a gate that opened would sound like a hit. A hit is sent
/// only if the level has passed the threshold at some time since its attack.
pub(super) fn follow(
    finder: &mut HitFinder,
    gate: &mut Gate,
    piece: &[Pair],
    sample_rate: f32,
    mut cue: impl FnMut(Cue),
) {
    let mut quiet_for = [0; PIECE];
    for (&pair, quiet_for) in piece.iter().zip(&mut quiet_for) {
        gate.push(pair);
        *quiet_for = gate.quiet_for;
    }
    finder.process(piece, |stroke| {
        let Stroke { offset, delay, drum, .. } = stroke;
        if quiet_for[offset - 1] <= delay + (LATE_S * sample_rate) as usize {
            let (age, velocity) = (delay as isize, Force::of_hit(&stroke).velocity());
            cue(Cue { offset, age, message: Message::On(drum.key(), velocity) });
            let age = age - (HIT_S * sample_rate) as isize;
            cue(Cue { offset, age, message: Message::Off(drum.key()) });
        }
    });
}
