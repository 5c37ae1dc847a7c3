//! The vectors that ADMM borrows between checks.
//!
//! Each goes back as soon as it is stale, so the two kinds seldom take memory at once.

use crate::Result;
use crate::backend::{Backend, Real, VectorOps};
use crate::solver::problem::Problem;

pub(crate) struct Buffers<V> {
    /// `u` and then `w` at the last check, if the penalties adapt.
    pub before: Vec<V>,
    /// `(Hx, x)` from the x-update of the present state, once someone has asked.
    pub solved: Vec<V>,
}

impl<V> Buffers<V> {
    pub fn new() -> Self {
        Self { before: Vec::new(), solved: Vec::new() }
    }

    pub fn count(&self) -> usize {
        self.before.len() + self.solved.len()
    }

    /// Hx, once it is solved.
    pub fn sensed(&self) -> &V {
        &self.solved[0]
    }

    /// x, once it is solved.
    pub fn x(&self) -> &V {
        &self.solved[1]
    }

    /// Copies the state, unless it has been copied since the last check.
    pub fn remember<T: Real, B: Backend<T, Vector = V>>(
        &mut self,
        problem: &mut Problem<'_, T, B>,
        u: &[V],
        w: &V,
    ) -> Result<()> {
        if !self.before.is_empty() {
            return Ok(());
        }
        self.before = problem.borrow(u.len() + 1)?;
        u.iter().chain([w]).zip(&mut self.before).try_for_each(|(now, before)| problem.backend.assign(before, now))
    }

    pub fn forget_before<T: Real, B: Backend<T, Vector = V>>(&mut self, problem: &mut Problem<'_, T, B>) {
        problem.release(self.before.drain(..));
    }

    pub fn forget_solved<T: Real, B: Backend<T, Vector = V>>(&mut self, problem: &mut Problem<'_, T, B>) {
        problem.release(self.solved.drain(..));
    }
}
