//! `trisect separate`: streams each file through the separator into three stems.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::Result;
use rayon::prelude::*;
use trisect_decoding::{MAX_BLOCK, Reader};
use trisect_separation::{Part, Separator, Stems};

use crate::args::Separate;
use crate::output::Folder;
use crate::progress::Progress;
use crate::wav_writer::WavWriter;

/// Works on the files in parallel. Returns whether every one succeeded.
pub fn run(args: &Separate) -> bool {
    let progress = Progress::default();
    let out = Folder::new(&args.out, args.force, &args.files);
    let attempt = |(path, name): (&PathBuf, OsString)| {
        progress.attempt(path, || separate(path, &name, args, &out, &progress))
    };
    let jobs = args.files.par_iter().zip(distinct_names(&args.files)).with_max_len(1);
    jobs.map(attempt).reduce(|| true, |a, b| a && b)
}

fn separate(
    path: &Path,
    name: &OsString,
    args: &Separate,
    out: &Folder,
    progress: &Progress,
) -> Result<()> {
    let mut reader = Reader::open(path)?;
    let format = reader.format;
    let mut separator =
        Separator::new(args.layout(), format.rate as f32, format.channels, args.settings())?;
    let mut writers = Vec::new();
    for part in Part::ALL {
        let stem = out.stage(name, &format!("{}.wav", part.name()))?;
        writers.push(WavWriter::new(stem, format)?);
    }

    // Dropping the first `latency` samples and feeding as many zeros lines the stems up.
    let latency = separator.latency();
    let mut early = latency;
    let mut stems = Stems::new(format.channels, MAX_BLOCK);
    let mut process = |block: &[Vec<f32>]| {
        separator.process(block, &mut stems);
        let skipped = early.min(block[0].len());
        early -= skipped;
        Part::ALL.into_iter().zip(&mut writers).try_for_each(|(part, writer)| {
            writer.write(|channel| &stems.part(part, channel)[skipped..])
        })
    };
    progress.stream(path, &mut reader, &mut process)?;
    for start in (0..latency).step_by(MAX_BLOCK) {
        process(&vec![vec![0.0; MAX_BLOCK.min(latency - start)]; format.channels])?;
    }

    let finished = writers.into_iter().map(WavWriter::finish).collect::<Result<Vec<_>>>()?;
    for stem in finished {
        stem.publish()?;
    }
    if path.file_stem() != Some(name) {
        let name = name.display();
        progress.say(path, format_args!("another input has this name, so its stems are {name}.*"));
    }
    Ok(())
}

/// Each file's name without its extension. A repeat gets `-2`, `-3` and so on. Case is ignored,
/// since the file systems of macOS and Windows ignore it.
fn distinct_names(files: &[PathBuf]) -> Vec<OsString> {
    let key = |name: &OsString| name.to_string_lossy().to_lowercase();
    let names: Vec<OsString> =
        files.iter().map(|file| file.file_stem().unwrap_or_default().into()).collect();
    let natural: HashSet<String> = names.iter().map(key).collect();
    let mut taken = HashSet::new();
    let mut claim = |name: OsString| {
        let (mut candidate, mut count) = (name.clone(), 1);
        while (count > 1 && natural.contains(&key(&candidate))) || !taken.insert(key(&candidate)) {
            count += 1;
            candidate.clone_from(&name);
            candidate.push(format!("-{count}"));
        }
        candidate
    };
    names.into_iter().map(&mut claim).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeated_names_are_numbered_around_the_names_in_use() {
        let files = ["a/take.wav", "b/Take.flac", "take-2.wav", "take.mp3"].map(PathBuf::from);
        assert_eq!(distinct_names(&files), ["take", "Take-3", "take-2", "take-4"]);
    }
}
