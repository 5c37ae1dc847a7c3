//! From settings to a solver that is ready to iterate.

use super::admm::Admm;
use super::driver::{Method, Outcome};
use super::ista::Ista;
use super::problem::{Penalty, Problem};
use super::stopping::{gap, rounding};
use super::vamp::Vamp;
use crate::backend::{Backend, Real, VectorOps};
use crate::support::real::rms;
use crate::{Error, Matvec, Prior, PriorKind, Progress, Result, Settings, Solver, Status};

/// The default α, over the least α whose solution is zero. A convention, which [`Settings::alpha`] promises.
const DEFAULT_FRACTION: f64 = 1e-3;

/// A greater normalised α would overflow `f32`, and zeroes everything anyway.
const MAX_ALPHA: f64 = 1e30;

/// A solver with its iterates. Those that the job must know more of than [`Method`] tells have variants of their own.
pub(super) enum State<T: Real, B: Backend<T>> {
    Admm(Admm<B::Vector>),
    Vamp(Box<Vamp<B::Vector>>),
    Other(Box<dyn Method<T, B>>),
}

impl<T: Real, B: Backend<T>> State<T, B> {
    pub fn method(&mut self) -> &mut dyn Method<T, B> {
        match self {
            Self::Admm(admm) => admm,
            Self::Vamp(vamp) => vamp.as_mut(),
            Self::Other(method) => method.as_mut(),
        }
    }
}

/// The solver that will run, or why none can.
pub(super) fn choose(settings: &Settings, matvec: Matvec, prior: &Prior) -> Result<Solver> {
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
pub(super) fn alpha_max<T: Real, B: Backend<T>>(
    problem: &mut Problem<'_, T, B>,
    penalty: &Penalty<B::Vector>,
) -> Result<f64> {
    // Not a scratch vector, which would outlive this and count against the memory of direct ISTA.
    let mut x = problem.grid().zeros()?;
    problem.backend.assign_scaled(problem.sensing.product.image(&mut x), 0.0, problem.data.samples().values)?;
    problem.fit(0.0, &mut x)?;
    penalty.peak(problem, &mut x)
}

/// The α in force, and the method that minimises the objective; or none, where the minimum is known to be zero.
pub(super) fn minimiser<T: Real, B: Backend<T>>(
    problem: &mut Problem<'_, T, B>,
    solver: Solver,
    mut penalty: Penalty<B::Vector>,
    settings: &Settings,
    last: Option<State<T, B>>,
) -> Result<(f64, Option<State<T, B>>)> {
    let may_vanish = settings.tolerance > 0.0 && penalty.has_dual();
    let ceiling = if may_vanish || settings.alpha.is_none() { alpha_max(problem, &penalty)? } else { f64::MAX };
    let default = DEFAULT_FRACTION * if penalty.is_quadratic() { penalty.knee } else { ceiling };
    penalty.alpha = settings.alpha.map_or(default, |alpha| (alpha / penalty.unit).min(MAX_ALPHA));
    let alpha = settings.alpha.unwrap_or(penalty.alpha * penalty.unit);
    let vanishes = (settings.tolerance > 0.0 && problem.data.energy == 0.0)
        || (may_vanish && penalty.alpha >= ceiling * (1.0 - rounding::<T>()));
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
            last.method().estimate(problem, &mut |problem, x| problem.backend.assign(copy, x))?;
        }
        None => {}
    }
    Ok(match (solver, problem.sensing.matvec) {
        #[cfg(feature = "dense")]
        (Solver::Admm, Matvec::Dense) => {
            State::Other(Box::new(super::admm::DenseAdmm::new(problem, penalty, settings, start)?))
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
pub(super) fn zero_outcome<T: Real, B: Backend<T>>(
    problem: &Problem<'_, T, B>,
    settings: &Settings,
    has_dual: bool,
) -> Outcome {
    let data = problem.data;
    let end = Progress {
        objective: Some(data.restored(0.5 * data.energy)),
        gap: has_dual.then(|| gap::<T>(0.5 * data.energy, 0.5 * data.energy, data.energy)),
        mse: settings.truth.as_ref().map(|truth| rms(truth.iter().copied()).powi(2)),
        ..Progress::default()
    };
    Outcome { status: Status::Converged, history: vec![end] }
}
