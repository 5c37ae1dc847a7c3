//! The proximal-gradient iteration, fused into the passes.
//! [`steps::proximal_gradient`](cs_core::backend::steps::proximal_gradient) defines it.

use cs_core::Backend;
use cs_core::backend::{Direction, GradientStep, Proximal};
use fearless_simd::Simd;

use crate::filter::{self, Filter};
use crate::plan::{Ends, Plan};
use crate::pointwise::residual_at;
use crate::prefetch::Region;
use crate::proximal::Rule;
use crate::simd::{Element, Pack, dispatch};
use crate::{Cpu, Vector};

pub fn proximal_gradient<T: Element>(
    cpu: &Cpu,
    plan: &mut Plan<T>,
    mut state: Proximal<'_, T, Cpu>,
    schedule: &[GradientStep<T>],
) where
    Cpu: Backend<T, Vector = Vector<T>, Plan = Plan<T>, Filter = Filter<T>>,
{
    let Plan { passes, channels: [channel, _], panels, .. } = plan;
    let (len, samples, tau) = (passes.layout.panel_len(), state.samples, state.step);
    cpu.threads.enter(passes.parallel, || {
        filter::send(cpu, passes, panels, state.point, channel);
        for (index, step) in schedule.iter().enumerate() {
            let ends = Ends { inverse: true, forward: true };
            filter::multiply(cpu, passes, state.sensing, Direction::Forward, channel);
            cpu.threads.share(panels, passes.strips(channel), |buffer, strip| {
                let first = strip.panel * len;
                let reads = &mut [Region::of(&samples.values.values()[first..][..len])];
                passes
                    .visit(strip, ends, buffer, reads, &mut |panel| residual_at(cpu, samples, T::zero(), first, panel));
            });
            filter::multiply(cpu, passes, state.sensing, Direction::Transposed, channel);

            let (mut rule, ends) = (state.rule, Ends { forward: index + 1 < schedule.len(), ..ends });
            rule.threshold = step.threshold;
            let mut iterates = state.iterate.as_mut().map(|x| x.values_mut().chunks_mut(len));
            let points =
                state.point.values_mut().chunks_mut(len).map(move |p| (p, iterates.as_mut().and_then(Iterator::next)));
            cpu.threads.share(panels, passes.strips(channel).zip(points), |buffer, (strip, (p, mut x))| {
                let first = strip.panel * len;
                let reads = &mut [Region::of(p), Region::of(x.as_deref().unwrap_or_default())];
                passes.visit(strip, ends, buffer, reads, &mut |panel| {
                    let iterate = x.as_deref_mut().map(|x| (x, step.momentum));
                    dispatch!(cpu.level, simd => descend(simd, Rule::new(simd, rule, first), tau, p, iterate, panel));
                });
            });
        }
    });
}

/// `panel` holds `Hᵀr`, and gets the next point.
#[inline(always)]
fn descend<T: Element, S: Simd>(
    simd: S,
    rule: Rule<'_, T, S>,
    tau: T,
    point: &mut [T],
    iterate: Option<(&mut [T], T)>,
    panel: &mut [T],
) {
    let (iterate, momentum) = iterate.unwrap_or_default();
    let (tau, momentum, iterate) = (Pack::splat(simd, tau), Pack::splat(simd, momentum), Pack::view_mut(simd, iterate));
    for (i, (p, g)) in Pack::view_mut(simd, point).iter_mut().zip(Pack::view_mut(simd, panel)).enumerate() {
        let [next] = rule.shrink(i, [tau.mul_add(*g, *p)]);
        *p = match iterate.get_mut(i) {
            Some(x) => momentum.mul_add(next - std::mem::replace(x, next), next),
            None => next,
        };
        *g = *p;
    }
}
