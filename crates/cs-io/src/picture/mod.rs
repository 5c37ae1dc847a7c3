//! PNG, TIFF and JPEG: formats whose rows go down, with the colours of a pixel together.

pub mod jpeg;
mod palette;
pub mod png;
pub mod tiff;

use crate::element::{Element, unsigned};
use crate::layout::squeezed;
use crate::{ColourAxis, Data, Metadata, Note, Result, RowOrder};

/// The shape of what a picture format can hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pages {
    pub count: usize,
    pub rows: usize,
    pub columns: usize,
    pub colours: usize,
}

impl Pages {
    /// An array as pages, if it can be. Any colour axis is the last.
    pub fn of(shape: &[usize], colour: Option<ColourAxis>, metadata: &Metadata) -> Option<Self> {
        let (colours, rest) = match (colour, shape) {
            (Some(_), [rest @ .., colours @ (1 | 3)]) => (*colours, rest),
            (Some(_), _) => return None,
            (None, _) => (1, shape),
        };
        let (count, rows, columns) = match (rest, &squeezed(rest)[..]) {
            (&[columns], _) => (1, 1, columns),
            ([pages @ .., rows, columns], _)
                if metadata.axes.style.is_some() && metadata.axes.letters.len() == rest.len() =>
            {
                (pages.iter().product(), *rows, *columns)
            }
            (_, &[rows, columns]) if colour.is_none() => (1, rows, columns),
            ([pages @ .., rows, columns], _) if squeezed(pages).len() <= 1 => (pages.iter().product(), *rows, *columns),
            _ => return None,
        };
        Some(Self { count, rows, columns, colours })
    }

    pub fn shape(&self) -> [usize; 4] {
        [self.count, self.rows, self.columns, self.colours]
    }
}

/// Makes data of decoded samples. With `alpha`, the last sample of each pixel is its opacity.
fn assemble(mut pages: Pages, mut values: Vec<f64>, element: Element, alpha: bool) -> Result<Data> {
    let mut notes = Vec::new();
    if alpha {
        let (step, colours) = (pages.colours, pages.colours - 1);
        let (pixels, mut clear) = (values.len() / step, 0);
        // Some programs leave an unused alpha channel at zero.
        let used = values.iter().skip(colours).step_by(step).any(|&opacity| opacity != 0.0);
        let varies = values.iter().skip(colours).step_by(step).any(|&opacity| opacity != values[colours]);
        for pixel in 0..pixels {
            let hidden = used && values[pixel * step + colours] == 0.0;
            clear += usize::from(hidden);
            for colour in 0..colours {
                values[pixel * colours + colour] = if hidden { f64::NAN } else { values[pixel * step + colour] };
            }
        }
        values.truncate(pixels * colours);
        pages.colours = colours;
        notes.push(match clear {
            0 if varies => {
                Note::warning("the alpha channel is left out, though it varies; if it holds data, save them as NPY")
            }
            0 => Note::remark("the alpha channel is left out"),
            _ => Note::warning(format!(
                "the alpha channel is left out, and fully transparent pixels ({clear}) are missing"
            )),
        });
    }
    let shape = &pages.shape()[usize::from(pages.count == 1)..3 + usize::from(pages.colours > 1)];
    let mut data = Data::new(shape, values)?.stored_as(element.name());
    data.notes = notes;
    data.metadata.rows = RowOrder::Down;
    data.metadata.colour = (pages.colours > 1).then_some(ColourAxis::Last);
    data.metadata.bit_depth = matches!(element, Element::U8 | Element::U16).then_some(8 * element.size() as u8);
    Ok(data)
}

/// Turns an image as the Orientation tag of TIFF and Exif tells viewers to.
fn upright(data: Data, orientation: u16) -> Result<Data> {
    if !(2..=8).contains(&orientation) {
        return Ok(data);
    }
    let columns = usize::from(data.metadata.colour.is_some());
    let mut data = data.rearranged(|mut layout| {
        if orientation >= 5 {
            layout = layout.shift(columns, columns + 1);
        }
        if matches!(orientation, 2 | 3 | 6 | 7) {
            layout = layout.flip(columns);
        }
        if matches!(orientation, 3 | 4 | 7 | 8) { layout.flip(columns + 1) } else { layout }
    })?;
    if orientation >= 5 {
        data.metadata.axes.steps.swap(0, 1);
    }
    data.notes.push(Note::remark(format!("the image is turned as viewers show it (orientation tag {orientation})")));
    Ok(data)
}

/// The Orientation tag in the first directory of an Exif block, or 1.
fn exif_orientation(exif: Option<&[u8]>) -> u16 {
    let find = |exif: &[u8]| tiff_number(exif, find_tag(exif, tiff_number(exif, 4, 4)?, 0x112)?, 2);
    exif.and_then(find).map_or(1, |orientation| orientation as u16)
}

/// Where the entries for a tag start, in the directory at `directory` of a TIFF file or an Exif block.
fn entries_of(tiff: &[u8], directory: usize, tag: usize) -> impl Iterator<Item = usize> {
    let (count, entry) = if tiff_number(tiff, 2, 2) == Some(43) { (8, 20) } else { (2, 12) };
    let entries = (directory.saturating_add(count)..tiff.len()).step_by(entry);
    entries
        .take(tiff_number(tiff, directory, count).unwrap_or(0))
        .filter(move |&at| tiff_number(tiff, at, 2) == Some(tag))
}

/// Where the two bytes of a short tag's value are.
fn find_tag(tiff: &[u8], directory: usize, tag: usize) -> Option<usize> {
    let at = entries_of(tiff, directory, tag).next()? + if tiff_number(tiff, 2, 2)? == 43 { 12 } else { 8 };
    (at + 2 <= tiff.len()).then_some(at)
}

fn tiff_number(tiff: &[u8], at: usize, len: usize) -> Option<usize> {
    usize::try_from(unsigned(tiff.get(at..)?.get(..len)?, tiff.starts_with(b"MM"))).ok()
}
