//! ADMM's iteration, fused into the passes. [`steps::admm`] defines it.
//!
//! Within a run the state lacks the last term of its update: `w − λv` and `u − λz` are stored, and the next sweep adds
//! `λ·Hx` and `λ·Wx`. Each proximal map is thus computed once.

mod differences;

use cs_core::backend::{AdmmStep, Projection, Samples, Scratch, Shrink, Term, Transform, steps};
use cs_core::{Backend, Error, Result};
use fearless_simd::Simd;

use crate::filter::{self, Filter};
use crate::plan::{Ends, Passes, Plan, Strip};
use crate::pointwise::by_size;
use crate::prefetch::Region;
use crate::proximal::{Fit, Rule};
use crate::simd::{Element, Pack, dispatch};
use crate::{Cpu, Vector};

pub fn project<T: Element>(
    cpu: &Cpu,
    plan: &mut Plan<T>,
    projection: Projection<'_, T, Filter<T>>,
    mut pair: [&mut Vector<T>; 2],
) -> Result<()> {
    plan.second_channel()?;
    let Plan { passes, channels, panels, .. } = plan;
    cpu.threads.enter(passes.parallel, || {
        pair.iter()
            .zip(&mut *channels)
            .for_each(|(vector, channel)| filter::send(cpu, passes, panels, vector, channel));
        filter::solve(cpu, passes, projection, channels);
        pair.iter_mut().zip(channels).for_each(|(vector, channel)| filter::fetch(cpu, passes, panels, channel, vector));
    });
    Ok(())
}

pub fn admm<T: Element>(
    cpu: &Cpu,
    plan: &mut Plan<T>,
    mut step: AdmmStep<'_, T, Cpu>,
    count: usize,
    scratch: &mut Scratch<Vector<T>>,
) -> Result<()>
where
    Cpu: Backend<T, Vector = Vector<T>, Plan = Plan<T>, Filter = Filter<T>>,
{
    plan.second_channel()?;
    let run = Run {
        cpu,
        projection: step.projection,
        samples: step.samples,
        damping: step.damping,
        relaxation: step.relaxation,
        count,
    };
    let parallel = plan.passes.parallel;
    match &mut step.terms[..] {
        [Term { transform: Transform::Identity, rules, state: [u], .. }] => {
            cpu.threads.enter(parallel, || run.pixel(plan, step.data, rules[0], u));
            Ok(())
        }
        [term @ Term { transform: Transform::Gradient | Transform::Laplacian, .. }, rest @ ..]
            if matches!(rest, [] | [Term { transform: Transform::Identity, .. }])
                && differences::serves(&plan.passes.layout) =>
        {
            cpu.threads.enter(parallel, || {
                use differences::run as sized;
                by_size!(term.state.len(), sized(&run, plan, step.data, term, rest.first_mut(), scratch))?
            })
        }
        _ => cpu.threads.enter(parallel, || steps::admm(cpu, plan, step, count, scratch)),
    }
}

pub struct Run<'a, T> {
    cpu: &'a Cpu,
    projection: Projection<'a, T, Filter<T>>,
    samples: Samples<'a, Vector<T>>,
    damping: T,
    relaxation: T,
    count: usize,
}

impl<T: Element> Run<'_, T> {
    /// The sweeps between the x-updates: the first has nothing to bring back, and the last nothing to send.
    fn sweeps(&self) -> impl Iterator<Item = Ends> + use<T> {
        let count = self.count;
        (0..=count).filter(move |_| count > 0).map(move |sweep| Ends { inverse: sweep > 0, forward: sweep < count })
    }

    /// The data split on one panel.
    fn data(&self, passes: &Passes<T>, strip: Strip<'_, T>, ends: Ends, buffer: &mut [T], w: &mut [T]) {
        let first = strip.panel * w.len();
        let reads = &mut [Region::of(w), Region::of(&self.samples.values.values()[first..][..w.len()])];
        passes.visit(strip, ends, buffer, reads, &mut |panel| {
            dispatch!(passes.level, simd => data(simd, Fit::new(simd, self.samples, self.damping, first), self.relaxation, ends, w, panel));
        });
    }

    /// The split `z = x` on the values that start at `first`, where `signal` holds x and gets `2z − u`.
    fn identity(&self, rule: Shrink<'_, T, Vector<T>>, first: usize, ends: Ends, u: &mut [T], signal: &mut [T]) {
        dispatch!(self.cpu.level, simd => identity(simd, Rule::new(simd, rule, first), self.relaxation, ends, u, signal));
    }

    /// Two sweeps an iteration.
    fn pixel(&self, plan: &mut Plan<T>, w: &mut Vector<T>, rule: Shrink<'_, T, Vector<T>>, u: &mut Vector<T>) {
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
