//! One NumPy array.

use std::io::{self, Read, Write};

use crate::element::{Element, unsigned};
use crate::error::quoted;
use crate::layout::Layout;
use crate::source::read_up_to;
use crate::{ColourAxis, Data, Error, Note, ReadOptions, Result, limits};

pub const MAGIC: &[u8] = b"\x93NUMPY";

/// `[rows, columns, 3 or 4]` is taken for colour when rows and columns are at least this many.
const COLOUR_SIDE: usize = 16;

#[derive(Clone, Copy)]
enum Kind {
    Number(Element),
    /// Strings of `chars` characters, each of `width` bytes.
    Text {
        chars: usize,
        width: usize,
    },
}

/// An array whose header has been read, and whose values come next in the stream.
pub struct Array<R> {
    stream: R,
    available: u64,
    kind: Kind,
    big_endian: bool,
    fortran: bool,
    pub shape: Vec<usize>,
}

impl<R: Read> Array<R> {
    /// Reads the header from a stream of at most `available` bytes.
    pub fn open(mut stream: R, available: u64) -> Result<Self> {
        let mut start = [0; 8];
        stream.read_exact(&mut start).map_err(Error::reading)?;
        let width = match (start.starts_with(MAGIC), start[6]) {
            (false, _) => return Err(Error::damaged("it is not an NPY array")),
            (_, 1) => 2,
            (_, 2 | 3) => 4,
            (_, version) => {
                return Err(Error::unsupported(format!(
                    "NPY version {version} is unknown; save it as version 1, 2 or 3"
                )));
            }
        };
        let mut len = [0; 4];
        stream.read_exact(&mut len[..width]).map_err(Error::reading)?;
        let len = u32::from_le_bytes(len) as usize;
        if len > limits::NPY_HEADER {
            return Err(Error::limit(format!(
                "the NPY header claims {len} bytes, and the limit is {}; save a plain array of numbers",
                limits::NPY_HEADER
            )));
        }
        let mut header = vec![0; len];
        stream.read_exact(&mut header).map_err(Error::reading)?;
        let header = String::from_utf8_lossy(&header).replace('"', "'");
        let (kind, big_endian) = parse_type(entry(&header, "descr")?)?;
        let fortran = match entry(&header, "fortran_order")? {
            text if text.starts_with("True") => true,
            text if text.starts_with("False") => false,
            _ => return Err(bad_entry("fortran_order")),
        };
        let shape = parse_shape(entry(&header, "shape")?).ok_or_else(|| bad_entry("shape"))?;
        let available = available.saturating_sub((8 + width + len) as u64);
        Ok(Self { stream, available, kind, big_endian, fortran, shape })
    }

    pub fn element(&self) -> Result<Element> {
        match self.kind {
            Kind::Number(element) => Ok(element),
            Kind::Text { .. } => Err(Error::unsupported("the array holds text; convert it with astype(float)")),
        }
    }

    /// The values, row-major.
    pub fn numbers(&mut self) -> Result<Vec<f64>> {
        let (element, count, big_endian) = (self.element()?, limits::count(&self.shape)?, self.big_endian);
        let (mut foreign, mut padding) = (false, false);
        let values = element.read(&mut self.stream, self.available, count, |bytes, values| {
            if element == Element::LongDouble {
                for &word in bytes.as_chunks().0 {
                    let bits = if big_endian { u128::from_be_bytes(word) } else { u128::from_le_bytes(word) };
                    foreign |= bits >> 64 & 0x7fff != 0 && bits >> 63 & 1 == 0;
                    padding |= bits >> 80 != 0;
                }
            }
            element.decode(bytes, big_endian, values);
        })?;
        // Other processors give the same name to IEEE quadruple precision, which reads as nonsense or as zeros.
        if foreign || (padding && values.iter().all(|&v| v == 0.0)) {
            return Err(Error::unsupported("its long doubles are not those of x86; convert it with astype(float)"));
        }
        if !self.fortran {
            return Ok(values);
        }
        let stored: Vec<usize> = self.shape.iter().rev().copied().collect();
        Layout::new(&stored).transpose().apply(values)
    }

    /// The one whole number in the array, exactly.
    pub fn whole_number(&mut self) -> Result<u64> {
        let refusal = || Error::invalid("it must be one whole number, 0 or more");
        let element = self.element().map_err(|_| refusal())?;
        if limits::count(&self.shape)? != 1 {
            return Err(refusal());
        }
        if matches!(element, Element::U64 | Element::I64) {
            let mut word = [0; 8];
            self.stream.read_exact(&mut word).map_err(Error::reading)?;
            let value = unsigned(&word, self.big_endian);
            return if element == Element::I64 && value >> 63 == 1 { Err(refusal()) } else { Ok(value) };
        }
        self.numbers()?.first().and_then(|&value| whole(value)).map(|value| value as u64).ok_or_else(refusal)
    }

    /// The strings in the array. An array of bytes counts as one string.
    pub fn strings(&mut self) -> Result<Vec<String>> {
        if self.shape.contains(&0) {
            return Ok(Vec::new());
        }
        let (count, chars, width) = match (self.kind, limits::count(&self.shape)?) {
            (Kind::Text { chars, width }, count) => (count, chars, width),
            (Kind::Number(Element::U8), count) => (1, count, 1),
            _ => return Err(Error::invalid("it must be text, not numbers")),
        };
        if count > limits::CARDS || count.saturating_mul(chars) > 81 * limits::CARDS {
            return Err(Error::limit(format!("it holds more text than {} FITS cards; shorten it", limits::CARDS)));
        }
        let bytes = read_up_to(&mut self.stream, (count * chars * width) as u64)?;
        if bytes.len() < count * chars * width {
            return Err(Error::cut_off());
        }
        let character = |unit: &[u8]| char::from_u32(unsigned(unit, self.big_endian) as u32).unwrap_or('?');
        let string = |item: &[u8]| item.chunks(width).map(character).collect::<String>().trim_end_matches('\0').into();
        Ok(bytes.chunks((chars * width).max(1)).map(string).collect())
    }

    pub fn into_data(mut self, options: &ReadOptions) -> Result<Data> {
        // A file that is cut off is refused as that.
        if (limits::count(&self.shape)? as u64) <= self.available {
            options.admit(&self.shape)?;
        }
        let values = self.numbers()?;
        let mut data = Data::new(&self.shape, values)?.stored_as(self.element()?.name());
        if let [(COLOUR_SIDE..), (COLOUR_SIDE..), colours @ (3 | 4)] = self.shape[..] {
            data.metadata.colour = Some(ColourAxis::Last);
            data.notes.push(Note::remark(format!("the last axis, of length {colours}, is taken for colour")));
        }
        Ok(data)
    }
}

/// The value as an index or a length, if it is one.
pub fn whole(value: f64) -> Option<usize> {
    (value >= 0.0 && value.fract() == 0.0 && value <= (1u64 << 53) as f64).then_some(value as usize)
}

/// The header's text from the value of `key` on.
fn entry<'a>(header: &'a str, key: &str) -> Result<&'a str> {
    let rest = header.split_once(&format!("'{key}'")).and_then(|(_, rest)| rest.trim_start().strip_prefix(':'));
    rest.map(str::trim_start).ok_or_else(|| bad_entry(key))
}

fn bad_entry(key: &str) -> Error {
    Error::damaged(format!("the NPY header has no valid '{key}'"))
}

fn parse_shape(text: &str) -> Option<Vec<usize>> {
    let inside = text.strip_prefix('(')?.split_once(')')?.0.trim();
    // Python 2 wrote long integers with an L.
    inside.split_terminator(',').map(|len| len.trim().trim_end_matches('L').parse().ok()).collect()
}

fn parse_type(text: &str) -> Result<(Kind, bool)> {
    if text.starts_with('[') {
        return Err(Error::unsupported(
            "the array is structured, with named fields; save the one field that is wanted",
        ));
    }
    let name = text.strip_prefix('\'').and_then(|rest| rest.split_once('\'')).ok_or_else(|| bad_entry("descr"))?.0;
    let code = name.trim_start_matches(['<', '>', '|', '=']);
    let element = match code {
        "b1" | "?" => Element::Bool,
        "u1" => Element::U8,
        "u2" => Element::U16,
        "u4" => Element::U32,
        "u8" => Element::U64,
        "i1" => Element::I8,
        "i2" => Element::I16,
        "i4" => Element::I32,
        "i8" => Element::I64,
        "f2" => Element::F16,
        "f4" => Element::F32,
        "f8" => Element::F64,
        "f16" => Element::LongDouble,
        _ => {
            let chars = code.get(1..).and_then(|len| len.parse().ok());
            return match (code.chars().next(), chars) {
                (Some('U'), Some(chars)) => Ok((Kind::Text { chars, width: 4 }, name.starts_with('>'))),
                (Some('S'), Some(chars)) => Ok((Kind::Text { chars, width: 1 }, false)),
                (Some('c'), _) => Err(Error::unsupported(
                    "the array is complex, and only real values can be used; save its real part or its modulus",
                )),
                (Some('O'), _) => Err(Error::unsupported(
                    "the array holds pickled Python objects, which are never loaded since they could run code; \
                     save plain numbers or a plain string",
                )),
                _ => Err(Error::unsupported(format!(
                    "the dtype {} is not a real number; convert it with astype(float)",
                    quoted(name)
                ))),
            };
        }
    };
    Ok((Kind::Number(element), name.starts_with('>')))
}

/// Writes a version 1 header for a row-major array.
pub fn write_header(out: &mut dyn Write, descr: &str, shape: &[usize]) -> io::Result<()> {
    let lengths = shape.iter().map(usize::to_string).collect::<Vec<_>>().join(", ");
    let comma = if shape.len() == 1 { "," } else { "" };
    let text = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({lengths}{comma}), }}");
    // The values start at a multiple of 64 bytes.
    let len = (text.len() + 11).next_multiple_of(64) - 10;
    out.write_all(&[MAGIC, &[1, 0], &(len as u16).to_le_bytes()].concat())?;
    writeln!(out, "{text:0$}", len - 1)
}

/// Writes an array of `f32`, `i64` or `f64`.
pub fn write(
    out: &mut dyn Write,
    element: Element,
    shape: &[usize],
    values: impl Iterator<Item = f64>,
) -> io::Result<()> {
    write_header(out, &format!("<{}{}", if element.is_float() { 'f' } else { 'i' }, element.size()), shape)?;
    element.write(out, values, false)
}

/// Writes one string, or an array of several.
pub fn write_strings(out: &mut dyn Write, shape: &[usize], strings: &[&str]) -> io::Result<()> {
    let chars = strings.iter().map(|text| text.chars().count()).max().unwrap_or(0).max(1);
    write_header(out, &format!("<U{chars}"), shape)?;
    let padded = strings.iter().flat_map(|text| text.chars().chain(std::iter::repeat('\0')).take(chars));
    out.write_all(&padded.flat_map(|c| u32::from(c).to_le_bytes()).collect::<Vec<u8>>())
}
