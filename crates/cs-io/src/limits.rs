//! The limits that `docs/files.md` states, and allocation that fails with an error.

use crate::{Error, Result};

/// Values in one array: the most that a solver takes.
pub const VALUES: u64 = (1 << 31) - 1;
/// Axes of one array, those of length 1 included.
pub const AXES: usize = 8;
/// Cards in one FITS header.
pub const CARDS: usize = 100_000;
/// HDUs in a FITS file, pages in a TIFF file, and arrays in an NPZ archive.
pub const PARTS: usize = 10_000;
/// Bytes in the header of an NPY array.
pub const NPY_HEADER: usize = 1 << 16;
/// Bytes in a text table, and in anything read from a pipe.
pub const TEXT: u64 = 256 << 20;
/// Lines of a text table before its first digit.
pub const PREAMBLE: usize = 100_000;
/// Cells on one line of a text table.
pub const CELLS: usize = 1 << 22;
/// Bytes that a gzip file may expand to.
pub const DECOMPRESSED: u64 = 32 << 30;
/// Deflate cannot expand its input by more than this factor, so a header that promises more is false.
pub const DEFLATE_RATIO: u64 = 1032;

/// The number of values in an array of this shape, if it is within the limits and not empty.
pub fn count(shape: &[usize]) -> Result<usize> {
    if shape.len() > AXES {
        return Err(too_many_axes(shape.len()));
    }
    if shape.contains(&0) {
        return Err(Error::invalid(format!("the array is empty (shape {shape:?}); check the step that wrote it")));
    }
    match shape.iter().try_fold(1u64, |n, &len| n.checked_mul(len as u64)) {
        Some(n) if n <= VALUES => Ok(n as usize),
        _ => {
            let gib = shape.iter().map(|&len| len as f64).product::<f64>() / f64::from(1 << 27);
            Err(Error::limit(format!(
                "the shape {shape:?} is too large: it would need {gib:.0} GiB of memory, and the limit is {VALUES} values; \
                 if the header is right, cut the data into parts"
            )))
        }
    }
}

pub fn too_many_axes(axes: usize) -> Error {
    Error::limit(format!("the array has {axes} axes, and the limit is {AXES}; save it with fewer"))
}

/// An empty vector with room for `len` items. The memory is not touched.
pub fn reserved<T>(len: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    grow(&mut items, len)?;
    Ok(items)
}

/// Makes room for `more` items.
pub fn grow<T>(items: &mut Vec<T>, more: usize) -> Result<()> {
    if more <= items.capacity() - items.len() {
        return Ok(());
    }
    let bytes = |count: usize| (count as u64).saturating_mul(size_of::<T>() as u64);
    cs_core::backend::affordable("the array", bytes(more))?;
    items.try_reserve(more).map_err(|_| {
        Error::from(cs_core::Error::OutOfMemory {
            what: "the array",
            needed: bytes(items.len().saturating_add(more)),
            remedy: "cut the data into parts, or use a machine with more memory",
        })
    })
}

/// Sees that `bytes` more can be allocated, before calling code that would abort if they cannot.
pub fn afford(bytes: u64) -> Result<()> {
    std::hint::black_box(reserved::<u8>(usize::try_from(bytes).unwrap_or(usize::MAX))?);
    Ok(())
}

/// `len` zero bytes, which cost nothing until they are written.
pub fn zeroed(len: usize) -> Result<Vec<u8>> {
    afford(len as u64)?;
    Ok(vec![0; len])
}

/// Collects `len` items.
pub fn collect<T>(len: usize, items: impl Iterator<Item = T>) -> Result<Vec<T>> {
    let mut all = reserved(len)?;
    all.extend(items.take(len));
    Ok(all)
}
