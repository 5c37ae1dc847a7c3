//! The two proximal maps, a register at a time. Indices count registers from a given place in the vectors.

use cs_core::backend::{MISSING, Samples, Shrink};
use fearless_simd::Simd;

use crate::Vector;
use crate::simd::{Element, Pack};

/// The registers of an optional vector, from a value's offset on.
#[inline(always)]
pub fn optional<T: Element, S: Simd>(simd: S, vector: Option<&Vector<T>>, first: usize) -> Option<&[Pack<T, S>]> {
    match vector {
        Some(vector) => Some(Pack::view(simd, &vector.values()[first..])),
        None => None,
    }
}

/// [`Backend::residual`](cs_core::Backend::residual).
pub struct Fit<'a, T: Element, S: Simd> {
    values: &'a [Pack<T, S>],
    variances: Option<&'a [Pack<T, S>]>,
    pub damping: Pack<T, S>,
    /// `1 / (1 + damping)`.
    gain: Pack<T, S>,
    simd: S,
}

impl<'a, T: Element, S: Simd> Fit<'a, T, S> {
    #[inline(always)]
    pub fn new(simd: S, samples: Samples<'a, Vector<T>>, damping: T, first: usize) -> Self {
        Self {
            values: Pack::view(simd, &samples.values.values()[first..]),
            variances: optional(simd, samples.variances, first),
            damping: Pack::splat(simd, damping),
            gain: Pack::of(simd, 1.0 / (1.0 + damping.wide())),
            simd,
        }
    }

    #[inline(always)]
    pub fn residual(&self, i: usize, w: Pack<T, S>) -> Pack<T, S> {
        let (y, tiny) = (self.values[i], Pack::splat(self.simd, T::min_positive_value()));
        let difference = y.if_below(Pack::of(self.simd, MISSING / 2.0), y - w, Pack::of(self.simd, 0.0));
        match self.variances {
            // The variance of padding is zero.
            Some(variances) => difference / (variances[i] + self.damping).max(tiny),
            None => difference * self.gain,
        }
    }
}

/// [`Shrink`].
pub struct Rule<'a, T: Element, S: Simd> {
    threshold: Pack<T, S>,
    pub knee: Pack<T, S>,
    curved: bool,
    /// Zero under a sign constraint, and otherwise the least number.
    floor: Pack<T, S>,
    weights: Option<&'a [Pack<T, S>]>,
    simd: S,
}

impl<'a, T: Element, S: Simd> Rule<'a, T, S> {
    #[inline(always)]
    pub fn new(simd: S, rule: Shrink<'a, T, Vector<T>>, first: usize) -> Self {
        Self {
            threshold: Pack::splat(simd, rule.threshold),
            knee: Pack::splat(simd, rule.knee),
            curved: rule.knee > T::zero(),
            floor: Pack::splat(simd, if rule.nonnegative { T::zero() } else { T::neg_infinity() }),
            weights: optional(simd, rule.weights, first),
            simd,
        }
    }

    #[inline(always)]
    pub fn weight(&self, i: usize) -> Pack<T, S> {
        match self.weights {
            Some(weights) => weights[i],
            None => Pack::of(self.simd, 1.0),
        }
    }

    /// The Euclidean length of a group, after any clipping.
    #[inline(always)]
    pub fn length<const N: usize>(&self, group: [Pack<T, S>; N]) -> Pack<T, S> {
        if N == 1 {
            return self.floor.max(group[0]).abs();
        }
        let mut squares = group[0] * group[0];
        for &value in &group[1..] {
            squares = value.mul_add(value, squares);
        }
        squares.sqrt()
    }

    #[inline(always)]
    pub fn shrink<const N: usize>(&self, i: usize, mut group: [Pack<T, S>; N]) -> [Pack<T, S>; N] {
        let (t, zero) = (self.threshold * self.weight(i), Pack::of(self.simd, 0.0));
        let quadratic = if self.curved { self.knee / (self.knee + t) } else { zero };
        if N == 1 {
            let u = self.floor.max(group[0]);
            // Within the knee the quadratic takes less away than the threshold would.
            let reach = u - t.negated().max(t.min(u));
            group[0] = if self.curved { u.abs().if_below(self.knee + t, u * quadratic, reach) } else { reach };
            return group;
        }
        let length = self.length(group).max(Pack::splat(self.simd, T::min_positive_value()));
        let factor = (Pack::of(self.simd, 1.0) - t / length).max(quadratic);
        for value in &mut group {
            *value = *value * factor;
        }
        group
    }
}
