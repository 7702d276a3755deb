//! The editor's worker thread: it empties the tap, analyses, and keeps a bounded history.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use trisect_analysis::{Analyser, Options, Task};

use super::columns::Columns;
use super::history::Heard;
use crate::audio::tap::{PACKET_LEN, Receiver, Tap};
use crate::settings::controls::Controls;
use crate::settings::lock;

const POLL: Duration = Duration::from_millis(8);
/// Bounds one round of work, so that a flood of audio cannot keep the worker from stopping.
const PACKETS_PER_ROUND: usize = 64;

/// Dropping it stops the thread, and with it the audio thread's sending.
pub struct Listener {
    pub heard: Arc<Mutex<Heard>>,
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Listener {
    /// `repaint` is called when there is something new to show.
    pub fn start(
        controls: Arc<Controls>,
        tap: Arc<Tap>,
        repaint: impl Fn() + Send + 'static,
    ) -> Self {
        let (heard, stop) = (Arc::<Mutex<Heard>>::default(), Arc::<AtomicBool>::default());
        let receiver = Receiver::new(tap);
        let mut worker = Worker { controls, receiver, heard: heard.clone(), stream: None };
        let stopped = stop.clone();
        let work = move || {
            while !stopped.load(Ordering::Relaxed) {
                let packets = worker.round();
                if packets > 0 {
                    repaint();
                }
                if packets < PACKETS_PER_ROUND {
                    thread::park_timeout(POLL);
                }
            }
        };
        // Without the thread the views stay empty, and the controls still work.
        let thread = thread::Builder::new().name("trisect-listener".into()).spawn(work).ok();
        Self { heard, stop, thread }
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}

struct Worker {
    controls: Arc<Controls>,
    receiver: Receiver,
    heard: Arc<Mutex<Heard>>,
    /// The sample rate, and what was built for it.
    stream: Option<(f32, Analyser, Columns)>,
}

impl Worker {
    /// Returns how many packets it took.
    fn round(&mut self) -> usize {
        let (mut new_columns, mut places, mut packets) = (Vec::new(), Vec::new(), 0);
        while packets < PACKETS_PER_ROUND
            && let Some(packet) = self.receiver.receive()
        {
            packets += 1;
            if self.stream.as_ref().is_none_or(|stream| stream.0 != packet.sample_rate) {
                self.restart(packet.sample_rate);
                (new_columns, places) = Default::default();
            }
            if let Some((_, analyser, columns)) = &mut self.stream {
                analyser.push(&packet.input);
                places.push((packet.latency_s, packet.bar));
                columns.push(&packet, &mut new_columns);
            }
        }
        if let Some((rate, analyser, columns)) = self.stream.as_mut().filter(|_| packets > 0) {
            let (view, mut heard) = (self.controls.view(), lock(&self.heard));
            // The view's values are already in range.
            let _ = (analyser.set_tuning(view.tuning_hz), analyser.set_bpm(view.bpm_range()));
            if std::mem::take(&mut heard.forgets_key) {
                analyser.forget_key();
            }
            let (start_s, packet_s) =
                (heard.report.duration_s, PACKET_LEN as f64 / f64::from(*rate));
            for ((latency_s, bar), count) in places.into_iter().zip(1..) {
                heard.take.follow(start_s + f64::from(count) * packet_s + latency_s, bar);
            }
            heard.spectra.clone_from(&columns.spectra);
            heard.add(analyser.take(), new_columns);
        }
        packets
    }

    fn restart(&mut self, rate: f32) {
        let analyser = Analyser::new(rate, &Options::live(Task::ALL)).ok();
        self.stream = analyser.map(|analyser| (rate, analyser, Columns::new(rate)));
        let mut heard = lock(&self.heard);
        *heard = Heard { restarts: heard.restarts + 1, ..Heard::default() };
    }
}
