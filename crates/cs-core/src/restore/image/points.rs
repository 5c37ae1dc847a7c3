//! Images that hold nothing but point sources, for which the `pixel` prior is sharper than any other.

use super::constants::{
    ABSORPTION, CLIP, DETECTION, EACH_RESIDUAL, FINAL_RESIDUAL, GLANCE, GLANCE_RESIDUAL, LOCAL_MEAN, LOCAL_VARIANCE,
    RESOLVED, ROUGH_RESIDUAL, SKY_ERROR, STILL_POINTS,
};
use crate::restore::estimate::{EarlyExit, Estimate, Findings, Fit};
use crate::restore::frame::{Frame, FrameSolver, Subset, Turn};
use crate::restore::numeric::compactness::{POINTS, compactness};
use crate::restore::numeric::filters::smooth;
use crate::restore::numeric::statistics::{range, sky_and_ripple};
use crate::restore::reason::Reason;
use crate::restore::recipe::{Background, Recipe};
use crate::restore::steps::background::levelled;
use crate::restore::steps::debias::refit;
use crate::restore::steps::solve::solve_recipe;
use crate::support::memory::{collect, filled};
use crate::support::real::rms;
use crate::{Prior, Result};

/// The `pixel` solution of an image, if it is a few points that leave only noise. `extended` is the smooth solution.
///
/// The full solve can take thousands of iterations, so each test before it is cheaper than the next.
pub(super) fn as_points(
    frame: &Frame<'_>,
    solver: &mut FrameSolver<'_>,
    extended: &Fit,
    noise: Option<f64>,
) -> Result<Option<Estimate>, EarlyExit> {
    // 1. The smooth solution is compact sources on a flat sky, and there are iterations for both looks.
    let noise = noise.unwrap_or(0.0).max(frame.quietest());
    let affordable = solver.allowance(Subset::Training) >= GLANCE + 2 * GLANCE + GLANCE;
    let Some(sky) = flat_sky(frame, extended, noise)?.filter(|_| affordable) else { return Ok(None) };
    let (pixel, recipe) = detection(frame, sky, noise)?;
    let look = |iterations| frame.settings(pixel.clone(), recipe.alpha).tolerance(0.0).max_iterations(iterations);

    // 2. A glance at the sparse solution shows points.
    solver.load(levelled(frame, &pixel, recipe.background)?.0, Subset::All)?;
    let glance = solver.solve(look(GLANCE), recipe)?;
    if !is_compact(frame, &glance, POINTS)? || !leaves_noise(frame, solver, noise, GLANCE_RESIDUAL)? {
        return Ok(None);
    }
    drop(glance);

    // 3. A rough refit of them explains the data.
    let closer = solver.solve(look(2 * GLANCE).resume(true), recipe)?;
    if let Some(rough) = refit(frame, solver, &pixel, &closer)? {
        solver.solve(rough.tolerance(0.0).max_iterations(GLANCE), recipe)?;
        if !leaves_noise(frame, solver, noise, ROUGH_RESIDUAL)? {
            return Ok(None);
        }
    }
    drop(closer);

    // 4. So does the full solve.
    let fit = solve_recipe(frame, solver, &pixel, recipe, Turn::Interim)?.fit;
    let holds = is_compact(frame, &fit, STILL_POINTS)? && leaves_noise(frame, solver, noise, FINAL_RESIDUAL)?;
    let findings = Findings::from(Reason::Points).because([Reason::DetectionAlpha(recipe.alpha)]);
    Ok(holds.then_some(Estimate { fit, findings }))
}

/// The level of the sky, if it is flat and the sources on it are not clearly resolved.
fn flat_sky(frame: &Frame<'_>, extended: &Fit, noise: f64) -> Result<Option<f64>> {
    let (layout, scatter) = (frame.layout, noise / frame.typical_weight().sqrt());
    let x = layout.crop(collect(extended.x.iter().copied())?);
    let (sky, ripple) = sky_and_ripple(&x);
    let resolved = || compactness(&layout.frame, &x, sky, CLIP * scatter, layout.blur_radius()) < RESOLVED;
    Ok((!(ripple > scatter || resolved())).then_some(extended.level + sky))
}

/// The problem that keeps the points which stand clear of the noise on this sky.
fn detection(frame: &Frame<'_>, sky: f64, noise: f64) -> Result<(Prior, Recipe)> {
    let (options, scatter) = (frame.options, noise / frame.typical_weight().sqrt());
    let significant = sky.abs() > scatter * (SKY_ERROR + DETECTION / (frame.count() as f64).sqrt());
    let background = match options.background {
        Some(Background::Auto) | None if significant && (sky > 0.0 || !options.is_nonnegative()) => {
            Background::Value(sky)
        }
        Some(Background::Auto) | None => Background::None,
        Some(given) => given,
    };
    // Where nothing dips below the sky, a sign constraint keeps the refit from cancelling neighbours against each other.
    let emission = options.nonnegative.is_none() && range(&frame.y).0 > sky - ABSORPTION * scatter;
    let pixel = Prior::pixel().nonnegative(options.is_nonnegative() || emission);
    let plain = Recipe::plain(&pixel, DETECTION * noise * frame.column_length()?);
    Ok((pixel, Recipe { background, debias: options.debias != Some(false), ..plain }))
}

fn is_compact(frame: &Frame<'_>, sparse: &Fit, least: f64) -> Result<bool> {
    let x = frame.layout.crop(collect(sparse.x.iter().copied())?);
    Ok(compactness(&frame.layout.frame, &x, 0.0, 0.0, frame.layout.blur_radius()) >= least)
}

/// Whether the last residual is like the noise, with local means no more than `allowed` times what noise would give.
///
/// Faint extended light hides in each sample's noise, but not in the mean of its neighbours.
fn leaves_noise(frame: &Frame<'_>, solver: &mut FrameSolver<'_>, noise: f64, allowed: f64) -> Result<bool> {
    let (shape, residual) = (frame.layout.frame, solver.whitened_residual()?);
    // Clipping forgives the photon noise of a few bright stars.
    let mut local =
        collect(residual.iter().map(|r| if r.is_nan() { 0.0 } else { (r / noise).clamp(-CLIP, CLIP) as f32 }))?;
    let size = |values: &[f32]| rms(values.iter().map(|&v| v.into()));
    let each = size(&local);
    smooth(&shape, LOCAL_MEAN.0, LOCAL_MEAN.1, &mut local, &mut filled(residual.len(), 0.0)?);
    let expected = LOCAL_VARIANCE.powi(shape.axes().len() as i32).sqrt();
    Ok(each < EACH_RESIDUAL.0 + EACH_RESIDUAL.1 * allowed && size(&local) < allowed * expected)
}
