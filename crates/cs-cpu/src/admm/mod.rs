//! ADMM's iteration, fused into the passes. [`steps::admm`] defines it.
//!
//! Within a run the state lacks the last term of its update: `w − λv` and `u − λz` are stored, and the next sweep adds
//! `λ·Hx` and `λ·Wx`. Each proximal map is thus computed once.

mod differences;
mod run;

use cs_core::backend::{AdmmStep, Projection, Scratch, Term, Transform, steps};
use cs_core::{Backend, Error, Result};
use run::Run;

use crate::filter::{self, Filter};
use crate::plan::Plan;
use crate::pointwise::by_size;
use crate::simd::Element;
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
