//! An array that was read, or is to be sensed.

use crate::{Chip, Metadata, Note, Result, limits};

/// A file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// FITS: an image, a tile-compressed image or a table.
    Fits,
    /// One NumPy array.
    Npy,
    /// An archive of NumPy arrays.
    Npz,
    /// PNG.
    Png,
    /// TIFF.
    Tiff,
    /// JPEG.
    Jpeg,
    /// A table of numbers as text.
    Text,
}

impl Format {
    /// The name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fits => "fits",
            Self::Npy => "npy",
            Self::Npz => "npz",
            Self::Png => "png",
            Self::Tiff => "tiff",
            Self::Jpeg => "jpeg",
            Self::Text => "text",
        }
    }
}

/// Row-major values with their shape and [`Metadata`]. NaN marks a missing value.
#[derive(Clone, Debug)]
pub struct Data {
    pub(crate) shape: Vec<usize>,
    pub(crate) values: Vec<f64>,
    pub(crate) metadata: Metadata,
    pub(crate) notes: Vec<Note>,
    pub(crate) format: Option<Format>,
    pub(crate) hdu: Option<usize>,
    pub(crate) chip: Chip,
    pub(crate) stored_type: &'static str,
}

/// How many values are missing, and statistics of the others.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The number of missing values.
    pub missing: usize,
    /// The sum of the others.
    pub sum: f64,
    /// Their least, or NaN if there are none.
    pub min: f64,
    /// Their greatest, or NaN if there are none.
    pub max: f64,
}

impl Summary {
    pub(crate) fn of(values: impl Iterator<Item = f64>) -> Self {
        let mut summary = Self { missing: 0, sum: 0.0, min: f64::NAN, max: f64::NAN };
        // Neumaier's compensation keeps the sum of a billion values good to the last digits.
        let mut lost = 0.0;
        for value in values {
            if !value.is_finite() {
                summary.missing += 1;
                continue;
            }
            let (old, sum) = (summary.sum, summary.sum + value);
            lost += if old.abs() >= value.abs() { (old - sum) + value } else { (value - sum) + old };
            (summary.sum, summary.min, summary.max) = (sum, summary.min.min(value), summary.max.max(value));
        }
        if lost.is_finite() {
            summary.sum += lost;
        }
        summary
    }
}

impl Data {
    /// An array from row-major values.
    pub fn new(shape: &[usize], values: Vec<f64>) -> Result<Self> {
        cs_core::Error::check_length("the array", limits::count(shape)?, values.len())?;
        Ok(Self {
            shape: if shape.is_empty() { vec![1] } else { shape.to_vec() },
            values,
            metadata: Metadata::default(),
            notes: Vec::new(),
            format: None,
            hdu: None,
            chip: Chip::default(),
            stored_type: "float64",
        })
    }

    /// Replaces the metadata.
    #[must_use]
    pub fn with_metadata(self, metadata: Metadata) -> Self {
        Self { metadata, ..self }
    }

    /// The length of each axis, slowest first, with axes of length 1 kept.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The values, in the order in which the file stores its rows.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// What else the file holds.
    pub fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    /// What the user should know about how the file was read.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// The format of the file, if the data came from one.
    pub fn format(&self) -> Option<Format> {
        self.format
    }

    /// The number of the FITS HDU that was read, from 0.
    pub fn hdu(&self) -> Option<usize> {
        self.hdu
    }

    /// How the image is known among the others of its file.
    pub fn chip(&self) -> &Chip {
        &self.chip
    }

    /// The type of the values in the file, by its NumPy name, or `text`.
    pub fn stored_type(&self) -> &str {
        self.stored_type
    }

    /// Counts the missing values and sums up the others.
    pub fn summary(&self) -> Summary {
        Summary::of(self.values.iter().copied())
    }

    /// The shape, the values and the metadata, without a copy.
    pub fn into_parts(self) -> (Vec<usize>, Vec<f64>, Metadata) {
        (self.shape, self.values, self.metadata)
    }

    pub(crate) fn stored_as(self, stored_type: &'static str) -> Self {
        Self { stored_type, ..self }
    }

    /// Makes the values missing that equal a mark for no data, and counts them.
    pub(crate) fn mark_missing(&mut self, mark: f64) -> usize {
        self.values.iter_mut().filter(|value| **value == mark).map(|value| *value = f64::NAN).count()
    }

    /// Makes infinities missing, since no solver can use them.
    pub(crate) fn without_infinities(mut self) -> Self {
        let count = self.values.iter().filter(|v| v.is_infinite()).count();
        if count > 0 {
            self.values.iter_mut().filter(|v| v.is_infinite()).for_each(|v| *v = f64::NAN);
            self.notes.push(Note::warning(format!("infinite values ({count}) are treated as missing")));
        }
        self
    }
}
