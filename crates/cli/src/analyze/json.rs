//! The object that `--json` prints. Scripts depend on its keys.

use serde_json::{Map, Value, json};
use trisect_analysis::{ChromaFrame, Report, Task};

pub fn object(report: &Report, tasks: &[Task]) -> String {
    let entries = tasks.iter().map(|&task| (task.name().to_owned(), value(report, task)));
    Value::Object(entries.collect::<Map<_, _>>()).to_string()
}

fn round(value: impl Into<f64>, decimals: i32) -> f64 {
    (value.into() * 10f64.powi(decimals)).round() / 10f64.powi(decimals)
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
            |note| json!({"start": time(note.start_s), "end": time(note.end_s), "midi": round(note.midi, 2)}),
        ),
        Task::Polyphony => list(
            &report.polyphony,
            |note| json!({"start": time(note.start_s), "end": time(note.end_s), "midi": note.midi as u8}),
        ),
        Task::Tempo => report.tempo.map(|bpm| round(bpm, 1)).into(),
        Task::Beats => list(&report.beats, |&beat| time(beat)),
        Task::Downbeats => list(&report.downbeats, |&beat| time(beat)),
        Task::BeatsPerBar => report.beats_per_bar.into(),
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
