//! `trisect analyze`: streams files through the analysers, and prints or writes the results.

mod canvas;
mod exports;
mod json;
mod overview;
mod scape;
mod table;
mod text;

use std::path::Path;

use anyhow::Result;
use rayon::prelude::*;
use serde_json::Value;
use trisect_analysis::{Analyser, Report, Task};
use trisect_decoding::{Input, Reader};
use trisect_matching::thumbnail::{Scape, Thumbnail};

use self::exports::Exports;
pub use self::table::COLUMNS;
use self::table::Table;
use crate::args::{Analyze, Wanted};
use crate::inputs::Inputs;
use crate::mark::Mark;
use crate::naming::Name;
use crate::progress::Progress;
use crate::writing::folder::Folder;
use crate::writing::receipt::{Outcome, Receipt};
use crate::writing::text::{json_line, print, printable};

/// All that was found in a file.
struct Findings {
    report: Report,
    scape: Option<Scape>,
    thumbnail: Option<Thumbnail>,
    warnings: Vec<String>,
}

struct Job<'a> {
    args: &'a Analyze,
    wanted: Wanted,
    are_many: bool,
    is_parallel: bool,
    table: Option<Table>,
    out: Option<Folder<'a>>,
    progress: Progress,
}

/// Works on a few files at a time, and prints them in their order. Returns whether all succeeded.
pub fn run(args: &Analyze) -> bool {
    let progress = Progress::default();
    let inputs = Inputs::gather(&args.files, false, args.out.as_deref(), &progress);
    let wanted = args.wanted(inputs.are_many);
    let fits_a_table = !wanted.thumbnail && wanted.tasks.iter().all(|task| COLUMNS.contains(task));
    let is_table =
        args.csv || (inputs.are_many && !args.json && (fits_a_table || args.only.is_empty()));
    let table = is_table.then(|| Table::new(&wanted.tasks, args.csv));
    let out = args.out.as_ref().map(|out| Folder::new(out, args.force, &inputs.files));
    let (are_many, is_parallel) = (inputs.are_many, inputs.leave_cores_idle());
    let job = Job { args, wanted, are_many, is_parallel, table, out, progress };

    let files: Vec<_> = inputs.files.iter().zip(inputs.names()).collect();
    let (mut heading, mut succeeded) = (job.table.as_ref().map(Table::heading), inputs.are_whole);
    for batch in files.chunks(4 * rayon::current_num_threads()) {
        let texts: Vec<_> = batch
            .par_iter()
            .with_max_len(1)
            .map(|(path, name)| job.progress.attempt(path, || job.analyze(path, name)))
            .collect();
        for ((path, _), text) in batch.iter().zip(texts) {
            let printed = |text| {
                job.progress.attempt(path, || {
                    heading.take().into_iter().chain([text]).try_for_each(|line| print(&line))
                })
            };
            succeeded &= text.and_then(printed).is_some();
        }
    }
    job.out.iter().for_each(|out| out.say_what_was_done_before(&job.progress));
    succeeded
}

impl Job<'_> {
    /// Returns what to print.
    fn analyze(&self, path: &Path, name: &Name) -> Result<String> {
        let input = Input::open(path)?;
        let title = printable(path.file_name().unwrap_or_default().display());
        let result = match &self.out {
            Some(out) => self.export(out, name, (path, &input), &title)?,
            None => self.result(&self.listen(path, &input)?, &title),
        };
        Ok(match &self.table {
            Some(table) => table.row(path, serde_json::from_value(result)?),
            None if self.args.json => json_line(result, self.are_many.then_some(path)),
            None => serde_json::from_value(result)?,
        })
    }

    /// Writes an input's files, unless an earlier run did. Returns its result.
    fn export(
        &self,
        out: &Folder,
        name: &Name,
        (path, input): (&Path, &Input),
        title: &str,
    ) -> Result<Value> {
        let mark = Mark::new(input, "analyze")?;
        let run = format!("{} {} {title}", self.args.settings(), self.table.is_some());
        let receipt = Receipt::open(out, name, "analyze", mark.with(&run));
        let exports = Exports::new(out, receipt.name, &self.wanted)?;
        if exports.is_empty() {
            self.progress.say(path, "--out has no file for tuning or chroma; use --json");
            return Ok(self.result(&self.listen(path, input)?, title));
        }
        if let Some(outcome) = receipt.earlier_outcome() {
            return Ok(outcome.repeated(path, &self.progress));
        }
        let findings = self.listen(path, input)?;
        let (files, stale) =
            exports.stage(&findings, title, mark, (path, input), &self.progress)?;
        let outcome =
            Outcome { result: self.result(&findings, title), warnings: findings.warnings };
        receipt.publish(files, stale, &outcome).map(|()| outcome.result)
    }

    fn listen(&self, path: &Path, input: &Input) -> Result<Findings> {
        let mut reader = Reader::new(input)?;
        let mut options = self.args.options(&self.needed());
        options.parallel = self.is_parallel;
        let mut analyser = Analyser::new(reader.format.rate as f32, &options)?;
        self.progress.feed(path, &mut reader, |block| analyser.push(block))?;
        let report = analyser.finish();
        let scape = self.wanted.thumbnail.then(|| Scape::new(&report));
        Ok(Findings {
            report,
            thumbnail: scape.as_ref().and_then(Scape::thumbnail),
            scape,
            warnings: reader.warnings(),
        })
    }

    /// A row's cells, the JSON object or the summary, without the input's path.
    fn result(&self, findings: &Findings, title: &str) -> Value {
        match &self.table {
            Some(table) => table.cells(&findings.report).into(),
            None if self.args.json => json::object(findings, &self.wanted),
            None => text::summary(findings, title, &self.wanted).into(),
        }
    }

    /// The tasks that were asked for, plus those that the chart, MIDI file and thumbnail depend on.
    fn needed(&self) -> Vec<Task> {
        // The chart is set out in bars, and so is a MIDI file.
        let has_chart = !self.args.json && self.wanted.has(&[Task::Chords]);
        let has_bars = has_chart || (self.out.is_some() && exports::has_midi(&self.wanted));
        let more =
            [has_bars.then_some(Task::Downbeats), self.wanted.thumbnail.then_some(Task::Chroma)];
        self.wanted.tasks.iter().copied().chain(more.into_iter().flatten()).collect()
    }
}
