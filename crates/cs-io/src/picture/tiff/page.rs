//! The samples of one page of a TIFF file.

use std::io::Cursor;

use tiff::decoder::Decoder;
use tiff::tags::{SampleFormat, Tag};
use tiff::{ColorType, TiffError};

use crate::element::Element;
use crate::picture::Pages;
use crate::{Error, Result, limits};

pub type Reader<'a> = Decoder<Cursor<&'a [u8]>>;

/// How one page is stored.
#[derive(Clone, Copy, PartialEq)]
pub struct Page {
    pub pages: Pages,
    pub element: Element,
    pub bits: usize,
    pub alpha: bool,
    luma_chroma: bool,
}

impl Page {
    pub fn describe(decoder: &mut Reader) -> Result<Self> {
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
    pub fn decode(&self, decoder: &mut Reader, file_len: u64, values: &mut Vec<f64>) -> Result<()> {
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

    /// Appends `count` planes that follow each other from the start of the current page's, with no page of their own.
    pub fn decode_run(&self, decoder: &mut Reader, file: &[u8], count: usize, values: &mut Vec<f64>) -> Result<()> {
        let is_plain = number(decoder, Tag::Compression).is_none_or(|code| code == 1)
            && number(decoder, Tag::PlanarConfiguration).is_none_or(|planar| planar == 1 || self.pages.colours == 1)
            && self.bits >= 8;
        let start = decoder.get_tag_u64_vec(Tag::StripOffsets).ok().and_then(|offsets| offsets.first().copied());
        let Some(start) = start.filter(|_| is_plain) else {
            return Err(Error::unsupported(format!(
                "this stack holds {count} planes in one TIFF page, in tiles or compressed; save it with a page for each \
                 plane, or as FITS or NPY"
            )));
        };
        let len = count * self.pages.shape().iter().product::<usize>() * self.element.size();
        let bytes = usize::try_from(start).ok().and_then(|start| file.get(start..)?.get(..len));
        self.element.decode(bytes.ok_or_else(Error::cut_off)?, file.starts_with(b"MM"), values);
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

pub fn failure(error: TiffError) -> Error {
    match error {
        TiffError::IoError(error) => Error::reading(error),
        TiffError::UnsupportedError(_) => Error::unsupported(format!(
            "this kind of TIFF is not read ({error}); save it as grey or RGB, with LZW, Deflate or no compression"
        )),
        TiffError::LimitsExceeded => Error::damaged("a part of the TIFF claims more bytes than the file has"),
        _ => Error::damaged(format!("the TIFF is damaged ({error})")),
    }
}

/// The value of a tag of the current page that holds one whole number.
pub fn number(decoder: &mut Reader, tag: Tag) -> Option<u64> {
    decoder.find_tag_unsigned(tag).ok().flatten()
}
