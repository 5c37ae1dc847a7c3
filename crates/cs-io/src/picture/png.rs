//! PNG, at 8 or 16 bits.

use std::io::{self, Cursor, Write};

use png::{BitDepth, ColorType, DecodingError, Transformations};

use super::Pages;
use super::palette::{self, Palette};
use crate::element::Element;
use crate::error::guarded;
use crate::view::View;
use crate::{Data, Error, Note, ReadOptions, Result, Summary, limits};

/// The decoder's allowance for a row and for ancillary chunks.
const DECODER_BYTES: usize = 256 << 20;

pub fn read(bytes: &[u8], options: &ReadOptions) -> Result<Data> {
    guarded("PNG", || {
        let mut decoder = png::Decoder::new_with_limits(Cursor::new(bytes), png::Limits { bytes: DECODER_BYTES });
        decoder.set_ignore_text_chunk(true);
        decoder.set_ignore_iccp_chunk(true);
        let info = decoder.read_header_info().map_err(failure)?;
        let (rows, columns) = (info.height as usize, info.width as usize);
        let bits = limits::count(&[rows, columns])? as u64 * info.bits_per_pixel() as u64;
        if bits / 8 > bytes.len() as u64 * limits::DEFLATE_RATIO {
            return Err(Error::cut_off());
        }
        options.admit(&[rows, columns])?;
        let as_stored = options.colour_table == Some(false) && info.color_type == ColorType::Indexed;
        if as_stored && info.bit_depth != BitDepth::Eight {
            return Err(Error::unsupported("indices of under 8 bits are not read; leave out --colour-table"));
        }
        decoder.set_transformations(if as_stored { Transformations::IDENTITY } else { Transformations::EXPAND });
        let mut reader = decoder.read_info().map_err(failure)?;
        let (colour, depth) = reader.output_color_type();
        let pages = Pages { count: 1, rows, columns, colours: colour.samples() };
        let element = if depth == BitDepth::Sixteen { Element::U16 } else { Element::U8 };
        let count = limits::count(&pages.shape())?;
        let mut values = limits::reserved(count)?;
        let mut samples = limits::zeroed(count * element.size())?;
        reader.next_frame(&mut samples).map_err(failure)?;
        element.decode(&samples, true, &mut values);

        let info = reader.info();
        let alpha = matches!(colour, ColorType::GrayscaleAlpha | ColorType::Rgba);
        let mut data = super::assemble(pages, values, element, alpha)?;
        if info.color_type == ColorType::Grayscale && (info.bit_depth as u8) < 8 {
            // The decoder stretches 1, 2 and 4 bits to 8.
            let stretch = f64::from(255 / ((1u8 << info.bit_depth as u8) - 1));
            data.values.iter_mut().for_each(|value| *value /= stretch);
            data.metadata.bit_depth = None;
        }
        let palette = info.palette.as_ref().filter(|_| info.color_type == ColorType::Indexed && !as_stored);
        if let Some(palette) = palette.map(|palette| Palette(palette.as_chunks().0.to_vec())) {
            if palette.0.iter().all(|rgb| rgb.iter().all(|&level| level == rgb[0])) {
                data = data.into_grey()?;
            }
            if palette.is_ramp() && !palette.is_plain() && options.colour_table.is_none() {
                data.notes.push(palette::doubt("a colour table", true));
            }
        }
        if info.animation_control.is_some_and(|animation| animation.num_frames > 1) {
            data.notes
                .push(Note::warning("only the first frame of the animation is read; save a stack as TIFF or FITS"));
        }
        super::upright(data, super::exif_orientation(info.exif_metadata.as_deref()))
    })
}

fn failure(error: DecodingError) -> Error {
    match error {
        DecodingError::IoError(error) => Error::reading(error),
        DecodingError::LimitsExceeded => Error::limit("a row or a chunk of the PNG exceeds 256 MiB; save it as FITS"),
        _ => Error::damaged(format!("the PNG is damaged ({error})")),
    }
}

/// How values become whole numbers: `(value − zero) / step`, rounded and held within the depth.
struct Quantiser {
    bits: u8,
    zero: f64,
    step: f64,
}

impl Quantiser {
    /// Keeps the scale of whole numbers that fit, and of a result made from a picture. Anything else is stretched.
    fn choose(view: &View, notes: &mut Vec<Note>) -> Self {
        let Summary { missing, min, max, .. } = Summary::of(view.values());
        if missing > 0 {
            notes.push(Note::warning(format!("PNG has no missing values, so these ({missing}) are written as 0")));
        }
        let whole = view.values().all(|value| !value.is_finite() || value.fract() == 0.0);
        let plain = |bits: u8| Self { bits, zero: 0.0, step: 1.0 };
        if min.is_nan() || (whole && min >= 0.0 && max <= 65535.0) {
            return plain(if max > 255.0 { 16 } else { view.metadata.bit_depth.unwrap_or(8) });
        }
        if let Some(bits) = view.metadata.bit_depth {
            let top = plain(bits).top();
            notes.push(match view.values().filter(|value| value.round() < 0.0 || value.round() > top).count() {
                0 => Note::remark(format!("values are rounded to whole numbers, for a PNG of {bits} bits")),
                clipped => Note::warning(format!(
                    "values are rounded, and {clipped} are clipped to 0..{top}: they run from {} to {}; \
                     .tif, .fits and .npy keep them",
                    min as f32, max as f32
                )),
            });
            return plain(bits);
        }
        let step = if max > min { max / 65535.0 - min / 65535.0 } else { 1.0 };
        let quantiser = Self { bits: 16, zero: min, step };
        notes.push(Note::warning(format!(
            "values are rescaled to 0..65535 for PNG: {}; .tif, .fits and .npy keep them",
            quantiser.formula()
        )));
        quantiser
    }

    fn top(&self) -> f64 {
        f64::from((1u32 << self.bits) - 1)
    }

    fn formula(&self) -> String {
        format!("value = {:?} + {:?} * pixel", self.zero, self.step)
    }

    fn pixel(&self, value: f64) -> u16 {
        if value.is_finite() { ((value - self.zero) / self.step).round().clamp(0.0, self.top()) as u16 } else { 0 }
    }
}

pub fn write(out: &mut dyn Write, view: &View, pages: Pages, notes: &mut Vec<Note>) -> io::Result<()> {
    let quantiser = Quantiser::choose(view, notes);
    let mut encoder = png::Encoder::new(out, pages.columns as u32, pages.rows as u32);
    encoder.set_color(if pages.colours == 3 { ColorType::Rgb } else { ColorType::Grayscale });
    encoder.set_depth(if quantiser.bits == 16 { BitDepth::Sixteen } else { BitDepth::Eight });
    if (quantiser.zero, quantiser.step) != (0.0, 1.0) {
        encoder.add_text_chunk("Comment".into(), quantiser.formula())?;
    }
    let mut writer = encoder.write_header()?;
    let mut stream = writer.stream_writer_with_size(1 << 16)?;
    let (mut values, mut row) = (view.values(), Vec::new());
    for _ in 0..pages.rows {
        row.clear();
        for value in values.by_ref().take(pages.columns * pages.colours) {
            row.extend(&quantiser.pixel(value).to_be_bytes()[usize::from(quantiser.bits == 8)..]);
        }
        stream.write_all(&row)?;
    }
    stream.finish()?;
    Ok(writer.finish()?)
}
