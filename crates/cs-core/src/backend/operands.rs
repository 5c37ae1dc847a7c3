//! The arguments and results of the [`Backend`](super::Backend) operations.

use super::Real;
use crate::{DeviceKind, Shape};

/// Marks a sample that was not taken. Solvers normalise their data, so every value above half of this is such a mark.
///
/// It is finite because shading languages do not promise to keep NaN.
pub const MISSING: f64 = 1e30;

/// Declares `Clone` and `Copy` for a struct of references, without the bounds that `derive` would add.
macro_rules! copyable {
    ($($name:ident<$($parameter:ident $(: $bound:ident)?),+>;)+) => {$(
        impl<$($parameter $(: $bound)?),+> Clone for $name<'_, $($parameter),+> {
            fn clone(&self) -> Self {
                *self
            }
        }
        impl<$($parameter $(: $bound)?),+> Copy for $name<'_, $($parameter),+> {}
    )+};
}

copyable! {
    Samples<V>;
    Shrink<T: Copy, V>;
    Matrix<V>;
    Projection<T: Copy, F>;
}

/// Names a backend and its device.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DeviceInfo {
    backend: String,
    name: String,
    kind: DeviceKind,
}

impl DeviceInfo {
    /// `backend` is a short lower-case word, and `name` is what the driver calls the device.
    pub fn new(backend: impl Into<String>, name: impl Into<String>, kind: DeviceKind) -> Self {
        Self { backend: backend.into(), name: name.into(), kind }
    }

    /// The backend's name, such as `cpu`.
    pub fn backend(&self) -> &str {
        &self.backend
    }

    /// The device's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The sort of hardware.
    pub fn kind(&self) -> DeviceKind {
        self.kind
    }
}

/// Whether to multiply by a matrix or by its transpose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// The matrix.
    Forward,
    /// Its transpose.
    Transposed,
}

/// The measurements, in the layout of the vectors that they are compared with.
#[non_exhaustive]
pub struct Samples<'a, V> {
    /// The measured values, or [`MISSING`].
    pub values: &'a V,
    /// Their positive variances. `None` means 1 everywhere.
    pub variances: Option<&'a V>,
}

/// The proximal map of a Huber penalty on the pointwise length of a group of vectors.
///
/// At each position let `t = threshold·weight`, and let `r` be the Euclidean length of the group's values. They are
/// multiplied by `max(1 − t/r, knee/(knee + t))`, where 0/0 in the second term counts as 0, and left alone if `t` or `r`
/// is 0. With `knee` = 0 and one vector this is soft thresholding.
#[non_exhaustive]
pub struct Shrink<'a, T, V> {
    /// Zero or more.
    pub threshold: T,
    /// The length below which the penalty is quadratic. Zero or more.
    pub knee: T,
    /// Negative values are set to zero first. Only used with groups of one vector.
    pub nonnegative: bool,
    /// Zero or more at each position. `None` means 1 everywhere.
    pub weights: Option<&'a V>,
}

impl<T: Real, V> Shrink<'_, T, V> {
    /// The factor for a group of length `length` at a position of weight `weight`.
    pub fn factor(&self, length: T, weight: T) -> T {
        let t = self.threshold * weight;
        if t > T::zero() && length > T::zero() {
            (T::one() - t / length).max(self.knee / (self.knee + t))
        } else {
            T::one()
        }
    }
}

/// The norms of a group under a [`Shrink`] rule, with `r` its pointwise length after any clipping to non-negative values.
///
/// The rule's threshold plays no part.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Norms {
    /// `Σ weight·h(r)`, where `h(r)` is `r²/(2·knee)` below the knee and `r − knee/2` from there on.
    pub penalty: f64,
    /// The largest `r / weight` over the positions of positive weight, or 0.
    pub peak: f64,
}

impl Norms {
    /// Both norms.
    pub fn new(penalty: f64, peak: f64) -> Self {
        Self { penalty, peak }
    }
}

/// The movement of a state `u = z + ν`, where `z` is `u` shrunk and `ν` is the scaled multiplier.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Travel {
    /// `‖Δz‖²`.
    pub primal: f64,
    /// `‖Δν‖²`.
    pub dual: f64,
}

impl Travel {
    /// Both squared distances.
    pub fn new(primal: f64, dual: f64) -> Self {
        Self { primal, dual }
    }
}

/// A matrix for [`Backend::multiply`](super::Backend::multiply).
#[non_exhaustive]
pub enum Matrix<'a, V> {
    /// Rows of a circulant. Row `i` has `first_row[shape.difference(j, i)]` in column `j`.
    Circulant {
        /// The grid, of at most 2²⁴ values.
        shape: &'a Shape,
        /// The first row of the whole circulant.
        first_row: &'a V,
        /// The flat indices of the rows that are kept, as exact whole numbers in any order. `None` keeps all.
        rows: Option<&'a V>,
    },
    /// A stored matrix.
    Dense {
        /// The number of rows.
        rows: usize,
        /// The number of columns.
        columns: usize,
        /// The entries, row by row.
        entries: &'a V,
    },
}

/// The linear map `(a, b) ↦ (Hx, x)` with `x = (ratio·HᵀH + Λ)⁻¹ (ratio·Hᵀa + b)`, where Λ = WᵀW and `ratio` = ρ/σ.
pub enum Projection<'a, T, F> {
    /// The backend divides the spectra itself, so a new ratio costs nothing. See [`Backend::divides`](super::Backend::divides).
    Divide {
        /// H.
        sensing: &'a F,
        /// Λ, whose spectrum is real and leaves the divisor positive. `None` means the identity.
        prior: Option<&'a F>,
        /// ρ/σ.
        ratio: T,
    },
    /// The map as circulant blocks: `(data·a + cross·b, ratio·crossᵀ·a + prior·b)`.
    Blocks {
        /// The block from `a` to `Hx`. Its spectrum is real.
        data: &'a F,
        /// The block from `b` to `Hx`.
        cross: &'a F,
        /// The block from `b` to `x`. Its spectrum is real.
        prior: &'a F,
        /// ρ/σ.
        ratio: T,
    },
}
