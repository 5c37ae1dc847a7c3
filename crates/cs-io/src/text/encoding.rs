//! From bytes to lines of text.

use crate::element::unsigned;
use crate::{Error, Result, limits};

/// The bytes in a code unit, whether the high one is first, and the length of the byte-order mark.
fn detect(bytes: &[u8]) -> (usize, bool, usize) {
    let zeros = |parity: usize| bytes.iter().take(256).skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let most = bytes.len().min(256) / 4;
    match bytes {
        [0xef, 0xbb, 0xbf, ..] => (1, false, 3),
        [0xff, 0xfe, 0, 0, ..] => (4, false, 4),
        [0, 0, 0xfe, 0xff, ..] => (4, true, 4),
        [0xff, 0xfe, ..] => (2, false, 2),
        [0xfe, 0xff, ..] => (2, true, 2),
        _ if zeros(1) > most && zeros(0) == 0 => (2, false, 0),
        _ if zeros(0) > most && zeros(1) == 0 => (2, true, 0),
        _ => (1, false, 0),
    }
}

/// UTF-8, UTF-16 or UTF-32. Other bytes are read as Latin-1: that can only misspell a name, never a number.
pub fn decode(mut bytes: Vec<u8>) -> Result<String> {
    let (width, big_endian, mark) = detect(&bytes);
    bytes.drain(..mark);
    if width == 1 {
        match String::from_utf8(bytes) {
            Ok(text) => return Ok(text),
            Err(error) => bytes = error.into_bytes(),
        }
    }
    if !bytes.len().is_multiple_of(width) {
        return Err(Error::cut_off());
    }
    limits::afford(2 * bytes.len() as u64)?;
    let units = bytes.chunks(width).map(|unit| unsigned(unit, big_endian) as u32);
    let mut text = String::with_capacity(2 * bytes.len());
    if width == 2 {
        text.extend(char::decode_utf16(units.map(|unit| unit as u16)).map(|c| c.unwrap_or('?')));
    } else {
        text.extend(units.map(|unit| char::from_u32(unit).unwrap_or('?')));
    }
    Ok(text)
}

/// Whether the first bytes of a file could be text.
pub fn starts(bytes: &[u8]) -> bool {
    let is_binary = |c: char| c < ' ' && !matches!(c, '\t'..='\r' | '\x1a');
    let whole = &bytes[..bytes.len() - bytes.len() % detect(bytes).0];
    decode(whole.to_vec()).is_ok_and(|text| !text.starts_with('\0') && !text.trim_end_matches('\0').contains(is_binary))
}

/// A line with something on it.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    /// From 1, as an editor counts.
    pub number: usize,
    /// Without any comment that follows the cells, or without the mark of a line that is all comment.
    pub text: &'a str,
    pub is_comment: bool,
}

pub fn lines(text: &str) -> impl Iterator<Item = Line<'_>> + Clone {
    let all = text.trim_end_matches(['\0', '\x1a']).split('\n');
    let all = all.flat_map(|line| line.trim_end_matches('\r').split(['\r', '\u{85}', '\u{2028}', '\u{2029}']));
    all.zip(1..).filter_map(|(line, number)| {
        let line = line.trim_start_matches('\u{feff}');
        let start = line.trim_start();
        // Spreadsheets write #N/A for a missing value, and #DIV/0! or #NUM! for a failed one.
        let is_mark =
            |at: &usize| !["#N/A", "#NV", "#DIV/0!", "#NUM!", "#VALUE!"].iter().any(|v| line[*at..].starts_with(v));
        let end = line.match_indices('#').map(|(at, _)| at).find(is_mark).unwrap_or(line.len());
        if start.starts_with(['%', '!'])
            || start.starts_with("//")
            || (end < line.len() && line[..end].trim().is_empty())
        {
            return Some(Line { number, text: start.trim_start_matches(['#', '%', '!', '/']), is_comment: true });
        }
        let is_blank = line[..end].chars().all(|c| c.is_whitespace() || matches!(c, ',' | ';'));
        (!is_blank).then_some(Line { number, text: &line[..end], is_comment: false })
    })
}
