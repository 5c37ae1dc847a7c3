//! TIFF, with any number of pages.

mod description;
mod ome;
mod page;
mod prepare;
mod stack;
mod write;

use std::io::Cursor;

use tiff::decoder::{Decoder, Limits};
use tiff::tags::Tag;
pub use write::write;

use self::description::Description;
use self::page::{Reader, failure, number};
use self::prepare::Shown;
use self::stack::Stack;
use super::Pages;
use super::palette::{self, Palette};
use crate::axes::Style;
use crate::element::Element;
use crate::error::guarded;
use crate::{Data, Error, Note, ReadOptions, Result, limits};

/// The most that any of TIFF's codes expands a byte to: a run in fax coding, or a long string in LZW.
const EXPANSION: u64 = 1 << 13;

pub fn read(mut bytes: Vec<u8>, options: &ReadOptions) -> Result<Data> {
    let len = bytes.len() as u64;
    guarded("TIFF", || {
        prepare::refuse_others(&bytes)?;
        let mut notes = Vec::from_iter(prepare::skip_preview(&mut bytes, options.hdu.is_some())?);
        let shown = prepare::call_pages_grey(&mut bytes, options.colour_table == Some(true));
        let mut allowance = Limits::default();
        allowance.intermediate_buffer_size = bytes.len();
        let mut decoder = Decoder::new(Cursor::new(&bytes[..])).map_err(failure)?.with_limits(allowance);
        let description = Description::read(&mut decoder);
        let is_for_viewer = matches!(description.axes.style, Some(Style::ImageJ | Style::Ome));
        let Stack { numbers, run, mut page, lengths, axes } =
            Stack::find(&mut decoder, description, options, &mut notes)?;

        let mut pages = Pages { count: numbers.len().saturating_mul(run), ..page.pages };
        let count = limits::count(&pages.shape())?;
        if (count * page.bits / 8) as u64 > len.saturating_mul(EXPANSION) {
            return Err(Error::cut_off());
        }
        options.admit(&[pages.count * pages.colours, pages.rows, pages.columns])?;
        let mut values = limits::reserved(count)?;
        for &number in &numbers {
            decoder.seek_to_image(number).map_err(failure)?;
            if run > 1 {
                page.decode_run(&mut decoder, &bytes, run, &mut values)
            } else {
                page.decode(&mut decoder, len, &mut values)
            }?;
        }
        decoder.seek_to_image(numbers[0]).map_err(failure)?;
        let (shown, told) = (shown.get(numbers[0]).copied().unwrap_or(Shown::AsStored), options.colour_table);
        if let Some(palette) = palette(&mut decoder).filter(|_| shown == Shown::ByPalette && pages.colours == 1) {
            let apply = told.unwrap_or(!is_for_viewer && !palette.is_ramp());
            if apply {
                (values, pages.colours) = palette.look_up(&values)?;
                page.element = Element::U8;
            } else if told.is_none() && !is_for_viewer && !palette.is_plain() {
                notes.push(palette::doubt("a colour table", false));
            }
        }
        // tifffile stores booleans so, and they mean no inversion.
        let is_mask = page.bits == 1 && axes.style == Some(Style::Shaped);
        if shown == Shown::Inverted && told.is_none() && !is_for_viewer && !is_mask {
            notes.push(palette::doubt("an inverted table, which shows zero as white", false));
        }

        let is_planes = lengths.iter().product::<usize>() == pages.count * pages.colours && pages.colours > 1;
        let mut data = super::assemble(pages, values, page.element, page.alpha && !is_planes)?;
        data.notes.splice(..0, notes);
        blank(&mut decoder, page.element, &mut data);
        data.metadata.axes = axes;
        if shown == Shown::Mosaic {
            data.metadata.header.set_text("BAYERPAT", &prepare::filter_pattern(&mut decoder)?, "colour filter");
        }
        let data = super::upright(data, number(&mut decoder, Tag::Orientation).map_or(1, |code| code as u16))?;
        stack::shaped(data, &lengths, is_planes)
    })
}

fn palette(decoder: &mut Reader) -> Option<Palette> {
    let levels = decoder.get_tag_u16_vec(Tag::ColorMap).ok()?;
    // Some programs store 8 bits where 16 belong.
    let (size, shift) = (levels.len() / 3, if levels.iter().any(|&level| level > 255) { 8 } else { 0 });
    Some(Palette(
        (0..size).map(|index| [0, 1, 2].map(|colour| (levels[colour * size + index] >> shift) as u8)).collect(),
    ))
}

/// Makes GDAL's no-data value missing. Its text has only the digits of the stored type, or fewer.
fn blank(decoder: &mut Reader, element: Element, data: &mut Data) {
    let text = decoder.get_tag_ascii_string(Tag::GdalNodata).unwrap_or_default();
    let Ok(mark) = text.trim().parse::<f64>() else { return };
    let (largest, mut count) = (f64::from(f32::MAX), data.mark_missing(mark));
    if element.is_float() {
        count += data.mark_missing(if (mark.abs() / largest - 1.0).abs() < 1e-4 {
            largest.copysign(mark)
        } else {
            (mark as f32).into()
        });
    }
    data.notes
        .extend((count > 0).then(|| Note::remark(format!("{count} values equal the no-data value, and are missing"))));
}
