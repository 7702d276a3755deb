//! Carries audio from the audio thread to the editor. A full queue drops it; nothing ever waits.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicUsize};

use atomic_float::AtomicF32;
use crossbeam::queue::ArrayQueue;
use trisect_separation::{Part, Stems};

pub const PACKET_LEN: usize = 128;
/// Two thirds of a second at 48 kHz.
const QUEUE_LEN: usize = 256;
/// A push into the slot that a pop is still emptying would spin, so the last slots stay free.
const SPARE_SLOTS: usize = 2;

/// A stretch of the three parts before their gains. Their sum is the input, delayed.
#[derive(Clone, Copy)]
pub struct Packet {
    /// By part, then by channel. Mono fills both channels.
    pub parts: [[[f32; PACKET_LEN]; 2]; 3],
    pub sample_rate: f32,
}

/// What the audio thread and the editor share.
pub struct Tap {
    queue: ArrayQueue<Packet>,
    listeners: AtomicUsize,
    /// Each part's peak after its gain, since the editor last took it.
    peaks: [AtomicF32; 3],
    /// The latency that the host has been told, in microseconds.
    latency_us: AtomicU32,
}

impl Tap {
    pub fn new() -> Arc<Self> {
        Arc::new(Self {
            queue: ArrayQueue::new(QUEUE_LEN),
            listeners: AtomicUsize::new(0),
            peaks: Default::default(),
            latency_us: AtomicU32::new(0),
        })
    }

    pub fn take_peak(&self, part: Part) -> f32 {
        self.peaks[part as usize].swap(0.0, Relaxed)
    }

    /// `None` until the plugin has been activated.
    pub fn latency_ms(&self) -> Option<f32> {
        Some(self.latency_us.load(Relaxed) as f32 / 1000.0).filter(|&ms| ms > 0.0)
    }
}

/// The audio thread's end.
pub struct Sender {
    tap: Arc<Tap>,
    packet: Packet,
    filled: usize,
}

impl Sender {
    pub fn new(tap: Arc<Tap>, sample_rate: f32) -> Self {
        Self { tap, packet: Packet { parts: [[[0.0; PACKET_LEN]; 2]; 3], sample_rate }, filled: 0 }
    }

    pub fn set_latency(&self, samples: usize) {
        self.tap.latency_us.store((samples as f32 * 1e6 / self.packet.sample_rate) as u32, Relaxed);
    }

    /// Whether a window is open.
    pub fn is_heard(&self) -> bool {
        self.tap.listeners.load(Relaxed) > 0
    }

    pub fn send(&mut self, stems: &Stems, channels: usize, gains: [f32; 3]) {
        if !self.is_heard() {
            self.filled = 0;
            return;
        }
        let (mut start, total) = (0, stems.dry(0).len());
        while start < total {
            let len = (total - start).min(PACKET_LEN - self.filled);
            for (part, pair) in Part::ALL.into_iter().zip(&mut self.packet.parts) {
                for (channel, samples) in pair.iter_mut().enumerate() {
                    let source = &stems.part(part, channel.min(channels - 1))[start..][..len];
                    samples[self.filled..][..len].copy_from_slice(source);
                }
            }
            start += len;
            self.filled = (self.filled + len) % PACKET_LEN;
            if self.filled == 0 {
                self.publish(gains);
            }
        }
    }

    fn publish(&self, gains: [f32; 3]) {
        for ((peak, pair), gain) in self.tap.peaks.iter().zip(&self.packet.parts).zip(gains) {
            // Sizes compare the same as their bits, and an integer maximum vectorises.
            let bits = pair.as_flattened().iter().map(|sample| sample.abs().to_bits()).max();
            peak.store(peak.load(Relaxed).max(gain * f32::from_bits(bits.unwrap_or(0))), Relaxed);
        }
        if self.tap.queue.len() + SPARE_SLOTS < QUEUE_LEN {
            let _ = self.tap.queue.push(self.packet);
        }
    }
}

/// The editor's end. The audio thread sends only while one exists.
pub struct Receiver(Arc<Tap>);

impl Receiver {
    pub fn new(tap: Arc<Tap>) -> Self {
        while tap.queue.pop().is_some() {}
        tap.listeners.fetch_add(1, Relaxed);
        Self(tap)
    }

    pub fn receive(&self) -> Option<Packet> {
        self.0.queue.pop()
    }
}

impl Drop for Receiver {
    fn drop(&mut self) {
        self.0.listeners.fetch_sub(1, Relaxed);
    }
}
