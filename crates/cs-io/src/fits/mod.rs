//! FITS images and tables.

mod card;
mod choice;
mod distortion;
pub mod hdu;
mod header;
mod keys;
pub mod psfex;
mod read;
pub mod roles;
mod spectral;
mod table;
mod tabular;
mod tiles;
mod write;

pub use card::BLOCK;
pub use header::Header;
pub use read::{decode, read, starts};
pub use write::{replace, write};
