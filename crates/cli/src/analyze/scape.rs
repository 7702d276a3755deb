//! The scape plot: every segment of a song as a point at its middle and its length, coloured by its
//! fitness. The thumbnail is the brightest.

use std::ops::Range;

use anyhow::Result;
use trisect_dsp::numbers::largest;
use trisect_matching::thumbnail::{Scape, Thumbnail};

use super::canvas::Canvas;
use super::overview::{BACKGROUND, DIM, PALETTE, PANEL, TEXT};
use crate::writing::clock;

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
    let grid = (0..CELLS[0]).flat_map(|column| {
        (0..CELLS[1]).map(move |row| ((column as f64 + 0.5) * step_s, (row as f64 + 0.5) * rise_s))
    });
    let inside =
        grid.filter(|&(middle_s, length_s)| length_s / 2.0 <= middle_s.min(duration_s - middle_s));
    let cells: Vec<_> = inside
        .map(|(middle_s, length_s)| {
            (
                middle_s,
                length_s,
                scape.fitness(middle_s - length_s / 2.0..middle_s + length_s / 2.0),
            )
        })
        .collect();
    let top = largest(cells.iter().map(|cell| cell.2)).max(0.05);
    for (middle_s, length_s, fitness) in cells {
        let columns = x(middle_s - step_s / 2.0).round()..x(middle_s + step_s / 2.0).round();
        let rows = y(length_s + rise_s / 2.0).round()..y(length_s - rise_s / 2.0).round();
        canvas.fill(columns.clone(), rows.clone(), PANEL, 1.0);
        canvas.fill(columns, rows, PALETTE[0], (fitness / top).powi(2));
    }

    canvas.text(title, across.start, 38.0, 32.0, TEXT);
    let span = |span_s: &Range<f64>| format!("{} to {}", clock(span_s.start), clock(span_s.end));
    let found = thumbnail.map_or("Nothing repeats".into(), |own| {
        format!("Thumbnail {}, fitness {:.2}", span(&own.span_s), own.fitness)
    });
    canvas.text(
        &format!("{found}   ·   each segment at its middle and its length; brighter is fitter"),
        across.start,
        76.0,
        20.0,
        DIM,
    );
    for (spans_s, opacity) in thumbnail
        .iter()
        .flat_map(|own| [(std::slice::from_ref(&own.span_s), 1.0), (&own.repeats_s[..], 0.45)])
    {
        spans_s.iter().for_each(|span_s| {
            canvas.fill(
                x(span_s.start)..x(span_s.end) - 2.0,
                down.end + 8.0..down.end + 32.0,
                PALETTE[1],
                opacity,
            )
        });
    }
    if let Some(Range { start, end }) = thumbnail.map(|own| own.span_s.clone()) {
        let (x, y) = (x((start + end) / 2.0), y(end - start));
        canvas.fill(x - 5.0..x + 5.0, y - 5.0..y + 5.0, PALETTE[1], 1.0);
    }
    for share in (0..=6).map(|tick| f64::from(tick) / 6.0) {
        canvas.text(
            &clock(share * duration_s),
            x(share * duration_s) - 14.0,
            down.end + 54.0,
            15.0,
            DIM,
        );
        canvas.text(&format!("{:.0} s", share * longest_s), 28.0, y(share * longest_s), 15.0, DIM);
    }
    canvas.to_png()
}
