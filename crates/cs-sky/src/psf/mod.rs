//! The PSF at any position: one profile, stretched by a field that varies smoothly over the frame.

pub mod field;
pub mod given;
mod kernel;
pub mod measure;
pub mod model;
pub mod profile;
pub mod radial;
mod resample;

use cs_core::Result;

use self::field::Field;
pub use self::kernel::{to_image, to_psf};
use self::model::PsfModel;
use self::profile::{Profile, Stretch};
use crate::numeric::image::Image;
use crate::placement::Placement;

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
    /// A given PSF that varies, of which the profile and the field are only a likeness.
    pub model: Option<PsfModel>,
}

impl Optics {
    /// The same PSF everywhere.
    pub fn uniform(profile: Profile, placement: Placement) -> Self {
        let field = Field::uniform(Stretch::NONE).placed(placement);
        Self { profile, field, error: LEAST_ERROR, scatter: 0.0, stars_over_psf: None, model: None }
    }

    /// The same, for places on another array of the frame.
    pub fn placed(self, placement: Placement) -> Self {
        Self { field: self.field.placed(placement), ..self }
    }

    /// What serves best near a place: a given model's own profile there, stretched only by the change from there.
    pub fn near(&self, at: [f32; 2]) -> Result<Self> {
        let Some(model) = &self.model else { return Ok(self.clone()) };
        let profile =
            model.profile(&model.mended(model.samples(self.field.placement.on_frame(at).map(f64::from))?)?)?;
        Ok(Self { profile, field: self.field.relative_to(at), model: None, ..*self })
    }

    pub fn fwhm(&self, at: [f32; 2]) -> f32 {
        self.profile.fwhm * self.field.at(at).size.exp()
    }

    /// The PSF at a position of the frame, sampled on pixels.
    pub fn kernel(&self, at: [f32; 2]) -> Image {
        self.profile.sampled(self.field.at(at))
    }
}
