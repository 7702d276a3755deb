//! The object that `--json` prints. Scripts depend on its keys.

use std::ops::Range;

use serde_json::{Value, json};
use trisect_analysis::{ChromaFrame, Report, Task};
use trisect_matching::thumbnail::Thumbnail;

use super::Findings;
use crate::args::{THUMBNAIL, Wanted};
use crate::writing::text::round;

pub fn object(findings: &Findings, wanted: &Wanted) -> Value {
    let entries = wanted.tasks.iter().map(|&task| (task.name(), value(&findings.report, task)));
    let thumbnail =
        wanted.thumbnail.then(|| (THUMBNAIL, findings.thumbnail.as_ref().map(thumbnail).into()));
    entries.chain(thumbnail).collect()
}

fn thumbnail(thumbnail: &Thumbnail) -> Value {
    let span =
        |span_s: &Range<f64>| json!({"start": round(span_s.start, 2), "end": round(span_s.end, 2)});
    let mut object = span(&thumbnail.span_s);
    object["repeats"] = list(&thumbnail.repeats_s, span);
    object
}

fn time(seconds: f64) -> f64 {
    round(seconds, 6)
}

fn list<T, V: Into<Value>>(items: &[T], entry: impl Fn(&T) -> V) -> Value {
    items.iter().map(entry).collect()
}

fn value(report: &Report, task: Task) -> Value {
    let classes = |pick: fn(&ChromaFrame) -> [f32; 12]| {
        list(&report.chroma, |frame| pick(frame).map(|strength| round(strength, 3)))
    };
    match task {
        Task::Tuning => report.tuning_hz.map(|hz| round(hz, 1)).into(),
        Task::Key => report.key.map(|key| key.to_string()).into(),
        Task::Pitch => json!({
            "times": list(&report.pitch, |point| time(point.time_s)),
            "hz": list(&report.pitch, |point| round(point.hz, 3)),
        }),
        Task::Chroma => json!({
            "times": list(&report.chroma, |frame| time(frame.time_s)),
            "frames": classes(|frame| frame.treble),
            "bass": classes(|frame| frame.bass),
        }),
        Task::Chords => list(
            &report.chords,
            |span| json!({"start": time(span.start_s), "end": time(span.end_s), "label": span.label(), "confidence": round(span.confidence, 2)}),
        ),
        Task::Notes => list(
            &report.notes,
            |note| json!({"start": time(note.start_s), "end": time(note.end_s), "midi": round(note.midi, 2), "velocity": note.velocity}),
        ),
        Task::Polyphony => list(
            &report.polyphony,
            |note| json!({"start": time(note.start_s), "end": time(note.end_s), "midi": note.midi as u8, "velocity": note.velocity}),
        ),
        Task::Hits => list(
            &report.hits,
            |hit| json!({"time": time(hit.time_s), "drum": hit.drum.name(), "velocity": hit.velocity}),
        ),
        Task::Tempo => report.tempo.map(|bpm| round(bpm, 1)).into(),
        Task::Beats => list(&report.beats, |&beat| time(beat)),
        Task::Downbeats => list(&report.downbeats, |&beat| time(beat)),
        Task::BeatsPerBar => report.beats_per_bar.into(),
        Task::Compound => report.compound.into(),
        Task::Keys => list(
            &report.keys,
            |span| json!({"start": time(span.start_s), "end": time(span.end_s), "key": span.key.to_string()}),
        ),
        Task::Sections => list(
            &report.sections,
            |section| json!({"start": time(section.start_s), "end": time(section.end_s), "label": section.label}),
        ),
        _ => Value::Null,
    }
}
