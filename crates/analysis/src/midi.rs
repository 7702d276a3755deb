//! Writes a report as a Standard MIDI File.

use midly::{Format, Header, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};

use crate::{Note, Report, hz_to_midi};

const TICKS_PER_BEAT: f64 = 960.0;
const VELOCITY: u8 = 90;

type Events<'a> = Vec<(u32, TrackEventKind<'a>)>;

/// The times of the quarter notes, from zero on. Every beat found is one of them.
struct Grid(Vec<f64>);

impl Grid {
    fn new(report: &Report) -> Self {
        let usual_s = 60.0 / f64::from(report.tempo.unwrap_or(120.0));
        let mut times = vec![0.0];
        for &beat in &report.beats {
            // A long gap, such as a silent start, is filled with beats near the usual tempo.
            let last = times[times.len() - 1];
            let count = ((beat - last) / usual_s).round().max(f64::from(beat - last > 0.1));
            times.extend((1..=count as usize).map(|n| last + (beat - last) * n as f64 / count));
        }
        times.push(times[times.len() - 1] + usual_s);
        Self(times)
    }

    fn tick(&self, time_s: f64) -> u32 {
        let beat = self.0.partition_point(|&beat| beat <= time_s).clamp(1, self.0.len() - 1) - 1;
        let within = (time_s - self.0[beat]) / (self.0[beat + 1] - self.0[beat]);
        ((beat as f64 + within) * TICKS_PER_BEAT).round() as u32
    }

    fn tempo_map(&self) -> Events<'static> {
        let tempo = |(beat, pair): (usize, &[f64])| {
            let microseconds = ((pair[1] - pair[0]) * 1e6).round() as u32;
            (
                beat as u32 * TICKS_PER_BEAT as u32,
                TrackEventKind::Meta(MetaMessage::Tempo(microseconds.into())),
            )
        };
        let mut events: Events = self.0.windows(2).enumerate().map(tempo).collect();
        events.dedup_by_key(|event| event.1);
        events
    }

    fn play(&self, channel: u8, notes: impl Iterator<Item = Note>) -> Events<'static> {
        let mut events = Events::new();
        for note in notes {
            let key = (note.midi.round().clamp(0.0, 127.0) as u8).into();
            let event = |message| TrackEventKind::Midi { channel: channel.into(), message };
            let start = self.tick(note.start_s);
            events.push((start, event(MidiMessage::NoteOn { key, vel: VELOCITY.into() })));
            events.push((
                self.tick(note.end_s).max(start + 1),
                event(MidiMessage::NoteOff { key, vel: 0.into() }),
            ));
        }
        events
    }
}

impl Report {
    /// A type 1 Standard MIDI File. Its first track holds the tempo map, the key and the section
    /// markers; then come the melody, the polyphonic notes and the chords.
    pub fn to_midi(&self) -> Vec<u8> {
        let grid = Grid::new(self);
        let meta = |time_s: f64, message| (grid.tick(time_s), TrackEventKind::Meta(message));
        let markers: Vec<String> =
            self.sections.iter().map(|section| section.label.into()).collect();
        let mut conductor = grid.tempo_map();
        conductor.extend(
            self.key.map(|key| meta(0.0, MetaMessage::KeySignature(key.sharps() as i8, key.minor))),
        );
        for (section, marker) in self.sections.iter().zip(&markers) {
            conductor.push(meta(section.start_s, MetaMessage::Marker(marker.as_bytes())));
        }

        let detuning = self.tuning_hz.map_or(0.0, |hz| hz_to_midi(hz) - 69.0);
        let melody = self
            .notes
            .iter()
            .chain(&self.held_note)
            .map(|&note| Note { midi: note.midi - detuning, ..note });
        let polyphony = self.polyphony.iter().chain(&self.sounding).copied();

        // Each chord is its bass note in the second octave, and its notes around middle C.
        let voicings = self.chords.iter().filter_map(|span| Some((span, span.chord?))).flat_map(
            |(span, chord)| {
                let bass = 36 + usize::from(chord.root + chord.bass) % 12;
                let keys = chord.classes().map(|class| 55 + (class + 5) % 12).chain([bass]);
                keys.map(|key| Note { start_s: span.start_s, end_s: span.end_s, midi: key as f32 })
            },
        );
        let symbols: Vec<_> =
            self.chords.iter().filter_map(|span| Some((span.start_s, span.symbol()?))).collect();
        let mut chords = grid.play(2, voicings);
        chords.extend(
            symbols
                .iter()
                .map(|(time_s, symbol)| meta(*time_s, MetaMessage::Text(symbol.as_bytes()))),
        );

        let tracks = vec![
            track("Trisect", conductor),
            track("Melody", grid.play(0, melody)),
            track("Polyphony", grid.play(1, polyphony)),
            track("Chords", chords),
        ];
        let header =
            Header::new(Format::Parallel, Timing::Metrical((TICKS_PER_BEAT as u16).into()));
        let mut bytes = Vec::new();
        Smf { header, tracks }.write_std(&mut bytes).expect("writing to memory cannot fail");
        bytes
    }
}

fn track<'a>(name: &'a str, mut events: Events<'a>) -> Vec<TrackEvent<'a>> {
    // At one tick, a note must end before the next of its pitch begins.
    let is_on = |kind: &TrackEventKind| {
        matches!(kind, TrackEventKind::Midi { message: MidiMessage::NoteOn { .. }, .. })
    };
    events.sort_by_key(|(tick, kind)| (*tick, is_on(kind)));
    let end =
        (events.last().map_or(0, |event| event.0), TrackEventKind::Meta(MetaMessage::EndOfTrack));
    let start = (0, TrackEventKind::Meta(MetaMessage::TrackName(name.as_bytes())));
    let mut now = 0;
    let relative = |(tick, kind): (u32, _)| TrackEvent {
        delta: (tick - std::mem::replace(&mut now, tick)).into(),
        kind,
    };
    [start].into_iter().chain(events).chain([end]).map(relative).collect()
}
