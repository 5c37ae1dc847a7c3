//! From a recipe to its result, with no search.

use super::background::levelled;
use super::constants::REFIT_SHARE;
use super::debias::debias;
use super::noise::find_noise;
use crate::restore::adaptive::{Reweighting, natural_alpha};
use crate::restore::estimate::{EarlyExit, Estimate, Findings};
use crate::restore::frame::{Frame, FrameSolver, Subset, Turn};
use crate::restore::recipe::Recipe;
use crate::{Prior, PriorKind, Status};

/// The recipe for a prior with only what the caller asked for, and so many rounds of reweighting.
///
/// Reweighting has an α of its own, and needs the noise, which is found here.
pub(crate) fn recipe_as_asked(
    frame: &Frame<'_>,
    solver: &mut FrameSolver<'_>,
    prior: &Prior,
    reweight: usize,
) -> Result<(Recipe, Findings), EarlyExit> {
    let options = frame.options;
    let plain = Recipe::plain(prior, options.given_alpha().map_or_else(|| natural_alpha(frame), Ok)?);
    let background = options.background.unwrap_or(plain.background);
    let debias = options.debias == Some(true) && prior.kind == PriorKind::Pixel;
    let recipe = Recipe { reweight, background, debias, ..plain };
    let findings = if reweight > 0 { find_noise(frame, solver, prior, recipe)? } else { Findings::default() };
    Ok((Recipe { noise: findings.noise, ..recipe }, findings))
}

/// Solves a recipe for all the samples. `prior` has the options that a recipe does not hold.
pub(crate) fn solve_recipe(
    frame: &Frame<'_>,
    solver: &mut FrameSolver<'_>,
    prior: &Prior,
    recipe: Recipe,
    turn: Turn,
) -> Result<Estimate, EarlyExit> {
    let (level, prior) = levelled(frame, prior, recipe.background)?;
    if recipe.reweight > 0 {
        return Reweighting::run(frame, solver, (level, prior), recipe)?.conclude(frame, solver);
    }
    solver.load(level, Subset::All)?;
    let mut settings = frame.settings(prior.clone(), recipe.alpha);
    if turn != Turn::Resumed {
        settings.start = frame.start(&prior, level, Subset::All)?;
    }
    if !recipe.debias {
        return Ok(solver.solve_in(turn, settings, recipe)?.into());
    }
    let allowance = solver.allowance(Subset::All);
    let settings = settings.max_iterations(allowance - allowance / REFIT_SHARE).resume(turn == Turn::Resumed);
    let shrunk = solver.solve(settings, recipe)?;
    let cut_short = shrunk.report.status == Status::MaxIterations;
    let mut fit = debias(frame, solver, &prior, shrunk, turn)?;
    // Only the support of the first solve is used, so it does not matter if rounding held that solve up.
    if cut_short {
        fit.report.status = Status::MaxIterations;
    }
    Ok(fit.into())
}
