//! A prepared problem on one backend: from settings to a method, and from its outcome to a solution.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::admm::Admm;
use super::data::Data;
use super::driver::{self, Method, Outcome};
use super::ista::Ista;
use super::penalty::Penalty;
use super::problem::{Problem, Sensing};
use super::vamp::Vamp;
use crate::backend::{Backend, Real, Scratch};
use crate::memory::{collect, filled};
use crate::report::Learning;
use crate::{Error, Matvec, Operator, Prior, PriorKind, Progress, Report, Result, Settings, Solution, Solver, Status};

/// The default α, over the least α whose solution is zero.
const DEFAULT_FRACTION: f64 = 1e-3;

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

enum State<T: Real, B: Backend<T>> {
    Admm(Admm<B::Vector>),
    Vamp(Box<Vamp<B::Vector>>),
    Other(Box<dyn Method<T, B>>),
}

impl<T: Real, B: Backend<T>> State<T, B> {
    fn method(&mut self) -> &mut dyn Method<T, B> {
        match self {
            Self::Admm(admm) => admm,
            Self::Vamp(vamp) => vamp.as_mut(),
            Self::Other(method) => method.as_mut(),
        }
    }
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
        Ok(Self { backend, sensing, data: None, given: None, whole: false, state: None, unreported: began.elapsed() })
    }

    fn problem(&mut self) -> Result<Problem<'_, T, B>> {
        let data =
            self.data.as_ref().ok_or_else(|| Error::invalid("measurements", "there are none; load them first"))?;
        Ok(Problem { backend: &self.backend, shape: *self.sensing.operator.grid(), sensing: &mut self.sensing, data })
    }

    /// Lays the direct product out for a solver.
    fn arrange(&mut self, solver: Solver) -> Result<()> {
        if let Some((y, weights)) = self.given.as_ref().filter(|_| self.whole != (solver == Solver::Admm)) {
            let (backend, operator) = (&*self.backend, &self.sensing.operator);
            let sensing = Sensing::new(backend, operator, Matvec::Direct, !self.whole)?;
            self.data = Some(Data::new(backend, operator, &sensing.product, y, weights.as_deref())?);
            (self.sensing, self.whole) = (sensing, !self.whole);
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
                + sensing.update.as_ref().map_or(0, |update| update.bytes(backend, x.len())),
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
                problem.grid().copy(estimate, &mut x[0])?;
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

/// The solver that will run, or why none can.
fn choose(settings: &Settings, matvec: Matvec, prior: &Prior) -> Result<Solver> {
    let plain = prior.kind == PriorKind::Pixel && !prior.free_level;
    let what = if prior.free_level { "a free level".into() } else { format!("the {} prior", prior.kind) };
    let unsupported = |message: String| Err(Error::Unsupported(message));
    let learned = prior.kind == PriorKind::Learned;
    let penalised = settings.rho.is_some() || settings.sigma.is_some();
    match settings.solver {
        _ if !plain && matvec != Matvec::Fft => {
            unsupported(format!("the {matvec} product cannot serve {what}; use the fft product"))
        }
        Solver::Auto | Solver::Vamp if learned => {
            let options = [
                ("α", settings.alpha.filter(|&alpha| alpha != 0.0)),
                ("ρ", settings.rho),
                ("σ", settings.sigma),
                ("relaxation", settings.relaxation),
                ("step", settings.step),
            ];
            options.into_iter().find(|(_, value)| value.is_some()).map_or(Ok(Solver::Vamp), |(name, _)| {
                unsupported(format!("the learned prior has no {name}; leave that out, or use the pixel prior"))
            })
        }
        solver if learned => unsupported(format!("{solver} cannot serve the learned prior; use vamp")),
        Solver::Vamp => unsupported(format!("vamp cannot serve {what}; use the learned prior, or admm")),
        solver @ (Solver::Ista | Solver::Fista) if !plain => {
            unsupported(format!("{solver} cannot serve {what}, which has no simple proximal map; use admm"))
        }
        Solver::Auto if matvec == Matvec::Dense && !penalised => Ok(Solver::Fista),
        Solver::Auto => Ok(Solver::Admm),
        solver => Ok(solver),
    }
}

/// `‖Aᵀy‖∞`, normalised.
fn alpha_max<T: Real, B: Backend<T>>(problem: &mut Problem<'_, T, B>, penalty: &Penalty<B::Vector>) -> Result<f64> {
    // Not a scratch vector, which would outlive this and count against the memory of direct ISTA.
    let mut x = problem.grid().zeros()?;
    problem.backend.combine(
        T::zero(),
        problem.data.samples().values,
        T::zero(),
        problem.sensing.product.image(&mut x),
    )?;
    problem.fit(0.0, &mut x)?;
    problem.peak(penalty, &mut x)
}

/// The α in force, and the method that minimises the objective; or none, where the minimum is known to be zero.
fn minimiser<T: Real, B: Backend<T>>(
    problem: &mut Problem<'_, T, B>,
    solver: Solver,
    mut penalty: Penalty<B::Vector>,
    settings: &Settings,
    last: Option<State<T, B>>,
) -> Result<(f64, Option<State<T, B>>)> {
    let may_vanish = settings.tolerance > 0.0 && penalty.has_dual();
    let ceiling = if may_vanish || settings.alpha.is_none() { alpha_max(problem, &penalty)? } else { f64::MAX };
    let default = DEFAULT_FRACTION * if penalty.is_quadratic() { penalty.knee } else { ceiling };
    penalty.alpha = settings.alpha.map_or(default, |alpha| (alpha / penalty.unit).min(1e30));
    let alpha = settings.alpha.unwrap_or(penalty.alpha * penalty.unit);
    let vanishes = (settings.tolerance > 0.0 && problem.data.energy == 0.0)
        || (may_vanish && penalty.alpha >= ceiling * (1.0 - super::certificate::rounding::<T>()));
    Ok((alpha, (!vanishes).then(|| begin(problem, solver, penalty, settings, last)).transpose()?))
}

/// The method, at the given start or where the `last` one ended.
fn begin<T: Real, B: Backend<T>>(
    problem: &mut Problem<'_, T, B>,
    solver: Solver,
    penalty: Penalty<B::Vector>,
    settings: &Settings,
    last: Option<State<T, B>>,
) -> Result<State<T, B>> {
    let mut start = settings.start.as_ref().map(|start| problem.put(start, problem.unit())).transpose()?;
    match last {
        Some(State::Admm(mut admm)) if solver == Solver::Admm && admm.fits(&penalty) => {
            admm.resume(problem, penalty, settings)?;
            return Ok(State::Admm(admm));
        }
        Some(mut last) => {
            let copy = start.insert(problem.grid().zeros()?);
            last.method().estimate(problem, &mut |problem, x| problem.grid().copy(x, copy))?;
        }
        None => {}
    }
    Ok(match (solver, problem.sensing.matvec) {
        #[cfg(feature = "dense")]
        (Solver::Admm, Matvec::Dense) => {
            State::Other(Box::new(super::dense::DenseAdmm::new(problem, penalty, settings, start)?))
        }
        #[cfg(not(feature = "dense"))]
        (Solver::Admm, Matvec::Dense) => {
            let message =
                "ADMM on the dense product needs the cargo feature `dense`; enable it, or use the fft product";
            return Err(Error::Unsupported(message.into()));
        }
        (Solver::Admm, _) => State::Admm(Admm::new(problem, penalty, settings, start)?),
        _ => State::Other(Box::new(Ista::new(problem, penalty, settings, start, solver == Solver::Fista)?)),
    })
}

/// The outcome where zero is known to be the minimum. With a dual, y itself is then the optimal dual point.
fn zero_outcome<T: Real, B: Backend<T>>(problem: &Problem<'_, T, B>, settings: &Settings, has_dual: bool) -> Outcome {
    let data = problem.data;
    let end = Progress {
        objective: Some(data.restored(0.5 * data.energy)),
        gap: has_dual.then(|| super::certificate::gap::<T>(0.5 * data.energy, 0.5 * data.energy, data.energy)),
        mse: settings.truth.as_ref().map(|truth| crate::real::rms(truth.iter().copied()).powi(2)),
        ..Progress::default()
    };
    Outcome { status: Status::Converged, history: vec![end] }
}
