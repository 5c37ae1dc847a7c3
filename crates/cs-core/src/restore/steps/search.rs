//! The α of a prior, as the one that best predicts samples which the solver did not see.

use super::background::{empty_value, levelled, significant_level};
use super::constants::{
    BLURRED_TRIAL_ITERATIONS, CAUTION, CLEAR_GAIN, EXACT, FALL, FEWEST_STEPS, FULLEST_SUPPORT, GAIN, QUADRATIC_TOP,
    REFIT_SHARE, SECOND_LOOK, SLOWER_SOLVERS, STEPS, TRIAL_ITERATIONS,
};
use super::debias::{debias, refit};
use super::noise::noise_from_held_out;
use super::solve::solve_recipe;
use crate::restore::adaptive::natural_alpha;
use crate::restore::checks::doubt::{Prediction, undetermined};
use crate::restore::estimate::{EarlyExit, Estimate, Fit};
use crate::restore::frame::{Frame, FrameSolver, Misfit, Subset, Turn};
use crate::restore::numeric::statistics::mode;
use crate::restore::reason::Reason;
use crate::restore::recipe::{Background, Recipe};
use crate::{Prior, PriorKind, Settings};

/// The outcome of a search.
pub(crate) struct Candidate {
    /// What to solve for all the samples.
    pub recipe: Recipe,
    /// The estimate from the samples that were not held out.
    pub fit: Fit,
    pub misfit: Misfit,
    /// It predicts the others exactly.
    pub exact: bool,
}

impl Candidate {
    /// Solves for the loaded samples, and measures the result on the others.
    fn trial(solver: &mut FrameSolver<'_>, settings: Settings, recipe: Recipe) -> Result<Self, EarlyExit> {
        let fit = solver.solve(settings, recipe)?;
        Ok(Self { recipe, fit, misfit: solver.misfit()?, exact: false })
    }

    /// Its root mean square error on the held-out samples.
    pub fn error(&self) -> f64 {
        self.misfit.held_out
    }
}

/// Walks α down a warm-started path until the prediction stops improving. For `pixel` it also settles the background
/// and whether to debias, where the caller has not. Debiasing is not tried if the error stays above `hopeless`.
pub(crate) fn search(
    frame: &Frame<'_>,
    solver: &mut FrameSolver<'_>,
    prior: &Prior,
    background: Background,
    hopeless: f64,
) -> Result<Candidate, EarlyExit> {
    let (level, prior) = levelled(frame, prior, background)?;
    let exact = EXACT * frame.spread();
    let Path { errors, mut best, sparser } = descend(frame, solver, (level, &prior), background, exact)?;
    best.recipe.alpha /= FALL.powf(steps_to_vertex(&errors, best.error()));
    if prior.kind == PriorKind::Pixel {
        if frame.options.debias != Some(false) && best.error() <= hopeless {
            best = debiased(frame, solver, &prior, best, sparser)?;
        }
        if prior.free_level {
            best.recipe.background = significant_level(frame, &prior, &best.fit, best.error())?;
        }
    } else if frame.layout.is_blurred() {
        best.recipe.alpha *= CAUTION;
    }
    Ok(Candidate { exact: best.error() <= exact, ..best })
}

struct Path {
    /// The error at each α.
    errors: Vec<f64>,
    best: Candidate,
    /// For `pixel`, the best before that one, whose support is cleaner.
    sparser: Option<Candidate>,
}

/// Lowers α until the error stops falling, or is below `exact`.
fn descend(
    frame: &Frame<'_>,
    solver: &mut FrameSolver<'_>,
    (level, prior): (f64, &Prior),
    background: Background,
    exact: f64,
) -> Result<Path, EarlyExit> {
    solver.load(level, Subset::Training)?;
    let top = if prior.is_quadratic() { QUADRATIC_TOP * natural_alpha(frame)? } else { solver.alpha_max(prior)? };
    let iterations = trial_iterations(frame, solver);
    let mut try_step = |step: usize, iterations: usize| {
        let alpha = top / FALL.powi(step as i32);
        let mut settings =
            frame.settings(prior.clone(), alpha).tolerance(0.0).max_iterations(iterations).resume(step > 1);
        if step == 1 {
            settings.start = frame.start(prior, level, Subset::Training)?;
        }
        Candidate::trial(solver, settings, Recipe { background, ..Recipe::plain(prior, alpha) })
    };

    let best = try_step(1, iterations)?;
    let mut path = Path { errors: vec![best.error()], best, sparser: None };
    for step in 2..=STEPS {
        if path.best.error() <= exact {
            break;
        }
        let next = try_step(step, iterations)?;
        let (error, least) = (next.error(), path.best.error());
        path.errors.push(error);
        if error < least {
            path.sparser = Some(std::mem::replace(&mut path.best, next)).filter(|_| prior.kind == PriorKind::Pixel);
        }
        if step >= FEWEST_STEPS && error > GAIN * least {
            break;
        }
    }
    // Noise-free data leave the path at its foot, still converging.
    for _ in 0..STEPS {
        if path.errors.len() < STEPS || path.best.error() <= exact {
            break;
        }
        let longer = try_step(STEPS, 2 * iterations)?;
        if longer.error() > CLEAR_GAIN * path.best.error() {
            break;
        }
        path.best = longer;
    }
    Ok(path)
}

/// From the α whose error is `least` to the lowest point of the parabola through it and its neighbours, if it has both.
fn steps_to_vertex(errors: &[f64], least: f64) -> f64 {
    let around = errors.windows(3).find(|three| three[1] == least && least > 0.0 && three[0].min(three[2]) > least);
    around.map_or(0.0, |three| {
        let [before, after] = [three[0], three[2]].map(|error| (error / least).ln());
        0.5 * (before - after) / (before + after)
    })
}

fn trial_iterations(frame: &Frame<'_>, solver: &FrameSolver<'_>) -> usize {
    let admm = if frame.layout.is_blurred() { BLURRED_TRIAL_ITERATIONS } else { TRIAL_ITERATIONS };
    if solver.runs_admm() { admm } else { SLOWER_SOLVERS * admm }
}

/// The best of `best` and of the refits of it and of `sparser`; or the better refit, if the caller wants one.
fn debiased(
    frame: &Frame<'_>,
    solver: &mut FrameSolver<'_>,
    prior: &Prior,
    best: Candidate,
    sparser: Option<Candidate>,
) -> Result<Candidate, EarlyExit> {
    let (fullest, mut refits) = (FULLEST_SUPPORT * frame.count() as f64, Vec::new());
    for shrunk in sparser.iter().chain([&best]) {
        let empty = empty_value(prior, &shrunk.fit.x);
        if shrunk.fit.x.iter().filter(|&&v| v != empty).count() as f64 <= fullest
            && let Some(settings) = refit(frame, solver, prior, &shrunk.fit)?
        {
            let settings = settings.tolerance(0.0).max_iterations(2 * trial_iterations(frame, solver));
            refits.push(Candidate::trial(solver, settings, Recipe { debias: true, ..shrunk.recipe })?);
        }
    }
    let wanted = frame.options.debias == Some(true);
    Ok(match refits.into_iter().min_by(|a, b| a.error().total_cmp(&b.error())) {
        Some(refit) if wanted || refit.error() < best.error() => refit,
        _ => Candidate { recipe: Recipe { debias: wanted, ..best.recipe }, ..best },
    })
}

/// What a search found, solved much as it would be for the result, but still without the held-out samples.
///
/// Under a blur the fine detail converges last, and a short trial shows little of what it will become.
pub(crate) fn second_look(
    frame: &Frame<'_>,
    solver: &mut FrameSolver<'_>,
    prior: &Prior,
    found: Candidate,
) -> Result<Candidate, EarlyExit> {
    if solver.allowance(Subset::Training) < 2 * SECOND_LOOK {
        return Ok(found);
    }
    let recipe = found.recipe;
    drop(found);
    let (level, prior) = levelled(frame, prior, recipe.background)?;
    solver.load(level, Subset::Training)?;
    let mut fit = solver.solve(frame.settings(prior.clone(), recipe.alpha).max_iterations(SECOND_LOOK), recipe)?;
    if recipe.debias
        && let Some(settings) = refit(frame, solver, &prior, &fit)?
    {
        fit = solver.solve(settings.max_iterations(SECOND_LOOK / REFIT_SHARE), recipe)?;
    }
    Ok(Candidate { recipe, misfit: solver.misfit()?, fit, exact: false })
}

/// Solves for all the samples what a search found.
pub(crate) fn solve_candidate(
    frame: &Frame<'_>,
    solver: &mut FrameSolver<'_>,
    prior: &Prior,
    Candidate { recipe, mut fit, misfit, exact }: Candidate,
    turn: Turn,
) -> Result<Estimate, EarlyExit> {
    let prediction = Prediction { error: misfit.held_out, count: frame.held_out()?.len(), may_be_noise: true };
    let fitted_level = match (recipe.background, frame.options.background) {
        (Background::Value(level), None | Some(Background::Auto)) => Some(level),
        _ => None,
    };
    let findings = noise_from_held_out(frame, misfit.noise())
        .because([Reason::SearchedAlpha(recipe.alpha)])
        .because((recipe.debias && frame.options.debias.is_none()).then_some(Reason::Debiased))
        .because(fitted_level.map(Reason::FittedBackground))
        .warning(undetermined(frame, prediction).filter(|_| !frame.layout.imaging));
    if !(exact && recipe.debias) {
        drop(fit);
        return findings.before(solve_recipe(frame, solver, prior, recipe, turn));
    }
    // The support is known to be enough, so only the refit is left.
    let empty = if fit.recipe.background == Background::Auto { mode(&fit.x) } else { 0.0 };
    fit.x.iter_mut().for_each(|v| *v -= empty);
    (fit.level, fit.recipe) = (levelled(frame, prior, recipe.background)?.0, recipe);
    solver.load(fit.level, Subset::All)?;
    findings.before(debias(frame, solver, &prior.clone().free_level(false), fit, turn).map(Estimate::from))
}
