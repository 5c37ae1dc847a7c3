//! A backend with the grid that its signal vectors live on.

use std::marker::PhantomData;

use super::{Backend, Real, Shrink, VectorOps};
use crate::{Error, Result, Shape};

pub(crate) struct Grid<'a, T: Real, B: Backend<T>> {
    pub backend: &'a B,
    pub shape: &'a Shape,
    pub plan: Option<&'a B::Plan>,
    real: PhantomData<T>,
}

impl<T: Real, B: Backend<T>> Clone for Grid<'_, T, B> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: Real, B: Backend<T>> Copy for Grid<'_, T, B> {}

impl<'a, T: Real, B: Backend<T>> Grid<'a, T, B> {
    pub fn new(backend: &'a B, shape: &'a Shape, plan: Option<&'a B::Plan>) -> Self {
        Self { backend, shape, plan, real: PhantomData }
    }

    pub fn plan(self) -> Result<&'a B::Plan> {
        self.plan.ok_or_else(|| {
            Error::Unsupported(
                "only the pixel prior works with the direct and dense products; use the fft product".into(),
            )
        })
    }

    pub fn zeros(self) -> Result<B::Vector> {
        self.backend.allocate(self.shape.len(), self.plan)
    }

    /// `z ← shrink(u)`, with one rule for each group.
    pub fn shrunk(self, rules: &[Shrink<'_, T, B::Vector>], u: &[B::Vector], z: &mut [B::Vector]) -> Result<()> {
        u.iter().zip(&mut *z).try_for_each(|(u, z)| self.backend.assign(z, u))?;
        z.chunks_mut(u.len() / rules.len()).zip(rules).try_for_each(|(group, &rule)| self.backend.shrink(rule, group))
    }
}
