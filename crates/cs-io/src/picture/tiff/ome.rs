//! The axes of an OME-TIFF file, in the XML of its description.

use roxmltree::{Document, Node};

use super::description::Description;
use crate::axes::{Axes, Style};
use crate::limits;

/// The attributes with the step along X, Y, Z and T, and the unit that they have by default.
const STEPS: [(&str, &str); 4] =
    [("PhysicalSizeX", "µm"), ("PhysicalSizeY", "µm"), ("PhysicalSizeZ", "µm"), ("TimeIncrement", "s")];

/// The parser calls itself for each level, and OME-XML has about a dozen.
const DEEPEST: usize = 64;

fn whole(node: Node, name: &str) -> Option<usize> {
    node.attribute(name)?.trim().parse().ok()
}

/// The first image that the XML describes.
pub fn read(text: &str) -> Option<Description> {
    if !text.contains("OME") || !is_shallow(text) {
        return None;
    }
    let document = Document::parse(text).ok()?;
    let pixels = document.descendants().find(|node| node.has_tag_name("Pixels"))?;
    let children = |name: &'static str| pixels.children().filter(move |node| node.has_tag_name(name));
    let samples = children("Channel").next().and_then(|channel| whole(channel, "SamplesPerPixel")).unwrap_or(1).max(1);
    let order = pixels.attribute("DimensionOrder")?.strip_prefix("XY").filter(|order| order.len() == 3)?;
    if !"ZCT".chars().all(|letter| order.contains(letter)) {
        return None;
    }
    let length = |letter: char| {
        whole(pixels, &format!("Size{letter}")).map_or(1, |len| len / if letter == 'C' { samples } else { 1 }).max(1)
    };
    let mut found = Description::of_axes(Style::Ome, order.chars().rev().map(|letter| (letter, length(letter))));
    found.axes.channels = children("Channel").map_while(|channel| channel.attribute("Name").map(Into::into)).collect();
    found.axes.steps = STEPS.map(|(name, unit)| {
        let size = pixels.attribute(name)?.trim().parse::<f64>().ok().filter(|size| size.is_normal() && *size > 0.0)?;
        Some((size, pixels.attribute(format!("{name}Unit").as_str()).unwrap_or(unit).into()))
    });

    let planes =
        found.lengths.iter().try_fold(1usize, |count, &len| count.checked_mul(len)).filter(|&n| n <= limits::PARTS);
    let mut pages = vec![usize::MAX; planes.unwrap_or(0)];
    for block in children("TiffData").take(limits::PARTS) {
        let index = |plane: usize, letter| {
            plane * length(letter) + whole(block, &format!("First{letter}")).unwrap_or(0).min(limits::PARTS)
        };
        let first = if pages.is_empty() { 0 } else { order.chars().rev().fold(0, index) };
        let count = whole(block, "PlaneCount").unwrap_or(if block.has_attribute("IFD") { 1 } else { usize::MAX });
        let start = whole(block, "IFD").unwrap_or(0).min(limits::PARTS);
        pages.iter_mut().skip(first).take(count).zip(start..).for_each(|(page, number)| *page = number);
    }
    // Planes that are not listed are in other files, or the list is only a formality.
    let mut sorted = pages.clone();
    sorted.sort_unstable();
    found.order = (!pages.is_empty() && sorted.into_iter().eq(0..pages.len())).then_some(pages);
    Some(found)
}

fn is_shallow(text: &str) -> bool {
    let mut depth = 0usize;
    text.split('<').skip(1).all(|tag| {
        // A tag with quotes around its end is counted as open, which errs on the safe side.
        let head = tag.split('>').next().unwrap_or_default();
        let is_closed = head.ends_with('/') && head.matches('"').count() % 2 == 0 && !head.contains('\'');
        match tag.as_bytes().first() {
            Some(b'/') => depth = depth.saturating_sub(1),
            Some(b'?' | b'!') => {}
            _ => depth += usize::from(!is_closed),
        }
        depth <= DEEPEST
    })
}

/// Text as the value of an attribute, in ASCII.
fn escaped(text: &str) -> String {
    let safe = |c: char| c.is_ascii_alphanumeric() || " _-.,:()+".contains(c);
    text.chars()
        .filter(|c| !c.is_control())
        .map(|c| if safe(c) { c.to_string() } else { format!("&#{};", u32::from(c)) })
        .collect()
}

/// The XML for pages of this shape, in the order of `letters`.
pub fn write(
    axes: &Axes,
    letters: &str,
    [depth, channels, times]: [usize; 3],
    page: &[usize],
    is_double: bool,
) -> String {
    let order: String =
        letters.chars().rev().chain("CZT".chars().filter(|&letter| !letters.contains(letter))).collect();
    let (kind, samples) = (if is_double { "double" } else { "float" }, page.get(2).copied().unwrap_or(1));
    let mut text = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?><OME xmlns=\"http://www.openmicroscopy.org/Schemas/OME/2016-06\">\
         <Image ID=\"Image:0\"><Pixels ID=\"Pixels:0\" DimensionOrder=\"XY{order}\" Type=\"{kind}\" SizeX=\"{}\" SizeY=\"{}\" \
         SizeZ=\"{depth}\" SizeC=\"{}\" SizeT=\"{times}\"",
        page[1],
        page[0],
        channels * samples
    );
    for ((name, _), (size, unit)) in
        STEPS.iter().zip(&axes.steps).filter_map(|(name, step)| Some((name, step.as_ref()?)))
    {
        let unit = if unit == "inch" { "in" } else { unit };
        text.extend((!unit.is_empty()).then(|| format!(" {name}=\"{size:?}\" {name}Unit=\"{}\"", escaped(unit))));
    }
    text.push('>');
    for at in 0..channels {
        let name = axes.channels.get(at).map_or(String::new(), |name| format!(" Name=\"{}\"", escaped(name)));
        text += &format!("<Channel ID=\"Channel:0:{at}\" SamplesPerPixel=\"{samples}\"{name}/>");
    }
    text + &format!("<TiffData IFD=\"0\" PlaneCount=\"{}\"/></Pixels></Image></OME>", depth * channels * times)
}
