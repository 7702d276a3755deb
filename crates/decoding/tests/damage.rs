//! Our own parsers, given seeded damage: each reads the file or refuses it, in bounded memory.
//!
//! The bound on time is one on work: no file may give more audio than it has bytes.

#![allow(unsafe_code, reason = "an allocator that counts")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use anyhow::Result;
use fastrand::Rng;
use trisect_decoding::Reader;
use trisect_midi::Score;

const MOST_BYTES: usize = 64 << 20;
const FRAMES: usize = 300;

/// Refuses to pass [`MOST_BYTES`], which aborts the test.
struct Capped(AtomicUsize);

#[global_allocator]
static ALLOCATOR: Capped = Capped(AtomicUsize::new(0));

// SAFETY: it hands every request that it grants to the system's allocator.
unsafe impl GlobalAlloc for Capped {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if self.0.fetch_add(layout.size(), Relaxed).saturating_add(layout.size()) > MOST_BYTES {
            self.0.fetch_sub(layout.size(), Relaxed);
            return std::ptr::null_mut();
        }
        // SAFETY: the caller's promises hold.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        self.0.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller's promises hold.
        unsafe { System.dealloc(pointer, layout) }
    }
}

/// Mono, 16 bits and 8 kHz, in each container that is read here.
fn audio_files() -> Vec<Vec<u8>> {
    let (data, len) = (&[7; 2 * FRAMES][..], 2 * FRAMES as u32);
    let format = &b"\x01\0\x01\0\x40\x1f\0\0\x80\x3e\0\0\x02\0\x10\0"[..];
    let wav = [
        &b"RIFF"[..],
        &(len + 36).to_le_bytes(),
        b"WAVEfmt \x10\0\0\0",
        format,
        b"data",
        &len.to_le_bytes(),
        data,
    ];
    let sizes = [len + 72, len, FRAMES as u32].map(|size| u64::from(size).to_le_bytes()).concat();
    let rf64 = [
        &b"RF64\xff\xff\xff\xffWAVEds64\x1c\0\0\0"[..],
        &sizes,
        b"\0\0\0\0fmt \x10\0\0\0",
        format,
        b"data\xff\xff\xff\xff",
        data,
    ];
    let guid = &b"\xf3\xac\xd3\x11\x8c\xd1\x00\xc0\x4f\x8e\xdb\x8a"[..];
    let [whole, header, body] = [len + 104, 40, len + 24].map(|size| u64::from(size).to_le_bytes());
    let riff = &b"riff\x2e\x91\xcf\x11\xa5\xd6\x28\xdb\x04\xc1\0\0"[..];
    let wave64 =
        [riff, &whole, b"wave", guid, b"fmt ", guid, &header, format, b"data", guid, &body, data];
    let common = &b"AIFFCOMM\0\0\0\x12\0\x01\0\0\x01\x2c\0\x10\x40\x0b\xfa\0\0\0\0\0\0\0SSND"[..];
    let aiff =
        [&b"FORM"[..], &(len + 46).to_be_bytes(), common, &(len + 8).to_be_bytes(), &[0; 8], data];
    let layout = [0u32, 2, 1, 1, 16].map(u32::to_be_bytes).concat();
    let size = u64::from(len + 4).to_be_bytes();
    let caf = [
        &b"caff\0\x01\0\0desc\0\0\0\0\0\0\0\x20"[..],
        &8000f64.to_be_bytes(),
        b"lpcm",
        &layout,
        b"data",
        &size,
        &[0; 4],
        data,
    ];
    vec![wav.concat(), rf64.concat(), wave64.concat(), aiff.concat(), caf.concat()]
}

/// Two beats at 120 bpm and then 60. The pedal holds the first note, and the second uses running status.
fn midi_file() -> Vec<u8> {
    let tempi = &b"\x81\x40\xff\x51\x03\x0f\x42\x40\0\xff\x2f\0"[..];
    let notes = &b"\0\xb0\x40\x7f\0\x90\x3c\x50\x60\x3c\0\x60\xb0\x40\0\0\x90\x40\x20\x60\x40\0\0\xff\x2f\0"[..];
    let track = |events: &[u8]| [b"MTrk", &(events.len() as u32).to_be_bytes(), events].concat();
    [b"MThd\0\0\0\x06\0\x01\0\x02\0\x60".to_vec(), track(tempi), track(notes)].concat()
}

fn frames(path: &Path) -> Result<usize> {
    let (mut reader, mut frames) = (Reader::open(path)?, 0);
    while let Some(block) = reader.next_block()? {
        frames += block[0].len();
        assert!(frames < 100 * FRAMES, "it goes on for ever");
    }
    Ok(frames)
}

fn damaged(whole: &[u8], rng: &mut Rng) -> Vec<u8> {
    let mut bytes = whole.to_vec();
    for _ in 0..rng.usize(1..4) {
        let (place, any) = (rng.usize(..whole.len().min(110)), rng.u8(..));
        let (byte, run) =
            (rng.choice([0, 0x7f, 0x80, 0xff, any]).unwrap(), rng.choice([1, 1, 2, 4, 8]).unwrap());
        bytes.iter_mut().skip(place).take(run).for_each(|own| *own = byte);
    }
    bytes.truncate(rng.usize(..4 * whole.len()));
    bytes
}

#[test]
fn a_damaged_or_oversized_audio_header_is_read_or_refused() {
    let (file, mut rng) = (tempfile::NamedTempFile::new().unwrap(), Rng::with_seed(1));
    for whole in audio_files() {
        std::fs::write(&file, &whole).unwrap();
        assert_eq!(frames(file.path()).unwrap(), FRAMES);
        let is_refused = |_: &usize| {
            std::fs::write(&file, damaged(&whole, &mut rng)).unwrap();
            frames(file.path()).is_err()
        };
        assert!((100..1500).contains(&(0..1500).filter(is_refused).count()));
    }
}

#[test]
fn an_untidy_midi_file_has_the_notes_of_a_tidy_one() {
    let notes = |bytes: &[u8]| {
        let score = Score::read(bytes.to_vec()).unwrap();
        score.retimed(|time_s| time_s, Some(&score)).unwrap();
        score.notes
    };
    let tidy = midi_file();
    let last_track = tidy.windows(4).rposition(|name| name == b"MTrk").unwrap();
    let with_in_last_track = |at: usize, extra: &[u8]| {
        let mut bytes = tidy.clone();
        bytes[last_track + 7] += extra.len() as u8;
        bytes.splice(at..at, extra.iter().copied());
        bytes
    };
    // The event after these two uses running status.
    let after_two_events = last_track + 16;
    let mut type_0 = tidy.clone();
    type_0[9] = 0;
    let untidy = [
        [&tidy[..], b"\r\n"].concat(),
        [&tidy[..], &[0; 100]].concat(),
        with_in_last_track(tidy.len(), &[0; 3]),
        with_in_last_track(after_two_events, b"\0\xff\x01\x02hi"),
        with_in_last_track(after_two_events, b"\0\xf0\x02\x7e\xf7"),
        // A key signature with no data, a channel of 200, a start at minute 99, a tempo of none.
        with_in_last_track(after_two_events, b"\0\xff\x59\0"),
        with_in_last_track(after_two_events, b"\0\xff\x20\x01\xc8"),
        with_in_last_track(after_two_events, b"\0\xff\x54\x05\x60\x63\0\0\0"),
        with_in_last_track(after_two_events, b"\0\xff\x51\x03\0\0\0"),
        type_0,
    ];
    for bytes in untidy {
        assert_eq!(notes(&bytes), notes(&tidy));
    }
}

#[test]
fn a_midi_file_is_read_with_its_tempi_and_pedal_and_a_damaged_one_is_read_or_refused() {
    let (read, mut rng) = (Score::read, Rng::with_seed(2));
    let times = |score: &Score| {
        score
            .notes
            .iter()
            .map(|note| [note.start_s, note.end_s].map(|s| (s * 1000.0).round()))
            .collect::<Vec<_>>()
    };
    let score = read(midi_file()).unwrap();
    assert_eq!(times(&score), [[0.0, 1000.0], [1000.0, 2000.0]]);
    let slower = score.retimed(|time_s| 2.0 * time_s, Some(&score)).unwrap();
    assert_eq!(times(&read(slower).unwrap()), [[0.0, 2000.0], [2000.0, 4000.0]]);

    assert!((1..midi_file().len() - 4).all(|len| read(midi_file()[..len].to_vec()).is_err()));
    for _ in 0..3000 {
        if let Ok(score) = read(damaged(&midi_file(), &mut rng)) {
            assert!(score.notes.iter().all(|note| (0.0..=note.end_s).contains(&note.start_s)));
            score.retimed(|time_s| time_s, Some(&score)).unwrap();
        }
    }
}
