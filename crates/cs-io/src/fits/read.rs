//! Reading an HDU with what belongs to it.

use super::choice::Index;
use super::hdu::{self, Hdu, Kind, Scaling};
use super::keys::{self, POSITIONS_KEY};
use super::{Header, distortion, tabular, tiles};
use crate::axes::Axes;
use crate::columns::{self, Course, Meaning, meaning};
use crate::source::Source;
use crate::{Chip, ColourAxis, Data, Note, ReadOptions, Result, RowOrder, Summary, limits};

pub fn starts(bytes: &[u8]) -> bool {
    bytes.strip_prefix(b"SIMPLE").is_some_and(|rest| rest.trim_ascii_start().starts_with(b"="))
}

pub fn read(source: &mut Source, options: &ReadOptions) -> Result<Data> {
    let mut index = Index::default();
    let (number, doubt) = index.choose(source, options)?;
    let hdu = &index.hdus[number];
    // An image that is cut off is refused as that.
    if let Some(shape) = hdu.image_shape().filter(|_| hdu.is_image() && hdu.data_len <= source.length()) {
        options.admit(&shape)?;
    }
    let primary = index.hdus.first().filter(|first| first.is_empty()).map(|first| &first.header);
    let mut data = decode(source, hdu, primary, options.named_column())?;
    index.complete(source);
    let hdu = &index.hdus[number];
    data.chip.place_among(&index.science(), number);
    let axis = if hdu.is_image() { add_positions(source, &index.hdus, hdu, &mut data) } else { None };
    if options.chip.is_none() || hdu.is_table() {
        data.notes.extend(index.others(hdu, options).filter(|note| note.is_warning() || axis.is_none()));
    }
    data.notes.extend(doubt);
    if hdu.is_image() {
        data.metadata.wcs_tables = distortion::tables(source, &hdu.header);
        let mut has_columns = false;
        if !hdu.header.has_coordinates() && axis.is_none() && options.chip.is_none() {
            (data, has_columns) = columns::as_spectrum(data, options)?;
        }
        if options.named_column().is_some() && !has_columns {
            data.notes.push(Note::warning(format!("--column is ignored: HDU {number} is an image")));
        }
    }
    Ok(data)
}

/// The values of an HDU, with its cards and those that it inherits from an empty `primary`.
pub fn decode(source: &mut Source, hdu: &Hdu, primary: Option<&Header>, column: Option<&str>) -> Result<Data> {
    let mut data = match hdu.kind {
        Kind::Image => image(source, hdu),
        Kind::Tiles => tiles::read(source, hdu),
        _ => tabular::read(source, hdu, column),
    }
    .map_err(|error| if hdu.number > 0 { error.within(format!("HDU {}", hdu.number)) } else { error })?;
    let mut header = keys::without_storage(hdu);
    for key in ["BUNIT", "CUNIT1"] {
        data.metadata.header.text(key).inspect(|unit| header.set_text(key, unit, ""));
    }
    if let Some(primary) = primary.filter(|_| hdu.header.flag("INHERIT") != Some(false)) {
        keys::inherit(&mut header, primary, hdu.header.flag("INHERIT") == Some(true));
    }
    if hdu.is_image() {
        data.metadata.rows = header.row_order().unwrap_or(RowOrder::Up);
        if matches!(data.shape[..], [.., 3, _, _]) && hdu.header.text("CTYPE3").as_deref() == Some("RGB") {
            data.metadata.colour = Some(ColourAxis::First);
        } else {
            data.metadata.axes = axes(&header, data.shape.len());
        }
    }
    (data.metadata.header, data.hdu, data.chip) = (header, Some(hdu.number), Chip::of(&hdu.header));
    Ok(data)
}

/// The axes of an image that has one of polarisations or of separate spectra.
fn axes(header: &Header, count: usize) -> Axes {
    let kind = |axis: usize| header.text(&format!("CTYPE{axis}")).unwrap_or_default().to_uppercase();
    let letter = |axis: usize| match (axis, kind(axis).as_str()) {
        (1, _) => 'X',
        (2, "MULTISPE" | "FIBER" | "FIBERID" | "FIBRE") => 'N',
        (2, _) => 'Y',
        (_, "STOKES") => 'C',
        _ => 'Q',
    };
    let letters: String = (1..=count).rev().map(letter).collect();
    if letters.contains(['N', 'C']) { Axes::lettered(letters) } else { Axes::default() }
}

fn image(source: &mut Source, hdu: &Hdu) -> Result<Data> {
    let (element, count) = (hdu::element(&hdu.header, "BITPIX")?, limits::count(&hdu.shape)?);
    let scaling = Scaling::new(&hdu.header, element, ["BSCALE", "BZERO", "BLANK"])?;
    source.go_to(hdu.data_start)?;
    let available = source.remaining();
    let values = element.read(source, available, count, |bytes, values| scaling.decode(bytes, values))?;
    let mut data = Data::new(&hdu.shape, values)?.stored_as(scaling.type_name());
    if let Some(blank) = hdu.header.number("BLANK").filter(|&blank| element.is_float() && blank != 0.0) {
        blank_floats(&mut data, scaling.real(blank));
    }
    Ok(data)
}

/// The standard gives floats no `BLANK`, and the card is often left from integers. It counts where the data end at it.
fn blank_floats(data: &mut Data, blank: f64) {
    let Summary { min, max, .. } = data.summary();
    if let Some(blank) = [min, max].into_iter().find(|&end| end as f32 == blank as f32) {
        let count = data.mark_missing(blank);
        data.notes.push(Note::warning(format!("values that equal BLANK ({count}) are treated as missing")));
    }
}

/// Gives spectra the positions in another image of the file, and returns the number of that. Its faults are no concern.
fn add_positions(source: &mut Source, hdus: &[Hdu], own: &Hdu, data: &mut Data) -> Option<usize> {
    let (named, len) = (own.header.text(POSITIONS_KEY), data.shape.last().copied()?);
    let is_axis = |hdu: &&Hdu| match &named {
        Some(name) => hdu.is_named(name) && (hdu.shape == data.shape || hdu.shape == [data.values.len()]),
        None => {
            let is_called_so = hdu.name().is_some_and(|name| meaning(&name) == Meaning::Position);
            is_called_so && hdu.shape == [len] && data.shape.len() <= 2 && !own.header.has_coordinates()
        }
    };
    let hdu = hdus.iter().filter(|hdu| hdu.kind == Kind::Image && hdu.number != own.number).find(is_axis)?;
    let positions = image(source, hdu).ok()?.values;
    if named.is_none() && !Course::of(positions.iter().copied()).is_strictly_ordered() {
        return None;
    }
    data.metadata.positions = Some(limits::collect(data.values.len(), positions.into_iter().cycle()).ok()?);
    hdu.header.text("BUNIT").inspect(|unit| data.metadata.header.set_text("CUNIT1", unit, ""));
    if data.shape.len() == 2 {
        data.metadata.axes = Axes::lettered("NX");
    }
    Some(hdu.number)
}
