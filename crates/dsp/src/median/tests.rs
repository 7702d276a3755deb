//! Holds the SIMD medians, on every instruction set of this processor, to a plain sort.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{FrequencyMedian, MedianMemory, Resize, TimeMedian, median_of_rows};
use crate::schedule::Work;
use crate::simd::{Aligned, Isa};
use crate::vectorize;

type Rows = Vec<Vec<f32>>;

fn by_sorting(values: impl Iterator<Item = f32>) -> f32 {
    let mut values: Vec<f32> = values.collect();
    values.sort_by(f32::total_cmp);
    values[values.len() / 2]
}

fn padded(values: &[f32]) -> Aligned {
    let mut row = Aligned::zeros(values.len());
    row[..values.len()].copy_from_slice(values);
    row
}

fn along_frequency(isa: Isa, spectrum: &[f32], len: usize) -> Vec<f32> {
    let (mut filter, mut medians) = (FrequencyMedian::new(spectrum.len(), len), spectrum.to_vec());
    filter.isa = isa;
    filter.run(&mut Work::all(), spectrum, len, &mut medians);
    medians
}

/// From frame 30 on, a fork takes over, and the first median hears something else.
fn along_time(isa: Isa, frames: &[Vec<f32>], lens: &[usize], lookahead: usize) -> Rows {
    let (bins, memory) = (frames[0].len(), &mut MedianMemory::default());
    let [mut median, mut other] = [(); 2].map(|()| TimeMedian::new(bins, 21, lookahead, memory));
    memory.allocate();
    (median.isa, other.isa) = (isa, isa);
    let (loud, mut medians) = (padded(&vec![99.0; bins]), Aligned::zeros(bins));
    // What came before a reset must not show.
    median.begin(21, Resize::EveryHop);
    median.push(memory, &loud, &mut medians);
    median.reset();
    let push = |(now, (frame, &len)): (usize, (&Vec<f32>, &usize))| {
        if now == 30 {
            other.fork_from(&median, memory);
            std::mem::swap(&mut median, &mut other);
        }
        if now >= 30 {
            other.begin(len, Resize::EveryHop);
            other.push(memory, &loud, &mut medians);
        }
        median.begin(len, Resize::EveryHop);
        median.push(memory, &padded(frame), &mut medians);
        if now % 11 != 0 {
            median.prepare(&mut Work::all(), memory);
        }
        medians[..bins].to_vec()
    };
    frames.iter().zip(lens).enumerate().map(push).collect()
}

/// Repeats the bins, so that every band has some.
fn widened(frames: &Rows) -> Rows {
    frames.iter().map(|frame| frame.repeat(7)).collect()
}

/// Few distinct values, so that ties are common.
fn magnitude() -> impl Strategy<Value = f32> {
    prop_oneof![(0..4u8).prop_map(f32::from), 0.0..4.0f32]
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn the_frequency_median_equals_a_sort(spectrum in vec(magnitude(), 1..300), len in 1..90usize) {
        let bins = spectrum.len() as isize;
        let len = len.min(spectrum.len()) | 1;
        let half = len as isize / 2;
        let at = |bin: isize| spectrum[bin.max(-1 - bin).min(2 * bins - 1 - bin) as usize];
        let expected: Vec<f32> =
            (0..bins).map(|bin| by_sorting((bin - half..=bin + half).map(at))).collect();
        for isa in Isa::available() {
            prop_assert_eq!(&along_frequency(isa, &spectrum, len), &expected, "{:?}", isa);
        }
    }

    #[test]
    fn the_median_of_a_few_rows_equals_a_sort(rows in vec(vec(magnitude(), 16), 1..16)) {
        let rows: Vec<Aligned> = rows[..(rows.len() - 1) | 1].iter().map(|row| padded(row)).collect();
        let rows: Vec<&[f32]> = rows.iter().map(|row| &row[..]).collect();
        let expected: Vec<f32> = (0..16).map(|bin| by_sorting(rows.iter().map(|row| row[bin]))).collect();
        for isa in Isa::available() {
            let mut found = Aligned::zeros(16);
            vectorize!(isa, |simd| median_of_rows(simd, &rows, &mut found));
            prop_assert_eq!(&found[..], &expected, "{:?}", isa);
        }
    }

    #[test]
    fn bands_that_have_rested_come_back_to_the_same_medians(
        frames in vec(vec(magnitude(), 64), 50),
        lookahead in 0..13usize,
    ) {
        let [rested, steady] = [16, 64].map(|needed| {
            let (memory, mut medians) = (&mut MedianMemory::default(), Aligned::zeros(64));
            let mut median = TimeMedian::new(64, 21, lookahead, memory);
            memory.allocate();
            let push = |(now, frame): (usize, &Vec<f32>)| {
                median.needed = if (5..30).contains(&now) { needed } else { 64 };
                median.begin(21, Resize::InTurn);
                median.push(memory, &padded(frame), &mut medians);
                median.prepare(&mut Work::all(), memory);
                medians[..if now < 39 { 16 } else { 64 }].to_vec()
            };
            frames.iter().enumerate().map(push).collect::<Rows>()
        });
        prop_assert_eq!(rested, steady);
    }

    #[test]
    fn the_time_median_equals_a_sort_while_its_length_moves(
        frames in vec(vec(magnitude(), 11), 60),
        steps in vec(prop_oneof![Just(0), -2..=2isize], 60),
        lookahead in 0..13usize,
    ) {
        let walk = |len: &mut usize, step: &isize| {
            *len = len.saturating_add_signed(2 * step).clamp(1, 21);
            Some(*len)
        };
        let lens: Vec<usize> = steps.iter().scan(9, walk).collect();
        let expected: Rows = lens.iter().enumerate().map(|(now, &len)| {
            let youngest = lookahead.saturating_sub(len / 2);
            let at = |age, bin| now.checked_sub(age).map_or(0.0, |frame: usize| frames[frame][bin]);
            (0..11).map(|bin: usize| by_sorting((youngest..youngest + len).map(|age| at(age, bin))))
                .collect()
        }).collect();
        for isa in Isa::available() {
            let found = along_time(isa, &widened(&frames), &lens, lookahead);
            prop_assert_eq!(&found, &widened(&expected), "{:?}", isa);
        }
    }
}

/// Every bin hears the same, so each band's median must be that of the length which it has reached.
#[test]
fn bands_that_resize_in_turn_stay_exact_on_the_way() {
    let (bins, memory) = (64, &mut MedianMemory::default());
    let (mut filter, mut medians) = (TimeMedian::new(bins, 41, 5, memory), Aligned::zeros(bins));
    memory.allocate();
    let (mut frames, mut lens) = (vec![0.0; 41], [3usize; 4]);
    for (now, wanted) in [3, 41, 9, 1].into_iter().flat_map(|len| [len; 14]).enumerate() {
        frames.insert(0, (now * now % 97) as f32);
        filter.begin(wanted, Resize::InTurn);
        filter.push(memory, &padded(&vec![frames[0]; bins]), &mut medians);
        filter.prepare(&mut Work::all(), memory);
        for (band, len) in medians.chunks(16).zip(lens) {
            let window = &frames[5usize.saturating_sub(len / 2)..][..len];
            assert_eq!(band, [by_sorting(window.iter().copied()); 16], "hop {now}");
        }
        let len = &mut lens[(now + 1) % 4];
        *len = wanted.clamp(len.saturating_sub(16), *len + 16);
    }
    assert_eq!(lens, [1; 4]);
}

#[test]
fn a_median_ignores_an_outlier() {
    assert_eq!(along_frequency(Isa::best(), &[2.0, 3.0, 190.0, 2.0, 3.0], 5)[2], 3.0);
}

/// Müller's exercise 8.2. Each inner array is a frame, with a zero at both ends.
#[test]
fn the_textbook_spectrogram_gives_the_textbook_medians() {
    let frames =
        [[1, 3, 60, 2], [1, 1, 68, 1], [46, 50, 70, 65], [2, 1, 67, 1], [0; 4]].map(|frame| {
            [&[0u8], &frame[..], &[0]].concat().into_iter().map(f32::from).collect::<Vec<_>>()
        });
    let harmonic = [[1, 1, 60, 1], [1, 3, 68, 2], [2, 1, 68, 1], [2, 1, 67, 1]];
    let percussive = [[1, 3, 3, 2], [1, 1, 1, 1], [46, 50, 65, 65], [1, 2, 1, 1]];

    let along_time = along_time(Isa::best(), &frames, &[3; 5], 1);
    for frame in 0..4 {
        let h = &along_time[frame + 1][1..5];
        let p = &along_frequency(Isa::best(), &frames[frame], 3)[1..5];
        assert_eq!(h, harmonic[frame].map(|value: u8| f32::from(value)));
        assert_eq!(p, percussive[frame].map(|value: u8| f32::from(value)));
    }
}
