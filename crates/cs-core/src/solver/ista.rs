//! ISTA, the paper's Algorithm 1, and FISTA with restart and continuation.
//! [`steps::proximal_gradient`](crate::backend::steps::proximal_gradient) is one iteration.

use std::slice::{from_mut, from_ref};

use super::certificate::{Assessment, dual_bound, rounding};
use super::driver::{Method, Reader};
use super::penalty::Penalty;
use super::problem::Problem;
use super::product::Product;
use crate::backend::steps::threshold_and_extrapolate;
use crate::backend::{Backend, Direction, GradientStep, Proximal, Real};
use crate::memory::collect;
use crate::{Random, Result, Settings};

/// The iterations between two choices of α during continuation.
const STAGE: usize = 5;

/// Each stage ends at this fraction of `‖Aᵀr‖∞`. That equals α on the path and exceeds it when the iterate lags, so α
/// falls only as fast as the iterate follows.
const FALL: f64 = 0.4;

const POWER_ITERATIONS: usize = 16;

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
        let safe = 1.0 / (problem.sensing.norm.powi(2) * problem.data.heaviest);
        let loose = 10 * problem.data.count < 9 * problem.shape.len() || problem.data.heaviest > 1.1;
        let step = match settings.step {
            Some(step) => step * problem.curvature(),
            None if loose => (0.9 / largest_eigenvalue(problem)?).clamp(safe, 1e6 * safe),
            None => safe,
        };
        let point = start.map_or_else(|| problem.grid().zeros(), Ok)?;
        let mut ista = Self {
            alpha: penalty.alpha,
            penalty,
            step,
            safe_step: settings.step.is_none().then_some(safe),
            iterate: accelerated.then(|| problem.grid().zeros()).transpose()?,
            point,
            run: 0,
            fall: 1.0,
            previous: f64::INFINITY,
            assessed: None,
            first_gradient: 0.0,
        };
        if let Some(iterate) = &mut ista.iterate {
            problem.grid().copy(&ista.point, iterate)?;
        }
        let peak = ista.evaluate(problem)?.1;
        if accelerated && ista.alpha > 0.0 {
            ista.alpha = ista.alpha.max(0.6 * peak);
            ista.plan_stage(peak);
        }
        Ok(ista)
    }

    fn continuing(&self) -> bool {
        self.alpha > self.penalty.alpha
    }

    fn plan_stage(&mut self, peak: f64) {
        self.fall = (FALL * peak / self.alpha).clamp(FALL, 0.9).powf(1.0 / STAGE as f64);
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
            let (objective, theta) = problem.objective(penalty, copy)?;
            let peak = problem.peak(penalty, copy)?;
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
                problem.grid().copy(x, &mut g[0])?;
                let (mut assessment, peak) = certify(problem, &mut g[0])?;
                if !penalty.has_gap() {
                    // The next move, over the gradient; or over the first gradient, where no penalty holds this one up.
                    let gradient = problem.energy(g)?.sqrt();
                    *first = first.max(gradient);
                    let size = (step * gradient.max(1e-3 * *first)).max(f64::MIN_POSITIVE);
                    problem.combine(1.0, x, step, &mut g[0])?;
                    problem.backend.shrink(penalty.rule(step * penalty.alpha), from_mut(&mut g[0]))?;
                    problem.combine(-1.0, x, 1.0, &mut g[0])?;
                    assessment.residual = Some(problem.energy(g)?.sqrt() / size);
                    assessment.floor = rounding::<T>() * problem.energy(from_ref(x))?.sqrt() / size;
                }
                Ok((assessment, peak))
            })?
        };
        Ok(*self.assessed.insert(known))
    }
}

impl<T: Real, B: Backend<T>> Method<T, B> for Ista<B::Vector> {
    fn interval(&self, done: usize) -> usize {
        match self.iterate {
            Some(_) if self.continuing() => STAGE,
            Some(_) => (self.run / 8).clamp(10, 50),
            None => (done / 10).max(10),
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
            // A rise soon after a restart is no overshoot: the estimate of ‖A‖ was too low.
            if let Some(safe) = self.safe_step.filter(|_| self.run <= 20) {
                self.step = (0.8 * self.step).max(safe);
            }
            self.run = 0;
            self.iterate.iter().try_for_each(|iterate| problem.grid().copy(iterate, &mut self.point))?;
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

/// An estimate from below of `‖A‖²`, with the inverse variances, by power iteration.
fn largest_eigenvalue<T: Real, B: Backend<T>>(problem: &mut Problem<'_, T, B>) -> Result<f64> {
    // Against a vector this long the measurements vanish, and the residual is a linear map.
    const LENGTH: f64 = 1e8;
    let (len, mut random) = (problem.shape.len(), Random::new(0));
    let mut v = problem.put(&collect((0..len).map(|_| random.uniform() - 0.5))?, 1.0)?;
    let (mut spare, mut norm) = (None, problem.energy(from_ref(&v))?.sqrt());
    for _ in 0..POWER_ITERATIONS {
        if norm < f64::from(f32::MIN_POSITIVE) {
            break;
        }
        let scale = T::of(LENGTH / norm);
        let (backend, product) = (problem.backend, &mut problem.sensing.product);
        if product.plan().is_some() {
            let mut scaled = spare.take().map_or_else(|| backend.allocate(len, product.plan()), Ok)?;
            backend.combine(scale, &v, T::zero(), &mut scaled)?;
            spare = Some(std::mem::replace(&mut v, scaled));
        }
        product.multiply(backend, &problem.shape, Direction::Forward, scale, T::zero(), &mut v)?;
        problem.fit(0.0, &mut v)?;
        problem.backward(&mut v)?;
        norm = problem.energy(from_ref(&v))?.sqrt();
    }
    Ok(norm / LENGTH)
}
