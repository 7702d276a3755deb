//! The editor's worker thread: drains the audio thread's queue, analyses, and keeps a history.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use trisect_analysis::{Analyser, Options, Task};

use super::columns::Columns;
use super::history::Recording;
use crate::audio::tap::{PACKET_LEN, Packet, Receiver, Tap};
use crate::audio::transport::BarPlace;
use crate::settings::controls::Controls;
use crate::settings::lock;

const POLL: Duration = Duration::from_millis(8);
/// Longer than any host's block.
const IDLE_AFTER: Duration = Duration::from_millis(250);
/// Bounds one round of work, so that a flood of audio cannot keep the worker from stopping.
const PACKETS_PER_ROUND: usize = 64;
/// Silence stands in for audio that the queue dropped, so that what follows keeps its time. After a
/// longer gap than this, as in a fast bounce, the worker would never catch up, and a new take starts.
const LONGEST_FILL_S: f64 = 2.0;

/// Dropping it stops the thread, and the audio thread then stops sending packets.
pub struct Worker {
    pub recording: Arc<Mutex<Recording>>,
    /// Whether the host has stopped sending audio, silence included.
    pub is_host_idle: Arc<AtomicBool>,
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Worker {
    /// `repaint` is called when there is something new to show.
    pub fn start(
        controls: Arc<Controls>,
        tap: Arc<Tap>,
        repaint: impl Fn() + Send + 'static,
    ) -> Self {
        let (recording, stop) = (Arc::<Mutex<Recording>>::default(), Arc::<AtomicBool>::default());
        let receiver = Receiver::new(tap);
        let mut job = Job { controls, receiver, recording: recording.clone(), stream: None };
        let is_host_idle = Arc::<AtomicBool>::default();
        let (stopped, is_idle) = (stop.clone(), is_host_idle.clone());
        let work = move || {
            let mut last_audio = Instant::now();
            while !stopped.load(Ordering::Relaxed) {
                let packets = job.round();
                if packets > 0 {
                    last_audio = Instant::now();
                    repaint();
                }
                is_idle.store(last_audio.elapsed() > IDLE_AFTER, Ordering::Relaxed);
                if packets < PACKETS_PER_ROUND {
                    thread::park_timeout(POLL);
                }
            }
        };
        // Without the thread the views stay empty, and the controls still work.
        let thread = thread::Builder::new().name("trisect-listener".into()).spawn(work).ok();
        Self { recording, is_host_idle, stop, thread }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}

fn packet_s(sample_rate: f32) -> f64 {
    PACKET_LEN as f64 / f64::from(sample_rate)
}

/// A packet's timing, which is needed to update the take.
struct Timing {
    bar: Option<BarPlace>,
    latency_s: f64,
    /// The silent packets inserted before this one, and whether even more than that were dropped.
    filled: usize,
    is_cut_off: bool,
}

impl Timing {
    fn of(&Packet { bar, latency_s, lost_before, sample_rate, .. }: &Packet) -> Self {
        let filled = lost_before.min((LONGEST_FILL_S / packet_s(sample_rate)) as usize);
        Self { bar, latency_s, filled, is_cut_off: filled < lost_before }
    }
}

struct Job {
    controls: Arc<Controls>,
    receiver: Receiver,
    recording: Arc<Mutex<Recording>>,
    /// The sample rate, and what was built for it.
    stream: Option<(f32, Analyser, Columns)>,
}

impl Job {
    /// Returns how many packets it took.
    fn round(&mut self) -> usize {
        let (mut new_columns, mut timings, mut packets) = (Vec::new(), Vec::new(), 0);
        while packets < PACKETS_PER_ROUND
            && let Some(packet) = self.receiver.receive()
        {
            if self.stream.as_ref().is_none_or(|stream| stream.0 != packet.sample_rate) {
                self.restart(packet.sample_rate);
                (new_columns, timings) = Default::default();
            }
            let timing = Timing::of(&packet);
            packets += 1 + timing.filled;
            if let Some((rate, analyser, columns)) = &mut self.stream {
                let silence = (0..timing.filled).map(|_| Packet::silent(*rate));
                for packet in silence.chain([packet]) {
                    analyser.push(&packet.input);
                    columns.push(&packet, &mut new_columns);
                }
                timings.push(timing);
            }
        }
        if let Some((rate, analyser, columns)) = self.stream.as_mut().filter(|_| packets > 0) {
            let (view, mut recording) = (self.controls.view(), lock(&self.recording));
            // The view's values are already in range.
            let _ = (analyser.set_tuning(view.tuning_hz), analyser.set_bpm(view.bpm_range()));
            if std::mem::take(&mut recording.resets_key) {
                analyser.forget_key();
            }
            let (mut time_s, packet_s) = (recording.report.duration_s, packet_s(*rate));
            for timing in timings {
                let gap = time_s..time_s + timing.filled as f64 * packet_s;
                time_s = gap.end + packet_s;
                recording.gaps.extend((timing.filled > 0).then_some(gap));
                if timing.is_cut_off {
                    recording.take.end();
                }
                recording.take.follow(time_s + timing.latency_s, timing.bar);
            }
            recording.spectra.clone_from(&columns.spectra);
            recording.add(analyser.take(), new_columns);
        }
        packets
    }

    fn restart(&mut self, rate: f32) {
        let analyser = Analyser::new(rate, &Options::live(Task::ALL)).ok();
        self.stream = analyser.map(|analyser| (rate, analyser, Columns::new(rate)));
        let mut recording = lock(&self.recording);
        *recording = Recording { restarts: recording.restarts + 1, ..Recording::default() };
    }
}
