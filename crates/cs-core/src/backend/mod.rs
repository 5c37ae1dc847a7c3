//! The seam between the solvers and the hardware.
//!
//! A backend stores vectors and does arithmetic on them. It chooses nothing: steps, penalties, stopping and progress
//! belong to the solvers. Implement the required methods of [`Backend`], run the conformance suite, and every solver
//! works. Override the provided methods to make it fast.
//!
//! # Memory contract
//! Every operation writes into vectors that the caller owns, and may run asynchronously, in order. Only `download`,
//! `wait` and the reductions wait for the device. A failure must surface at one of these at the latest.

mod grid;
mod histogram;
pub mod messages;
mod operands;
pub(crate) mod reference;
mod scratch;
mod spectrum;
mod states;
pub mod steps;
mod transform;
mod vectors;

pub(crate) use grid::Grid;
pub use histogram::Histogram;
use messages::{Moments, VampStep};
pub use operands::{DeviceInfo, Direction, MISSING, Matrix, Norms, Projection, Samples, Shrink, Travel};
pub use scratch::Scratch;
pub use spectrum::Spectrum;
pub use states::{AdmmStep, GradientStep, Proximal, Term};
pub use transform::Transform;
pub(crate) use vectors::VectorOps;

pub use crate::model::is_smooth;
pub use crate::support::memory::{affordable, filled, reserved};
pub use crate::support::real::Real;
use crate::{Error, Result, Shape};

/// Vectors of `T` on some device, and the operations that the solvers need.
///
/// Vectors that meet in one operation have the same length and were allocated for the same plan, except in
/// [`multiply`](Self::multiply). The same calls must give the same bits on the same device, whatever the thread count.
pub trait Backend<T: Real>: Send + Sync + Sized + 'static {
    /// A buffer on the device. Its layout is the backend's own affair.
    type Vector: Send;
    /// What the transforms on one grid need: tables, kernels and working memory.
    type Plan: Send;
    /// A circulant matrix on the device, in whatever order the plan's transform leaves.
    type Filter: Send;

    /// Names the backend and its device.
    fn device(&self) -> DeviceInfo;

    /// Prepares circulant products on a grid of any size.
    fn plan(&self, shape: &Shape) -> Result<Self::Plan>;

    /// `len` zeros. With a `plan`, `len` is the size of its grid and the vector is for use with it.
    fn allocate(&self, len: usize, plan: Option<&Self::Plan>) -> Result<Self::Vector>;

    /// Copies row-major `values` to the device.
    fn upload(&self, values: &[T], vector: &mut Self::Vector) -> Result<()>;

    /// Copies a vector to the host, row-major.
    fn download(&self, vector: &Self::Vector, values: &mut [T]) -> Result<()>;

    /// Puts a circulant on the plan's grid onto the device.
    fn filter(&self, plan: &Self::Plan, spectrum: &Spectrum) -> Result<Self::Filter>;

    /// `vector ← H·vector`, or `Hᵀ·vector`.
    fn convolve(
        &self,
        plan: &mut Self::Plan,
        filter: &Self::Filter,
        direction: Direction,
        vector: &mut Self::Vector,
    ) -> Result<()>;

    /// `output[i] ← Σ weight·input[i + offset] + keep·output[i]` over the `(offset, weight)` taps, of which there are one
    /// to five. Offsets are of any size, and wrap along `axis`, an index into [`Shape::axes`].
    fn stencil(
        &self,
        plan: &Self::Plan,
        axis: usize,
        taps: &[(isize, T)],
        input: &Self::Vector,
        keep: T,
        output: &mut Self::Vector,
    ) -> Result<()>;

    /// `output ← scale·input + keep·output`.
    ///
    /// Here and elsewhere, `keep` = 0 discards the old output, even if that is NaN.
    fn combine(&self, scale: T, input: &Self::Vector, keep: T, output: &mut Self::Vector) -> Result<()>;

    /// `vector ← (value − vector) / (variance + damping)` at each sample, and 0 where the sample is [`MISSING`].
    fn residual(&self, samples: Samples<'_, Self::Vector>, damping: T, vector: &mut Self::Vector) -> Result<()>;

    /// Applies the rule in place to a group of one to three vectors: see [`Shrink`].
    fn shrink(&self, rule: Shrink<'_, T, Self::Vector>, group: &mut [Self::Vector]) -> Result<()>;

    /// `Σ weights·a·b`, summed in a tree or in higher precision. NaN in an operand gives NaN.
    fn dot(&self, a: &Self::Vector, b: &Self::Vector, weights: Option<&Self::Vector>) -> Result<f64>;

    /// The rule's penalty and its dual norm at a group: see [`Norms`].
    fn norms(&self, rule: Shrink<'_, T, Self::Vector>, group: &[Self::Vector]) -> Result<Norms>;

    /// Returns when all queued work is done.
    fn wait(&self) -> Result<()> {
        Ok(())
    }

    /// For a backend on the host's threads: one that works on its caller's thread alone, and the number of threads.
    /// Many small problems are solved sooner side by side than each on all the threads.
    fn split(&self) -> Option<(Self, usize)> {
        None
    }

    /// The circulant with this first row, by the backend's own transform, and the squared magnitudes of its eigenvalues.
    ///
    /// `None` leaves it to the host's slower transform and to [`filter`](Self::filter).
    fn circulant(
        &self,
        _plan: &mut Self::Plan,
        _first_row: &Self::Vector,
    ) -> Result<Option<(Self::Filter, Histogram)>> {
        Ok(None)
    }

    /// The memory that a plan holds, in bytes, for reports.
    fn plan_bytes(&self, _plan: &Self::Plan) -> usize {
        0
    }

    /// The memory that a filter holds, in bytes, for reports.
    fn filter_bytes(&self, _filter: &Self::Filter) -> usize {
        0
    }

    /// `output ← scale·M·input + keep·output`, or with `Mᵀ`, by the paper's O(n²) sums.
    ///
    /// All vectors involved were allocated without a plan. A backend without it serves only the FFT product.
    fn multiply(
        &self,
        matrix: Matrix<'_, Self::Vector>,
        _direction: Direction,
        _scale: T,
        _input: &Self::Vector,
        _keep: T,
        _output: &mut Self::Vector,
    ) -> Result<()> {
        let product = if matches!(matrix, Matrix::Dense { .. }) { "dense" } else { "direct" };
        Err(Error::Unsupported(format!(
            "the {} backend has no {product} product; use the fft product",
            self.device().backend()
        )))
    }

    /// Whether this backend's [`project`](Self::project) and [`admm`](Self::admm) take [`Projection::Divide`] on this plan.
    fn divides(&self, _plan: &Self::Plan) -> bool {
        false
    }

    /// ADMM's x-update: `(data, signal) ← (Hx, x)`. See [`Projection`].
    fn project(
        &self,
        plan: &mut Self::Plan,
        shape: &Shape,
        projection: Projection<'_, T, Self::Filter>,
        data: &mut Self::Vector,
        signal: &mut Self::Vector,
        scratch: &mut Scratch<Self::Vector>,
    ) -> Result<()> {
        steps::project(self, plan, shape, projection, data, signal, scratch)
    }

    /// Runs `count` whole ADMM iterations, as [`steps::admm`] defines them.
    ///
    /// The state is complete in the step's vectors on return, and does not depend on how a run is cut into calls.
    /// A `count` of 0 only allocates. An override passes what it does not fuse on to the default.
    fn admm(
        &self,
        plan: &mut Self::Plan,
        step: AdmmStep<'_, T, Self>,
        count: usize,
        scratch: &mut Scratch<Self::Vector>,
    ) -> Result<()> {
        steps::admm(self, plan, step, count, scratch)
    }

    /// Runs one whole proximal-gradient iteration for each entry of `schedule`, as [`steps::proximal_gradient`] defines them.
    fn proximal_gradient(
        &self,
        plan: &mut Self::Plan,
        state: Proximal<'_, T, Self>,
        schedule: &[GradientStep<T>],
        scratch: &mut Scratch<Self::Vector>,
    ) -> Result<()> {
        steps::proximal_gradient(self, plan, state, schedule, scratch)
    }

    /// Runs one whole iteration of message passing, as [`messages::vamp`] defines it. It waits for the device.
    fn vamp(
        &self,
        plan: &mut Self::Plan,
        step: VampStep<'_, T, Self>,
        scratch: &mut Scratch<Self::Vector>,
    ) -> Result<Moments> {
        messages::vamp(self, plan, step, scratch)
    }

    /// How far a group of ADMM's state has moved: see [`Travel`]. `plan` is the one it was allocated for.
    fn travel(
        &self,
        plan: Option<&Self::Plan>,
        shape: &Shape,
        rule: Shrink<'_, T, Self::Vector>,
        before: &[Self::Vector],
        after: &[Self::Vector],
        scratch: &mut Scratch<Self::Vector>,
    ) -> Result<Travel> {
        steps::travel(self, plan, shape, rule, before, after, scratch)
    }
}
