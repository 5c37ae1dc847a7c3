//! JPEG, which is only read.

use zune_jpeg::JpegDecoder;
use zune_jpeg::errors::DecodeErrors;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::Pages;
use crate::element::Element;
use crate::error::guarded;
use crate::{Data, Error, ReadOptions, Result, limits};

/// A block of 64 pixels takes at least one bit.
const PIXELS_PER_BYTE: usize = 8 * 64;

pub fn read(bytes: &[u8], selection: &ReadOptions) -> Result<Data> {
    if !is_complete(bytes) {
        return Err(Error::cut_off());
    }
    guarded("JPEG", || {
        let options = DecoderOptions::default().set_max_width(1 << 16).set_max_height(1 << 16).set_strict_mode(false);
        // The TIFF decoder reads from a `Vec` too, so the JPEG decoder is compiled once.
        let mut decoder = JpegDecoder::new_with_options(ZCursor::new(bytes.to_vec()), options);
        decoder.decode_headers().map_err(failure)?;
        let (columns, rows) = decoder.dimensions().unwrap_or_default();
        let grey = decoder.input_colorspace() == Some(ColorSpace::Luma);
        let pages = Pages { count: 1, rows, columns, colours: if grey { 1 } else { 3 } };
        let count = limits::count(&pages.shape())?;
        if rows * columns > bytes.len().saturating_mul(PIXELS_PER_BYTE) {
            return Err(Error::cut_off());
        }
        selection.admit(&[pages.colours, rows, columns])?;
        // Harmless oddities in the headers are let through; in the pixels, a lenient decoder would invent grey.
        let space = if grey { ColorSpace::Luma } else { ColorSpace::RGB };
        let orientation = super::exif_orientation(decoder.exif().map(Vec::as_slice));
        decoder.set_options(options.jpeg_set_out_colorspace(space).set_strict_mode(true));
        let mut values = limits::reserved(count)?;
        let mut samples = limits::zeroed(count)?;
        // A progressive image is held whole, as up to four planes of 16-bit coefficients.
        limits::afford(8 * (rows as u64 + 32) * (columns as u64 + 32))?;
        decoder.decode_into(&mut samples).map_err(failure)?;
        Element::U8.decode(&samples, false, &mut values);
        super::upright(super::assemble(pages, values, Element::U8, false)?, orientation)
    })
}

/// Whether the end marker is there. Segments are stepped over, since a thumbnail in one has an end marker too.
fn is_complete(mut bytes: &[u8]) -> bool {
    loop {
        bytes = match bytes {
            [0xff, 0xd9, ..] => return true,
            [0xff, 0xc0..=0xcf | 0xda..=0xfe, high, low, ..] => {
                bytes.get(2 + usize::from(u16::from_be_bytes([*high, *low]))..).unwrap_or_default()
            }
            [_, rest @ ..] => rest,
            [] => return false,
        };
    }
}

fn failure(error: DecodeErrors) -> Error {
    match error {
        DecodeErrors::Unsupported(_) => {
            Error::unsupported(format!("this kind of JPEG is not read ({error}); save it as PNG"))
        }
        _ => Error::damaged(format!("the JPEG is damaged ({})", error.to_string().trim())),
    }
}
