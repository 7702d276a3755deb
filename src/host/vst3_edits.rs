//! Remembers each VST3 edit until `process` has applied it.
//!
//! While processing is on, nice-plug waits for the host to send an edit back with the audio, and
//! reports the old value until then. Cubase reads the value as soon as the gesture ends, and would
//! send back the old one.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use atomic_float::AtomicF64;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::{ParamID, ParamValue};

/// An edit not sent back within this much audio counts as refused, as happens under automation.
const TIMEOUT_S: f64 = 0.5;
/// A host may keep values in single precision.
const SAME: ParamValue = 1e-6;

/// The bit pattern for "no pending value", which is a NaN.
const NONE: u64 = u64::MAX;

struct Edit {
    id: ParamID,
    /// The bits of the normalised value, or [`NONE`].
    value: AtomicU64,
    made_s: AtomicF64,
}

/// It is shared with the audio thread, so it neither locks nor allocates.
pub struct Edits {
    edits: Box<[Edit]>,
    is_deferred: AtomicBool,
    /// The total duration of the audio processed, which is the edits' clock.
    now_s: AtomicF64,
}

impl Edits {
    pub fn new(ids: impl Iterator<Item = ParamID>) -> Self {
        let edit = |id| Edit { id, value: NONE.into(), made_s: AtomicF64::default() };
        Self {
            edits: ids.map(edit).collect(),
            is_deferred: false.into(),
            now_s: AtomicF64::default(),
        }
    }

    pub fn remember(&self, id: ParamID, value: ParamValue) {
        if let Some(edit) = self.find(id).filter(|_| self.is_deferred.load(Relaxed)) {
            edit.made_s.store(self.now_s.load(Relaxed), Relaxed);
            edit.value.store(value.clamp(0.0, 1.0).to_bits(), Relaxed);
        }
    }

    /// The value that is on its way to the audio thread, if one is.
    pub fn pending(&self, id: ParamID) -> Option<ParamValue> {
        let edit = self.find(id)?;
        let is_fresh = self.now_s.load(Relaxed) - edit.made_s.load(Relaxed) < TIMEOUT_S;
        Some(f64::from_bits(edit.value.load(Relaxed))).filter(|value| is_fresh && !value.is_nan())
    }

    /// Notes that `process` has set a value. A later edit, which is still on its way, stays.
    pub fn applied(&self, id: ParamID, value: ParamValue) {
        let if_same = |bits| ((f64::from_bits(bits) - value).abs() < SAME).then_some(NONE);
        self.find(id).inspect(|edit| _ = edit.value.fetch_update(Relaxed, Relaxed, if_same));
    }

    pub fn played(&self, seconds: f64) {
        self.now_s.store(self.now_s.load(Relaxed) + seconds, Relaxed);
    }

    pub fn forget_all(&self) {
        self.edits.iter().for_each(|edit| edit.value.store(NONE, Relaxed));
    }

    /// Sets whether edits wait for `process` from now on. If not, pending edits go to `apply`.
    pub fn set_deferred(&self, is_deferred: bool, mut apply: impl FnMut(ParamID, ParamValue)) {
        self.is_deferred.store(is_deferred, Relaxed);
        if !is_deferred {
            for &Edit { id, .. } in &self.edits {
                self.pending(id).inspect(|&value| apply(id, value));
            }
            self.forget_all();
        }
    }

    fn find(&self, id: ParamID) -> Option<&Edit> {
        self.edits.iter().find(|edit| edit.id == id)
    }
}
