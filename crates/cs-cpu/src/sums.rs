//! The paper's O(n²) products: with the rows of a circulant, and with a stored matrix.

use std::ops::Range;

use cs_core::backend::{Direction, Matrix};
use cs_core::{Error, Result};
use fearless_simd::Simd;

use crate::simd::{Element, Pack, dispatch};
use crate::{Cpu, Vector};

/// The columns that are summed at once: their part of the vector stays in the first-level cache.
const COLUMNS: usize = 1024;

/// The rows that are summed at once. Short partial sums also keep the rounding error down.
const ROWS: usize = 64;

/// From this many multiplications on, the threads are worth waking.
const WORTH_SHARING: usize = 1 << 20;

/// The entries of a row in some columns, as stretches that lie together in memory, each with its first column.
#[inline(always)]
fn stretches<T: Element>(
    matrix: Matrix<'_, Vector<T>>,
    row: usize,
    columns: Range<usize>,
    mut each: impl FnMut(usize, &[T]),
) {
    match matrix {
        Matrix::Dense { columns: len, entries, .. } => each(columns.start, &entries.values()[row * len..][columns]),
        Matrix::Circulant { shape, first_row, rows } => {
            let (row, line) = (rows.map_or(row, |rows| rows.values()[row].wide() as usize), shape.dims()[2]);
            let mut column = columns.start;
            while column < columns.end {
                let at = shape.difference(column, row);
                let len = (line - (at % line).max(column % line)).min(columns.end - column);
                each(column, &first_row.values()[at..][..len]);
                column += len;
            }
        }
        _ => {}
    }
}

pub fn multiply<T: Element>(
    cpu: &Cpu,
    matrix: Matrix<'_, Vector<T>>,
    direction: Direction,
    [scale, keep]: [T; 2],
    input: &Vector<T>,
    output: &mut Vector<T>,
) -> Result<()> {
    let (m, n) = match matrix {
        Matrix::Dense { rows, columns, .. } => (rows, columns),
        Matrix::Circulant { shape, rows, .. } => (rows.map_or(shape.len(), Vector::len), shape.len()),
        _ => return Err(Error::Unsupported("the cpu backend lacks this kind of matrix; use the fft product".into())),
    };
    let forward = direction == Direction::Forward;
    let (inputs, outputs, piece) = if forward { (n, m, ROWS) } else { (m, n, COLUMNS) };
    Error::check_length("the input of the product", inputs, input.len())?;
    Error::check_length("the output of the product", outputs, output.len())?;
    let (input, pieces) = (&input.values()[..inputs], output.values_mut()[..outputs].chunks_mut(piece).enumerate());
    cpu.threads.each(m.saturating_mul(n) >= WORTH_SHARING, pieces, |(index, output)| {
        let (mut totals, own) = ([0.0; COLUMNS], index * piece..index * piece + output.len());
        if forward {
            dispatch!(cpu.level, simd => along_rows(simd, matrix, own, input, &mut totals));
        } else {
            dispatch!(cpu.level, simd => down_columns(simd, matrix, own, input, &mut totals));
        }
        for (out, total) in output.iter_mut().zip(totals) {
            *out = scale * T::of(total) + if keep == T::zero() { T::zero() } else { keep * *out };
        }
    });
    Ok(())
}

#[inline(always)]
fn along_rows<T: Element, S: Simd>(
    simd: S,
    matrix: Matrix<'_, Vector<T>>,
    rows: Range<usize>,
    x: &[T],
    totals: &mut [f64],
) {
    let lanes = Pack::<T, S>::LANES;
    for start in (0..x.len()).step_by(4 * COLUMNS) {
        for (row, total) in rows.clone().zip(&mut *totals) {
            stretches(
                matrix,
                row,
                start..x.len().min(start + 4 * COLUMNS),
                #[inline(always)]
                |column, entries| {
                    let (entries, x) =
                        (entries.chunks_exact(4 * lanes), x[column..][..entries.len()].chunks_exact(4 * lanes));
                    *total +=
                        entries.remainder().iter().zip(x.remainder()).map(|(a, b)| a.wide() * b.wide()).sum::<f64>();
                    let mut sums = [Pack::of(simd, 0.0); 4];
                    for (entries, x) in entries.zip(x) {
                        for (k, sum) in sums.iter_mut().enumerate() {
                            *sum = Pack::load(simd, &entries[k * lanes..])
                                .mul_add(Pack::load(simd, &x[k * lanes..]), *sum);
                        }
                    }
                    *total += ((sums[0] + sums[1]) + (sums[2] + sums[3])).sum();
                },
            );
        }
    }
}

#[inline(always)]
fn down_columns<T: Element, S: Simd>(
    simd: S,
    matrix: Matrix<'_, Vector<T>>,
    columns: Range<usize>,
    r: &[T],
    totals: &mut [f64],
) {
    let lanes = Pack::<T, S>::LANES;
    for (block, weights) in r.chunks(ROWS).enumerate() {
        let mut sums = [T::zero(); COLUMNS];
        for (row, &weight) in (block * ROWS..).zip(weights) {
            stretches(
                matrix,
                row,
                columns.clone(),
                #[inline(always)]
                |column, entries| {
                    let mut sums = sums[column - columns.start..][..entries.len()].chunks_exact_mut(lanes);
                    let entries = entries.chunks_exact(lanes);
                    let rest = entries.remainder();
                    for (sum, entries) in (&mut sums).zip(entries) {
                        Pack::splat(simd, weight).mul_add(Pack::load(simd, entries), Pack::load(simd, sum)).store(sum);
                    }
                    sums.into_remainder().iter_mut().zip(rest).for_each(|(sum, &entry)| *sum += weight * entry);
                },
            );
        }
        totals.iter_mut().zip(&sums[..columns.len()]).for_each(|(total, sum)| *total += sum.wide());
    }
}
