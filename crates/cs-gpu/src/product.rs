//! The paper's O(n²) products: sums over a circulant's first row, and the stored matrix.

use cs_core::backend::{Direction, Matrix, Real};
use cs_core::{Error, Result};

use crate::device::Device;
use crate::kernel::Kernel;
use crate::kernel::flag::{self, DENSE, ROWS, TRANSPOSED, TWO};
use crate::{Gpu, Vector};

/// The invocations that read neighbouring entries of the matrix together.
const WARP: usize = 32;
/// The terms of one dispatch, which keep it clear of a GPU's watchdog.
const DISPATCH_TERMS: usize = 1 << 30;
/// The terms of one invocation. Mesa's software drivers silently end a kernel's loops after 65,535 turns in all, and
/// under rusticl a term counts as eight.
const INVOCATION_TERMS: usize = 1 << 11;

impl<D: Device> Gpu<D> {
    pub(crate) fn product<T: Real>(
        &self,
        matrix: Matrix<'_, Vector<D, T>>,
        direction: Direction,
        scale: T,
        input: &Vector<D, T>,
        keep: T,
        output: &Vector<D, T>,
    ) -> Result<()> {
        let (flags, dims, entries, stored, kept, rows) = match matrix {
            Matrix::Circulant { shape, first_row, rows } => {
                let flags = flag::when(shape.axes().len() > 1, TWO);
                (flags, shape.dims(), first_row, shape.len(), rows, rows.map_or(shape.len(), |rows| rows.len))
            }
            Matrix::Dense { rows, columns, entries } => {
                (DENSE, [1, 1, columns.max(1)], entries, rows.saturating_mul(columns.max(1)), None, rows)
            }
            _ => {
                return Err(Error::Unsupported(
                    "the GPU backends lack this kind of matrix; use the fft product".into(),
                ));
            }
        };
        let (columns, transposed) = (dims.iter().product(), direction == Direction::Transposed);
        let (outputs, inputs) = if transposed { (columns, rows) } else { (rows, columns) };
        let threads = self.limits.threads();
        // A stored row is contiguous, so there a warp shares one output. Elsewhere it has one for each invocation.
        let width = if flags == DENSE && !transposed { threads.div_ceil(WARP) } else { threads.min(WARP) };
        let span =
            (DISPATCH_TERMS / outputs.max(1)).clamp(1, INVOCATION_TERMS * (threads / width)).next_multiple_of(threads);
        for first in (0..inputs.max(1)).step_by(span) {
            let last = inputs.min(first + span);
            let mut call = self
                .pointwise::<T>(Kernel::MULTIPLY, outputs.saturating_mul(inputs) / WARP)
                .flags(flags | flag::when(transposed, TRANSPOSED))
                .with(|a| {
                    (a.count, a.groups, a.dims, a.scale) = (outputs, outputs.div_ceil(width), dims, scale.wide());
                    (a.geometry.length, a.geometry.width, a.first, a.last) = (columns, width, first, last);
                })
                .of(stored)
                .bind(Some(entries), usize::from(first == 0 || flags != DENSE))
                .of(rows)
                .optional(ROWS, kept)
                .of(inputs)
                .bind(Some(input), usize::from(first == 0))
                .of(outputs)
                .accumulating(if first == 0 { keep } else { T::one() }, output);
            call.effort = outputs as u64 * (last - first) as u64;
            self.run(&call)?;
        }
        Ok(())
    }
}
