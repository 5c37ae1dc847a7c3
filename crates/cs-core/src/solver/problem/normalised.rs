//! The operator and the measurements together, as a solver sees them.

use super::data::Data;
use super::product::put;
use super::sensing::Sensing;
use super::structure::Structure;
use super::update::Update;
use crate::backend::{Backend, Grid, Real, Scratch};
use crate::support::memory::{collect, filled};
use crate::{Error, Result, Shape};

/// Two sums over a vector θ of sample space, from which both objectives follow.
#[derive(Clone, Copy)]
pub(crate) struct SampleSums {
    /// `Σ variance·θ²`. For the weighted residual of x it is twice the data term.
    pub energy: f64,
    /// `Σ θ·y`.
    pub correlation: f64,
}

pub(crate) struct Problem<'a, T: Real, B: Backend<T>> {
    pub backend: &'a B,
    pub shape: Shape,
    pub sensing: &'a mut Sensing<T, B>,
    pub data: &'a Data<B::Vector>,
    /// The x-update that was last used.
    pub update: &'a mut Option<Update<T, B>>,
}

impl<T: Real, B: Backend<T>> Problem<'_, T, B> {
    /// What a normalised signal is multiplied by on the way out.
    pub fn unit(&self) -> f64 {
        self.data.scale / self.sensing.gain
    }

    /// What a normalised σ or 1/τ is multiplied by on the way out.
    pub fn curvature(&self) -> f64 {
        self.data.precision * self.sensing.gain * self.sensing.gain
    }

    pub fn grid(&self) -> Grid<'_, T, B> {
        Grid::new(self.backend, &self.shape, self.sensing.product.plan())
    }

    pub fn grid_and_scratch(&mut self) -> (Grid<'_, T, B>, &mut Scratch<B::Vector>) {
        (Grid::new(self.backend, &self.shape, self.sensing.product.plan()), &mut self.sensing.scratch)
    }

    /// `count` signal vectors with stale contents, to be handed to [`release`](Self::release).
    pub fn borrow(&mut self, count: usize) -> Result<Vec<B::Vector>> {
        let (grid, scratch) = self.grid_and_scratch();
        scratch.lend(count, || grid.zeros())
    }

    pub fn release(&mut self, vectors: impl IntoIterator<Item = B::Vector>) {
        self.sensing.scratch.restore(vectors);
    }

    /// Lends `count` signal vectors to `work`.
    pub fn with<R>(&mut self, count: usize, work: impl FnOnce(&mut Self, &mut [B::Vector]) -> Result<R>) -> Result<R> {
        let mut lent = self.borrow(count)?;
        let result = work(self, &mut lent);
        self.release(lent);
        result
    }

    /// `values / divisor`, as a signal vector.
    pub fn put(&self, values: &[f64], divisor: f64) -> Result<B::Vector> {
        put(self.backend, self.sensing.product.plan(), &collect(values.iter().map(|v| T::of(v / divisor)))?)
    }

    pub fn get(&self, signal: &B::Vector) -> Result<Vec<T>> {
        let mut values = filled(self.shape.len(), T::zero())?;
        self.backend.download(signal, &mut values)?;
        Ok(values)
    }

    /// Leaves `θ = (y − Hx) / variance` in the image of `x`, which the FFT product overwrites.
    pub fn residual(&mut self, x: &mut B::Vector) -> Result<SampleSums> {
        self.sensing.product.forward(self.backend, &self.shape, x)?;
        self.fit(0.0, x)
    }

    /// Replaces `w`, the image of `x`, by `θ = (y − w) / (variance + damping)`.
    pub fn fit(&mut self, damping: f64, x: &mut B::Vector) -> Result<SampleSums> {
        let (samples, theta) = (self.data.samples(), self.sensing.product.image(x));
        self.backend.residual(samples, T::of(damping), theta)?;
        Ok(SampleSums {
            energy: self.backend.dot(theta, theta, samples.variances)?,
            correlation: self.backend.dot(theta, samples.values, None)?,
        })
    }

    /// `x ← Hᵀθ`, from the image of `x`.
    pub fn backward(&mut self, x: &mut B::Vector) -> Result<()> {
        self.sensing.product.backward(self.backend, &self.shape, x)
    }

    /// Makes the x-update the one for this prior and ρ/σ.
    pub fn prepare_update(&mut self, structure: Structure, ratio: f64) -> Result<()> {
        *self.update = Some(Update::new(self.update.take(), self.backend, self.sensing, structure, ratio)?);
        Ok(())
    }

    /// `(a, b) ← (Hx, x)`, by the prepared [`Update`].
    pub fn update_x(&mut self, a: &mut B::Vector, b: &mut B::Vector) -> Result<()> {
        let update = self.update.as_ref().ok_or_else(|| Error::Unsupported("the x-update was not prepared".into()))?;
        update.apply(self.backend, self.sensing, a, b)
    }

    /// Whether a new ρ/σ costs as much as many iterations.
    pub fn update_is_costly(&self) -> bool {
        self.update.as_ref().is_some_and(|update| update.is_costly(self.shape.len()))
    }
}
