//! The colours of the spectrogram, which the rest of the window shares.

use egui::Color32;

pub const PLOT: Color32 = Color32::from_rgb(11, 13, 17);

/// Harmonic, percussive and residual: the sky blue, orange and reddish purple of Okabe and Ito's
/// colour-blind safe palette.
pub const PARTS: [Color32; 3] = [
    Color32::from_rgb(86, 180, 233),
    Color32::from_rgb(230, 159, 0),
    Color32::from_rgb(204, 121, 167),
];
