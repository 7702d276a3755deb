//! Non-negative matrix factorisation (NMF) of a stream, V ≈ WH (Müller, Fundamentals of Music
//! Processing, section 8.3), by multiplicative updates under the Kullback-Leibler divergence.
//!
//! V is the bands' magnitudes. The templates W were learned from many kits, and each frame moves
//! them a little towards the kit that is playing.

use pulp::Simd;
use trisect_dsp::bands::BANDS;
use trisect_dsp::fast_math::larger;
use trisect_dsp::loudness::Row;
use trisect_dsp::numbers::dot_on;

/// The first template of kick, snare and cymbals, and the end of the last.
const FIRSTS: [usize; 4] = [0, 4, 10, 16];
pub(crate) const TEMPLATES: usize = FIRSTS[3];
/// Updates of H in each frame. They start from the last frame's, so few are needed.
const ITERATIONS: usize = 6;
/// A template that is silent may come back from this share of the frame.
const SEED: f32 = 0.005;
/// The time constant of what the templates have learned of the kit.
const MEMORY_S: f32 = 8.0;
/// The weight of the learned templates, in seconds of a component at the running level.
const PRIOR_S: f32 = 0.5;
/// Keeps zeros out of divisors, and denormals out of sums. V is about one at the running level.
const FLOOR: f32 = 1e-9;

pub(crate) type Templates = [Row; TEMPLATES];

pub(crate) struct Nmf {
    /// Each template sums to one.
    priors: Templates,
    templates: Templates,
    /// The running numerator of the update of W: each band's recent magnitude, by template.
    claims: Templates,
    pub activations: [f32; TEMPLATES],
    hop_s: f32,
}

impl Nmf {
    pub fn new(priors: &Templates, hop_s: f32) -> Self {
        let priors = priors.map(|row| {
            let sum: f32 = row.iter().sum();
            row.map(|value| value / sum)
        });
        let claims = [[0.0; BANDS]; TEMPLATES];
        Self { priors, templates: priors, claims, activations: [0.0; TEMPLATES], hop_s }
    }

    pub fn reset(&mut self) {
        (self.templates, self.claims) = (self.priors, [[0.0; BANDS]; TEMPLATES]);
        self.activations = [0.0; TEMPLATES];
    }

    /// Explains a frame, learns from it, and returns each drum's magnitude in each band.
    #[inline(always)]
    pub fn push<S: Simd>(&mut self, simd: S, magnitudes: &Row) -> [Row; 3] {
        let seed = SEED * dot_on(simd, magnitudes, &[1.0; BANDS]) + FLOOR;
        self.activations.iter_mut().for_each(|activation| *activation += seed);
        self.update_activations(simd, magnitudes);
        let mut drums = [[0.0; BANDS]; 3];
        for (drum, span) in drums.iter_mut().zip(FIRSTS.windows(2)) {
            *drum = weighted_sum(&self.templates[span[0]..span[1]], &self.activations[span[0]..]);
        }
        self.update_templates(simd, magnitudes);
        drums
    }

    /// V / WH.
    #[inline(always)]
    fn ratios(&self, magnitudes: &Row) -> Row {
        let mut ratios = weighted_sum(&self.templates, &self.activations);
        ratios.iter_mut().zip(magnitudes).for_each(|(ratio, v)| *ratio = v / *ratio);
        ratios
    }

    /// All the iterations of H ← H Wᵀ(V / WH) / Wᵀ1, where the divisor is one.
    #[inline(always)]
    fn update_activations<S: Simd>(&mut self, simd: S, magnitudes: &Row) {
        for _ in 0..ITERATIONS {
            let ratios = self.ratios(magnitudes);
            for (activation, template) in self.activations.iter_mut().zip(&self.templates) {
                *activation = larger(*activation * dot_on(simd, template, &ratios), FLOOR);
            }
        }
    }

    /// W ← W (V / WH)Hᵀ / 1Hᵀ, with the sums over time kept running and the prior added to them.
    #[inline(always)]
    fn update_templates<S: Simd>(&mut self, simd: S, magnitudes: &Row) {
        let (ratios, keep) = (self.ratios(magnitudes), 1.0 - self.hop_s / MEMORY_S);
        for index in 0..TEMPLATES {
            let (template, claims) = (&mut self.templates[index], &mut self.claims[index]);
            let weight = self.hop_s * self.activations[index];
            for band in 0..BANDS {
                claims[band] = keep * claims[band] + weight * template[band] * ratios[band] + FLOOR;
                template[band] = claims[band] + PRIOR_S * self.priors[index][band];
            }
            let unit = 1.0 / dot_on(simd, template, &[1.0; BANDS]);
            template.iter_mut().for_each(|value| *value *= unit);
        }
    }
}

/// [`FLOOR`] plus the `rows`, each times its weight.
#[inline(always)]
fn weighted_sum(rows: &[Row], weights: &[f32]) -> Row {
    let mut sums = [FLOOR; BANDS];
    for (row, weight) in rows.iter().zip(weights) {
        sums.iter_mut().zip(row).for_each(|(sum, value)| *sum += weight * value);
    }
    sums
}

#[cfg(test)]
mod tests {
    use pulp::Scalar;

    use super::*;

    fn nmf() -> Nmf {
        let bump = |centre: usize| {
            std::array::from_fn(|band| 0.001 + (-(band.abs_diff(3 * centre) as f32)).exp())
        };
        Nmf::new(&std::array::from_fn(bump), 0.01)
    }

    #[test]
    fn the_updates_leave_an_exact_factorisation_as_it_is() {
        let mut nmf = nmf();
        let activations = std::array::from_fn(|index| 0.1 + (index % 5) as f32);
        nmf.activations = activations;
        let (exact, templates) = (weighted_sum(&nmf.templates, &activations), nmf.templates);
        nmf.update_activations(Scalar, &exact);
        nmf.update_templates(Scalar, &exact);
        let before = activations.iter().chain(templates.as_flattened());
        let after = nmf.activations.iter().chain(nmf.templates.as_flattened());
        assert!(before.zip(after).all(|(before, after)| (after / before - 1.0).abs() < 1e-4));
    }

    #[test]
    fn the_templates_come_to_fit_the_kit_that_plays() {
        let mut nmf = nmf();
        let kick: Row = std::array::from_fn(|band| f32::from(band == 4 || band == 7));
        let mut miss = || {
            let drums = nmf.push(Scalar, &kick);
            drums[0].iter().zip(kick).map(|(found, true_)| (found - true_).abs()).sum::<f32>()
        };
        let first = miss();
        let last = (0..500).map(|_| miss()).last().unwrap();
        assert!(first > 1.0 && last < 0.3 * first, "{first} {last}");
    }
}
