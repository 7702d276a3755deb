//! The segment that stands for a song.

use trisect_analysis::{Analyser, Options, Task};
use trisect_matching::thumbnail::{Scape, Thumbnail};
use trisect_signals::noise;

use crate::{RATE, piece, played};

fn thumbnail(samples: &[f32]) -> Option<Thumbnail> {
    let mut analyser = Analyser::new(RATE, &Options::file(&[Task::Chroma])).unwrap();
    analyser.push(&[samples]);
    Scape::new(&analyser.finish()).thumbnail()
}

#[test]
fn the_chorus_is_chosen_with_its_repeats() {
    let section =
        |seed| played(&piece(seed)[..90], |time_s| time_s, 0.0)[..12 * RATE as usize].to_vec();
    let found = thumbnail(&[1, 9, 2, 9, 3, 9].map(section).concat()).unwrap();
    let mut spans: Vec<_> = found.repeats_s.iter().chain([&found.span_s]).collect();
    spans.sort_by(|a, b| a.start.total_cmp(&b.start));
    assert_eq!(spans.len(), 3, "{found:?}");
    for (span, start_s) in spans.into_iter().zip([12.0, 36.0, 60.0]) {
        assert!(
            (span.start - start_s).abs().max((span.end - start_s - 12.0).abs()) <= 2.5,
            "{found:?}"
        );
    }
}

#[test]
fn what_does_not_repeat_has_none() {
    for samples in [
        vec![0.0; 10],
        vec![0.0; 600_000],
        noise(1, 600_000, 0),
        played(&piece(1), |time_s| time_s, 0.0),
    ] {
        assert_eq!(thumbnail(&samples), None);
    }
}
