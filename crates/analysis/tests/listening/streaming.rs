//! Live analysis is honest, and no result depends on how the stream is cut.

use trisect_analysis::{Analyser, Error, Options, Report, Task};
use trisect_signals::{Song, sine};

use crate::{RATE, label_at, run, seconds};

#[test]
fn cutting_the_file_short_changes_no_pitch_older_than_100_ms_or_chord_older_than_500() {
    let options = Options::live(&[Task::Pitch, Task::Chords]);
    for rate in [8000.0, 44_100.0] {
        let [song, _] = Song { form: "A", ..Song::default() }.render(rate);
        let full = run(rate, &options, &[&song]);
        for cut_s in [1.003, 2.4, 2.777, 4.659, 5.1, 7.25] {
            let cut = run(rate, &options, &[&song[..(cut_s * rate) as usize]]);
            let settled = ((cut_s - 0.1) * 100.0) as usize + 1;
            assert_eq!(cut.pitch[..settled], full.pitch[..settled], "{cut_s}");
            for time_s in (0..=((cut_s - 0.5) * 100.0) as usize).map(|step| step as f32 / 100.0) {
                assert_eq!(label_at(&cut, time_s), label_at(&full, time_s), "{cut_s}");
            }
        }
    }
}

#[test]
fn taking_results_block_by_block_gives_the_same_report() {
    let [song, _] = Song { form: "A", ..Song::default() }.render(RATE);
    let options = Options::live(Task::ALL);
    let (mut analyser, mut gathered) = (Analyser::new(RATE, &options).unwrap(), Report::default());
    for block in song.chunks(333) {
        analyser.push(&[block]);
        gathered.extend(analyser.take());
    }
    gathered.extend(analyser.finish());
    let expected = run(RATE, &options, &[&song]);
    let spans = |report: &Report| {
        report.chords.iter().map(|span| (span.start_s, span.label())).collect::<Vec<_>>()
    };
    assert_eq!(spans(&gathered), spans(&expected));
    assert_eq!(
        (gathered.pitch, gathered.notes, gathered.beats),
        (expected.pitch, expected.notes, expected.beats)
    );
    assert_eq!(gathered.polyphony.len(), expected.polyphony.len());
}

#[test]
fn poisoned_samples_and_extreme_rates_give_finite_results() {
    for rate in [1000.0, 12_345.6, 768_000.0] {
        let [mut song, _] = Song { form: "A", bars: 1, ..Song::default() }.render(rate);
        song[500..505].copy_from_slice(&[f32::NAN, f32::INFINITY, 1e30, 9e5, 1e-40]);
        let text = format!("{:?}", run(rate, &Options::file(Task::ALL), &[song]));
        assert!(!text.contains("NaN") && !text.contains("inf"), "{rate}");
    }
    assert_eq!(Analyser::new(10.0, &Options::file(&[])).err(), Some(Error::SampleRate(10.0)));
}

#[test]
fn a_file_gives_the_same_report_on_several_threads_and_in_any_blocks() {
    let song = Song { form: "A", ..Song::default() }.render(RATE);
    let mut options = Options::file(Task::ALL);
    let expected = run(RATE, &options, &song);
    options.parallel = true;
    let mut analyser = Analyser::new(RATE, &options).unwrap();
    for (left, right) in song[0].chunks(3333).zip(song[1].chunks(3333)) {
        analyser.push(&[left, right]);
    }
    assert!(analyser.finish() == expected);
}

/// Counts this thread's allocations.
#[allow(unsafe_code, reason = "an allocator is an unsafe trait")]
mod memory {
    use std::alloc::{GlobalAlloc, Layout, System};
    use std::cell::Cell;

    thread_local!(pub static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

    struct Counting;

    // SAFETY: the system allocator does the work.
    unsafe impl GlobalAlloc for Counting {
        unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
            ALLOCATIONS.set(ALLOCATIONS.get() + 1);
            // SAFETY: the caller's request, unchanged.
            unsafe { System.alloc(layout) }
        }

        unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
            // SAFETY: the caller's request, unchanged.
            unsafe { System.dealloc(pointer, layout) }
        }
    }

    #[global_allocator]
    static ALLOCATOR: Counting = Counting;
}

#[test]
fn live_analysis_allocates_nothing_through_music_noise_silence_and_an_endless_note() {
    let ([music, _], mut rng) = (Song::default().render(RATE), fastrand::Rng::with_seed(1));
    let noise = (0..seconds(5.0)).map(|_| rng.f32() - 0.5).collect();
    let stream = [music.clone(), noise, vec![0.0; seconds(35.0)], sine(RATE, 35.0, 220.0), music];
    let mut analyser = Analyser::new(RATE, &Options::live(Task::ALL)).unwrap();
    let mut options = Options::live(&[Task::Polyphony]);
    options.polyphony = trisect_analysis::PolyphonyMethod::Likelihood;
    let mut other = Analyser::new(RATE, &options).unwrap();
    let ([mut report, mut others], stream) =
        ([20_000; 2].map(Report::with_capacity), stream.concat());
    let before = memory::ALLOCATIONS.get();
    for (second, block) in stream.chunks(seconds(1.0)).enumerate() {
        analyser.push(&[block]);
        analyser.take_into(&mut report);
        other.push(&[block]);
        other.take_into(&mut others);
        if second == 20 {
            analyser.forget_key();
        }
    }
    assert_eq!(memory::ALLOCATIONS.get(), before);
    assert!(report.notes.len() > 20 && report.beats.len() > 20 && report.hits.len() > 20);
    assert!(others.polyphony.len() > 20);
}
