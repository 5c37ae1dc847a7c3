//! Circulant ADMM, the paper's Algorithm 3, for any prior. [`steps::admm`](crate::backend::steps::admm) is one iteration.

use std::slice::from_mut;

use super::certificate::{Assessment, dual_bound, rounding};
use super::driver::{Method, Reader, thinning};
use super::penalty::{Penalty, sign_constraint};
use super::problem::{Problem, Sensing};
use super::product::Product;
use super::tuning::Penalties;
use super::update::{BLIND, Update};
use crate::backend::steps::Splitting;
use crate::backend::{AdmmStep, Backend, Real, Travel};
use crate::memory::filled;
use crate::{Result, Settings};

pub(super) struct Admm<V> {
    penalty: Penalty<V>,
    penalties: Penalties,
    /// `v − μ`.
    w: V,
    /// `z + ν`, for each filter of W and for the sign constraint.
    u: Vec<V>,
    /// `u` and then `w` at the last check, if the penalties adapt.
    before: Vec<V>,
    /// `(Hx, x)` from the x-update of the present state, once someone has asked.
    solved: Vec<V>,
    /// All ones, for a free level.
    ones: Option<V>,
}

impl<V: Send> Admm<V> {
    pub fn new<T: Real, B: Backend<T, Vector = V>>(
        problem: &mut Problem<'_, T, B>,
        penalty: Penalty<V>,
        settings: &Settings,
        start: Option<V>,
    ) -> Result<Self> {
        let structure = penalty.structure;
        let count = structure.filters(&problem.shape) + usize::from(structure.constrained);
        let level = structure.free_level && problem.sensing.level_gain.abs() >= BLIND;
        let mut admm = Self {
            penalties: Penalties::initial(problem, &penalty, settings, 1.0),
            penalty,
            w: problem.grid().zeros()?,
            u: (0..count).map(|_| problem.grid().zeros()).collect::<Result<_>>()?,
            before: Vec::new(),
            solved: Vec::new(),
            ones: level.then(|| problem.put(&filled(problem.shape.len(), 1.0)?, 1.0)).transpose()?,
        };
        if let Some(x) = start {
            admm.start_at(problem, settings, x)?;
        }
        Update::prepare(problem, structure, admm.penalties.rho / admm.penalties.sigma)?;
        // A run of no iterations allocates what the others will need.
        admm.advance(problem, 0)?;
        Ok(admm)
    }

    /// Sets `v = Hx` and `z = Wx`. For the `pixel` prior the residual, scaled to be feasible, also gives the multipliers.
    fn start_at<T: Real, B: Backend<T, Vector = V>>(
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
        backend.combine(T::one(), problem.sensing.product.image(&mut x), T::zero(), &mut self.w)?;
        let misfit = (problem.fit(0.0, &mut x)?.energy / problem.data.count as f64).sqrt();
        if self.penalty.is_pixel() {
            self.penalties = Penalties::initial(problem, &self.penalty, settings, misfit.max(1e-12));
            problem.with(1, |problem, theta| {
                backend.combine(T::one(), problem.sensing.product.image(&mut x), T::zero(), &mut theta[0])?;
                let scale = (self.penalty.alpha / problem.peak(&self.penalty, &mut x)?).min(1.0);
                problem.combine(-scale / self.penalties.rho, &theta[0], 1.0, &mut self.w)?;
                problem.combine(scale / self.penalties.sigma, &x, 1.0, &mut self.u[0])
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

    /// Changes the penalties. The variables stay, and the unscaled multipliers are multiplied by `factor`.
    fn retune<T: Real, B: Backend<T, Vector = V>>(
        &mut self,
        problem: &mut Problem<'_, T, B>,
        new: Penalties,
        factor: f64,
    ) -> Result<()> {
        problem.release(self.before.drain(..).chain(self.solved.drain(..)));
        let old = std::mem::replace(&mut self.penalties, new);
        let (shift, keep) = (1.0 / old.rho - factor / new.rho, factor * old.sigma / new.sigma);
        if shift != 0.0 {
            problem.with(1, |problem, theta| {
                multiplier(problem, old.rho, &self.w, &mut theta[0])?;
                problem.combine(shift, &theta[0], 1.0, &mut self.w)
            })?;
        }
        for term in self.penalty.terms(&problem.shape, old.sigma, &mut self.u).into_iter().filter(|_| keep != 1.0) {
            problem.with(term.state.len(), |problem, z| {
                problem.grid().shrunk(&term.rules, term.state, z)?;
                z.iter().zip(&mut *term.state).try_for_each(|(z, u)| problem.combine(1.0 - keep, z, keep, u))
            })?;
        }
        Update::prepare(problem, self.penalty.structure, new.rho / new.sigma)
    }

    /// One iteration step by step, leaving `(Hx, x)` in `pair`. A relaxation of 0 leaves the state as it is.
    fn iterate<T: Real, B: Backend<T, Vector = V>>(
        &mut self,
        problem: &mut Problem<'_, T, B>,
        relaxation: f64,
        pair: &mut [V],
    ) -> Result<()> {
        let ([a], [b]) = pair.split_at_mut(1) else { unreachable!("callers lend two vectors") };
        let mut splitting = Splitting {
            samples: problem.data.samples(),
            damping: T::of(1.0 / self.penalties.rho),
            relaxation: T::of(relaxation),
            data: &mut self.w,
            terms: self.penalty.terms(&problem.shape, self.penalties.sigma, &mut self.u),
        };
        let (grid, scratch) = problem.grid_and_scratch();
        splitting.reflect(grid, a, b, scratch)?;
        Update::apply(problem, a, b)?;
        let (grid, scratch) = problem.grid_and_scratch();
        if relaxation == 0.0 { Ok(()) } else { splitting.advance(grid, a, b, scratch) }
    }

    fn solve_x<T: Real, B: Backend<T, Vector = V>>(&mut self, problem: &mut Problem<'_, T, B>) -> Result<()> {
        if self.solved.is_empty() {
            let mut pair = problem.borrow(2)?;
            self.iterate(problem, 0.0, &mut pair)?;
            self.solved = pair;
        }
        Ok(())
    }

    /// The length of the next move, over the smaller of the variables and the multipliers; and its rounding floor.
    ///
    /// The move `(Hx − v, Wx − z)` is the orthogonal sum of the primal and the dual infeasibility, so this bounds both.
    fn residual<T: Real, B: Backend<T, Vector = V>>(&mut self, problem: &mut Problem<'_, T, B>) -> Result<(f64, f64)> {
        self.solve_x(problem)?;
        let (Penalties { rho, sigma, .. }, solved) = (self.penalties, &self.solved);
        let mut variables = rho * problem.data.energy;
        let (mut multipliers, mut step) = problem.with(1, |problem, t| {
            multiplier(problem, rho, &self.w, &mut t[0])?;
            let multipliers = problem.energy(t)? / rho;
            problem.combine(1.0, &self.w, 1.0 / rho, &mut t[0])?;
            problem.combine(1.0, &solved[0], -1.0, &mut t[0])?;
            Ok((multipliers, rho * problem.energy(t)?))
        })?;
        for term in self.penalty.terms(&problem.shape, sigma, &mut self.u) {
            problem.with(term.state.len() + 1, |problem, lent| {
                let (nu, z) = lent.split_at_mut(1);
                problem.grid().shrunk(&term.rules, term.state, z)?;
                variables += sigma * problem.energy(z)?;
                for (u, z) in term.state.iter().zip(&*z) {
                    problem.grid().copy(u, &mut nu[0])?;
                    problem.combine(-1.0, z, 1.0, &mut nu[0])?;
                    multipliers += sigma * problem.energy(nu)?;
                }
                let (grid, scratch) = problem.grid_and_scratch();
                term.transform.analyse(grid, T::one(), &solved[1], -T::one(), z, scratch)?;
                step += sigma * problem.energy(z)?;
                Ok(())
            })?;
        }
        let size = variables.min(multipliers).max(f64::MIN_POSITIVE);
        Ok(((step / size).sqrt(), rounding::<T>() * ((variables + multipliers) / size).sqrt()))
    }

    /// `z`, or the x-update's x made feasible: the estimate, apart from a free level.
    fn signal<T: Real, B: Backend<T, Vector = V>>(&mut self, problem: &mut Problem<'_, T, B>, x: &mut V) -> Result<()> {
        if self.penalty.is_pixel() {
            let rule = self.penalty.rule(self.penalty.alpha / self.penalties.sigma);
            return problem.grid().shrunk(&[rule], &self.u, from_mut(x));
        }
        self.solve_x(problem)?;
        problem.grid().copy(&self.solved[1], x)?;
        if self.penalty.structure.constrained { problem.backend.shrink(sign_constraint(), from_mut(x)) } else { Ok(()) }
    }

    /// Adds to `x` the free level that fits the data best.
    fn add_level<T: Real, B: Backend<T, Vector = V>>(&self, problem: &mut Problem<'_, T, B>, x: &mut V) -> Result<()> {
        let Some(ones) = &self.ones else { return Ok(()) };
        problem.with(1, |problem, r| {
            problem.grid().copy(x, &mut r[0])?;
            problem.residual(&mut r[0])?;
            let mean = problem.backend.dot(&r[0], ones, None)? / problem.data.count as f64;
            problem.combine(mean / problem.sensing.level_gain, ones, 1.0, x)
        })
    }
}

impl<T: Real, B: Backend<T>> Method<T, B> for Admm<B::Vector> {
    fn interval(&self, done: usize) -> usize {
        self.penalties.sweep.map_or_else(|| thinning(done), |(_, iterations)| iterations)
    }

    fn advance(&mut self, problem: &mut Problem<'_, T, B>, count: usize) -> Result<()> {
        problem.release(self.solved.drain(..));
        if self.before.is_empty() && self.penalties.adapts() {
            self.before = problem.borrow(self.u.len() + 1)?;
            let state = self.u.iter().chain([&self.w]);
            state.zip(&mut self.before).try_for_each(|(now, before)| problem.grid().copy(now, before))?;
        }
        let Penalties { rho, sigma, relaxation, .. } = self.penalties;
        if let Sensing { product: Product::Fft { plan, filter }, update: Some(update), scratch, .. } = problem.sensing
            && let Some(projection) = update.projection(filter)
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
        if let Some(swept) = self.penalties.swept() {
            return self.retune(problem, swept, 1.0);
        }
        if self.before.is_empty() {
            return Ok(());
        }
        let (backend, shape, Penalties { rho, sigma, .. }) = (problem.backend, problem.shape, self.penalties);
        let (mut prior, mut before) = (Travel::default(), &self.before[..]);
        for term in self.penalty.terms(&shape, sigma, &mut self.u) {
            for (after, &rule) in term.state.chunks(term.state.len() / term.rules.len()).zip(&term.rules) {
                let (plan, scratch) = (problem.sensing.product.plan(), &mut problem.sensing.scratch);
                let travel = backend.travel(plan, &shape, rule, &before[..after.len()], after, scratch)?;
                prior = Travel::new(prior.primal + travel.primal, prior.dual + travel.dual);
                before = &before[after.len()..];
            }
        }
        let data = data_travel(problem, rho, &mut self.before[self.u.len()], &self.w)?;
        problem.release(self.before.drain(..));
        // The first ρ/σ suits the `pixel` prior well enough that a costly change never repays itself.
        let slack = if self.penalty.is_pixel() { f64::INFINITY } else { 3.0 };
        let balanced = self.penalties.balanced(prior, data, if Update::is_costly(problem) { slack } else { 1.0 });
        if balanced == self.penalties { Ok(()) } else { self.retune(problem, balanced, 1.0) }
    }

    fn assess(&mut self, problem: &mut Problem<'_, T, B>, thorough: bool) -> Result<Assessment> {
        problem.release(self.before.drain(..));
        // Without a sign constraint the x-update has already sensed the estimate.
        let sensed = !self.penalty.is_pixel() && !self.penalty.structure.constrained;
        let (objective, bound) = problem.with(1, |problem, lent| {
            let x = &mut lent[0];
            self.signal(problem, x)?;
            let prior = self.penalty.alpha * self.penalty.value(problem, x)?;
            self.add_level(problem, x)?;
            let fit = if sensed {
                problem.grid().copy(&self.solved[0], x)?;
                problem.fit(0.0, x)?
            } else {
                problem.residual(x)?
            };
            if !self.penalty.has_gap() {
                return Ok((0.5 * fit.energy + prior, None));
            }
            // ADMM's own multiplier is a far better dual point than that residual.
            problem.backend.combine(T::one(), &self.w, T::zero(), problem.sensing.product.image(x))?;
            let theta = problem.fit(1.0 / self.penalties.rho, x)?;
            let bound = dual_bound::<T>(theta, problem.peak(&self.penalty, x)?, self.penalty.alpha);
            Ok((0.5 * fit.energy + prior, Some(bound)))
        })?;
        if bound.is_none() && thorough {
            let (residual, floor) = self.residual(problem)?;
            return Ok(Assessment { objective, bound, residual: Some(residual), floor });
        }
        let floor = self.penalties.gap_floor::<T>(self.penalty.alpha * self.penalty.typical);
        Ok(Assessment { objective, bound, residual: None, floor })
    }

    fn estimate(&mut self, problem: &mut Problem<'_, T, B>, read: &mut Reader<'_, T, B>) -> Result<()> {
        problem.with(1, |problem, x| {
            self.signal(problem, &mut x[0])?;
            self.add_level(problem, &mut x[0])?;
            read(problem, &x[0])
        })
    }

    fn values(&self, len: usize) -> usize {
        len * (1
            + self.u.len()
            + self.before.len()
            + self.solved.len()
            + self.ones.iter().len()
            + self.penalty.vectors())
    }
}

/// `theta ← ρμ`, the unscaled multiplier of the data split.
fn multiplier<T: Real, B: Backend<T>>(
    problem: &Problem<'_, T, B>,
    rho: f64,
    w: &B::Vector,
    theta: &mut B::Vector,
) -> Result<()> {
    problem.grid().copy(w, theta)?;
    problem.backend.residual(problem.data.samples(), T::of(1.0 / rho), theta)
}

/// How far `v` and `μ` have moved between two values of `w`. It works in `before`, to need no other memory.
fn data_travel<T: Real, B: Backend<T>>(
    problem: &Problem<'_, T, B>,
    rho: f64,
    before: &mut B::Vector,
    after: &B::Vector,
) -> Result<Travel> {
    let (backend, samples) = (problem.backend, problem.data.samples());
    problem.combine(1.0, after, -1.0, before)?;
    let total = backend.dot(before, before, None)?;
    // The residual of y + Δw is Δθ, and at a sample Δw = −(variance + 1/ρ)·Δθ.
    problem.combine(1.0, samples.values, 1.0, before)?;
    backend.residual(samples, T::of(1.0 / rho), before)?;
    let dual = backend.dot(before, before, None)? / (rho * rho);
    let cross =
        if samples.variances.is_some() { backend.dot(before, before, samples.variances)? / rho } else { dual * rho };
    Ok(Travel::new((total - 2.0 * cross - dual).max(rounding::<T>() * total), dual))
}
