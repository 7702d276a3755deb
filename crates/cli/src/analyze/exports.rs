//! The files that `--out` writes.

use std::ffi::OsStr;
use std::io::Write;
use std::ops::Range;

use anyhow::Result;
use trisect_analysis::Task;
use trisect_decoding::{Input, Reader};

use super::{Findings, overview, scape, text};
use crate::args::Wanted;
use crate::interrupt;
use crate::writing::output::{Folder, Staged};
use crate::writing::{AudioWriter, Coding};

/// The tag in the name of the thumbnail's audio file: `NAME.thumbnail.wav`.
pub const EXCERPT: &str = "thumbnail";
/// The excerpt fades in and out over this long, so that it does not click.
const FADE_S: f64 = 0.01;

/// A kind of file.
struct Export {
    suffix: &'static str,
    is_wanted: fn(&Wanted) -> bool,
    /// Makes the file's bytes from the findings and the input's name.
    contents: fn(&Findings, &str) -> Result<Vec<u8>>,
}

const EXPORTS: [Export; 7] = [
    Export {
        suffix: "pitch.csv",
        is_wanted: |wanted| wanted.has(&[Task::Pitch]),
        contents: |found, _| Ok(text::pitch_csv(&found.report).into()),
    },
    Export {
        suffix: "chords.lab",
        is_wanted: |wanted| wanted.has(&[Task::Chords]),
        contents: |found, _| Ok(text::chord_labels(&found.report).into()),
    },
    Export {
        suffix: "beats.txt",
        is_wanted: |wanted| wanted.has(&[Task::Beats]),
        contents: |found, _| Ok(text::beat_labels(&found.report).into()),
    },
    Export {
        suffix: "sections.txt",
        is_wanted: |wanted| wanted.has(&[Task::Sections]),
        contents: |found, _| Ok(text::section_labels(&found.report).into()),
    },
    Export { suffix: "mid", is_wanted: has_midi, contents: |found, _| Ok(found.report.to_midi()) },
    Export {
        suffix: "overview.png",
        is_wanted: |wanted| wanted.has(&[Task::Notes, Task::Polyphony, Task::Sections]),
        contents: |found, title| overview::png(&found.report, title),
    },
    Export {
        suffix: "scape.png",
        is_wanted: |wanted| wanted.thumbnail,
        contents: |found, title| {
            let plot =
                |own| scape::png(own, found.thumbnail.as_ref(), found.report.duration_s, title);
            found.scape.as_ref().map_or(Ok(Vec::new()), plot)
        },
    },
];

pub fn has_midi(wanted: &Wanted) -> bool {
    wanted.has(&[
        Task::Chords,
        Task::Notes,
        Task::Polyphony,
        Task::Hits,
        Task::Beats,
        Task::Tempo,
        Task::Key,
    ])
}

/// One input's output files. They are staged before any work, and published together.
pub struct Exports {
    files: Vec<(&'static Export, Staged)>,
    excerpt: Option<Staged>,
}

impl Exports {
    pub fn stage(out: &Folder, name: &OsStr, wanted: &Wanted) -> Result<Self> {
        let exports = EXPORTS.iter().filter(|export| (export.is_wanted)(wanted));
        Ok(Self {
            files: exports
                .map(|export| Ok((export, out.stage(name, export.suffix)?)))
                .collect::<Result<_>>()?,
            excerpt: wanted
                .thumbnail
                .then(|| out.stage(name, &format!("{EXCERPT}.wav")))
                .transpose()?,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.files.is_empty()
    }

    pub fn write(mut self, findings: &Findings, title: &str, input: &Input) -> Result<()> {
        for (export, file) in &mut self.files {
            let contents = (export.contents)(findings, title)?;
            file.write(|file| file.write_all(&contents))?;
        }
        let excerpt = self.excerpt.zip(findings.thumbnail.as_ref());
        let excerpt =
            excerpt.map(|(file, thumbnail)| cut(input, &thumbnail.span_s, file)).transpose()?;
        interrupt::check()?;
        self.files.into_iter().map(|(_, file)| file).chain(excerpt).try_for_each(Staged::publish)
    }
}

fn cut(input: &Input, span_s: &Range<f64>, file: Staged) -> Result<Staged> {
    let mut reader = Reader::new(input)?;
    let rate = f64::from(reader.format.rate);
    let [start, end] = [span_s.start, span_s.end].map(|time_s| (time_s * rate) as usize);
    let mut format = reader.format;
    format.time_reference = format.time_reference.map(|first| first.saturating_add(start as u64));
    let (mut writer, mut passed) = (AudioWriter::new(file, format, Coding::Wav)?, 0);
    while passed < end
        && let Some(block) = reader.next_block()?
    {
        interrupt::check()?;
        let faded = |(&sample, index): (&f32, usize)| {
            let gain = (start..end)
                .contains(&index)
                .then(|| (index - start).min(end - 1 - index) as f64 / (FADE_S * rate))?;
            Some(if sample.is_finite() { sample * gain.min(1.0) as f32 } else { 0.0 })
        };
        let kept: Vec<Vec<f32>> = block
            .iter()
            .map(|samples| samples.iter().zip(passed..).filter_map(faded).collect())
            .collect();
        writer.write(|channel| &kept[channel])?;
        passed += block[0].len();
    }
    writer.finish()
}
