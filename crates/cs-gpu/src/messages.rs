//! An iteration of message passing: the linear step inside the passes, and then the posterior with its sums.
//!
//! The host learns the prior from those sums, so each iteration ends with one small read.

use bytemuck::Pod;
use cs_core::Result;
use cs_core::backend::messages::{Component, Moments, VampStep};
use cs_core::backend::{Backend, Real, Scratch};

use crate::device::{Device, lock};
use crate::kernel::Kernel;
use crate::kernel::flag::{self, FORWARD, INVERSE, NEAR, OWN};
use crate::{Gpu, Plan, Vector};

/// The fewest positions that one invocation takes before its workgroup adds up.
const RUN: usize = 16;

/// The most workgroups, whose sums the host adds up.
const MOST_GROUPS: usize = 1024;

pub(crate) fn vamp<D: Device, T: Real + Pod>(
    gpu: &Gpu<D>,
    plan: &Plan<D, T>,
    step: &VampStep<'_, T, Gpu<D>>,
    scratch: &mut Scratch<Vector<D, T>>,
) -> Result<Moments> {
    let (n, strides) = (plan.shape.len(), step.strides);
    let [residuals] = scratch.take(|| gpu.allocate(n, Some(plan)))?;
    let sweep = |flags: u32| {
        let written = usize::from(flags == INVERSE);
        let call = plan.outermost(Kernel::VAMP, flags).varying(INVERSE | FORWARD).with(|a| {
            (a.damping, a.relaxation) = (strides.damping.wide(), strides.relaxation.wide());
            a.terms[..4].copy_from_slice(&[strides.data, strides.prior, strides.sensed, strides.signal].map(T::wide));
        });
        let call = call.bind(Some(&*step.predicted), 1 + written).samples(step.samples);
        gpu.run(&call.bind(Some(&*step.noisy), 1 + written).read(&*step.estimate).bind(Some(&residuals), written))
    };
    sweep(FORWARD)?;
    plan.inner(gpu, &plan.projection(step.projection)?)?;
    sweep(INVERSE)?;

    let threads = gpu.limits.threads();
    let extent = threads * RUN.max(n.div_ceil(threads * MOST_GROUPS));
    let mut sums = vec![[T::zero(); Moments::LEN]; n.div_ceil(extent)];
    let mut partials = lock(&gpu.shared.partials);
    let results = &gpu.room_for(&mut partials, size_of_val(&sums[..]))?[0];

    let (mixture, neighbours) = (step.mixture, step.neighbours.as_ref());
    let (own, near) = (neighbours.map(|near| &*near.own), neighbours.and_then(|near| near.sums));
    let call = gpu.pointwise::<T>(Kernel::POSTERIOR, n).varying(u32::MAX).with(|a| {
        let (each, local) = (|of: fn(Component) -> f64| mixture.components.map(of), mixture.local);
        let terms = [
            each(|part| part.weight),
            each(|part| part.mean),
            each(|part| part.variance),
            [local.weight, local.mean, local.variance, mixture.zero],
            neighbours
                .map_or([step.variance, 0.0, 0.0, 0.0], |near| [step.variance, near.count.recip(), near.echo, 0.0]),
        ];
        a.terms.copy_from_slice(terms.as_flattened());
        (a.groups, a.extent) = (sums.len(), extent);
    });
    let call = call.flags(flag::when(own.is_some(), OWN) | flag::when(near.is_some(), NEAR));
    let mut call = call.read(&*step.noisy).read(&residuals).read(&*step.estimate);
    for (pair, trips) in [(own, 1 + usize::from(near.is_some())), (near, 1)] {
        call = call.bind(pair.map(|pair| &pair[0]), trips).bind(pair.map(|pair| &pair[1]), trips);
    }
    gpu.run(&call.of(results.len).bind(Some(results), 0))?;
    gpu.read(&results.buffer, bytemuck::cast_slice_mut(sums.as_flattened_mut()))?;
    scratch.restore([residuals]);
    Ok(Moments::from_sums(std::array::from_fn(|k| sums.iter().map(|group| group[k].wide()).sum())))
}
