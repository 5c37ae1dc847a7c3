//! TIFF, with any number of pages.

use std::io::{self, Cursor, Seek, Write};

use tiff::decoder::{Decoder, Limits};
use tiff::encoder::colortype::{self, Gray32Float, Gray64Float, RGB32Float, RGB64Float};
use tiff::encoder::{TiffEncoder, TiffKind, TiffValue};
use tiff::tags::{SampleFormat, Tag};
use tiff::{ColorType, TiffError, TiffResult};

use super::Pages;
use crate::element::Element;
use crate::error::{guarded, quoted};

use crate::view::View;

use crate::{Data, Error, ErrorKind, Note, Result, limits};

/// The most that any of TIFF's codes expands a byte to: a run in fax coding, or a long string in LZW.
const EXPANSION: u64 = 1 << 13;

/// Above this many bytes of values, the offsets of plain TIFF could overflow.
const BIG: u64 = 4_000_000_000;

type Reader<'a> = Decoder<Cursor<&'a [u8]>>;

/// How one page is stored.
#[derive(Clone, Copy, PartialEq)]
struct Page {
    pages: Pages,
    element: Element,
    bits: usize,
    alpha: bool,
    luma_chroma: bool,
}

pub fn read(mut bytes: Vec<u8>, wanted: Option<&str>) -> Result<Data> {
    let len = bytes.len() as u64;
    guarded("TIFF", || {
        let has_palette = call_palettes_grey(&mut bytes)?;
        let mut allowance = Limits::default();
        allowance.intermediate_buffer_size = bytes.len();
        let mut decoder = Decoder::new(Cursor::new(&bytes[..])).map_err(failure)?.with_limits(allowance);
        let description = decoder.get_tag_ascii_string(Tag::ImageDescription).unwrap_or_default();
        let (numbers, page) = choose(&mut decoder, wanted)?;
        let mut pages = Pages { count: numbers.len(), ..page.pages };
        let count = limits::count(&pages.shape())?;
        if (count * page.bits / 8) as u64 > len.saturating_mul(EXPANSION) {
            return Err(Error::cut_off());
        }
        let mut values = limits::reserved(count)?;
        for &number in &numbers {
            decoder.seek_to_image(number).map_err(failure)?;
            page.decode(&mut decoder, len, &mut values)?;
        }
        let no_data =
            decoder.get_tag_ascii_string(Tag::GdalNodata).ok().and_then(|text| text.trim().parse::<f64>().ok());
        if let Some(no_data) = no_data {
            values.iter_mut().filter(|value| **value == no_data).for_each(|value| *value = f64::NAN);
        }
        if has_palette
            && pages.colours == 1
            && let Ok(palette) = decoder.get_tag_u16_vec(Tag::ColorMap)
        {
            (values, pages.colours) = look_up(&values, &palette)?;
        }
        let orientation = decoder.find_tag_unsigned(Tag::Orientation).ok().flatten().unwrap_or(1);
        let mut data = super::upright(super::assemble(pages, values, page.element, page.alpha)?, orientation)?;
        if decoder.find_tag_unsigned(Tag::PhotometricInterpretation).ok().flatten() == Some(0u16) {
            data.notes.push(Note::remark("the file stores white as zero, so its values are inverted: bright is high"));
        }
        let promised = description.lines().find_map(|line| line.strip_prefix("images=")?.parse::<usize>().ok());
        if let Some(promised) = promised.filter(|&promised| wanted.is_none() && promised > pages.count * pages.colours)
        {
            return Err(Error::unsupported(format!(
                "this ImageJ stack has {promised} images, but not a TIFF page for each; save it as FITS, or in smaller parts"
            )));
        }
        Ok(data)
    })
}

/// Marks pages with a palette as grey, since the decoder refuses them, and says whether there were any.
fn call_palettes_grey(bytes: &mut [u8]) -> Result<bool> {
    let mut decoder = Decoder::new(Cursor::new(&*bytes)).map_err(failure)?;
    let mut places = Vec::new();
    for _ in 0..limits::PARTS {
        if decoder.find_tag_unsigned(Tag::PhotometricInterpretation).ok().flatten() == Some(3u16) {
            places
                .extend(decoder.ifd_pointer().and_then(|at| super::find_tag(bytes, usize::try_from(at.0).ok()?, 262)));
        }
        if !decoder.more_images() || decoder.next_image().is_err() {
            break;
        }
    }
    for &at in &places {
        bytes[at..at + 2].iter_mut().for_each(|byte| *byte &= 1);
    }
    Ok(!places.is_empty())
}

/// The 8-bit colours that indices stand for, and how many there are to a pixel: 1 if the palette is all grey.
fn look_up(indices: &[f64], palette: &[u16]) -> Result<(Vec<f64>, usize)> {
    let size = palette.len() / 3;
    if indices.iter().any(|&index| !(0.0..size as f64).contains(&index)) {
        return Err(Error::damaged("the TIFF's palette lacks some of its colours"));
    }
    let colours = if palette.chunks(size).all(|colour| colour == &palette[..size]) { 1 } else { 3 };
    // Some programs store 8 bits where 16 belong.
    let shift = if palette.iter().any(|&level| level > 255) { 8 } else { 0 };
    let levels =
        |&index: &f64| (0..colours).map(move |colour| f64::from(palette[colour * size + index as usize] >> shift));
    Ok((limits::collect(indices.len() * colours, indices.iter().flat_map(levels))?, colours))
}

/// The numbers of the pages to read, which are all stored alike. Thumbnails are passed over.
fn choose(decoder: &mut Reader, wanted: Option<&str>) -> Result<(Vec<usize>, Page)> {
    let mut found: Option<(Vec<usize>, Page)> = None;
    for number in 0..limits::PARTS {
        let reduced =
            decoder.find_tag_unsigned(Tag::NewSubfileType).ok().flatten().is_some_and(|kind: u32| kind & 5 != 0);
        let lone = found.is_none() && !decoder.more_images();
        if wanted.map_or(!reduced || lone, |wanted| wanted.parse() == Ok(number)) {
            let page = Page::describe(decoder)?;
            let (numbers, first) = found.get_or_insert((Vec::new(), page));
            if page != *first {
                let message =
                    format!("page {number} differs from the first in size or type; choose one with --hdu, from 0");
                return Err(Error::new(ErrorKind::Ambiguous, message));
            }
            numbers.push(number);
        }
        if !decoder.more_images() || (wanted.is_some() && found.is_some()) {
            let wanted = quoted(wanted.unwrap_or(""));
            return found
                .ok_or_else(|| Error::invalid(format!("there is no page {wanted}; choose from 0 to {number}")));
        }
        decoder.next_image().map_err(failure)?;
    }
    Err(Error::limit(format!("the TIFF has more than {} pages; save the stack as FITS or NPY", limits::PARTS)))
}

impl Page {
    fn describe(decoder: &mut Reader) -> Result<Self> {
        let (columns, rows) = decoder.dimensions().map_err(failure)?;
        limits::count(&[rows as usize, columns as usize])?;
        let kind = decoder.colortype().map_err(failure)?;
        let tag =
            |decoder: &mut Reader, tag| decoder.find_tag_unsigned_vec::<u16>(tag).ok().flatten().unwrap_or_default();
        let jpeg = tag(decoder, Tag::Compression) == [7];
        let (bits, colours, alpha) = match kind {
            ColorType::Gray(bits) => (bits, 1, false),
            ColorType::GrayA(bits) => (bits, 2, true),
            ColorType::RGB(bits) => (bits, 3, false),
            ColorType::YCbCr(8) if jpeg => (8, 3, false),
            ColorType::RGBA(bits) => (bits, 4, true),
            ColorType::Multiband { bit_depth, num_samples } => {
                (bit_depth, num_samples.into(), matches!(tag(decoder, Tag::ExtraSamples)[..], [.., 1 | 2]))
            }
            _ => return Err(Error::unsupported(format!("a TIFF in {kind:?} is not read; save it as grey or RGB"))),
        };
        let pages = Pages { count: 1, rows: rows as usize, columns: columns as usize, colours };
        limits::count(&pages.shape())?;
        // The decoder allocates a whole tile, however much of it lies outside the image.
        let (across, down) = decoder.chunk_dimensions();
        let tile = u64::from(across) * u64::from(if tag(decoder, Tag::TileWidth).is_empty() { 1 } else { down });
        limits::afford(tile.saturating_mul(8 * colours as u64))?;
        let element = match (decoder.image_buffer_layout().map_err(failure)?.sample_format, bits) {
            (SampleFormat::Uint, 1 | 2 | 4) if colours == 1 => Element::U8,
            (SampleFormat::Uint, 8) => Element::U8,
            (SampleFormat::Uint, 16) => Element::U16,
            (SampleFormat::Uint, 32) => Element::U32,
            (SampleFormat::Uint, 64) => Element::U64,
            (SampleFormat::Int, 8) => Element::I8,
            (SampleFormat::Int, 16) => Element::I16,
            (SampleFormat::Int, 32) => Element::I32,
            (SampleFormat::Int, 64) => Element::I64,
            (SampleFormat::IEEEFP, 16) => Element::F16,
            (SampleFormat::IEEEFP, 32) => Element::F32,
            (SampleFormat::IEEEFP, 64) => Element::F64,
            _ => {
                return Err(Error::unsupported(format!(
                    "TIFF samples of this kind ({bits} bits) are not read; save it with 8 or 16 bits, or as real floats"
                )));
            }
        };
        Ok(Self { pages, element, bits: bits.into(), alpha, luma_chroma: matches!(kind, ColorType::YCbCr(_)) })
    }

    /// Appends the current page's samples, those of each pixel together.
    fn decode(&self, decoder: &mut Reader, file_len: u64, values: &mut Vec<f64>) -> Result<()> {
        let Pages { rows, columns, colours, .. } = self.pages;
        let layout = decoder.image_buffer_layout().map_err(failure)?;
        let row_bytes = (columns * self.bits).div_ceil(8);
        if layout.complete_len != rows * row_bytes * colours {
            return Err(Error::unsupported(
                "the TIFF's samples are laid out in an unusual way; save it as grey or RGB",
            ));
        }
        if decoder.find_tag_unsigned(Tag::Compression).ok().flatten().unwrap_or(1u16) == 1
            && layout.complete_len as u64 > file_len
        {
            return Err(Error::cut_off());
        }
        let start = values.len();
        if layout.planes > 1 {
            values.resize(start + rows * columns * colours, 0.0);
            self.decode_planes(decoder, &mut values[start..])?;
        } else {
            let mut bytes = limits::zeroed(layout.complete_len)?;
            decoder.read_image_bytes(&mut bytes).map_err(failure)?;
            if self.bits < 8 {
                let sample = |row: &[u8], bit: usize| (row[bit / 8] << (bit % 8)) >> (8 - self.bits);
                for row in bytes.chunks(row_bytes) {
                    values.extend((0..columns).map(|column| f64::from(sample(row, column * self.bits))));
                }
            } else {
                self.element.decode(&bytes, cfg!(target_endian = "big"), values);
            }
        }
        if self.luma_chroma {
            for pixel in values[start..].as_chunks_mut().0 {
                let [luma, blue, red] = [pixel[0], pixel[1] - 128.0, pixel[2] - 128.0];
                *pixel = [luma + 1.402 * red, luma - 0.344136 * blue - 0.714136 * red, luma + 1.772 * blue]
                    .map(|value| value.round().clamp(0.0, 255.0));
            }
        }
        Ok(())
    }

    /// Decodes a page whose colours are stored apart. It goes chunk by chunk, because the decoder overruns the plane
    /// with the padded tiles at the bottom of any but the first.
    fn decode_planes(&self, decoder: &mut Reader, page: &mut [f64]) -> Result<()> {
        let Pages { rows, columns, colours, .. } = self.pages;
        let (width, height) = decoder.chunk_dimensions();
        let (across, down) = (columns.div_ceil(width as usize), rows.div_ceil(height as usize));
        for chunk in 0..across * down * colours {
            let (left, top) = (chunk % across * width as usize, chunk / across % down * height as usize);
            let (own_width, own_height) = decoder.chunk_data_dimensions(chunk as u32);
            let count = limits::count(&[own_height as usize, own_width as usize])?;
            let (mut bytes, mut samples) = (limits::zeroed(count * self.element.size())?, limits::reserved(count)?);
            decoder.read_chunk_bytes(chunk as u32, &mut bytes).map_err(failure)?;
            self.element.decode(&bytes, cfg!(target_endian = "big"), &mut samples);
            for (row, samples) in (top..rows).zip(samples.chunks(own_width as usize)) {
                for (column, &sample) in (left..columns).zip(samples) {
                    page[(row * columns + column) * colours + chunk / (across * down)] = sample;
                }
            }
        }
        Ok(())
    }
}

fn failure(error: TiffError) -> Error {
    match error {
        TiffError::IoError(error) => Error::reading(error),
        TiffError::UnsupportedError(_) => Error::unsupported(format!(
            "this kind of TIFF is not read ({error}); save it as grey or RGB, with LZW, Deflate or no compression"
        )),
        TiffError::LimitsExceeded => Error::damaged("a part of the TIFF claims more bytes than the file has"),
        _ => Error::damaged(format!("the TIFF is damaged ({error})")),
    }
}

/// Writes uncompressed floating-point pages.
pub fn write(out: &mut (impl Write + Seek), view: &View, pages: Pages) -> io::Result<()> {
    let bytes = pages.shape().iter().product::<usize>() as u64 * view.element.size() as u64;
    let result = if bytes > BIG {
        TiffEncoder::new_big(out).and_then(|encoder| write_pages(encoder, view, pages))
    } else {
        TiffEncoder::new(out).and_then(|encoder| write_pages(encoder, view, pages))
    };
    result.map_err(|error| match error {
        TiffError::IoError(error) => error,
        _ => io::Error::other(error),
    })
}

fn write_pages(
    mut encoder: TiffEncoder<impl Write + Seek, impl TiffKind>,
    view: &View,
    pages: Pages,
) -> TiffResult<()> {
    let (encoder, values) = (&mut encoder, &mut view.values());
    (0..pages.count).try_for_each(|_| match (view.element, pages.colours) {
        (Element::F32, 1) => write_page::<Gray32Float>(encoder, pages, &mut values.map(|v| v as f32)),
        (Element::F32, _) => write_page::<RGB32Float>(encoder, pages, &mut values.map(|v| v as f32)),
        (_, 1) => write_page::<Gray64Float>(encoder, pages, values),
        _ => write_page::<RGB64Float>(encoder, pages, values),
    })
}

fn write_page<C: colortype::ColorType>(
    encoder: &mut TiffEncoder<impl Write + Seek, impl TiffKind>,
    pages: Pages,
    values: &mut dyn Iterator<Item = C::Inner>,
) -> TiffResult<()>
where
    [C::Inner]: TiffValue,
{
    let mut image = encoder.new_image::<C>(pages.columns as u32, pages.rows as u32)?;
    while let count @ 1.. = image.next_strip_sample_count() {
        image.write_strip(&values.take(count as usize).collect::<Vec<_>>())?;
    }
    image.finish()
}
