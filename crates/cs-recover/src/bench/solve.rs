//! The timings of one solver on one problem.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use cs_core::{Cancel, Matvec, Precision, Prior, Progress, Report, Result, Settings, Solver, Status};

use super::timing::{MOST_REPEATS, Spread};
use super::{Bench, Counter, Problem};

/// Fewer iterations would show neither that the error falls, nor a rate that the end of the solve does not swamp.
const FEWEST_ITERATIONS: usize = 10;
const MOST_ITERATIONS: usize = 500;

/// This many repeats may take up to twice the budget.
const WANTED_REPEATS: usize = 3;

/// A curve keeps a point once the time has grown by this factor.
const CURVE_STEP: f64 = 1.1;

/// What [`Bench::solve`] found.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Measurement {
    /// The time before the first iteration: plans, spectra, uploads and any inversion.
    #[cfg_attr(feature = "serde", serde(rename = "setup_seconds"))]
    pub setup: Spread,
    /// The time of a solve with tolerance 0, from its first iteration to the estimate on the host, for each iteration.
    #[cfg_attr(feature = "serde", serde(rename = "iteration_seconds"))]
    pub iteration: Spread,
    /// The time of a solve that reaches [`Problem::TARGET_MSE`], without its set-up. `None` if patience ran out first.
    #[cfg_attr(feature = "serde", serde(rename = "recovery_seconds"))]
    pub recovery: Option<Spread>,
    /// The iterations until the target was reached or patience ran out.
    pub iterations: usize,
    /// The mean squared error after those.
    pub mse: f64,
    /// The memory that a solve holds on the device.
    pub working_bytes: usize,
    /// What an iteration must read and write on any device: its state, the samples, and the spectrum or the matrix.
    pub least_bytes: u64,
    /// The kernel launches in an iteration, for the FFT product on a GPU backend.
    pub dispatches: Option<u64>,
    /// The bytes that those kernels read and write.
    pub kernel_bytes: Option<u64>,
    /// Seconds since set-up began, and the mean squared error then. The time includes that of measuring the error.
    pub curve: Vec<(f64, f64)>,
}

impl Bench {
    /// Solves until the signal is recovered or `patience` runs out, checks that result on the host, and then repeats
    /// timed solves until about `budget` is spent. The result is `None` if it was cancelled.
    ///
    /// `settings` gives the solver, the product, α, and any fixed step or penalty. The prior is `pixel`.
    pub fn solve(
        &self,
        problem: &Problem,
        settings: &Settings,
        budget: Duration,
        patience: Duration,
    ) -> Result<Option<Measurement>> {
        self.measure(problem, settings.clone().prior(Prior::pixel()), budget, patience)
    }

    /// The same for message passing, with the learned prior.
    pub fn learn(&self, problem: &Problem, budget: Duration, patience: Duration) -> Result<Option<Measurement>> {
        self.measure(problem, Settings::new().prior(Prior::learned()), budget, patience)
    }

    fn measure(
        &self,
        problem: &Problem,
        settings: Settings,
        budget: Duration,
        patience: Duration,
    ) -> Result<Option<Measurement>> {
        let settings = settings.tolerance(0.0).cancel(self.cancel.clone());
        let clock = Clock::start(self.counter.clone());
        let Some((report, mse, curve)) = self.recover(problem, &settings, patience, &clock)? else { return Ok(None) };
        let needed = (report.status == Status::TargetReached).then_some(report.iterations);

        let (budget, pace) = (budget.as_secs_f64(), (curve[curve.len() - 1].0 - curve[0].0) / report.iterations as f64);
        let long = ((budget / 6.0 / pace) as usize).clamp(FEWEST_ITERATIONS, MOST_ITERATIONS);
        // Once message passing stops gaining it tries the neighbours, which is not the iteration that is being timed.
        let long = if report.solver == Solver::Vamp { long.min(2 * FEWEST_ITERATIONS) } else { long };
        // A longer solve gives a truer rate, where there is time for one.
        let lengths: Vec<usize> =
            needed.into_iter().chain(needed.is_none_or(|n| long > 2 * n).then_some(long)).collect();
        let (mut setups, mut recoveries, mut iterations) = (Vec::new(), Vec::new(), Vec::new());
        let working_bytes = loop {
            let (began, compiled) = (clock.seconds(), self.compile_seconds());
            let run =
                |&count| self.engine.solve(problem.operator(), problem.y(), &settings.clone().max_iterations(count));
            let reports: Vec<Report> = lengths.iter().map(|count| Ok(run(count)?.report)).collect::<Result<_>>()?;
            if self.cancel.is_cancelled() {
                return Ok(None);
            }
            if self.compile_seconds() > compiled {
                continue;
            }
            let longest = &reports[reports.len() - 1];
            setups.push(reports[0].setup_seconds);
            recoveries.push(reports[0].solve_seconds);
            iterations.push(longest.solve_seconds / longest.iterations as f64);
            let allowed = if setups.len() < WANTED_REPEATS { 2.0 * budget } else { budget };
            if setups.len() == MOST_REPEATS || 2.0 * clock.seconds() - began > allowed {
                break longest.working_bytes;
            }
        };
        let traffic =
            if report.matvec == Matvec::Fft { self.traffic(problem, &settings, report.solver)? } else { None };
        Ok((!self.cancel.is_cancelled()).then(|| Measurement {
            setup: Spread::of(&setups),
            iteration: Spread::of(&iterations),
            recovery: needed.map(|_| Spread::of(&recoveries)),
            iterations: report.iterations,
            mse,
            working_bytes,
            least_bytes: least_bytes(problem, &report),
            dispatches: traffic.map(|(dispatches, _)| dispatches),
            kernel_bytes: traffic.map(|(_, bytes)| bytes),
            curve,
        }))
    }

    /// The solve that is watched and checked, with its error and its curve. It also compiles the kernels.
    fn recover(
        &self,
        problem: &Problem,
        settings: &Settings,
        patience: Duration,
        clock: &Clock,
    ) -> Result<Option<(Report, f64, Curve)>> {
        let (stop, curve) = (Cancel::new(), Arc::new(Mutex::new(Curve::new())));
        let (cancel, give_up, points, clock) = (self.cancel.clone(), stop.clone(), curve.clone(), clock.clone());
        let observer = move |progress: &Progress| {
            let (now, mut points) = (clock.seconds(), points.lock().unwrap_or_else(PoisonError::into_inner));
            // The newest point is always kept, in place of one that lies too near the one before it.
            if matches!(points[..], [.., before, last] if last.0 < CURVE_STEP * before.0) {
                points.pop();
            }
            points.extend(progress.mse.map(|mse| (now, mse)));
            if cancel.is_cancelled() || (now > patience.as_secs_f64() && progress.iteration >= FEWEST_ITERATIONS) {
                give_up.cancel();
            }
        };
        let watched = settings.clone().truth(problem.signal().to_vec()).target_mse(Problem::TARGET_MSE);
        let watched = watched.max_iterations(usize::MAX).observer(observer).cancel(stop);
        let solution = self.engine.solve(problem.operator(), problem.y(), &watched)?;
        if self.cancel.is_cancelled() {
            return Ok(None);
        }
        let mse = problem.check(&solution)?;
        let curve = curve.lock().unwrap_or_else(PoisonError::into_inner).clone();
        Ok(Some((solution.report, mse, curve)))
    }

    /// The dispatches and bytes that a second iteration adds to a solve of one.
    fn traffic(&self, problem: &Problem, settings: &Settings, solver: Solver) -> Result<Option<(u64, u64)>> {
        let Some(counter) = &self.counter else { return Ok(None) };
        // Fixed values, so that neither solve estimates a step or changes a penalty.
        let settings =
            if solver == Solver::Vamp { settings.clone() } else { settings.clone().step(0.1).rho(0.1).sigma(0.1) };
        let cost = |count| -> Result<(u64, u64)> {
            let before = counter();
            self.engine.solve(problem.operator(), problem.y(), &settings.clone().max_iterations(count))?;
            Ok((counter().dispatches - before.dispatches, counter().bytes - before.bytes))
        };
        let (one, two) = (cost(1)?, cost(2)?);
        Ok(Some((two.0.saturating_sub(one.0), two.1.saturating_sub(one.1))))
    }
}

type Curve = Vec<(f64, f64)>;

/// A clock that stands still while kernels compile.
#[derive(Clone)]
struct Clock {
    began: Instant,
    counter: Option<(Counter, f64)>,
}

impl Clock {
    fn start(counter: Option<Counter>) -> Self {
        Self { began: Instant::now(), counter: counter.map(|counter| (counter.clone(), counter().compile_seconds)) }
    }

    fn seconds(&self) -> f64 {
        let compiling = self.counter.as_ref().map_or(0.0, |(counter, before)| counter().compile_seconds - before);
        self.began.elapsed().as_secs_f64() - compiling
    }
}

fn least_bytes(problem: &Problem, report: &Report) -> u64 {
    let (m, n) = (problem.operator().rows() as u64, problem.operator().columns() as u64);
    let state = match report.solver {
        Solver::Ista => n,
        Solver::Vamp => 3 * n,
        _ => 2 * n,
    };
    let operator = match (report.matvec, report.solver) {
        (Matvec::Dense, Solver::Admm) => n * n,
        (Matvec::Dense, _) => 2 * m * n,
        _ => n,
    };
    (2 * state + n + operator) * if report.precision == Precision::F64 { 8 } else { 4 }
}
