//! From bytes to text.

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
