//! How far ADMM's state is from the minimum.

use super::penalties::Penalties;
use super::state::Admm;
use crate::Result;
use crate::backend::{Backend, Real, VectorOps};
use crate::solver::problem::Problem;
use crate::solver::stopping::{Assessment, Residual, dual_bound};

impl<V> Admm<V> {
    /// The objective at the signal `x`, which is overwritten, and a bound on the minimum if the prior has one.
    pub(super) fn objective_and_bound<T: Real, B: Backend<T, Vector = V>>(
        &self,
        problem: &mut Problem<'_, T, B>,
        x: &mut V,
    ) -> Result<Assessment> {
        let (backend, penalty) = (problem.backend, &self.penalty);
        let prior = penalty.alpha * penalty.value(problem, x)?;
        self.add_level(problem, x)?;
        // Without a sign constraint the x-update has already sensed the estimate.
        let sums = if !penalty.is_pixel() && !penalty.structure.constrained {
            backend.assign(x, self.buffers.sensed())?;
            problem.fit(0.0, x)?
        } else {
            problem.residual(x)?
        };
        let mut bound = None;
        if penalty.has_gap() {
            // ADMM's own multiplier is a far better dual point than that residual.
            backend.assign(problem.sensing.product.image(x), &self.w)?;
            let theta = problem.fit(1.0 / self.penalties.rho, x)?;
            bound = Some(dual_bound::<T>(theta, penalty.peak(problem, x)?, penalty.alpha));
        }
        let floor = self.penalties.gap_floor::<T>(penalty.alpha * penalty.typical);
        Ok(Assessment { objective: 0.5 * sums.energy + prior, bound, residual: None, floor })
    }

    /// The next move, beside the smaller of the variables and the multipliers. The buffers must hold x.
    ///
    /// The move `(Hx − v, Wx − z)` is the orthogonal sum of the primal and the dual infeasibility, so this bounds both.
    pub(super) fn residual<T: Real, B: Backend<T, Vector = V>>(
        &mut self,
        problem: &mut Problem<'_, T, B>,
    ) -> Result<Residual> {
        let (backend, Penalties { rho, sigma, .. }) = (problem.backend, self.penalties);
        let mut variables = rho * problem.data.energy;
        let (mut multipliers, mut moved) = problem.with(1, |problem, t| {
            self.multiplier(problem, &mut t[0])?;
            let multipliers = backend.energy(t)? / rho;
            // v = w + θ/ρ, and then Hx − v
            backend.step_from(&mut t[0], &self.w, 1.0 / rho)?;
            backend.subtract_from(&mut t[0], self.buffers.sensed())?;
            Ok((multipliers, rho * backend.energy(t)?))
        })?;
        for term in self.penalty.terms(&problem.shape, sigma, &mut self.u) {
            problem.with(term.state.len() + 1, |problem, lent| {
                let (nu, z) = lent.split_at_mut(1);
                problem.grid().shrunk(&term.rules, term.state, z)?;
                variables += sigma * backend.energy(z)?;
                for (u, z) in term.state.iter().zip(&*z) {
                    backend.assign(&mut nu[0], u)?;
                    backend.subtract(&mut nu[0], z)?;
                    multipliers += sigma * backend.energy(nu)?;
                }
                // Wx − z
                let (grid, scratch) = problem.grid_and_scratch();
                term.transform.analyse(grid, T::one(), self.buffers.x(), -T::one(), z, scratch)?;
                moved += sigma * backend.energy(z)?;
                Ok(())
            })?;
        }
        Ok(Residual { moved, scale: variables.min(multipliers), magnitude: variables + multipliers })
    }
}
