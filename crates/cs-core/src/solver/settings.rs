//! The choices for one solve.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::{Error, Matvec, Prior, Progress, Result, Solver};

pub(crate) type Observer = Arc<dyn Fn(&Progress) + Send + Sync>;

/// How to minimise `½‖y − Ax‖² + α·R(x)`. Whatever is left unset is chosen from the data. Clones are cheap.
///
/// All numbers are in the units of the problem as given.
#[derive(Clone)]
pub struct Settings {
    pub(crate) solver: Solver,
    pub(crate) matvec: Matvec,
    pub(crate) prior: Option<Prior>,
    pub(crate) alpha: Option<f64>,
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: usize,
    pub(crate) rho: Option<f64>,
    pub(crate) sigma: Option<f64>,
    pub(crate) relaxation: Option<f64>,
    pub(crate) step: Option<f64>,
    pub(crate) start: Option<Arc<Vec<f64>>>,
    pub(crate) resume: bool,
    pub(crate) truth: Option<Arc<Vec<f64>>>,
    pub(crate) target_mse: Option<f64>,
    pub(crate) observer: Option<Observer>,
    pub(crate) cancel: Option<Cancel>,
    /// With ρ and σ given, σ is multiplied by the first of these after every so many iterations, the second.
    pub(crate) sweep: Option<(f64, usize)>,
    /// What each squared error against the truth is multiplied by.
    pub(crate) scored: Option<Arc<Vec<f64>>>,
    /// The standard deviation of the noise, which message passing otherwise learns.
    pub(crate) noise: Option<f64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            solver: Solver::Auto,
            matvec: Matvec::Fft,
            prior: None,
            alpha: None,
            tolerance: 1e-4,
            max_iterations: 10_000,
            rho: None,
            sigma: None,
            relaxation: None,
            step: None,
            start: None,
            resume: false,
            truth: None,
            target_mse: None,
            observer: None,
            cancel: None,
            sweep: None,
            scored: None,
            noise: None,
        }
    }
}

impl Settings {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The iteration.
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver, ..self }
    }

    /// The product. A [`Prepared`](crate::Prepared) problem keeps the one it was prepared with.
    pub fn matvec(self, matvec: Matvec) -> Self {
        Self { matvec, ..self }
    }

    /// `R(x)`. [`Engine::solve`](crate::Engine::solve) takes [`Prior::pixel`] without it, or for [`Solver::Vamp`]
    /// [`Prior::learned`].
    pub fn prior(self, prior: Prior) -> Self {
        Self { prior: Some(prior), ..self }
    }

    /// The weight α of the prior. [`Engine::solve`](crate::Engine::solve) takes `‖Aᵀy‖∞ / 1000` without it.
    pub fn alpha(self, alpha: f64) -> Self {
        Self { alpha: Some(alpha), ..self }
    }

    /// The relative gap, or residual where there is no gap, at which to stop: 1e-4 by default. With 0, the solve runs
    /// exactly [`max_iterations`](Self::max_iterations).
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The most iterations to run: 10,000 by default.
    pub fn max_iterations(self, max_iterations: usize) -> Self {
        Self { max_iterations, ..self }
    }

    /// Holds ADMM's penalty ρ on the data split fixed. With the dense product it is ADMM's only penalty.
    pub fn rho(self, rho: f64) -> Self {
        Self { rho: Some(rho), ..self }
    }

    /// Holds ADMM's penalty σ on the prior split fixed. With both penalties fixed there is no over-relaxation either,
    /// which is the paper's Algorithm 3 to the letter.
    pub fn sigma(self, sigma: f64) -> Self {
        Self { sigma: Some(sigma), ..self }
    }

    /// ADMM's over-relaxation λ, above 0 and below 2. By default it is 1.7, or 1 when both penalties are fixed.
    pub fn relaxation(self, relaxation: f64) -> Self {
        Self { relaxation: Some(relaxation), ..self }
    }

    /// Holds the step τ of ISTA and FISTA fixed. Up to `1/‖A‖²` is safe.
    pub fn step(self, step: f64) -> Self {
        Self { step: Some(step), ..self }
    }

    /// Starts from this estimate. Message passing always starts from nothing.
    pub fn start(self, start: Vec<f64>) -> Self {
        Self { start: Some(Arc::new(start)), ..self }
    }

    /// On a [`Prepared`](crate::Prepared) problem, goes on from where the last solve ended, with ADMM's multipliers.
    /// The prior, α and the measurements may have changed. [`start`](Self::start) takes precedence.
    pub fn resume(self, resume: bool) -> Self {
        Self { resume, ..self }
    }

    /// The true signal, to report the mean squared error against. It never influences the iterates.
    pub fn truth(self, truth: Vec<f64>) -> Self {
        Self { truth: Some(Arc::new(truth)), ..self }
    }

    /// Measures the error against the [`truth`](Self::truth) at every iterate, and stops at the first that reaches this.
    pub fn target_mse(self, target: f64) -> Self {
        Self { target_mse: Some(target), ..self }
    }

    /// Called on the solving thread at each convergence check, and between checks on large problems.
    pub fn observer(self, observer: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    /// Ends the solve early, with the current estimate, once this is cancelled.
    pub fn cancel(self, cancel: Cancel) -> Self {
        Self { cancel: Some(cancel), ..self }
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.cancel.as_ref().is_some_and(Cancel::is_cancelled)
    }

    /// Checks everything but the prior, for a signal of `len` values.
    pub(crate) fn validate(&self, len: usize) -> Result<()> {
        for (what, value) in
            [("alpha", self.alpha), ("tolerance", Some(self.tolerance)), ("target MSE", self.target_mse)]
        {
            if let Some(value) = value.filter(|v| !(v.is_finite() && *v >= 0.0)) {
                return Err(Error::invalid(
                    what,
                    format!("{value} is out of range; give a finite number, zero or more"),
                ));
            }
        }
        for (what, value) in [("rho", self.rho), ("sigma", self.sigma), ("step", self.step)] {
            if let Some(value) = value.filter(|v| !(v.is_finite() && *v > 0.0)) {
                return Err(Error::invalid(what, format!("{value} is out of range; give a positive number, or none")));
            }
        }
        if let Some(value) = self.relaxation.filter(|v| !(*v > 0.0 && *v < 2.0)) {
            return Err(Error::invalid(
                "relaxation",
                format!("{value} is out of range; give a number between 0 and 2"),
            ));
        }
        for (what, values) in [("the starting estimate", &self.start), ("the truth", &self.truth)] {
            if let Some(values) = values {
                Error::check_length(what, len, values.len())?;
                Error::check_finite(what, values)?;
            }
        }
        if self.target_mse.is_some() && self.truth.is_none() {
            return Err(Error::invalid("target MSE", "there is no truth to measure it against; give the truth too"));
        }
        Ok(())
    }
}

impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Settings")
            .field("solver", &self.solver)
            .field("matvec", &self.matvec)
            .field("prior", &self.prior.as_ref().map(Prior::kind))
            .field("alpha", &self.alpha)
            .field("tolerance", &self.tolerance)
            .field("max_iterations", &self.max_iterations)
            .finish_non_exhaustive()
    }
}

/// A switch that stops solves from any thread. Clones share it.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// A switch that has not been thrown.
    pub fn new() -> Self {
        Self::default()
    }

    /// Asks every solve that holds this switch to stop.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}
