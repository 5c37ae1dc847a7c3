//! The problem and the state of each iteration, as a backend's fused steps receive them.

use super::{Backend, Projection, Real, Samples, Shrink, Transform};
use crate::Shape;

/// One summand `g(Wx)` of the prior, with its part of ADMM's state.
#[non_exhaustive]
pub struct Term<'a, T, V> {
    /// W.
    pub transform: Transform,
    /// The proximal map of g for each group, in order.
    pub rules: Vec<Shrink<'a, T, V>>,
    /// `u = z + ν`, one vector for each filter of W, in groups of equal size.
    pub state: &'a mut [V],
}

/// ADMM's problem and state, for [`Backend::admm`].
#[non_exhaustive]
pub struct AdmmStep<'a, T: Real, B: Backend<T>> {
    /// The plan's grid.
    pub shape: &'a Shape,
    /// The x-update.
    pub projection: Projection<'a, T, B::Filter>,
    /// The measurements.
    pub samples: Samples<'a, B::Vector>,
    /// 1/ρ.
    pub damping: T,
    /// λ, between 0 and 2.
    pub relaxation: T,
    /// `w = v − μ`, the state of the split `v = Hx`.
    pub data: &'a mut B::Vector,
    /// The prior. The common lists are `[Identity]`, `[Gradient]` and `[Laplacian]`. A sign constraint appends `Identity`.
    pub terms: Vec<Term<'a, T, B::Vector>>,
}

/// The problem and state of ISTA or FISTA, for [`Backend::proximal_gradient`].
#[non_exhaustive]
pub struct Proximal<'a, T: Real, B: Backend<T>> {
    /// The plan's grid.
    pub shape: &'a Shape,
    /// H.
    pub sensing: &'a B::Filter,
    /// The measurements.
    pub samples: Samples<'a, B::Vector>,
    /// τ.
    pub step: T,
    /// The proximal map, whose threshold each [`GradientStep`] replaces.
    pub rule: Shrink<'a, T, B::Vector>,
    /// The point p at which the next gradient is taken. For ISTA it is the iterate.
    pub point: &'a mut B::Vector,
    /// FISTA's iterate x. `None` for ISTA, which ignores the momentum.
    pub iterate: Option<&'a mut B::Vector>,
}

/// What changes from one proximal-gradient iteration to the next.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct GradientStep<T> {
    /// τα.
    pub threshold: T,
    /// β.
    pub momentum: T,
}
