//! The resolution to aim at.

use cs_core::Result;
use cs_core::restore::Given;

use crate::options::Resolution;
use crate::psf::{Optics, RESOLVED};
use crate::survey::Survey;
use crate::wording::{self, Reason};

/// The automatic resolution over the PSF's width.
const SHRINK: f32 = 0.46;

/// The narrowest Gaussian that pixels sample well, in pixels.
const NARROWEST: f32 = 2.0;

/// A frame is left at its own resolution unless its stars would shrink to less than this share of their width.
const WORTH_WHILE: f32 = 0.92;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Aim {
    /// The pixels, with the reason unless that was asked for.
    Full(Option<Reason>),
    /// A Gaussian of this width, which was asked for.
    Exactly(f32),
    /// A Gaussian of this width, for the frames whose stars are wider.
    AtMost(f32),
}

impl Aim {
    /// The aim where the options settle it.
    pub fn settled(resolution: Resolution, given: &Given<'_>) -> Result<Option<Self>> {
        match (resolution, given.special) {
            (Resolution::Fwhm(_), _) if given.exact => Err(wording::needs_full_resolution("a given prior or α")),
            (Resolution::Fwhm(_), Some(option)) => Err(wording::needs_full_resolution(option)),
            (Resolution::Fwhm(width), None) => Ok(Some(Self::Exactly(width as f32))),
            _ if given.exact || resolution == Resolution::Full => Ok(Some(Self::Full(None))),
            (_, special) => Ok(special.map(|option| Self::Full(Some(Reason::Special(option))))),
        }
    }

    /// The aim that suits a frame.
    pub fn automatic(survey: &Survey<'_>, optics: &Optics) -> Self {
        let psf = optics.fwhm(survey.centre());
        match optics.stars_over_psf {
            None => Self::Full(Some(survey.why_no_stars())),
            Some(ratio) if ratio > RESOLVED => Self::Full(Some(Reason::Resolved { sources: ratio * psf, psf })),
            // Two decimals are enough, and can be typed again.
            Some(_) => Self::AtMost(((100.0 * SHRINK * psf).round() / 100.0).max(NARROWEST)),
        }
    }

    /// The width that points get in a frame whose PSF is `fwhm` wide. `None` if they keep theirs.
    pub fn target(self, fwhm: f32) -> Option<f32> {
        match self {
            Self::Exactly(width) => Some(width),
            Self::AtMost(width) => (width < WORTH_WHILE * fwhm).then_some(width),
            Self::Full(_) => None,
        }
    }
}
