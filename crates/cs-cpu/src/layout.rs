//! Where the values of a grid are stored, and the size of the transform that serves it.
//!
//! Every grid is a matrix. The last axis gives its columns, and the others its rows. A single axis is folded into rows
//! of a length that we choose. The matrix is cut into panels two registers wide, each stored row by row, so that the
//! vertical pass reads memory in order. Whatever pads the last panel, or a folded signal's last row, is always zero.

use std::ops::Range;

use cs_core::Shape;

use crate::fft::radices;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub shape: Shape,
    /// The planes, the rows in a plane, and the columns that are stored.
    pub stored: [usize; 3],
    /// The same for the transform. An axis with a large prime factor is embedded in one at least twice as long.
    pub transform: [usize; 3],
    /// The values in a row of a panel.
    pub width: usize,
}

impl Layout {
    pub fn new(shape: &Shape, lanes: usize) -> Self {
        let (stored, transform) = match *shape.axes() {
            [len] => {
                let (rows, columns) = fold(len, lanes);
                ([1, len.div_ceil(columns), columns], [1, rows, columns])
            }
            _ => (shape.dims(), shape.dims().map(|len| if is_fast(len) { len } else { embedding(2 * len - 1) })),
        };
        Self { shape: *shape, stored, transform, width: 2 * lanes }
    }

    pub fn is_folded(&self) -> bool {
        self.shape.axes().len() == 1
    }

    pub fn is_embedded(&self) -> bool {
        self.transform_len() != self.shape.len()
    }

    pub fn transform_len(&self) -> usize {
        self.transform.iter().product()
    }

    pub fn rows(&self) -> usize {
        self.stored[0] * self.stored[1]
    }

    pub fn panels(&self) -> usize {
        self.stored[2].div_ceil(self.width)
    }

    pub fn panel_len(&self) -> usize {
        self.rows() * self.width
    }

    /// The columns of the matrix that a panel holds.
    pub fn columns(&self, panel: usize) -> Range<usize> {
        panel * self.width..self.stored[2].min((panel + 1) * self.width)
    }

    /// The flat indices of the values in one row of a panel.
    pub fn indices(&self, panel: usize, row: usize) -> Range<usize> {
        let (columns, start, len) = (self.columns(panel), row * self.stored[2], self.shape.len());
        len.min(start + columns.start)..len.min(start + columns.end)
    }

    /// Restores the zeros in a panel's padding.
    pub fn clear_padding<T: Copy + Default>(&self, panel: usize, values: &mut [T]) {
        let first = if self.columns(panel).len() < self.width { 0 } else { self.rows() - 1 };
        for row in first..self.rows() {
            values[row * self.width..][self.indices(panel, row).len()..self.width].fill(T::default());
        }
    }
}

fn is_fast(len: usize) -> bool {
    cs_core::backend::is_smooth(len, 7)
}

/// The relative cost of a pass for each value: its stages, its reading and writing, and its leaving the cache.
fn effort(len: usize) -> f64 {
    let stages: f64 =
        radices(len, true).unwrap_or_default().iter().map(|&radix| 0.55 + 0.2 * (radix as f64).log2()).sum();
    (3.0 + stages) * (1.0 + 0.1 * (len as f64 / 1024.0).log2().max(0.0))
}

/// The quickest length from `least` up.
fn embedding(least: usize) -> usize {
    let cost = |len: usize| len as f64 * effort(len);
    (least..).filter(|&len| is_fast(len)).take(6).min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap_or(least)
}

/// The quickest rows and columns for a signal of one axis.
fn fold(len: usize, lanes: usize) -> (usize, usize) {
    let (exact, width) = (is_fast(len), 2 * lanes);
    let least = if exact { len } else { 2 * len - 1 };
    let cost = |&(rows, columns): &(usize, usize)| {
        let (panels, blocks) = (columns.div_ceil(width), (rows / 2 + 1).div_ceil(lanes));
        let work = (panels * rows) as f64 * effort(rows) + (blocks * columns) as f64 * effort(columns);
        // Few pieces share out badly.
        work * (1.0 + 0.25 / panels as f64 + 0.25 / blocks as f64)
    };
    (1..=len.min(8 * least.isqrt() + width))
        .filter(|&columns| if exact { len.is_multiple_of(columns) } else { columns % width == 0 || columns == 1 })
        .filter(|&columns| is_fast(columns) && (64 * columns >= least.isqrt() || exact))
        .map(|columns| (if exact { len / columns } else { embedding(least.div_ceil(columns)) }, columns))
        .min_by(|a, b| cost(a).total_cmp(&cost(b)))
        .unwrap_or((least.next_power_of_two(), 1))
}
