//! What ADMM holds between iterations.

use super::buffers::Buffers;
use super::penalties::Penalties;
use crate::backend::{Backend, Real, VectorOps};
use crate::solver::problem::{Penalty, Problem};
use crate::support::memory::filled;
use crate::{Result, Settings};

pub(crate) struct Admm<V> {
    pub(super) penalty: Penalty<V>,
    pub(super) penalties: Penalties,
    /// `v − μ`.
    pub(super) w: V,
    /// `z + ν`, for each filter of W and for the sign constraint.
    pub(super) u: Vec<V>,
    pub(super) buffers: Buffers<V>,
    /// All ones, for a free level.
    pub(super) ones: Option<V>,
}

impl<V> Admm<V> {
    pub(super) fn at_zero<T: Real, B: Backend<T, Vector = V>>(
        problem: &Problem<'_, T, B>,
        penalty: Penalty<V>,
        settings: &Settings,
    ) -> Result<Self> {
        let structure = penalty.structure;
        let count = structure.filters(&problem.shape) + usize::from(structure.constrained);
        let level = structure.free_level && problem.sensing.sees_level();
        Ok(Self {
            penalties: Penalties::initial(problem, &penalty, settings, 1.0),
            penalty,
            w: problem.grid().zeros()?,
            u: (0..count).map(|_| problem.grid().zeros()).collect::<Result<_>>()?,
            buffers: Buffers::new(),
            ones: level.then(|| problem.put(&filled(problem.shape.len(), 1.0)?, 1.0)).transpose()?,
        })
    }

    /// `theta = ρμ`, the unscaled multiplier of the data split.
    pub(super) fn multiplier<T: Real, B: Backend<T, Vector = V>>(
        &self,
        problem: &Problem<'_, T, B>,
        theta: &mut V,
    ) -> Result<()> {
        problem.backend.assign(theta, &self.w)?;
        problem.backend.residual(problem.data.samples(), T::of(1.0 / self.penalties.rho), theta)
    }

    /// Adds to `x` the free level that fits the data best.
    pub(super) fn add_level<T: Real, B: Backend<T, Vector = V>>(
        &self,
        problem: &mut Problem<'_, T, B>,
        x: &mut V,
    ) -> Result<()> {
        let Some(ones) = &self.ones else { return Ok(()) };
        problem.with(1, |problem, r| {
            problem.backend.assign(&mut r[0], x)?;
            problem.residual(&mut r[0])?;
            let mean = problem.backend.dot(&r[0], ones, None)? / problem.data.count as f64;
            problem.backend.add_scaled(x, mean / problem.sensing.level_gain, ones)
        })
    }
}
