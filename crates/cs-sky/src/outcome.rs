//! What [`deblur`](crate::deblur) returns.

use cs_core::Psf;
use cs_core::restore::Restored;

use crate::landmarks::Landmarks;
use crate::options::Resolution;
use crate::psf::{Optics, to_psf};
use crate::verify::Verified;
use crate::wording::Warning;

/// A sharpened frame or stack, with what was measured on the way. For a stack, the figures are the first frame's.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sharpened {
    /// The result, the report of its solves and the reasons for each choice.
    pub restored: Restored,
    /// The FWHM that points have been given, in pixels, or `None` at full resolution.
    pub resolution: Option<f64>,
    /// What to ask for to get this result again. `None` if the [recipe](Restored::recipe) does that.
    pub repeat: Option<Resolution>,
    /// The PSF that was used, at the centre of the frame.
    pub psf: Psf,
    /// The same for each plane, if they were given their own. Otherwise it is empty.
    pub plane_psfs: Vec<Psf>,
    /// Its FWHM in pixels, for an image.
    pub psf_fwhm: Option<f64>,
    /// The stars that it was measured from, which are none if it was given.
    pub psf_stars: usize,
    /// The pixels of all frames that were found unusable, beyond those that the input marks as missing.
    pub defect_count: usize,
    /// For each pixel 0, or the [`Defect`](crate::Defect) for which it was left out, if that was asked for.
    pub defects: Option<Vec<u8>>,
    /// The checks on the result, unless that is at full resolution and has no stars.
    pub verified: Option<Verified>,
    /// Places worth a look.
    pub landmarks: Landmarks,
    /// Doubts, beyond those of [`restored`](Self::restored).
    pub warnings: Vec<Warning>,
    pub(crate) optics: Option<Optics>,
}

impl Sharpened {
    /// A result at full resolution, of which nothing more is known.
    pub(crate) fn new(restored: Restored, psfs: Vec<Psf>) -> Self {
        Self {
            restored,
            resolution: None,
            repeat: None,
            psf: psfs[0].clone(),
            plane_psfs: if psfs.len() > 1 { psfs } else { Vec::new() },
            psf_fwhm: None,
            psf_stars: 0,
            defect_count: 0,
            defects: None,
            verified: None,
            landmarks: Landmarks::default(),
            warnings: Vec::new(),
            optics: None,
        }
    }

    /// The PSF that was used at a place, given as shares from 0 to 1 of the frame's columns and rows.
    pub fn psf_at(&self, [x, y]: [f64; 2]) -> Psf {
        let varying = self.optics.as_ref().filter(|optics| optics.field.order > 0 && self.resolution.is_some());
        let there = |optics: &Optics| {
            let [width, height] = optics.field.placement.size();
            let at = [(x * width as f64) as f32, (y * height as f64) as f32];
            to_psf(&optics.near(at).ok()?.kernel(at)).ok()
        };
        varying.and_then(there).unwrap_or_else(|| self.psf.clone())
    }
}
