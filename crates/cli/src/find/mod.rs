//! `trisect find`: looks for clips in a library of recordings.

mod index;
mod library;

use std::path::Path;

use rayon::prelude::*;
use serde_json::json;
use trisect_matching::find::{ClipFeatures, Fingerprint, Match, RecordingQuery, VersionQuery};

use crate::args::Find;
use crate::inputs::Inputs;
use crate::progress::Progress;
use crate::writing::text::{fine_clock, json_line, print, printable, round};

/// Versions are a ranking, in which only the top is of use.
const MOST_VERSIONS: usize = 10;

/// Returns whether every clip could be looked for. Finding nothing is no failure.
pub fn run(args: &Find) -> bool {
    let progress = Progress::default();
    let index = match &args.index {
        Some(path) => progress.attempt(path, || index::check_is_ours(path).map(|()| path.clone())),
        None => progress.attempt(&args.clip, index::usual_path),
    };
    let Some(index) = index else { return false };
    let [clips, library] = [std::slice::from_ref(&args.clip), &args.library]
        .map(|paths| Inputs::gather(paths, false, None, &progress));
    // The clips are read first, so that a bad one fails before the library is indexed.
    let extract = |path: &'_ _| progress.attempt(path, || library::extract(path, &progress));
    let queries: Vec<(&Path, ClipFeatures)> =
        clips.files.iter().filter_map(|path| Some((&**path, extract(path)?))).collect();
    if queries.is_empty() {
        return false;
    }
    let prints = library::prints(&library.files, &args.library, &index, &progress);
    if prints.is_empty() {
        return false;
    }
    let answer = |(path, clip): &(&Path, ClipFeatures)| {
        progress.attempt(path, || {
            let matches = search(clip, &prints, args.versions);
            let named = clips.are_many.then_some(*path);
            print(&if args.json {
                object(named, &matches)
            } else {
                table(named, &matches, args.versions)
            })
        })
    };
    queries.iter().filter_map(answer).count() == clips.files.len() && clips.are_whole
}

/// Every match, from the best down. A file has one version at most.
fn search<'a>(
    clip: &ClipFeatures,
    prints: &[(&'a Path, Fingerprint)],
    as_version: bool,
) -> Vec<(&'a Path, Match)> {
    type Search<'a> = dyn Fn(&Fingerprint) -> Vec<Match> + Sync + 'a;
    let search: Box<Search> = if as_version {
        let query = VersionQuery::new(clip);
        Box::new(move |print| query.search(&print.chroma).into_iter().collect())
    } else {
        let query = RecordingQuery::new(clip);
        Box::new(move |print| query.search(&print.landmarks))
    };
    let in_file = |(path, print): &(&'a Path, Fingerprint)| {
        search(print).into_iter().map(|one| (*path, one)).collect::<Vec<_>>()
    };
    let mut matches: Vec<_> = prints.par_iter().flat_map_iter(in_file).collect();
    matches.sort_by(|a, b| b.1.score.total_cmp(&a.1.score));
    matches.truncate(if as_version { MOST_VERSIONS } else { usize::MAX });
    matches
}

fn object(clip: Option<&Path>, matches: &[(&Path, Match)]) -> String {
    let entry = |(path, found): &(&Path, Match)| {
        json!({
            "file": path.to_string_lossy(),
            "start": round(found.start_s, 2),
            "end": round(found.end_s, 2),
            "clip_start": round(found.clip_start_s, 2),
            "clip_end": round(found.clip_end_s, 2),
            "semitones": found.semitones.round() as i32,
            "score": round(found.score, 2),
        })
    };
    json_line(json!({"matches": matches.iter().map(entry).collect::<Vec<_>>()}), clip)
}

fn table(clip: Option<&Path>, matches: &[(&Path, Match)], as_version: bool) -> String {
    let title = clip.map_or(String::new(), |clip| format!("{}\n", printable(clip.display())));
    if matches.is_empty() {
        return title
            + if as_version {
                "No match"
            } else {
                "No match. If the clip is pitched or stretched, try --versions"
            };
    }
    let row = |(path, found): &(&Path, Match)| {
        let [start, end, in_clip] =
            [found.start_s, found.end_s, found.clip_start_s].map(fine_clock);
        format!(
            "{:5.2} {start:>8} {end:>8} {in_clip:>8} {:>+10.1}  {}\n",
            found.score,
            round(found.semitones, 1),
            printable(path.display())
        )
    };
    title
        + "Score     From       To  In clip  Semitones  File\n"
        + &matches.iter().map(row).collect::<String>()
}
