//! Reads a Standard MIDI File of type 0 or 1, and writes it again with other timing.

use anyhow::{Result, anyhow, ensure};
use midly::{Format, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};

use crate::repair::repaired;
use crate::track::write_events;
use crate::{DRUM_CHANNEL, TICKS_PER_BEAT};

/// Far longer than any performance. It bounds the memory that a damaged file can ask for.
const LONGEST_S: f64 = 6.0 * 3600.0;
const SUSTAIN_PEDAL: u8 = 64;
const ALL_NOTES_OFF: [u8; 2] = [120, 123];
/// The length of a quarter note until a tempo is set.
const USUAL_BEAT_S: f64 = 0.5;

/// A note as it sounds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MidiNote {
    /// When its key goes down.
    pub start_s: f64,
    /// When the key and the pedal are both up, or the key is struck again.
    pub end_s: f64,
    /// Its key, or `None` on the drums' channel.
    pub key: Option<u8>,
    /// From 1 to 127.
    pub velocity: u8,
}

/// The tempo map. Each entry is a tempo change: its tick, its time, and its seconds per tick.
struct Clock(Vec<[f64; 3]>);

impl Clock {
    fn new(smf: &Smf) -> Result<Self> {
        let (per_beat, tick_s) = match smf.header.timing {
            Timing::Metrical(ticks) => {
                (Some(f64::from(ticks.as_int())), USUAL_BEAT_S / f64::from(ticks.as_int()))
            }
            Timing::Timecode(rate, ticks) => {
                (None, 1.0 / f64::from(rate.as_f32()) / f64::from(ticks))
            }
        };
        ensure!(tick_s.is_finite(), "its header is damaged: a beat has no ticks");
        let mut clock = Self(vec![[0.0, 0.0, tick_s]]);
        for (tick, kind) in merged(smf) {
            if let (TrackEventKind::Meta(MetaMessage::Tempo(beat_us)), Some(per_beat)) =
                (kind, per_beat)
            {
                ensure!(beat_us > 0, "it is damaged: a beat takes no time");
                clock.0.push([
                    tick,
                    clock.seconds(tick),
                    f64::from(beat_us.as_int()) / 1e6 / per_beat,
                ]);
            }
        }
        Ok(clock)
    }

    fn seconds(&self, tick: f64) -> f64 {
        let [from, from_s, tick_s] =
            self.0[self.0.partition_point(|change| change[0] <= tick).max(1) - 1];
        from_s + (tick - from) * tick_s
    }

    fn tick(&self, time_s: f64) -> f64 {
        let [from, from_s, tick_s] =
            self.0[self.0.partition_point(|change| change[1] <= time_s).max(1) - 1];
        from + (time_s - from_s) / tick_s
    }
}

fn timed<'a>(track: &[TrackEvent<'a>]) -> impl Iterator<Item = (f64, TrackEventKind<'a>)> {
    track.iter().scan(0.0, |tick, event| {
        *tick += f64::from(event.delta.as_int());
        Some((*tick, event.kind))
    })
}

/// The events of all tracks, each at its tick.
fn merged<'a>(smf: &Smf<'a>) -> Vec<(f64, TrackEventKind<'a>)> {
    let mut events: Vec<_> = smf.tracks.iter().flat_map(|track| timed(track)).collect();
    events.sort_by(|a, b| a.0.total_cmp(&b.0));
    events
}

/// A MIDI file that has been parsed and validated.
pub struct Score {
    bytes: Vec<u8>,
    clock: Clock,
    /// In the order of their starts.
    pub notes: Vec<MidiNote>,
}

impl Score {
    /// A file must be shorter than this.
    pub const MOST_BYTES: u64 = 16 << 20;

    /// Refuses a file that is damaged, or has no notes.
    pub fn read(bytes: Vec<u8>) -> Result<Self> {
        let most_mb = Self::MOST_BYTES >> 20;
        ensure!(
            (bytes.len() as u64) < Self::MOST_BYTES,
            "a MIDI file may have {most_mb} MB at most"
        );
        // The parser says what is wrong with a file that is past repair.
        let bytes = repaired(&bytes).unwrap_or(bytes);
        let smf = parse(&bytes)?;
        ensure!(
            smf.header.format != Format::Sequential,
            "it is a MIDI file of type 2; save it as type 0 or 1"
        );
        let clock = Clock::new(&smf)?;
        let notes = notes(&smf, &clock);
        ensure!(!notes.is_empty(), "the MIDI file has no notes");
        ensure!(
            notes.iter().all(|note| note.end_s < LONGEST_S),
            "the MIDI file lasts over six hours, so it must be damaged"
        );
        Ok(Self { bytes, clock, notes })
    }

    /// The file with each event's time mapped through `moved`. The result has the tempo map and
    /// time signatures of `grid`, or else 120 bpm.
    pub fn retimed(&self, moved: impl Fn(f64) -> f64, grid: Option<&Self>) -> Result<Vec<u8>> {
        use MetaMessage::{EndOfTrack, Tempo, TimeSignature};
        let is_grid = |kind: &TrackEventKind| {
            matches!(kind, TrackEventKind::Meta(Tempo(_) | TimeSignature(..)))
        };
        let (mut conductor, mut clock, mut scale) =
            (Vec::new(), &Clock(vec![[0.0, 0.0, USUAL_BEAT_S / f64::from(TICKS_PER_BEAT)]]), 1.0);
        if let Some(grid) = grid
            && let smf = parse(&grid.bytes)?
            && let Timing::Metrical(ticks) = smf.header.timing
        {
            (clock, scale) = (&grid.clock, f64::from(TICKS_PER_BEAT) / f64::from(ticks.as_int()));
            conductor.extend(merged(&smf).into_iter().filter(|event| is_grid(&event.1)));
        }
        let smf = parse(&self.bytes)?;
        let own = smf.tracks.iter().map(|track| {
            let kept = timed(track)
                .filter(|(_, kind)| !is_grid(kind) && *kind != TrackEventKind::Meta(EndOfTrack));
            kept.map(|(tick, kind)| (clock.tick(moved(self.clock.seconds(tick)).max(0.0)), kind))
                .collect()
        });
        let in_ticks = |events: Vec<(f64, _)>| {
            events.into_iter().map(|(tick, kind)| ((tick * scale).round() as u32, kind)).collect()
        };
        Ok(write_events([conductor].into_iter().chain(own).map(in_ticks)))
    }
}

fn parse(bytes: &[u8]) -> Result<Smf<'_>> {
    // midly negates the SMPTE frame rate's byte, which overflows for 0x80.
    let header = bytes.windows(13).find(|header| header.starts_with(b"MThd"));
    ensure!(header.is_none_or(|header| header[12] != 0x80), "its header is damaged: no frame rate");
    Smf::parse(bytes).map_err(|error| {
        anyhow!("the MIDI file is damaged or cut short ({})", error.kind().message())
    })
}

fn notes(smf: &Smf, clock: &Clock) -> Vec<MidiNote> {
    let (events, mut notes) = (merged(smf), Vec::<MidiNote>::new());
    let last_s = events.last().map_or(0.0, |event| clock.seconds(event.0));
    // For each channel: its pedal, and for each key its sounding note and whether the key is down.
    let mut channels = vec![(false, [None::<(usize, bool)>; 128]); 16];
    for (tick, kind) in events {
        let TrackEventKind::Midi { channel, message } = kind else { continue };
        let (time_s, (pedal, keys)) =
            (clock.seconds(tick), &mut channels[usize::from(channel.as_int())]);
        let mut end = |key: &mut Option<(usize, bool)>| {
            key.take().inspect(|&(note, _)| notes[note].end_s = time_s)
        };
        match message {
            MidiMessage::NoteOn { key, vel } if vel > 0 => {
                let sounding = &mut keys[usize::from(key.as_int())];
                end(sounding);
                *sounding = Some((notes.len(), true));
                let key = (channel != DRUM_CHANNEL).then_some(key.as_int());
                notes.push(MidiNote {
                    start_s: time_s,
                    end_s: if key.is_some() { last_s } else { time_s },
                    key,
                    velocity: vel.as_int(),
                });
            }
            MidiMessage::NoteOn { key, .. } | MidiMessage::NoteOff { key, .. } => {
                match &mut keys[usize::from(key.as_int())] {
                    Some((_, is_down)) if *pedal => *is_down = false,
                    sounding => drop(end(sounding)),
                }
            }
            MidiMessage::Controller { controller, value } if controller == SUSTAIN_PEDAL => {
                *pedal = value >= 64;
                keys.iter_mut()
                    .filter(|key| !*pedal && matches!(key, Some((_, false))))
                    .for_each(|key| _ = end(key));
            }
            MidiMessage::Controller { controller, .. }
                if ALL_NOTES_OFF.contains(&controller.as_int()) =>
            {
                keys.iter_mut().for_each(|key| _ = end(key));
            }
            _ => {}
        }
    }
    notes
}
