//! What a solve returns.

use crate::backend::DeviceInfo;
use crate::{Matvec, Precision, PriorKind, Solver, Status};

/// An estimate, and how it was reached.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The signal, flat and row-major.
    pub x: Vec<f64>,
    /// The account of the solve.
    pub report: Report,
}

/// The account of a solve, in the units of the problem as given.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// Why it ended.
    pub status: Status,
    /// The iteration that ran, never [`Solver::Auto`].
    pub solver: Solver,
    /// The product that it used.
    pub matvec: Matvec,
    /// The backend and its device.
    pub device: DeviceInfo,
    /// The type of the iterates.
    pub precision: Precision,
    /// The family of the prior.
    pub prior: PriorKind,
    /// The weight of the prior, or 0 for `learned`, which has none.
    pub alpha: f64,
    /// All iterations, those of continuation included.
    pub iterations: usize,
    /// `½‖y − Ax‖² + α·R(x)` at the estimate, with each squared residual times its inverse variance if there are any.
    pub objective: f64,
    /// `(primal − dual) / primal` at a feasible dual point, with an allowance for rounding: the objective exceeds its
    /// minimum by at most this fraction of itself. Only the `pixel` prior has one, when every pixel is penalised.
    pub gap: Option<f64>,
    /// The time before the first iteration. On a prepared problem, the first solve counts the preparation.
    pub setup_seconds: f64,
    /// The time from the first iteration to the estimate on the host.
    pub solve_seconds: f64,
    /// The memory that the solve held on its device.
    pub working_bytes: usize,
    /// The mean squared error against the truth, if that was given.
    pub mse: Option<f64>,
    /// The mean squared error that message passing expects, with no truth. The other solvers have none.
    pub predicted_mse: Option<f64>,
    /// The state at each convergence check, and at every iterate if there was a target MSE.
    pub history: Vec<Progress>,
    pub(crate) learning: Option<Learning>,
}

/// What message passing found out, beside its estimate. Noise and misfit are those of a sample of weight 1.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Learning {
    pub mse: f64,
    pub noise: f64,
    /// The root mean square error in predicting each sample from all the others.
    pub misfit: f64,
    /// The expected number of values that are not zero.
    pub sources: f64,
    /// The neighbours had a say.
    pub clumped: bool,
    /// Every sample is predicted to within rounding, by fewer numbers than there are samples.
    pub exact: bool,
    /// The operator is random enough for these figures to be believed.
    pub suited: bool,
}

/// The state of a solve at one iterate. What was not measured there is `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The iterations run so far.
    pub iteration: usize,
    /// The objective.
    pub objective: Option<f64>,
    /// The relative duality gap.
    pub gap: Option<f64>,
    /// The normalised residual of the optimality conditions, which takes the place of the gap where there is none.
    /// For message passing it is the relative error in predicting each sample from the others.
    pub residual: Option<f64>,
    /// The mean squared error against the truth.
    pub mse: Option<f64>,
    /// The share of the work that is done, where that is known beforehand.
    pub done: Option<f64>,
    /// The time since the first iteration began.
    pub seconds: f64,
}
