//! What a file says about its values, beyond the values.

use std::ops::Range;

use crate::Header;
use crate::axes::Axes;

/// Which way the rows of an image run on the screen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum RowOrder {
    /// Row 0 is at the bottom, as in FITS.
    Up,
    /// Row 0 is at the top, as in PNG, TIFF and JPEG.
    Down,
    /// A plain array, as in NPY and text. It is never flipped.
    #[default]
    Unspecified,
}

impl RowOrder {
    pub(crate) fn opposes(self, other: Self) -> bool {
        matches!((self, other), (Self::Up, Self::Down) | (Self::Down, Self::Up))
    }
}

/// Where the colours of an image are. Axes in front of these three count pages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColourAxis {
    /// `[colours, rows, columns]`.
    First,
    /// `[rows, columns, colours]`.
    Last,
}

/// What goes from an input to its output beside the values. Pass it on unchanged to [`Output::write`](crate::Output::write).
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Metadata {
    pub(crate) header: Header,
    pub(crate) positions: Option<Vec<f64>>,
    pub(crate) colour: Option<ColourAxis>,
    pub(crate) rows: RowOrder,
    /// The colours were last in the source, and have been moved first.
    pub(crate) colour_moved: bool,
    /// The names of a table's columns: that of the positions, if there are any, and that of the values.
    pub(crate) names: Vec<String>,
    /// 8 or 16, for a picture of whole numbers.
    pub(crate) bit_depth: Option<u8>,
    /// Ascending runs of flat indices that were missing in the source and filled in for sensing.
    pub(crate) missing: Vec<Range<usize>>,
    /// The HDUs with the tables that the header's WCS needs, as they were stored.
    pub(crate) wcs_tables: Vec<u8>,
    pub(crate) axes: Axes,
}

impl Metadata {
    /// The FITS cards that describe the data. Those that describe how they were stored are left out.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Where each value of a spectrum was sampled.
    pub fn positions(&self) -> Option<&[f64]> {
        self.positions.as_deref()
    }

    /// The colour axis, if there is one.
    pub fn colour(&self) -> Option<ColourAxis> {
        self.colour
    }

    /// Which way is up.
    pub fn rows(&self) -> RowOrder {
        self.rows
    }

    /// Replaces the FITS cards.
    #[must_use]
    pub fn with_header(self, header: Header) -> Self {
        Self { header, ..self }
    }

    /// Gives a spectrum its positions, one for each value.
    #[must_use]
    pub fn with_positions(self, positions: Vec<f64>) -> Self {
        Self { positions: Some(positions), ..self }
    }

    /// Says where the colours are, or that there are none.
    #[must_use]
    pub fn with_colour(self, colour: Option<ColourAxis>) -> Self {
        Self { colour, colour_moved: self.colour_moved && colour == self.colour, ..self }
    }

    /// Says which way is up.
    #[must_use]
    pub fn with_rows(self, rows: RowOrder) -> Self {
        Self { rows, ..self }
    }

    /// What an array that lies the same way up needs of these, such as a PSF.
    #[must_use]
    pub fn orientation(&self) -> Self {
        let mut header = self.header.clone();
        header.retain(|key| key == "ROWORDER");
        Self { header, rows: self.rows, ..Self::default() }
    }

    /// Whether an image of this shape is a raw frame from behind a colour filter, whose pixels repeat in blocks of 2 × 2.
    pub fn is_bayer(&self, shape: &[usize]) -> bool {
        self.colour_in(shape).is_none() && self.header.is_bayer(shape)
    }

    /// The colour axis, if an array of this shape has one beside its rows and columns.
    pub(crate) fn colour_in(&self, shape: &[usize]) -> Option<ColourAxis> {
        self.colour.filter(|_| shape.len() >= 3 && self.depth_from(shape).is_none())
    }

    /// Whether this array must be flipped to overlay `other`. Two FITS files overlay as they are stored, unless both say
    /// which way is up: a mask that was made from a frame seldom has its `ROWORDER`.
    pub(crate) fn opposes(&self, other: &Self) -> bool {
        let [own, others] = [self, other].map(|one| (one.is_of_fits(), one.header.row_order().is_some()));
        self.rows.opposes(other.rows) && !(own.0 && others.0 && own.1 != others.1)
    }

    pub(crate) fn is_of_fits(&self) -> bool {
        self.rows == RowOrder::Up || self.header.row_order().is_some()
    }

    pub(crate) fn is_missing(&self, index: usize) -> bool {
        let next = self.missing.partition_point(|run| run.end <= index);
        self.missing.get(next).is_some_and(|run| run.start <= index)
    }
}
