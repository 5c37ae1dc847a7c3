//! ISTA, the paper's Algorithm 1, and FISTA with restart and continuation.
//!
//! ```text
//! x⁺ = shrink(p + τAᵀ(y − Ap))
//! p  = x⁺ + β(x⁺ − x)                       β = 0 for ISTA
//! ```
//!
//! [`steps::proximal_gradient`](crate::backend::steps::proximal_gradient) is one iteration with transforms.

mod constants;
mod step;

use std::slice::{from_mut, from_ref};

use constants::{
    EARLY_RISE, FALL, FIRST_ALPHA, LEAST_FALL, LEAST_GRADIENT, LONGEST_INTERVAL, PLAIN_THINNING, SHORTENING, STAGE,
};
use step::{estimated_step, safe_step};

use super::driver::{LEAST_INTERVAL, Method, Reader, THINNING};
use super::problem::{Penalty, Problem, Product};
use super::stopping::{Assessment, Residual, dual_bound, rounding};
use crate::backend::steps::threshold_and_extrapolate;
use crate::backend::{Backend, Direction, GradientStep, Proximal, Real, VectorOps};
use crate::support::memory::collect;
use crate::{Result, Settings};

pub(super) struct Ista<V> {
    penalty: Penalty<V>,
    /// τ.
    step: f64,
    /// The step that is safe whatever the rows, if `step` is only an estimate.
    safe_step: Option<f64>,
    /// Where the next gradient is taken. For ISTA it is the iterate.
    point: V,
    /// FISTA's iterate.
    iterate: Option<V>,
    /// The iterations since the last restart.
    run: usize,
    /// The α of the last iteration, and its factor for each next one until it reaches the problem's.
    alpha: f64,
    fall: f64,
    /// The objective at the last check after continuation.
    previous: f64,
    /// The present iterate's assessment, with `‖Aᵀr‖∞`.
    assessed: Option<(Assessment, f64)>,
    /// `‖Aᵀr‖₂` at the start.
    first_gradient: f64,
}

impl<V: Send> Ista<V> {
    pub fn new<T: Real, B: Backend<T, Vector = V>>(
        problem: &mut Problem<'_, T, B>,
        penalty: Penalty<V>,
        settings: &Settings,
        start: Option<V>,
        accelerated: bool,
    ) -> Result<Self> {
        let step = match settings.step {
            Some(step) => step * problem.curvature(),
            None => estimated_step(problem)?,
        };
        let point = start.map_or_else(|| problem.grid().zeros(), Ok)?;
        let mut ista = Self {
            alpha: penalty.alpha,
            penalty,
            step,
            safe_step: settings.step.is_none().then(|| safe_step(problem)),
            iterate: accelerated.then(|| problem.grid().zeros()).transpose()?,
            point,
            run: 0,
            fall: 1.0,
            previous: f64::INFINITY,
            assessed: None,
            first_gradient: 0.0,
        };
        if let Some(iterate) = &mut ista.iterate {
            problem.backend.assign(iterate, &ista.point)?;
        }
        let peak = ista.evaluate(problem)?.1;
        if accelerated && ista.alpha > 0.0 {
            ista.alpha = ista.alpha.max(FIRST_ALPHA * peak);
            ista.plan_stage(peak);
        }
        Ok(ista)
    }

    fn continuing(&self) -> bool {
        self.alpha > self.penalty.alpha
    }

    fn plan_stage(&mut self, peak: f64) {
        self.fall = (FALL * peak / self.alpha).clamp(FALL, LEAST_FALL).powf(1.0 / STAGE as f64);
    }

    fn next_step<T: Real>(&mut self) -> GradientStep<T> {
        self.alpha = (self.alpha * self.fall).max(self.penalty.alpha);
        self.run += 1;
        let threshold = self.penalty.rule(self.step * self.alpha).threshold;
        GradientStep { threshold, momentum: T::of((self.run - 1) as f64 / (self.run + 2) as f64) }
    }

    fn evaluate<T: Real, B: Backend<T, Vector = V>>(
        &mut self,
        problem: &mut Problem<'_, T, B>,
    ) -> Result<(Assessment, f64)> {
        if let Some(known) = self.assessed {
            return Ok(known);
        }
        let (penalty, step, first) = (&self.penalty, self.step, &mut self.first_gradient);
        let x = self.iterate.as_mut().unwrap_or(&mut self.point);
        let floor = rounding::<T>() * (1.0 + 1.0 / (step * penalty.alpha * penalty.typical));
        let certify = |problem: &mut Problem<'_, T, B>, copy: &mut V| {
            let (objective, theta) = penalty.objective(problem, copy)?;
            let peak = penalty.peak(problem, copy)?;
            let bound = penalty.has_gap().then(|| dual_bound::<T>(theta, peak, penalty.alpha));
            Ok((Assessment { objective, bound, residual: None, floor }, peak))
        };
        let known = if problem.sensing.product.plan().is_none() && penalty.has_gap() {
            // The host minds the iterate, so that the device holds no more than the paper's 4n values.
            let parked = problem.get(x)?;
            let known = certify(problem, x)?;
            problem.backend.upload(&parked, x)?;
            known
        } else {
            problem.with(1, |problem, g| {
                let backend = problem.backend;
                backend.assign(&mut g[0], x)?;
                let (assessment, peak) = certify(problem, &mut g[0])?;
                if penalty.has_gap() {
                    return Ok((assessment, peak));
                }
                let gradient = backend.energy(g)?.sqrt();
                *first = first.max(gradient);
                let scale = (step * gradient.max(LEAST_GRADIENT * *first)).powi(2);
                // The next move is shrink(x + τg) − x.
                backend.step_from(&mut g[0], x, step)?;
                backend.shrink(penalty.rule(step * penalty.alpha), from_mut(&mut g[0]))?;
                backend.subtract(&mut g[0], x)?;
                let residual = Residual { moved: backend.energy(g)?, scale, magnitude: backend.energy(from_ref(x))? };
                Ok((residual.assess::<T>(assessment.objective), peak))
            })?
        };
        Ok(*self.assessed.insert(known))
    }
}

impl<T: Real, B: Backend<T>> Method<T, B> for Ista<B::Vector> {
    fn interval(&self, done: usize) -> usize {
        match self.iterate {
            Some(_) if self.continuing() => STAGE,
            Some(_) => (self.run / THINNING).clamp(LEAST_INTERVAL, LONGEST_INTERVAL),
            None => (done / PLAIN_THINNING).max(LEAST_INTERVAL),
        }
    }

    fn advance(&mut self, problem: &mut Problem<'_, T, B>, count: usize) -> Result<()> {
        self.assessed = None;
        let schedule = collect((0..count).map(|_| self.next_step()))?;
        let (backend, shape, samples) = (problem.backend, &problem.shape, problem.data.samples());
        let (step, rule, point) = (T::of(self.step), self.penalty.rule(0.0), &mut self.point);
        let product = &mut problem.sensing.product;
        if let Product::Fft { plan, filter } = product {
            let state =
                Proximal { shape, sensing: &*filter, samples, step, rule, point, iterate: self.iterate.as_mut() };
            return backend.proximal_gradient(plan, state, &schedule, &mut problem.sensing.scratch);
        }
        // The paper's CPISTA and PISTA.
        for scheduled in schedule {
            product.forward(backend, shape, point)?;
            backend.residual(samples, T::zero(), product.image(point))?;
            product.multiply(backend, shape, Direction::Transposed, step, T::one(), point)?;
            threshold_and_extrapolate(backend, rule, scheduled, point, self.iterate.as_mut())?;
        }
        Ok(())
    }

    fn adapt(&mut self, problem: &mut Problem<'_, T, B>) -> Result<()> {
        if self.iterate.is_none() {
            return Ok(());
        }
        let (Assessment { objective, .. }, peak) = self.evaluate(problem)?;
        if self.continuing() {
            self.plan_stage(peak);
        } else if objective > std::mem::replace(&mut self.previous, objective) * (1.0 + rounding::<T>()) {
            if let Some(safe) = self.safe_step.filter(|_| self.run <= EARLY_RISE) {
                self.step = (SHORTENING * self.step).max(safe);
            }
            self.run = 0;
            self.iterate.iter().try_for_each(|iterate| problem.backend.assign(&mut self.point, iterate))?;
        }
        Ok(())
    }

    fn assess(&mut self, problem: &mut Problem<'_, T, B>, _thorough: bool) -> Result<Assessment> {
        Ok(self.evaluate(problem)?.0)
    }

    fn estimate(&mut self, problem: &mut Problem<'_, T, B>, read: &mut Reader<'_, T, B>) -> Result<()> {
        read(problem, self.iterate.as_ref().unwrap_or(&self.point))
    }

    fn values(&self, len: usize) -> usize {
        len * (1 + self.iterate.iter().len() + self.penalty.vectors())
    }
}
