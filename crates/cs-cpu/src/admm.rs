//! ADMM's iteration, fused into the passes. [`steps::admm`] defines it.
//!
//! Within a run the state lacks the last term of its update: `w − λv` and `u − λz` are stored, and the next sweep adds
//! `λ·Hx` and `λ·Wx`. Each proximal map is thus computed once.

use cs_core::backend::{AdmmStep, Projection, Samples, Scratch, Shrink, Term, Transform, steps};
use cs_core::{Backend, Error, Result};
use fearless_simd::Simd;

use crate::filter::{self, Filter};
use crate::plan::{Ends, Passes, Plan, SEND, Strip};
use crate::pointwise::{by_size, pieces};
use crate::prefetch::Region;
use crate::proximal::{Fit, Rule};
use crate::simd::{Element, Pack, dispatch};
use crate::stencil::{Band, bands};
use crate::{Cpu, Vector, vector};

type Split<'a, T> = Term<'a, T, Vector<T>>;

fn second_channel<T: Element>(plan: &mut Plan<T>) -> Result<()> {
    if plan.channels[1].is_empty() {
        plan.channels[1] = plan.passes.channel()?;
    }
    Ok(())
}

pub fn project<T: Element>(
    cpu: &Cpu,
    plan: &mut Plan<T>,
    projection: Projection<'_, T, Filter<T>>,
    mut pair: [&mut Vector<T>; 2],
) -> Result<()> {
    second_channel(plan)?;
    let Plan { passes, channels, panels } = plan;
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
    second_channel(plan)?;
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
            if matches!(rest, [] | [Term { transform: Transform::Identity, .. }]) =>
        {
            fn sized<T: Element, const N: usize>(
                run: &Run<'_, T>,
                plan: &mut Plan<T>,
                w: &mut Vector<T>,
                terms: (&mut Split<'_, T>, Option<&mut Split<'_, T>>),
                scratch: &mut Scratch<Vector<T>>,
            ) -> Result<()> {
                let layout = plan.passes.layout;
                let allocate = || vector::allocate(layout.shape.len(), Some(layout));
                let ([mut x], mut q) = (scratch.take(allocate)?, scratch.take::<N>(allocate)?);
                run.differences(plan, w, terms, &mut x, &mut q);
                scratch.restore(q.into_iter().chain([x]));
                Ok(())
            }
            cpu.threads.enter(parallel, || {
                by_size!(term.state.len(), sized(&run, plan, step.data, (term, rest.first_mut()), scratch))?
            })
        }
        _ => cpu.threads.enter(parallel, || steps::admm(cpu, plan, step, count, scratch)),
    }
}

struct Run<'a, T> {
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

    /// The data split on one panel. What the caller needs `next` is fetched meanwhile.
    fn data(
        &self,
        passes: &Passes<T>,
        strip: Strip<'_, T>,
        ends: Ends,
        buffer: &mut [T],
        w: &mut [T],
        next: &[Region],
    ) {
        let first = strip.panel * w.len();
        let reads = &mut [Region::default(); 8];
        let own = [Region::of(w), Region::of(&self.samples.values.values()[first..][..w.len()])];
        for (read, &region) in reads.iter_mut().zip(own.iter().chain(next)) {
            *read = if next.is_empty() { region } else { region.hurried() };
        }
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
        let (Plan { passes, channels, panels }, cpu) = (plan, self.cpu);
        let len = passes.layout.panel_len();
        for ends in self.sweeps() {
            let [a, b] = channels;
            let data = passes.strips(a).zip(w.values_mut().chunks_mut(len)).map(|item| (true, item));
            let prior = passes.strips(b).zip(u.values_mut().chunks_mut(len)).map(|item| (false, item));
            cpu.threads.share(panels, data.chain(prior), |buffer, (is_data, (strip, state))| {
                let first = strip.panel * len;
                if is_data {
                    self.data(passes, strip, ends, buffer, state, &[]);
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

    /// Differences reach into the neighbouring panels, so x and `q = 2z − u` are each completed before they are read.
    fn differences<const N: usize>(
        &self,
        plan: &mut Plan<T>,
        w: &mut Vector<T>,
        (term, mut constraint): (&mut Split<'_, T>, Option<&mut Split<'_, T>>),
        x: &mut Vector<T>,
        q: &mut [Vector<T>; N],
    ) {
        let (Plan { passes, channels, panels }, cpu, lambda) = (plan, self.cpu, self.relaxation);
        let (len, transform, rule) = (passes.layout.panel_len(), term.transform, term.rules[0]);
        for ends in self.sweeps() {
            let [a, b] = channels;
            if ends.inverse {
                filter::fetch(cpu, passes, panels, b, x);
            }
            // The data split goes with this step, whose own arithmetic is too little to hide its reads behind.
            let states =
                w.values_mut().chunks_mut(len).zip(pieces::<T, N>(term.state, len).zip(pieces::<T, N>(q, len)));
            cpu.threads.share(panels, passes.strips(a).zip(states), |buffer, (strip, (w, (mut u, mut q)))| {
                let panel = strip.panel;
                let mut next = [part(x, panel, len); 6];
                next[1] = rule.weights.map_or_else(Region::default, |weights| part(weights, panel, len));
                next[2..].iter_mut().zip(u.iter().chain(&q)).for_each(|(next, values)| *next = Region::of(values));
                self.data(passes, strip, ends, buffer, w, &next[..(2 + 2 * N).min(6)]);
                for band in bands(passes, panel) {
                    let mut u = u.each_mut().map(|u| &mut u[band.span()]);
                    for (filter, u) in u.iter_mut().enumerate().filter(|_| ends.inverse) {
                        difference(&band, transform, filter, 1, lambda, x, u);
                    }
                    if ends.forward {
                        let q = q.each_mut().map(|q| &mut q[band.span()]);
                        dispatch!(cpu.level, simd => reflect(simd, Rule::new(simd, rule, band.first()), lambda, u, q));
                    }
                }
            });
            let mut signs = constraint.as_mut().map(|term| (term.rules[0], term.state[0].values_mut().chunks_mut(len)));
            let items = passes
                .strips(b)
                .map(move |strip| (strip, signs.as_mut().and_then(|(rule, u)| Some((*rule, u.next()?)))));
            cpu.threads.share(panels, items, |buffer, (strip, mut sign)| {
                let index = strip.panel;
                let next = &mut q.each_ref().map(|q| part(q, index + passes.workers, len).hurried());
                passes.visit(strip, Ends { forward: ends.forward, ..SEND }, buffer, next, &mut |panel| {
                    for band in bands(passes, index) {
                        let b = &mut panel[band.span()];
                        if let Some((rule, u)) = &mut sign {
                            b.copy_from_slice(&x.values()[band.first()..][..b.len()]);
                            self.identity(*rule, band.first(), ends, &mut u[band.span()], b);
                        } else if ends.forward {
                            b.fill(T::zero());
                        }
                        for (filter, q) in q.iter().enumerate().filter(|_| ends.forward) {
                            difference(&band, transform, filter, -1, T::one(), q, b);
                        }
                    }
                });
            });
            if ends.forward {
                filter::solve(cpu, passes, self.projection, channels);
            }
        }
    }
}

/// Where a panel of a vector lies, if there is such a panel.
fn part<T>(vector: &Vector<T>, panel: usize, len: usize) -> Region {
    vector.values().chunks(len).nth(panel).map_or_else(Region::default, Region::of)
}

/// Adds `scale` times one filter of W, or with `sign` = −1 its transpose, applied to `input`.
fn difference<T: Element>(
    band: &Band<'_>,
    transform: Transform,
    filter: usize,
    sign: isize,
    scale: T,
    input: &Vector<T>,
    output: &mut [T],
) {
    if transform == Transform::Gradient {
        band.add(filter, 0, -scale, input, output);
        return band.add(filter, sign, scale, input, output);
    }
    let axes = band.layout.shape.axes().len();
    band.add(0, 0, T::of(-2.0 * axes as f64) * scale, input, output);
    (0..axes).for_each(|axis| [-1, 1].into_iter().for_each(|offset| band.add(axis, offset, scale, input, output)));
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

/// `q ← 2z − u`, and `u ← u − λz`.
#[inline(always)]
fn reflect<T: Element, S: Simd, const N: usize>(
    simd: S,
    rule: Rule<'_, T, S>,
    lambda: T,
    u: [&mut [T]; N],
    q: [&mut [T]; N],
) {
    let (minus, lanes) = (Pack::splat(simd, -lambda), Pack::<T, S>::LANES);
    for i in 0..u[0].len() / lanes {
        let mut group = [minus; N];
        for k in 0..N {
            group[k] = Pack::load(simd, &u[k][i * lanes..]);
        }
        let z = rule.shrink(i, group);
        for k in 0..N {
            (z[k] + (z[k] - group[k])).store(&mut q[k][i * lanes..]);
            minus.mul_add(z[k], group[k]).store(&mut u[k][i * lanes..]);
        }
    }
}
