//! Reading the measurement file, as anyone may have written it.

use std::ops::Range;

use cs_core::{KernelKind, Operator, Psf};

use super::{Measurements, VERSION};
use crate::axes::{Axes, Style};
use crate::element::Element;
use crate::error::quoted;
use crate::layout::squeezed;
use crate::npy::whole;
use crate::npz::Archive;
use crate::{ColourAxis, Error, Header, Metadata, Note, Result, RowOrder, limits};

/// A field of numbers.
struct Numbers {
    shape: Vec<usize>,
    element: Element,
    values: Vec<f64>,
}

impl Measurements {
    /// Whether an archive is meant as a measurement file, complete or not.
    pub(crate) fn are_in(archive: &Archive) -> bool {
        let count = ["y", "kernel", "indices", "shape", "seed"].iter().filter(|name| archive.has(name)).count();
        let is_begun = count >= 3 || (count == 2 && ["y", "indices"].iter().any(|name| archive.has(name)));
        is_begun || archive.has("format_version") || archive.has("kernel_kind")
    }

    pub(crate) fn from_archive(archive: &mut Archive) -> Result<Self> {
        match archive.get("format_version", |mut array| array.whole_number())?.unwrap_or(VERSION) {
            0 => return Err(Error::invalid("format_version is 0, and versions count from 1; set it to 1")),
            VERSION => {}
            newer => {
                return Err(Error::unsupported(format!(
                    "the file has format_version {newer}, which is newer than the version {VERSION} that this release \
                     reads; upgrade cs-recover"
                )));
            }
        }
        let y = required(numbers(archive, "y")?, "y", archive)?;
        let psf = numbers(archive, "psf")?.map(|psf| Psf::new(&psf.shape, &psf.values)).transpose()?;
        let mut notes = Vec::new();
        let (mut operator, seed) = if archive.has("kernel") || (archive.has("indices") && !archive.has("seed")) {
            (explicit(archive, &y, &mut notes)?, None)
        } else {
            seeded(archive, &y).map(|(operator, seed)| (operator, Some(seed)))?
        };
        if let Some(psf) = psf {
            operator = operator.with_psf(psf)?;
        }
        let frame_axes =
            if y.values.len() > operator.rows() { y.shape[..y.shape.len() - 1].to_vec() } else { Vec::new() };
        let shape = [&frame_axes, operator.shape()].concat();
        let metadata = metadata(archive, &shape)?;
        let (mut values, mut seed) = (y.values, seed);
        if values.iter().any(|value| value.is_nan()) {
            (operator, seed) = (drop_missing(operator, &mut values, &mut notes)?, None);
        }
        let element = if y.element == Element::F32 { Element::F32 } else { Element::F64 };
        Ok(Self { frame_axes, seed, element, metadata, notes, ..Self::new(operator, values)? })
    }
}

fn numbers(archive: &mut Archive, name: &str) -> Result<Option<Numbers>> {
    archive.get(name, |mut array| {
        let shape = if array.shape.is_empty() { vec![1] } else { array.shape.clone() };
        Ok(Numbers { shape, element: array.element()?, values: array.numbers()? })
    })
}

fn integers(field: &Numbers, name: &str) -> Result<Vec<usize>> {
    if let Some(bad) = field.values.iter().find(|&&value| whole(value).is_none()) {
        return Err(Error::invalid(format!(
            "\"{name}\" holds {bad}, which is out of range; give whole numbers, 0 or more"
        )));
    }
    limits::collect(field.values.len(), field.values.iter().map(|&value| value as usize))
}

fn word(archive: &mut Archive, name: &str) -> Result<Option<String>> {
    Ok(archive.get(name, |mut array| array.strings())?.map(|strings| strings.concat().trim().to_lowercase()))
}

fn required<T>(field: Option<T>, name: &str, archive: &Archive) -> Result<T> {
    field.ok_or_else(|| {
        Error::invalid(format!(
            "the field \"{name}\" is missing, among {}; a measurement file needs \"y\" with either \"kernel\" and \
             \"indices\", or \"shape\", \"seed\" and \"kernel_kind\"",
            archive.names()
        ))
    })
}

fn signal_shape(archive: &mut Archive) -> Result<Option<Vec<usize>>> {
    let Some(field) = numbers(archive, "shape")? else { return Ok(None) };
    let shape = integers(&field, "shape")?;
    limits::count(&shape)?;
    Ok(Some(shape))
}

fn seeded(archive: &mut Archive, y: &Numbers) -> Result<(Operator, (KernelKind, u64))> {
    let shape = required(signal_shape(archive)?, "shape", archive)?;
    let seed = required(archive.get("seed", |mut array| array.whole_number())?, "seed", archive)?;
    let kind = required(word(archive, "kernel_kind")?, "kernel_kind", archive)?;
    let kind: KernelKind = kind.chars().take(60).collect::<String>().parse()?;
    // A column, as MATLAB writes a vector, is one frame, unless "frames" says that there are several.
    let is_column = squeezed(&y.shape).len() <= 1 && !archive.has("frames");
    let rows = if is_column { y.values.len() } else { y.shape[y.shape.len() - 1] };
    if rows > shape.iter().product() {
        return Err(Error::invalid(format!(
            "\"y\" has {rows} values, more than a signal of shape {shape:?}; check that the fields belong together"
        )));
    }
    Ok((Operator::seeded(&shape, kind, seed, rows)?, (kind, seed)))
}

fn explicit(archive: &mut Archive, y: &Numbers, notes: &mut Vec<Note>) -> Result<Operator> {
    let field = required(numbers(archive, "indices")?, "indices", archive)?;
    let kernel = required(numbers(archive, "kernel")?, "kernel", archive)?;
    if field.element == Element::Bool {
        return Err(Error::invalid("\"indices\" is a mask of true and false; store numpy.flatnonzero(mask) instead"));
    }
    let (indices, is_float) = (integers(&field, "indices")?, field.element.is_float());
    drop(field);
    if y.values.len() != indices.len() && (y.shape.len() < 2 || y.shape.last() != Some(&indices.len())) {
        return Err(Error::invalid(format!(
            "\"y\" has {} values and \"indices\" has {}, but their lengths must match; give one flat, row-major index for \
             each measurement",
            y.values.len(),
            indices.len()
        )));
    }
    let len = kernel.values.len();
    if !indices.contains(&0) {
        if indices.iter().max() == Some(&len) {
            return Err(Error::invalid(format!(
                "the indices look 1-based, as MATLAB writes them: none is 0, and {len} is out of range for a signal of \
                 {len} values; subtract 1, since they count from 0"
            )));
        }
        if is_float {
            notes.push(Note::warning(
                "the indices are floating-point numbers and none is 0; if they are 1-based, as MATLAB writes them, subtract 1",
            ));
        }
    }
    let shape = match signal_shape(archive)? {
        Some(shape) if squeezed(&shape) == squeezed(&kernel.shape) || squeezed(&kernel.shape).len() == 1 => shape,
        Some(shape) => {
            return Err(Error::invalid(format!(
                "\"shape\" is {shape:?}, but the kernel's is {:?}; store the kernel in the signal's shape",
                kernel.shape
            )));
        }
        None => kernel.shape,
    };
    Ok(Operator::new(&shape, &kernel.values, &indices)?)
}

/// Drops each row that is NaN in any frame.
fn drop_missing(operator: Operator, y: &mut Vec<f64>, notes: &mut Vec<Note>) -> Result<Operator> {
    let rows = operator.rows();
    let kept = limits::collect(rows, (0..rows).map(|row| y[row..].iter().step_by(rows).all(|value| !value.is_nan())))?;
    let indices =
        limits::collect(rows, operator.indices().zip(&kept).filter_map(|(index, &kept)| kept.then_some(index)))?;
    if indices.is_empty() {
        return Err(Error::invalid("every measurement in \"y\" is missing (NaN); check the step that wrote it"));
    }
    let mut keep = kept.iter().cycle();
    y.retain(|_| keep.next() == Some(&true));
    notes.push(Note::warning(format!("measurements that are NaN ({}) are left out as missing", rows - indices.len())));
    Ok(operator.with_rows(&indices)?)
}

fn metadata(archive: &mut Archive, shape: &[usize]) -> Result<Metadata> {
    let len = limits::count(shape)?;
    let unknown = |name: &str, word: &str, choices: &str| {
        Error::invalid(format!("\"{name}\" is {}; give {choices}, or leave it out", quoted(word)))
    };
    let mut metadata = Metadata::default();
    if let Some(cards) = archive.get("header", |mut array| array.strings())? {
        metadata.header = Header::parse(&cards.join("\n"));
    }
    metadata.rows = match word(archive, "row_order")?.as_deref() {
        Some("up") => RowOrder::Up,
        Some("down") => RowOrder::Down,
        Some(other) => return Err(unknown("row_order", other, "up or down")),
        None if archive.has("header") => RowOrder::Up,
        None => RowOrder::Unspecified,
    };
    match word(archive, "colour_axis")?.as_deref() {
        Some(axis @ ("first" | "last")) => {
            (metadata.colour, metadata.colour_moved) = (Some(ColourAxis::First), axis == "last")
        }
        Some(other) => return Err(unknown("colour_axis", other, "first or last")),
        None => {}
    }
    let bits = archive.get("bit_depth", |mut array| array.whole_number())?;
    metadata.bit_depth = bits.filter(|bits| matches!(bits, 8 | 16)).map(|bits| bits as u8);
    metadata.names = archive.get("column_names", |mut array| array.strings())?.unwrap_or_default();
    if let Some(grid) = numbers(archive, "position_grid")? {
        cs_core::Error::check_length("\"position_grid\"", 2, grid.values.len())?;
        metadata.positions = Some(limits::collect(len, (0..len).map(|i| grid.values[0] + i as f64 * grid.values[1]))?);
    } else if let Some(positions) = numbers(archive, "positions")? {
        cs_core::Error::check_length("\"positions\"", len, positions.values.len())?;
        metadata.positions = Some(positions.values);
    }
    if let Some(field) = numbers(archive, "missing")? {
        metadata.missing = runs(&integers(&field, "missing")?, len)?;
    }
    metadata.axes = axes(archive)?;
    Ok(metadata)
}

fn axes(archive: &mut Archive) -> Result<Axes> {
    let mut axes = Axes::lettered(word(archive, "axes")?.unwrap_or_default().to_uppercase());
    axes.letters.retain(|letter| letter.is_ascii_uppercase());
    let style = word(archive, "tiff_style")?;
    axes.style = Style::NAMES.iter().find(|(_, name)| style.as_deref() == Some(name)).map(|pair| pair.0);
    axes.depth_from = archive.get("depth_axis", |mut array| array.whole_number())?.map(|from| from as usize);
    axes.channels = archive.get("channel_names", |mut array| array.strings())?.unwrap_or_default();
    let units = archive.get("step_units", |mut array| array.strings())?.unwrap_or_default();
    let steps = numbers(archive, "steps")?.map(|steps| steps.values).unwrap_or_default();
    for (own, (step, unit)) in axes.steps.iter_mut().zip(steps.into_iter().zip(units)) {
        *own = (step.is_finite() && step > 0.0).then_some((step, unit));
    }
    Ok(axes)
}

/// Runs from pairs of a gap and a length.
fn runs(pairs: &[usize], len: usize) -> Result<Vec<Range<usize>>> {
    let total = pairs.iter().fold(0usize, |total, &count| total.saturating_add(count));
    if total > len || !pairs.len().is_multiple_of(2) {
        return Err(Error::invalid(
            "\"missing\" does not fit the signal; give pairs of a gap and a length, or leave it out",
        ));
    }
    let mut end = 0;
    let run = |&[gap, count]: &[usize; 2]| {
        end += gap + count;
        end - count..end
    };
    limits::collect(pairs.len() / 2, pairs.as_chunks().0.iter().map(run))
}
