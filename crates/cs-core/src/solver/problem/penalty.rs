//! A prior with its weight, on the device and in normalised units.

use super::normalised::{Problem, SampleSums};
use super::structure::Structure;
use crate::backend::{Backend, Real, Shrink, Term, Transform};
use crate::{Prior, Result, Shape};

/// A quadratic is a Huber penalty whose knee no normalised signal reaches.
const FAR_KNEE: f64 = (1u64 << 30) as f64;

/// Thresholds beyond this zero everything, and would overflow `f32` on the way.
const MAX_THRESHOLD: f64 = 1e28;

/// A weight below this share of the greatest is zero in `f32`, once it is multiplied by a threshold.
const LEAST_WEIGHT: f64 = 1e-30;

/// So many weights are enough for a figure that only sets the first penalties.
const SAMPLE: usize = 4096;

pub(crate) struct Penalty<V> {
    pub structure: Structure,
    /// The weight of the Huber penalty that stands for the prior, where the greatest pointwise weight is 1.
    pub alpha: f64,
    /// What `alpha` is multiplied by on the way out.
    pub unit: f64,
    pub knee: f64,
    /// The geometric mean of the positive pointwise weights.
    pub typical: f64,
    /// No pointwise weight is zero.
    everywhere: bool,
    nonnegative: bool,
    weights: Option<V>,
}

impl<V> Penalty<V> {
    /// The penalty with `alpha` still zero.
    pub fn new<T: Real, B: Backend<T, Vector = V>>(problem: &Problem<'_, T, B>, prior: &Prior) -> Result<Self> {
        let transform = prior.transform(&problem.shape)?;
        let (mut top, mut typical, mut everywhere, mut weights) = (1.0, 1.0, true, None);
        if let Some(values) = &prior.weights {
            let (least, most) = values.iter().fold((f64::MAX, 0.0f64), |(least, most), &w| (least.min(w), most.max(w)));
            top = if most > 0.0 { most } else { 1.0 };
            everywhere = least / top > LEAST_WEIGHT;
            let sample = values.iter().step_by((values.len() / SAMPLE) | 1).filter(|&&w| w > 0.0);
            let (sum, count) = sample.fold((0.0, 0.0f64), |(sum, count), w| (sum + (w / top).ln(), count + 1.0));
            typical = (sum / count.max(1.0)).exp();
            weights = Some(problem.put(values, top)?);
        }
        let (knee, unit) = match prior.knee {
            _ if prior.is_quadratic() => (FAR_KNEE, problem.curvature() / FAR_KNEE),
            knee => {
                let knee = knee.map_or(0.0, |knee| knee / problem.unit());
                let unit = problem.data.precision * problem.data.scale * problem.sensing.gain;
                (knee.min(FAR_KNEE), unit * (knee / FAR_KNEE).max(1.0))
            }
        };
        let constrained = prior.nonnegative && transform != Transform::Identity;
        Ok(Self {
            structure: Structure { transform, constrained, free_level: prior.free_level },
            alpha: 0.0,
            unit: unit / top,
            knee,
            typical,
            everywhere,
            nonnegative: prior.nonnegative,
            weights,
        })
    }

    pub fn is_pixel(&self) -> bool {
        self.structure.transform == Transform::Identity
    }

    pub fn is_quadratic(&self) -> bool {
        self.knee == FAR_KNEE
    }

    /// Whether, for any positive α, scaling a θ down makes it a feasible dual point.
    pub fn has_dual(&self) -> bool {
        self.is_pixel() && self.everywhere && !self.structure.free_level
    }

    pub fn has_gap(&self) -> bool {
        self.has_dual() && self.alpha > 0.0
    }

    /// The number of vectors that it holds.
    pub fn vectors(&self) -> usize {
        usize::from(self.weights.is_some())
    }

    /// The proximal map of the weights and the sign constraint, as if the prior were `pixel`.
    fn pixel_rule<T: Real>(&self, threshold: f64) -> Shrink<'_, T, V> {
        Shrink { knee: T::zero(), nonnegative: self.nonnegative, ..self.rule(threshold) }
    }

    /// The proximal map of each group of W.
    pub fn rule<T: Real>(&self, threshold: f64) -> Shrink<'_, T, V> {
        Shrink {
            threshold: T::of(threshold.min(MAX_THRESHOLD)),
            knee: T::of(self.knee),
            nonnegative: self.nonnegative && self.is_pixel(),
            weights: self.weights.as_ref(),
        }
    }

    /// ADMM's terms over its state, at the penalty σ.
    pub fn terms<'a, T: Real>(&'a self, shape: &Shape, sigma: f64, state: &'a mut [V]) -> Vec<Term<'a, T, V>> {
        let transform = self.structure.transform;
        let (own, rest) = state.split_at_mut(self.structure.filters(shape));
        let rules = vec![self.rule(self.alpha / sigma); transform.groups(shape).0];
        let mut terms = vec![Term { transform, rules, state: own }];
        if self.structure.constrained {
            terms.push(Term { transform: Transform::Identity, rules: vec![sign_constraint()], state: rest });
        }
        terms
    }

    /// `x ← Hᵀθ`, and the least α at which θ is feasible for the dual of the `pixel` prior.
    pub fn peak<T: Real, B: Backend<T, Vector = V>>(&self, problem: &mut Problem<'_, T, B>, x: &mut V) -> Result<f64> {
        problem.backward(x)?;
        Ok(problem.backend.norms(self.pixel_rule(0.0), std::slice::from_ref(x))?.peak)
    }

    /// The objective at `x`, with the [`residual`](Problem::residual) left in its image.
    pub fn objective<T: Real, B: Backend<T, Vector = V>>(
        &self,
        problem: &mut Problem<'_, T, B>,
        x: &mut V,
    ) -> Result<(f64, SampleSums)> {
        let prior = self.alpha * self.value(problem, x)?;
        let sums = problem.residual(x)?;
        Ok((0.5 * sums.energy + prior, sums))
    }

    /// The Huber penalty at `x`, without `alpha`.
    pub fn value<T: Real, B: Backend<T, Vector = V>>(&self, problem: &mut Problem<'_, T, B>, x: &V) -> Result<f64> {
        let (backend, transform, rule) = (problem.backend, self.structure.transform, self.rule(0.0));
        if self.is_pixel() {
            return Ok(backend.norms(rule, std::slice::from_ref(x))?.penalty);
        }
        let (groups, size) = transform.groups(&problem.shape);
        problem.with(groups * size, |problem, bands| {
            let (grid, scratch) = problem.grid_and_scratch();
            transform.analyse(grid, T::one(), x, T::zero(), bands, scratch)?;
            bands.chunks(size).map(|group| Ok(backend.norms(rule, group)?.penalty)).sum()
        })
    }
}

/// The projection onto non-negative values.
pub(crate) fn sign_constraint<'a, T: Real, V>() -> Shrink<'a, T, V> {
    Shrink { threshold: T::zero(), knee: T::zero(), nonnegative: true, weights: None }
}
