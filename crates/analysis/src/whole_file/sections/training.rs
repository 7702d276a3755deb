//! Learns the weight of each feature, by gradient descent on the squared distance between a song's
//! Laplacian and that of its known sections.

use nalgebra::DMatrix;

use super::features::{FEATURES, Units};
use super::graph::{Weights, laplacian, similarity};
use crate::Analyser;

/// A song's feature distances, and the Laplacian that they should give.
pub struct Example {
    distances: [DMatrix<f64>; FEATURES],
    target: DMatrix<f64>,
}

impl Example {
    /// `analyser` was asked for sections and was given a song. `label` names the section at a time.
    pub fn new(analyser: Analyser, label: impl Fn(f64) -> u8) -> Self {
        let (report, timbre) = analyser.finish_streams();
        let Units { edges_s, distances, .. } = Units::new(&timbre.unwrap_or_default(), &report);
        let labels: Vec<u8> =
            edges_s.windows(2).map(|pair| label(0.5 * (pair[0] + pair[1]))).collect();
        let same =
            DMatrix::from_fn(labels.len(), labels.len(), |i, j| f64::from(labels[i] == labels[j]));
        Self { distances, target: laplacian(&same) }
    }

    /// ‖L - target‖², and its gradient with respect to the weights.
    fn loss(&self, weights: &Weights) -> (f64, Weights) {
        let w = similarity(&self.distances, weights);
        let (degrees, l) = (w.column_sum(), laplacian(&w));
        let error = &l - &self.target;
        // With A = I - L, dA[i,j] = A[i,j] (dW[i,j]/W[i,j] - dD[i]/2D[i] - dD[j]/2D[j]).
        let pull = l.map_with_location(|i, j, l| f64::from(i == j) - l).component_mul(&error);
        let pull_sums = pull.column_sum();
        let slope = |distances: &DMatrix<f64>| {
            let degree_change = w.component_mul(distances).column_sum().component_div(&degrees);
            2.0 * (pull.dot(distances) - pull_sums.dot(&degree_change))
        };
        (error.norm_squared(), self.distances.each_ref().map(slope))
    }
}

/// Starts from equal weights. Returns the learned ones, and the mean loss before and after.
pub fn fit(examples: &[Example], steps: usize) -> ([f64; FEATURES], [f64; 2]) {
    let count = examples.len() as f64;
    let mean_loss =
        |weights: &Weights| examples.iter().map(|e| e.loss(weights).0).sum::<f64>() / count;
    let mut weights = [1.0; FEATURES];
    let before = mean_loss(&weights);
    for _ in 0..steps {
        let slopes: Vec<Weights> =
            examples.iter().map(|example| example.loss(&weights).1).collect();
        for (feature, weight) in weights.iter_mut().enumerate() {
            *weight =
                (*weight - slopes.iter().map(|slope| slope[feature]).sum::<f64>() / count).max(0.0);
        }
    }
    (weights, [before, mean_loss(&weights)])
}

#[cfg(test)]
mod tests {
    use trisect_signals::Song;

    use super::*;
    use crate::{Options, Task};

    #[test]
    fn the_gradient_matches_finite_differences_and_descends() {
        let song = Song { seed: 3, form: "ABA", bars: 2, ..Song::default() };
        let mut analyser = Analyser::new(16_000.0, &Options::file(&[Task::Sections])).unwrap();
        analyser.push(&song.render(16_000.0));
        let example =
            Example::new(analyser, |time| (time / f64::from(2.0 * song.bar_s())) as u8 % 2);
        let weights = [0.5, 1.2, 0.8, 0.3, 1.0];
        for (feature, slope) in example.loss(&weights).1.into_iter().enumerate() {
            let [above, below] = [1e-5, -1e-5].map(|step| {
                let mut moved = weights;
                moved[feature] += step;
                example.loss(&moved).0
            });
            assert!(((above - below) / 2e-5 / slope - 1.0).abs() < 1e-5, "feature {feature}");
        }
        let [before, after] = fit(&[example], 20).1;
        assert!(after < before);
    }
}
