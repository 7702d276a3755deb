//! Holds the SIMD medians, on every instruction set of this processor, to a plain sort.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use pulp::{Simd, WithSimd};
use trisect_dsp::simd::{Aligned, Isa};

use super::{FrequencyMedian, TimeMedian};
use crate::mask::{Shares, median_ratio};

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

struct AlongFrequency<'a>(&'a [f32], usize);

impl WithSimd for AlongFrequency<'_> {
    type Output = Vec<f32>;

    fn with_simd<S: Simd>(self, simd: S) -> Vec<f32> {
        let Self(spectrum, len) = self;
        let mut medians = Aligned::zeros(spectrum.len());
        FrequencyMedian::new(spectrum.len(), len).run(simd, &padded(spectrum), len, &mut medians);
        medians[..spectrum.len()].to_vec()
    }
}

struct AlongTime<'a> {
    frames: &'a [Vec<f32>],
    lens: &'a [usize],
    lookahead: usize,
}

impl WithSimd for AlongTime<'_> {
    type Output = Rows;

    fn with_simd<S: Simd>(self, simd: S) -> Rows {
        let bins = self.frames[0].len();
        let mut median = TimeMedian::new(bins, 21, self.lookahead);
        let mut medians = Aligned::zeros(bins);
        // What came before a reset must not show.
        median.push(simd, &padded(&vec![99.0; bins]), 21, &mut medians);
        median.reset();
        let push = |(frame, &len): (&Vec<f32>, &usize)| {
            median.push(simd, &padded(frame), len, &mut medians);
            medians[..bins].to_vec()
        };
        self.frames.iter().zip(self.lens).map(push).collect()
    }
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
    fn the_frequency_median_equals_a_sort(spectrum in vec(magnitude(), 1..90), len in 1..90usize) {
        let bins = spectrum.len() as isize;
        let len = len.min(spectrum.len()) | 1;
        let half = len as isize / 2;
        let at = |bin: isize| spectrum[bin.max(-1 - bin).min(2 * bins - 1 - bin) as usize];
        let expected: Vec<f32> =
            (0..bins).map(|bin| by_sorting((bin - half..=bin + half).map(at))).collect();
        for isa in Isa::available() {
            prop_assert_eq!(&isa.run(AlongFrequency(&spectrum, len)), &expected, "{:?}", isa);
        }
    }

    #[test]
    fn the_time_median_equals_a_sort_while_its_length_moves(
        frames in vec(vec(magnitude(), 11), 60),
        steps in vec(-2..=2isize, 60),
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
            let found = isa.run(AlongTime { frames: &frames, lens: &lens, lookahead });
            prop_assert_eq!(&found, &expected, "{:?}", isa);
        }
    }
}

#[test]
fn a_median_ignores_an_outlier() {
    assert_eq!(Isa::best().run(AlongFrequency(&[2.0, 3.0, 190.0, 2.0, 3.0], 5))[2], 3.0);
}

/// Müller's exercise 8.2. Each inner array is a frame, with a zero at both ends.
#[test]
fn the_textbook_spectrogram_gives_the_textbook_medians_and_mask() {
    let frames =
        [[1, 3, 60, 2], [1, 1, 68, 1], [46, 50, 70, 65], [2, 1, 67, 1], [0; 4]].map(|frame| {
            [&[0u8], &frame[..], &[0]].concat().into_iter().map(f32::from).collect::<Vec<_>>()
        });
    let harmonic = [[1, 1, 60, 1], [1, 3, 68, 2], [2, 1, 68, 1], [2, 1, 67, 1]];
    let percussive = [[1, 3, 3, 2], [1, 1, 1, 1], [46, 50, 65, 65], [1, 2, 1, 1]];
    let mask = [[1, 0, 1, 0], [1, 1, 1, 1], [0, 0, 1, 0], [1, 0, 1, 1]];

    let along_time = Isa::best().run(AlongTime { frames: &frames, lens: &[3; 5], lookahead: 1 });
    for frame in 0..4 {
        let h = &along_time[frame + 1][1..5];
        let p = &Isa::best().run(AlongFrequency(&frames[frame], 3))[1..5];
        assert_eq!(h, harmonic[frame].map(|value: u8| f32::from(value)));
        assert_eq!(p, percussive[frame].map(|value: u8| f32::from(value)));
        let (mut ratios, mut shares) = ([0.0; 4], Shares::new(4));
        median_ratio(h, p, &mut ratios);
        shares.update(&ratios, &[0.0; 4], 1.0);
        assert_eq!(shares.percussive[..4], mask[frame].map(|value: u8| f32::from(1 - value)));
    }
}
