//! One header and data unit: where it is, what it holds, and how its numbers are scaled.

use super::card::WIDTH;
use super::{BLOCK, Header};
use crate::element::Element;
use crate::error::quoted;
use crate::layout::squeezed;
use crate::source::Source;
use crate::{Error, Result, limits};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Empty,
    Image,
    Tiles,
    BinaryTable,
    TextTable,
    Other,
}

pub struct Hdu {
    pub number: usize,
    pub header: Header,
    pub kind: Kind,
    /// The lengths of the stored array, slowest first.
    pub shape: Vec<usize>,
    /// Where its header starts.
    pub start: u64,
    pub data_start: u64,
    pub data_len: u64,
}

impl Hdu {
    /// Reads the header at the source's position. Anything but an extension after the first HDU ends the file.
    pub fn read(source: &mut Source, number: usize) -> Result<Option<Self>> {
        let (mut header, start) = (Header::new(), source.position());
        let mut block = source.up_to(BLOCK)?;
        if number > 0 && !block.starts_with(b"XTENSION") {
            return Ok(None);
        }
        while block.chunks(WIDTH).all(|card| header.push_raw(card)) {
            if block.iter().filter(|byte| !matches!(byte, b' '..=b'~')).count() > block.len() / 2 {
                return Err(Error::damaged("the FITS header runs into the data without an END card"));
            }
            if header.cards().len() > limits::CARDS {
                return Err(Error::limit(format!(
                    "the FITS header has no END within the limit of {} cards; check the program that wrote it",
                    limits::CARDS
                )));
            }
            block = source.up_to(BLOCK)?;
            if block.is_empty() {
                return Err(Error::damaged("the file is cut off (truncated): its FITS header has no END card"));
            }
        }
        let mut shape = axes(&header, "NAXIS")?;
        let groups = number == 0 && shape.last() == Some(&0) && header.flag("GROUPS") == Some(true);
        shape.truncate(shape.len() - usize::from(groups));
        let (mut extra, mut repeats) = (0, 1);
        if number > 0 || groups {
            (extra, repeats) = (size_or(&header, "PCOUNT", 0)?, size_or(&header, "GCOUNT", 1)?.max(1));
        }
        let size = element(&header, "BITPIX")?.size() as u64;
        let count = shape.iter().fold(u64::from(!shape.is_empty()), |count, &len| count.saturating_mul(len as u64));
        let data_len = count.saturating_add(extra as u64).saturating_mul(repeats as u64).saturating_mul(size);
        let kind = match header.text("XTENSION").filter(|_| number > 0).as_deref().map(str::trim) {
            _ if count == 0 => Kind::Empty,
            None | Some("IMAGE" | "IUEIMAGE") if !groups => Kind::Image,
            Some("BINTABLE") if shape.len() == 2 && header.flag("ZIMAGE") == Some(true) => Kind::Tiles,
            Some("BINTABLE" | "A3DTABLE") if shape.len() == 2 => Kind::BinaryTable,
            Some("TABLE") if shape.len() == 2 => Kind::TextTable,
            _ => Kind::Other,
        };
        Ok(Some(Self { number, header, kind, shape, start, data_start: source.position(), data_len }))
    }

    /// Every HDU of a file.
    pub fn all(source: &mut Source) -> Result<Vec<Self>> {
        let (mut hdus, mut cards) = (Vec::new(), 0);
        source.go_to(0)?;
        while let Some(hdu) = Self::read(source, hdus.len())? {
            cards += hdu.header.cards().len();
            within_limits(hdus.len() + 1, cards)?;
            hdu.skip(source).map_err(|error| error.within(format!("HDU {}", hdu.number)))?;
            hdus.push(hdu);
        }
        Ok(hdus)
    }

    /// The lengths of the axes of its image that are longer than 1.
    pub fn long_axes(&self) -> Vec<usize> {
        squeezed(&self.image_shape().unwrap_or_default())
    }

    /// Where its padding ends.
    pub fn end(&self) -> u64 {
        self.data_start.saturating_add(self.data_len).checked_next_multiple_of(BLOCK).unwrap_or(u64::MAX)
    }

    /// Moves to the next HDU. The padding after the last may be missing, but not its data.
    pub fn skip(&self, source: &mut Source) -> Result<()> {
        let end = self.data_start.saturating_add(self.data_len);
        source.go_to(end)?;
        if source.position() < end {
            return Err(Error::cut_off());
        }
        source.go_to(end.next_multiple_of(BLOCK))
    }

    /// All the data, as bytes.
    pub fn bytes(&self, source: &mut Source) -> Result<Vec<u8>> {
        source.go_to(self.data_start)?;
        if self.data_len > source.remaining() {
            return Err(Error::cut_off());
        }
        limits::afford(self.data_len)?;
        Some(source.up_to(self.data_len)?)
            .filter(|bytes| bytes.len() as u64 == self.data_len)
            .ok_or_else(Error::cut_off)
    }

    pub fn is_image(&self) -> bool {
        matches!(self.kind, Kind::Image | Kind::Tiles)
    }

    pub fn is_empty(&self) -> bool {
        self.kind == Kind::Empty
    }

    /// The shape of its image, also where that is stored in tiles.
    pub fn image_shape(&self) -> Option<Vec<usize>> {
        if self.kind == Kind::Tiles { axes(&self.header, "ZNAXIS").ok() } else { Some(self.shape.clone()) }
    }

    pub fn is_table(&self) -> bool {
        matches!(self.kind, Kind::BinaryTable | Kind::TextTable)
    }

    pub fn name(&self) -> Option<String> {
        self.header.text("EXTNAME").or_else(|| self.header.text("HDUNAME")).filter(|name| !name.is_empty())
    }

    pub fn version(&self) -> i64 {
        self.header.number("EXTVER").map_or(1, |version| version as i64)
    }

    pub fn is_named(&self, name: &str) -> bool {
        self.name().is_some_and(|own| own.trim().eq_ignore_ascii_case(name.trim()))
            || (self.number == 0 && name.eq_ignore_ascii_case("PRIMARY"))
    }

    /// Whether `wanted` is its number, its name, or its name and version.
    pub fn is_called(&self, wanted: &str) -> bool {
        if let Ok(number) = wanted.parse::<usize>() {
            return number == self.number;
        }
        let is_version = |text: &str| text.trim().parse() == Ok(self.version() as f64);
        self.is_named(wanted) || wanted.rsplit_once(',').is_some_and(|(name, v)| self.is_named(name) && is_version(v))
    }

    /// Such as `1 "SCI" (image)`.
    pub fn label(&self) -> String {
        let holds = match self.kind {
            Kind::Empty => "no data",
            Kind::Image | Kind::Tiles => "image",
            Kind::BinaryTable | Kind::TextTable => "table",
            Kind::Other => "neither image nor table",
        };
        let version = self.header.text("EXTVER").map_or(String::new(), |_| format!(",{}", self.version()));
        let name = self.name().map_or(String::new(), |name| format!(" {}", quoted(&(name + &version))));
        format!("{}{name} ({holds})", self.number)
    }
}

/// Refuses a file with too many HDUs, or too many cards in all.
pub fn within_limits(hdus: usize, cards: usize) -> Result<()> {
    if hdus > limits::PARTS || cards > 10 * limits::CARDS {
        return Err(Error::limit(format!(
            "the limit of {} HDUs or {} cards is reached; copy the wanted HDU to a file of its own",
            limits::PARTS,
            10 * limits::CARDS
        )));
    }
    Ok(())
}

fn bad_card(header: &Header, key: &str, rule: &str) -> Error {
    Error::damaged(match header.text(key) {
        Some(value) => format!("the FITS card {key} is {}, and must be {rule}", quoted(&value)),
        None => format!("the FITS header lacks {key}"),
    })
}

/// The value of a card that must be a whole number, 0 or more.
pub fn size(header: &Header, key: &str) -> Result<usize> {
    let value = header.number(key).filter(|value| *value >= 0.0 && value.fract() == 0.0);
    value.map(|value| value as usize).ok_or_else(|| bad_card(header, key, "a whole number, 0 or more"))
}

pub fn size_or(header: &Header, key: &str, default: usize) -> Result<usize> {
    if header.text(key).is_none() { Ok(default) } else { size(header, key) }
}

/// The lengths under `NAXIS` or `ZNAXIS`, slowest first.
pub fn axes(header: &Header, key: &str) -> Result<Vec<usize>> {
    match size(header, key)? {
        count if count > limits::AXES => Err(limits::too_many_axes(count)),
        count => (1..=count).rev().map(|axis| size(header, &format!("{key}{axis}"))).collect(),
    }
}

pub fn element(header: &Header, key: &str) -> Result<Element> {
    Ok(match header.number(key) {
        Some(8.0) => Element::U8,
        Some(16.0) => Element::I16,
        Some(32.0) => Element::I32,
        Some(64.0) => Element::I64,
        Some(-32.0) => Element::F32,
        Some(-64.0) => Element::F64,
        _ => return Err(bad_card(header, key, "8, 16, 32, 64, -32 or -64")),
    })
}

/// `zero + scale·stored`, with one stored integer that means missing.
pub struct Scaling {
    element: Element,
    scale: f64,
    zero: f64,
    blank: Option<i64>,
}

impl Scaling {
    /// From the cards with these three keys.
    pub fn new(header: &Header, element: Element, [scale, zero, blank]: [&str; 3]) -> Result<Self> {
        let number = |key: &str, default: f64| match header.text(key).as_deref() {
            None | Some("") => Ok(default),
            Some(_) => header.number(key).ok_or_else(|| bad_card(header, key, "a number")),
        };
        let exact = header.text(blank).and_then(|text| text.trim().parse().ok());
        let blank = exact.or(header.number(blank).map(|value| value as i64)).filter(|_| !element.is_float());
        match number(scale, 1.0)? {
            0.0 => Err(bad_card(header, scale, "other than 0")),
            scale => Ok(Self { element, scale, zero: number(zero, 0.0)?, blank }),
        }
    }

    /// The NumPy name of the type that the file means.
    pub fn type_name(&self) -> &'static str {
        let offset = self.scale == 1.0 && self.zero == 2f64.powi(8 * self.element.size() as i32 - 1);
        match self.element {
            Element::I16 if offset => Element::U16,
            Element::I32 if offset => Element::U32,
            Element::I64 if offset => Element::U64,
            Element::U8 if self.zero == -128.0 => Element::I8,
            element => element,
        }
        .name()
    }

    /// Appends the values in big-endian `bytes`.
    pub fn decode(&self, bytes: &[u8], values: &mut Vec<f64>) {
        if self.element == Element::I64 {
            return values.extend(bytes.as_chunks().0.iter().map(|&word| self.integer(i64::from_be_bytes(word))));
        }
        let start = values.len();
        self.element.decode(bytes, true, values);
        if self.blank.is_some() || (self.scale, self.zero) != (1.0, 0.0) {
            values[start..].iter_mut().for_each(|value| *value = self.real(*value));
        }
    }

    pub fn real(&self, stored: f64) -> f64 {
        if self.blank.is_some_and(|blank| blank as f64 == stored) { f64::NAN } else { self.zero + self.scale * stored }
    }

    /// As [`real`](Self::real), but exact for 64 bits: an offset of 2⁶³ would swallow a small value.
    pub fn integer(&self, stored: i64) -> f64 {
        match self.blank {
            Some(blank) if blank == stored => f64::NAN,
            _ if self.scale == 1.0 && self.zero.fract() == 0.0 && self.zero.abs() < 1e20 => {
                (i128::from(stored) + self.zero as i128) as f64
            }
            _ => self.zero + self.scale * stored as f64,
        }
    }
}
