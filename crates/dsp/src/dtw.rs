//! Dynamic time warping (DTW): the cheapest path through a table of costs, or a band of one.

use std::ops::Range;

/// A move from one cell of a path to the next.
#[derive(Clone, Copy)]
pub struct Step {
    /// The rows that it moves on by.
    pub rows: usize,
    /// The same of the columns.
    pub columns: usize,
    weight: f32,
    penalty: f32,
}

/// A move that pays the new cell's cost `weight` times, and `penalty` besides.
pub const fn step(rows: usize, columns: usize, weight: f32, penalty: f32) -> Step {
    Step { rows, columns, weight, penalty }
}

/// From half to twice the pace. Each row counts once, so no pace is cheaper than another.
pub const SLOPED: [Step; 3] = [step(1, 1, 1.0, 0.0), step(2, 1, 2.0, 0.05), step(1, 2, 1.0, 0.05)];

/// Where a path may start and end.
#[derive(Clone, Copy, PartialEq)]
pub enum Ends {
    /// In the first and last rows of the band: the rows are matched with a stretch of the columns.
    /// A band that is one cell wide there makes it classical DTW.
    Rows,
    /// Anywhere, which is local alignment. Costs must then be under zero where the two are alike.
    Anywhere,
}

/// A warping path.
pub struct Path {
    /// The total of its steps.
    pub cost: f32,
    /// Rows and columns.
    pub cells: Vec<(usize, usize)>,
}

const MOST_ROWS: usize = 2;
const START: u8 = u8::MAX;

/// `band` has the columns that are open in each row, and `costs` writes those of a row. `weight`
/// scales all that a step into a row and a column pays. `None` if no path leads through.
pub fn cheapest(
    band: &[Range<usize>],
    steps: &[Step],
    ends: Ends,
    weight: impl Fn(&Step, usize, usize) -> f32,
    mut costs: impl FnMut(usize, Range<usize>, &mut [f32]),
) -> Option<Path> {
    // The totals of this row and those before it, and the step into every cell.
    let mut totals: [Vec<f32>; 1 + MOST_ROWS] = Default::default();
    let mut taken = vec![START; band.iter().map(Range::len).sum()];
    let (mut firsts, mut own, mut best) = (vec![0], Vec::new(), (f32::INFINITY, 0, 0));
    for (row, columns) in band.iter().enumerate() {
        own.resize(columns.len(), 0.0);
        costs(row, columns.clone(), &mut own);
        totals.rotate_right(1);
        let (here, earlier) = totals.split_first_mut()?;
        let may_start = row == 0 || ends == Ends::Anywhere;
        here.clear();
        here.extend(own.iter().map(|&cost| if may_start { cost } else { f32::INFINITY }));

        let pay = |step: &Step, cost: f32, column: usize| {
            weight(step, row, column) * (step.weight * cost + step.penalty)
        };
        let taken = &mut taken[firsts[row]..][..columns.len()];
        for (index, step) in (0..).zip(steps).filter(|(_, step)| (1..=row).contains(&step.rows)) {
            let from = &band[row - step.rows];
            let start = columns.start.max(from.start + step.columns);
            let Some(before) = earlier[step.rows - 1].get(start - step.columns - from.start..)
            else {
                continue;
            };
            let cells = here.iter_mut().zip(taken.iter_mut()).zip(&own).skip(start - columns.start);
            for ((((total, taken), cost), before), column) in cells.zip(before).zip(start..) {
                let through = before + pay(step, *cost, column);
                (*total, *taken) =
                    if through < *total { (through, index) } else { (*total, *taken) };
            }
        }
        for (index, step) in (0..).zip(steps).filter(|(_, step)| step.rows == 0) {
            for cell in step.columns..here.len() {
                let through =
                    here[cell - step.columns] + pay(step, own[cell], columns.start + cell);
                if through < here[cell] {
                    (here[cell], taken[cell]) = (through, index);
                }
            }
        }
        if row + 1 == band.len() || ends == Ends::Anywhere {
            for (&total, column) in here.iter().zip(columns.clone()) {
                best = if total < best.0 { (total, row, column) } else { best };
            }
        }
        firsts.push(firsts[row] + columns.len());
    }

    let (cost, row, column) = Some(best).filter(|best| best.0.is_finite())?;
    let back = |&(row, column): &(usize, usize)| {
        let step = steps.get(usize::from(taken[firsts[row] + column - band[row].start]))?;
        Some((row - step.rows, column - step.columns))
    };
    let mut cells: Vec<_> = std::iter::successors(Some((row, column)), back).collect();
    cells.reverse();
    Some(Path { cost, cells })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plain(moves: &[(usize, usize)]) -> Vec<Step> {
        moves.iter().map(|&(rows, columns)| step(rows, columns, 1.0, 0.0)).collect()
    }

    /// The cost is |x - y| less `offset`. Cells count from one, as in the textbook.
    fn warp(
        x: &[i32],
        y: &[i32],
        band: &[Range<usize>],
        steps: &[Step],
        ends: Ends,
        offset: f32,
    ) -> Option<(f32, Vec<(usize, usize)>)> {
        let unweighted = |_: &Step, _, _| 1.0;
        let Path { cost, cells } =
            cheapest(band, steps, ends, unweighted, |row, columns, costs| {
                costs
                    .iter_mut()
                    .zip(&y[columns])
                    .for_each(|(cost, y)| *cost = (x[row] - y).abs() as f32 - offset);
            })?;
        Some((cost, cells.into_iter().map(|(row, column)| (row + 1, column + 1)).collect()))
    }

    #[test]
    fn classical_warping_finds_the_textbook_path() {
        let (band, steps) = ([0..1, 0..4, 0..4, 0..4, 3..4], plain(&[(2, 1), (1, 2), (1, 1)]));
        let found = warp(&[1, 7, 4, 4, 6], &[1, 2, 2, 7], &band, &steps, Ends::Rows, 0.0);
        assert_eq!(found, Some((5.0, vec![(1, 1), (3, 2), (4, 3), (5, 4)])));
    }

    #[test]
    fn a_clip_is_found_where_the_textbook_finds_it() {
        let (x, y) = ([3, 0, 6], [2, 6, 0, 4, 0, 0, 5, 2]);
        let diagonal = |shift: usize| {
            let band = [0, 1, 2].map(|row| shift + row..shift + row + 1);
            warp(&x, &y, &band, &plain(&[(1, 1)]), Ends::Rows, 0.0).unwrap().0
        };
        assert_eq!([0, 1, 2, 3, 4, 5].map(diagonal), [13.0, 5.0, 13.0, 7.0, 4.0, 12.0]);
        let steps = plain(&[(1, 0), (0, 1), (1, 1)]);
        let (cost, cells) = warp(&x, &y, &vec![0..8; 3], &steps, Ends::Rows, 0.0).unwrap();
        assert_eq!((cost, cells[0].1, cells[cells.len() - 1].1), (2.0, 4, 7));
    }

    #[test]
    fn local_alignment_finds_the_textbook_match() {
        let steps = plain(&[(1, 0), (0, 1), (1, 1)]);
        let found = warp(
            &[1, 0, 4, 2, 1, 3, 0],
            &[2, 3, 1, 3, 6],
            &vec![0..5; 7],
            &steps,
            Ends::Anywhere,
            1.0,
        );
        let (cost, cells) = found.unwrap();
        assert_eq!((-cost, cells[0], cells[cells.len() - 1]), (3.0, (4, 1), (6, 4)));
    }

    #[test]
    fn a_clip_too_long_for_any_pace_has_no_path() {
        assert_eq!(warp(&[1; 9], &[1; 3], &vec![0..3; 9], &SLOPED, Ends::Rows, 0.0), None);
    }
}
