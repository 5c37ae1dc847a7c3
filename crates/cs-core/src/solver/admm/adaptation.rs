//! Changing the penalties in the middle of a solve.

use super::penalties::Penalties;
use super::state::Admm;
use crate::Result;
use crate::backend::{Backend, Real, Travel, VectorOps};
use crate::solver::problem::{COSTLY_SLACK, Problem};
use crate::solver::stopping::rounding;

impl<V> Admm<V> {
    /// Changes the penalties. The variables stay, and the unscaled multipliers are multiplied by `factor`.
    pub(super) fn retune<T: Real, B: Backend<T, Vector = V>>(
        &mut self,
        problem: &mut Problem<'_, T, B>,
        new: Penalties,
        factor: f64,
    ) -> Result<()> {
        self.buffers.forget_before(problem);
        self.buffers.forget_solved(problem);
        let (backend, old) = (problem.backend, self.penalties);
        let (shift, keep) = (1.0 / old.rho - factor / new.rho, factor * old.sigma / new.sigma);
        if shift != 0.0 {
            problem.with(1, |problem, theta| {
                self.multiplier(problem, &mut theta[0])?;
                backend.add_scaled(&mut self.w, shift, &theta[0])
            })?;
        }
        for term in self.penalty.terms(&problem.shape, old.sigma, &mut self.u).into_iter().filter(|_| keep != 1.0) {
            problem.with(term.state.len(), |problem, z| {
                problem.grid().shrunk(&term.rules, term.state, z)?;
                z.iter().zip(&mut *term.state).try_for_each(|(z, u)| backend.scale_about(u, z, keep))
            })?;
        }
        self.penalties = new;
        problem.prepare_update(self.penalty.structure, new.rho / new.sigma)
    }

    /// Balances the penalties by how far each split has moved since the last check.
    pub(super) fn rebalance<T: Real, B: Backend<T, Vector = V>>(
        &mut self,
        problem: &mut Problem<'_, T, B>,
    ) -> Result<()> {
        let Some((w_before, u_before)) = self.buffers.before.split_last_mut() else { return Ok(()) };
        let (backend, shape, Penalties { rho, sigma, .. }) = (problem.backend, problem.shape, self.penalties);
        let (mut prior, mut before) = (Travel::default(), &*u_before);
        for term in self.penalty.terms(&shape, sigma, &mut self.u) {
            for (after, &rule) in term.state.chunks(term.state.len() / term.rules.len()).zip(&term.rules) {
                let (plan, scratch) = (problem.sensing.product.plan(), &mut problem.sensing.scratch);
                let travel = backend.travel(plan, &shape, rule, &before[..after.len()], after, scratch)?;
                prior = Travel::new(prior.primal + travel.primal, prior.dual + travel.dual);
                before = &before[after.len()..];
            }
        }
        let data = data_travel(problem, rho, w_before, &self.w)?;
        self.buffers.forget_before(problem);
        // The first ρ/σ suits the `pixel` prior well enough that a costly change never repays itself.
        let slack = if self.penalty.is_pixel() { f64::INFINITY } else { COSTLY_SLACK };
        let balanced = self.penalties.balanced(prior, data, if problem.update_is_costly() { slack } else { 1.0 });
        if balanced == self.penalties { Ok(()) } else { self.retune(problem, balanced, 1.0) }
    }
}

/// How far `v` and `μ` have moved between two values of `w`. It works in `before`, to need no other memory.
fn data_travel<T: Real, B: Backend<T>>(
    problem: &Problem<'_, T, B>,
    rho: f64,
    before: &mut B::Vector,
    after: &B::Vector,
) -> Result<Travel> {
    let (backend, samples, delta) = (problem.backend, problem.data.samples(), before);
    backend.subtract_from(delta, after)?;
    let total = backend.dot(delta, delta, None)?;
    // The residual of y + Δw is Δθ, and at a sample Δw = −(variance + 1/ρ)·Δθ.
    backend.add(delta, samples.values)?;
    backend.residual(samples, T::of(1.0 / rho), delta)?;
    let dual = backend.dot(delta, delta, None)? / (rho * rho);
    let cross =
        if samples.variances.is_some() { backend.dot(delta, delta, samples.variances)? / rho } else { dual * rho };
    Ok(Travel::new((total - 2.0 * cross - dual).max(rounding::<T>() * total), dual))
}
