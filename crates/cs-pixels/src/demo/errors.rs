//! The errors that the paper reports.

/// How far the recovered image is from the original.
pub struct Errors {
    pub absolute: Vec<f64>,
    pub mse: f64,
    /// The squared error over the original's energy.
    pub normalised_mse: f64,
    pub mean: f64,
    /// The mean absolute error over the original's mean intensity.
    pub relative_mean: f64,
}

impl Errors {
    pub fn between(original: &[f64], recovered: &[f64]) -> Self {
        let absolute: Vec<f64> = original.iter().zip(recovered).map(|(a, b)| (a - b).abs()).collect();
        let moments =
            |values: &[f64]| [1, 2].map(|k| values.iter().map(|v| v.powi(k)).sum::<f64>() / values.len() as f64);
        let ([mean, mse], [intensity, energy]) = (moments(&absolute), moments(original));
        Self { absolute, mse, normalised_mse: mse / energy, mean, relative_mean: mean / intensity }
    }
}
