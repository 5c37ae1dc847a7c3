//! Writing a floating-point image as the primary HDU.

use std::collections::HashSet;
use std::io::{self, Write};

use super::header::key_of;
use super::{BLOCK, Header, POSITIONS_KEY, card, keys};
use crate::columns::line_through;
use crate::element::Element;
use crate::output::View;
use crate::{ColourAxis, Note};

/// Positions within this many steps of a line are written as a linear WCS.
const LINEAR: f64 = 1e-6;

pub fn write(out: &mut dyn Write, view: &View, settings: &Header, notes: &mut Vec<Note>) -> io::Result<()> {
    let (shape, metadata) = (view.shape(), view.metadata);
    let mut cards = metadata.header.clone();
    let replaced: HashSet<&str> = settings.entries().map(key_of).filter(|key| !card::is_commentary(key)).collect();
    // The settings of an earlier run go as a whole: one that this run lacks would pass for its own.
    let is_setting = |key: &str| key.starts_with("CS") && !key.starts_with("CSYER");
    let rerun = cards.entries().map(key_of).any(|key| is_setting(key) && replaced.contains(key));
    cards.retain(|key| !(replaced.contains(key) || (rerun && is_setting(key))));
    cards.extend(settings.cards());
    keys::drop_storage(&mut cards);
    if keys::drop_lookup_distortion(&mut cards) {
        notes.push(Note::warning(
            "the WCS had distortion tables in other HDUs, which are not copied; the rest of it, SIP included, is kept",
        ));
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
        cards.set_number("CRPIX1", 1.0, "");
        cards.set_number("CRVAL1", first, "position of the first sample");
        cards.set_number("CDELT1", step, "step between samples");
        uneven = None;
    }
    if uneven.is_some() {
        cards.set_text(POSITIONS_KEY, "POSITIONS", "extension with the position of each sample");
        notes.push(Note::remark("the positions are in the extension POSITIONS"));
    }
    if cards.entries().any(|entry| entry.len() > 1) && cards.text("LONGSTRN").is_none() {
        cards.set_text("LONGSTRN", "OGIP 1.0", "long strings go on in CONTINUE cards");
    }

    let mut header = Header::new();
    header.set_flag("SIMPLE", true, "conforms to the FITS standard");
    describe(&mut header, view.element, &shape);
    if uneven.is_some() {
        header.set_flag("EXTEND", true, "");
    }
    header.extend(cards.cards());
    unit(out, &header, view.element, shape.iter().product(), view.values())?;

    let Some(positions) = uneven else { return Ok(()) };
    let mut header = Header::new();
    header.set_text("XTENSION", "IMAGE", "");
    describe(&mut header, Element::F64, &[positions.len()]);
    header.set_integer("PCOUNT", 0, "");
    header.set_integer("GCOUNT", 1, "");
    header.set_text("EXTNAME", "POSITIONS", "");
    unit(out, &header, Element::F64, positions.len(), positions.iter().copied())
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
    header: &Header,
    element: Element,
    count: usize,
    values: impl Iterator<Item = f64>,
) -> io::Result<()> {
    let padding = |len: usize, byte: u8| vec![byte; len.next_multiple_of(BLOCK as usize) - len];
    let text = header.cards().concat() + "END";
    out.write_all(text.as_bytes())?;
    out.write_all(&padding(text.len(), b' '))?;
    element.write(out, values, true)?;
    out.write_all(&padding(count * element.size(), 0))
}
