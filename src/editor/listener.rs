//! The editor's worker thread: it empties the tap, analyses, and keeps a bounded history.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use trisect_analysis::{Analyser, Options, Report, Task};

use super::columns::{Column, Columns};
use super::{TrisectEditor, lock};
use crate::tap::{PACKET_LEN, Receiver};

/// The history that the views can show: a little more than their longest span.
pub const KEPT_COLUMNS: usize = 1700;
const VIEW_HISTORY_S: f64 = 17.0;
/// The history of notes, chords and beats that Save MIDI writes.
pub const MIDI_HISTORY_MINUTES: f64 = 10.0;

const POLL: Duration = Duration::from_millis(8);
/// Bounds one round of work, so that a flood of audio cannot keep the worker from stopping.
const PACKETS_PER_ROUND: usize = 64;

/// What has been heard since the window opened, or since the sample rate changed.
#[derive(Clone, Default)]
pub struct Heard {
    pub report: Report,
    pub columns: VecDeque<Column>,
    /// How many columns there have ever been, and how many times the history has started again.
    pub column_count: usize,
    pub restarts: usize,
    /// When there was last any sound.
    pub sounded_s: Option<f64>,
    /// Set by the window, and cleared by the worker when it has made the key start afresh.
    pub forgets_key: bool,
}

impl Heard {
    fn add(&mut self, report: Report, columns: Vec<Column>) {
        self.report.extend(report);
        if columns.iter().flat_map(|column| column.levels_db).any(|level| level > -100) {
            self.sounded_s = Some(self.report.duration_s);
        }
        self.column_count += columns.len();
        self.columns.extend(columns);
        self.columns.drain(..self.columns.len().saturating_sub(KEPT_COLUMNS));

        let report = &mut self.report;
        let view_s = report.duration_s - VIEW_HISTORY_S;
        let midi_s = report.duration_s - 60.0 * MIDI_HISTORY_MINUTES;
        forget(&mut report.pitch, |point| point.time_s < view_s);
        forget(&mut report.chroma, |frame| frame.time_s < view_s);
        forget(&mut report.chords, |span| span.end_s < midi_s);
        forget(&mut report.notes, |note| note.end_s < midi_s);
        forget(&mut report.polyphony, |note| note.end_s < midi_s);
        forget(&mut report.beats, |&beat| beat < midi_s);
        forget(&mut report.downbeats, |&beat| beat < midi_s);
        forget(&mut report.keys, |span| span.end_s < midi_s);
    }
}

fn forget<T>(items: &mut Vec<T>, is_old: impl Fn(&T) -> bool) {
    items.drain(..items.partition_point(is_old));
}

/// Dropping it stops the thread, and with it the audio thread's sending.
pub struct Listener {
    pub heard: Arc<Mutex<Heard>>,
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Listener {
    /// `repaint` is called when there is something new to show.
    pub fn start(editor: &TrisectEditor, repaint: impl Fn() + Send + 'static) -> Self {
        let (heard, stop) = (Arc::<Mutex<Heard>>::default(), Arc::<AtomicBool>::default());
        let receiver = Receiver::new(editor.tap.clone());
        let mut worker =
            Worker { editor: editor.clone(), receiver, heard: heard.clone(), stream: None };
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
    editor: TrisectEditor,
    receiver: Receiver,
    heard: Arc<Mutex<Heard>>,
    /// The sample rate, and what was built for it.
    stream: Option<(f32, Analyser, Columns)>,
}

impl Worker {
    /// Returns how many packets it took.
    fn round(&mut self) -> usize {
        let (mut new_columns, mut packets) = (Vec::new(), 0);
        while packets < PACKETS_PER_ROUND
            && let Some(packet) = self.receiver.receive()
        {
            packets += 1;
            if self.stream.as_ref().is_none_or(|stream| stream.0 != packet.sample_rate) {
                self.restart(packet.sample_rate);
                new_columns.clear();
            }
            if let Some((_, analyser, columns)) = &mut self.stream {
                let input: [[f32; PACKET_LEN]; 2] = std::array::from_fn(|channel| {
                    std::array::from_fn(|n| packet.parts.iter().map(|part| part[channel][n]).sum())
                });
                analyser.push(&input);
                columns.push(&packet, &mut new_columns);
            }
        }
        if let Some((_, analyser, _)) = self.stream.as_mut().filter(|_| packets > 0) {
            let (view, mut heard) = (self.editor.view(), lock(&self.heard));
            // The view's values are already in range.
            let _ = (analyser.set_tuning(view.tuning_hz), analyser.set_bpm(view.bpm_range()));
            if std::mem::take(&mut heard.forgets_key) {
                analyser.forget_key();
            }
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
