//! How far an estimate is from the minimum.
//!
//! The dual of the LASSO is `max ⟨θ, y⟩ − ½Σ variance·θ²` subject to `‖Aᵀθ‖∞ ≤ α`. Any θ becomes feasible when scaled
//! down, and then bounds the minimum from below.

use super::constants::{MOST_CANCELLATION, ULPS};
use crate::backend::Real;
use crate::solver::problem::SampleSums;

/// What a solver knows about its estimate.
#[derive(Clone, Copy)]
pub(crate) struct Assessment {
    pub objective: f64,
    /// A lower bound on the minimum, if the prior has a gap.
    pub bound: Option<f64>,
    /// The normalised residual of the optimality conditions, if it has none and one was asked for.
    pub residual: Option<f64>,
    /// About where rounding stops the gap or the residual from falling.
    pub floor: f64,
}

/// The dual objective at the best feasible multiple of θ, where `peak` is `‖Aᵀθ‖∞`.
pub(crate) fn dual_bound<T: Real>(theta: SampleSums, peak: f64, alpha: f64) -> f64 {
    if theta.energy <= 0.0 || theta.correlation <= 0.0 {
        return 0.0;
    }
    let scale = (theta.correlation / theta.energy).min(alpha / (peak * (1.0 + rounding::<T>())));
    // The terms of ⟨θ, y⟩ are rounded independently, and y has a root mean square of 1.
    scale * (theta.correlation - rounding::<T>() * theta.energy.sqrt()) - 0.5 * scale * scale * theta.energy
}

/// `(primal − dual) / primal`, widened by what rounding may have taken from the primal objective.
pub(crate) fn gap<T: Real>(objective: f64, bound: f64, data_energy: f64) -> f64 {
    if objective <= 0.0 {
        return 0.0;
    }
    let error = rounding::<T>() * (objective + (2.0 * objective).sqrt().min(objective * MOST_CANCELLATION))
        + noise::<T>(data_energy);
    (((objective - bound).max(0.0) + error) / objective).min(1.0)
}

/// The objective that rounding alone leaves when the data are fitted exactly.
pub(crate) fn noise<T: Real>(data_energy: f64) -> f64 {
    0.5 * data_energy * rounding::<T>().powi(2)
}

pub(crate) fn rounding<T: Real>() -> f64 {
    ULPS * 0.5 * T::epsilon().wide()
}
