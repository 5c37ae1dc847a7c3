//! The constant level under a signal.

use super::constants::{SIGNIFICANT, UNCONVERGED};
use crate::restore::estimate::Fit;
use crate::restore::frame::Frame;
use crate::restore::numeric::statistics::mode;
use crate::restore::recipe::Background;
use crate::{Prior, PriorKind, Result};

/// The constant that is taken out before solving, and the prior for what is left.
pub(crate) fn levelled(frame: &Frame<'_>, prior: &Prior, background: Background) -> Result<(f64, Prior)> {
    let pixel = prior.kind == PriorKind::Pixel;
    let level = match background {
        _ if !pixel && !prior.nonnegative => frame.mean_level()?,
        Background::Auto if pixel => frame.mean_level()?,
        Background::Value(level) => level,
        _ => 0.0,
    };
    Ok((level, if pixel { prior.clone().free_level(background == Background::Auto) } else { prior.clone() }))
}

/// The caller's background, or a free one if that `can_be_fitted` and the samples' mean is more than chance.
pub(crate) fn background_to_search(frame: &Frame<'_>, can_be_fitted: bool) -> Background {
    let (mean, spread) = frame.moments();
    let free = can_be_fitted && mean.abs() * (frame.count() as f64).sqrt() > SIGNIFICANT * spread;
    frame.options.background.unwrap_or(if free { Background::Auto } else { Background::None })
}

/// What a `pixel` solution is wherever it has no source.
pub(crate) fn empty_value(prior: &Prior, x: &[f64]) -> f64 {
    if prior.free_level { mode(x) } else { 0.0 }
}

/// The level that a free-level trial found, unless its `error` on held-out samples cannot tell that from zero.
pub(crate) fn significant_level(frame: &Frame<'_>, prior: &Prior, trial: &Fit, error: f64) -> Result<Background> {
    let level = trial.level + empty_value(prior, &trial.x);
    let (constant, white) = (frame.layout.level_gain()?, frame.layout.white_gain()?);
    let scatter = error / frame.typical_weight().sqrt();
    let doubt = scatter * (SIGNIFICANT / (constant.abs() * (frame.count() as f64).sqrt()) + UNCONVERGED / white);
    let real = level.abs() > doubt && (level > 0.0 || !prior.nonnegative);
    Ok(if real { Background::Value(level) } else { Background::None })
}
