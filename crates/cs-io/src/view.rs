//! What the writers are given.

use std::io::{self, Write};

use crate::element::Element;
use crate::layout::Layout;
use crate::{ColourAxis, Metadata};

/// The values to be written, in the order in which the format wants them.
pub(crate) struct View<'a> {
    pub values: &'a [f64],
    pub layout: Layout,
    pub metadata: &'a Metadata,
    /// `f32` or `f64`.
    pub element: Element,
    /// Where the colours are in this order.
    pub colour: Option<ColourAxis>,
}

impl View<'_> {
    pub fn shape(&self) -> Vec<usize> {
        self.layout.shape()
    }

    pub fn values(&self) -> impl Iterator<Item = f64> {
        self.layout.indices().map(|i| if self.metadata.is_missing(i) { f64::NAN } else { self.values[i] })
    }

    /// Writes the values as binary numbers.
    pub fn write(&self, out: &mut dyn Write, big_endian: bool) -> io::Result<()> {
        match self.layout.is_plain() && self.metadata.missing.is_empty() {
            true => self.element.write_slice(out, self.values, big_endian),
            false => self.element.write(out, self.values(), big_endian),
        }
    }
}
