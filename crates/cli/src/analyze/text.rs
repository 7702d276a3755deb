//! The readable summary, and the text files that other programs import.

use trisect_analysis::{Bar, Drum, Note, Report, Task, hz_to_midi, note_name};

use super::Findings;
use crate::args::Wanted;
use crate::writing::text::{clock, clock_span};

const CHORDS_PER_LINE: usize = 6;
const BARS_PER_LINE: usize = 4;
/// Four bars of this many characters fit in 80 columns.
const WIDEST_BAR: usize = 15;

pub fn summary(
    Findings { report, thumbnail, .. }: &Findings,
    title: &str,
    wanted: &Wanted,
) -> String {
    let tasks = &wanted.tasks;
    let mut text = format!("{title}, {}\n\n", clock(report.duration_s));
    for &task in Task::ALL.iter().filter(|task| tasks.contains(task)) {
        // If the key never changes, the list of key changes would only repeat the Key line.
        if task == Task::Keys && report.keys.len() < 2 && tasks.contains(&Task::Key) {
            continue;
        }
        if task == Task::Compound && tasks.contains(&Task::BeatsPerBar) {
            continue;
        }
        let is_metre = matches!(task, Task::BeatsPerBar | Task::Compound);
        let name = if is_metre { "metre" } else { task.name() };
        let found = describe(report, task).unwrap_or_else(|| "none found".to_owned());
        text += &format!("{}{:<10} {found}\n", name[..1].to_uppercase(), &name[1..]);
    }
    if wanted.thumbnail {
        let found = thumbnail.as_ref().map_or("none found".to_owned(), |own| {
            let repeats: Vec<_> = own.repeats_s.iter().map(|span_s| clock(span_s.start)).collect();
            format!("{}, and again at {}", clock_span(&own.span_s), repeats.join(", "))
        });
        text += &format!("Thumbnail   {found}\n");
    }
    if tasks.contains(&Task::Chords) && report.chords.iter().any(|span| span.chord.is_some()) {
        text += &chart(report);
    }
    text
}

/// The chord chart: in bars, or as a plain list if no bars were found.
fn chart(report: &Report) -> String {
    let named = |symbol: Option<String>| symbol.unwrap_or("N.C.".into());
    let in_bar =
        |bar: Bar| (bar.start_s, bar.symbols.into_iter().map(named).collect::<Vec<_>>().join(" "));
    let mut cells: Vec<(f64, String)> = report.bars().map(in_bar).collect();
    let (line, per_line) =
        if cells.is_empty() { ("", CHORDS_PER_LINE) } else { ("| ", BARS_PER_LINE) };
    // A pickup has a line to itself, so that each of the others starts a phrase.
    let has_pickup = cells.first().is_some_and(|cell| report.downbeats.first() != Some(&cell.0));
    if cells.is_empty() {
        cells.extend(report.chords.iter().map(|span| (span.start_s, named(span.symbol()))));
    }
    let width = cells.iter().map(|cell| cell.1.len() + 1).max().unwrap_or(0).clamp(11, WIDEST_BAR);
    let (pickup, rest) = cells.split_at(has_pickup.into());
    let row = |cells: &[(f64, String)]| {
        let text: String =
            cells.iter().map(|cell| format!("{line}{:<1$} ", cell.1, width - 1)).collect();
        format!("\n{:>6}  {}", clock(cells[0].0), (text + line).trim_end())
    };
    pickup.chunks(1).chain(rest.chunks(per_line)).map(row).collect()
}

pub fn describe(report: &Report, task: Task) -> Option<String> {
    let count = |count: usize, what: &str| (count > 0).then(|| format!("{count} {what}"));
    let range = |pitches: &mut dyn Iterator<Item = f32>| {
        let mut keys: Vec<i32> = pitches.map(|midi| midi.round() as i32).collect();
        keys.sort_unstable();
        // The lowest and highest 2 % of the pitches are more often errors than notes.
        let (low, high) = (keys.get(keys.len() / 50)?, keys[keys.len() - 1 - keys.len() / 50]);
        Some(format!("{} to {}", note_name(*low, report.key), note_name(high, report.key)))
    };
    let notes = |notes: &[Note]| {
        Some(format!("{}, {}", notes.len(), range(&mut notes.iter().map(|note| note.midi))?))
    };
    let times =
        |times: &[f64]| Some(format!("{}, the first at {:.2} s", times.len(), times.first()?));
    match task {
        Task::Tuning => report.tuning_hz.map(|hz| format!("A4 = {hz:.1} Hz")),
        Task::Key => report.key.map(|key| key.to_string()),
        Task::Pitch => range(
            &mut report
                .pitch
                .iter()
                .filter(|point| point.hz > 0.0)
                .map(|point| hz_to_midi(point.hz)),
        ),
        Task::Chroma => count(report.chroma.len(), "frames; --json prints them"),
        Task::Chords => count(
            report.chords.iter().filter(|span| span.chord.is_some()).count(),
            "in the chart below",
        ),
        Task::Notes => notes(&report.notes),
        Task::Polyphony => notes(&report.polyphony),
        Task::Hits => {
            let of = |drum: Drum| {
                count(report.hits.iter().filter(|hit| hit.drum == drum).count(), drum.name())
            };
            list(Drum::ALL.into_iter().filter_map(of))
        }
        Task::Tempo => report.tempo.map(|bpm| format!("{bpm:.1} bpm")),
        Task::Beats => times(&report.beats),
        Task::Downbeats => times(&report.downbeats),
        Task::BeatsPerBar | Task::Compound => {
            report.beats_per_bar.map(|beats| match report.compound {
                Some(true) => format!("{beats} beats a bar, in {}/8", 3 * beats),
                _ => format!("{beats} beats a bar"),
            })
        }
        Task::Keys => {
            list(report.keys.iter().map(|span| format!("{} {}", span.key, clock(span.start_s))))
        }
        Task::Sections => list(
            report.sections.iter().map(|span| format!("{} {}", span.label, clock(span.start_s))),
        ),
        _ => None,
    }
}

/// The items with commas between them, or `None` if there are none.
fn list(items: impl Iterator<Item = String>) -> Option<String> {
    items.reduce(|line, next| format!("{line}, {next}"))
}

/// Seconds and Hz. There is no header row, since mir_eval would refuse one.
pub fn pitch_csv(report: &Report) -> String {
    report.pitch.iter().map(|point| format!("{:.2},{:.3}\n", point.time_s, point.hz)).collect()
}

/// A line of a .lab file, which is also a line of an Audacity label file.
fn label(start_s: f64, end_s: f64, text: impl std::fmt::Display) -> String {
    format!("{start_s:.6}\t{end_s:.6}\t{text}\n")
}

pub fn chord_labels(report: &Report) -> String {
    report.chords.iter().map(|span| label(span.start_s, span.end_s, span.label())).collect()
}

pub fn beat_labels(report: &Report) -> String {
    report.beats.iter().zip(1..).map(|(&beat, number)| label(beat, beat, number)).collect()
}

pub fn section_labels(report: &Report) -> String {
    report
        .sections
        .iter()
        .map(|section| label(section.start_s, section.end_s, section.label))
        .collect()
}
