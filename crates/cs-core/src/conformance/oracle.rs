//! The operations as plain sums in `f64`, sharing no code with any backend.

use crate::backend::{MISSING, Real, Samples, Shrink, Transform};
use crate::{Random, Shape};

/// A circulant as the `(offset, value)` entries of its first row.
#[derive(Clone)]
pub struct Circulant {
    shape: Shape,
    taps: Vec<([isize; 3], f64)>,
}

impl Circulant {
    /// A matrix of gain near 1 with `count` entries in a row, scattered unless they fill it.
    pub fn random(shape: Shape, count: usize, random: &mut Random) -> Self {
        let (n, count) = (shape.len(), count.min(shape.len()));
        let mut tap = |i| {
            let at = if count == n { i } else { (random.uniform() * n as f64) as usize };
            (shape.position(at).map(|p| p as isize), random.normal() / (count as f64).sqrt())
        };
        Self { shape, taps: (0..count).map(&mut tap).collect() }
    }

    pub fn along(shape: Shape, axis: usize, taps: &[(isize, f64)]) -> Self {
        let padded = 3 - shape.axes().len() + axis;
        Self {
            shape,
            taps: taps
                .iter()
                .map(|&(offset, value)| (std::array::from_fn(|a| if a == padded { offset } else { 0 }), value))
                .collect(),
        }
    }

    pub fn transposed(&self) -> Self {
        Self { shape: self.shape, taps: self.taps.iter().map(|&(offset, value)| (offset.map(|o| -o), value)).collect() }
    }

    /// `scale·(M + Mᵀ) + diagonal·I`.
    pub fn symmetrised(&self, scale: f64, diagonal: f64) -> Self {
        let both = self.taps.iter().copied().chain(self.transposed().taps);
        Self {
            shape: self.shape,
            taps: both.map(|(offset, value)| (offset, scale * value)).chain([([0; 3], diagonal)]).collect(),
        }
    }

    pub fn apply(&self, x: &[f64]) -> Vec<f64> {
        let dims = self.shape.dims();
        let mut product = vec![0.0; x.len()];
        for &(offset, value) in &self.taps {
            let moved = |axis: usize, at: usize| (at as isize + offset[axis]).rem_euclid(dims[axis] as isize) as usize;
            for (line, out) in product.chunks_mut(dims[2]).enumerate() {
                let from = &x[(moved(0, line / dims[1]) * dims[1] + moved(1, line % dims[1])) * dims[2]..][..dims[2]];
                let (before, after) = from.split_at(moved(2, 0));
                out.iter_mut().zip(after.iter().chain(before)).for_each(|(out, x)| *out += value * x);
            }
        }
        product
    }

    pub fn response(&self) -> Vec<f64> {
        let mut impulse = vec![0.0; self.shape.len()];
        impulse[0] = 1.0;
        self.apply(&impulse)
    }
}

/// `a·x + b·y`.
pub fn mix(a: f64, x: &[f64], b: f64, y: &[f64]) -> Vec<f64> {
    x.iter().zip(y).map(|(x, y)| a * x + b * y).collect()
}

pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

pub struct Data {
    pub values: Vec<f64>,
    pub variances: Option<Vec<f64>>,
}

impl Data {
    pub fn random(n: usize, weighted: bool, random: &mut Random) -> Self {
        let values = (0..n).map(|_| if random.uniform() < 0.4 { MISSING } else { random.normal() }).collect();
        Self { values, variances: weighted.then(|| (0..n).map(|_| 0.5 + random.uniform()).collect()) }
    }

    pub fn residual(&self, damping: f64, v: &[f64]) -> Vec<f64> {
        let variance = |i: usize| self.variances.as_ref().map_or(1.0, |s| s[i]);
        (0..v.len())
            .map(|i| if self.values[i] == MISSING { 0.0 } else { (self.values[i] - v[i]) / (variance(i) + damping) })
            .collect()
    }
}

pub fn samples<V>((values, variances): &(V, Option<V>)) -> Samples<'_, V> {
    Samples { values, variances: variances.as_ref() }
}

#[derive(Clone, Debug)]
pub struct Rule {
    pub threshold: f64,
    pub knee: f64,
    pub nonnegative: bool,
    pub weights: Option<Vec<f64>>,
}

impl Rule {
    /// The bits of `variant` switch on weights (some of them zero), the knee and the sign constraint.
    pub fn random(n: usize, variant: usize, random: &mut Random) -> Self {
        let weights = (variant & 1 != 0)
            .then(|| (0..n).map(|_| if random.uniform() < 0.2 { 0.0 } else { 0.25 + random.uniform() }).collect());
        Self {
            threshold: 0.625,
            knee: if variant & 2 != 0 { 0.5 } else { 0.0 },
            nonnegative: variant & 4 != 0,
            weights,
        }
    }

    pub fn on<'a, T: Real, V>(&self, weights: &'a Option<V>) -> Shrink<'a, T, V> {
        Shrink {
            threshold: T::of(self.threshold),
            knee: T::of(self.knee),
            nonnegative: self.nonnegative,
            weights: weights.as_ref(),
        }
    }

    /// The weight at `i`, and the group's length there.
    pub fn at(&self, group: &[Vec<f64>], i: usize) -> (f64, f64) {
        (self.weights.as_ref().map_or(1.0, |w| w[i]), group.iter().map(|v| self.clip(v[i]).powi(2)).sum::<f64>().sqrt())
    }

    pub fn shrink(&self, group: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let factor = |i| {
            let (weight, r) = self.at(group, i);
            let t = self.threshold * weight;
            if r > self.knee + t { (r - t) / r } else { self.knee / (self.knee + t).max(f64::MIN_POSITIVE) }
        };
        group.iter().map(|v| (0..v.len()).map(|i| self.clip(v[i]) * factor(i)).collect()).collect()
    }

    fn clip(&self, value: f64) -> f64 {
        if self.nonnegative { value.max(0.0) } else { value }
    }
}

/// Filter `index` of a transform, or its transpose, applied to `x`.
pub fn band(transform: Transform, shape: Shape, index: usize, transposed: bool, x: &[f64]) -> Vec<f64> {
    match transform {
        Transform::Identity => x.to_vec(),
        Transform::Gradient => {
            Circulant::along(shape, index, &[(0, -1.0), (if transposed { -1 } else { 1 }, 1.0)]).apply(x)
        }
        Transform::Laplacian => (0..shape.axes().len()).fold(vec![0.0; x.len()], |sum, axis| {
            mix(1.0, &sum, 1.0, &Circulant::along(shape, axis, &[(-1, 1.0), (0, -2.0), (1, 1.0)]).apply(x))
        }),
        Transform::Starlet(_) => {
            let smooth = |x: Vec<f64>, level: usize| {
                let taps = [(-2, 1.0), (-1, 4.0), (0, 6.0), (1, 4.0), (2, 1.0)]
                    .map(|(offset, value)| (offset << level, value / 16.0));
                (0..shape.axes().len()).fold(x, |x, axis| Circulant::along(shape, axis, &taps).apply(&x))
            };
            let coarse = (0..index).fold(x.to_vec(), smooth);
            mix(1.0, &coarse, -1.0, &smooth(coarse.clone(), index))
        }
    }
}
