//! Which part of a file to read, and how.

use crate::{Chip, Result, limits};

/// Which part of a file to read, and how. By default it is the first science image, and the file's content decides the rest.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub(crate) hdu: Option<String>,
    pub(crate) column: Option<String>,
    pub(crate) chip: Option<Chip>,
    pub(crate) header: Option<bool>,
    pub(crate) decimal_comma: Option<bool>,
    pub(crate) colour_table: Option<bool>,
    working_bytes: Option<fn(&[usize]) -> u64>,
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

    /// Picks the column of a table that holds the values, by its number from 1 or by its name. `all` reads a text table
    /// or a narrow array as an image.
    #[must_use]
    pub fn column(self, column: impl Into<String>) -> Self {
        Self { column: Some(column.into().trim().into()), ..self }
    }

    /// Says whether the first row of numbers in a text table names the columns.
    #[must_use]
    pub fn header(self, header: bool) -> Self {
        Self { header: Some(header), ..self }
    }

    /// Says whether a text table marks decimals with a comma, or else with a point. The other mark groups thousands.
    #[must_use]
    pub fn decimal_comma(self, comma: bool) -> Self {
        Self { decimal_comma: Some(comma), ..self }
    }

    /// Says whether a picture's values are those that its palette or inverted table shows, or else those that it stores.
    #[must_use]
    pub fn colour_table(self, apply: bool) -> Self {
        Self { colour_table: Some(apply), ..self }
    }

    /// Gives the least memory that the caller will need beside an array of some shape, in bytes. An array that leaves no
    /// room for that is refused before it is read.
    #[must_use]
    pub fn working_bytes(self, bytes: fn(&[usize]) -> u64) -> Self {
        Self { working_bytes: Some(bytes), ..self }
    }

    pub(crate) fn wants_all_columns(&self) -> bool {
        self.column.as_deref().is_some_and(|column| column.eq_ignore_ascii_case("all"))
    }

    pub(crate) fn named_column(&self) -> Option<&str> {
        self.column.as_deref().filter(|_| !self.wants_all_columns())
    }

    /// Sees that there is memory for an array of this shape, and for the caller's work on it.
    pub(crate) fn admit(&self, shape: &[usize]) -> Result<()> {
        let (own, Some(working)) = (8 * limits::count(shape)? as u64, self.working_bytes) else { return Ok(()) };
        Ok(cs_core::backend::affordable("the work on an array of this size", own.saturating_add(working(shape)))?)
    }
}
