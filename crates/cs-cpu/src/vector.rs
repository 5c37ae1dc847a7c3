//! Vectors, and their way in and out.

use cs_core::{Error, Result};

use crate::Cpu;
use crate::buffer::Buffer;
use crate::layout::Layout;
use crate::simd::{Element, MAX_LANES};

/// From this many values on, a plain pass over a vector is worth waking the threads for.
pub const WORTH_SHARING: usize = 1 << 19;

/// The rows that move between the two layouts together.
const BAND: usize = 32;

/// A vector of the CPU backend.
pub struct Vector<T> {
    buffer: Buffer<T>,
    len: usize,
    /// `None` is plain order.
    layout: Option<Layout>,
}

impl<T> Vector<T> {
    /// The values in storage order, with their padding: a whole number of registers.
    pub(crate) fn values(&self) -> &[T] {
        &self.buffer
    }

    pub(crate) fn values_mut(&mut self) -> &mut [T] {
        &mut self.buffer
    }

    /// The length that it was allocated with.
    pub(crate) fn len(&self) -> usize {
        self.len
    }
}

pub fn allocate<T: Element>(len: usize, layout: Option<Layout>) -> Result<Vector<T>> {
    layout.iter().try_for_each(|layout| Error::check_length("the vector", layout.shape.len(), len))?;
    let stored = layout.map_or(len.div_ceil(MAX_LANES).saturating_mul(MAX_LANES), |l| l.panels() * l.panel_len());
    Ok(Vector { buffer: Buffer::zeros(stored)?, len, layout })
}

pub fn upload<T: Element>(cpu: &Cpu, values: &[T], vector: &mut Vector<T>) -> Result<()> {
    Error::check_length("the upload", vector.len, values.len())?;
    let Some(layout) = vector.layout else {
        vector.values_mut()[..values.len()].copy_from_slice(values);
        return Ok(());
    };
    let panels = vector.values_mut().chunks_mut(layout.panel_len()).enumerate();
    cpu.threads.each(values.len() >= WORTH_SHARING, panels, |(panel, stored)| {
        for (row, out) in stored.chunks_mut(layout.width).enumerate() {
            let from = &values[layout.indices(panel, row)];
            out[..from.len()].copy_from_slice(from);
        }
    });
    Ok(())
}

pub fn download<T: Element>(cpu: &Cpu, vector: &Vector<T>, values: &mut [T]) -> Result<()> {
    Error::check_length("the download", vector.len, values.len())?;
    let Some(layout) = vector.layout else {
        values.copy_from_slice(&vector.values()[..vector.len]);
        return Ok(());
    };
    let bands = values.chunks_mut(BAND * layout.stored[2]).enumerate();
    cpu.threads.each(vector.len >= WORTH_SHARING, bands, |(band, out)| {
        for (panel, stored) in vector.values().chunks(layout.panel_len()).enumerate() {
            for (row, from) in stored.chunks(layout.width).enumerate().skip(band * BAND).take(BAND) {
                let indices = layout.indices(panel, row);
                out[indices.start - band * BAND * layout.stored[2]..][..indices.len()]
                    .copy_from_slice(&from[..indices.len()]);
            }
        }
    });
    Ok(())
}
