//! The chords set out in bars, as on a lead sheet.

use crate::Report;

/// One bar of a chord chart.
#[derive(Clone, Debug, PartialEq)]
pub struct Bar {
    /// Its bar line. A pickup starts at its first beat.
    pub start_s: f64,
    /// The chord on its first beat, then each change, as [`crate::ChordSpan::symbol`] spells them.
    pub symbols: Vec<Option<String>>,
}

impl Report {
    /// The chords bar by bar. There are no bars unless downbeats and chords were found.
    pub fn bars(&self) -> impl DoubleEndedIterator<Item = Bar> + '_ {
        let is_downbeat =
            |beat: &f64| self.downbeats.binary_search_by(|d| d.total_cmp(beat)).is_ok();
        let beats = if self.downbeats.is_empty() { &[] } else { &self.beats[..] };
        beats.chunk_by(move |_, next| !is_downbeat(next)).filter_map(|beats| self.bar(beats))
    }

    fn bar(&self, beats: &[f64]) -> Option<Bar> {
        // A chord seldom changes exactly on its beat, so each is read half a beat late.
        let half_s = 30.0 / f64::from(self.tempo.unwrap_or(120.0));
        let span_at = |beat: &f64| {
            self.chords.get(self.chords.partition_point(|span| span.end_s <= beat + half_s))
        };
        let mut symbols: Vec<_> =
            beats.iter().filter_map(span_at).map(|span| span.symbol()).collect();
        symbols.dedup();
        (!symbols.is_empty()).then(|| Bar { start_s: beats[0], symbols })
    }
}
