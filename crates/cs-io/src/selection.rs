//! Which part of a file to read.

use crate::Chip;

/// Which part of a file to read. By default it is the first that holds an image.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub(crate) hdu: Option<String>,
    pub(crate) column: Option<String>,
    pub(crate) chip: Option<Chip>,
}

impl ReadOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Picks a FITS HDU by its number from 0, by `NAME` or by `NAME,VERSION`. It also picks a page of a TIFF file, and an
    /// array of an NPZ archive.
    #[must_use]
    pub fn hdu(self, hdu: impl Into<String>) -> Self {
        Self { hdu: Some(hdu.into().trim().into()), ..self }
    }

    /// Where several images or PSFEx models would do, picks the one that belongs to a science image: by its name, its
    /// version or its place.
    #[must_use]
    pub fn chip(self, chip: Chip) -> Self {
        Self { chip: Some(chip), ..self }
    }

    /// Picks the column of a table that holds the values, by its number from 1 or by its name.
    #[must_use]
    pub fn column(self, column: impl Into<String>) -> Self {
        Self { column: Some(column.into().trim().into()), ..self }
    }
}
