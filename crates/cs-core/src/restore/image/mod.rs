//! A blurred image with nothing given but its PSF: the adaptive prior, unless that shows only points on a flat sky.

mod constants;
mod points;

use super::adaptive::{ROUNDS, adaptive_prior};
use super::estimate::{EarlyExit, Estimate};
use super::frame::{Frame, FrameSolver, Turn};
use super::reason::Reason;
use super::steps::debias::nothing_to_debias;
use super::steps::solve::{recipe_as_asked, solve_recipe};
use crate::Status;

pub(super) fn restore(frame: &Frame<'_>, solver: &mut FrameSolver<'_>) -> Result<Estimate, EarlyExit> {
    // 1. The noise, and the recipe of the adaptive prior.
    let prior = adaptive_prior(frame);
    let (recipe, noise) = recipe_as_asked(frame, solver, &prior, frame.options.reweight.unwrap_or(ROUNDS))?;

    // 2. Its solution.
    let Estimate { mut fit, findings } =
        solve_recipe(frame, solver, &prior, recipe, Turn::Interim).map_err(|exit| exit.after(noise.clone()))?;

    // 3. The `pixel` prior in its place, if the sources are points.
    noise.before(match points::as_points(frame, solver, &fit, recipe.noise.or(frame.options.noise)) {
        Ok(None) => {
            Ok(Estimate { fit, findings: findings.because([Reason::Extended]).because(nothing_to_debias(frame)) })
        }
        Ok(Some(points)) => Ok(points),
        // A finished estimate is worth more than the glance that was cancelled.
        Err(EarlyExit::Stopped(unfinished)) if unfinished.fit.report.status == Status::Cancelled => {
            fit.report.status = Status::Cancelled;
            Ok(Estimate { fit, findings })
        }
        Err(exit) => Err(exit),
    })
}
