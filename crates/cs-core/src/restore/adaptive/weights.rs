//! The prior, its α, and the weights that an estimate calls for.

use super::constants::{AVERAGING, FLOOR, SLACKEST, SLOPE};
use crate::restore::frame::Frame;
use crate::restore::numeric::filters::{smooth, stencil};
use crate::support::memory::{collect, filled};
use crate::{Prior, Result, Shape};

/// The prior that automatic mode reweights. The Laplacian suits nearly every sky.
pub(crate) fn adaptive_prior(frame: &Frame<'_>) -> Prior {
    Prior::smooth().order(2).nonnegative(frame.options.is_nonnegative())
}

/// The α that makes the prior's variance on empty sky [`FLOOR`] times that of the noise.
pub(crate) fn natural_alpha(frame: &Frame<'_>) -> Result<f64> {
    Ok(frame.typical_weight() * frame.layout.white_gain()?.powi(2) / FLOOR)
}

/// The weights for an estimate whose noise would have the variance `unit²·variance`, and the least of them.
pub(super) fn weights(
    grid: &Shape,
    x: &[f64],
    order: usize,
    unit: f64,
    variance: Option<&[f32]>,
) -> Result<(Vec<f64>, f64)> {
    let centre = x[0];
    let mut values = collect(x.iter().map(|v| ((v - centre) / unit).clamp(-1e12, 1e12) as f32))?;
    let mut energy = filled(x.len(), 0.0f32)?;
    let axes = 0..grid.axes().len();
    if order == 2 {
        axes.for_each(|axis| stencil(grid, axis, [1.0, -2.0, 1.0], &values, 1.0, &mut energy));
        energy.iter_mut().for_each(|e| *e *= *e);
    } else {
        let mut difference = filled(x.len(), 0.0f32)?;
        for axis in axes {
            stencil(grid, axis, [0.0, -1.0, 1.0], &values, 0.0, &mut difference);
            energy.iter_mut().zip(&difference).for_each(|(e, d)| *e += d * d);
        }
    }
    smooth(grid, AVERAGING.0, AVERAGING.1, &mut energy, &mut values);
    energy.iter_mut().zip(variance.unwrap_or_default()).for_each(|(e, variance)| *e /= variance);
    // The power 7/8 holds back the brightest sources, whose energy is partly amplified noise.
    energy.iter_mut().for_each(|e| *e = (1.0 + SLOPE * *e / (*e + 1e-20).sqrt().sqrt().sqrt()).recip().max(SLACKEST));
    let least = energy.iter().fold(1.0, |least, &w| if w < least { w } else { least });
    Ok((collect(energy.iter().map(|&w| w.into()))?, least.into()))
}
