//! Deciding from the assessments whether a solve has converged, stalled or diverged.

use super::certificate::{self, Assessment, rounding};
use super::constants::{EXACT, LONG_WAIT, NEAR_FLOOR, NOTICEABLE, Patience, SHORT_WAIT};
use crate::backend::{Backend, Real};
use crate::solver::problem::Problem;
use crate::{Error, Progress, Result, Status};

#[derive(Default)]
pub(crate) struct Judge {
    /// The best lower bound so far, which stays one.
    bound: f64,
    /// The last check that gained what the long wait asks, or anything noticeable in the objective.
    crept: Option<Mark>,
    /// The same for the short wait.
    moved: Option<Mark>,
}

#[derive(Clone, Copy)]
struct Mark {
    iteration: usize,
    measure: f64,
    objective: f64,
}

impl Mark {
    /// Takes the place of the `last` mark if it has gained enough, and says whether that one has now stood for too long.
    fn outlasts(self, last: &mut Option<Self>, wait: Patience, noticeable: f64) -> bool {
        let gained =
            |last: &Self| self.measure <= wait.gain * last.measure || self.objective < last.objective - noticeable;
        let since = last.filter(|last| !gained(last)).unwrap_or(self);
        self.iteration - last.insert(since).iteration >= wait.iterations.max(since.iteration / wait.share)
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
        let exact = (EXACT * certificate::noise::<T>(data.energy)).max(0.5 * data.energy * tolerance.powi(4));
        if measure <= tolerance || (bound.is_none() && objective <= exact) {
            return Ok(Some(Status::Converged));
        }
        let now = Mark { iteration: progress.iteration, measure, objective };
        let noticeable = (2.0 * rounding::<T>()).max(NOTICEABLE * tolerance) * objective;
        let stuck = now.outlasts(&mut self.crept, LONG_WAIT, noticeable);
        let settled = now.outlasts(&mut self.moved, SHORT_WAIT, noticeable);
        Ok((measure <= NEAR_FLOOR * floor && (stuck || (settled && floor > tolerance))).then_some(Status::Stalled))
    }
}
