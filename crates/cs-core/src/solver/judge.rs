//! Deciding from the assessments whether a solve has converged, stalled or diverged.

use super::certificate::{self, Assessment, rounding};
use super::problem::Problem;
use crate::backend::{Backend, Real};
use crate::{Error, Progress, Result, Status};

/// A gap or residual within this factor of its floor may be held up by rounding.
const NEAR_FLOOR: f64 = 50.0;

#[derive(Default)]
pub(super) struct Judge {
    /// The best lower bound so far, which stays one.
    bound: f64,
    /// The last check at which the gap or residual had fallen by a tenth, or the objective by anything noticeable.
    crept: Option<Mark>,
    /// The same, where the gap or residual must halve.
    moved: Option<Mark>,
}

#[derive(Clone, Copy)]
struct Mark {
    iteration: usize,
    measure: f64,
    objective: f64,
}

impl Mark {
    /// Takes the place of the `last` mark if it is `better`, and says whether that one has now stood for at least
    /// `least` iterations and a `share` of those before it.
    fn outlasts(self, last: &mut Option<Self>, better: impl Fn(Self) -> bool, least: usize, share: usize) -> bool {
        let since = last.filter(|&last| !better(last)).unwrap_or(self);
        self.iteration - last.insert(since).iteration >= least.max(since.iteration / share)
    }
}

impl Judge {
    /// Fills in `progress`, and gives the reason to stop if there is one.
    pub fn weigh<T: Real, B: Backend<T>>(
        &mut self,
        problem: &Problem<'_, T, B>,
        assessment: Assessment,
        tolerance: f64,
        progress: &mut Progress,
    ) -> Result<Option<Status>> {
        let (Assessment { objective, bound, residual, floor }, data) = (assessment, problem.data);
        if !objective.is_finite() || residual.is_some_and(f64::is_nan) {
            return Err(Error::Diverged { iterations: progress.iteration });
        }
        self.bound = self.bound.max(bound.unwrap_or(0.0));
        progress.objective = Some(data.restored(objective));
        progress.gap = bound.map(|_| certificate::gap::<T>(objective, self.bound, data.energy));
        progress.residual = residual;
        let Some(measure) = progress.gap.or(residual).filter(|_| tolerance > 0.0) else { return Ok(None) };
        // No objective is below zero, so an exact fit needs no other proof.
        let exact = (16.0 * certificate::noise::<T>(data.energy)).max(0.5 * data.energy * tolerance.powi(4));
        if measure <= tolerance || (bound.is_none() && objective <= exact) {
            return Ok(Some(Status::Converged));
        }
        let now = Mark { iteration: progress.iteration, measure, objective };
        let noticeable = (2.0 * rounding::<T>()).max(0.01 * tolerance) * objective;
        let gained = |last: Mark, factor| measure <= factor * last.measure || objective < last.objective - noticeable;
        let stuck = now.outlasts(&mut self.crept, |last| gained(last, 0.9), 60, 2);
        let settled = now.outlasts(&mut self.moved, |last| gained(last, 0.5), 30, 8);
        // A solve that could still reach its tolerance gets the longer wait.
        Ok((measure <= NEAR_FLOOR * floor && (stuck || (settled && floor > tolerance))).then_some(Status::Stalled))
    }
}
