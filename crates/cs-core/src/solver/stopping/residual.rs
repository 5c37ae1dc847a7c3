//! The test of convergence for every solver, where the prior has no duality gap.

use super::certificate::{Assessment, rounding};
use crate::backend::Real;

/// Three squared lengths. An iteration stands still only at the minimum, so its next move tells how far off that is.
pub(crate) struct Residual {
    /// Of the next move.
    pub moved: f64,
    /// Of what that move must be small beside.
    pub scale: f64,
    /// Of the numbers that it was computed from, whose rounding it cannot get below.
    pub magnitude: f64,
}

impl Residual {
    pub fn assess<T: Real>(self, objective: f64) -> Assessment {
        let relative = |square: f64| (square / self.scale.max(f64::MIN_POSITIVE)).sqrt();
        let floor = rounding::<T>() * relative(self.magnitude);
        Assessment { objective, bound: None, residual: Some(relative(self.moved)), floor }
    }
}
