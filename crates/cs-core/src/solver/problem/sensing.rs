//! The operator on the device, with a root mean square gain of 1.

use super::product::{Product, put};
use crate::backend::{Backend, Histogram, Real, Scratch, Spectrum};
use crate::support::memory::collect;
use crate::{Error, Matvec, Operator, Result};

/// Below this gain at frequency zero the mean of the signal is unmeasured. From rounding in `f32`.
const BLIND: f64 = 1e-6;

/// Below this many values the host's transform in `f64` takes no time worth saving. Empirical.
const WORTH_THE_DEVICE: usize = 1 << 14;

/// What outlasts the measurements: the operator, and the buffers.
pub(crate) struct Sensing<T: Real, B: Backend<T>> {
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
            spectrum: (!product.plan().is_some_and(|plan| backend.divides(plan))).then_some(spectrum),
            gains: None,
            product,
        })
    }

    /// Whether the samples tell anything of the signal's mean. If not, a prior that ignores it leaves it at zero.
    pub fn sees_level(&self) -> bool {
        self.level_gain.abs() >= BLIND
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
