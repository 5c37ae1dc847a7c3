//! Arithmetic that knows nothing of telescopes.

pub mod image;
pub mod linear;
pub mod mesh;
pub mod robust;

/// The full width at half maximum of a Gaussian, over its standard deviation.
pub const FWHM_PER_SIGMA: f32 = 2.354_82;
