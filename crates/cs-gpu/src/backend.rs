//! Each operation of the backend as launches of the kernels.

use bytemuck::Pod;
use cs_core::backend::messages::{Moments, VampStep};
use cs_core::backend::{
    AdmmStep, DeviceInfo, Direction, GradientStep, Histogram, Matrix, Norms, Projection, Proximal, Real, Samples,
    Scratch, Shrink, Spectrum, Travel,
};
use cs_core::{Backend, Error, Result, Shape};

use crate::device::Device;
use crate::kernel::Kernel;
use crate::kernel::flag::{NORMS, TRAVEL, WEIGHTS, counting};
use crate::{Filter, Gpu, Plan, Vector, iterations, messages};

const MOST_TAPS: usize = 5;

fn length<D: Device, T>(group: &[Vector<D, T>]) -> usize {
    group.first().map_or(0, |vector| vector.len)
}

impl<D: Device, T: Real + Pod> Backend<T> for Gpu<D> {
    type Vector = Vector<D, T>;
    type Plan = Plan<D, T>;
    type Filter = Filter<D, T>;

    fn device(&self) -> DeviceInfo {
        self.description().info().clone()
    }

    fn plan(&self, shape: &Shape) -> Result<Self::Plan> {
        Plan::new(self, shape)
    }

    fn allocate(&self, len: usize, _plan: Option<&Self::Plan>) -> Result<Self::Vector> {
        self.require(T::PRECISION)?;
        self.zeros(len)
    }

    fn upload(&self, values: &[T], vector: &mut Self::Vector) -> Result<()> {
        Error::check_length("the upload", vector.len, values.len())?;
        self.write(&mut vector.buffer, bytemuck::cast_slice(values))
    }

    fn download(&self, vector: &Self::Vector, values: &mut [T]) -> Result<()> {
        Error::check_length("the download", vector.len, values.len())?;
        self.read(&vector.buffer, bytemuck::cast_slice_mut(values))
    }

    fn filter(&self, plan: &Self::Plan, spectrum: &Spectrum) -> Result<Self::Filter> {
        plan.filter(self, spectrum)
    }

    fn circulant(&self, plan: &mut Self::Plan, first_row: &Self::Vector) -> Result<Option<(Self::Filter, Histogram)>> {
        (!plan.is_padded()).then(|| plan.circulant(self, first_row)).transpose()
    }

    fn convolve(
        &self,
        plan: &mut Self::Plan,
        filter: &Self::Filter,
        direction: Direction,
        vector: &mut Self::Vector,
    ) -> Result<()> {
        plan.round_trip(self, &plan.product(filter, direction), vector, None)
    }

    fn stencil(
        &self,
        plan: &Self::Plan,
        axis: usize,
        taps: &[(isize, T)],
        input: &Self::Vector,
        keep: T,
        output: &mut Self::Vector,
    ) -> Result<()> {
        let Some(&len) = plan.shape.axes().get(axis).filter(|_| taps.len() <= MOST_TAPS) else {
            return Err(Error::invalid("stencil", "give at most five taps, along an axis of the plan's grid"));
        };
        let stride = plan.shape.stride(axis);
        let call = self.pointwise::<T>(Kernel::STENCIL, plan.shape.len()).varying(u32::MAX).with(|a| {
            (a.taps, a.extent) = (taps.len(), len * stride);
            for (tap, &(offset, weight)) in taps.iter().enumerate() {
                (a.tap_offsets[tap], a.tap_weights[tap]) =
                    (offset.rem_euclid(len as isize) as usize * stride, weight.wide());
            }
        });
        self.run(&call.read(input).accumulating(keep, output))
    }

    fn combine(&self, scale: T, input: &Self::Vector, keep: T, output: &mut Self::Vector) -> Result<()> {
        let call = self.pointwise::<T>(Kernel::COMBINE, output.len).varying(u32::MAX).with(|a| a.scale = scale.wide());
        self.run(&call.read(input).accumulating(keep, output))
    }

    fn residual(&self, samples: Samples<'_, Self::Vector>, damping: T, vector: &mut Self::Vector) -> Result<()> {
        let call = self.pointwise::<T>(Kernel::RESIDUAL, vector.len).varying(u32::MAX);
        self.run(&call.with(|a| a.damping = damping.wide()).samples(samples).bind(Some(vector), 2))
    }

    fn shrink(&self, rule: Shrink<'_, T, Self::Vector>, group: &mut [Self::Vector]) -> Result<()> {
        let call = self.pointwise::<T>(Kernel::SHRINK, length(group)).varying(u32::MAX).flags(counting(group.len()));
        self.run(&call.rule(rule).group(group.len(), &*group, 2))
    }

    fn dot(&self, a: &Self::Vector, b: &Self::Vector, weights: Option<&Self::Vector>) -> Result<f64> {
        let trips = usize::from(!std::ptr::eq(a, b));
        let [sum, _] =
            self.reduce::<T>(a.len, |call| call.group(1, [a], 1).group(1, [b], trips).optional(WEIGHTS, weights))?;
        Ok(sum)
    }

    fn norms(&self, rule: Shrink<'_, T, Self::Vector>, group: &[Self::Vector]) -> Result<Norms> {
        let [penalty, peak] = self.reduce::<T>(length(group), |call| {
            call.flags(NORMS | counting(group.len())).group(group.len(), group, 1).skip(3).rule(rule)
        })?;
        Ok(Norms::new(penalty, peak))
    }

    fn wait(&self) -> Result<()> {
        self.shared.device.wait()
    }

    fn plan_bytes(&self, plan: &Self::Plan) -> usize {
        plan.bytes()
    }

    fn filter_bytes(&self, filter: &Self::Filter) -> usize {
        filter.values.bytes()
    }

    fn multiply(
        &self,
        matrix: Matrix<'_, Self::Vector>,
        direction: Direction,
        scale: T,
        input: &Self::Vector,
        keep: T,
        output: &mut Self::Vector,
    ) -> Result<()> {
        self.product(matrix, direction, scale, input, keep, output)
    }

    fn divides(&self, plan: &Self::Plan) -> bool {
        !plan.is_padded()
    }

    fn project(
        &self,
        plan: &mut Self::Plan,
        _shape: &Shape,
        projection: Projection<'_, T, Self::Filter>,
        data: &mut Self::Vector,
        signal: &mut Self::Vector,
        _scratch: &mut Scratch<Self::Vector>,
    ) -> Result<()> {
        plan.round_trip(self, &plan.projection(projection)?, data, Some(signal))
    }

    fn admm(
        &self,
        plan: &mut Self::Plan,
        step: AdmmStep<'_, T, Self>,
        count: usize,
        scratch: &mut Scratch<Self::Vector>,
    ) -> Result<()> {
        iterations::admm(self, plan, step, count, scratch)
    }

    fn proximal_gradient(
        &self,
        plan: &mut Self::Plan,
        state: Proximal<'_, T, Self>,
        schedule: &[GradientStep<T>],
        _scratch: &mut Scratch<Self::Vector>,
    ) -> Result<()> {
        iterations::proximal_gradient(self, plan, &state, schedule)
    }

    fn vamp(
        &self,
        plan: &mut Self::Plan,
        step: VampStep<'_, T, Self>,
        scratch: &mut Scratch<Self::Vector>,
    ) -> Result<Moments> {
        messages::vamp(self, plan, &step, scratch)
    }

    fn travel(
        &self,
        _plan: Option<&Self::Plan>,
        _shape: &Shape,
        rule: Shrink<'_, T, Self::Vector>,
        before: &[Self::Vector],
        after: &[Self::Vector],
        _scratch: &mut Scratch<Self::Vector>,
    ) -> Result<Travel> {
        let size = before.len();
        let [primal, dual] = self.reduce::<T>(length(before), |call| {
            call.flags(TRAVEL | counting(size)).group(size, before, 1).group(size, after, 1).rule(rule)
        })?;
        Ok(Travel::new(primal, dual))
    }
}
