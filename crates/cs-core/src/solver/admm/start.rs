//! Warm starts: from an estimate, or from where another solve ended.

use super::constants::LEAST_MISFIT;
use super::penalties::Penalties;
use super::state::Admm;
use crate::backend::{Backend, Real, VectorOps};
use crate::solver::problem::{Penalty, Problem};
use crate::{Result, Settings};

impl<V> Admm<V> {
    /// Sets `v = Hx` and `z = Wx`. For the `pixel` prior the residual, scaled to be feasible, also gives the multipliers.
    pub(super) fn start_at<T: Real, B: Backend<T, Vector = V>>(
        &mut self,
        problem: &mut Problem<'_, T, B>,
        settings: &Settings,
        mut x: V,
    ) -> Result<()> {
        for term in self.penalty.terms::<T>(&problem.shape, 1.0, &mut self.u) {
            let (grid, scratch) = problem.grid_and_scratch();
            term.transform.analyse(grid, T::one(), &x, T::zero(), term.state, scratch)?;
        }
        let backend = problem.backend;
        problem.sensing.product.forward(backend, &problem.shape, &mut x)?;
        backend.assign(&mut self.w, problem.sensing.product.image(&mut x))?;
        let misfit = (problem.fit(0.0, &mut x)?.energy / problem.data.count as f64).sqrt();
        if self.penalty.is_pixel() {
            self.penalties = Penalties::initial(problem, &self.penalty, settings, misfit.max(LEAST_MISFIT));
            problem.with(1, |problem, theta| {
                backend.assign(&mut theta[0], problem.sensing.product.image(&mut x))?;
                let scale = (self.penalty.alpha / self.penalty.peak(problem, &mut x)?).min(1.0);
                // μ = θ/ρ and ν = Hᵀθ/σ
                backend.add_scaled(&mut self.w, -scale / self.penalties.rho, &theta[0])?;
                backend.add_scaled(&mut self.u[0], scale / self.penalties.sigma, &x)
            })?;
        }
        problem.release([x]);
        Ok(())
    }

    /// Whether [`resume`](Self::resume) can carry this state over to another penalty.
    pub fn fits(&self, penalty: &Penalty<V>) -> bool {
        self.penalty.structure == penalty.structure
    }

    /// Goes on with another α, or other weights, from the present variables and multipliers.
    pub fn resume<T: Real, B: Backend<T, Vector = V>>(
        &mut self,
        problem: &mut Problem<'_, T, B>,
        penalty: Penalty<V>,
        settings: &Settings,
    ) -> Result<()> {
        let key = |penalty: &Penalty<V>| (penalty.alpha, penalty.typical, penalty.knee);
        let fresh = Penalties::initial(problem, &penalty, settings, 1.0);
        let penalties = if key(&penalty) == key(&self.penalty) { fresh.adapted_to(self.penalties) } else { fresh };
        // The multipliers of a norm are bounded by α, and so follow it.
        let follows = !penalty.is_quadratic() && !self.penalty.is_quadratic() && self.penalty.alpha > 0.0;
        self.retune(problem, penalties, if follows { penalty.alpha / self.penalty.alpha } else { 1.0 })?;
        self.penalty = penalty;
        Ok(())
    }
}
