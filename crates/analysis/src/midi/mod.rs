//! Writes a report as a Standard MIDI File.

mod grid;
mod melody;

use midly::{
    Format, Header, MetaMessage, MidiMessage, PitchBend, Smf, Timing, TrackEvent, TrackEventKind,
};

pub use self::grid::HostBar;
use self::grid::{Grid, TICKS_PER_BEAT};
pub(crate) use self::melody::BEND_SEMITONES;
use self::melody::Bent;
use crate::{Note, Report};

pub(crate) const CHORD_VELOCITY: u8 = 80;
/// General MIDI's tenth.
pub(crate) const DRUM_CHANNEL: u8 = 9;
const HIT_BEATS: f64 = 0.125;

/// The events of a track, each at its tick.
struct Track<'a> {
    channel: u8,
    events: Vec<(u32, TrackEventKind<'a>)>,
}

fn tick(beat: f64) -> u32 {
    (beat * f64::from(TICKS_PER_BEAT)).round() as u32
}

impl<'a> Track<'a> {
    fn new(name: &'a str, channel: u8) -> Self {
        Self {
            channel,
            events: vec![(0, TrackEventKind::Meta(MetaMessage::TrackName(name.as_bytes())))],
        }
    }

    fn mark(&mut self, beat: f64, message: MetaMessage<'a>) {
        self.events.push((tick(beat), TrackEventKind::Meta(message)));
    }

    fn send(&mut self, tick: u32, message: MidiMessage) {
        self.events.push((tick, TrackEventKind::Midi { channel: self.channel.into(), message }));
    }

    fn play(&mut self, [start, end]: [f64; 2], key: u8, velocity: u8) {
        let key = key.min(127).into();
        self.send(tick(start), MidiMessage::NoteOn { key, vel: velocity.into() });
        self.send(tick(end).max(tick(start) + 1), MidiMessage::NoteOff { key, vel: 0.into() });
    }

    /// Sets the pitch wheel's range through registered parameter 0, and then deselects that.
    fn set_bend_range(&mut self, semitones: u8) {
        let [select_high, select_low, value_high, value_low] = [101, 100, 6, 38];
        let select = |number| [(select_high, number), (select_low, number)];
        let steps = [select(0), [(value_high, semitones), (value_low, 0)], select(127)];
        for (controller, value) in steps.concat() {
            let (controller, value) = (u8::into(controller), u8::into(value));
            self.send(0, MidiMessage::Controller { controller, value });
        }
    }

    fn play_note(&mut self, grid: &Grid, note: &Note) {
        self.play([grid.beat(note.start_s), grid.beat(note.end_s)], note.midi as u8, note.velocity);
    }

    fn finish(mut self) -> Vec<TrackEvent<'a>> {
        // At one tick, a note must end and the wheel must move before the next note begins.
        let is_on = |kind: &TrackEventKind| {
            matches!(kind, TrackEventKind::Midi { message: MidiMessage::NoteOn { .. }, .. })
        };
        self.events.sort_by_key(|(tick, kind)| (*tick, is_on(kind)));
        self.events.push((
            self.events[self.events.len() - 1].0,
            TrackEventKind::Meta(MetaMessage::EndOfTrack),
        ));
        let mut now = 0;
        let relative = |(tick, kind): (u32, _)| TrackEvent {
            delta: (tick - std::mem::replace(&mut now, tick)).into(),
            kind,
        };
        self.events.into_iter().map(relative).collect()
    }
}

impl Report {
    /// A type 1 Standard MIDI File that starts when the audio does. Its first track holds the tempo
    /// map, time signatures, keys and section markers. Then come the melody with its pitch bends,
    /// the polyphonic notes, the chords, and the drums if there are any.
    pub fn to_midi(&self) -> Vec<u8> {
        self.write(&Grid::heard(self))
    }

    /// The same for what was heard up to `end_s` in a host's bars, on their tempo and from their
    /// first bar line. Without bars it is [`Self::to_midi`].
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
        self.polyphony
            .iter()
            .chain(&self.sounding)
            .for_each(|note| polyphony.play_note(grid, note));

        let tracks = [
            self.conductor(grid, &markers),
            self.melody(grid),
            polyphony,
            self.harmony(grid, &symbols),
        ];
        let drums = (!self.hits.is_empty()).then(|| self.drums(grid));
        let tracks = tracks.into_iter().chain(drums).map(Track::finish).collect();
        let header =
            Header::new(Format::Parallel, Timing::Metrical((TICKS_PER_BEAT as u16).into()));
        let mut bytes = Vec::new();
        Smf { header, tracks }.write_std(&mut bytes).expect("writing to memory cannot fail");
        bytes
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
            track.mark(beat, MetaMessage::TimeSignature(upper, lower.ilog2() as u8, 24, 8));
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
            track.play_note(grid, &note);
            bends.dedup_by(|next, last| (next.1 - last.1).abs() < 0.03);
            bends.extend((!bends.is_empty()).then_some((note.end_s, 0.0)));
            for (time_s, semitones) in bends {
                let bend = PitchBend::from_f32(semitones / BEND_SEMITONES);
                track.send(tick(grid.beat(time_s)), MidiMessage::PitchBend { bend });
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

/// Chords and sections change on a beat, though they are seldom heard to do so exactly.
fn on_beat(grid: &Grid, time_s: f64) -> f64 {
    if grid.is_musical { grid.beat(time_s).round() } else { grid.beat(time_s) }
}
