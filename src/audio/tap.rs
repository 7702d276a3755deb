//! Carries audio from the audio thread to the editor. Nothing ever waits: a full queue drops audio,
//! and the next packet says how much.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize};
use std::sync::{Arc, OnceLock};

use atomic_float::AtomicF32;
use crossbeam::queue::ArrayQueue;
use trisect_engine::bands::BANDS;
use trisect_engine::{Audition, Mixer, Part};

use super::transport::BarPlace;

pub const PACKET_LEN: usize = 128;
/// Two thirds of a second at 48 kHz.
const QUEUE_LEN: usize = 256;
/// A push into the slot that a pop is still emptying would spin, so the last slots stay free.
const SPARE_SLOTS: usize = 2;

/// A stretch of the input, and of the three parts as they are mixed. Mono fills both channels.
#[derive(Clone, Copy)]
pub struct Packet {
    pub input: [[f32; PACKET_LEN]; 2],
    /// By part, then by channel.
    pub parts: [[[f32; PACKET_LEN]; 2]; 3],
    pub sample_rate: f32,
    /// Where the host was at its end. The sound from there comes `latency_s` later.
    pub bar: Option<BarPlace>,
    pub latency_s: f64,
    /// How many packets were dropped just before it.
    pub lost_before: usize,
}

impl Packet {
    pub fn silent(sample_rate: f32) -> Self {
        let input = [[0.0; PACKET_LEN]; 2];
        Self { input, parts: [input; 3], sample_rate, bar: None, latency_s: 0.0, lost_before: 0 }
    }
}

/// The note output's input level, and the keys that it has sent.
#[derive(Default)]
pub struct NoteTap {
    /// The highest level that was compared with the threshold, since the editor last took it.
    level: AtomicF32,
    /// A bit for each key, in two halves: those that sound, and those struck since they were taken.
    sounding: [AtomicU64; 2],
    struck: [AtomicU64; 2],
}

impl NoteTap {
    pub(super) fn publish(&self, level: f32, sounding: u128, struck: u128) {
        self.level.store(self.level.load(Relaxed).max(level), Relaxed);
        for half in 0..2 {
            self.sounding[half].store((sounding >> (64 * half)) as u64, Relaxed);
            self.struck[half].fetch_or((struck >> (64 * half)) as u64, Relaxed);
        }
    }

    pub fn take_level(&self) -> f32 {
        self.level.swap(0.0, Relaxed)
    }

    /// A bit for each key that sounds, or has since the last call.
    pub fn take_keys(&self) -> u128 {
        let half =
            |half: usize| self.sounding[half].load(Relaxed) | self.struck[half].swap(0, Relaxed);
        u128::from(half(0)) | u128::from(half(1)) << 64
    }
}

/// What the audio thread and the editor share.
#[derive(Default)]
pub struct Tap {
    /// Made when a window first opens, which most instances never do.
    queue: OnceLock<ArrayQueue<Packet>>,
    viewers: AtomicUsize,
    /// Each part's peak in the mix, since the editor last took it.
    peaks: [AtomicF32; 3],
    /// The same for the left and right of the outputs.
    output_peaks: [AtomicF32; 2],
    /// The latency that the host has been told, in microseconds.
    latency_us: AtomicU32,
    auto_gain_db: AtomicF32,
    is_mono: AtomicBool,
    /// The band that the window wants to hear alone, counted from one through all the parts.
    audition: AtomicUsize,
    pub notes: NoteTap,
}

impl Tap {
    pub fn take_peak(&self, part: Part) -> f32 {
        self.peaks[part as usize].swap(0.0, Relaxed)
    }

    pub fn take_output_peaks(&self) -> [f32; 2] {
        self.output_peaks.each_ref().map(|peak| peak.swap(0.0, Relaxed))
    }

    #[cfg(test)]
    pub fn is_drained(&self) -> bool {
        self.queue.get().is_none_or(ArrayQueue::is_empty)
    }

    pub fn auto_gain_db(&self) -> f32 {
        self.auto_gain_db.load(Relaxed)
    }

    pub fn set_audition(&self, audition: Option<Audition>) {
        let number = audition.map_or(0, |own| 1 + own.part * BANDS.len() + own.band);
        self.audition.store(number, Relaxed);
    }

    pub fn is_mono(&self) -> bool {
        self.is_mono.load(Relaxed)
    }

    /// `None` until the plugin has been activated.
    pub fn latency_ms(&self) -> Option<f32> {
        Some(self.latency_us.load(Relaxed) as f32 / 1000.0).filter(|&ms| ms > 0.0)
    }
}

/// The audio thread's end.
pub struct Sender {
    tap: Arc<Tap>,
    channels: usize,
    packet: Packet,
    filled: usize,
    /// Where the host is at the next sample.
    bar: Option<BarPlace>,
}

impl Sender {
    pub fn new(tap: Arc<Tap>, sample_rate: f32, channels: usize) -> Self {
        tap.is_mono.store(channels == 1, Relaxed);
        Self { tap, channels, packet: Packet::silent(sample_rate), filled: 0, bar: None }
    }

    pub fn set_latency(&mut self, samples: usize) {
        self.packet.latency_s = samples as f64 / f64::from(self.packet.sample_rate);
        self.tap.latency_us.store((samples as f32 * 1e6 / self.packet.sample_rate) as u32, Relaxed);
    }

    pub fn set_auto_gain(&self, gain_db: f32) {
        self.tap.auto_gain_db.store(gain_db, Relaxed);
    }

    pub fn audition(&self) -> Option<Audition> {
        let index = self.tap.audition.load(Relaxed).checked_sub(1)?;
        Some(Audition { part: index / BANDS.len(), band: index % BANDS.len() })
    }

    /// Whether a window is open.
    pub fn has_viewer(&self) -> bool {
        self.tap.viewers.load(Relaxed) > 0
    }

    /// Takes the host's place at the start of a block. Returns whether the block is to be sent.
    pub(super) fn begin_block(&mut self, bar: Option<BarPlace>) -> bool {
        let has_viewer = self.has_viewer();
        if !has_viewer {
            (self.filled, self.packet.lost_before) = (0, 0);
        }
        self.bar = bar;
        has_viewer
    }

    pub(super) fn send(&mut self, mixer: &Mixer) {
        let (total, mut start) = (mixer.dry(0).len(), 0);
        while start < total {
            let len = (total - start).min(PACKET_LEN - self.filled);
            let place = self.filled..self.filled + len;
            for (side, channel) in [0, self.channels - 1].into_iter().enumerate() {
                self.packet.input[side][place.clone()]
                    .copy_from_slice(&mixer.dry(channel)[start..][..len]);
                for (part, pair) in Part::ALL.into_iter().zip(&mut self.packet.parts) {
                    mixer.write_part(part, channel, start, &mut pair[side][place.clone()]);
                }
            }
            start += len;
            self.filled = place.end % PACKET_LEN;
            self.bar =
                self.bar.map(|bar| bar.later(len as f64 / f64::from(self.packet.sample_rate)));
            if self.filled == 0 {
                self.packet.bar = self.bar;
                self.publish();
            }
        }
    }

    /// Shows a block of an output on the meter. Mono shows on both sides.
    pub(super) fn meter(&self, bus: &[&mut [f32]]) {
        for (peak, samples) in self.tap.output_peaks.iter().zip(bus.iter().cycle()) {
            raise(peak, samples);
        }
    }

    fn publish(&mut self) {
        for (peak, pair) in self.tap.peaks.iter().zip(&self.packet.parts) {
            raise(peak, pair.as_flattened());
        }
        // Once it has overflowed, the queue is left to empty. That makes one gap and not many.
        let lost = self.packet.lost_before;
        let most_waiting = if lost > 0 { 0 } else { QUEUE_LEN - SPARE_SLOTS - 1 };
        let queue = self.tap.queue.get().filter(|queue| queue.len() <= most_waiting);
        let is_sent = queue.is_some_and(|queue| queue.push(self.packet).is_ok());
        self.packet.lost_before = if is_sent { 0 } else { lost.saturating_add(1) };
    }
}

/// Raises a meter to the peak of `samples`.
fn raise(peak: &AtomicF32, samples: &[f32]) {
    // Magnitudes sort as their bits do, and an integer maximum vectorises.
    let bits = samples.iter().map(|sample| sample.abs().to_bits()).max();
    peak.store(peak.load(Relaxed).max(f32::from_bits(bits.unwrap_or(0))), Relaxed);
}

/// The editor's end. The audio thread sends only while one exists.
pub struct Receiver(Arc<Tap>);

impl Receiver {
    pub fn new(tap: Arc<Tap>) -> Self {
        let queue = tap.queue.get_or_init(|| ArrayQueue::new(QUEUE_LEN));
        while queue.pop().is_some() {}
        _ = (tap.notes.take_level(), tap.notes.take_keys());
        tap.viewers.fetch_add(1, Relaxed);
        Self(tap)
    }

    pub fn receive(&self) -> Option<Packet> {
        self.0.queue.get()?.pop()
    }
}

impl Drop for Receiver {
    fn drop(&mut self) {
        self.0.viewers.fetch_sub(1, Relaxed);
    }
}
