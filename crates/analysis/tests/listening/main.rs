//! What a musician would notice of the analysers, through their public interface.

mod bars;
mod follower;
mod harmony;
mod keys;
mod midi;
mod notes;
mod pitch;
mod rhythm;
mod streaming;

use trisect_analysis::{Analyser, Options, Report, Task};

const RATE: f32 = 22_050.0;

fn run(rate: f32, options: &Options, channels: &[impl AsRef<[f32]>]) -> Report {
    let mut analyser = Analyser::new(rate, options).unwrap();
    analyser.push(channels);
    analyser.finish()
}

fn whole(tasks: &[Task], samples: &[f32]) -> Report {
    run(RATE, &Options::file(tasks), &[samples])
}

/// The reports of whole-file and of live analysis.
fn both(tasks: &[Task], samples: &[f32]) -> [Report; 2] {
    [whole(tasks, samples), run(RATE, &Options::live(tasks), &[samples])]
}

fn seconds(seconds: f32) -> usize {
    (seconds * RATE) as usize
}

fn label_at(report: &Report, time_s: f32) -> String {
    report.chords.iter().find(|span| span.end_s > time_s.into()).unwrap().label()
}
