//! The loop that every solver runs in: convergence checks, stopping, progress and cancellation.

use std::time::Instant;

use super::problem::Problem;
use super::stopping::{Assessment, Judge};
use crate::backend::{Backend, Real, VectorOps};
use crate::{DeviceKind, Matvec, Progress, Result, Settings, Status};

/// The fewest iterations between two checks, each of which costs a few. A budget.
pub(super) const LEAST_INTERVAL: usize = 10;

/// Later, checks are one in this many of the iterations so far apart, which bounds what a solve overshoots. A budget.
pub(super) const THINNING: usize = 8;

/// The values that are updated between two looks at the cancellation switch, on a fast device and on a slow one. A budget.
const BATCH: usize = 1 << 25;
const SLOW_BATCH: usize = 1 << 21;

/// So many terms of the O(n²) sums take about as long as one value of an iteration with transforms. Empirical.
const TERMS_FOR_A_VALUE: usize = 64;

/// Looks at an estimate on the device.
pub(super) type Reader<'a, T, B> = dyn FnMut(&mut Problem<'_, T, B>, &<B as Backend<T>>::Vector) -> Result<()> + 'a;

/// A solver supplies its iteration, and the driver does the rest.
pub(super) trait Method<T: Real, B: Backend<T>>: Send {
    /// The iterations until the next check.
    fn interval(&self, done: usize) -> usize {
        thinning(done)
    }

    /// Runs `count` iterations, with no transfer to or from the host.
    fn advance(&mut self, problem: &mut Problem<'_, T, B>, count: usize) -> Result<()>;

    /// Revises steps and penalties at a check.
    fn adapt(&mut self, problem: &mut Problem<'_, T, B>) -> Result<()>;

    /// Judges the estimate. A residual is needed only if `thorough`.
    fn assess(&mut self, problem: &mut Problem<'_, T, B>, thorough: bool) -> Result<Assessment>;

    /// Fills in `progress`, and gives the reason to stop if there is one. If `ending`, the solve stops here anyway.
    fn check(
        &mut self,
        problem: &mut Problem<'_, T, B>,
        judge: &mut Judge,
        tolerance: f64,
        ending: bool,
        progress: &mut Progress,
    ) -> Result<Option<Status>> {
        // With no tolerance nothing hangs on the gap, so it is left to the end.
        if !ending && tolerance == 0.0 {
            return Ok(None);
        }
        let assessment = self.assess(problem, tolerance > 0.0)?;
        judge.weigh(problem, assessment, tolerance, progress)
    }

    /// Shows the estimate to `read`.
    fn estimate(&mut self, problem: &mut Problem<'_, T, B>, read: &mut Reader<'_, T, B>) -> Result<()>;

    /// The values that it holds on the device, for a signal of `len`.
    fn values(&self, len: usize) -> usize;
}

/// The usual iterations between checks. They thin out, which also makes adaptation die away.
pub(super) fn thinning(done: usize) -> usize {
    (done / THINNING).max(LEAST_INTERVAL)
}

/// How a run ended. The last entry of its history has the objective.
pub(super) struct Outcome {
    pub status: Status,
    pub history: Vec<Progress>,
}

/// Iterates until the settings say to stop.
pub(super) fn run<T: Real, B: Backend<T>>(
    problem: &mut Problem<'_, T, B>,
    method: &mut dyn Method<T, B>,
    settings: &Settings,
    began: Instant,
) -> Result<Outcome> {
    let mut truth = Truth::new(problem, settings)?;
    let (mut judge, mut history) = (Judge::default(), Vec::new());
    let batch = if settings.target_mse.is_some() { 1 } else { batch(problem) };
    let (mut done, mut due) = (0, method.interval(0));
    loop {
        let mut progress = Progress { iteration: done, ..Progress::default() };
        if settings.target_mse.is_some() {
            progress.mse = truth.error(problem, method)?;
        }
        let mut status = match () {
            _ if progress.mse.zip(settings.target_mse).is_some_and(|(mse, goal)| mse <= goal) => {
                Some(Status::TargetReached)
            }
            _ if done == settings.max_iterations => Some(Status::MaxIterations),
            _ => settings.is_cancelled().then_some(Status::Cancelled),
        };
        let checking = done == due && status.is_none();
        if checking {
            method.adapt(problem)?;
            due = done + method.interval(done);
        }
        if checking || status.is_some() {
            let verdict = method.check(problem, &mut judge, settings.tolerance, status.is_some(), &mut progress)?;
            status = status.filter(|&status| status != Status::MaxIterations).or(verdict).or(status);
        }
        if (checking || status.is_some()) && progress.mse.is_none() {
            progress.mse = truth.error(problem, method)?;
        }
        problem.backend.wait()?;
        progress.seconds = began.elapsed().as_secs_f64();
        if progress.objective.or(progress.residual).or(progress.mse).is_some() {
            history.push(progress);
        }
        settings.observer.iter().for_each(|observer| observer(&progress));
        if let Some(status) = status {
            return Ok(Outcome { status, history });
        }
        let count = batch.min(due.min(settings.max_iterations) - done);
        method.advance(problem, count)?;
        done += count;
    }
}

/// The iterations that take a small part of a second, so that a cancellation is soon seen.
///
/// It follows from the size alone: a clock would make the bits of the result depend on the machine's load.
fn batch<T: Real, B: Backend<T>>(problem: &Problem<'_, T, B>) -> usize {
    let (n, device) = (problem.shape.len(), problem.backend.device());
    let work = if problem.sensing.matvec == Matvec::Fft { n } else { n.saturating_mul(n) / TERMS_FOR_A_VALUE + 1 };
    let slow = device.kind() == DeviceKind::Software || device.backend() == "reference";
    ((if slow { SLOW_BATCH } else { BATCH }) / work).max(1)
}

/// The true signal, where the error against it is cheapest to take.
enum Truth<'a, V> {
    Unknown,
    /// With the weight of each squared error, if they differ.
    Device(V, Option<V>),
    /// Beside O(n²) products a download costs nothing, and the device's memory stays what the paper counts.
    Host(&'a [f64], Option<&'a [f64]>),
}

impl<'a, V> Truth<'a, V> {
    fn new<T: Real, B: Backend<T, Vector = V>>(problem: &Problem<'_, T, B>, settings: &'a Settings) -> Result<Self> {
        let scored = settings.scored.as_ref().map(|scored| scored.as_slice());
        Ok(match &settings.truth {
            None => Self::Unknown,
            Some(truth) if problem.sensing.matvec == Matvec::Fft => Self::Device(
                problem.put(truth, problem.unit())?,
                scored.map(|scored| problem.put(scored, 1.0)).transpose()?,
            ),
            Some(truth) => Self::Host(truth, scored),
        })
    }

    fn error<T: Real, B: Backend<T, Vector = V>>(
        &mut self,
        problem: &mut Problem<'_, T, B>,
        method: &mut dyn Method<T, B>,
    ) -> Result<Option<f64>> {
        let (unit, mut sum) = (problem.unit(), 0.0);
        match self {
            Self::Unknown => return Ok(None),
            Self::Device(truth, scored) => method.estimate(problem, &mut |problem, x| {
                problem.with(1, |problem, error| {
                    problem.backend.assign(&mut error[0], x)?;
                    problem.backend.subtract(&mut error[0], truth)?;
                    sum = problem.backend.dot(&error[0], &error[0], scored.as_ref())? * unit * unit;
                    Ok(())
                })
            })?,
            Self::Host(truth, scored) => method.estimate(problem, &mut |problem, x| {
                let errors =
                    problem.get(x)?.into_iter().zip(*truth).map(|(x, truth)| (x.wide() * unit - truth).powi(2));
                sum = errors.enumerate().map(|(i, error)| error * scored.map_or(1.0, |scored| scored[i])).sum();
                Ok(())
            })?,
        }
        Ok(Some(sum / problem.shape.len() as f64))
    }
}
