//! How well a segment explains a song, and how much of it (Müller, Jiang and Grosche, 2013).

use std::ops::Range;

use trisect_dsp::fast_math::larger;

/// A self-similarity matrix: one for identical frames, and negative for unlike ones.
pub struct Similarity {
    pub len: usize,
    /// Row after row.
    pub cells: Vec<f32>,
}

pub struct Fit {
    pub fitness: f32,
    /// The stretches that repeat the segment, itself among them, in order.
    pub repeats: Vec<Range<usize>>,
}

/// The moves within a path, in rows and columns. A cell's score counts once for each row passed.
const STEPS: [(usize, usize); 3] = [(1, 1), (2, 1), (1, 2)];

/// The harmonic mean of the paths' score and their coverage. The segment's trivial match with
/// itself is subtracted from both, and both are divided by the song's length.
fn fitness(score: f32, covered: f32, segment: f32, song: f32) -> f32 {
    let [score, coverage] = [score, covered].map(|frames| (frames - segment) / song);
    if score > 0.0 && coverage > 0.0 { 2.0 * score * coverage / (score + coverage) } else { 0.0 }
}

/// Finds the best family of paths that each cross the whole segment and share no row. `totals` is
/// scratch.
pub fn fit(similarity: &Similarity, segment: Range<usize>, totals: &mut Vec<f32>) -> Fit {
    // Two rows of padding come first. In each row, column 0 is padding, column 1 is the best total
    // outside any path, and the segment follows.
    let (len, width) = (similarity.len, segment.len() + 2);
    totals.clear();
    totals.resize((len + 2) * width, f32::NEG_INFINITY);
    totals[width + 1] = 0.0;
    for row in 0..len {
        let (before, here) = totals[row * width..][..3 * width].split_at_mut(2 * width);
        let (far, near) = before.split_at(width);
        let scores = &similarity.cells[row * len..][segment.clone()];
        here[1] = near[1].max(near[width - 1]);
        here[2] = here[1] + scores[0];
        let sources = near[2..].iter().zip(&far[2..]).zip(&near[1..]);
        for ((total, score), ((&a, &b), &c)) in here[3..].iter_mut().zip(&scores[1..]).zip(sources)
        {
            *total = score + larger(larger(a, b + score), c);
        }
        // A path may not skip the segment's first frame.
        if width > 3 {
            here[3] = scores[1] + near[2].max(far[2] + scores[1]);
        }
    }

    let at = |row: usize, column: usize| totals[row * width + column];
    let (mut row, mut repeats) = (len + 1, Vec::new());
    let score = at(row, 1).max(at(row, width - 1));
    while row >= 2 {
        if at(row, width - 1) >= at(row, 1) {
            let (end, mut column) = (row + 1, width - 1);
            while column > 2 {
                let own = similarity.cells[(row - 2) * len + segment.start + column - 2];
                let total = |step: &&(usize, usize)| {
                    at(row - step.0, column - step.1) + step.0 as f32 * own
                };
                let steps = STEPS.iter().rev().filter(|step| column - step.1 >= 2);
                let step = steps.max_by(|a, b| total(a).total_cmp(&total(b))).unwrap_or(&STEPS[0]);
                (row, column) = (row - step.0, column - step.1);
            }
            repeats.push(row - 2..end - 2);
        }
        row -= 1;
    }
    repeats.reverse();
    let covered: usize = repeats.iter().map(Range::len).sum();
    Fit { fitness: fitness(score, covered as f32, segment.len() as f32, len as f32), repeats }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Ideal paths between the parts that have the same letter, at whatever pace their lengths need.
    fn ideal(form: &[(char, usize)]) -> Similarity {
        let len = form.iter().map(|part| part.1).sum();
        let mut cells = vec![-2.0; len * len];
        let starts = || {
            form.iter().scan(0, |next, part| Some((std::mem::replace(next, *next + part.1), *part)))
        };
        for (top, (letter, rows)) in starts() {
            for (left, (_, columns)) in starts().filter(|other| other.1.0 == letter) {
                let count = rows.min(columns) - 1;
                for step in 0..=count {
                    cells[(top + step * (rows - 1) / count) * len
                        + left
                        + step * (columns - 1) / count] = 1.0;
                }
            }
        }
        Similarity { len, cells }
    }

    #[test]
    fn a_short_part_heard_three_times_is_as_fit_as_a_long_one_heard_twice() {
        let song = ideal(&[('A', 10), ('B', 20), ('B', 20), ('A', 10), ('A', 10)]);
        let [a, b] = [0..10, 10..30].map(|segment| fit(&song, segment, &mut Vec::new()));
        assert!((a.fitness - 2.0 / 7.0).abs() < 1e-6 && (b.fitness - 2.0 / 7.0).abs() < 1e-6);
        assert_eq!((a.repeats, b.repeats), (vec![0..10, 50..60, 60..70], vec![10..30, 30..50]));
    }

    #[test]
    fn of_repeats_at_several_tempi_the_shortest_is_the_fittest() {
        for (seconds, expected) in [(20.0, 0.6), (15.0, 0.7), (10.0, 0.8), (5.0, 0.9)] {
            assert!((fitness(50.0, 50.0, seconds, 50.0) - expected).abs() < 1e-6);
        }
        // The paths themselves follow a repeat at up to twice the tempo.
        let song = ideal(&[('A', 19), ('A', 15), ('A', 10)]);
        assert!((fit(&song, 34..44, &mut Vec::new()).fitness - 34.0 / 44.0).abs() < 1e-6);
    }
}
