//! Least squares on the pixels that the `pixel` prior kept, which gives back the flux that it shrank.

use std::sync::Arc;

use super::background::empty_value;
use super::constants::{DUST, PROHIBITIVE};
use crate::restore::estimate::{EarlyExit, Fit};
use crate::restore::frame::{Frame, FrameSolver, Turn};
use crate::restore::reason::Reason;
use crate::support::memory::collect;
use crate::{Prior, Result, Settings, Status};

/// Refits the support of `shrunk` to the loaded samples, and reports the objective of its recipe there.
pub(crate) fn debias(
    frame: &Frame<'_>,
    solver: &mut FrameSolver<'_>,
    prior: &Prior,
    shrunk: Fit,
    turn: Turn,
) -> Result<Fit, EarlyExit> {
    let Some(settings) = refit(frame, solver, prior, &shrunk)? else { return Ok(shrunk) };
    let recipe = shrunk.recipe;
    drop(shrunk);
    let price = |fit: &mut Fit| {
        let empty = empty_value(prior, &fit.x);
        let weight = |i: usize| prior.weights.as_ref().map_or(1.0, |weights| weights[i]);
        let norm: f64 = fit.x.iter().enumerate().map(|(i, v)| weight(i) * (v - empty).abs()).sum();
        fit.report.objective += recipe.alpha * norm;
        // The solver's measure is relative to the residual, so it stalls once a close fit is right to the last digits.
        if fit.report.status == Status::Stalled {
            fit.report.status = Status::Converged;
        }
    };
    // A refit has a start of its own, which takes precedence over resuming.
    let mut refitted = solver.solve_in(turn, settings, recipe);
    match &mut refitted {
        Ok(fit) => price(fit),
        Err(EarlyExit::Stopped(estimate)) => price(&mut estimate.fit),
        Err(EarlyExit::Failed(_)) => {}
    }
    refitted
}

/// The refit, as a `pixel` problem that is free on the support of `shrunk` and prohibitive elsewhere.
/// `None` if the support is empty.
pub(crate) fn refit(
    frame: &Frame<'_>,
    solver: &mut FrameSolver<'_>,
    prior: &Prior,
    shrunk: &Fit,
) -> Result<Option<Settings>> {
    let empty = empty_value(prior, &shrunk.x);
    // Rounding leaves dust on pixels that belong at zero, and a refit would inflate it.
    let dust = DUST * shrunk.recipe.alpha / frame.column_length()?.powi(2);
    let outside = Arc::new(collect(shrunk.x.iter().map(|&v| f64::from((v - empty).abs() <= dust)))?);
    if !outside.contains(&0.0) {
        return Ok(None);
    }
    let alpha = PROHIBITIVE * solver.alpha_max(&Prior::pixel())?;
    let settings = frame.settings(Prior { weights: Some(outside), ..prior.clone() }, alpha);
    Ok(Some(settings.start(collect(shrunk.x.iter().copied())?)))
}

/// What a caller who asked for a refit is told, where the chosen prior shrinks nothing.
pub(crate) fn nothing_to_debias(frame: &Frame<'_>) -> Option<Reason> {
    (frame.options.debias == Some(true)).then_some(Reason::NothingToDebias)
}
