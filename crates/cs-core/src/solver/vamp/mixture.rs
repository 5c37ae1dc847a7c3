//! The learned prior: where it starts, and how it follows the posterior (Vila and Schniter, 2013).

use super::constants::{FIRST_COMPONENTS, FIRST_LOCAL, FIRST_SOURCES, INERTIA, LEAST_COUNT, STEEPEST_FALL};
use crate::backend::messages::{Component, Mixture, Moments};

impl Mixture {
    /// The prior for a signal of unit mean square, with this many samples for each value.
    pub(super) fn first(sampled: f64) -> Self {
        let sources = FIRST_SOURCES * sampled;
        let components = FIRST_COMPONENTS.map(|unit| Component {
            weight: unit.weight * sources,
            mean: unit.mean / sources.sqrt(),
            variance: unit.variance / sources,
        });
        Self { zero: 1.0 - sources, components, local: Component::default() }
    }

    /// The same, with a part that follows the neighbours.
    pub(super) fn with_neighbours(self) -> Self {
        let rest = 1.0 - FIRST_LOCAL.weight;
        let components = self.components.map(|part| Component { weight: rest * part.weight, ..part });
        Self { zero: rest * self.zero, components, local: FIRST_LOCAL }
    }

    /// One step of expectation maximisation, from the posterior of `len` values that were seen through this much noise.
    pub(super) fn refitted(self, moments: &Moments, noise: f64, len: f64) -> Self {
        let mut components = self.components;
        for (part, [count, first, second]) in components.iter_mut().zip(moments.components) {
            // Fitting the noisy values, and then taking the noise away, learns far faster than fitting the denoised ones.
            let (seen, total) = (part.variance + noise, count + INERTIA);
            let shift = first / total;
            let variance = (second + INERTIA * seen) / total - shift * shift - noise;
            // So many values cannot show a variance below this.
            let resolved = seen / total.sqrt();
            *part = Component {
                weight: count + LEAST_COUNT,
                mean: part.mean + shift,
                variance: variance.max(STEEPEST_FALL * part.variance).max(resolved),
            };
        }
        let mut local = Component::default();
        if self.local.weight > 0.0 {
            let [count, first, second] = moments.local;
            let mean = first / (count + INERTIA);
            let variance =
                ((second + INERTIA) / (count + INERTIA) - mean * mean).max(STEEPEST_FALL * self.local.variance);
            local = Component { weight: count + moments.local_zeros + LEAST_COUNT, mean, variance };
        }
        let others = components.iter().map(|part| part.weight).sum::<f64>() + local.weight;
        let zero = (len - others).max(1.0);
        components.iter_mut().chain([&mut local]).for_each(|part| part.weight /= zero + others);
        Self { zero: zero / (zero + others), components, local }
    }
}

impl Moments {
    /// The expected number of values that are not zero.
    pub(super) fn sources(&self) -> f64 {
        self.components.iter().map(|sums| sums[0]).sum::<f64>() + self.local[0]
    }
}
