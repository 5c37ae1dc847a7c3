//! Writing floating-point pages, with the axes and the voxel size of the source.

use std::io::{self, Seek, Write};

use tiff::encoder::colortype::{self, Gray32Float, Gray64Float, RGB32Float, RGB64Float};
use tiff::encoder::{Rational, TiffEncoder, TiffKind, TiffValue};
use tiff::tags::{ResolutionUnit, Tag};
use tiff::{TiffError, TiffResult};

use super::description;
use crate::axes::Axes;
use crate::element::Element;
use crate::picture::Pages;
use crate::view::View;

/// Above this many bytes of values, the offsets of plain TIFF could overflow.
const BIG: u64 = 4_000_000_000;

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
    let (encoder, values, axes) = (&mut encoder, &mut view.values(), &view.metadata.axes);
    let shape = view.shape();
    let (lengths, page) = shape.split_at(shape.len().saturating_sub(2 + usize::from(view.colour.is_some())));
    let mut text = description::write(axes, lengths, page, view.element == Element::F64).filter(|_| page.len() >= 2);
    (0..pages.count).try_for_each(|_| {
        let tags = (axes, text.take());
        match (view.element, pages.colours) {
            (Element::F32, 1) => write_page::<Gray32Float>(encoder, pages, tags, &mut values.map(|v| v as f32)),
            (Element::F32, _) => write_page::<RGB32Float>(encoder, pages, tags, &mut values.map(|v| v as f32)),
            (_, 1) => write_page::<Gray64Float>(encoder, pages, tags, values),
            _ => write_page::<RGB64Float>(encoder, pages, tags, values),
        }
    })
}

fn write_page<C: colortype::ColorType>(
    encoder: &mut TiffEncoder<impl Write + Seek, impl TiffKind>,
    pages: Pages,
    (axes, description): (&Axes, Option<String>),
    values: &mut dyn Iterator<Item = C::Inner>,
) -> TiffResult<()>
where
    [C::Inner]: TiffValue,
{
    let mut image = encoder.new_image::<C>(pages.columns as u32, pages.rows as u32)?;
    if let Some(text) = description {
        image.encoder().write_tag(Tag::ImageDescription, text.as_str())?;
    }
    if let [Some((across, unit)), Some((down, _)), ..] = &axes.steps {
        image.resolution_unit(match unit.as_str() {
            "cm" => ResolutionUnit::Centimeter,
            "inch" => ResolutionUnit::Inch,
            _ => ResolutionUnit::None,
        });
        image.x_resolution(fraction(across.recip()));
        image.y_resolution(fraction(down.recip()));
    }
    while let count @ 1.. = image.next_strip_sample_count() {
        image.write_strip(&values.take(count as usize).collect::<Vec<_>>())?;
    }
    image.finish()
}

/// The closest fraction that continued fractions reach within 32 bits, which is the source's own if it had one.
fn fraction(value: f64) -> Rational {
    let (mut rest, mut last, mut best) = (value, [0.0, 1.0], [1.0, 0.0]);
    for _ in 0..40 {
        let next = [0, 1].map(|part| rest.floor() * best[part] + last[part]);
        if !next.iter().all(|&part| part <= u32::MAX.into()) {
            break;
        }
        (last, best, rest) = (best, next, rest.fract().recip());
        if (best[0] / best[1] / value - 1.0).abs() < 1e-14 {
            break;
        }
    }
    Rational { n: best[0].max(1.0) as u32, d: best[1].max(1.0) as u32 }
}
