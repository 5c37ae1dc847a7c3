//! Choosing an HDU, and reading it with what belongs to it.

use super::hdu::{self, Hdu, Kind, Scaling};
use super::keys::{self, POSITIONS_KEY};
use super::{Header, distortion, table, tiles};
use crate::error::{listed, quoted};
use crate::source::Source;
use crate::{Chip, ColourAxis, Data, Error, ErrorKind, Note, ReadOptions, Result, RowOrder, limits};

/// How many HDUs after the chosen one are looked at, to tell the user of other images.
const LOOK_AHEAD: usize = 12;

pub fn starts(bytes: &[u8]) -> bool {
    bytes.strip_prefix(b"SIMPLE").is_some_and(|rest| rest.trim_ascii_start().starts_with(b"="))
}

pub fn read(source: &mut Source, options: &ReadOptions) -> Result<Data> {
    let options = &for_chip(source, options)?;
    let (hdu, primary) = choose(source, options)?;
    let mut data = decode(source, &hdu, primary.as_ref(), options.column.as_deref())?;
    if hdu.is_image() {
        if options.column.is_some() {
            data.notes.push(Note::warning(format!("--column is ignored: HDU {} is an image", hdu.number)));
        }
        if options.hdu.is_none() || hdu.header.text(POSITIONS_KEY).is_some() {
            look_ahead(source, &hdu, &mut data)?;
        }
        data.metadata.wcs_tables = distortion::tables(source, &hdu.header);
    }
    Ok(data)
}

/// The values of an HDU, with its cards and those that it inherits from an empty `primary`.
pub fn decode(source: &mut Source, hdu: &Hdu, primary: Option<&Header>, column: Option<&str>) -> Result<Data> {
    let mut data = match hdu.kind {
        Kind::Image => image(source, hdu),
        Kind::Tiles => tiles::read(source, hdu),
        _ => table::read(source, hdu, column),
    }
    .map_err(|error| if hdu.number > 0 { error.within(format!("HDU {}", hdu.number)) } else { error })?;
    if hdu.is_image() {
        data.metadata.rows = RowOrder::Up;
        if matches!(data.shape[..], [.., 3, _, _]) && hdu.header.text("CTYPE3").as_deref() == Some("RGB") {
            data.metadata.colour = Some(ColourAxis::First);
        }
    }
    let mut header = keys::without_storage(hdu);
    if let Some(unit) = data.metadata.header.text("BUNIT") {
        header.set_text("BUNIT", &unit, "");
    }
    if let Some(primary) = primary.filter(|_| hdu.header.flag("INHERIT") != Some(false)) {
        keys::inherit(&mut header, primary);
    }
    (data.metadata.header, data.hdu, data.chip) = (header, Some(hdu.number), Chip::of(&hdu.header));
    Ok(data)
}

/// The options with the HDU that belongs to their chip, if several images would do.
fn for_chip(source: &mut Source, options: &ReadOptions) -> Result<ReadOptions> {
    let Some(chip) = &options.chip else { return Ok(options.clone()) };
    // Faults in HDUs that are not needed are no concern.
    let mut images = Hdu::all(source).unwrap_or_default();
    source.go_to(0)?;
    images.retain(|hdu| hdu.is_image() && options.hdu.as_ref().is_none_or(|wanted| hdu.is_called(wanted)));
    match chip.among(&Vec::from_iter(images.iter().map(|hdu| (hdu.name(), hdu.version())))) {
        Some(at) if images.len() > 1 => Ok(options.clone().hdu(images[at].number.to_string())),
        None if images.len() > 1 && chip.place.is_some() => Err(Error::new(
            ErrorKind::Ambiguous,
            format!(
                "it is not clear which image is this chip's; give one for each chip, or name them as in FILE[DQ]: {}",
                listed(images.iter().map(Hdu::label))
            ),
        )),
        _ => Ok(options.clone()),
    }
}

/// The HDU that was asked for, or else the first image, or else the first table; and the header of an empty primary.
fn choose(source: &mut Source, options: &ReadOptions) -> Result<(Hdu, Option<Header>)> {
    let (mut labels, mut primary, mut table, mut cards) = (Vec::new(), None, None, 0);
    let mut refused = None;
    while let Some(hdu) = Hdu::read(source, labels.len())? {
        labels.push(hdu.label());
        cards += hdu.header.cards().len();
        hdu::within_limits(labels.len(), cards)?;
        match &options.hdu {
            Some(wanted) if hdu.is_called(wanted) && (hdu.is_image() || hdu.is_table()) => return Ok((hdu, primary)),
            Some(wanted) if hdu.is_called(wanted) => refused = refused.or(Some(hdu.number)),
            None if hdu.is_image() && options.column.is_none() => return Ok((hdu, primary)),
            None if hdu.is_table() && options.column.is_some() => return Ok((hdu, primary)),
            _ => {}
        }
        hdu.skip(source).map_err(|error| error.within(format!("HDU {}", hdu.number)))?;
        if hdu.number == 0 && hdu.kind == Kind::Empty {
            primary = Some(hdu.header);
        } else if options.hdu.is_none() && table.is_none() && (hdu.is_table() || hdu.is_image()) {
            table = Some(hdu);
        }
    }
    let labels = listed(labels);
    table.map(|table| (table, primary)).ok_or_else(|| {
        Error::invalid(match (&options.hdu, refused) {
            (_, Some(number)) => format!("HDU {number} holds no image or table; choose another with --hdu: {labels}"),
            (Some(wanted), _) => format!("there is no HDU {}; the file has {labels}", quoted(wanted)),
            (None, _) => {
                format!("no HDU holds an image or a table: the file has {labels}; check that it is not cut off")
            }
        })
    })
}

fn image(source: &mut Source, hdu: &Hdu) -> Result<Data> {
    let (element, count) = (hdu::element(&hdu.header, "BITPIX")?, limits::count(&hdu.shape)?);
    let scaling = Scaling::new(&hdu.header, element, ["BSCALE", "BZERO", "BLANK"])?;
    source.go_to(hdu.data_start)?;
    let available = source.remaining();
    let values = element.read(source, available, count, |bytes, values| scaling.decode(bytes, values))?;
    Ok(Data::new(&hdu.shape, values)?.stored_as(scaling.type_name()))
}

/// Fetches a spectrum's positions, and tells of other images. Faults in HDUs that are not needed are no concern.
fn look_ahead(source: &mut Source, chosen: &Hdu, data: &mut Data) -> Result<()> {
    let positions = chosen.header.text(POSITIONS_KEY);
    // Skipping through gzip costs as much as reading, and would hide a failed checksum.
    if source.is_gzip() && positions.is_none() {
        return Ok(());
    }
    let mut others = Vec::new();
    let mut moved = chosen.skip(source);
    for number in (chosen.number + 1..).take(LOOK_AHEAD) {
        let Ok(Some(hdu)) = moved.and_then(|()| Hdu::read(source, number)) else { break };
        if hdu.kind == Kind::Image && hdu.shape == [data.values.len()] && positions.is_some() && hdu.name() == positions
        {
            data.metadata.positions = Some(image(source, &hdu)?.values);
            return Ok(());
        }
        others.extend(hdu.is_image().then(|| hdu.label()));
        moved = hdu.skip(source);
    }
    if !others.is_empty() {
        data.notes.push(Note::remark(format!("read HDU {}; the file also has {}", chosen.label(), listed(others))));
    }
    Ok(())
}
