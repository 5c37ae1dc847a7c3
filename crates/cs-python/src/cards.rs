//! What the cards of a FITS header say, as the file readers understand them.

use cs_recover::io::Header;
use pyo3::prelude::*;

/// Whether an HDU of this name could be a science image.
#[pyfunction]
pub fn may_be_science(name: &str) -> bool {
    let mut header = Header::new();
    header.set_text("EXTNAME", name, "");
    header.may_be_science()
}

/// Whether an image with these cards is a raw frame from behind a colour filter.
#[pyfunction]
pub fn is_bayer(cards: &str, shape: Vec<usize>) -> bool {
    Header::parse(cards).is_bayer(&shape)
}
