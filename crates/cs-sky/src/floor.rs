//! The level below which no light may fall: just under the sky, and lower wherever the data are.

use std::f32::consts::PI;

use crate::detector::Patch;
use crate::numeric::image::{Image, greater};

/// The floor lies this many noise deviations under the sky, so that the sky is not biased upwards by it.
pub const CLEARANCE: f32 = 1.0;

/// A dark feature may deepen by this factor as it is sharpened.
const DEEPENING: f32 = 3.0;

/// How far the data fall below the sky around each pixel, beyond what noise explains. `None` if they nowhere do.
pub fn shadows(patch: &Patch, fwhm: f32) -> Option<Image> {
    let sigma = (0.35 * fwhm).max(1.0);
    // At an edge the smoothing repeats pixels, and the noise is up to twice as strong.
    let chance = 7.0 / (sigma * (4.0 * PI).sqrt());
    let depth =
        patch.values.blurred(sigma).zip(&patch.sky_variance, |v, variance| greater(-v - chance * variance.sqrt(), 0.0));
    depth.values.iter().any(|&depth| depth > 0.0).then(|| depth.dilated((2.0 * fwhm) as usize).blurred(0.7 * fwhm))
}

pub fn floor(patch: &Patch, fwhm: f32) -> Image {
    match shadows(patch, fwhm) {
        Some(depth) => depth.map(|depth| -CLEARANCE - DEEPENING * depth),
        None => patch.values.map(|_| -CLEARANCE),
    }
}
