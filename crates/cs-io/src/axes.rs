//! What each axis of a stack stands for, so that a blur stays within one channel, time or spectrum.

use crate::layout::Layout;
use crate::{ColourAxis, Data, Metadata, Result};

/// An axis whose planes are images or spectra of their own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Separate {
    /// The colours of a picture.
    Colours,
    /// The channels of a microscope, or polarisations.
    Channels,
    /// The frames of a series.
    Times,
    /// The rows of a table of spectra.
    Spectra,
}

impl Separate {
    /// What its planes are called, in the plural.
    pub fn name(self) -> &'static str {
        match self {
            Self::Colours => "colours",
            Self::Channels => "channels",
            Self::Times => "times",
            Self::Spectra => "spectra",
        }
    }
}

/// The axes of the file, and their scale.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Axes {
    /// One for each axis but that of the colours, or none: `X`, `Y`, `Z`, `C` for channels, `T` for times, `N` for
    /// spectra, and `Q` for one that is not known.
    pub letters: String,
    /// The step along X, Y, Z and T, each with its unit.
    pub steps: [Option<(f64, String)>; 4],
    /// The names of the channels.
    pub channels: Vec<String>,
    /// How a TIFF file described them.
    pub style: Option<Style>,
    /// Where the depth axis was before it was moved next to the rows, counted back from the last.
    pub depth_from: Option<usize>,
}

/// The ways in which programs describe the pages of a TIFF file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    ImageJ,
    Ome,
    /// tifffile's own.
    Shaped,
}

impl Style {
    pub const NAMES: [(Self, &str); 3] = [(Self::ImageJ, "imagej"), (Self::Ome, "ome"), (Self::Shaped, "shaped")];
}

impl Axes {
    pub fn lettered(letters: impl Into<String>) -> Self {
        Self { letters: letters.into(), ..Self::default() }
    }
}

impl Metadata {
    /// A letter for each axis of an array of this shape, as ImageJ and tifffile use them, with `S` for the colours and
    /// `N` for the rows of a table of spectra. `None` if the file does not say what they are.
    pub fn axis_letters(&self, shape: &[usize]) -> Option<String> {
        let mut letters = self.axes.letters.clone().into_bytes();
        let colour = self.colour.filter(|_| shape.len() >= 3);
        if letters.len() + usize::from(colour.is_some()) != shape.len() {
            colour?;
            letters = [&vec![b'Q'; shape.len() - 3][..], b"YX"].concat();
        }
        colour.inspect(|&axis| letters.insert(letters.len() - if axis == ColourAxis::First { 2 } else { 0 }, b'S'));
        if let Some(from) = self.depth_from(shape) {
            let depth = letters.remove(shape.len() - 1 - from);
            letters.insert(shape.len() - 3, depth);
        }
        String::from_utf8(letters).ok()
    }

    /// The axis that a blur of the last `axes` axes longer than 1 would mix though it is separate, and its length.
    pub fn separate_axis(&self, shape: &[usize], axes: usize) -> Option<(Separate, usize)> {
        let letters = self.axis_letters(shape)?.into_bytes();
        let long = letters.into_iter().zip(shape.iter().copied()).rev().filter(|axis| axis.1 > 1);
        long.take(axes).skip(1).find_map(|(letter, len)| Some((separate(letter)?, len)))
    }

    pub(crate) fn depth_from(&self, shape: &[usize]) -> Option<usize> {
        self.axes.depth_from.filter(|from| (3..shape.len()).contains(from))
    }

    /// The order and the metadata that the array had before [`Data::into_volumes`].
    pub(crate) fn before_volumes(&self, shape: &[usize]) -> Option<(Layout, Self)> {
        let (from, mut metadata) = (self.depth_from(shape)?, self.clone());
        metadata.axes.depth_from = None;
        Some((Layout::new(shape).shift(2, from), metadata))
    }
}

fn separate(letter: u8) -> Option<Separate> {
    match letter {
        b'S' => Some(Separate::Colours),
        b'C' => Some(Separate::Channels),
        b'T' => Some(Separate::Times),
        b'N' => Some(Separate::Spectra),
        _ => None,
    }
}

impl Data {
    /// As [`into_planes`](Self::into_planes), and moves the depth axis next to the rows, so that each channel of a
    /// hyperstack is one contiguous volume. [`Output::write`](crate::Output::write) undoes it.
    pub fn into_volumes(self) -> Result<Self> {
        let data = self.into_planes()?;
        let letters = data.metadata.axis_letters(&data.shape).unwrap_or_default().into_bytes();
        let before_rows = || letters.iter().zip(&data.shape).rev().enumerate().skip(2).filter(|(_, axis)| *axis.1 > 1);
        let depth = before_rows().find(|(_, axis)| *axis.0 == b'Z');
        let depth = depth.or_else(|| before_rows().find(|(_, axis)| separate(*axis.0).is_none())).map(|found| found.0);
        let is_beside = depth == before_rows().next().map(|found| found.0);
        let Some(from) = depth.filter(|_| !is_beside && data.metadata.axes.depth_from.is_none()) else {
            return Ok(data);
        };
        let mut data = data.rearranged(|layout| layout.shift(from, 2))?;
        data.metadata.axes.depth_from = Some(from);
        Ok(data)
    }
}
