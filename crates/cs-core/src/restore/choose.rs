//! What to solve, where the caller has left that open.

use std::sync::Arc;

use super::cook::{cook, debias, levelled};
use super::field::mode;
use super::frame::{Fit, Flow, Frame, Halt, Purpose};
use super::points::points;
use super::reweight::{Calibration, ROUNDS, Reweighting, natural_alpha};
use super::search::{Candidate, search};
use super::{Background, Recipe, contest, doubt, learn, noise};
use crate::{Matvec, Prior, PriorKind, Result, Solver, Status};

/// Restores one frame as the options ask. With `last`, nothing more will be asked of the device.
pub(super) fn restore(frame: &mut Frame<'_>, last: bool) -> Flow<Fit> {
    let options = frame.options;
    let Some(prior) = given_prior(frame)? else {
        let pixel = Prior::pixel().nonnegative(options.is_nonnegative());
        if !serves_any_prior(frame) {
            frame.reasons.push("The prior is pixel, the only one that this solver and product serve.".into());
            return with_searched_alpha(frame, &pixel, last);
        }
        return if frame.layout().imaging { image(frame, &pixel) } else { contest::measurements(frame, &pixel, last) };
    };
    match options.given_alpha() {
        _ if prior.kind == PriorKind::Learned => learn::as_asked(frame, &prior),
        None if options.rounds() == 0 => with_searched_alpha(frame, &prior, last),
        alpha => {
            write_recipe(frame, &prior, alpha, options.rounds())?;
            cook(frame, &prior, false, last)
        }
    }
}

/// The caller's prior, with its weights on the grid.
pub(super) fn given_prior(frame: &Frame<'_>) -> Result<Option<Prior>> {
    let Some(mut prior) = frame.options.given_prior() else { return Ok(None) };
    prior.transform(&frame.layout().frame)?;
    if let Some(weights) = prior.weights.as_mut().filter(|_| frame.layout().is_padded()) {
        *weights = Arc::new(frame.layout().extend(weights.iter().copied())?);
    }
    Ok(Some(prior))
}

/// Sets the frame's recipe to a prior and α with only what the caller asked for. Reweighting has an α of its own.
pub(super) fn write_recipe(frame: &mut Frame<'_>, prior: &Prior, alpha: Option<f64>, reweight: usize) -> Flow<()> {
    let plain = Recipe::plain(prior, alpha.map_or_else(|| natural_alpha(frame), Ok)?);
    let background = frame.options.background.unwrap_or(plain.background);
    let debias = frame.options.debias == Some(true) && prior.kind == PriorKind::Pixel;
    let mut recipe = Recipe { reweight, background, debias, ..plain };
    if reweight > 0 {
        frame.recipe = recipe;
        recipe.noise = Some(noise_level(frame, prior)?);
    }
    frame.recipe = recipe;
    Ok(())
}

fn serves_any_prior(frame: &Frame<'_>) -> bool {
    frame.stage.matvec == Matvec::Fft && matches!(frame.options.settings.solver, Solver::Auto | Solver::Admm)
}

/// The noise as given, or from the spectrum of an image, or else from held-out samples under the frame's recipe.
fn noise_level(frame: &mut Frame<'_>, prior: &Prior) -> Flow<f64> {
    if let Some(noise) = frame.noise {
        return Ok(noise);
    }
    if frame.layout().imaging {
        let floor = frame.quietest();
        if let Some(noise) = noise::from_spectrum(frame.layout(), &frame.y, frame.weights.as_deref(), floor)? {
            frame.reasons.push(match noise > floor {
                true => format!("The noise is {noise:.3e}, from the frequencies that the PSF suppresses."),
                false => {
                    format!("The data show no noise, so it is taken as {floor:.3e}, the least that can be resolved.")
                }
            });
            return Ok(*frame.noise.insert(noise.max(floor)));
        }
    }
    let noise = calibrate(frame, prior)?.noise;
    Ok(adopt_noise(frame, noise))
}

pub(super) fn calibrate(frame: &mut Frame<'_>, prior: &Prior) -> Flow<Calibration> {
    let (level, prior) = levelled(frame, prior, frame.recipe.background)?;
    Reweighting::begin(frame, &prior, frame.recipe.alpha, level, Purpose::Trial)?.calibrate(frame)
}

/// Takes an estimate from held-out samples as the noise, unless that is known.
pub(super) fn adopt_noise(frame: &mut Frame<'_>, estimate: f64) -> f64 {
    if frame.noise.is_none() {
        frame
            .reasons
            .push(format!("The noise is about {estimate:.3e}, from the errors on fitted and held-out samples."));
    }
    *frame.noise.get_or_insert(estimate)
}

fn with_searched_alpha(frame: &mut Frame<'_>, prior: &Prior, last: bool) -> Flow<Fit> {
    let background = background_to_search(frame);
    let found = search(frame, prior, background, f64::INFINITY)?;
    adopt(frame, prior, found, last)
}

/// The caller's background, or a free one if the solver serves that and the samples' mean is more than chance.
pub(super) fn background_to_search(frame: &mut Frame<'_>) -> Background {
    let (mean, spread) = frame.moments();
    let free = serves_any_prior(frame) && mean.abs() * (frame.count() as f64).sqrt() > 4.0 * spread;
    frame.options.background.unwrap_or(if free { Background::Auto } else { Background::None })
}

/// Solves for all the samples what a search found.
pub(super) fn adopt(frame: &mut Frame<'_>, prior: &Prior, found: Candidate, last: bool) -> Flow<Fit> {
    let Candidate { recipe, misfit, mut fit, exact } = found;
    adopt_noise(frame, misfit.noise());
    if !frame.layout().imaging {
        doubt::judge(frame, misfit.held_out, frame.held_out().len(), doubt::DOUBTFUL);
    }
    frame.reasons.push(format!("α is {:.3e}, from how well each value predicts held-out samples.", recipe.alpha));
    if recipe.debias && frame.options.debias.is_none() {
        frame.reasons.push("The result is debiased, which predicts them better.".into());
    }
    if let (Background::Value(level), None | Some(Background::Auto)) = (recipe.background, frame.options.background) {
        frame.reasons.push(format!("The background is {level:.6e}, fitted with the sources."));
    }
    frame.recipe = recipe;
    if !(exact && recipe.debias) {
        drop(fit);
        return cook(frame, prior, false, last);
    }
    // The support is known to be enough, so only the refit is left.
    let empty = if fit.recipe.background == Background::Auto { mode(&fit.x) } else { 0.0 };
    fit.x.iter_mut().for_each(|v| *v -= empty);
    (fit.level, fit.recipe) = (levelled(frame, prior, recipe.background)?.0, recipe);
    frame.load(fit.level, Purpose::Result)?;
    debias(frame, &prior.clone().free_level(false), fit, last)
}

/// The reweighted Laplacian, which suits nearly every sky.
pub(super) fn adaptive(pixel: &Prior) -> Prior {
    Prior::smooth().order(2).nonnegative(pixel.nonnegative)
}

pub(super) fn explain_adaptive(frame: &mut Frame<'_>, why: &str) {
    frame
        .reasons
        .push(format!("The prior is smooth, on the Laplacian, with weights that follow the local structure: {why}."));
    if frame.options.debias == Some(true) {
        frame.reasons.push("Nothing is debiased, because this prior does not shrink fluxes.".into());
    }
}

/// A blurred image: the adaptive prior, unless that shows nothing but points on a flat sky.
fn image(frame: &mut Frame<'_>, pixel: &Prior) -> Flow<Fit> {
    let prior = adaptive(pixel);
    write_recipe(frame, &prior, None, frame.options.reweight.unwrap_or(ROUNDS))?;
    let explained = frame.reasons.len();
    let mut extended = cook(frame, &prior, false, false)?;
    let found = match points(frame, pixel, &extended) {
        Err(Halt::Stopped(unfinished)) if unfinished.report.status == Status::Cancelled => {
            extended.report.status = Status::Cancelled;
            return Ok(extended);
        }
        found => found?,
    };
    if let Some(points) = found {
        frame.reasons.truncate(explained);
        frame.reasons.push(
            "The prior is pixel: isolated points on a flat background explain the data to within the noise.".into(),
        );
        frame
            .reasons
            .push(format!("α is {:.3e}, which keeps the sources that stand clear of the noise.", points.recipe.alpha));
        return Ok(points);
    }
    explain_adaptive(frame, "the data are more than isolated points on a flat background");
    Ok(extended)
}
