//! From a recipe to its result, with no search.

use std::sync::Arc;

use super::field::mode;
use super::frame::{Fit, Flow, Frame, Halt, Purpose};
use super::reweight::Reweighting;
use super::{Background, Recipe};
use crate::memory::collect;
use crate::{Prior, PriorKind, Result, Settings, Status};

/// A value below this share of what the prior shrinks it by does not belong to the support.
const DUST: f64 = 1e-3;

impl Recipe {
    /// The prior alone.
    pub(super) fn plain(prior: &Prior, alpha: f64) -> Self {
        Self {
            prior: prior.kind,
            order: prior.order,
            alpha,
            reweight: 0,
            noise: None,
            background: if prior.free_level { Background::Auto } else { Background::None },
            nonnegative: prior.nonnegative,
            debias: false,
        }
    }
}

/// The constant that is taken out before solving, and the prior for what is left.
pub(super) fn levelled(frame: &mut Frame<'_>, prior: &Prior, background: Background) -> Result<(f64, Prior)> {
    let pixel = prior.kind == PriorKind::Pixel;
    let level = match background {
        _ if !pixel && !prior.nonnegative => frame.mean_level()?,
        Background::Auto if pixel => frame.mean_level()?,
        Background::Value(level) => level,
        _ => 0.0,
    };
    Ok((level, if pixel { prior.clone().free_level(background == Background::Auto) } else { prior.clone() }))
}

/// Solves the frame's recipe for all its samples. `prior` has the options that a recipe does not hold.
///
/// With `resume` it goes on from the last solve, and with `last` nothing more will be asked of the device.
pub(super) fn cook(frame: &mut Frame<'_>, prior: &Prior, resume: bool, last: bool) -> Flow<Fit> {
    let recipe = frame.recipe;
    let (level, prior) = levelled(frame, prior, recipe.background)?;
    if recipe.reweight > 0 {
        let mut rounds = Reweighting::begin(frame, &prior, recipe.alpha, level, Purpose::Result)?;
        rounds.run(frame, recipe.reweight, recipe.noise.unwrap_or(0.0))?;
        return rounds.conclude(frame);
    }
    frame.load(level, Purpose::Result)?;
    let mut settings = frame.settings(prior.clone(), recipe.alpha).resume(resume);
    if !resume {
        settings.start = frame.start(&prior, level, Purpose::Result)?;
    }
    if !recipe.debias {
        return frame.solve(settings, last);
    }
    let allowance = frame.allowance(Purpose::Result);
    let shrunk = frame.solve(settings.max_iterations(allowance - allowance / 4), false)?;
    let cut_short = shrunk.report.status == Status::MaxIterations;
    let mut fit = debias(frame, &prior, shrunk, last)?;
    // Only the support of the first solve is used, so it does not matter if rounding held that solve up.
    if cut_short {
        fit.report.status = Status::MaxIterations;
    }
    Ok(fit)
}

/// Refits the support of `shrunk` to the loaded samples, and reports the objective of the frame's recipe there.
pub(super) fn debias(frame: &mut Frame<'_>, prior: &Prior, shrunk: Fit, last: bool) -> Flow<Fit> {
    let Some(settings) = refit(frame, prior, &shrunk)? else { return Ok(shrunk) };
    drop(shrunk);
    let priced = |mut fit: Fit| {
        let empty = empty_value(prior, &fit.x);
        let weight = |i: usize| prior.weights.as_ref().map_or(1.0, |weights| weights[i]);
        let norm: f64 = fit.x.iter().enumerate().map(|(i, v)| weight(i) * (v - empty).abs()).sum();
        fit.report.objective += fit.recipe.alpha * norm;
        // The solver's measure is relative to the residual, so it stalls once a close fit is right to the last digits.
        if fit.report.status == Status::Stalled {
            fit.report.status = Status::Converged;
        }
        fit
    };
    match frame.solve(settings, last) {
        Ok(fit) => Ok(priced(fit)),
        Err(Halt::Stopped(fit)) => Err(Halt::Stopped(Box::new(priced(*fit)))),
        failed => failed,
    }
}

/// What a `pixel` solution is wherever it has no source.
pub(super) fn empty_value(prior: &Prior, x: &[f64]) -> f64 {
    if prior.free_level { mode(x) } else { 0.0 }
}

/// Least squares on the support of `shrunk`, as a `pixel` problem that is free there and prohibitive elsewhere.
/// `None` if the support is empty.
pub(super) fn refit(frame: &mut Frame<'_>, prior: &Prior, shrunk: &Fit) -> Result<Option<Settings>> {
    let empty = empty_value(prior, &shrunk.x);
    // Rounding leaves dust on pixels that belong at zero, and a refit would inflate it.
    let dust = DUST * shrunk.recipe.alpha / frame.column_length()?.powi(2);
    let outside = Arc::new(collect(shrunk.x.iter().map(|&v| f64::from((v - empty).abs() <= dust)))?);
    if !outside.contains(&0.0) {
        return Ok(None);
    }
    let alpha = 10.0 * frame.alpha_max(&Prior::pixel())?;
    let settings = frame.settings(Prior { weights: Some(outside), ..prior.clone() }, alpha);
    Ok(Some(settings.start(collect(shrunk.x.iter().copied())?)))
}
