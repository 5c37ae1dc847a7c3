//! What ImageJ and tifffile say of a file's pages, in the description of the first.

use serde_json::{Value, json};
use tiff::decoder::ifd;
use tiff::tags::Tag;

use super::ome;
use super::page::{Reader, number};
use crate::axes::{Axes, Style};

/// MetaMorph's tag, with an entry for each of the planes that lie behind its one page.
const STK_PLANES: Tag = Tag::Unknown(33629);

#[derive(Default)]
pub struct Description {
    /// Of the axes that `axes` has letters for, slowest first. tifffile counts the rows, columns and samples too.
    pub lengths: Vec<usize>,
    pub axes: Axes,
    /// The page of each plane, where they are not simply in order.
    pub order: Option<Vec<usize>>,
    /// Whether the planes may lie behind the first page's with no pages of their own.
    pub may_run: bool,
}

impl Description {
    /// Of the current page.
    pub fn read(decoder: &mut Reader) -> Self {
        let text = match decoder.find_tag(Tag::ImageDescription) {
            Ok(Some(ifd::Value::Ascii(text))) => text,
            _ => String::new(),
        };
        let mut found = imagej(&text).or_else(|| ome::read(&text)).or_else(|| shaped(&text)).unwrap_or_default();
        let listed = decoder.image_ifd().find_entry(STK_PLANES).map(|entry| entry.count());
        if let Some(depth @ 2..) = listed {
            found = Self { lengths: vec![depth as usize], may_run: true, ..found };
            found.axes = Axes { letters: "ZYX".into(), style: Some(Style::Shaped), ..found.axes };
        }
        let unit = match (found.axes.style, number(decoder, Tag::ResolutionUnit)) {
            (Some(Style::ImageJ), None | Some(1)) => imagej_field(&text, "unit").map(unescaped),
            (_, Some(3)) => Some("cm".into()),
            (_, Some(2)) => Some("inch".into()),
            _ => None,
        };
        for (step, tag) in found.axes.steps.iter_mut().zip([Tag::XResolution, Tag::YResolution]) {
            if let Ok(Some(ifd::Value::Rational(pixels @ 1.., length @ 1..))) = decoder.find_tag(tag)
                && step.is_none()
                && (unit.is_some() || pixels != length)
            {
                *step = Some((f64::from(length) / f64::from(pixels), unit.clone().unwrap_or_default()));
            }
        }
        found
    }

    /// Axes in front of the rows and columns. Those of length 1 are left out.
    pub fn of_axes(style: Style, axes: impl IntoIterator<Item = (char, usize)>) -> Self {
        let (letters, lengths): (String, _) = axes.into_iter().filter(|axis| axis.1 > 1).unzip();
        Self { lengths, axes: Axes { style: Some(style), ..Axes::lettered(letters + "YX") }, ..Self::default() }
    }
}

fn imagej_field<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    text.lines().find_map(|line| Some(line.strip_prefix(key)?.strip_prefix('=')?.trim()))
}

fn unescaped(unit: &str) -> String {
    unit.replace("\\u00B5", "µ")
}

fn imagej(text: &str) -> Option<Description> {
    imagej_field(text, "ImageJ").or(imagej_field(text, "SCIFIO"))?;
    let length = |key: &str| imagej_field(text, key).and_then(|value| value.parse::<usize>().ok());
    let mut axes =
        [('T', "frames"), ('Z', "slices"), ('C', "channels")].map(|(letter, key)| (letter, length(key).unwrap_or(1)));
    if axes.iter().all(|axis| axis.1 == 1) {
        axes[1].1 = length("images").unwrap_or(1);
    }
    let mut found = Description { may_run: true, ..Description::of_axes(Style::ImageJ, axes) };
    let step = |key: &str, unit: Option<&str>| {
        let size = imagej_field(text, key)?.parse::<f64>().ok().map(f64::abs).filter(|size| size.is_normal())?;
        Some((size, unescaped(unit.unwrap_or_default())))
    };
    found.axes.steps[2] = step("spacing", imagej_field(text, "zunit").or(imagej_field(text, "unit")));
    found.axes.steps[3] = step("finterval", imagej_field(text, "tunit").or(Some("s")));
    Some(found)
}

fn shaped(text: &str) -> Option<Description> {
    let fields: Value = serde_json::from_str(text).ok()?;
    let lengths = fields.get("shape")?.as_array()?.iter().map(|len| usize::try_from(len.as_u64()?).ok());
    let lengths: Vec<usize> = lengths.collect::<Option<_>>()?;
    let is_whole = |letters: &&str| letters.len() == lengths.len() && letters.bytes().all(|b| b.is_ascii_uppercase());
    let letters = fields["axes"].as_str().filter(is_whole).map_or("Q".repeat(lengths.len()), Into::into);
    let mut axes = Axes { style: Some(Style::Shaped), ..Axes::lettered(letters) };
    let spacing = fields["spacing"].as_f64().filter(|&size| size > 0.0);
    axes.steps[2] = spacing.map(|size| (size, fields["unit"].as_str().unwrap_or_default().into()));
    Some(Description { lengths, axes, order: None, may_run: fields["truncated"] == true })
}

/// Text that stays one value in a description, which holds only ASCII.
fn plain(text: &str) -> String {
    text.replace(['µ', 'μ'], "u").replace(|c: char| !matches!(c, ' '..='~'), "?")
}

/// The description of pages with these `lengths` in front of their `page` shape, in the style of the source.
pub fn write(axes: &Axes, lengths: &[usize], page: &[usize], is_double: bool) -> Option<String> {
    let letters = axes.letters.get(..lengths.len()).filter(|_| axes.letters.len() == lengths.len() + 2)?;
    let length = |letter: char| letters.find(letter).map_or(1, |at| lengths[at]);
    let is_ordered = |order: &str| order.chars().filter(|&letter| letters.contains(letter)).eq(letters.chars());
    let [x, _, z, t] = &axes.steps;
    match axes.style? {
        // ImageJ has no colours in floats.
        Style::ImageJ if is_ordered("TZC") && page.len() == 2 => {
            let mut text = format!("ImageJ=1.11a\nimages={}\n", lengths.iter().product::<usize>());
            for (letter, key) in [('C', "channels"), ('Z', "slices"), ('T', "frames")] {
                text.extend(letters.contains(letter).then(|| format!("{key}={}\n", length(letter))));
            }
            text.extend((letters.len() > 1).then_some("hyperstack=true\n"));
            text.extend(letters.contains('C').then_some("mode=grayscale\n"));
            let unit = x.as_ref().or(z.as_ref()).map(|step| &step.1).filter(|unit| !unit.is_empty());
            text.extend(unit.map(|unit| format!("unit={}\n", plain(unit))));
            text.extend(z.iter().map(|(size, _)| format!("spacing={size:?}\n")));
            text.extend(
                z.iter().filter(|z| unit.is_some_and(|unit| *unit != z.1)).map(|z| format!("zunit={}\n", plain(&z.1))),
            );
            text.extend(t.iter().map(|(size, _)| format!("finterval={size:?}\n")));
            text.extend(t.iter().filter(|t| t.1 != "s").map(|t| format!("tunit={}\n", plain(&t.1))));
            Some(text)
        }
        Style::Ome if letters.chars().all(|letter| "TZC".contains(letter)) => {
            Some(ome::write(axes, letters, ['Z', 'C', 'T'].map(length), page, is_double))
        }
        _ => {
            let mut fields = json!({ "shape": ([lengths, page].concat()) });
            if !letters.contains('Q') || letters.contains(['Z', 'C', 'T']) {
                fields["axes"] = json!(format!("{letters}{}", &"YXS"[..page.len()]));
            }
            if let Some((size, unit)) = z {
                (fields["spacing"], fields["unit"]) = (json!(size), json!(plain(unit)));
            }
            Some(fields.to_string())
        }
    }
}
