//! Whole iterations, with their pointwise updates inside the outermost pass.
//!
//! That pass ends one iteration's inverse transform, updates the state, and begins the next one's forward transform, so a
//! run of n iterations launches it n + 1 times.

use cs_core::Result;
use cs_core::backend::{AdmmStep, Backend, Direction, GradientStep, Proximal, Real, Scratch, Term, Transform, steps};

use crate::device::Device;
use crate::kernel::Kernel;
use crate::kernel::flag::{
    self, FETCH, FORWARD, IDENTITY, INVERSE, LAPLACIAN, MOMENTUM, RESIDUAL, STASH, STENCIL, counting,
};
use crate::{Gpu, Plan, Vector};

type Part<'a, 'b, D, T> = Option<&'a Term<'b, T, Vector<D, T>>>;

/// The prior's term on differences and its term on pixels, unless it has others.
fn split<'a, 'b, D: Device, T>(
    terms: &'a [Term<'b, T, Vector<D, T>>],
) -> Option<(Part<'a, 'b, D, T>, Part<'a, 'b, D, T>)> {
    let is_stencil = |term: &Term<'_, T, _>| matches!(term.transform, Transform::Gradient | Transform::Laplacian);
    match terms {
        [only] if is_stencil(only) => Some((Some(only), None)),
        [only] if only.transform == Transform::Identity => Some((None, Some(only))),
        [first, second] if is_stencil(first) && second.transform == Transform::Identity => {
            Some((Some(first), Some(second)))
        }
        _ => None,
    }
}

pub(crate) fn admm<D: Device, T: Real + bytemuck::Pod>(
    gpu: &Gpu<D>,
    plan: &mut Plan<D, T>,
    step: AdmmStep<'_, T, Gpu<D>>,
    count: usize,
    scratch: &mut Scratch<Vector<D, T>>,
) -> Result<()> {
    let Some((differences, pixels)) = split(&step.terms) else {
        return steps::admm(gpu, plan, step, count, scratch);
    };
    if count == 0 {
        return Ok(());
    }
    let plan = &*plan;
    let centre = plan.projection(step.projection)?;
    let update = |flags: u32, x| {
        let trips = if flags & INVERSE == 0 { 1 } else { 2 };
        let call = plan
            .outermost(Kernel::ADMM, flags)
            .with(|a| (a.damping, a.relaxation) = (step.damping.wide(), step.relaxation.wide()))
            .bind(Some(&*step.data), trips)
            .samples(step.samples);
        match pixels {
            Some(term) => call.flags(IDENTITY).bind(Some(&term.state[0]), trips).rule(term.rules[0]),
            None => call.skip(2),
        }
        .bind(x, trips - 1)
    };
    let Some(term) = differences else {
        // One compiled kernel for the first, middle and last turns gives the same bits however a run is cut into calls.
        return (0..=count).try_for_each(|turn| {
            let flags = flag::when(turn > 0, INVERSE) | flag::when(turn < count, FORWARD);
            gpu.run(&update(flags, None).varying(INVERSE | FORWARD))?;
            if turn < count { plan.inner(gpu, &centre) } else { Ok(()) }
        });
    };

    // Differences reach into other workgroups' tiles, so x, and then r = 2z − u, pass through device memory.
    let (n, rank, laplacian) = (plan.shape.len(), plan.shape.axes().len(), term.transform == Transform::Laplacian);
    let (size, kind) = (if laplacian { 1 } else { rank }, counting(rank) | flag::when(laplacian, LAPLACIAN));
    let mut spare = Vec::with_capacity(1 + size);
    for _ in 0..=size {
        spare.extend(scratch.take::<1>(|| gpu.allocate(n, Some(plan)))?);
    }
    let (x, reflected) = (&spare[0], &spare[1..]);
    for turn in 0..=count {
        let (ended, trips) = (flag::when(turn > 0, INVERSE), usize::from(turn > 0));
        gpu.run(&update(STENCIL | ended | flag::when(turn < count, STASH), Some(x)).varying(INVERSE | STASH))?;
        let advance = gpu
            .pointwise::<T>(Kernel::ADVANCE, n)
            .flags(kind | ended)
            .varying(INVERSE)
            .with(|a| (a.dims, a.relaxation) = (plan.shape.dims(), step.relaxation.wide()))
            .bind(Some(x), trips)
            .rule(term.rules[0]);
        // The kernels number the axes from the contiguous one.
        gpu.run(&advance.group(size, term.state.iter().rev(), 1 + trips).group(size, reflected, 1))?;
        if turn < count {
            gpu.run(&plan.outermost(Kernel::RELAY, FETCH | FORWARD | STENCIL | kind).group(size, reflected, 1))?;
            plan.inner(gpu, &centre)?;
        }
    }
    scratch.restore(spare);
    Ok(())
}

pub(crate) fn proximal_gradient<D: Device, T: Real + bytemuck::Pod>(
    gpu: &Gpu<D>,
    plan: &Plan<D, T>,
    state: &Proximal<'_, T, Gpu<D>>,
    schedule: &[GradientStep<T>],
) -> Result<()> {
    let update = |ended: Option<&GradientStep<T>>, go_on: bool| {
        let (trips, iterate) = (usize::from(ended.is_some()), state.iterate.as_deref());
        let mut call = plan
            .outermost(Kernel::PROXIMAL, flag::when(ended.is_some(), INVERSE) | flag::when(go_on, FORWARD))
            .flags(flag::when(iterate.is_some(), MOMENTUM))
            .varying(INVERSE | FORWARD)
            .bind(Some(&*state.point), 1 + trips)
            .bind(iterate, 2 * trips)
            .skip(2)
            .rule(state.rule);
        if let Some(step) = ended {
            let a = &mut call.arguments;
            (a.scale, a.threshold, a.momentum) = (state.step.wide(), step.threshold.wide(), step.momentum.wide());
        }
        gpu.run(&call)
    };
    let residual = plan.outermost(Kernel::PROXIMAL, INVERSE | FORWARD | RESIDUAL);
    let residual = residual.skip(2).samples(state.samples);
    for (index, step) in schedule.iter().enumerate() {
        if index == 0 {
            update(None, true)?;
        }
        plan.inner(gpu, &plan.product(state.sensing, Direction::Forward))?;
        gpu.run(&residual)?;
        plan.inner(gpu, &plan.product(state.sensing, Direction::Transposed))?;
        update(Some(step), index + 1 < schedule.len())?;
    }
    Ok(())
}
