//! A run of iterations: the splits that every prior shares, and the whole of the `pixel` prior.

use cs_core::backend::{Projection, Samples, Shrink};
use fearless_simd::Simd;

use crate::filter::{self, Filter};
use crate::plan::{Ends, Passes, Plan, Strip};
use crate::prefetch::Region;
use crate::proximal::{Fit, Rule};
use crate::simd::{Element, Pack, dispatch};
use crate::{Cpu, Vector};

pub struct Run<'a, T> {
    pub cpu: &'a Cpu,
    pub projection: Projection<'a, T, Filter<T>>,
    pub samples: Samples<'a, Vector<T>>,
    pub damping: T,
    pub relaxation: T,
    pub count: usize,
}

impl<T: Element> Run<'_, T> {
    /// The sweeps between the x-updates: the first has nothing to bring back, and the last nothing to send.
    pub fn sweeps(&self) -> impl Iterator<Item = Ends> + use<T> {
        let count = self.count;
        (0..=count).filter(move |_| count > 0).map(move |sweep| Ends { inverse: sweep > 0, forward: sweep < count })
    }

    /// The data split on one panel.
    pub fn data(&self, passes: &Passes<T>, strip: Strip<'_, T>, ends: Ends, buffer: &mut [T], w: &mut [T]) {
        let first = strip.panel * w.len();
        let reads = &mut [Region::of(w), Region::of(&self.samples.values.values()[first..][..w.len()])];
        passes.visit(strip, ends, buffer, reads, &mut |panel| {
            dispatch!(passes.level, simd => data(simd, Fit::new(simd, self.samples, self.damping, first), self.relaxation, ends, w, panel));
        });
    }

    /// The split `z = x` on the values that start at `first`, where `signal` holds x and gets `2z − u`.
    pub fn identity(&self, rule: Shrink<'_, T, Vector<T>>, first: usize, ends: Ends, u: &mut [T], signal: &mut [T]) {
        dispatch!(self.cpu.level, simd => identity(simd, Rule::new(simd, rule, first), self.relaxation, ends, u, signal));
    }

    /// Two sweeps an iteration.
    pub fn pixel(&self, plan: &mut Plan<T>, w: &mut Vector<T>, rule: Shrink<'_, T, Vector<T>>, u: &mut Vector<T>) {
        let (Plan { passes, channels, panels, .. }, cpu) = (plan, self.cpu);
        let len = passes.layout.panel_len();
        for ends in self.sweeps() {
            let [a, b] = channels;
            let data = passes.strips(a).zip(w.values_mut().chunks_mut(len)).map(|item| (true, item));
            let prior = passes.strips(b).zip(u.values_mut().chunks_mut(len)).map(|item| (false, item));
            cpu.threads.share(panels, data.chain(prior), |buffer, (is_data, (strip, state))| {
                let first = strip.panel * len;
                if is_data {
                    self.data(passes, strip, ends, buffer, state);
                } else {
                    passes.visit(strip, ends, buffer, &mut [Region::of(state)], &mut |panel| {
                        self.identity(rule, first, ends, state, panel)
                    });
                }
            });
            if ends.forward {
                filter::solve(cpu, passes, self.projection, channels);
            }
        }
    }
}

/// `panel` holds Hx, and gets `2v − w`.
#[inline(always)]
fn data<T: Element, S: Simd>(simd: S, fit: Fit<'_, T, S>, lambda: T, ends: Ends, w: &mut [T], panel: &mut [T]) {
    let (plus, minus) = (Pack::splat(simd, lambda), Pack::splat(simd, -lambda));
    for (i, (state, a)) in Pack::view_mut(simd, w).iter_mut().zip(Pack::view_mut(simd, panel)).enumerate() {
        let mut w = if ends.inverse { plus.mul_add(*a, *state) } else { *state };
        if ends.forward {
            let step = fit.residual(i, w) * fit.damping;
            let v = w + step;
            (*a, w) = (v + step, minus.mul_add(v, w));
        }
        *state = w;
    }
}

/// `signal` holds x, and gets `2z − u`.
#[inline(always)]
fn identity<T: Element, S: Simd>(simd: S, rule: Rule<'_, T, S>, lambda: T, ends: Ends, u: &mut [T], signal: &mut [T]) {
    let (plus, minus) = (Pack::splat(simd, lambda), Pack::splat(simd, -lambda));
    for (i, (state, b)) in Pack::view_mut(simd, u).iter_mut().zip(Pack::view_mut(simd, signal)).enumerate() {
        let mut u = if ends.inverse { plus.mul_add(*b, *state) } else { *state };
        if ends.forward {
            let [z] = rule.shrink(i, [u]);
            (*b, u) = (z + (z - u), minus.mul_add(z, u));
        }
        *state = u;
    }
}
