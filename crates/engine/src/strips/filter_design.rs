//! Designs a band as a state-variable filter that keeps its analogue shape up to Nyquist.
//!
//! The bilinear transform would squeeze that shape towards Nyquist. Here the poles are those of the
//! sampled impulse response, and the zeros are fitted to the true gain at 0 Hz, at the band's
//! frequency and at Nyquist (Vicanek, Matched Second Order Digital Filters, 2016). Least
//! squares then spread what error is left over the whole range.

use std::f64::consts::{PI, TAU};

use super::section::{Quadratic, Section, Shape, power};

/// Poles and fitted points stay under this share of Nyquist, where the fit is ill-conditioned.
const HIGHEST: f64 = 0.95;
/// The least squares look at these shares of Nyquist, besides the band's frequency and its skirt.
const PROBES: [f64; 7] = [0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 0.97];
const CENTRE_WEIGHT: f64 = 10.0;
/// A probe counts less where the wanted power is under this, far down a cut.
const FAINT: f64 = 1e-4;
/// Regularises what the probes hardly constrain, as with a band that is low or nearly flat.
const RIDGE: f64 = 0.03;

/// The filter is `numerator` over s² + ks + 1, where s is the bilinear variable over g.
struct Digital {
    g: f64,
    k: f64,
    numerator: Quadratic,
}

/// Values that can be blended and stay stable: ln g, k, and the output's shares of the input, the
/// band-pass and the low-pass. A flat band has its poles in place, ready to glide from.
pub(crate) fn design(band: Section, sample_rate: f32) -> [f32; 5] {
    let [top, bottom] = band.analogue();
    let radians = TAU * f64::from(band.hz / sample_rate);
    // The fit is best for low, sharp poles. If the inverse filter has those, fit that and invert.
    let is_inverted = match band.shape {
        Shape::LowCut | Shape::HighCut => false,
        Shape::LowShelf | Shape::Bell => band.gain_db < 0.0,
        Shape::HighShelf => band.gain_db > 0.0,
    };
    let Digital { g, k, numerator: [n0, n1, n2] } = if is_inverted {
        matched(bottom, top, radians).inverse()
    } else {
        matched(top, bottom, radians)
    };
    let shares = if band.is_flat() { [1.0, 0.0, 0.0] } else { [n2, n1 - k * n2, n0 - n2] };
    [g.ln(), k, shares[0], shares[1], shares[2]].map(|value| value as f32)
}

/// `radians` is the band's frequency, in radians a sample.
fn matched(top: Quadratic, bottom: Quadratic, radians: f64) -> Digital {
    let natural = (radians * (bottom[0] / bottom[2]).sqrt()).min(HIGHEST * PI);
    let damping = bottom[1] / (2.0 * (bottom[0] * bottom[2]).sqrt());
    let swing = natural * (1.0 - damping * damping).abs().sqrt();
    let (turn, decay) = (if damping < 1.0 { swing.cos() } else { swing.cosh() }, natural * damping);
    let (g, k) = (
        ((decay.cosh() - turn) / (decay.cosh() + turn)).sqrt(),
        2.0 * decay.sinh() / (decay.cosh().powi(2) - turn * turn).sqrt(),
    );

    let wanted = |at: f64| power(top, at / radians) / power(bottom, at / radians);
    let centre = if radians < HIGHEST * PI { radians } else { 0.7 * PI };
    let x = (0.5 * centre).tan() / g;
    let at_centre = wanted(centre) * power([1.0, k, 1.0], x);
    let [n0, n2] = [0.0, PI].map(|at| wanted(at).sqrt());
    let numerator = if n0 == 0.0 {
        // A low cut keeps both of its zeros at 0 Hz.
        [0.0, 0.0, at_centre.sqrt() / (x * x)]
    } else {
        // The floor keeps the inverse damped.
        [n0, (at_centre - power([n0, 0.0, n2], x)).max(1e-3 * at_centre).sqrt() / x, n2]
    };
    let skirt = centre * (1.0 - damping.min(0.4));
    let probe =
        |at: f64, weight: f64| Probe { warped: (0.5 * at).tan(), power: wanted(at), weight };
    let probes: [Probe; PROBES.len() + 2] = std::array::from_fn(|index| match index {
        0 => probe(centre, CENTRE_WEIGHT),
        1 => probe(skirt, 1.0),
        _ => probe(PI * PROBES[index - 2], 1.0),
    });
    Digital { g, k, numerator }.refined(&probes).refined(&probes)
}

/// The squared gain that is wanted at the tangent of half a frequency.
struct Probe {
    warped: f64,
    power: f64,
    weight: f64,
}

/// Gauss-Jordan elimination. Normal equations with a ridge need no pivoting.
fn solved(mut rows: [[f64; 5]; 4]) -> [f64; 4] {
    for index in 0..4 {
        let pivot = rows[index].map(|value| value / rows[index][index]);
        rows =
            rows.map(|row| std::array::from_fn(|column| row[column] - row[index] * pivot[column]));
        rows[index] = pivot;
    }
    rows.map(|row| row[4])
}

impl Digital {
    /// One Gauss-Newton step on the log of the gain. It moves the logs of g, k and the numerator's
    /// upper terms, so the filter and its inverse stay stable, and the gain at 0 Hz stays exact.
    fn refined(self, probes: &[Probe]) -> Self {
        let Self { g, k, numerator: [n0, n1, n2] } = self;
        let mut equations: [[f64; 5]; 4] = std::array::from_fn(|row| {
            std::array::from_fn(|column| RIDGE * f64::from(row == column))
        });
        for probe in probes {
            let x = probe.warped / g;
            let (top, bottom) = (power(self.numerator, x), power([1.0, k, 1.0], x));
            let y = x * x;
            let [by_k, by_n1, by_n2] = [-k * k / bottom, n1 * n1 / top, (n2 * y - n0) * n2 / top]
                .map(|slope| 2.0 * y * slope);
            let by_g = -4.0 * y * (1.0 - y) / bottom - by_k - by_n1 - 2.0 * by_n2;
            let miss = (probe.power * bottom / top).ln();
            let weight = probe.weight * probe.power / (probe.power + FAINT);
            let terms = [by_g, by_k, by_n1, by_n2, miss].map(|term| weight * term);
            for (row, slope) in equations.iter_mut().zip(terms) {
                row.iter_mut().zip(terms).for_each(|(sum, term)| *sum += slope * term);
            }
        }
        let steps = solved(equations).map(|step| step.clamp(-0.5, 0.5).exp());
        Self { g: g * steps[0], k: k * steps[1], numerator: [n0, n1 * steps[2], n2 * steps[3]] }
    }

    fn inverse(self) -> Self {
        let Self { g, k, numerator: [n0, n1, n2] } = self;
        let ratio = (n0 / n2).sqrt();
        Self { g: g * ratio, k: n1 * ratio / n0, numerator: [1.0 / n0, k * ratio / n0, 1.0 / n2] }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bands::BANDS;
    use crate::controls::Kind;
    use crate::{CONTROLS, Params};

    #[test]
    fn every_setting_at_every_rate_gives_a_stable_filter() {
        let (mut rng, mut params) = (fastrand::Rng::with_seed(1), Params::default());
        for _ in 0..3000 {
            for control in CONTROLS.iter().filter(|own| own.part == 0) {
                let position = (1.2 * rng.f32() - 0.1).clamp(0.0, 1.0);
                match control.kind {
                    Kind::Knob(knob) => control.set(&mut params, knob.value_at(position)),
                    _ => control.set(&mut params, rng.usize(..3) as f32),
                }
            }
            let rate = rng.choice([8e3, 22_050.0, 44_100.0, 48e3, 96e3, 384e3]).unwrap();
            for section in BANDS.iter().flat_map(|keys| keys.read(&params, 0).sections()) {
                let values = design(section, rate);
                assert!(
                    values.iter().all(|own| own.is_finite()) && values[1] > 0.0,
                    "{section:?} {rate}"
                );
            }
        }
    }
}
