//! An iteration of message passing, fused into the passes. [`messages::vamp`](cs_core::backend::messages::vamp) defines it.
//!
//! The next iteration needs this one's sums, so the two halves of the vertical pass cannot be joined as ADMM's are.

mod posterior;

use cs_core::backend::messages::{Moments, Strides, VampStep};
use cs_core::{Backend, Result};
use fearless_simd::Simd;

use self::posterior::{Panel, Sums};
use crate::filter::{self, Filter};
use crate::plan::{FETCH, Plan, SEND};
use crate::prefetch::Region;
use crate::proximal::Fit;
use crate::simd::{Element, Pack, dispatch};
use crate::{Cpu, Vector};

pub fn vamp<T: Element>(cpu: &Cpu, plan: &mut Plan<T>, step: VampStep<'_, T, Cpu>) -> Result<Moments>
where
    Cpu: Backend<T, Vector = Vector<T>, Plan = Plan<T>, Filter = Filter<T>>,
{
    plan.second_channel()?;
    let Plan { passes, channels, panels, .. } = plan;
    let VampStep { projection, samples, strides, mixture, variance, predicted, noisy, estimate, neighbours, .. } = step;
    let (level, layout, len) = (passes.level, &passes.layout, passes.layout.panel_len());
    let region = |vector: &Vector<T>, first: usize| Region::of(&vector.values()[first..][..len]);
    let mut sums: Vec<Sums> = vec![[0.0; Moments::LEN]; layout.panels()];

    let [a, b] = &mut *channels;
    cpu.threads.share(panels, passes.strips(a).zip(passes.strips(b)), |buffer, (a, b)| {
            let first = a.panel * len;
            let [p, r, x] = [&*predicted, &*noisy, &*estimate].map(|vector| &vector.values()[first..][..len]);
            passes.visit(a, SEND, buffer, &mut [Region::of(r), Region::of(x)], &mut |panel| {
                dispatch!(level, simd => send_data(simd, Fit::new(simd, samples, strides.damping, first), strides, p, panel));
            });
            passes.visit(b, SEND, buffer, &mut [], &mut |panel| {
                dispatch!(level, simd => send_prior(simd, strides, r, x, panel));
            });
        });
    filter::solve(cpu, passes, projection, channels);

    let (near, count, echo) = neighbours.as_ref().map_or((None, 1.0, 0.0), |near| (near.sums, near.count, near.echo));
    let mut own = neighbours.map(|near| near.own.each_mut().map(|vector| vector.values_mut().chunks_mut(len)));
    let own =
        std::iter::repeat_with(|| own.as_mut().and_then(|[presence, energy]| Some([presence.next()?, energy.next()?])));
    let [p, r, x] = [predicted, noisy, estimate].map(|vector| vector.values_mut().chunks_mut(len));
    let [a, b] = channels;
    let items = passes.strips(a).zip(passes.strips(b)).zip(p.zip(r).zip(x)).zip(own.zip(&mut sums));
    cpu.threads.share(panels, items, |buffer, (((a, b), ((p, r), x)), (own, sums))| {
            let (index, first, mut misfit) = (a.panel, a.panel * len, 0.0);
            passes.visit(a, FETCH, buffer, &mut [Region::of(p), region(samples.values, first)], &mut |panel| {
                misfit = dispatch!(level, simd => receive_data(simd, Fit::new(simd, samples, strides.damping, first), strides, panel, p));
            });
            passes.visit(b, FETCH, buffer, &mut [Region::of(r), Region::of(x)], &mut |panel| {
                dispatch!(level, simd => receive_signal(simd, strides, panel, x, r));
            });
            let near = near.map(|sums| sums.each_ref().map(|vector| &vector.values()[first..][..len]));
            *sums = Panel { layout, index, noisy: r, estimate: x, own, near, count, echo }.denoise(level, mixture, variance);
            sums[0] = misfit;
        });
    Ok(Moments::from_sums(std::array::from_fn(|k| sums.iter().map(|panel| panel[k]).sum())))
}

/// `panel` gets a.
#[inline(always)]
fn send_data<T: Element, S: Simd>(simd: S, fit: Fit<'_, T, S>, strides: Strides<T>, p: &[T], panel: &mut [T]) {
    let stride = Pack::splat(simd, strides.data);
    for (i, (a, &p)) in Pack::view_mut(simd, panel).iter_mut().zip(Pack::view(simd, p)).enumerate() {
        *a = stride.mul_add(fit.residual(i, p), p);
    }
}

/// `panel` gets b.
#[inline(always)]
fn send_prior<T: Element, S: Simd>(simd: S, strides: Strides<T>, r: &[T], x: &[T], panel: &mut [T]) {
    let stride = Pack::splat(simd, strides.prior);
    for ((b, &r), &x) in Pack::view_mut(simd, panel).iter_mut().zip(Pack::view(simd, r)).zip(Pack::view(simd, x)) {
        *b = stride.mul_add(x - r, x);
    }
}

/// `panel` holds Hx. Updates p, and returns the sum of its squared residuals.
#[inline(always)]
fn receive_data<T: Element, S: Simd>(
    simd: S,
    fit: Fit<'_, T, S>,
    strides: Strides<T>,
    panel: &[T],
    p: &mut [T],
) -> f64 {
    let (data, sensed) = (Pack::splat(simd, strides.data), Pack::splat(simd, strides.sensed));
    let (relaxation, mut misfit) = (Pack::splat(simd, strides.relaxation), Pack::of(simd, 0.0));
    for (i, (p, &result)) in Pack::view_mut(simd, p).iter_mut().zip(Pack::view(simd, panel)).enumerate() {
        let a = data.mul_add(fit.residual(i, *p), *p);
        *p = relaxation.mul_add(sensed.mul_add(result - a, a - *p), *p);
        let residual = fit.residual(i, *p);
        misfit = residual.mul_add(residual, misfit);
    }
    misfit.sum()
}

/// `panel` holds the linear step's x. Updates r.
#[inline(always)]
fn receive_signal<T: Element, S: Simd>(simd: S, strides: Strides<T>, panel: &[T], x: &[T], r: &mut [T]) {
    let (prior, signal) = (Pack::splat(simd, strides.prior), Pack::splat(simd, strides.signal));
    let relaxation = Pack::splat(simd, strides.relaxation);
    for ((r, &x), &result) in Pack::view_mut(simd, r).iter_mut().zip(Pack::view(simd, x)).zip(Pack::view(simd, panel)) {
        let b = prior.mul_add(x - *r, x);
        *r = relaxation.mul_add(signal.mul_add(result - b, b - *r), *r);
    }
}
