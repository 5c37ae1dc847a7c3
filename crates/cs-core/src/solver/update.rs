//! ADMM's x-update, `(a, b) ↦ (Hx, x)` with `x = (ratio·HᵀH + Λ)⁻¹ (ratio·Hᵀa + b)`.
//!
//! The matrix is circulant, so inverting it is one division for each frequency.

use rustfft::num_complex::Complex64;

use super::penalty::Structure;
use super::problem::{Problem, Sensing};
use super::product::Product;
use crate::backend::Direction::{Forward, Transposed};
use crate::backend::{Backend, Matrix, Projection, Real, Spectrum, Transform};
use crate::{Error, Result};

/// Below this gain at frequency zero the mean of the signal is unmeasured, and a prior that ignores it leaves it at zero.
pub(super) const BLIND: f64 = 1e-6;

pub(super) struct Update<T: Real, B: Backend<T>> {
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
    /// Makes the problem's update the one for this prior and ρ/σ, building only what has changed.
    pub fn prepare(problem: &mut Problem<'_, T, B>, structure: Structure, ratio: f64) -> Result<()> {
        let gram = match problem.sensing.update.take().filter(|old| old.structure == structure) {
            Some(old) if matches!(old.form, Form::Divide(_)) || (old.ratio / ratio - 1.0).abs() < 1e-12 => {
                problem.sensing.update = Some(Self { ratio, ..old });
                return Ok(());
            }
            Some(old) => old.gram,
            None if structure.transform == Transform::Identity => None,
            None => {
                let gram = Transform::gram(&structure.transforms(), &problem.shape)?;
                let blind = problem.sensing.level_gain.abs() < BLIND;
                Some(if blind { gram.map(|k, g| if k == 0 { Complex64::ONE } else { g })? } else { gram })
            }
        };
        let backend = problem.backend;
        if let Some(plan) = problem.sensing.product.plan().filter(|plan| backend.divides(plan) && !structure.free_level)
        {
            let form = Form::Divide(gram.map(|gram| backend.filter(plan, &gram)).transpose()?);
            problem.sensing.update = Some(Self { structure, ratio, gram: None, form });
            return Ok(());
        }
        let spectrum = problem.sensing.spectrum()?;
        let inverse =
            |k: usize, h: Complex64| 1.0 / (ratio * h.norm_sqr() + gram.as_ref().map_or(1.0, |g| g.half()[k].re));
        let form = match problem.sensing.product.plan() {
            None => Form::Inverse(problem.put(&spectrum.map(|k, h| inverse(k, h).into())?.first_row()?, 1.0)?),
            Some(plan) => {
                // A free level fits the mean of `a` whatever the rest does, so frequency zero passes straight through.
                let free = structure.free_level && problem.sensing.level_gain.abs() >= BLIND;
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
        problem.sensing.update = Some(Self { structure, ratio, gram, form });
        Ok(())
    }

    /// Whether a new ρ/σ costs as much as many iterations, because the blocks must be built again on the host.
    pub fn is_costly(problem: &Problem<'_, T, B>) -> bool {
        problem.shape.len() > 1 << 14 && matches!(problem.sensing.update, Some(Self { form: Form::Blocks(_), .. }))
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

    /// Applies the prepared update.
    pub fn apply(problem: &mut Problem<'_, T, B>, a: &mut B::Vector, b: &mut B::Vector) -> Result<()> {
        let (backend, shape, one, zero) = (problem.backend, &problem.shape, T::one(), T::zero());
        let Sensing { product, update, scratch, .. } = &mut *problem.sensing;
        let unprepared = || Error::Unsupported("the x-update was not prepared".into());
        match (update.as_ref().ok_or_else(unprepared)?, product) {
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
