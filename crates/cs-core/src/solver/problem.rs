//! A problem on the device, normalised so that the measurements and the gains of H have a root mean square of 1.
//!
//! Every solver works in these units, which is why none of them depends on the scale of its input.

use super::data::Data;
use super::penalty::Penalty;
use super::product::{Product, put};
use super::update::Update;
use crate::backend::steps::Grid;
use crate::backend::{Backend, Histogram, Real, Scratch, Spectrum};
use crate::memory::{collect, filled};
use crate::{Error, Matvec, Operator, Result, Shape};

/// Below this many values the host's transform in `f64` takes no time worth saving.
const WORTH_THE_DEVICE: usize = 1 << 14;

/// What outlasts the measurements: the operator, and the buffers.
pub(super) struct Sensing<T: Real, B: Backend<T>> {
    pub operator: Operator,
    pub matvec: Matvec,
    pub product: Product<T, B>,
    /// What H was divided by.
    pub gain: f64,
    /// `‖H‖₂` after that.
    pub norm: f64,
    /// The gain of H at frequency zero after that.
    pub level_gain: f64,
    pub scratch: Scratch<B::Vector>,
    /// The x-update that ADMM last used.
    pub update: Option<Update<T, B>>,
    /// H on the host, kept only while something is likely to be built from it.
    spectrum: Option<Spectrum>,
    /// The squared gains of H, once they are known.
    gains: Option<Histogram>,
}

impl<T: Real, B: Backend<T>> Sensing<T, B> {
    pub fn new(backend: &B, operator: &Operator, matvec: Matvec, whole: bool) -> Result<Self> {
        Product::<T, B>::admit(operator, matvec)?;
        let mut plan = (matvec == Matvec::Fft).then(|| backend.plan(operator.grid())).transpose()?;
        if let Some(own) = plan.as_mut().filter(|plan| backend.divides(plan) && operator.columns() >= WORTH_THE_DEVICE)
            && let Some(row) = operator.plain_first_row()?
            && let sums = operator.sums_of(&row)
            && sums.length.is_normal()
            && let row = put(backend, Some(own), &collect(row.iter().map(|v| T::of(v / sums.length)))?)?
            && let Some((filter, gains)) = backend.circulant(own, &row)?
            && let Some(plan) = plan.take()
        {
            let mut scratch = Scratch::default();
            scratch.restore([row]);
            return Ok(Self {
                operator: operator.clone(),
                matvec,
                product: Product::Fft { plan, filter },
                gain: sums.length,
                norm: gains.greatest().sqrt(),
                level_gain: sums.total / sums.length,
                scratch,
                update: None,
                spectrum: None,
                gains: Some(gains),
            });
        }
        let spectrum = operator.spectrum()?;
        let (peak, gain) = spectrum.gains();
        if !(gain.is_normal() && peak.is_finite()) {
            return Err(Error::invalid(
                "kernel",
                "with the blur it passes nothing, or overflows; check the kernel, the PSF and their units",
            ));
        }
        let spectrum = spectrum.divided(gain)?;
        let product = match plan {
            Some(plan) => Product::Fft { filter: backend.filter(&plan, &spectrum)?, plan },
            None => Product::sums(backend, operator, &spectrum, matvec, whole)?,
        };
        Ok(Self {
            operator: operator.clone(),
            matvec,
            gain,
            norm: peak / gain,
            level_gain: spectrum.at([0; 3])[0],
            scratch: Scratch::default(),
            update: None,
            spectrum: (!product.plan().is_some_and(|plan| backend.divides(plan))).then_some(spectrum),
            gains: None,
            product,
        })
    }

    pub fn gains(&mut self) -> Result<Histogram> {
        let kept = self.spectrum.is_some();
        let gains = self.gains.take().map_or_else(|| self.spectrum().map(|spectrum| spectrum.histogram()), Ok)?;
        self.spectrum = self.spectrum.take().filter(|_| kept);
        Ok(self.gains.insert(gains).clone())
    }

    pub fn spectrum(&mut self) -> Result<Spectrum> {
        let spectrum = self.spectrum.take().map_or_else(|| self.operator.spectrum()?.divided(self.gain), Ok)?;
        Ok(self.spectrum.insert(spectrum).clone())
    }
}

/// Two sums over a vector θ of sample space, from which both objectives follow.
#[derive(Clone, Copy)]
pub(super) struct Fit {
    /// `Σ variance·θ²`. For the weighted residual of x it is twice the data term.
    pub energy: f64,
    /// `Σ θ·y`.
    pub correlation: f64,
}

pub(super) struct Problem<'a, T: Real, B: Backend<T>> {
    pub backend: &'a B,
    pub shape: Shape,
    pub sensing: &'a mut Sensing<T, B>,
    pub data: &'a Data<B::Vector>,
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

    /// `output ← scale·input + keep·output`.
    pub fn combine(&self, scale: f64, input: &B::Vector, keep: f64, output: &mut B::Vector) -> Result<()> {
        self.backend.combine(T::of(scale), input, T::of(keep), output)
    }

    pub fn energy(&self, group: &[B::Vector]) -> Result<f64> {
        group.iter().map(|vector| self.backend.dot(vector, vector, None)).sum()
    }

    /// Leaves `θ = (y − Hx) / variance` in the image of `x`, which the FFT product overwrites.
    pub fn residual(&mut self, x: &mut B::Vector) -> Result<Fit> {
        self.sensing.product.forward(self.backend, &self.shape, x)?;
        self.fit(0.0, x)
    }

    /// Replaces `w`, the image of `x`, by `θ = (y − w) / (variance + damping)`.
    pub fn fit(&mut self, damping: f64, x: &mut B::Vector) -> Result<Fit> {
        let (samples, theta) = (self.data.samples(), self.sensing.product.image(x));
        self.backend.residual(samples, T::of(damping), theta)?;
        Ok(Fit {
            energy: self.backend.dot(theta, theta, samples.variances)?,
            correlation: self.backend.dot(theta, samples.values, None)?,
        })
    }

    /// `x ← Hᵀθ`, from the image of `x`.
    pub fn backward(&mut self, x: &mut B::Vector) -> Result<()> {
        self.sensing.product.backward(self.backend, &self.shape, x)
    }

    /// `x ← Hᵀθ`, and the least α at which θ is feasible for the dual of the `pixel` prior.
    pub fn peak(&mut self, penalty: &Penalty<B::Vector>, x: &mut B::Vector) -> Result<f64> {
        self.backward(x)?;
        Ok(self.backend.norms(penalty.pixel_rule(0.0), std::slice::from_ref(x))?.peak)
    }

    /// The objective at `x`, with the [`residual`](Self::residual) left in its image.
    pub fn objective(&mut self, penalty: &Penalty<B::Vector>, x: &mut B::Vector) -> Result<(f64, Fit)> {
        let prior = penalty.alpha * penalty.value(self, x)?;
        let fit = self.residual(x)?;
        Ok((0.5 * fit.energy + prior, fit))
    }
}
