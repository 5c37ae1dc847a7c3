//! Files for cs-recover: FITS, NPY, NPZ, PNG, TIFF, JPEG, text tables and the measurement file.
//!
//! [`read()`] knows a format from the content and gives `f64` values, with NaN for those that are missing. [`Output`] picks
//! a format by extension and replaces a file atomically. [`Metadata`] carries the rest from one to the other: FITS
//! cards, the positions of a spectrum, the colour axis and which way is up.
//!
//! ```
//! use cs_io::{Header, Metadata, Output, ReadOptions};
//!
//! # let folder = tempfile::tempdir()?;
//! let path = folder.path().join("ramp.fits");
//! let mut settings = Header::new();
//! settings.set_number("CSALPHA", 0.01, "weight of the prior");
//! Output::new(&path, false)?.write(&[2, 3], &[0.0, 1.0, 2.0, 3.0, 4.0, f64::NAN], &Metadata::default(), &settings)?;
//!
//! let data = cs_io::read(&path, &ReadOptions::new())?;
//! assert_eq!((data.shape(), data.summary().missing), (&[2, 3][..], 1));
//! assert_eq!(data.metadata().header().number("CSALPHA"), Some(0.01));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![forbid(unsafe_code)]

mod align;
mod axes;
mod beam;
mod chip;
mod chips;
mod columns;
mod data;
mod destination;
mod element;
mod error;
mod fits;
mod layout;
mod limits;
mod measurements;
mod metadata;
mod npy;
mod npz;
mod output;
mod picture;
mod psf;
mod read;
mod rewrite;
mod selection;
mod source;
mod text;
mod view;

pub use axes::Separate;
pub use chip::Chip;
pub use chips::{Chips, Exposure};
pub use data::{Data, Format, Summary};
pub use destination::Destination;
pub use error::{Error, ErrorKind, Note, Result};
pub use fits::Header;
pub use fits::psfex::Polynomial;
pub use measurements::{Measurements, Sensing};
pub use metadata::{ColourAxis, Metadata, RowOrder};
pub use output::Output;
pub use psf::{PsfFile, read_psf};
pub use read::{Contents, open, open_bytes, read};
pub use rewrite::Rewrite;
pub use selection::ReadOptions;
