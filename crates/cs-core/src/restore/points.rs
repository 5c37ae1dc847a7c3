//! Images that hold nothing but point sources, for which the `pixel` prior is sharper than any other.

use super::cook::{cook, levelled, refit};
use super::field::{compactness, range, sky_and_ripple, smooth};
use super::frame::{Fit, Flow, Frame, Purpose};
use super::{Background, Recipe};
use crate::memory::{collect, filled};
use crate::real::rms;
use crate::{Prior, Result};

/// The [`compactness`] of a smooth solution below which its sources are clearly resolved.
const RESOLVED: f64 = 0.3;

/// The [`compactness`] of an unfinished sparse solution above which its sources may be points.
const MAYBE_POINTS: f64 = 0.75;

/// The [`compactness`] of a sparse solution above which they are.
pub(super) const POINTS: f64 = 0.9;

/// The significance at which a point source is kept.
const DETECTION: f64 = 4.0;

/// The iterations of the first look at the `pixel` solution.
const GLANCE: usize = 80;

/// The `pixel` solution of an image, if it is a few points that leave only noise. `extended` is the smooth solution.
pub(super) fn points(frame: &mut Frame<'_>, pixel: &Prior, extended: &Fit) -> Flow<Option<Fit>> {
    let noise = frame.noise.unwrap_or(0.0).max(frame.quietest());
    let scatter = noise / frame.typical_weight().sqrt();
    let (shape, radius) = (frame.layout().frame, frame.layout().blur_radius());
    let x = frame.layout().crop(collect(extended.x.iter().copied())?);
    let (sky, ripple) = sky_and_ripple(&x);
    if frame.allowance(Purpose::Trial) < 4 * GLANCE
        || ripple > scatter
        || compactness(&shape, &x, sky, 3.0 * scatter, radius) < RESOLVED
    {
        return Ok(None);
    }
    drop(x);
    let level = extended.level + sky;
    let significant = level.abs() > scatter * (0.02 + 4.0 / (frame.count() as f64).sqrt());
    let background = match frame.options.background {
        Some(Background::Auto) | None if significant && (level > 0.0 || !pixel.nonnegative) => Background::Value(level),
        Some(Background::Auto) | None => Background::None,
        Some(given) => given,
    };
    // Where nothing dips below the sky, a sign constraint keeps the refit from cancelling neighbours against each other.
    let emission = frame.options.nonnegative.is_none() && range(&frame.y).0 > level - 7.0 * scatter;
    let pixel = pixel.clone().nonnegative(pixel.nonnegative || emission);
    let alpha = DETECTION * noise * frame.column_length()?;
    frame.recipe = Recipe { background, debias: frame.options.debias != Some(false), ..Recipe::plain(&pixel, alpha) };

    let is_points = |frame: &mut Frame<'_>, fit: &Fit, least: f64| -> Result<bool> {
        let x = frame.layout().crop(collect(fit.x.iter().copied())?);
        Ok(compactness(&shape, &x, 0.0, 0.0, radius) >= least)
    };
    let level = levelled(frame, &pixel, background)?.0;
    frame.load(level, Purpose::Result)?;
    let glance = frame.solve(frame.settings(pixel.clone(), alpha).tolerance(0.0).max_iterations(GLANCE), false)?;
    if !is_points(frame, &glance, POINTS)? || !leaves_noise(frame, noise, 4.0)? {
        return Ok(None);
    }
    drop(glance);
    // The full solve can take thousands of iterations, so a rough refit must first show that it stands a chance.
    let closer = frame.settings(pixel.clone(), alpha).tolerance(0.0).max_iterations(2 * GLANCE).resume(true);
    let closer = frame.solve(closer, false)?;
    if let Some(rough) = refit(frame, &pixel, &closer)? {
        frame.solve(rough.tolerance(0.0).max_iterations(GLANCE), false)?;
        if !leaves_noise(frame, noise, 1.55)? {
            return Ok(None);
        }
    }
    drop(closer);
    let fit = cook(frame, &pixel, false, false)?;
    Ok((is_points(frame, &fit, MAYBE_POINTS)? && leaves_noise(frame, noise, 1.5)?).then_some(fit))
}

/// Whether the last residual is like the noise, with local means no more than `allowed` times what noise would give.
///
/// Faint extended light hides in each sample's noise, but not in the mean of its neighbours.
fn leaves_noise(frame: &mut Frame<'_>, noise: f64, allowed: f64) -> Result<bool> {
    let (shape, residual) = (frame.layout().frame, frame.whitened_residual()?);
    // Clipping forgives the photon noise of a few bright stars.
    let mut local =
        collect(residual.iter().map(|r| if r.is_nan() { 0.0 } else { (r / noise).clamp(-3.0, 3.0) as f32 }))?;
    let size = |values: &[f32]| rms(values.iter().map(|&v| v.into()));
    let each = size(&local);
    smooth(&shape, 0.25, 8, &mut local, &mut filled(residual.len(), 0.0)?);
    // That smoothing passes 14% of white noise's variance on each axis.
    let expected = 0.14f64.powi(shape.axes().len() as i32).sqrt();
    Ok(each < 0.9 + 0.2 * allowed && size(&local) < allowed * expected)
}
