//! Writing a floating-point image: as the primary HDU of a new file, or in the place of another HDU.

use std::collections::HashSet;
use std::io::{self, Write};

use cs_core::Precision;

use super::hdu::Hdu;
use super::header::key_of;
use super::{BLOCK, Header, card, distortion, keys};
use crate::columns::line_through;
use crate::element::Element;
use crate::view::View;
use crate::{ColourAxis, Note};

/// Positions within this many steps of a line are written as a linear WCS.
const LINEAR: f64 = 1e-6;

pub fn write(out: &mut dyn Write, view: &View, settings: &Header, notes: &mut Vec<Note>) -> io::Result<()> {
    let (shape, metadata) = (view.shape(), view.metadata);
    let mut cards = with_settings(metadata.header.clone(), settings);
    if metadata.wcs_tables.is_empty() {
        notes.extend(distortion::drop_references(&mut cards));
    }
    if view.colour == Some(ColourAxis::First) && matches!(shape[..], [.., 3, _, _]) && cards.text("CTYPE3").is_none() {
        cards.set_text("CTYPE3", "RGB", "the planes are colours");
    }
    let mut uneven = metadata.positions.as_deref();
    if let Some((first, step)) = uneven.and_then(|positions| line_through(positions, LINEAR))
        && shape.len() == 1
        && !cards.has_coordinates()
    {
        cards.set_text("CTYPE1", "LINEAR", "");
        if let [name, _] = &metadata.names[..] {
            cards.set_text("CNAME1", name, "");
        }
        cards.set_number("CRPIX1", 1.0, "");
        cards.set_number("CRVAL1", first, "position of the first sample");
        cards.set_number("CDELT1", step, "step between samples");
        uneven = None;
    }
    let unit_of_positions = cards.text("CUNIT1").filter(|_| uneven.is_some());
    if uneven.is_some() {
        if !cards.has_coordinates() {
            cards.remove("CUNIT1");
        }
        cards.set_text(keys::POSITIONS_KEY, "POSITIONS", "extension with the position of each sample");
        notes.push(Note::remark("the positions are in the extension POSITIONS"));
    }

    let mut header = primary(view.element, &shape, uneven.is_some() || !metadata.wcs_tables.is_empty());
    header.extend(cards.cards());
    unit(out, header, view.element, &shape, |out| view.write(out, true))?;
    if let Some(positions) = uneven {
        let mut header = extension(Element::F64, &shape);
        header.set_text("EXTNAME", "POSITIONS", "");
        unit_of_positions.inspect(|unit| header.set_text("BUNIT", unit, ""));
        unit(out, header, Element::F64, &[positions.len()], |out| Element::F64.write_slice(out, positions, true))?;
    }
    out.write_all(&metadata.wcs_tables)
}

/// Writes an image in the place of an `old` HDU, with its name, and with its other cards if it has its shape.
pub fn replace(
    out: &mut dyn Write,
    old: &Hdu,
    shape: &[usize],
    values: &[f64],
    precision: Precision,
    settings: &Header,
) -> io::Result<()> {
    let element = Element::for_results(precision, values);
    let mut header = if old.number == 0 { primary(element, shape, true) } else { extension(element, shape) };
    let mut cards = keys::without_storage(old);
    if old.image_shape().as_deref() != Some(shape) {
        cards.retain(|key| key == "ROWORDER");
    }
    header.extend(keys::identity(old).cards());
    header.extend(with_settings(cards, settings).cards());
    unit(out, header, element, shape, |out| element.write_slice(out, values, true))
}

fn with_settings(mut cards: Header, settings: &Header) -> Header {
    let replaced: HashSet<&str> = settings.entries().map(key_of).filter(|key| !card::is_commentary(key)).collect();
    // The settings of an earlier run go as a whole: one that this run lacks would pass for its own.
    let rerun = cards.entries().map(key_of).any(|key| keys::is_setting(key) && replaced.contains(key));
    // Without our version beside them, cards of the same keys are an instrument's.
    let is_foreign = replaced.contains("CSVERS") && cards.text("CSVERS").is_none();
    let displaced = cards
        .entries()
        .filter(|entry| is_foreign && keys::is_setting(key_of(entry)) && replaced.contains(key_of(entry)));
    let kept: Vec<String> =
        displaced.flat_map(|entry| card::commentary("COMMENT", &format!("Input: {}", entry[0].trim_end()))).collect();
    cards.retain(|key| !(replaced.contains(key) || (rerun && !is_foreign && keys::is_setting(key))));
    cards.extend(&kept);
    cards.extend(settings.cards());
    keys::drop_storage(&mut cards);
    cards
}

fn primary(element: Element, shape: &[usize], extended: bool) -> Header {
    let mut header = Header::new();
    header.set_flag("SIMPLE", true, "conforms to the FITS standard");
    describe(&mut header, element, shape);
    if extended {
        header.set_flag("EXTEND", true, "");
    }
    header
}

fn extension(element: Element, shape: &[usize]) -> Header {
    let mut header = Header::new();
    header.set_text("XTENSION", "IMAGE", "");
    describe(&mut header, element, shape);
    header.set_integer("PCOUNT", 0, "");
    header.set_integer("GCOUNT", 1, "");
    header
}

fn describe(header: &mut Header, element: Element, shape: &[usize]) {
    header.set_integer("BITPIX", -8 * element.size() as i64, "floating point");
    header.set_integer("NAXIS", shape.len(), "");
    for (&len, axis) in shape.iter().rev().zip(1..) {
        header.set_integer(&format!("NAXIS{axis}"), len, "");
    }
}

fn unit(
    out: &mut dyn Write,
    mut header: Header,
    element: Element,
    shape: &[usize],
    values: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    if header.entries().any(|entry| entry.len() > 1) && header.text("LONGSTRN").is_none() {
        header.set_text("LONGSTRN", "OGIP 1.0", "long strings go on in CONTINUE cards");
    }
    let padding = |len: usize, byte: u8| vec![byte; len.next_multiple_of(BLOCK as usize) - len];
    let text = header.cards().concat() + "END";
    out.write_all(text.as_bytes())?;
    out.write_all(&padding(text.len(), b' '))?;
    values(out)?;
    out.write_all(&padding(shape.iter().product::<usize>() * element.size(), 0))
}
