//! The tables in other HDUs that a WCS needs: lookup distortions, and axes of the `-TAB` kind.

use super::hdu::Hdu;
use super::header::key_of;
use super::{BLOCK, Header, keys};
use crate::source::Source;
use crate::{Note, Result, limits};

/// The most bytes of tables that go with an image.
const MOST: u64 = 64 << 20;

/// The names of the extensions that a WCS refers to.
fn needed(header: &Header) -> Vec<String> {
    let is_lookup = |key: &&str| header.text(key).is_some_and(|kind| kind.eq_ignore_ascii_case("lookup"));
    let lookup = ["CPDIS1", "CPDIS2", "CQDIS1", "CQDIS2"].iter().any(is_lookup);
    let detector = ["D2IMDIS1", "D2IMDIS2"].iter().any(is_lookup) || header.text("AXISCORR").is_some();
    let names =
        [(lookup, "WCSDVARR"), (detector, "D2IMARR")].into_iter().filter(|name| name.0).map(|name| name.1.into());
    names.chain(tabulated(header).map(|(_, name)| name)).collect()
}

/// The `CTYPE` key of each `-TAB` axis, with the name of its table.
fn tabulated(header: &Header) -> impl Iterator<Item = (String, String)> {
    let types = header.entries().map(key_of).filter(|key| key.starts_with("CTYPE")).take(limits::AXES * 27);
    types.filter(|key| header.text(key).is_some_and(|kind| kind.ends_with("-TAB"))).filter_map(|key| {
        let axis = key["CTYPE".len()..].trim_end_matches(|c: char| c.is_ascii_alphabetic());
        Some((key.to_owned(), header.text(&format!("PS{axis}_0{}", &key["CTYPE".len() + axis.len()..]))?))
    })
}

/// The whole HDUs that a header's WCS needs, as they are stored. There are none unless all can be had.
pub fn tables(source: &mut Source, header: &Header) -> Vec<u8> {
    let names = needed(header);
    let mut gather = || -> Result<Vec<u8>> {
        let (hdus, mut bytes) = (Hdu::all(source)?, Vec::new());
        let is_needed = |hdu: &&Hdu| hdu.number > 0 && names.iter().any(|name| hdu.is_named(name));
        let size = hdus.iter().filter(is_needed).fold(0, |size: u64, hdu| size.saturating_add(hdu.end() - hdu.start));
        if size <= MOST && names.iter().all(|name| hdus[1..].iter().any(|hdu| hdu.is_named(name))) {
            for hdu in hdus.iter().filter(is_needed) {
                source.go_to(hdu.start)?;
                bytes.extend(source.up_to(hdu.end() - hdu.start)?);
                bytes.resize(bytes.len().next_multiple_of(BLOCK as usize), 0);
            }
        }
        Ok(bytes)
    };
    if names.is_empty() { Vec::new() } else { gather().unwrap_or_default() }
}

/// Takes out of a WCS what needs tables, for a file that has none. Says so if there was any such part.
pub fn drop_references(header: &mut Header) -> Option<Note> {
    if needed(header).is_empty() {
        return None;
    }
    keys::drop_lookup_distortion(header);
    let axes: Vec<String> = tabulated(header).map(|(key, _)| key).collect();
    header.retain(|key| !axes.iter().any(|axis| axis == key));
    Some(Note::warning(
        "the WCS had distortion or coordinate tables in other HDUs, which are not at hand; the rest of it, SIP included, is kept",
    ))
}
