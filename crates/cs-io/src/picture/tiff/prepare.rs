//! Changes to a file's bytes that make the decoder give the stored samples of the real image.

use std::collections::HashSet;
use std::io::Cursor;

use tiff::decoder::Decoder;
use tiff::tags::{IfdPointer, Tag};

use super::page::{Reader, failure, number};
use crate::picture::{entries_of, find_tag, tiff_number};
use crate::{Error, Note, Result, limits};

/// The tags of a colour filter: the sides of its block, and its colours.
const FILTER: [Tag; 2] = [Tag::Unknown(33421), Tag::Unknown(33422)];

/// How a viewer shows a page's samples.
#[derive(Clone, Copy, PartialEq)]
pub enum Shown {
    AsStored,
    Inverted,
    ByPalette,
    /// As the colours of a filter in front of the detector.
    Mosaic,
}

pub fn is_preview(decoder: &mut Reader) -> bool {
    number(decoder, Tag::NewSubfileType).is_some_and(|kind| kind & 5 != 0)
}

/// Where the directory of each page starts.
fn directories(bytes: &[u8]) -> Vec<usize> {
    // The widths of an offset, of a directory's count of entries, and of an entry.
    let (offset, count, entry) = if bytes[2..4].contains(&43) { (8, 8, 20) } else { (4, 2, 12) };
    let after = |&directory: &usize| {
        let end = tiff_number(bytes, directory, count)?.checked_mul(entry)?.checked_add(directory + count)?;
        tiff_number(bytes, end, offset)
    };
    let (chain, mut seen) = (std::iter::successors(tiff_number(bytes, offset, offset), after), HashSet::new());
    chain.take_while(|&at| at > 0 && seen.insert(at)).take(limits::PARTS).collect()
}

/// The greatest whole number that a directory gives for a tag, which a damaged one may repeat.
fn greatest(bytes: &[u8], directory: usize, tag: usize) -> Option<usize> {
    let room = if bytes[2..4].contains(&43) { 8 } else { 4 };
    let value = |at: usize| {
        let len = match tiff_number(bytes, at + 2, 2)? {
            1 => 1,
            3 => 2,
            16 | 18 => 8,
            _ => 4,
        };
        let place = at + 4 + room;
        tiff_number(bytes, if len > room { tiff_number(bytes, place, room)? } else { place }, len)
    };
    entries_of(bytes, directory, tag).filter_map(value).max()
}

/// The decoder counts the strips of a page in 32 bits, unchecked.
fn refuse_overflow(bytes: &[u8]) -> Result<()> {
    let strips = |directory| {
        let [rows, samples] = [257, 277].map(|tag| greatest(bytes, directory, tag).unwrap_or(1));
        rows.saturating_mul(samples)
    };
    match directories(bytes).into_iter().any(|directory| u32::try_from(strips(directory)).is_err()) {
        true => Err(Error::damaged("a page of the TIFF file claims billions of rows")),
        false => Ok(()),
    }
}

/// Refuses the kinds of file of which the decoder would give a preview, or one plane.
pub fn refuse_others(bytes: &[u8]) -> Result<()> {
    const DEPTH: usize = 32997;
    refuse_overflow(bytes)?;
    match directories(bytes).first().and_then(|&first| greatest(bytes, first, DEPTH)) {
        _ if bytes.get(8..11) == Some(b"CR\x02") => {
            Err(Error::unsupported("this is a Canon raw file; convert it to FITS or TIFF"))
        }
        Some(depth @ 2..) => Err(Error::unsupported(format!(
            "this TIFF holds a volume of {depth} planes in one page; save it with a page for each plane, or as FITS or NPY"
        ))),
        _ => Ok(()),
    }
}

/// A raw file starts with a preview, and keeps the image in a directory below it. That becomes the first page, unless a
/// page is `chosen`.
pub fn skip_preview(bytes: &mut [u8], chosen: bool) -> Result<Option<Note>> {
    let mut decoder = Decoder::new(Cursor::new(&*bytes)).map_err(failure)?;
    if chosen || !is_preview(&mut decoder) {
        return Ok(None);
    }
    let below =
        decoder.find_tag(Tag::SubIfd).ok().flatten().and_then(|value| value.into_ifd_vec().ok()).unwrap_or_default();
    let is_whole = |&&at: &&IfdPointer| {
        let Ok(directory) = decoder.read_directory(at) else { return false };
        let kind = decoder.read_directory_tags(&directory).find_tag_unsigned::<u64>(Tag::NewSubfileType);
        kind.is_ok_and(|kind| kind.is_none_or(|kind| kind & 5 == 0))
    };
    let Some(IfdPointer(at)) = below.iter().take(100).find(is_whole).copied() else { return Ok(None) };
    let header = if bytes[2..4].contains(&43) { 8..16 } else { 4..8 };
    let (len, big_endian) = (header.len(), bytes.starts_with(b"MM"));
    bytes[header].copy_from_slice(&if big_endian {
        at.to_be_bytes()[8 - len..].to_vec()
    } else {
        at.to_le_bytes()[..len].to_vec()
    });
    refuse_overflow(bytes)?;
    Ok(Some(Note::remark("the file starts with a preview, and the full image below it is read")))
}

/// Marks pages as grey that the decoder would refuse, or would invert unless that is wanted. Returns what each was.
pub fn call_pages_grey(bytes: &mut [u8], invert: bool) -> Vec<Shown> {
    let mut shown = Vec::new();
    for directory in directories(bytes) {
        let place = find_tag(bytes, directory, 262);
        let was = match place.and_then(|at| tiff_number(bytes, at, 2)) {
            Some(0) if !invert => Shown::Inverted,
            Some(3) => Shown::ByPalette,
            Some(32803) => Shown::Mosaic,
            _ => Shown::AsStored,
        };
        if let Some(at) = place.filter(|_| was != Shown::AsStored) {
            let grey = if bytes.starts_with(b"MM") { [0, 1] } else { [1, 0] };
            bytes[at..at + 2].copy_from_slice(&grey);
        }
        shown.push(was);
    }
    shown
}

/// The colours of the current page's filter, such as `RGGB`.
pub fn filter_pattern(decoder: &mut Reader) -> Result<String> {
    let [sides, colours] = FILTER.map(|tag| decoder.get_tag_u64_vec(tag).unwrap_or_default());
    if !sides.is_empty() && sides != [2, 2] {
        return Err(Error::unsupported("the raw frame's colour filter is not of 2 × 2 pixels; convert it to RGB"));
    }
    let letters = colours.iter().map(|&colour| "RGBCMYW".chars().nth(colour as usize).unwrap_or('?'));
    Ok(if colours.len() == 4 { letters.collect() } else { "?GG?".into() })
}
