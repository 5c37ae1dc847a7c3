//! Stars: finding those that show the PSF, and taking all of them out of a tile as points.

pub mod candidates;
pub mod extent;
pub mod fit;
pub mod identify;
pub mod locus;
mod peaks;
pub mod points;
