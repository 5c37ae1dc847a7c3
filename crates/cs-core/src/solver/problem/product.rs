//! The operator on the device, in the form that each of the three products needs.

use crate::backend::{Backend, Direction, Matrix, Real, Spectrum};
use crate::support::memory::{self, collect, reserved};
use crate::{Error, Matvec, Operator, Result, Shape};

/// The largest grid whose flat indices `f32` holds exactly.
const MAX_DIRECT: usize = 1 << 24;

const USE_FFT: &str = "use the fft product, whose memory grows only as the signal does";

pub(crate) enum Product<T: Real, B: Backend<T>> {
    /// Samples lie on the signal's grid, and products are in place.
    Fft { plan: B::Plan, filter: B::Filter },
    /// The paper's sums, from the signal to `image` and back.
    Sums {
        /// The first row of H, or all of A.
        entries: B::Vector,
        dense: bool,
        /// The kept rows, if the sums skip the others.
        rows: Option<B::Vector>,
        image: B::Vector,
        /// The length of `image`.
        samples: usize,
    },
}

impl<T: Real, B: Backend<T>> Product<T, B> {
    /// The direct or the dense product. With `whole`, the direct one computes every row of H, kept or not.
    pub fn sums(backend: &B, operator: &Operator, spectrum: &Spectrum, matvec: Matvec, whole: bool) -> Result<Self> {
        let (m, n) = (operator.rows(), operator.columns());
        let first_row = spectrum.first_row()?;
        let dense = matvec == Matvec::Dense;
        let entries = if dense {
            let mut entries = reserved(m * n)?;
            operator.indices().for_each(|i| entries.extend(row(operator.grid(), &first_row, i).map(T::of)));
            entries
        } else {
            collect(first_row.into_iter().map(T::of))?
        };
        // Beyond two thirds of the rows, listing them would take ISTA past the paper's 4n values.
        let listed = !dense && !whole && 3 * m <= 2 * n;
        let rows = listed.then(|| put(backend, None, &collect(operator.indices().map(|i| T::of(i as f64)))?));
        let samples = if dense || listed { m } else { n };
        Ok(Self::Sums {
            entries: put(backend, None, &entries)?,
            dense,
            rows: rows.transpose()?,
            image: backend.allocate(samples, None)?,
            samples,
        })
    }

    /// Refuses, before any work, a problem that is too large for this product.
    pub fn admit(operator: &Operator, matvec: Matvec) -> Result<()> {
        let (m, n, size) = (operator.rows() as u64, operator.columns() as u64, size_of::<T>() as u64);
        match matvec {
            Matvec::Direct if n > MAX_DIRECT as u64 => Err(Error::Unsupported(format!(
                "the direct product serves at most 2²⁴ unknowns, not {n}; use the fft product"
            ))),
            Matvec::Dense => memory::ensure("the dense matrix", (m * n).saturating_mul(2 * size), USE_FFT),
            _ => memory::ensure("a solve of this size", 8 * n * size, memory::SMALLER),
        }
    }

    pub fn plan(&self) -> Option<&B::Plan> {
        match self {
            Self::Fft { plan, .. } => Some(plan),
            Self::Sums { .. } => None,
        }
    }

    /// Whether samples are stored in the order of the measurements, and not on the grid.
    pub fn is_compact(&self) -> bool {
        matches!(self, Self::Sums { dense: true, .. } | Self::Sums { rows: Some(_), .. })
    }

    /// Where the samples of `x` are kept between [`forward`](Self::forward) and [`backward`](Self::backward).
    pub fn image<'a>(&'a mut self, x: &'a mut B::Vector) -> &'a mut B::Vector {
        match self {
            Self::Fft { .. } => x,
            Self::Sums { image, .. } => image,
        }
    }

    /// `image ← H·x`.
    pub fn forward(&mut self, backend: &B, shape: &Shape, x: &mut B::Vector) -> Result<()> {
        self.multiply(backend, shape, Direction::Forward, T::one(), T::zero(), x)
    }

    /// `x ← Hᵀ·image`.
    pub fn backward(&mut self, backend: &B, shape: &Shape, x: &mut B::Vector) -> Result<()> {
        self.multiply(backend, shape, Direction::Transposed, T::one(), T::zero(), x)
    }

    /// `scale` and `keep` are those of [`Backend::multiply`], and only the sums heed them.
    pub fn multiply(
        &mut self,
        backend: &B,
        shape: &Shape,
        direction: Direction,
        scale: T,
        keep: T,
        x: &mut B::Vector,
    ) -> Result<()> {
        match self {
            Self::Fft { plan, filter } => backend.convolve(plan, filter, direction, x),
            Self::Sums { entries, dense, rows, image, samples } => {
                let matrix = if *dense {
                    Matrix::Dense { rows: *samples, columns: shape.len(), entries: &*entries }
                } else {
                    Matrix::Circulant { shape, first_row: &*entries, rows: rows.as_ref() }
                };
                let (input, output) = if direction == Direction::Forward { (x, image) } else { (image, x) };
                backend.multiply(matrix, direction, scale, input, keep, output)
            }
        }
    }

    pub fn bytes(&self, backend: &B, shape: &Shape) -> usize {
        match self {
            Self::Fft { plan, filter } => backend.plan_bytes(plan) + backend.filter_bytes(filter),
            Self::Sums { dense, rows, samples, .. } => {
                let entries = shape.len() * if *dense { *samples } else { 1 };
                (entries + samples * (1 + usize::from(rows.is_some()))) * size_of::<T>()
            }
        }
    }
}

/// Row `index` of the circulant with this first row.
pub(crate) fn row<'a>(shape: &Shape, first_row: &'a [f64], index: usize) -> impl Iterator<Item = f64> + 'a {
    let (shape, columns) = (*shape, shape.dims()[2]);
    (0..shape.len()).step_by(columns).flat_map(move |start| {
        let at = shape.difference(start, index);
        let (before, after) = first_row[at - at % columns..][..columns].split_at(at % columns);
        after.iter().chain(before).copied()
    })
}

/// A new vector on the device.
pub(crate) fn put<T: Real, B: Backend<T>>(backend: &B, plan: Option<&B::Plan>, values: &[T]) -> Result<B::Vector> {
    let mut vector = backend.allocate(values.len(), plan)?;
    backend.upload(values, &mut vector)?;
    Ok(vector)
}
