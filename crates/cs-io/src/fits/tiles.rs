//! Tile-compressed images.
//!
//! `fitsio-pure` decodes them, but allocates and indexes as the header says. So every size is checked here first, and it
//! is given only the cards that were checked.

use std::io::{self, Read};

use fitsio_pure::hdu::HduInfo;
use fitsio_pure::header::Card;
use fitsio_pure::image::ImageData;
use fitsio_pure::value::Value;
use flate2::bufread::{MultiGzDecoder, ZlibDecoder};

use super::Header;
use super::hdu::{self, Hdu, Scaling};
use super::table::{self, Field};
use crate::element::{Element, unsigned};
use crate::error::{guarded, quoted};
use crate::source::Source;
use crate::{Data, Error, Result, limits};

/// The columns that may hold a tile, in the order in which they are tried.
const TILE_COLUMNS: [&str; 3] = ["COMPRESSED_DATA", "UNCOMPRESSED_DATA", "GZIP_COMPRESSED_DATA"];

/// The most working memory that the decoder takes for a pixel of one tile, in bytes.
const TILE_BYTES: u64 = 32;

struct Tiling {
    method: String,
    element: Element,
    /// Both fastest first, as in the header.
    axes: Vec<usize>,
    tile: Vec<usize>,
    /// Pixels in a block of the Rice code.
    block: usize,
    quantised: bool,
}

pub fn read(source: &mut Source, hdu: &Hdu) -> Result<Data> {
    let header = &hdu.header;
    let shape = hdu::axes(header, "ZNAXIS")?;
    let count = limits::count(&shape)?;
    let fields = table::fields(hdu)?;
    let tiling = Tiling::new(hdu, &shape, &fields)?;
    let blank = if header.text("ZBLANK").is_some() { "ZBLANK" } else { "BLANK" };
    let scaling = Scaling::new(header, tiling.element, ["BSCALE", "BZERO", blank])?;

    let mut bytes = hdu.bytes(source)?;
    let (rows, width) = (hdu.shape[0], hdu.shape[1]);
    let heap = hdu::size_or(header, "THEAP", rows * width)?;
    if !(rows * width..=bytes.len()).contains(&heap) {
        return Err(Error::damaged("THEAP lies outside the table"));
    }
    // The decoder expects the heap right after the rows.
    bytes.drain(rows * width..heap);

    let (table, heap) = bytes.split_at(rows * width);
    for (index, row) in table.chunks(width).enumerate() {
        tiling.check_tile(index, row, heap, &fields).map_err(|error| error.within(format!("tile {}", index + 1)))?;
    }

    let mut values = limits::reserved(count)?;
    limits::afford((count * tiling.element.size()) as u64 + TILE_BYTES * tiling.pixels(0) as u64)?;
    let unit = fitsio_pure::hdu::Hdu {
        info: HduInfo::CompressedImage {
            zbitpix: 8 * tiling.element.size() as i64 * if tiling.element.is_float() { -1 } else { 1 },
            znaxes: tiling.axes,
            zcmptype: tiling.method,
            ztile: tiling.tile,
            blocksize: tiling.block,
            rice_bytepix: parameter(header, "BYTEPIX").unwrap_or(4),
            naxis1: width,
            naxis2: rows,
            pcount: heap.len(),
            tfields: fields.len(),
        },
        header_start: 0,
        data_start: 0,
        data_len: bytes.len(),
        cards: cards(header, &fields),
    };
    let decode = || {
        fitsio_pure::tiled::read_tiled_image(&bytes, &unit)
            .map_err(|error| Error::damaged(format!("the compressed tiles are damaged ({error})")))
    };
    match guarded("tile-compressed", decode)? {
        ImageData::U8(stored) => values.extend(stored.into_iter().map(|v| scaling.real(v.into()))),
        ImageData::I16(stored) => values.extend(stored.into_iter().map(|v| scaling.real(v.into()))),
        ImageData::I32(stored) => values.extend(stored.into_iter().map(|v| scaling.real(v.into()))),
        ImageData::I64(stored) => values.extend(stored.into_iter().map(|v| scaling.integer(v))),
        ImageData::F32(stored) => values.extend(stored.into_iter().map(|v| scaling.real(v.into()))),
        ImageData::F64(stored) => values.extend(stored.into_iter().map(|v| scaling.real(v))),
    }
    Ok(Data::new(&shape, values)?.stored_as(scaling.type_name()))
}

impl Tiling {
    fn new(hdu: &Hdu, shape: &[usize], fields: &[Field]) -> Result<Self> {
        let header = &hdu.header;
        let method = header.text("ZCMPTYPE").unwrap_or_default().trim().to_owned();
        if !["RICE_1", "RICE_ONE", "GZIP_1", "GZIP_2", "HCOMPRESS_1", "PLIO_1", "NOCOMPRESS"].contains(&method.as_str())
        {
            return Err(Error::unsupported(format!(
                "the tile compression {} is unknown; unpack the file with funpack",
                quoted(&method)
            )));
        }
        let axes: Vec<usize> = shape.iter().rev().copied().collect();
        let side = |(axis, &len): (usize, &usize)| {
            Ok(hdu::size_or(header, &format!("ZTILE{}", axis + 1), if axis == 0 { len } else { 1 })?.min(len))
        };
        let tile = axes.iter().enumerate().map(side).collect::<Result<Vec<usize>>>()?;
        let tiles = || axes.iter().zip(&tile).map(|(len, &side)| len.div_ceil(side)).product::<usize>();
        if axes.is_empty() || tile.contains(&0) || tiles() != hdu.shape[0] {
            return Err(Error::damaged(format!(
                "{} tiles do not make an image of shape {shape:?}: ZNAXISn or ZTILEn is wrong",
                hdu.shape[0]
            )));
        }
        let block = parameter(header, "BLOCKSIZE").unwrap_or(32);
        if !(1..=1024).contains(&block) {
            return Err(Error::damaged(format!("the Rice block size {block} is out of range")));
        }
        for field in fields {
            let valid = match field.name.as_str() {
                "ZSCALE" | "ZZERO" => field.code == 'D',
                "ZBLANK" => field.code == 'J',
                name if TILE_COLUMNS.contains(&name) => heap_element(field).is_some(),
                _ => continue,
            };
            if !valid || field.repeat != 1 {
                return Err(Error::damaged(format!("the column {} has the wrong type", field.name)));
            }
        }
        let element = hdu::element(header, "ZBITPIX")?;
        let has = |key: &str| header.number(key).is_some() || fields.iter().any(|field| field.name == key);
        let quantised =
            element.is_float() && has("ZSCALE") && has("ZZERO") && header.text("ZQUANTIZ").as_deref() != Some("NONE");
        Ok(Self { method, element, axes, tile, block, quantised })
    }

    /// The number of pixels in a tile. Those at the far edges are smaller.
    fn pixels(&self, mut index: usize) -> usize {
        let side = |(&len, &side): (&usize, &usize)| {
            let across = len.div_ceil(side);
            let start = index % across * side;
            index /= across;
            side.min(len - start)
        };
        self.axes.iter().zip(&self.tile).map(side).product()
    }

    /// Sees that a tile lies in the heap, and can hold its pixels and no more.
    fn check_tile(&self, index: usize, row: &[u8], heap: &[u8], fields: &[Field]) -> Result<()> {
        let (pixels, size) = (self.pixels(index) as u64, self.element.size() as u64);
        for name in TILE_COLUMNS {
            let Some(field) = fields.iter().find(|field| field.name == name) else { continue };
            let tile = locate(field, row, heap).ok_or_else(|| Error::damaged("it lies outside the file's heap"))?;
            let holds = |len: u64| if self.quantised { len == 4 * pixels } else { len == size * pixels };
            let widened = |len: u64| size < 4 && len == 4 * pixels;
            let valid = match (name, self.method.as_str()) {
                ("COMPRESSED_DATA", _) if tile.is_empty() => continue,
                ("UNCOMPRESSED_DATA", _) => tile.len() as u64 == size * pixels,
                ("GZIP_COMPRESSED_DATA", _) => inflated_len(tile, size * pixels) == Some(size * pixels),
                (_, "GZIP_1" | "GZIP_2") => {
                    inflated_len(tile, 8 * pixels).is_some_and(|len| holds(len) || widened(len))
                }
                (_, "NOCOMPRESS") => holds(tile.len() as u64) || widened(tile.len() as u64),
                // Each block starts with at least three bits.
                (_, "RICE_1" | "RICE_ONE") => 8 * tile.len() as u64 >= 3 * pixels.div_ceil(self.block as u64),
                _ => true,
            };
            return if valid { Ok(()) } else { Err(Error::damaged(format!("it does not hold its {pixels} pixels"))) };
        }
        Err(Error::damaged("it is empty"))
    }
}

fn heap_element(field: &Field) -> Option<Element> {
    table::element_of(field.detail.chars().next()?).filter(|_| matches!(field.code, 'P' | 'Q'))
}

/// The bytes in the heap that a row's descriptor points to.
fn locate<'a>(field: &Field, row: &[u8], heap: &'a [u8]) -> Option<&'a [u8]> {
    let (count, offset) = row[field.offset..][..field.width].split_at(field.width / 2);
    let number = |bytes: &[u8]| usize::try_from(unsigned(bytes, true)).ok();
    heap.get(number(offset)?..)?.get(..number(count)?.checked_mul(heap_element(field)?.size())?)
}

/// The length of a gzip or zlib stream's contents, counted no further than just past `most`.
fn inflated_len(tile: &[u8], most: u64) -> Option<u64> {
    let count = |stream: &mut dyn Read| io::copy(&mut stream.take(most + 1), &mut io::sink()).ok();
    if tile.starts_with(&[0x1f, 0x8b]) {
        count(&mut MultiGzDecoder::new(tile))
    } else {
        count(&mut ZlibDecoder::new(tile))
    }
}

fn parameter(header: &Header, name: &str) -> Option<usize> {
    let named = |n: &u8| header.text(&format!("ZNAME{n}")).is_some_and(|own| own.trim().eq_ignore_ascii_case(name));
    let key = format!("ZVAL{}", (1..=9).find(named)?);
    header.number(&key).map(|value| value as usize).or(header.flag(&key).map(usize::from))
}

/// The cards that the decoder looks at.
fn cards(header: &Header, fields: &[Field]) -> Vec<Card> {
    let mut values = Vec::new();
    for (field, number) in fields.iter().zip(1..) {
        // To the decoder, a column that it has no use for is so many bytes.
        let form = match field.name.as_str() {
            name if TILE_COLUMNS.contains(&name) => format!("1{}{}", field.code, &field.detail[..1]),
            _ => format!("{}B", field.width),
        };
        values.push((format!("TTYPE{number}"), Value::String(field.name.clone())));
        values.push((format!("TFORM{number}"), Value::String(form)));
    }
    let mut add = |key: &str, value: Option<Value>| values.extend(value.map(|value| (key.to_owned(), value)));
    add("ZQUANTIZ", header.text("ZQUANTIZ").map(Value::String));
    for key in ["ZSCALE", "ZZERO"] {
        add(key, header.number(key).map(Value::Float));
    }
    for key in ["ZBLANK", "ZDITHER0"] {
        add(key, header.number(key).map(|value| Value::Integer((value as i32).into())));
    }
    add("ZNAME1", Some(Value::String("SMOOTH".into())));
    add("ZVAL1", parameter(header, "SMOOTH").map(|smooth| Value::Integer((smooth > 0).into())));
    values.into_iter().filter_map(|(key, value)| Card::new(&key, value).ok()).collect()
}
