//! A file of PSFs, and what it says about them.

use std::ops::RangeInclusive;
use std::path::Path;

use crate::error::{listed, quoted};
use crate::fits::hdu::Hdu;
use crate::fits::psfex::{self, Model, Polynomial, Table};
use crate::layout::squeezed;
use crate::read::{read, split_selector};
use crate::source::Source;
use crate::{ColourAxis, Data, Error, ErrorKind, Header, Metadata, Note, ReadOptions, Result, RowOrder, fits};

/// Two pixel scales are the same if they differ by less than this share.
const SAME: f64 = 0.02;

/// The ratios of pixel scales that are believed. Beyond them, one header holds a default and not a scale.
const BELIEVED: RangeInclusive<f64> = 0.2..=50.0;

/// A PSF as its file holds it, the same way up as the image.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PsfFile {
    /// Its samples, or the images of its polynomial. The notes say what was taken from the headers.
    pub data: Data,
    /// Its samples for each pixel of the image, if the headers tell.
    pub oversampling: Option<f64>,
    /// Whether it is known to hold one PSF for each colour or band of the image, along its first axis.
    pub planes: bool,
    /// How it varies, if it is a PSFEx model.
    pub polynomial: Option<Polynomial>,
}

/// Reads a PSF for an image of this shape: any array that [`read()`] reads, or a PSFEx model.
///
/// A colour picture becomes one PSF for each colour of a colour image, and grey for any other.
pub fn read_psf(path: impl AsRef<Path>, options: &ReadOptions, shape: &[usize], image: &Metadata) -> Result<PsfFile> {
    let path = path.as_ref();
    if let Some(model) = psfex_model(path, options).map_err(|error| error.at(path))? {
        let mut data = Data::new(&[model.polynomial.powers.len(), model.shape[0], model.shape[1]], model.images)?;
        data.notes = model.notes;
        if image.rows == RowOrder::Down && !image.is_of_fits() {
            let message =
                "a PSFEx model is placed by the rows of the FITS frame that it was made from; give that frame";
            return Err(Error::unsupported(message).at(path));
        }
        return Ok(PsfFile {
            data,
            oversampling: Some(model.step.recip()),
            planes: false,
            polynomial: Some(model.polynomial),
        });
    }
    let mut data = read(path, options)?;
    let colours = image.colour_in(shape).map(|axis| shape[shape.len() - if axis == ColourAxis::Last { 1 } else { 3 }]);
    if data.metadata.colour_in(&data.shape).is_some() && colours.is_some() && data.shape.len() == 3 {
        let planar = data.clone().into_planes()?;
        let mut each = planar.values.chunks(planar.shape[1] * planar.shape[2]);
        if colours == Some(planar.shape[0]) && each.next().is_some_and(|first| each.any(|other| other != first)) {
            data = Data { metadata: planar.metadata.clone().with_colour(None), ..planar };
        }
    }
    let mut data = data.psf_for(image)?;
    // Beside a depth axis, the planes of a PSF are as likely to be a volume's.
    let bands = colours.filter(|_| !image.axes.letters.contains('Z')).or_else(|| bands(&image.header, shape));
    let planes = data.shape.len() == 3 && Some(data.shape[0]) == bands;
    let oversampling = oversampling(&data.metadata.header, &image.header, &mut data.notes);
    Ok(PsfFile { data, oversampling, planes, polynomial: None })
}

/// The planes of a cube whose header says that they are wavelengths, frequencies, times or polarisations.
fn bands(header: &Header, shape: &[usize]) -> Option<usize> {
    let kind = header.text("CTYPE3")?;
    let kinds = ["WAVE", "AWAV", "FREQ", "ENER", "VRAD", "VOPT", "VELO", "STOKES", "TIME"];
    squeezed(shape).into_iter().nth_back(2).filter(|_| kinds.iter().any(|known| kind.starts_with(known)))
}

/// From the two pixel scales, or else from the card in which the PSF records it.
fn oversampling(psf: &Header, image: &Header, notes: &mut Vec<Note>) -> Option<f64> {
    let card = ["DET_SAMP", "OVERSAMP"].into_iter().find_map(|key| psf.number(key)).filter(|&factor| factor > 0.0);
    let ratio = image.pixel_scale().zip(psf.pixel_scale()).map(|(image, psf)| image / psf);
    let whole = |ratio: f64| if (ratio / ratio.round() - 1.0).abs() < SAME { ratio.round() } else { ratio };
    match (card, ratio.filter(|ratio| BELIEVED.contains(ratio)).map(whole)) {
        (Some(card), Some(ratio)) if (card / ratio - 1.0).abs() > SAME => {
            // A PSF often has a copy of its frame's header, whatever pixels it is on.
            let taken = if ratio == 1.0 { card } else { ratio };
            notes.push(Note::warning(format!(
                "the PSF's header gives an oversampling of {card} and the pixel scales one of {ratio:.3}; {taken:.3} is \
                 used, and --psf-oversampling gives another"
            )));
            Some(taken)
        }
        (card, ratio) => card.or(ratio.filter(|&ratio| ratio != 1.0)),
    }
}

/// The model that the options ask for, if this is a file of PSFEx models.
fn psfex_model(path: &Path, options: &ReadOptions) -> Result<Option<Model>> {
    let (path, wanted) =
        split_selector(path).map_or((path.into(), options.hdu.as_deref()), |(file, hdu)| (file, Some(hdu)));
    // Whatever is wrong with any other file, the ordinary reader tells it.
    let Some(mut source) = path.is_file().then(|| Source::open(&path).ok()).flatten() else { return Ok(None) };
    let is_fits = source.up_to(80).is_ok_and(|start| fits::starts(&start));
    let Some(hdus) = is_fits.then(|| Hdu::all(&mut source).ok()).flatten() else { return Ok(None) };
    let is_wanted = |hdu: &&Hdu| wanted.is_none_or(|wanted| hdu.is_called(wanted));
    let named = hdus.iter().any(|hdu| is_wanted(&hdu));
    let tables = hdus.iter().filter(|hdu| psfex::holds_models(hdu) && (!named || is_wanted(hdu)));
    let tables = tables.map(|hdu| Ok((hdu, Table::read(&mut source, hdu)?))).collect::<Result<Vec<_>>>()?;
    let rows =
        Vec::from_iter(tables.iter().flat_map(|(hdu, table)| (0..hdu.shape[0]).map(move |row| (*hdu, table, row))));
    if rows.is_empty() {
        return Ok(None);
    }
    let names = Vec::from_iter(rows.iter().map(|(_, table, row)| (table.text(*row, "CCDNAME"), 1)));
    let found = match wanted.filter(|_| !named) {
        Some(wanted) => {
            names.iter().position(|name| name.0.as_ref().is_some_and(|name| name.eq_ignore_ascii_case(wanted)))
        }
        None if rows.len() == 1 => Some(0),
        None => options.chip.as_ref().and_then(|chip| chip.among(&names)),
    };
    let (_, table, row) = found.map(|at| rows[at]).ok_or_else(|| {
        let labels = rows.iter().zip(&names).map(|(row, name)| name.0.clone().unwrap_or(row.0.number.to_string()));
        let message =
            format!("it is not clear which PSFEx model is this image's; choose with --psf-hdu: {}", listed(labels));
        Error::new(ErrorKind::Ambiguous, message)
    })?;
    let mut model = table.model(row)?;
    let is_another =
        |name: &String| options.chip.as_ref().is_some_and(|chip| chip.is_one_of_all && !chip.is_named(name));
    if let Some(name) = table.text(row, "CCDNAME").filter(|name| rows.len() == 1 && is_another(name)) {
        model.notes.push(Note::warning(format!(
            "the PSFEx model is that of chip {}, and may not be this one's",
            quoted(&name)
        )));
    }
    Ok(Some(model))
}
