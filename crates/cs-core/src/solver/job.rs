//! A prepared problem on one backend: from settings to a method, and from its outcome to a solution.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::driver::{self, Outcome};
use super::launch::{State, alpha_max, choose, minimiser, zero_outcome};
use super::problem::{Data, Penalty, Problem, Sensing, Update};
use super::report::Learning;
use super::vamp::Vamp;
use crate::backend::{Backend, Real, Scratch, VectorOps};
use crate::support::memory::{collect, filled};
use crate::{Error, Matvec, Operator, Prior, Report, Result, Settings, Solution, Solver};

/// A [`Job`] of any backend and precision.
pub(crate) trait AnyJob: Send {
    fn load(&mut self, y: &[f64], inverse_variances: Option<&[f64]>) -> Result<()>;
    fn alpha_max(&mut self, prior: &Prior) -> Result<f64>;
    fn solve(&mut self, settings: &Settings) -> Result<Solution>;
    fn fitted(&mut self) -> Result<Vec<f64>>;
    fn finish(self: Box<Self>, settings: &Settings) -> Result<Solution>;
}

pub(crate) struct Job<T: Real, B: Backend<T>> {
    backend: Arc<B>,
    sensing: Sensing<T, B>,
    update: Option<Update<T, B>>,
    data: Option<Data<B::Vector>>,
    /// The measurements and inverse variances as given, for the direct product, whose layout depends on the solver.
    given: Option<(Vec<f64>, Option<Vec<f64>>)>,
    /// The direct product is laid out for ADMM, which needs every row of H.
    whole: bool,
    /// Where the last solve ended.
    state: Option<State<T, B>>,
    /// Set-up that no report has counted yet.
    unreported: Duration,
}

/// A solution that is still normalised and of the backend's type.
struct Narrow<T> {
    x: Vec<T>,
    unit: f64,
    report: Report,
    began: Instant,
}

impl<T: Real> Narrow<T> {
    fn widen(self) -> Result<Solution> {
        let x = collect(self.x.iter().map(|v| v.wide() * self.unit))?;
        if !x.iter().all(|v| v.is_finite()) {
            return Err(Error::Diverged { iterations: self.report.iterations });
        }
        Ok(Solution { x, report: Report { solve_seconds: self.began.elapsed().as_secs_f64(), ..self.report } })
    }
}

impl<T: Real, B: Backend<T>> Job<T, B> {
    pub fn new(backend: Arc<B>, operator: &Operator, matvec: Matvec) -> Result<Self> {
        let began = Instant::now();
        let sensing = Sensing::new(&*backend, operator, matvec, false)?;
        Ok(Self {
            backend,
            sensing,
            update: None,
            data: None,
            given: None,
            whole: false,
            state: None,
            unreported: began.elapsed(),
        })
    }

    fn problem(&mut self) -> Result<Problem<'_, T, B>> {
        let data =
            self.data.as_ref().ok_or_else(|| Error::invalid("measurements", "there are none; load them first"))?;
        Ok(Problem {
            backend: &self.backend,
            shape: *self.sensing.operator.grid(),
            sensing: &mut self.sensing,
            data,
            update: &mut self.update,
        })
    }

    /// Lays the direct product out for a solver.
    fn arrange(&mut self, solver: Solver) -> Result<()> {
        if let Some((y, weights)) = self.given.as_ref().filter(|_| self.whole != (solver == Solver::Admm)) {
            let (backend, operator) = (&*self.backend, &self.sensing.operator);
            let sensing = Sensing::new(backend, operator, Matvec::Direct, !self.whole)?;
            self.data = Some(Data::new(backend, operator, &sensing.product, y, weights.as_deref())?);
            (self.sensing, self.update, self.whole) = (sensing, None, !self.whole);
        }
        Ok(())
    }

    /// The `last` solve gives up its spare vectors before the host makes room for the estimate.
    fn run(&mut self, settings: &Settings, last: bool) -> Result<Narrow<T>> {
        let entered = Instant::now();
        let implied = if settings.solver == Solver::Vamp { Prior::learned() } else { Prior::pixel() };
        let (matvec, prior) = (self.sensing.matvec, settings.prior.clone().unwrap_or(implied));
        settings.validate(self.sensing.operator.columns())?;
        let solver = choose(settings, matvec, &prior)?;
        let penalty = Penalty::new(&self.problem()?, &prior)?;
        self.arrange(solver)?;
        let previous = self.state.take().filter(|_| settings.resume && settings.start.is_none());
        let unreported = std::mem::take(&mut self.unreported);
        let problem = &mut self.problem()?;

        let has_dual = solver != Solver::Vamp && penalty.has_dual();
        let (alpha, mut state) = if solver == Solver::Vamp {
            drop(previous);
            let vamp =
                (problem.data.energy > 0.0).then(|| Vamp::new(problem, settings, prior.nonnegative)).transpose()?;
            (0.0, vamp.map(|vamp| State::Vamp(Box::new(vamp))))
        } else {
            minimiser(problem, solver, penalty, settings, previous)?
        };
        problem.backend.wait()?;
        let began = Instant::now();
        let (mut x, mut values) = (Vec::new(), problem.data.stored());
        let Outcome { status, history } = match &mut state {
            Some(state) => {
                let outcome = driver::run(problem, state.method(), settings, began)?;
                values +=
                    state.method().values(problem.shape.len()) + problem.sensing.scratch.count() * problem.shape.len();
                state.method().estimate(problem, &mut |problem, estimate| {
                    if last {
                        problem.sensing.scratch = Scratch::default();
                    }
                    problem.get(estimate).map(|host| x = host)
                })?;
                outcome
            }
            None => {
                x = filled(problem.shape.len(), T::zero())?;
                zero_outcome(problem, settings, has_dual)
            }
        };
        let learning = match &state {
            Some(State::Vamp(vamp)) => Some(vamp.learning(problem)?),
            _ => (solver == Solver::Vamp).then(|| Learning { exact: true, suited: true, ..Learning::default() }),
        };
        let (backend, sensing, end) = (problem.backend, &problem.sensing, history.last().copied().unwrap_or_default());
        let report = Report {
            status,
            solver,
            matvec,
            device: backend.device(),
            precision: T::PRECISION,
            prior: prior.kind(),
            alpha,
            iterations: end.iteration,
            objective: end.objective.unwrap_or(0.0),
            gap: end.gap,
            setup_seconds: (unreported + (began - entered)).as_secs_f64(),
            solve_seconds: 0.0,
            working_bytes: values * size_of::<T>()
                + sensing.product.bytes(backend, &problem.shape)
                + problem.update.as_ref().map_or(0, |update| update.bytes(backend, x.len())),
            mse: end.mse,
            predicted_mse: learning.map(|learning| learning.mse),
            history,
            learning,
        };
        let unit = problem.unit();
        self.state = state;
        Ok(Narrow { x, unit, report, began })
    }
}

impl<T: Real, B: Backend<T>> AnyJob for Job<T, B> {
    fn load(&mut self, y: &[f64], inverse_variances: Option<&[f64]>) -> Result<()> {
        let (began, sensing) = (Instant::now(), &self.sensing);
        self.data = Some(Data::new(&*self.backend, &sensing.operator, &sensing.product, y, inverse_variances)?);
        self.given = (sensing.matvec == Matvec::Direct).then(|| (y.to_vec(), inverse_variances.map(<[f64]>::to_vec)));
        self.unreported += began.elapsed();
        Ok(())
    }

    fn alpha_max(&mut self, prior: &Prior) -> Result<f64> {
        let problem = &mut self.problem()?;
        let plain = Prior { weights: prior.weights.clone(), nonnegative: prior.nonnegative, ..Prior::pixel() };
        let penalty = Penalty::new(problem, &plain)?;
        Ok(alpha_max(problem, &penalty)? * penalty.unit)
    }

    fn solve(&mut self, settings: &Settings) -> Result<Solution> {
        self.run(settings, false)?.widen()
    }

    fn fitted(&mut self) -> Result<Vec<f64>> {
        let Some(mut state) = self.state.take() else { return filled(self.sensing.operator.rows(), 0.0) };
        let problem = &mut self.problem()?;
        let (compact, operator) = (problem.sensing.product.is_compact(), problem.sensing.operator.clone());
        let mut host = filled(if compact { operator.rows() } else { operator.columns() }, T::zero())?;
        state.method().estimate(problem, &mut |problem, estimate| {
            problem.with(1, |problem, x| {
                problem.backend.assign(&mut x[0], estimate)?;
                problem.sensing.product.forward(problem.backend, &problem.shape, &mut x[0])?;
                problem.backend.download(problem.sensing.product.image(&mut x[0]), &mut host)
            })
        })?;
        let scale = problem.data.scale;
        self.state = Some(state);
        collect(operator.indices().enumerate().map(|(i, row)| host[if compact { i } else { row }].wide() * scale))
    }

    fn finish(mut self: Box<Self>, settings: &Settings) -> Result<Solution> {
        let narrow = self.run(settings, true)?;
        drop(self);
        narrow.widen()
    }
}
