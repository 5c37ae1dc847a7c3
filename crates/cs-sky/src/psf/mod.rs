//! The PSF at any position: one profile, stretched by a field that varies smoothly over the frame.

pub mod field;
pub mod measure;
pub mod profile;
pub mod radial;

use cs_core::{Psf, Result};

use self::field::Field;
use self::profile::{Profile, Stretch};
use crate::numeric::image::Image;

/// The least error of any PSF, as a share of its value.
pub const LEAST_ERROR: f32 = 0.01;

/// Sources that are wider than a given PSF by more than this factor are no stars.
pub const RESOLVED: f32 = 1.12;

#[derive(Clone, Debug)]
pub struct Optics {
    pub profile: Profile,
    pub field: Field,
    /// How far a star differs from the PSF, as a share of its light.
    pub error: f32,
    /// How far the logarithm of a star's width differs from the field's.
    pub scatter: f32,
    /// The width of the frame's stars over the PSF's, if it has any.
    pub stars_over_psf: Option<f32>,
}

impl Optics {
    /// The same PSF everywhere.
    pub fn uniform(profile: Profile) -> Self {
        Self { profile, field: Field::uniform(Stretch::NONE), error: LEAST_ERROR, scatter: 0.0, stars_over_psf: None }
    }

    pub fn fwhm(&self, at: [f32; 2]) -> f32 {
        self.profile.fwhm * self.field.at(at).size.exp()
    }

    /// The PSF at a position of the frame, sampled on pixels.
    pub fn kernel(&self, at: [f32; 2]) -> Image {
        self.profile.sampled(self.field.at(at))
    }
}

/// A kernel as the solvers take it.
pub fn to_psf(kernel: &Image) -> Result<Psf> {
    Psf::new(&[kernel.height, kernel.width], &kernel.map(f64::from).values)
}
