//! The first frame that has data, which settles how the whole stack is treated.

use cs_core::restore::Restored;
use cs_core::{Psf, Result};

use crate::outcome::Sharpened;
use crate::psf::given::GivenPsf;
use crate::psf::{Optics, to_psf};
use crate::stack::Stack;
use crate::survey::Survey;
use crate::wording::{self, Reason, Warning};

/// So many stars show that a PSF is on finer pixels, if its width is within this share of a whole number of theirs.
const WHOLE: (usize, f32) = (3, 0.07);

pub struct First<'a> {
    pub index: usize,
    pub survey: Survey<'a>,
    pub optics: Optics,
}

impl<'a> First<'a> {
    /// Finds it. If its stars show that the given PSF is on finer pixels, the stack's PSF is brought to theirs.
    pub fn of(stack: &mut Stack<'a>) -> Result<Self> {
        let mut surveys =
            (0..stack.frames()).filter_map(|i| Some(stack.survey(i).transpose()?.map(|survey| (i, survey))));
        let (index, survey) = surveys.next().ok_or_else(wording::no_samples)??;
        let optics = stack.optics(index, &survey)?.ok_or_else(|| wording::no_psf(survey.why_no_stars()))?;
        let mut first = Self { index, survey, optics };
        if let (Some(model), Some(ratio)) = (&stack.options.psf, first.oversampling(stack)) {
            let mut finer =
                GivenPsf::new(&model.clone().oversampling(ratio.round().into()), stack.shape, stack.given.exact)?;
            finer
                .warnings
                .push(Warning::PsfOversampled { psf: first.fwhm().into(), stars: (first.fwhm() / ratio).into() });
            stack.psf = Some(finer);
            first.optics = stack.optics(index, &first.survey)?.unwrap_or(first.optics);
        }
        Ok(first)
    }

    pub fn fwhm(&self) -> f32 {
        self.optics.fwhm(self.survey.centre())
    }

    /// A given PSF's width over the stars', if that is about a whole number and nothing says what pixels it is on.
    fn oversampling(&self, stack: &Stack<'_>) -> Option<f32> {
        let (ratio, stars) = (self.optics.stars_over_psf?.recip(), self.survey.stars.as_ref()?.stars.len());
        let is_whole = (2.0..=100.0).contains(&ratio.round()) && (ratio / ratio.round() - 1.0).abs() < WHOLE.1;
        (stack.psf.as_ref()?.may_be_oversampled() && stars >= WHOLE.0 && is_whole).then_some(ratio)
    }

    /// The given PSFs, or else the measured one, at the centre.
    pub fn psfs(&self, stack: &Stack<'_>) -> Result<Vec<Psf>> {
        let measured = || Ok(vec![to_psf(&self.optics.kernel(self.survey.centre()))?]);
        stack.psf.as_ref().map_or_else(measured, |given| Ok(given.on_pixels.clone()))
    }

    /// A result, with what is known of the PSF.
    pub fn describe(&self, mut restored: Restored, stack: &Stack<'_>) -> Result<Sharpened> {
        let stars = self.survey.stars.as_ref().filter(|_| stack.psf.is_none()).map_or(0, |locus| locus.stars.len());
        if stars > 0 {
            let reason = Reason::MeasuredPsf { fwhm: self.fwhm(), stars, order: self.optics.field.order };
            restored.reasons.insert(0, reason.to_string());
        }
        Ok(Sharpened {
            psf_fwhm: Some(self.fwhm().into()),
            psf_stars: stars,
            optics: Some(self.optics.clone()),
            ..Sharpened::new(restored, self.psfs(stack)?)
        })
    }
}
