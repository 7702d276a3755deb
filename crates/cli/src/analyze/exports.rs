//! The files that `--out` writes.

use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use trisect_analysis::Task;
use trisect_decoding::{Input, Reader};

use super::{Findings, overview, scape, text};
use crate::args::Wanted;
use crate::mark::Mark;
use crate::progress::Progress;
use crate::writing::audio::{AudioWriter, Coding, Header, finish};
use crate::writing::folder::{Destination, Folder};
use crate::writing::staged::Staged;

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

/// One input's output files. Their names are checked before any work.
pub struct Exports {
    files: Vec<(&'static Export, Destination)>,
    excerpt: Option<Destination>,
}

impl Exports {
    pub fn new(out: &Folder, name: &Path, wanted: &Wanted) -> Result<Self> {
        let exports = EXPORTS.iter().filter(|export| (export.is_wanted)(wanted));
        Ok(Self {
            files: exports
                .map(|export| Ok((export, out.destination(name, export.suffix)?)))
                .collect::<Result<_>>()?,
            excerpt: wanted
                .thumbnail
                .then(|| out.destination(name, "thumbnail.wav"))
                .transpose()?,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.files.is_empty()
    }

    /// Also returns the place of an excerpt that was wanted, if the input has none.
    pub fn stage(
        self,
        findings: &Findings,
        title: &str,
        mark: Mark,
        (path, input): (&Path, &Input),
        progress: &Progress,
    ) -> Result<(Vec<Staged>, Option<Destination>)> {
        let mut files = Vec::new();
        for (export, Destination(path)) in self.files {
            let bytes = (export.contents)(findings, title)?;
            let bytes = if export.suffix == "mid" { mark.in_midi(bytes, &path) } else { bytes };
            files.push(Staged::holding(path, &bytes)?);
        }
        match (self.excerpt, &findings.thumbnail) {
            (Some(destination), Some(thumbnail)) => {
                let reader = Reader::new(input)?;
                let metadata = progress.metadata(path, input, reader.format)?.timeless();
                let header = Header { format: reader.format, coding: Coding::Wav, metadata, mark };
                let writer = cut(reader, &thumbnail.span_s, header, destination)?;
                files.extend(finish(vec![writer], false, |note| progress.say(path, note))?);
            }
            (stale, _) => return Ok((files, stale)),
        }
        Ok((files, None))
    }
}

fn cut(
    mut reader: Reader,
    span_s: &Range<f64>,
    mut header: Header,
    destination: Destination,
) -> Result<AudioWriter> {
    let rate = f64::from(reader.format.rate);
    let [start, end] = [span_s.start, span_s.end].map(|time_s| (time_s * rate) as usize);
    header
        .format
        .time_reference
        .iter_mut()
        .for_each(|first| *first = first.saturating_add(start as u64));
    let (mut writer, mut passed) = (AudioWriter::new(destination, header)?, 0);
    while passed < end
        && let Some(block) = reader.next_block()?
    {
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
    Ok(writer)
}
