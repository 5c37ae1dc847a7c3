//! Named vector operations over [`Backend::combine`], so that a line of a solver reads like its equation.

use super::{Backend, Real};
use crate::Result;

/// Each changes its first vector, and is one pass unless it says otherwise.
pub(crate) trait VectorOps<T: Real>: Backend<T> {
    /// `y = x`
    fn assign(&self, y: &mut Self::Vector, x: &Self::Vector) -> Result<()> {
        self.assign_scaled(y, 1.0, x)
    }

    /// `y = a·x`
    fn assign_scaled(&self, y: &mut Self::Vector, a: f64, x: &Self::Vector) -> Result<()> {
        self.combine(T::of(a), x, T::zero(), y)
    }

    /// `y += x`
    fn add(&self, y: &mut Self::Vector, x: &Self::Vector) -> Result<()> {
        self.add_scaled(y, 1.0, x)
    }

    /// `y += a·x`
    fn add_scaled(&self, y: &mut Self::Vector, a: f64, x: &Self::Vector) -> Result<()> {
        self.combine(T::of(a), x, T::one(), y)
    }

    /// `y −= x`
    fn subtract(&self, y: &mut Self::Vector, x: &Self::Vector) -> Result<()> {
        self.add_scaled(y, -1.0, x)
    }

    /// `y = x − y`
    fn subtract_from(&self, y: &mut Self::Vector, x: &Self::Vector) -> Result<()> {
        self.step_from(y, x, -1.0)
    }

    /// `y = x + a·y`: a step from x along y.
    fn step_from(&self, y: &mut Self::Vector, x: &Self::Vector, a: f64) -> Result<()> {
        self.combine(T::one(), x, T::of(a), y)
    }

    /// `y += a·(x − y)`: the share a of the way to x, or away from it if a is negative.
    fn approach(&self, y: &mut Self::Vector, a: f64, x: &Self::Vector) -> Result<()> {
        self.combine(T::of(a), x, T::of(1.0 - a), y)
    }

    /// `y = x + a·(y − x)`: the distance from x is multiplied by a.
    fn scale_about(&self, y: &mut Self::Vector, x: &Self::Vector, a: f64) -> Result<()> {
        self.combine(T::of(1.0 - a), x, T::of(a), y)
    }

    /// `(z, u) = (2z − u, u − λz)`, in two passes: u reflected in z, and the half of `u += λ(x − z)` that needs z.
    fn reflect(&self, z: &mut Self::Vector, u: &mut Self::Vector, lambda: f64) -> Result<()> {
        if lambda != 0.0 {
            self.add_scaled(u, -lambda, z)?;
        }
        self.combine(-T::one(), u, T::of(2.0 - lambda), z)
    }

    /// `Σ x²`, over a group.
    fn energy(&self, group: &[Self::Vector]) -> Result<f64> {
        group.iter().map(|x| self.dot(x, x, None)).sum()
    }
}

impl<T: Real, B: Backend<T>> VectorOps<T> for B {}
