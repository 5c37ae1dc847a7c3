//! The noise of a frame, where the caller has not given it.

use super::background::levelled;
use super::spectral_noise::from_spectrum;
use crate::Prior;
use crate::restore::adaptive::calibrate;
use crate::restore::estimate::{EarlyExit, Findings};
use crate::restore::frame::{Frame, FrameSolver};
use crate::restore::reason::Reason;
use crate::restore::recipe::Recipe;

/// The noise as given, or from the spectrum of an image, or else from trial rounds of this recipe.
pub(crate) fn find_noise(
    frame: &Frame<'_>,
    solver: &mut FrameSolver<'_>,
    prior: &Prior,
    recipe: Recipe,
) -> Result<Findings, EarlyExit> {
    if let Some(given) = frame.options.noise {
        return Ok(Findings { noise: Some(given), ..Findings::default() });
    }
    let floor = frame.quietest();
    if frame.layout.imaging
        && let Some(noise) = from_spectrum(frame.layout, &frame.y, frame.weights.as_deref(), floor)?
    {
        let reason = if noise > floor { Reason::NoiseFromSpectrum(noise) } else { Reason::NoiseUnresolved(floor) };
        return Ok(Findings { noise: Some(noise.max(floor)), ..reason.into() });
    }
    let trial = calibrate(frame, solver, levelled(frame, prior, recipe.background)?, recipe)?;
    Ok(noise_from_held_out(frame, trial.noise))
}

/// Takes an estimate from held-out samples as the noise, unless that is given.
pub(crate) fn noise_from_held_out(frame: &Frame<'_>, estimate: f64) -> Findings {
    match frame.options.noise {
        Some(given) => Findings { noise: Some(given), ..Findings::default() },
        None => Findings { noise: Some(estimate), ..Reason::NoiseFromHeldOut(estimate).into() },
    }
}
