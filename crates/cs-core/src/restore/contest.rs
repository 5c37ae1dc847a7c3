//! Compressed measurements with nothing given.
//!
//! Message passing goes first, and a sparse signal that fits exactly ends the matter. Otherwise each prior is fitted
//! without some of the samples, and those samples say which estimate is nearest the signal.

use super::choose::{adaptive, adopt, adopt_noise, background_to_search, calibrate, explain_adaptive};
use super::cook::{cook, levelled};
use super::frame::{Fit, Flow, Frame, Purpose};
use super::learn::{self, Learned, learn};
use super::referee::Referee;
use super::reweight::{Calibration, ROUNDS, Reweighting, natural_alpha};
use super::search::{Candidate, search, second_look};
use super::verdict::{Entry, Verdict, judge};
use super::{Background, Options, Recipe, doubt};
use crate::{Prior, PriorKind, Settings, Solver, Status};

/// Under a blur, a short trial that comes this close, over the spread of the samples, may lack only iterations.
const HURRIED: f64 = 3e-3;

/// It can do without them if it already predicts this many times better than the smooth prior.
const AHEAD: f64 = 10.0;

/// A smooth result may differ from its trial by this many times the trial's error. Beyond that it has stuck.
const STUCK: f64 = 3.0;

/// The noise that a stuck solve assumes is multiplied by this, at most so many times, and for as long as each time leaves
/// less than that share of the difference.
const LOOSENING: f64 = 4.0;
const MOST_LOOSENINGS: usize = 4;
const LOOSENED: f64 = 2.0 / 3.0;

pub(super) fn measurements(frame: &mut Frame<'_>, pixel: &Prior, last: bool) -> Flow<Fit> {
    let learned = allows_message_passing(frame.options).then(|| Prior::learned().nonnegative(pixel.nonnegative));
    let blurred = frame.layout().operator.psf().is_some();

    // 1. Message passing on all the samples. Under a blur it is likely to wander, so there it is only a contestant.
    let first = learned.as_ref().filter(|_| !blurred);
    let mut whole = first.map(|prior| learn_until_rest(frame, prior, Purpose::Result)).transpose()?;
    if let Some(whole) = whole.take_if(|whole| whole.is_proved() || whole.fit.report.status == Status::MaxIterations) {
        frame.reasons.push(match whole.is_proved() {
            true => "The prior is learned: a sparse signal predicts each sample exactly from the others.".into(),
            false => "The prior is learned, and no iterations were left to try the others.".into(),
        });
        return finish_learned(frame, whole, 0.0);
    }

    // 2. Each prior on the samples that are not held out. Under a blur the search is slow, and a rival shortens it.
    let background = background_to_search(frame);
    let rival = blurred.then(|| try_smooth(frame, pixel)).transpose()?;
    let hopeless = rival.as_ref().map_or(f64::INFINITY, |(_, trial)| trial.misfit.held_out);
    let mut sparse = search(frame, pixel, background, hopeless)?;
    if sparse.exact && sparse.misfit.held_out <= hopeless {
        drop((whole, rival));
        frame.reasons.push("The prior is pixel: a sparse signal predicts held-out samples exactly.".into());
        return adopt(frame, pixel, sparse, last);
    }
    let (recipe, smooth) = rival.map_or_else(|| try_smooth(frame, pixel), Ok)?;
    if blurred && lacks_iterations(frame, &sparse, &smooth) {
        sparse = second_look(frame, pixel, sparse)?;
    }
    let contestant = learned.as_ref().filter(|_| whole.as_ref().is_none_or(|whole| !whole.has_wandered()));
    let trial = contestant.map(|prior| learn_until_rest(frame, prior, Purpose::Trial)).transpose()?;
    let trial = trial.filter(|trial| !trial.has_wandered());

    // 3. The evidence.
    let mut entries = vec![
        Entry { fit: &smooth.fit, error: smooth.misfit.held_out },
        Entry { fit: &sparse.fit, error: sparse.misfit.held_out },
    ];
    if let Some(trial) = &trial {
        entries.push(Entry { fit: &trial.fit, error: frame.misfit()?.held_out });
    }
    let referee = Referee::new(frame)?;
    let mut verdict = judge(frame.layout(), &referee, &entries, whole.as_ref().and_then(Learned::believed_misfit))?;
    if let (PriorKind::Learned, None, Some(prior)) = (verdict.prior, &whole, &learned)
        && whole.insert(learn_until_rest(frame, prior, Purpose::Result)?).has_wandered()
    {
        verdict = judge(frame.layout(), &referee, &entries[..2], None)?;
    }
    drop(trial);

    // 4. The winner on all the samples.
    let Verdict { prior, error, evidence } = verdict;
    if prior == PriorKind::Smooth {
        drop((sparse, whole));
        explain_adaptive(frame, &evidence);
        return finish_smooth(frame, &adaptive(pixel), recipe, &smooth, &referee);
    }
    drop((smooth, referee));
    frame.reasons.push(format!("The prior is {prior}: {evidence}."));
    match whole.filter(|_| prior == PriorKind::Learned) {
        Some(whole) => finish_learned(frame, whole, error),
        None => adopt(frame, pixel, sparse, last),
    }
}

/// Naming another solver or one of its parameters rules it out, and so does asking for a background to be fitted.
fn allows_message_passing(Options { settings, background, .. }: &Options) -> bool {
    let parameters = settings.rho.or(settings.sigma).or(settings.relaxation).or(settings.step);
    settings.solver == Solver::Auto && parameters.is_none() && *background != Some(Background::Auto)
}

/// With no tolerance, message passing would use up the iterations before anything was chosen.
fn learn_until_rest(frame: &mut Frame<'_>, prior: &Prior, purpose: Purpose) -> Flow<Learned> {
    let own = frame.options.settings.tolerance;
    learn(frame, prior, purpose, if own > 0.0 { own } else { Settings::new().tolerance })
}

/// The trial of the smooth prior, and the recipe that it suggests, still without its noise.
fn try_smooth(frame: &mut Frame<'_>, pixel: &Prior) -> Flow<(Recipe, Calibration)> {
    let (prior, options) = (adaptive(pixel), frame.options);
    let (reweight, background) = (options.reweight.unwrap_or(ROUNDS), options.background.unwrap_or(Background::None));
    let recipe = Recipe { reweight, background, ..Recipe::plain(&prior, natural_alpha(frame)?) };
    frame.recipe = recipe;
    let trial = calibrate(frame, &prior)?;
    Ok((Recipe { reweight: options.reweight.unwrap_or(trial.rounds.max(ROUNDS)), ..recipe }, trial))
}

/// Whether more iterations could change the verdict on the `pixel` prior.
fn lacks_iterations(frame: &mut Frame<'_>, sparse: &Candidate, smooth: &Calibration) -> bool {
    let error = sparse.misfit.held_out;
    error < HURRIED * frame.spread() && AHEAD * error > smooth.misfit.held_out
}

/// `error` is that of its trial, if it had one.
fn finish_learned(frame: &mut Frame<'_>, mut whole: Learned, error: f64) -> Flow<Fit> {
    // With no tolerance the caller has asked for every iteration.
    if frame.options.settings.tolerance == 0.0 {
        let longer = learn(frame, &Prior::learned().nonnegative(whole.fit.recipe.nonnegative), Purpose::Result, 0.0)?;
        if longer.fit.report.iterations >= whole.fit.report.iterations && !longer.has_wandered() {
            whole = longer;
        }
        whole.fit.report.status = Status::MaxIterations;
    }
    if frame.options.debias == Some(true) {
        frame.reasons.push("Nothing is debiased, because this prior does not shrink fluxes.".into());
    }
    Ok(learn::adopt(frame, whole, error))
}

/// Solves for all the samples, with a recipe that is shown to do as well as the trial.
///
/// The trial lowered its noise round by round, and a recipe has one noise throughout. If that is very small, the first
/// rough estimate already frees the weights, and the solve sticks there.
fn finish_smooth(
    frame: &mut Frame<'_>,
    prior: &Prior,
    recipe: Recipe,
    trial: &Calibration,
    referee: &Referee,
) -> Flow<Fit> {
    let (mut noise, root) = (adopt_noise(frame, trial.noise), frame.typical_weight().sqrt());
    let fit = if recipe.reweight == 0 {
        frame.recipe = Recipe { noise: Some(noise), ..recipe };
        cook(frame, prior, false, false)?
    } else {
        let ((level, prior), explained) = (levelled(frame, prior, recipe.background)?, frame.reasons.len());
        let attempt = |frame: &mut Frame<'_>, noise: f64| -> Flow<(Reweighting, f64)> {
            frame.reasons.truncate(explained);
            frame.recipe = Recipe { noise: Some(noise), ..recipe };
            let mut rounds = Reweighting::begin(frame, &prior, recipe.alpha, level, Purpose::Result)?;
            rounds.run(frame, recipe.reweight, noise)?;
            let distance = root * referee.distance(&trial.fit, rounds.fit())?;
            Ok((rounds, distance))
        };
        let before = frame.spent();
        let (mut rounds, mut distance) = attempt(frame, noise)?;
        let (cost, allowed) = (frame.spent() - before, STUCK * trial.misfit.held_out.max(trial.noise));
        for _ in 0..if frame.options.noise.is_none() { MOST_LOOSENINGS } else { 0 } {
            // There must be iterations for this attempt, for going back, and for settling.
            if distance <= allowed || frame.allowance(Purpose::Result) < 3 * cost {
                break;
            }
            let (looser, nearer) = attempt(frame, LOOSENING * noise)?;
            if nearer > LOOSENED * distance {
                rounds = attempt(frame, noise)?.0;
                break;
            }
            (rounds, distance, noise) = (looser, nearer, LOOSENING * noise);
        }
        rounds.conclude(frame)?
    };
    let distance = root * referee.distance(&trial.fit, &fit)?;
    doubt::judge(frame, distance.max(trial.misfit.held_out), frame.held_out().len(), doubt::DOUBTFUL);
    Ok(fit)
}
