//! ADMM's x-update, `(a, b) ↦ (Hx, x)` with `x = (ratio·HᵀH + Λ)⁻¹ (ratio·Hᵀa + b)`.
//!
//! The matrix is circulant, so inverting it is one division for each frequency.

use rustfft::num_complex::Complex64;

use super::product::{Product, put};
use super::sensing::Sensing;
use super::structure::Structure;
use crate::backend::Direction::{Forward, Transposed};
use crate::backend::{Backend, Matrix, Projection, Real, Spectrum, Transform};
use crate::support::memory::collect;
use crate::{Error, Result};

/// Ratios that differ by less than this share give the same blocks. From rounding.
const SAME_RATIO: f64 = 1e-12;

/// Beyond this many values, building the blocks on the host costs as much as many iterations. Empirical.
const COSTLY: usize = 1 << 14;

/// Where a new ρ/σ is costly, the old one serves until it is out by this factor. A budget.
pub(crate) const COSTLY_SLACK: f64 = 3.0;

pub(crate) struct Update<T: Real, B: Backend<T>> {
    structure: Structure,
    ratio: f64,
    /// Λ on the host, while forms are being built from it. `None` is the identity.
    gram: Option<Spectrum>,
    form: Form<T, B>,
}

enum Form<T: Real, B: Backend<T>> {
    /// Λ, for a backend that divides.
    Divide(Option<B::Filter>),
    /// The data, cross and prior blocks.
    Blocks([B::Filter; 3]),
    /// The first row of the inverse, for the direct product.
    Inverse(B::Vector),
}

impl<T: Real, B: Backend<T>> Update<T, B> {
    /// The update for this prior and ρ/σ. It builds only what has changed since the `old` one.
    pub fn new(
        old: Option<Self>,
        backend: &B,
        sensing: &mut Sensing<T, B>,
        structure: Structure,
        ratio: f64,
    ) -> Result<Self> {
        let gram = match old.filter(|old| old.structure == structure) {
            Some(old) if matches!(old.form, Form::Divide(_)) || (old.ratio / ratio - 1.0).abs() < SAME_RATIO => {
                return Ok(Self { ratio, ..old });
            }
            Some(old) => old.gram,
            None if structure.transform == Transform::Identity => None,
            None => {
                let gram = Transform::gram(&structure.transforms(), sensing.operator.grid())?;
                Some(if sensing.sees_level() {
                    gram
                } else {
                    gram.map(|k, g| if k == 0 { Complex64::ONE } else { g })?
                })
            }
        };
        if let Some(plan) = sensing.product.plan().filter(|plan| backend.divides(plan) && !structure.free_level) {
            let form = Form::Divide(gram.map(|gram| backend.filter(plan, &gram)).transpose()?);
            return Ok(Self { structure, ratio, gram: None, form });
        }
        let spectrum = sensing.spectrum()?;
        let inverse =
            |k: usize, h: Complex64| 1.0 / (ratio * h.norm_sqr() + gram.as_ref().map_or(1.0, |g| g.half()[k].re));
        let form = match sensing.product.plan() {
            None => {
                let first_row = spectrum.map(|k, h| inverse(k, h).into())?.first_row()?;
                Form::Inverse(put(backend, None, &collect(first_row.into_iter().map(T::of))?)?)
            }
            Some(plan) => {
                // A free level fits the mean of `a` whatever the rest does, so frequency zero passes straight through.
                let free = structure.free_level && sensing.sees_level();
                let block = |at_zero: f64, gain: &dyn Fn(Complex64) -> Complex64| {
                    let values = |k, h| if free && k == 0 { at_zero.into() } else { gain(h) * inverse(k, h) };
                    backend.filter(plan, &spectrum.map(values)?)
                };
                Form::Blocks([
                    block(1.0, &|h| (ratio * h.norm_sqr()).into())?,
                    block(0.0, &|h| h)?,
                    block(1.0, &|_| Complex64::ONE)?,
                ])
            }
        };
        Ok(Self { structure, ratio, gram, form })
    }

    /// Whether a new ρ/σ for a signal of `len` means building large blocks again on the host.
    pub fn is_costly(&self, len: usize) -> bool {
        len > COSTLY && matches!(self.form, Form::Blocks(_))
    }

    /// The update for a backend's fused steps, given H. The direct product has none.
    pub fn projection<'a>(&'a self, sensing: &'a B::Filter) -> Option<Projection<'a, T, B::Filter>> {
        let ratio = T::of(self.ratio);
        match &self.form {
            Form::Divide(prior) => Some(Projection::Divide { sensing, prior: prior.as_ref(), ratio }),
            Form::Blocks([data, cross, prior]) => Some(Projection::Blocks { data, cross, prior, ratio }),
            Form::Inverse(_) => None,
        }
    }

    /// `(a, b) ← (Hx, x)`.
    pub fn apply(&self, backend: &B, sensing: &mut Sensing<T, B>, a: &mut B::Vector, b: &mut B::Vector) -> Result<()> {
        let Sensing { operator, product, scratch, .. } = sensing;
        let (shape, one, zero) = (operator.grid(), T::one(), T::zero());
        let unprepared = || Error::Unsupported("the x-update was prepared for another product".into());
        match (self, product) {
            (update, Product::Fft { plan, filter }) => {
                backend.project(plan, shape, update.projection(filter).ok_or_else(unprepared)?, a, b, scratch)
            }
            // The three sums of the paper's CPADMM.
            (Self { form: Form::Inverse(inverse), ratio, .. }, Product::Sums { entries, image: x, .. }) => {
                let circulant = |first_row| Matrix::Circulant { shape, first_row, rows: None };
                backend.multiply(circulant(&*entries), Transposed, T::of(*ratio), a, one, b)?;
                backend.multiply(circulant(inverse), Forward, one, b, zero, x)?;
                std::mem::swap(b, x);
                backend.multiply(circulant(&*entries), Forward, one, b, zero, a)
            }
            _ => Err(unprepared()),
        }
    }

    pub fn bytes(&self, backend: &B, len: usize) -> usize {
        match &self.form {
            Form::Divide(prior) => prior.iter().map(|filter| backend.filter_bytes(filter)).sum(),
            Form::Blocks(blocks) => blocks.iter().map(|filter| backend.filter_bytes(filter)).sum(),
            Form::Inverse(_) => len * size_of::<T>(),
        }
    }
}
