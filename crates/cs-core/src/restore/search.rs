//! The α of a prior, as the one that best predicts samples which the solver did not see.

use super::cook::{empty_value, levelled, refit};
use super::frame::{Fit, Flow, Frame, Misfit, Purpose};
use super::reweight::natural_alpha;
use super::{Background, Recipe};
use crate::{Matvec, Prior, PriorKind, Solver};

/// Each α on the path is the last one over this.
const FALL: f64 = 4.0;

/// The most values of α on the path.
const STEPS: usize = 10;

/// The path goes on while each step leaves less than this share of the error.
const GAIN: f64 = 0.995;

/// More iterations at one α were worth their time if they leave less than this share.
const CLEAR_GAIN: f64 = 0.9;

/// A blur hides amplified noise from the prediction, so the best α for the signal is about this much greater.
const CAUTION: f64 = 2.0;

/// A prediction this close, over the spread of the samples, is exact.
const EXACT: f64 = 1e-4;

/// The most iterations of a [`second_look`].
const SECOND_LOOK: usize = 600;

/// The outcome of a search.
pub(super) struct Candidate {
    pub recipe: Recipe,
    pub misfit: Misfit,
    /// The estimate from the samples that were not held out.
    pub fit: Fit,
    /// It predicts them exactly.
    pub exact: bool,
}

/// Walks α down a warm-started path until the prediction stops improving. For `pixel` it also settles the background
/// and whether to debias, where the caller has not. Debiasing is not tried if the error stays above `hopeless`.
pub(super) fn search(frame: &mut Frame<'_>, prior: &Prior, background: Background, hopeless: f64) -> Flow<Candidate> {
    let (level, prior) = levelled(frame, prior, background)?;
    let pixel = prior.kind == PriorKind::Pixel;
    frame.load(level, Purpose::Trial)?;
    let quadratic = prior.kind == PriorKind::Smooth && prior.knee.is_none();
    let top = if quadratic { 1e3 * natural_alpha(frame)? } else { frame.alpha_max(&prior)? };
    let exact = EXACT * frame.spread();
    let iterations = trial_iterations(frame);

    let (mut path, mut best): (Vec<f64>, Option<Candidate>) = (Vec::new(), None);
    // The estimate one step before the best, whose support is cleaner.
    let mut sparser = None;
    for step in 1..=STEPS {
        let alpha = top / FALL.powi(step as i32);
        frame.recipe = Recipe { background, ..Recipe::plain(&prior, alpha) };
        let mut settings =
            frame.settings(prior.clone(), alpha).tolerance(0.0).max_iterations(iterations).resume(step > 1);
        if step == 1 {
            settings.start = frame.start(&prior, level, Purpose::Trial)?;
        }
        let fit = frame.solve(settings, false)?;
        let misfit = frame.misfit()?;
        let least = best.as_ref().map_or(f64::INFINITY, |best| best.misfit.held_out);
        path.push(misfit.held_out);
        if best.is_none() || misfit.held_out < least {
            sparser = best
                .replace(Candidate { recipe: frame.recipe, misfit, fit, exact: misfit.held_out <= exact })
                .filter(|_| pixel);
        }
        if misfit.held_out <= exact || (step > 2 && misfit.held_out > GAIN * least) {
            break;
        }
    }
    let mut best = best.expect("the path has a first step");
    // Noise-free data leave the path at its foot, still converging.
    for _ in 0..if path.len() == STEPS { STEPS } else { 0 } {
        if best.exact {
            break;
        }
        let settings = frame.settings(prior.clone(), frame.recipe.alpha).tolerance(0.0).max_iterations(2 * iterations);
        let (fit, misfit) = (frame.solve(settings.resume(true), false)?, frame.misfit()?);
        if misfit.held_out > CLEAR_GAIN * best.misfit.held_out {
            break;
        }
        best = Candidate { recipe: frame.recipe, misfit, fit, exact: misfit.held_out <= exact };
    }
    if let Some(three) = path
        .windows(3)
        .find(|three| three[1] == best.misfit.held_out && three[1] > 0.0 && three[0].min(three[2]) > three[1])
    {
        // The lowest point of the parabola through the best α and its neighbours.
        let [before, at, after] = [0, 1, 2].map(|i| (three[i] / three[1]).ln());
        best.recipe.alpha /= FALL.powf(0.5 * (before - after) / (before - 2.0 * at + after));
    }
    if !pixel && frame.layout().operator.psf().is_some() {
        best.recipe.alpha *= CAUTION;
    }
    if pixel {
        if frame.options.debias != Some(false) && best.misfit.held_out <= hopeless {
            best = debiased(frame, &prior, best, sparser)?;
            best.exact = best.misfit.held_out <= exact;
        }
        if prior.free_level {
            best.recipe.background = significant_level(frame, &prior, &best)?;
        }
    }
    Ok(best)
}

/// What a search found, solved much as it would be for the result, but still without the held-out samples.
///
/// Under a blur the fine detail converges last, and a short trial shows little of what it will become.
pub(super) fn second_look(frame: &mut Frame<'_>, prior: &Prior, found: Candidate) -> Flow<Candidate> {
    if frame.allowance(Purpose::Trial) < 2 * SECOND_LOOK {
        return Ok(found);
    }
    let recipe = found.recipe;
    drop(found);
    let (level, prior) = levelled(frame, prior, recipe.background)?;
    frame.recipe = recipe;
    frame.load(level, Purpose::Trial)?;
    let mut fit = frame.solve(frame.settings(prior.clone(), recipe.alpha).max_iterations(SECOND_LOOK), false)?;
    if recipe.debias
        && let Some(settings) = refit(frame, &prior, &fit)?
    {
        fit = frame.solve(settings.max_iterations(SECOND_LOOK / 4), false)?;
    }
    Ok(Candidate { recipe, misfit: frame.misfit()?, fit, exact: false })
}

/// Blur and the solvers other than ADMM both slow a trial down.
fn trial_iterations(frame: &Frame<'_>) -> usize {
    let solver = frame.options.settings.solver;
    let admm = solver == Solver::Admm || (solver == Solver::Auto && frame.stage.matvec != Matvec::Dense);
    (if frame.layout().operator.psf().is_some() { 30 } else { 10 }) * if admm { 1 } else { 4 }
}

/// The best of `best` and of the refits of it and of `sparser`; or the better refit, if the caller wants one.
fn debiased(frame: &mut Frame<'_>, prior: &Prior, best: Candidate, sparser: Option<Candidate>) -> Flow<Candidate> {
    let (count, mut refits) = (frame.count(), Vec::new());
    for shrunk in sparser.iter().chain([&best]) {
        let empty = empty_value(prior, &shrunk.fit.x);
        // Least squares on nearly as many pixels as there are samples only amplifies the noise.
        if 4 * shrunk.fit.x.iter().filter(|&&v| v != empty).count() > 3 * count {
            continue;
        }
        if let Some(settings) = refit(frame, prior, &shrunk.fit)? {
            frame.recipe = Recipe { debias: true, ..shrunk.recipe };
            let fit = frame.solve(settings.tolerance(0.0).max_iterations(2 * trial_iterations(frame)), false)?;
            refits.push(Candidate { recipe: frame.recipe, misfit: frame.misfit()?, fit, exact: false });
        }
    }
    let wanted = frame.options.debias == Some(true);
    Ok(match refits.into_iter().min_by(|a, b| a.misfit.held_out.total_cmp(&b.misfit.held_out)) {
        Some(refit) if wanted || refit.misfit.held_out < best.misfit.held_out => refit,
        _ => Candidate { recipe: Recipe { debias: wanted, ..best.recipe }, ..best },
    })
}

/// The level that a free-level fit found, unless the data cannot tell it from zero.
fn significant_level(frame: &mut Frame<'_>, prior: &Prior, found: &Candidate) -> Flow<Background> {
    let level = found.fit.level + empty_value(prior, &found.fit.x);
    let (constant, white) = frame.stage.gains()?;
    let scatter = found.misfit.held_out / frame.typical_weight().sqrt();
    // The first term is the noise of a mean. The second allows for a trial that has not quite converged.
    let doubt = scatter * (4.0 / (constant.abs() * (frame.count() as f64).sqrt()) + 0.05 / white);
    Ok(if level.abs() > doubt && (level > 0.0 || !prior.nonnegative) {
        Background::Value(level)
    } else {
        Background::None
    })
}
