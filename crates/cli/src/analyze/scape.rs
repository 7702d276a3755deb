//! The scape plot: every segment of a song as a point at its middle and its length, coloured by its
//! fitness. The thumbnail is the brightest.

use std::ops::Range;

use anyhow::Result;
use trisect_dsp::numbers::largest;
use trisect_matching::thumbnail::{Scape, Thumbnail};

use super::canvas::Canvas;
use super::overview::{BACKGROUND, DIM, PALETTE, PANEL, heading};
use crate::writing::text::{clock, clock_span};

const PLOT: [Range<f32>; 2] = [80.0..1170.0, 110.0..690.0];
/// The grid's cells along each axis. No segment over half the song has a repeat, so the plot stops
/// just past that length, or at `LONGEST_S`.
const CELLS: [usize; 2] = [120, 45];
const LONGEST_S: f64 = 120.0;

pub fn png(
    scape: &Scape,
    thumbnail: Option<&Thumbnail>,
    duration_s: f64,
    title: &str,
) -> Result<Vec<u8>> {
    let (mut canvas, [across, down]) = (Canvas::new(1200, 780, BACKGROUND)?, PLOT);
    let longest_s = (0.55 * duration_s).min(LONGEST_S);
    let x = |time_s: f64| across.start + (time_s / duration_s) as f32 * (across.end - across.start);
    let y = |length_s: f64| down.end - (length_s / longest_s) as f32 * (down.end - down.start);
    let (step_s, rise_s) = (duration_s / CELLS[0] as f64, longest_s / CELLS[1] as f64);
    let mut cells = Vec::new();
    for middle_s in (0..CELLS[0]).map(|column| (column as f64 + 0.5) * step_s) {
        for length_s in (0..CELLS[1]).map(|row| (row as f64 + 0.5) * rise_s) {
            if length_s / 2.0 <= middle_s.min(duration_s - middle_s) {
                let fitness = scape.fitness(middle_s - length_s / 2.0..middle_s + length_s / 2.0);
                cells.push((middle_s, length_s, fitness));
            }
        }
    }
    let top = largest(cells.iter().map(|cell| cell.2)).max(0.05);
    for (middle_s, length_s, fitness) in cells {
        let columns = x(middle_s - step_s / 2.0).round()..x(middle_s + step_s / 2.0).round();
        let rows = y(length_s + rise_s / 2.0).round()..y(length_s - rise_s / 2.0).round();
        canvas.fill(columns.clone(), rows.clone(), PANEL, 1.0);
        canvas.fill(columns, rows, PALETTE[0], (fitness / top).powi(2));
    }

    let found = thumbnail.map_or("Nothing repeats".into(), |own| {
        format!("Thumbnail {}, fitness {:.2}", clock_span(&own.span_s), own.fitness)
    });
    heading(
        &mut canvas,
        across.start,
        title,
        &[found, "each segment at its middle and its length; brighter is fitter".into()],
    );
    if let Some(Thumbnail { span_s, repeats_s, .. }) = thumbnail {
        let mut mark = |span_s: &Range<f64>, opacity| {
            canvas.fill(
                x(span_s.start)..x(span_s.end) - 2.0,
                down.end + 8.0..down.end + 32.0,
                PALETTE[1],
                opacity,
            );
        };
        mark(span_s, 1.0);
        repeats_s.iter().for_each(|repeat_s| mark(repeat_s, 0.45));
        let (x, y) = (x((span_s.start + span_s.end) / 2.0), y(span_s.end - span_s.start));
        canvas.fill(x - 5.0..x + 5.0, y - 5.0..y + 5.0, PALETTE[1], 1.0);
    }
    for share in (0..=6).map(|tick| f64::from(tick) / 6.0) {
        let (time_s, length_s) = (share * duration_s, share * longest_s);
        canvas.text(&clock(time_s), x(time_s) - 14.0, down.end + 54.0, 15.0, DIM);
        canvas.text(&format!("{length_s:.0} s"), 28.0, y(length_s), 15.0, DIM);
    }
    canvas.to_png()
}
