//! The self-similarity matrix and its normalised Laplacian.

use std::ops::Range;

use nalgebra::DMatrix;

use super::features::FEATURES;

pub type Weights = [f64; FEATURES];

/// W = exp(-Σ weight × distance).
pub fn similarity(distances: &[DMatrix<f64>; FEATURES], weights: &Weights) -> DMatrix<f64> {
    let count = distances[0].nrows();
    let exponent =
        |i, j| distances.iter().zip(weights).map(|(d, weight)| weight * d[(i, j)]).sum::<f64>();
    DMatrix::from_fn(count, count, |i, j| (-exponent(i, j)).exp())
}

/// The mean similarity between two runs, divided by the geometric mean of their self-similarities.
pub fn likeness(similarity: &DMatrix<f64>, a: &Range<usize>, b: &Range<usize>) -> f64 {
    let mean =
        |a: &Range<usize>, b: &Range<usize>| similarity.view_range(a.clone(), b.clone()).mean();
    mean(a, b) / (mean(a, a) * mean(b, b)).sqrt()
}

/// L = I - D^(-1/2) W D^(-1/2), where D holds the sums of W's rows.
pub fn laplacian(similarity: &DMatrix<f64>) -> DMatrix<f64> {
    let roots = similarity.column_sum().map(f64::sqrt);
    similarity.map_with_location(|i, j, w| f64::from(i == j) - w / (roots[i] * roots[j]))
}

/// Spectral embedding: the Laplacian's first `count` eigenvectors, scaled by √(1 - eigenvalue) to
/// favour clean cuts. Units of one kind of section land together, on the unit sphere.
pub fn embed(similarity: &DMatrix<f64>, count: usize) -> DMatrix<f64> {
    let eigen = laplacian(similarity).symmetric_eigen();
    let mut order: Vec<usize> = (0..similarity.nrows()).collect();
    order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
    let mut points = DMatrix::from_fn(order.len(), count.min(order.len()), |unit, rank| {
        let cleanness = (1.0 - eigen.eigenvalues[order[rank]]).max(0.0);
        eigen.eigenvectors[(unit, order[rank])] * cleanness.sqrt()
    });
    points.row_iter_mut().for_each(|mut point| point /= point.norm().max(1e-12));
    points
}
