//! Which pages of a TIFF file are read, and the axes that they lie along.

use tiff::tags::Tag;

use super::description::Description;
use super::page::{Page, Reader, failure, number};
use super::prepare::is_preview;
use crate::axes::{Axes, Style};
use crate::error::quoted;
use crate::layout::Layout;
use crate::picture::Pages;
use crate::{Data, Error, ErrorKind, Note, ReadOptions, Result, limits};

pub struct Stack {
    /// The pages, in the order of the axes. All are stored alike.
    pub numbers: Vec<usize>,
    /// The planes in each.
    pub run: usize,
    pub page: Page,
    /// Of the axes in front of the rows.
    pub lengths: Vec<usize>,
    pub axes: Axes,
}

impl Stack {
    pub fn find(
        decoder: &mut Reader,
        description: Description,
        options: &ReadOptions,
        notes: &mut Vec<Note>,
    ) -> Result<Self> {
        let Description { mut lengths, mut axes, order, may_run } = description;
        let (mut numbers, page) = choose(decoder, options.hdu.as_deref(), notes)?;
        let is_planar = number(decoder, Tag::PlanarConfiguration) == Some(2) && page.pages.colours > 1;
        if axes.style == Some(Style::Shaped) && axes.letters.len() == lengths.len() {
            drop_page_axes(&mut lengths, &mut axes, page.pages, is_planar);
        }
        // tifffile stores an axis of three or four planes as the samples of a page.
        let samples =
            if is_planar && axes.style == Some(Style::Shaped) && !lengths.is_empty() { page.pages.colours } else { 1 };
        let planes = (limits::count(&lengths).unwrap_or(usize::MAX) / samples).max(1);
        let mut run = 1;
        match numbers.len() {
            _ if options.hdu.is_some() && (decoder.more_images() || numbers != [0] || !may_run) => {
                lengths.clear();
                axes.letters = "YX".into();
            }
            count if count == planes => {
                numbers = order.map_or(numbers.clone(), |order| order.iter().map(|&at| numbers[at]).collect())
            }
            1 if may_run && (axes.letters != "CYX" || planes != page.pages.colours) => run = planes,
            // Arrays of one shape were saved one after the other.
            count if count.is_multiple_of(planes) && lengths.len() + 3 < limits::AXES => {
                lengths.insert(0, count / planes);
                axes.letters.insert(0, 'Q');
            }
            count => {
                if planes != count * page.pages.colours {
                    notes.push(Note::warning(format!(
                        "the file describes {planes} planes and holds {count}, so its pages are read as one plain stack; \
                         join the parts of a set of files, or choose a page with --hdu"
                    )));
                }
                (lengths, axes.letters) = (if count > 1 { vec![count] } else { Vec::new() }, String::new());
            }
        }
        if axes.letters.len() != lengths.len() + 2 {
            axes.letters.clear();
        }
        Ok(Self { numbers, run, page, lengths, axes })
    }
}

/// Leaves of tifffile's shape the axes in front of the rows. A shape that is not that of the pages is dropped.
fn drop_page_axes(lengths: &mut Vec<usize>, axes: &mut Axes, page: Pages, is_planar: bool) {
    let Pages { rows, columns, colours, .. } = page;
    let own = [vec![rows, columns, colours], vec![rows, columns]];
    let mut fitting = own.iter().filter(|own| lengths.ends_with(own) && (own.len() == 3 || colours == 1 || is_planar));
    let mut leading = fitting.next_back().map_or(0, |own| lengths.len() - own.len());
    // One planar page of three is a picture in colour.
    if is_planar && (lengths[..leading].last() != Some(&colours) || (leading == 1 && colours == 3)) {
        leading = 0;
    }
    lengths.truncate(leading);
    axes.letters = axes.letters[..leading].replace('S', "C").replace(['X', 'Y', 'N'], "Q") + "YX";
}

/// The numbers of the pages to read, which are all stored alike. Previews are passed over.
fn choose(decoder: &mut Reader, wanted: Option<&str>, notes: &mut Vec<Note>) -> Result<(Vec<usize>, Page)> {
    let mut found: Option<(Vec<usize>, Page)> = None;
    for number in 0..limits::PARTS {
        let (reduced, lone) = (is_preview(decoder), found.is_none() && !decoder.more_images());
        if wanted.map_or(!reduced || lone, |wanted| wanted.parse() == Ok(number)) {
            let page = Page::describe(decoder)?;
            let (numbers, first) = found.get_or_insert((Vec::new(), page));
            if page != *first {
                let message =
                    format!("page {number} differs from the first in size or type; choose one with --hdu, from 0");
                return Err(Error::new(ErrorKind::Ambiguous, message));
            }
            numbers.push(number);
            if reduced && wanted.is_none() {
                notes.push(Note::warning("only a preview of the image was found, and is read; export the full image"));
            }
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

/// Lays a plain stack of pages out along axes of these lengths. With `is_planes`, the last of them is the samples'.
pub fn shaped(mut data: Data, lengths: &[usize], is_planes: bool) -> Result<Data> {
    if is_planes {
        data = data.rearranged(Layout::colour_first)?;
        data.metadata.colour = None;
    }
    let own = 2 + usize::from(data.metadata.colour.is_some());
    data.shape = [lengths, &data.shape[data.shape.len() - own..]].concat();
    cs_core::Error::check_length("the TIFF's stack", limits::count(&data.shape)?, data.values.len())?;
    Ok(data)
}
