//! The inverse of a positive definite matrix on the host, with nearly all of its n³ operations in matrix products.

use std::ops::Range;

use crate::support::memory::filled;
use crate::{Error, Result};

/// Up to this order, plain loops are faster than products.
const SMALL: usize = 24;

/// A product is made in squares of this side, so that the zeros of a triangle can be left out.
const BLOCK: usize = 256;

/// A row-major matrix.
pub(super) struct Table {
    rows: usize,
    columns: usize,
    pub values: Vec<f64>,
}

/// Where a matrix may be other than zero, or where a product is wanted.
#[derive(Clone, Copy, PartialEq)]
enum Part {
    Whole,
    Lower,
    Upper,
}

/// A block of a [`Table`], or its transpose. Every entry lies within `values`.
#[derive(Clone, Copy)]
struct View<'a> {
    values: &'a [f64],
    size: [usize; 2],
    strides: [usize; 2],
    part: Part,
}

impl View<'_> {
    fn at(&self, row: usize, column: usize) -> f64 {
        self.values[row * self.strides[0] + column * self.strides[1]]
    }

    fn block(self, rows: Range<usize>, columns: Range<usize>) -> Self {
        assert!(rows.end <= self.size[0] && columns.end <= self.size[1], "a block lies within its matrix");
        let values = &self.values[rows.start * self.strides[0] + columns.start * self.strides[1]..];
        Self { values, size: [rows.len(), columns.len()], part: Part::Whole, ..self }
    }

    fn transposed(self) -> Self {
        let part = match self.part {
            Part::Whole => Part::Whole,
            Part::Lower => Part::Upper,
            Part::Upper => Part::Lower,
        };
        Self { size: [self.size[1], self.size[0]], strides: [self.strides[1], self.strides[0]], part, ..self }
    }

    /// The columns in which these rows may be other than zero.
    fn reach(&self, rows: &Range<usize>) -> Range<usize> {
        match self.part {
            Part::Whole => 0..self.size[1],
            Part::Lower => 0..rows.end,
            Part::Upper => rows.start..self.size[1],
        }
    }
}

impl Table {
    pub fn zeros(rows: usize, columns: usize) -> Result<Self> {
        Ok(Self { rows, columns, values: filled(rows * columns, 0.0)? })
    }

    fn view(&self, part: Part) -> View<'_> {
        View { values: &self.values, size: [self.rows, self.columns], strides: [self.columns, 1], part }
    }

    /// Copies a block whose rows are contiguous to the place that starts at this row and column.
    fn set(&mut self, row: usize, column: usize, block: View<'_>) {
        for i in 0..block.size[0] {
            let source = &block.values[i * block.strides[0]..][..block.size[1]];
            self.values[(row + i) * self.columns + column..][..source.len()].copy_from_slice(source);
        }
    }

    /// Adds `scale·a·b`, at least in the `wanted` part.
    fn add(mut self, scale: f64, a: View<'_>, b: View<'_>, wanted: Part) -> Self {
        assert!(a.size == [self.rows, b.size[0]] && b.size[1] == self.columns, "the factors belong together");
        let blocks = |len: usize| (0..len).step_by(BLOCK).map(move |start| start..len.min(start + BLOCK));
        for rows in blocks(self.rows) {
            for columns in blocks(self.columns).filter(|columns| wanted == Part::Whole || columns.start < rows.end) {
                let (left, right) = (a.reach(&rows), b.transposed().reach(&columns));
                let terms = left.start.max(right.start)..left.end.min(right.end);
                if terms.is_empty() {
                    continue;
                }
                let (a, b) = (a.block(rows.clone(), terms.clone()), b.block(terms.clone(), columns.clone()));
                let ([a0, a1], [b0, b1]) = (a.strides.map(|s| s as isize), b.strides.map(|s| s as isize));
                let (m, k, n, stride) = (rows.len(), terms.len(), columns.len(), self.columns as isize);
                let (a, b) = (a.values.as_ptr(), b.values.as_ptr());
                let sum = self.values[rows.start * self.columns + columns.start..].as_mut_ptr();
                // SAFETY: each of the three blocks lies within its slice, and the one that is written is owned here.
                unsafe { matrixmultiply::dgemm(m, k, n, scale, a, a0, a1, b, b0, b1, 1.0, sum, stride, 1) };
            }
        }
        self
    }

    /// `AᵀA`, of which only the lower triangle is to be read.
    pub fn gram(&self) -> Result<Self> {
        let whole = self.view(Part::Whole);
        product(1.0, whole.transposed(), whole, Part::Lower)
    }

    /// `Aᵀ·other`.
    pub fn correlated(&self, other: &Self) -> Result<Self> {
        product(1.0, self.view(Part::Whole).transposed(), other.view(Part::Whole), Part::Whole)
    }

    /// `(A + ρI)⁻¹` and its product with `right`, from the lower triangle of a symmetric A.
    pub fn inverse(&self, rho: f64, right: &Self) -> Result<(Self, Self)> {
        let root = inverse_root(self.view(Part::Whole), rho)?;
        let (root, n) = (root.view(Part::Lower), self.rows);
        let halfway = product(1.0, root, right.view(Part::Whole), Part::Whole)?;
        let mut inverse = product(1.0, root.transposed(), root, Part::Lower)?;
        for first in (0..n).step_by(SMALL) {
            for row in first..n {
                for column in first..row.min(first + SMALL) {
                    inverse.values[column * n + row] = inverse.values[row * n + column];
                }
            }
        }
        Ok((inverse, product(1.0, root.transposed(), halfway.view(Part::Whole), Part::Whole)?))
    }
}

fn product(scale: f64, a: View<'_>, b: View<'_>, wanted: Part) -> Result<Table> {
    Ok(Table::zeros(a.size[0], b.size[1])?.add(scale, a, b, wanted))
}

/// `L⁻¹`, for Cholesky's factor `L·Lᵀ = A + ρI`. It halves the matrix, and goes on with the Schur complement.
fn inverse_root(a: View<'_>, rho: f64) -> Result<Table> {
    let (n, half) = (a.size[0], a.size[0] / 2);
    if n <= SMALL {
        return small_inverse_root(a, rho);
    }
    let first = inverse_root(a.block(0..half, 0..half), rho)?;
    let first = first.view(Part::Lower);
    let below = product(1.0, a.block(half..n, 0..half), first.transposed(), Part::Whole)?;
    let below = below.view(Part::Whole);
    let mut complement = Table::zeros(n - half, n - half)?;
    complement.set(0, 0, a.block(half..n, half..n));
    let second = inverse_root(complement.add(-1.0, below, below.transposed(), Part::Lower).view(Part::Whole), rho)?;
    let second = second.view(Part::Lower);
    let corner = product(-1.0, second, product(1.0, below, first, Part::Whole)?.view(Part::Whole), Part::Whole)?;

    let mut root = Table::zeros(n, n)?;
    root.set(0, 0, first);
    root.set(half, 0, corner.view(Part::Whole));
    root.set(half, half, second);
    Ok(root)
}

/// The same, a row at a time.
fn small_inverse_root(a: View<'_>, rho: f64) -> Result<Table> {
    let n = a.size[0];
    let mut root = Table::zeros(n, n)?;
    for i in 0..n {
        let (above, row) = root.values.split_at_mut(i * n);
        let factor: Vec<f64> = (0..i).map(|j| (0..=j).map(|k| a.at(i, k) * above[j * n + k]).sum()).collect();
        let pivot = a.at(i, i) + rho - factor.iter().map(|l| l * l).sum::<f64>();
        if !(pivot > 0.0 && pivot.is_finite()) {
            return Err(Error::invalid("rho", "AᵀA + ρI is singular to working precision; give a larger ρ or α"));
        }
        row[i] = pivot.sqrt().recip();
        for j in 0..i {
            row[j] = -row[i] * (j..i).map(|k| factor[k] * above[k * n + j]).sum::<f64>();
        }
    }
    Ok(root)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    fn normals(rows: usize, columns: usize) -> Table {
        let mut random = Random::new(rows as u64);
        let values = (0..rows * columns).map(|_| random.normal() / (rows as f64).sqrt()).collect();
        Table { rows, columns, values }
    }

    /// `(AᵀA + ρI)·x` by plain sums.
    fn shifted(a: &Table, rho: f64, x: &[f64]) -> Vec<f64> {
        let mut sum: Vec<f64> = x.iter().map(|x| rho * x).collect();
        for row in a.values.chunks(a.columns) {
            let image: f64 = row.iter().zip(x).map(|(a, x)| a * x).sum();
            sum.iter_mut().zip(row).for_each(|(sum, a)| *sum += a * image);
        }
        sum
    }

    #[test]
    fn the_inverse_undoes_the_matrix_at_orders_across_every_block() {
        for (n, rho) in [(1, 1.0), (2, 0.1), (SMALL, 1e-3), (SMALL + 1, 1e-3), (97, 1e-7), (2 * BLOCK + 19, 1e-4)] {
            let (a, right) = (normals(n.div_ceil(2), n), normals(n, 1));
            let (inverse, solution) = a.gram().unwrap().inverse(rho, &right).unwrap();
            let near = |found: Vec<f64>, wanted: &dyn Fn(usize) -> f64| {
                found.iter().enumerate().all(|(i, found)| (found - wanted(i)).abs() < 1e-13 / rho)
            };
            assert!(near(shifted(&a, rho, &solution.values), &|i| right.values[i]), "order {n}");
            for (j, row) in inverse.values.chunks(n).enumerate().step_by(1 + n / 40) {
                assert!(near(shifted(&a, rho, row), &|i| f64::from(i == j)), "row {j} of order {n}");
            }
        }
    }

    #[test]
    fn a_singular_matrix_is_refused() {
        let error = normals(10, 60).gram().unwrap().inverse(1e-30, &normals(60, 1)).err().unwrap();
        assert!(error.to_string().contains("singular"), "{error}");
    }
}
