//! A line for each of many files: aligned for reading, or as CSV.

use std::path::Path;

use trisect_analysis::{Report, Task};

use crate::writing::text::{clock, printable, round};

/// The results that fit in a cell.
pub const COLUMNS: [Task; 4] = [Task::Key, Task::Tempo, Task::BeatsPerBar, Task::Tuning];

pub struct Table {
    columns: Vec<Task>,
    is_csv: bool,
}

impl Table {
    pub fn new(tasks: &[Task], is_csv: bool) -> Self {
        Self {
            columns: COLUMNS.into_iter().filter(|column| tasks.contains(column)).collect(),
            is_csv,
        }
    }

    pub fn heading(&self) -> String {
        self.line(
            "file".into(),
            self.columns.iter().map(|task| task.name().into()),
            "length".into(),
        )
    }

    /// A file's results, and then its length.
    pub fn cells(&self, report: &Report) -> Vec<String> {
        let cell = |task: &Task| match task {
            Task::Key => report.key.map(|key| key.to_string()),
            Task::Tempo => report.tempo.map(|bpm| format!("{bpm:.1}")),
            Task::BeatsPerBar => report.beats_per_bar.map(|beats| beats.to_string()),
            _ => report.tuning_hz.map(|hz| format!("{hz:.1}")),
        };
        let (missing, length) = match self.is_csv {
            true => ("", round(report.duration_s, 2).to_string()),
            false => ("-", clock(report.duration_s)),
        };
        let cells = self.columns.iter().map(|task| cell(task).unwrap_or(missing.into()));
        cells.chain([length]).collect()
    }

    pub fn row(&self, path: &Path, mut cells: Vec<String>) -> String {
        let (name, length) = (printable(path.display()), cells.pop().unwrap_or_default());
        self.line(if self.is_csv { as_text(&name) } else { name }, cells.into_iter(), length)
    }

    /// In the aligned table the name comes last, since it may have any length.
    fn line(&self, name: String, cells: impl Iterator<Item = String>, length: String) -> String {
        if self.is_csv {
            return [name].into_iter().chain(cells).chain([length]).collect::<Vec<_>>().join(",");
        }
        let padded = cells
            .zip(&self.columns)
            .map(|(cell, task)| format!("{cell:<0$}  ", task.name().len().max(8)));
        format!("{}{length:>6}  {name}", padded.collect::<String>())
    }
}

/// A spreadsheet would run a name such as `=1+1` as a formula, and read `1-2` or `TRUE` as a value.
/// After `./` it is text, and still the same file to a script.
fn as_text(name: &str) -> String {
    let is_formula = name.trim_start().starts_with(['=', '+', '-', '@'])
        || name.starts_with(char::is_whitespace);
    let has_extension = Path::new(name)
        .extension()
        .is_some_and(|end| end.as_encoded_bytes().first().is_some_and(u8::is_ascii_alphabetic));
    let is_safe = Path::new(name).is_absolute() || (has_extension && !is_formula);
    format!("\"{}{}\"", if is_safe { "" } else { "./" }, name.replace('"', "\"\""))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_stays_text_in_a_spreadsheet() {
        let names = [
            "a, \"b\".wav",
            "=1+1.wav",
            "@home/x.mp3",
            "-6 dB.wav",
            "1-2",
            "007.5",
            "01 Intro.flac",
        ];
        let cells = [
            "a, \"\"b\"\".wav",
            "./=1+1.wav",
            "./@home/x.mp3",
            "./-6 dB.wav",
            "./1-2",
            "./007.5",
            "01 Intro.flac",
        ];
        assert_eq!(names.map(as_text), cells.map(|cell| format!("\"{cell}\"")));
    }
}
