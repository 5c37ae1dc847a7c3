//! The contest of priors.
//!
//! Message passing goes first, and a sparse signal that fits exactly ends the matter. Otherwise each prior is fitted
//! without some of the samples, and those samples say which estimate is nearest the signal.

use super::constants::{AHEAD, HURRIED};
use super::learned::Learned;
use super::referee::Referee;
use super::smooth::Smooth;
use super::verdict::{Entry, Verdict, judge};
use crate::restore::estimate::{EarlyExit, Estimate, Findings};
use crate::restore::frame::{Frame, FrameSolver, Subset, Turn};
use crate::restore::options::Options;
use crate::restore::reason::Reason;
use crate::restore::recipe::Background;
use crate::restore::steps::background::background_to_search;
use crate::restore::steps::search::{Candidate, search, second_look, solve_candidate};
use crate::{Prior, PriorKind, Solver};

pub(crate) fn restore(frame: &Frame<'_>, solver: &mut FrameSolver<'_>, turn: Turn) -> Result<Estimate, EarlyExit> {
    let pixel = Prior::pixel().nonnegative(frame.options.is_nonnegative());
    let (may_learn, blurred) = (allows_message_passing(frame.options), frame.layout.is_blurred());

    // 1. Message passing on all the samples. Under a blur it is likely to wander, so there it is only a contestant.
    let mut learned = (may_learn && !blurred).then(|| Learned::at_rest(frame, solver, Subset::All)).transpose()?;
    if let Some(learned) = learned.take_if(|learned| learned.is_proved() || learned.ran_out()) {
        let reason = if learned.is_proved() { Reason::LearnedExactly } else { Reason::LearnedUnopposed };
        return Findings::from(reason).before(learned.finish(frame, solver, 0.0));
    }

    // 2. Each prior on the samples that are not held out. Under a blur the search is slow, and a rival shortens it.
    let rival = blurred.then(|| Smooth::trial(frame, solver)).transpose()?;
    let hopeless = rival.as_ref().map_or(f64::INFINITY, Smooth::error);
    let mut sparse = search(frame, solver, &pixel, background_to_search(frame, true), hopeless)?;
    if sparse.exact && sparse.error() <= hopeless {
        drop((learned, rival));
        return Findings::from(Reason::SparseExactly).before(solve_candidate(frame, solver, &pixel, sparse, turn));
    }
    let smooth = rival.map_or_else(|| Smooth::trial(frame, solver), Ok)?;
    if blurred && lacks_iterations(frame, &sparse, &smooth) {
        sparse = second_look(frame, solver, &pixel, sparse)?;
    }
    let contends = may_learn && !learned.as_ref().is_some_and(Learned::has_wandered);
    let trial = contends.then(|| Learned::at_rest(frame, solver, Subset::Training)).transpose()?;
    let trial = trial.filter(|trial| !trial.has_wandered());

    // 3. The evidence. Message passing cannot win if it wanders once it has all the samples.
    let mut entries = vec![
        Entry { fit: &smooth.trial.fit, error: smooth.error() },
        Entry { fit: &sparse.fit, error: sparse.error() },
    ];
    let others = entries.len();
    if let Some(trial) = &trial {
        entries.push(Entry { fit: &trial.fit, error: solver.misfit()?.held_out });
    }
    let referee = Referee::new(frame)?;
    let mut verdict = judge(frame.layout, &referee, &entries, learned.as_ref().and_then(Learned::believed_misfit))?;
    if verdict.prior == PriorKind::Learned
        && learned.is_none()
        && learned.insert(Learned::at_rest(frame, solver, Subset::All)?).has_wandered()
    {
        verdict = judge(frame.layout, &referee, &entries[..others], None)?;
    }
    drop(trial);

    // 4. The winner on all the samples, once the losers have given back their memory.
    let Verdict { prior, error, evidence } = verdict;
    let learned = learned.filter(|_| prior == PriorKind::Learned);
    Findings::from(Reason::Won(prior, evidence)).before(if prior == PriorKind::Smooth {
        drop(sparse);
        smooth.finish(frame, solver, &referee)
    } else {
        drop((smooth, referee));
        match learned {
            Some(learned) => learned.finish(frame, solver, error),
            None => solve_candidate(frame, solver, &pixel, sparse, turn),
        }
    })
}

/// Naming another solver or one of its parameters rules it out, and so does asking for a background to be fitted.
fn allows_message_passing(Options { settings, background, .. }: &Options) -> bool {
    let parameters = settings.rho.or(settings.sigma).or(settings.relaxation).or(settings.step);
    settings.solver == Solver::Auto && parameters.is_none() && *background != Some(Background::Auto)
}

/// Whether more iterations could change the verdict on the `pixel` prior.
fn lacks_iterations(frame: &Frame<'_>, sparse: &Candidate, smooth: &Smooth) -> bool {
    sparse.error() < HURRIED * frame.spread() && AHEAD * sparse.error() > smooth.error()
}
