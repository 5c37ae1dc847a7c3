//! PNG, TIFF and JPEG: formats whose rows go down, with the colours of a pixel together.

pub mod jpeg;
pub mod png;
pub mod tiff;

use crate::element::Element;
use crate::layout::squeezed;
use crate::{ColourAxis, Data, Note, Result, RowOrder};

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
    pub fn of(shape: &[usize], colour: Option<ColourAxis>) -> Option<Self> {
        let (colours, rest) = match (colour, shape) {
            (Some(_), [rest @ .., colours @ (1 | 3 | 4)]) => (*colours, rest),
            (Some(_), _) => return None,
            (None, _) => (1, shape),
        };
        let (count, rows, columns) = match (rest, &squeezed(rest)[..]) {
            (&[columns], _) => (1, 1, columns),
            (_, &[rows, columns]) if colour.is_none() => (1, rows, columns),
            ([pages @ .., rows, columns], _) if squeezed(pages).len() <= 1 => (pages.iter().product(), *rows, *columns),
            _ => return None,
        };
        (colours != 4).then_some(Self { count, rows, columns, colours })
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
    data.notes.push(Note::remark(format!("the image is turned as viewers show it (orientation tag {orientation})")));
    Ok(data)
}

/// The Orientation tag in the first directory of an Exif block, or 1.
fn exif_orientation(exif: Option<&[u8]>) -> u16 {
    let find = |exif: &[u8]| {
        let number = |at: usize, len: usize| {
            let (bytes, join) = (exif.get(at..)?.get(..len)?.iter(), |n: usize, &byte: &u8| n << 8 | usize::from(byte));
            Some(if exif.starts_with(b"MM") { bytes.fold(0, join) } else { bytes.rev().fold(0, join) })
        };
        let directory = number(4, 4)?;
        let mut entries = (0..number(directory, 2)?).map(|entry| directory + 2 + 12 * entry);
        number(entries.find(|&at| number(at, 2) == Some(0x112))? + 8, 2)
    };
    exif.and_then(find).map_or(1, |orientation| orientation as u16)
}
