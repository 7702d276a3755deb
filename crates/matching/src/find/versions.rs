//! Finds the same music at another tempo or in another key, by its chroma: subsequence DTW for a
//! clip, and local alignment for a whole song.

use std::ops::Range;

use trisect_analysis::spectrogram::HOP_S;
use trisect_dsp::dtw::{Ends, SLOPED, cheapest};

use super::{ClipFeatures, Match};
use crate::chroma::{self, Classes, Planes, Thirds};

/// The STFT: a 256 ms window every 100 ms. A fingerprint sums each `POOL` frames into one.
pub const FRAMES: (usize, usize) = (4096, 10);
const POOL: usize = 2;
const FRAME_S: f64 = (POOL * FRAMES.1) as f64 * HOP_S;
/// A longer query is a song, of which only a part need match. One over `LONGEST_SONG_S`
/// is searched in overlapping pieces of that length.
const LONGEST_CLIP_S: f64 = 40.0;
const LONGEST_SONG_S: f64 = 480.0;
/// A recording is searched in overlapping pieces of about this many cells, which bounds the memory.
const MOST_CELLS: usize = 1 << 24;
/// In a song, frames count for a match where they correlate better than this.
const ALIKE: f32 = 0.55;
/// A song's score is 0.5 for a perfect match of this length, and nears 1 for longer matches.
const HALF_SCORE_S: f64 = 15.0;
/// Unrelated music in one key scores up to about this.
const LEAST_SCORE: f32 = 0.5;
/// See [`chroma::contrasted`].
const CONTRAST: f32 = 0.6;
const CONTRAST_REACH: usize = 15;

fn frames(thirds: &[Thirds], tuning: f32) -> Vec<Classes> {
    let fold = chroma::folder(tuning);
    let pool =
        |run: &[Thirds]| chroma::centred(chroma::sum(&run.iter().map(&fold).collect::<Vec<_>>()));
    chroma::contrasted(&thirds.chunks(POOL).map(pool).collect::<Vec<_>>(), CONTRAST, CONTRAST_REACH)
}

/// The tuning and then each frame's classes, as signed bytes.
pub fn packed(thirds: &[Thirds]) -> Vec<u8> {
    let tuning = chroma::tuning(thirds);
    [tuning]
        .into_iter()
        .chain(frames(thirds, tuning).into_flattened())
        .map(|value| (127.0 * value).round() as i8 as u8)
        .collect()
}

fn value(byte: u8) -> f32 {
    f32::from(byte as i8) / 127.0
}

/// A stored frame's norm is at most one, apart from rounding. A larger norm means damage, which
/// would correlate well with anything, so the frame is read as silence.
fn unpacked(bytes: &[u8; 12]) -> Classes {
    let frame = bytes.map(value);
    let power: f32 = frame.iter().map(|strength| strength * strength).sum();
    if power < 1.05 { frame } else { [0.0; 12] }
}

/// A clip or a song, ready to be looked for in many fingerprints.
pub struct VersionQuery {
    rows: Vec<Classes>,
    tuning: f32,
    /// The time of the first row.
    start_s: f64,
}

impl VersionQuery {
    /// Silence at its ends is left out.
    pub fn new(clip: &ClipFeatures) -> Self {
        let has_sound = |frame: &Thirds| *frame != [0.0; 36];
        let end = clip.chroma.iter().rposition(has_sound).map_or(0, |last| last + 1);
        let first = clip.chroma.iter().position(has_sound).unwrap_or(0);
        let (thirds, start_s) = (&clip.chroma[first..end], first as f64 * FRAME_S / POOL as f64);
        let tuning = chroma::tuning(thirds);
        Self { rows: frames(thirds, tuning), tuning, start_s }
    }

    /// The best match in a fingerprint's chroma.
    pub fn search(&self, chroma: &[u8]) -> Option<Match> {
        let (&tuning, bytes) = chroma.split_first()?;
        let columns: Vec<Classes> = bytes.as_chunks().0.iter().map(unpacked).collect();
        let len = (LONGEST_SONG_S / FRAME_S) as usize;
        let songs = (0..self.rows.len().saturating_sub(len / 2).max(1)).step_by(len / 2);
        songs
            .filter_map(|top| {
                self.search_rows(top..self.rows.len().min(top + len), &columns, value(tuning))
            })
            .max_by(|a, b| a.score.total_cmp(&b.score))
            .filter(|found| found.score > LEAST_SCORE)
    }

    fn search_rows(&self, span: Range<usize>, columns: &[Classes], tuning: f32) -> Option<Match> {
        let (top, rows) = (span.start, &self.rows[span]);
        let piece = (MOST_CELLS / rows.len().max(1)).max(3 * rows.len());
        let pieces = (0..columns.len())
            .step_by(piece - 2 * rows.len())
            .take_while(|&first| first == 0 || first + 2 * rows.len() < columns.len());
        let in_piece = |first: usize| {
            let piece = &columns[first..columns.len().min(first + piece)];
            let (planes, band) = (Planes::new(piece), vec![0..piece.len(); rows.len()]);
            (0..12).filter_map(move |semitones| {
                let (score, cells) = best_path(rows, semitones, &planes, &band)?;
                let [start_s, end_s] = [cells[0].1, cells[cells.len() - 1].1 + 1]
                    .map(|column| (first + column) as f64 * FRAME_S);
                let [clip_start_s, clip_end_s] = [cells[0].0, cells[cells.len() - 1].0 + 1]
                    .map(|row| self.start_s + (top + row) as f64 * FRAME_S);
                Some(Match {
                    start_s,
                    end_s,
                    clip_start_s,
                    clip_end_s,
                    semitones: chroma::signed(semitones) + self.tuning - tuning,
                    score,
                })
            })
        };
        pieces.flat_map(in_piece).max_by(|a, b| a.score.total_cmp(&b.score))
    }
}

fn best_path(
    rows: &[Classes],
    semitones: usize,
    columns: &Planes,
    band: &[Range<usize>],
) -> Option<(f32, Vec<(usize, usize)>)> {
    let is_clip = rows.len() as f64 * FRAME_S <= LONGEST_CLIP_S;
    let (ends, offset) = if is_clip { (Ends::Rows, 0.0) } else { (Ends::Anywhere, ALIKE) };
    let costs = |row: usize, span, costs: &mut [f32]| {
        columns.distances(&chroma::lowered(rows[row], semitones), span, offset, costs);
    };
    let path = cheapest(band, &SLOPED, ends, |_, _, _| 1.0, costs)?;
    let gain = -path.cost / (1.0 - offset);
    let full = if is_clip { rows.len() as f32 } else { gain + (HALF_SCORE_S / FRAME_S) as f32 };
    Some((gain / full, path.cells))
}
