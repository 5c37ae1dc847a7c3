//! Circulant ADMM, the paper's Algorithm 3, for any prior `Σ g(Wx)`.
//!
//! The paper's five vectors fold into two, `w = v − μ` and `u = z + ν`, and an iteration is:
//!
//! ```text
//! 1. v = D(ρw + Pᵀy),  z = shrink(u)        the proximal maps of the data fit and of the prior
//! 2. x = B(ρHᵀ(2v − w) + σWᵀ(2z − u))       the x-update, one division for each frequency
//! 3. w += λ(Hx − v),   u += λ(Wx − z)       the dual updates, relaxed by λ
//! ```
//!
//! [`Admm::iterate`] is these three steps, and [`Splitting`] has a line for each equation of 1 and 3. A backend may fuse
//! them all in [`Backend::admm`].

mod adaptation;
mod assessment;
mod buffers;
mod constants;
#[cfg(feature = "dense")]
mod dense;
#[cfg(feature = "dense")]
mod inversion;
mod penalties;
mod start;
mod state;

use std::slice::from_mut;

#[cfg(feature = "dense")]
pub(super) use dense::DenseAdmm;
use penalties::Penalties;
pub(super) use state::Admm;

use super::driver::{Method, Reader, thinning};
use super::problem::{Penalty, Problem, Product, Sensing, sign_constraint};
use super::stopping::Assessment;
use crate::backend::steps::Splitting;
use crate::backend::{AdmmStep, Backend, Real, VectorOps};
use crate::{Result, Settings};

impl<V: Send> Admm<V> {
    pub fn new<T: Real, B: Backend<T, Vector = V>>(
        problem: &mut Problem<'_, T, B>,
        penalty: Penalty<V>,
        settings: &Settings,
        start: Option<V>,
    ) -> Result<Self> {
        let mut admm = Self::at_zero(problem, penalty, settings)?;
        if let Some(x) = start {
            admm.start_at(problem, settings, x)?;
        }
        problem.prepare_update(admm.penalty.structure, admm.penalties.rho / admm.penalties.sigma)?;
        // A run of no iterations allocates what the others will need.
        admm.advance(problem, 0)?;
        Ok(admm)
    }

    /// One iteration, which leaves `(Hx, x)` in `pair`. With λ = 0 the state stays as it is.
    fn iterate<T: Real, B: Backend<T, Vector = V>>(
        &mut self,
        problem: &mut Problem<'_, T, B>,
        lambda: f64,
        pair: &mut [V],
    ) -> Result<()> {
        let [a, b] = pair else { unreachable!("callers lend two vectors") };
        let Penalties { rho, sigma, .. } = self.penalties;
        let mut splitting = Splitting {
            samples: problem.data.samples(),
            damping: T::of(1.0 / rho),
            relaxation: T::of(lambda),
            data: &mut self.w,
            terms: self.penalty.terms(&problem.shape, sigma, &mut self.u),
        };
        // 1. (a, b) = (2v − w, Wᵀ(2z − u))
        let (grid, scratch) = problem.grid_and_scratch();
        splitting.reflect(grid, a, b, scratch)?;
        // 2. (a, b) = (Hx, x)
        problem.update_x(a, b)?;
        // 3. w += λ(Hx − v),  u += λ(Wx − z)
        let (grid, scratch) = problem.grid_and_scratch();
        if lambda == 0.0 { Ok(()) } else { splitting.advance(grid, a, b, scratch) }
    }

    /// Makes sure that the buffers hold `(Hx, x)` for the present state.
    fn solve_x<T: Real, B: Backend<T, Vector = V>>(&mut self, problem: &mut Problem<'_, T, B>) -> Result<()> {
        if self.buffers.solved.is_empty() {
            let mut pair = problem.borrow(2)?;
            self.iterate(problem, 0.0, &mut pair)?;
            self.buffers.solved = pair;
        }
        Ok(())
    }

    /// The estimate, apart from a free level: z for the `pixel` prior, and otherwise x made feasible.
    fn signal<T: Real, B: Backend<T, Vector = V>>(&mut self, problem: &mut Problem<'_, T, B>, x: &mut V) -> Result<()> {
        if self.penalty.is_pixel() {
            let rule = self.penalty.rule(self.penalty.alpha / self.penalties.sigma);
            return problem.grid().shrunk(&[rule], &self.u, from_mut(x));
        }
        self.solve_x(problem)?;
        problem.backend.assign(x, self.buffers.x())?;
        if self.penalty.structure.constrained { problem.backend.shrink(sign_constraint(), from_mut(x)) } else { Ok(()) }
    }
}

impl<T: Real, B: Backend<T>> Method<T, B> for Admm<B::Vector> {
    fn interval(&self, done: usize) -> usize {
        self.penalties.sweep.map_or_else(|| thinning(done), |(_, iterations)| iterations)
    }

    fn advance(&mut self, problem: &mut Problem<'_, T, B>, count: usize) -> Result<()> {
        self.buffers.forget_solved(problem);
        if self.penalties.adapts() {
            self.buffers.remember(problem, &self.u, &self.w)?;
        }
        let Penalties { rho, sigma, relaxation, .. } = self.penalties;
        if let Sensing { product: Product::Fft { plan, filter }, scratch, .. } = problem.sensing
            && let Some(projection) = problem.update.as_ref().and_then(|update| update.projection(filter))
        {
            let step = AdmmStep {
                shape: &problem.shape,
                projection,
                samples: problem.data.samples(),
                damping: T::of(1.0 / rho),
                relaxation: T::of(relaxation),
                data: &mut self.w,
                terms: self.penalty.terms(&problem.shape, sigma, &mut self.u),
            };
            return problem.backend.admm(plan, step, count, scratch);
        }
        problem.with(2, |problem, pair| (0..count).try_for_each(|_| self.iterate(problem, relaxation, pair)))
    }

    fn adapt(&mut self, problem: &mut Problem<'_, T, B>) -> Result<()> {
        match self.penalties.swept() {
            Some(swept) => self.retune(problem, swept, 1.0),
            None => self.rebalance(problem),
        }
    }

    fn assess(&mut self, problem: &mut Problem<'_, T, B>, thorough: bool) -> Result<Assessment> {
        self.buffers.forget_before(problem);
        let assessment = problem.with(1, |problem, x| {
            self.signal(problem, &mut x[0])?;
            self.objective_and_bound(problem, &mut x[0])
        })?;
        if assessment.bound.is_some() || !thorough {
            return Ok(assessment);
        }
        self.solve_x(problem)?;
        Ok(self.residual(problem)?.assess::<T>(assessment.objective))
    }

    fn estimate(&mut self, problem: &mut Problem<'_, T, B>, read: &mut Reader<'_, T, B>) -> Result<()> {
        problem.with(1, |problem, x| {
            self.signal(problem, &mut x[0])?;
            self.add_level(problem, &mut x[0])?;
            read(problem, &x[0])
        })
    }

    fn values(&self, len: usize) -> usize {
        len * (1 + self.u.len() + self.buffers.count() + self.ones.iter().len() + self.penalty.vectors())
    }
}
