//! The grid that a signal lives on.

use crate::{Error, Result};

/// The most values that a signal may have, so that every flat index fits 31 bits.
const MAX_LEN: usize = (1 << 31) - 1;

/// A periodic, row-major grid of one to three axes.
///
/// Axes of length 1 change nothing in the mathematics, so they are dropped: `[1, 64]` becomes `[64]`.
/// Only the grid of a single value has an axis of length 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Shape {
    /// Padded on the left with ones.
    dims: [usize; 3],
    rank: usize,
}

impl Shape {
    /// The grid with these axis lengths, of which at most three exceed 1.
    pub fn new(axes: &[usize]) -> Result<Self> {
        let invalid = |why: &str| Err(Error::invalid("shape", format!("{axes:?} {why}")));
        if axes.is_empty() || axes.contains(&0) {
            return invalid("holds no values; give at least one axis, and no axis of length 0");
        }
        if axes.iter().try_fold(1usize, |n, &len| n.checked_mul(len)).is_none_or(|n| n > MAX_LEN) {
            return invalid("holds 2³¹ values or more; solve it in parts");
        }
        let long: Vec<usize> = axes.iter().copied().filter(|&len| len > 1).collect();
        if long.len() > 3 {
            return invalid("has more than three axes; solve it frame by frame");
        }
        let mut dims = [1; 3];
        dims[3 - long.len()..].copy_from_slice(&long);
        Ok(Self { dims, rank: long.len().max(1) })
    }

    /// The length of each axis, slowest first.
    pub fn axes(&self) -> &[usize] {
        &self.dims[3 - self.rank..]
    }

    /// The axes, padded on the left with ones to make three.
    pub fn dims(&self) -> [usize; 3] {
        self.dims
    }

    /// The number of values.
    #[allow(clippy::len_without_is_empty, reason = "a grid is never empty")]
    pub fn len(&self) -> usize {
        self.dims.iter().product()
    }

    /// The flat distance between neighbours along `axis`, an index into [`axes`](Self::axes).
    pub fn stride(&self, axis: usize) -> usize {
        self.axes().iter().skip(axis + 1).product()
    }

    /// The position of a flat index on the three padded axes.
    pub fn position(&self, index: usize) -> [usize; 3] {
        let [_, rows, columns] = self.dims;
        [index / (rows * columns), index / columns % rows, index % columns]
    }

    /// The flat index of `to − from`, wrapping on each axis: where row `from` of a circulant finds column `to` in the first row.
    pub fn difference(&self, to: usize, from: usize) -> usize {
        let (to, from) = (self.position(to), self.position(from));
        (0..3).fold(0, |flat, a| flat * self.dims[a] + (to[a] + self.dims[a] - from[a]) % self.dims[a])
    }
}

/// The least length of at least `len` that every backend transforms at full speed.
///
/// Use it wherever the size of a padded grid is free to choose.
pub fn fast_length(len: usize) -> usize {
    // Long axes are multiples of 16, which fills whole SIMD vectors and GPU tiles.
    let unit = if len > 64 { 16 } else { 1 };
    (len.max(1).div_ceil(unit)..=usize::MAX / unit).find(|&n| is_smooth(n, 5)).map_or(len, |n| n * unit)
}

/// Whether `len` is positive and has no prime factor above `largest`, so that a transform with those radices serves it.
#[inline]
pub fn is_smooth(len: usize, largest: u8) -> bool {
    let mut rest = len;
    for factor in 2..=usize::from(largest) {
        while rest > 1 && rest.is_multiple_of(factor) {
            rest /= factor;
        }
    }
    rest == 1
}
