//! Writing an array in the format that its file name asks for.

use std::ffi::OsStr;
use std::path::Path;

use cs_core::Precision;
use flate2::Compression;
use flate2::write::GzEncoder;

use crate::element::Element;
use crate::layout::{Layout, squeezed};
use crate::picture::{self, Pages};
use crate::view::View;
use crate::{
    ColourAxis, Destination, Error, Format, Header, Metadata, Note, Result, RowOrder, fits, limits, npy, text,
};

const EXTENSIONS: &str = ".fits, .fits.gz, .npy, .tif, .png, .csv, .tsv or .txt";

/// A file for a result. Make it before the solve, so that a bad name costs no time.
#[derive(Clone, Debug)]
pub struct Output {
    pub(crate) destination: Destination,
    format: Format,
    pub(crate) gzip: bool,
    delimiter: char,
    precision: Precision,
}

impl Output {
    /// Picks the format by the extension, and checks the place as [`Destination::new`] does.
    pub fn new(path: impl AsRef<Path>, overwrite: bool) -> Result<Self> {
        let path = path.as_ref();
        let extension = |path: &Path| path.extension().map(|text| text.to_string_lossy().to_lowercase());
        let gzip = extension(path).as_deref() == Some("gz");
        let name = extension(if gzip { Path::new(path.file_stem().unwrap_or_default()) } else { path });
        let refuse = |cause: &str| Err(Error::unsupported(format!("{cause}; end the name with {EXTENSIONS}")).at(path));
        let (format, delimiter) = match name.as_deref().unwrap_or("") {
            "fits" | "fit" | "fts" => (Format::Fits, ' '),
            _ if gzip => return refuse("only FITS is written with gzip"),
            "npy" => (Format::Npy, ' '),
            "png" => (Format::Png, ' '),
            "tif" | "tiff" => (Format::Tiff, ' '),
            "csv" => (Format::Text, ','),
            "tsv" => (Format::Text, '\t'),
            "txt" | "dat" => (Format::Text, ' '),
            "jpg" | "jpeg" => return refuse("JPEG is not written, since it would change the values"),
            "npz" => return refuse("an NPZ archive is written for measurements, not for a result"),
            "" => return refuse("the name has no extension to pick a format by"),
            other => return refuse(&format!("the extension .{other} is not a format that can be written")),
        };
        Ok(Self { destination: Destination::new(path, overwrite)?, format, gzip, delimiter, precision: Precision::F64 })
    }

    /// The type of the stored values, `f64` by default. Values beyond the range of `f32` are stored as `f64` regardless.
    #[must_use]
    pub fn with_precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// The file's name, as it was given.
    pub fn path(&self) -> &Path {
        self.destination.path()
    }

    /// The format that will be written.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The place for an unfinished result: `sharp.partial.fits` for `sharp.fits`, or `sharp.partial2.fits` if that is taken.
    #[must_use]
    pub fn partial(&self) -> Self {
        let inner = if self.gzip { self.path().with_extension("") } else { self.path().into() };
        let name = |number: u32| {
            let mut name = inner.file_stem().unwrap_or_default().to_owned();
            name.push(if number == 1 { ".partial.".into() } else { format!(".partial{number}.") });
            name.push(inner.extension().unwrap_or(OsStr::new("")));
            name.push(if self.gzip { ".gz" } else { "" });
            inner.with_file_name(name)
        };
        Self { destination: Destination::first_free(name), ..self.clone() }
    }

    /// Checks that the format can hold an array of this shape.
    pub fn check(&self, shape: &[usize], metadata: &Metadata) -> Result<()> {
        self.arrange(shape, metadata).map(drop).map_err(|error| error.at(self.path()))
    }

    /// Writes row-major values, without a copy of them, and says what had to be changed or left out.
    ///
    /// FITS gets the cards of `metadata` that are still true, and then `settings`, which replace cards of the same key.
    pub fn write(&self, shape: &[usize], values: &[f64], metadata: &Metadata, settings: &Header) -> Result<Vec<Note>> {
        let (layout, colour) = self.arrange(shape, metadata).map_err(|error| error.at(self.path()))?;
        cs_core::Error::check_length("the result", shape.iter().product(), values.len())?;
        let view = View { values, layout, metadata, element: Element::for_results(self.precision, values), colour };
        let mut notes = Vec::new();
        let missing: usize = metadata.missing.iter().map(ExactSizeIterator::len).sum();
        if missing > 0 {
            notes.push(Note::remark(format!("values that were missing when sensed ({missing}) are missing here too")));
        }
        notes.extend(self.losses(shape, metadata));
        let pages = Pages::of(&view.shape(), colour, metadata);
        self.destination.write_seekable(|out| match (self.format, pages) {
            (Format::Fits, _) if self.gzip => {
                let mut out = GzEncoder::new(out, Compression::fast());
                fits::write(&mut out, &view, settings, &mut notes)?;
                out.try_finish()
            }
            (Format::Fits, _) => fits::write(out, &view, settings, &mut notes),
            (Format::Png, Some(pages)) => picture::png::write(out, &view, pages, &mut notes),
            (Format::Tiff, Some(pages)) => picture::tiff::write(out, &view, pages),
            (Format::Text, _) => text::write(out, &view, self.delimiter),
            _ => npy::write(out, view.element, &view.shape(), view.values()),
        })?;
        Ok(notes)
    }

    /// What the format has no place for.
    fn losses(&self, shape: &[usize], metadata: &Metadata) -> Vec<Note> {
        let (header, is_line) = (&metadata.header, squeezed(shape).len() <= 1);
        let as_columns = self.format == Format::Text && is_line;
        let units = [("positions", "CUNIT1"), ("values", "BUNIT")]
            .map(|(of, key)| Some(format!("{of} in {}", header.text(key)?)));
        let units = units.into_iter().flatten().collect::<Vec<_>>().join(", ");
        let (other, axes) = (self.format != Format::Fits, &metadata.axes);
        let is_calibrated = axes.steps.iter().any(Option::is_some) || axes.letters.contains(['Z', 'T']);
        [
            (metadata.positions.is_some() && other && !as_columns).then(|| {
                let keep = if is_line { ".csv and .fits keep" } else { ".fits keeps" };
                Note::remark(format!("this format holds the values without their positions; {keep} both"))
            }),
            (as_columns
                && metadata.positions.is_none()
                && header.has_coordinates()
                && header.spectral_axis().is_none())
            .then(|| {
                Note::warning(
                    "this kind of WCS gives no list of positions, so only the values are written; .fits keeps it",
                )
            }),
            (as_columns && !units.is_empty())
                .then(|| Note::remark(format!("the units are not written ({units}); .fits keeps them"))),
            (header.has_coordinates() && other && !as_columns)
                .then(|| Note::remark("this format does not hold the FITS header; .fits keeps the WCS and the units")),
            (is_calibrated && axes.style.is_some() && self.format != Format::Tiff).then(|| {
                Note::remark("this format does not hold the names of the axes or the voxel size; .tif keeps them")
            }),
        ]
        .into_iter()
        .flatten()
        .collect()
    }

    /// The order in which to write the values, and where the colours then are.
    fn arrange(&self, shape: &[usize], metadata: &Metadata) -> Result<(Layout, Option<ColourAxis>)> {
        let len = limits::count(shape)?;
        if let Some(positions) = &metadata.positions {
            cs_core::Error::check_length("the list of positions", len, positions.len())?;
        }
        let mut layout = Layout::new(if shape.is_empty() { &[1] } else { shape });
        if let Some(from) = metadata.depth_from(shape) {
            layout = layout.shift(2, from);
        }
        let mut colour = metadata.colour.filter(|_| shape.len() >= 3);
        let picture = matches!(self.format, Format::Png | Format::Tiff);
        if self.format == Format::Png && colour.is_none() && squeezed(shape).len() == 3 {
            colour = match shape {
                [.., 3, _, _] => Some(ColourAxis::First),
                [.., 3] => Some(ColourAxis::Last),
                _ => None,
            };
        }
        let rows = match self.format {
            Format::Fits => metadata.header.row_order().unwrap_or(RowOrder::Up),
            _ if picture => RowOrder::Down,
            _ => RowOrder::Unspecified,
        };
        if metadata.rows.opposes(rows) {
            layout = layout.flip(1 + usize::from(colour == Some(ColourAxis::Last)));
        }
        let as_planes = self.format == Format::Fits && metadata.rows != RowOrder::Unspecified;
        match colour {
            Some(ColourAxis::Last) if as_planes => (layout, colour) = (layout.colour_first(), Some(ColourAxis::First)),
            Some(ColourAxis::First) if picture || (metadata.colour_moved && !as_planes) => {
                (layout, colour) = (layout.colour_last(), Some(ColourAxis::Last));
            }
            _ => {}
        }
        let pages = Pages::of(&layout.shape(), colour, metadata);
        let holds = match self.format {
            Format::Png if pages.is_none_or(|pages| pages.count > 1) => "PNG holds one grey or RGB image",
            Format::Tiff if pages.is_none() => "TIFF holds pages of grey or RGB images",
            Format::Text if squeezed(shape).len() > 2 => "a text table holds one or two axes",
            _ => return Ok((layout, colour)),
        };
        Err(Error::unsupported(format!("{holds}, and the shape is {shape:?}; write .fits or .npy")))
    }
}
