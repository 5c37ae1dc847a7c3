//! The [`Backend`] trait, for each precision.
//!
//! The two are written out, and not generic, so that the kernels are compiled once, here, with this crate's optimisation.

use cs_core::backend::messages::{Moments, VampStep};
use cs_core::backend::{
    AdmmStep, DeviceInfo, Direction, GradientStep, Histogram, Matrix, Norms, Projection, Proximal, Samples, Scratch,
    Shrink, Spectrum, Travel,
};
use cs_core::{Backend, Result, Shape};

use crate::{Cpu, Filter, Plan, Vector, admm, filter, ista, plan, pointwise, stencil, sums, vamp, vector};

macro_rules! backend {
    ($($t:ty),+) => {$(
        impl Backend<$t> for Cpu {
            type Vector = Vector<$t>;
            type Plan = Plan<$t>;
            type Filter = Filter<$t>;

            fn device(&self) -> DeviceInfo {
                self.info()
            }

            fn split(&self) -> Option<(Self, usize)> {
                Some((self.on_one_thread(), self.threads()))
            }

            fn plan(&self, shape: &Shape) -> Result<Self::Plan> {
                plan::new(self, shape)
            }

            fn plan_bytes(&self, plan: &Self::Plan) -> usize {
                plan::bytes(plan)
            }

            fn allocate(&self, len: usize, plan: Option<&Self::Plan>) -> Result<Self::Vector> {
                vector::allocate(len, plan.map(|plan| plan.passes.layout))
            }

            fn upload(&self, values: &[$t], vector: &mut Self::Vector) -> Result<()> {
                vector::upload(self, values, vector)
            }

            fn download(&self, vector: &Self::Vector, values: &mut [$t]) -> Result<()> {
                vector::download(self, vector, values)
            }

            fn filter(&self, plan: &Self::Plan, spectrum: &Spectrum) -> Result<Self::Filter> {
                filter::new(self, plan, spectrum)
            }

            fn circulant(
                &self,
                plan: &mut Self::Plan,
                first_row: &Self::Vector,
            ) -> Result<Option<(Self::Filter, Histogram)>> {
                (!plan.passes.layout.is_embedded()).then(|| filter::circulant(self, plan, first_row)).transpose()
            }

            fn filter_bytes(&self, filter: &Self::Filter) -> usize {
                filter::bytes(filter)
            }

            fn convolve(
                &self,
                plan: &mut Self::Plan,
                filter: &Self::Filter,
                direction: Direction,
                vector: &mut Self::Vector,
            ) -> Result<()> {
                filter::convolve(self, plan, filter, direction, vector);
                Ok(())
            }

            fn stencil(
                &self,
                plan: &Self::Plan,
                axis: usize,
                taps: &[(isize, $t)],
                input: &Self::Vector,
                keep: $t,
                output: &mut Self::Vector,
            ) -> Result<()> {
                stencil::stencil(self, &plan.passes, axis, taps, input, keep, output)
            }

            fn combine(&self, scale: $t, input: &Self::Vector, keep: $t, output: &mut Self::Vector) -> Result<()> {
                pointwise::combine(self, scale, input, keep, output);
                Ok(())
            }

            fn residual(&self, samples: Samples<'_, Self::Vector>, damping: $t, vector: &mut Self::Vector) -> Result<()> {
                pointwise::residual(self, samples, damping, vector);
                Ok(())
            }

            fn shrink(&self, rule: Shrink<'_, $t, Self::Vector>, group: &mut [Self::Vector]) -> Result<()> {
                pointwise::shrink(self, rule, group)
            }

            fn dot(&self, a: &Self::Vector, b: &Self::Vector, weights: Option<&Self::Vector>) -> Result<f64> {
                Ok(pointwise::dot(self, a, b, weights))
            }

            fn norms(&self, rule: Shrink<'_, $t, Self::Vector>, group: &[Self::Vector]) -> Result<Norms> {
                pointwise::norms(self, rule, group)
            }

            fn multiply(
                &self,
                matrix: Matrix<'_, Self::Vector>,
                direction: Direction,
                scale: $t,
                input: &Self::Vector,
                keep: $t,
                output: &mut Self::Vector,
            ) -> Result<()> {
                sums::multiply(self, matrix, direction, [scale, keep], input, output)
            }

            // An embedded circulant is no longer diagonal in the transform that serves it.
            fn divides(&self, plan: &Self::Plan) -> bool {
                !plan.passes.layout.is_embedded()
            }

            fn project(
                &self,
                plan: &mut Self::Plan,
                _shape: &Shape,
                projection: Projection<'_, $t, Self::Filter>,
                data: &mut Self::Vector,
                signal: &mut Self::Vector,
                _scratch: &mut Scratch<Self::Vector>,
            ) -> Result<()> {
                admm::project(self, plan, projection, [data, signal])
            }

            fn admm(
                &self,
                plan: &mut Self::Plan,
                step: AdmmStep<'_, $t, Self>,
                count: usize,
                scratch: &mut Scratch<Self::Vector>,
            ) -> Result<()> {
                admm::admm(self, plan, step, count, scratch)
            }

            fn proximal_gradient(
                &self,
                plan: &mut Self::Plan,
                state: Proximal<'_, $t, Self>,
                schedule: &[GradientStep<$t>],
                _scratch: &mut Scratch<Self::Vector>,
            ) -> Result<()> {
                ista::proximal_gradient(self, plan, state, schedule);
                Ok(())
            }

            fn vamp(
                &self,
                plan: &mut Self::Plan,
                step: VampStep<'_, $t, Self>,
                _scratch: &mut Scratch<Self::Vector>,
            ) -> Result<Moments> {
                vamp::vamp(self, plan, step)
            }

            fn travel(
                &self,
                _plan: Option<&Self::Plan>,
                _shape: &Shape,
                rule: Shrink<'_, $t, Self::Vector>,
                before: &[Self::Vector],
                after: &[Self::Vector],
                _scratch: &mut Scratch<Self::Vector>,
            ) -> Result<Travel> {
                pointwise::travel(self, rule, before, after)
            }
        }
    )+};
}

backend!(f32, f64);
