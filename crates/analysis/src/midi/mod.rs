//! Writes a report as a Standard MIDI File.

mod melody;

use trisect_midi::{
    DRUM_CHANNEL, Grid, HostBar, MetaMessage, Track, quarters_in_a_beat, write_file,
};

pub(crate) use self::melody::BEND_SEMITONES;
use self::melody::Bent;
use crate::{Note, Report};

const CHORD_VELOCITY: u8 = 80;
const HIT_BEATS: f64 = 0.125;
const CLOCKS_A_QUARTER: f64 = 24.0;

impl Report {
    /// A type 1 Standard MIDI File that starts when the audio does. Its first track holds the tempo
    /// map, time signatures, keys and section markers. Then come the melody with its pitch bends,
    /// the polyphonic notes, the chords, and the drums if there are any.
    pub fn to_midi(&self) -> Vec<u8> {
        let grid = Grid::from_beats(&self.beats, &self.downbeats, self.tempo, self.beats_per_bar);
        self.write(&if self.compound == Some(true) { grid.in_triplets() } else { grid })
    }

    /// Like [`Self::to_midi`], but from the first of a host's `bars` to `end_s`, and with their
    /// tempo map. With no bars it is the same as [`Self::to_midi`].
    pub fn to_midi_in(&self, bars: &[HostBar], end_s: f64) -> Vec<u8> {
        match bars.first() {
            Some(first) => self.excerpt(first.start_s..end_s).write(&Grid::hosted(bars)),
            None => self.to_midi(),
        }
    }

    fn write(&self, grid: &Grid) -> Vec<u8> {
        let markers: Vec<String> =
            self.sections.iter().map(|section| section.label.into()).collect();
        let symbols: Vec<_> = self.chords.iter().map(|span| span.symbol()).collect();
        let mut polyphony = Track::new("Polyphony", 1);
        for note in self.polyphony.iter().chain(&self.sounding) {
            play(&mut polyphony, grid, note);
        }

        let tracks = [
            self.conductor(grid, &markers),
            self.melody(grid),
            polyphony,
            self.harmony(grid, &symbols),
        ];
        let drums = (!self.hits.is_empty()).then(|| self.drums(grid));
        write_file(tracks.into_iter().chain(drums))
    }

    fn conductor<'a>(&self, grid: &Grid, markers: &'a [String]) -> Track<'a> {
        let mut track = Track::new("Trisect", 0);
        for (beat, length_s) in grid.tempi() {
            track.mark(
                beat,
                MetaMessage::Tempo(((length_s * 1e6).round() as u32).min(0xff_ffff).into()),
            );
        }
        for &(beat, [upper, lower]) in &grid.metres {
            let click = (CLOCKS_A_QUARTER * quarters_in_a_beat([upper, lower])) as u8;
            track.mark(beat, MetaMessage::TimeSignature(upper, lower.ilog2() as u8, click, 8));
        }
        let mut keys: Vec<_> =
            self.keys.iter().map(|span| (grid.nearest_bar_line(span.start_s), span.key)).collect();
        keys.extend(self.key.filter(|_| keys.is_empty()).map(|key| (0.0, key)));
        keys.dedup_by_key(|change| change.1);
        for (index, (beat, key)) in keys.into_iter().enumerate() {
            track.mark(
                if index == 0 { 0.0 } else { beat },
                MetaMessage::KeySignature(key.sharps() as i8, key.minor),
            );
        }
        for (section, marker) in self.sections.iter().zip(markers) {
            track.mark(on_beat(grid, section.start_s), MetaMessage::Marker(marker.as_bytes()));
        }
        track
    }

    fn melody(&self, grid: &Grid) -> Track<'static> {
        let mut track = Track::new("Melody", 0);
        let notes = melody::bent_notes(self);
        if notes.iter().any(|note| !note.bends.is_empty()) {
            track.set_bend_range(BEND_SEMITONES as u8);
        }
        for Bent { note, mut bends } in notes {
            play(&mut track, grid, &note);
            bends.dedup_by(|next, last| (next.1 - last.1).abs() < 0.03);
            bends.extend((!bends.is_empty()).then_some((note.end_s, 0.0)));
            for (time_s, semitones) in bends {
                track.bend(grid.beat(time_s), semitones / BEND_SEMITONES);
            }
        }
        track
    }

    fn harmony<'a>(&self, grid: &Grid, symbols: &'a [Option<String>]) -> Track<'a> {
        let mut track = Track::new("Chords", 2);
        for (span, symbol) in self.chords.iter().zip(symbols) {
            let beats = [span.start_s, span.end_s].map(|edge| on_beat(grid, edge));
            if let Some((chord, symbol)) =
                span.chord.zip(symbol.as_ref()).filter(|_| beats[0] < beats[1])
            {
                chord.voicing().for_each(|key| track.play(beats, key, CHORD_VELOCITY));
                track.mark(beats[0], MetaMessage::Text(symbol.as_bytes()));
            }
        }
        track
    }

    fn drums(&self, grid: &Grid) -> Track<'static> {
        let mut track = Track::new("Drums", DRUM_CHANNEL);
        for (index, hit) in self.hits.iter().enumerate() {
            let next = self.hits[index + 1..].iter().take(3).find(|next| next.drum == hit.drum);
            let start = grid.beat(hit.time_s);
            let end = next.map_or(f64::MAX, |next| grid.beat(next.time_s)).min(start + HIT_BEATS);
            track.play([start, end], hit.drum.key(), hit.velocity);
        }
        track
    }
}

/// Snaps to the nearest beat, if any: chords and sections change on one but are detected inexactly.
fn on_beat(grid: &Grid, time_s: f64) -> f64 {
    if grid.is_musical { grid.nearest_beat(time_s) } else { grid.beat(time_s) }
}

fn play(track: &mut Track, grid: &Grid, note: &Note) {
    track.play([grid.beat(note.start_s), grid.beat(note.end_s)], note.midi as u8, note.velocity);
}
