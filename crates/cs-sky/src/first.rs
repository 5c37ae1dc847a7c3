//! The first frame that has data, which settles how the whole stack is treated.

use cs_core::restore::Restored;
use cs_core::{Psf, Result};

use crate::aim;
use crate::outcome::Sharpened;
use crate::psf::{Optics, to_psf};
use crate::stack::Stack;
use crate::survey::Survey;
use crate::wording::{self, Reason};

pub struct First<'a> {
    pub index: usize,
    pub survey: Survey<'a>,
    pub optics: Optics,
}

impl<'a> First<'a> {
    pub fn of(stack: &Stack<'a>) -> Result<Self> {
        for index in 0..stack.frames() {
            if let Some(survey) = stack.survey(index)? {
                let optics = aim::optics(&survey, stack.options.psf.as_ref(), stack.workers);
                return Ok(Self {
                    index,
                    optics: optics.ok_or_else(|| wording::no_psf(survey.why_no_stars()))?,
                    survey,
                });
            }
        }
        Err(wording::no_samples())
    }

    pub fn fwhm(&self) -> f32 {
        self.optics.fwhm(self.survey.centre())
    }

    /// The `given` PSF, or else the measured one at the centre.
    pub fn psf(&self, given: Option<&Psf>) -> Result<Psf> {
        given.cloned().map_or_else(|| to_psf(&self.optics.kernel(self.survey.centre())), Ok)
    }

    /// A result, with what is known of the PSF.
    pub fn describe(&self, mut restored: Restored, given: Option<&Psf>) -> Result<Sharpened> {
        let stars = self.survey.stars.as_ref().filter(|_| given.is_none()).map_or(0, |locus| locus.stars.len());
        if stars > 0 {
            let reason = Reason::MeasuredPsf { fwhm: self.fwhm(), stars, order: self.optics.field.order };
            restored.reasons.insert(0, reason.to_string());
        }
        Ok(Sharpened {
            psf_fwhm: Some(self.fwhm().into()),
            psf_stars: stars,
            optics: Some((self.optics.clone(), self.survey.exposure.size())),
            ..Sharpened::new(restored, self.psf(given)?)
        })
    }
}
