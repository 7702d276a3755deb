//! SIMD vectors with arithmetic operators, for formulas that the compiler does not vectorise well.

use std::f32::consts::{LN_2, LOG2_E};
use std::ops::{Add, Div, Mul, Sub};

use bytemuck::cast;
use pulp::Simd;

use crate::fast_math::{EXP_SERIES, ROUNDER};
use crate::simd;

/// A value for each of some neighbouring bins. Like a kernel's `simd`, it is only for code that is
/// inlined into [`vectorize!`](crate::vectorize).
#[derive(Clone, Copy)]
pub struct Lanes<S: Simd>(S, S::f32s);

/// Where in its slices one vector lies.
#[derive(Clone, Copy)]
pub struct Place<S: Simd> {
    simd: S,
    /// The index of its first lane.
    pub start: usize,
}

/// The vectors that cover `len` values, which are at least one vector. The last may overlap the one
/// before it.
#[inline(always)]
pub fn places<S: Simd>(simd: S, len: usize) -> impl Iterator<Item = Place<S>> {
    (0..len.div_ceil(S::F32_LANES))
        .map(move |vector| Place { simd, start: (vector * S::F32_LANES).min(len - S::F32_LANES) })
}

impl<S: Simd> Place<S> {
    /// The same place, so many values further on.
    #[inline(always)]
    pub fn after(self, values: usize) -> Self {
        Self { start: self.start + values, ..self }
    }

    /// One value in every lane.
    #[inline(always)]
    pub fn splat(self, value: f32) -> Lanes<S> {
        Lanes(self.simd, self.simd.splat_f32s(value))
    }

    /// The values here.
    #[inline(always)]
    pub fn load(self, values: &[f32]) -> Lanes<S> {
        Lanes(self.simd, simd::load::<S>(values, self.start))
    }

    /// The values that lie so many `above` those. Beyond the ends they are zero.
    #[inline(always)]
    pub fn beside(self, values: &[f32], above: isize) -> Lanes<S> {
        let (simd, lanes) = (self.simd, S::F32_LANES);
        let vector = match self.start.checked_add_signed(above) {
            Some(first) if first + lanes <= values.len() => simd::load::<S>(values, first),
            Some(first) => simd.partial_load_f32s(&values[first.min(values.len())..]),
            None => {
                let missing = (above.unsigned_abs() - self.start).min(lanes);
                simd.rotate_right_f32s(simd.partial_load_f32s(&values[..lanes - missing]), missing)
            }
        };
        Lanes(simd, vector)
    }

    /// The values from two below those here to two above, with one check of the ends.
    #[inline(always)]
    pub fn around(self, values: &[f32]) -> [Lanes<S>; 5] {
        let mut found = [self.splat(0.0); 5];
        let span =
            values.get(self.start.wrapping_sub(2)..).and_then(|rest| rest.get(..S::F32_LANES + 4));
        match span {
            Some(span) => {
                for (start, lanes) in found.iter_mut().enumerate() {
                    *lanes = Self { start, ..self }.load(span);
                }
            }
            None => {
                for (above, lanes) in (-2..).zip(&mut found) {
                    *lanes = self.beside(values, above);
                }
            }
        }
        found
    }

    /// Writes the values here.
    #[inline(always)]
    pub fn store(self, values: &mut [f32], new: Lanes<S>) {
        simd::store::<S>(values, self.start, new.1);
    }
}

macro_rules! operators {
    ($($name:ident, $method:ident, $operation:ident;)*) => {$(
        impl<S: Simd> $name for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$operation(self.1, other.1))
            }
        }

        impl<S: Simd> $name<f32> for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                self.$method(self.all(other))
            }
        }
    )*};
}

operators! {
    Add, add, add_f32s;
    Sub, sub, sub_f32s;
    Mul, mul, mul_f32s;
    Div, div, div_f32s;
}

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    fn all(self, value: f32) -> Self {
        Self(self.0, self.0.splat_f32s(value))
    }

    /// self × factor + sum
    #[inline(always)]
    pub fn mul_add(self, factor: Self, sum: Self) -> Self {
        Self(self.0, simd::mul_add(self.0, self.1, factor.1, sum.1))
    }

    /// The larger in each lane.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self(self.0, self.0.max_f32s(self.1, other.1))
    }

    /// No lane is over `most`.
    #[inline(always)]
    pub fn at_most(self, most: f32) -> Self {
        Self(self.0, self.0.min_f32s(self.1, self.all(most).1))
    }

    /// Every lane is within these.
    #[inline(always)]
    pub fn clamp(self, least: f32, most: f32) -> Self {
        self.max(self.all(least)).at_most(most)
    }

    /// The natural logarithm of a positive, normal number, within 2 × 10⁻⁵. That is less exact than
    /// [`fast_math::ln`](crate::fast_math::ln), but needs no division.
    #[inline(always)]
    pub fn ln(self) -> Self {
        /// A least-squares fit to ln(1 + t) from 0 to 1, which is exact at both ends.
        const SERIES: [f32; 5] =
            [0.030_667_424, -0.132_573_07, 0.286_654_5, -0.491_006_16, 0.999_404_5];
        /// In 2²³ + n, the integer n is the mantissa's bits.
        const INTEGER: f32 = 8_388_608.0;
        let (simd, bits) = (self.0, cast::<S::f32s, S::u32s>(self.1));
        let exponent = simd.wrapping_dyn_shr_u32s(bits, simd.splat_u32s(23));
        let exponent = simd.or_u32s(exponent, simd.splat_u32s(INTEGER.to_bits()));
        let fraction = simd.and_u32s(bits, simd.splat_u32s(0x007f_ffff));
        let t = Self(simd, cast(simd.or_u32s(fraction, simd.splat_u32s(1f32.to_bits())))) - 1.0;
        let octaves = Self(simd, cast(exponent)) - (INTEGER + 127.0);
        t.polynomial(&SERIES).mul_add(t, octaves * LN_2)
    }

    /// e^x, for x within ±80. It is the method of [`fast_math::exp`](crate::fast_math::exp).
    #[inline(always)]
    pub fn exp(self) -> Self {
        let (simd, rounded) = (self.0, self.mul_add(self.all(LOG2_E), self.all(ROUNDER)));
        let series = (rounded - ROUNDER).mul_add(self.all(-LN_2), self).polynomial(&EXP_SERIES);
        let exponent = simd.wrapping_dyn_shl_u32s(cast(rounded.1), simd.splat_u32s(23));
        Self(simd, cast(simd.add_u32s(cast(series.1), exponent)))
    }

    /// The coefficients run from the highest power down.
    #[inline(always)]
    fn polynomial(self, coefficients: &[f32]) -> Self {
        let mut sum = self.all(coefficients[0]);
        for &coefficient in &coefficients[1..] {
            sum = sum.mul_add(self, self.all(coefficient));
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Isa;
    use crate::vectorize;

    #[test]
    fn every_instruction_set_gives_the_standard_library_s_values_and_zeros_beyond_the_ends() {
        let values: [f32; 24] = std::array::from_fn(|index| (3.1 * index as f32 - 40.0).exp());
        for isa in Isa::available() {
            let mut found = [[0.0; 24]; 4];
            vectorize!(isa, |simd| for at in places(simd, 24) {
                at.store(&mut found[0], at.load(&values).ln());
                at.store(&mut found[1], at.load(&values).ln().exp());
                at.store(&mut found[2], at.around(&values)[0]);
                at.store(&mut found[3], at.around(&values)[4]);
            });
            for (index, value) in values.iter().enumerate() {
                assert!((found[0][index] - value.ln()).abs() < 2e-5, "{isa:?}");
                assert!((found[1][index] / value - 1.0).abs() < 3e-5, "{isa:?}");
            }
            assert_eq!(found[2][..], [&[0.0; 2], &values[..22]].concat(), "{isa:?}");
            assert_eq!(found[3][..], [&values[2..], &[0.0; 2]].concat(), "{isa:?}");
        }
    }
}
