//! Which method restores a frame, from what the caller has left open.

use super::estimate::{EarlyExit, Estimate, Findings};
use super::frame::{Frame, FrameSolver, Turn};
use super::image;
use super::measurements::{contest, learned};
use super::reason::Reason;
use super::steps::background::background_to_search;
use super::steps::search::{search, solve_candidate};
use super::steps::solve::{recipe_as_asked, solve_recipe};
use crate::{Prior, PriorKind, Result};

enum Method {
    /// A blurred image, with nothing given.
    Image,
    /// Compressed measurements, with nothing given.
    Measurements,
    /// Nothing is given but a solver or product that serves only the `pixel` prior.
    OnlyPixel,
    /// This prior is given, and its α is not.
    SearchAlpha(Prior),
    /// The learned prior is given. It has no α.
    Learned(Prior),
    /// The whole problem is given.
    Exact(Prior),
}

fn choose(frame: &Frame<'_>, solver: &FrameSolver<'_>) -> Result<Method> {
    let options = frame.options;
    Ok(match frame.given_prior()? {
        None if !solver.serves_any_prior() => Method::OnlyPixel,
        None if frame.layout.imaging => Method::Image,
        None => Method::Measurements,
        Some(prior) if prior.kind == PriorKind::Learned => Method::Learned(prior),
        Some(prior) if options.given_alpha().is_none() && options.rounds() == 0 => Method::SearchAlpha(prior),
        Some(prior) => Method::Exact(prior),
    })
}

/// Restores one frame as its options ask.
pub(super) fn restore(frame: &Frame<'_>, solver: &mut FrameSolver<'_>, turn: Turn) -> Result<Estimate, EarlyExit> {
    match choose(frame, solver)? {
        Method::Image => image::restore(frame, solver),
        Method::Measurements => contest::restore(frame, solver, turn),
        Method::OnlyPixel => {
            let pixel = Prior::pixel().nonnegative(frame.options.is_nonnegative());
            Findings::from(Reason::OnlyPixel).before(with_searched_alpha(frame, solver, &pixel, turn))
        }
        Method::SearchAlpha(prior) => with_searched_alpha(frame, solver, &prior, turn),
        Method::Learned(prior) => learned::as_asked(frame, solver, prior),
        Method::Exact(prior) => exactly(frame, solver, &prior, turn),
    }
}

/// Solves the problem that the options name.
pub(super) fn exactly(
    frame: &Frame<'_>,
    solver: &mut FrameSolver<'_>,
    prior: &Prior,
    turn: Turn,
) -> Result<Estimate, EarlyExit> {
    let (recipe, noise) = recipe_as_asked(frame, solver, prior, frame.options.rounds())?;
    noise.before(solve_recipe(frame, solver, prior, recipe, turn))
}

fn with_searched_alpha(
    frame: &Frame<'_>,
    solver: &mut FrameSolver<'_>,
    prior: &Prior,
    turn: Turn,
) -> Result<Estimate, EarlyExit> {
    let background = background_to_search(frame, solver.serves_any_prior());
    let found = search(frame, solver, prior, background, f64::INFINITY)?;
    solve_candidate(frame, solver, prior, found, turn)
}
