//! Which warnings a frame and its result deserve.

use crate::psf::field::Field;
use crate::psf::{Optics, RESOLVED};
use crate::survey::Survey;
use crate::verify::Verified;
use crate::wording::Warning;

/// So many sources of one width may well be stars, whatever a given PSF says.
const SEVERAL: usize = 3;

/// One PSF cannot serve a frame whose widest stars are this many times its narrowest.
const UNEVEN: f32 = 1.2;

/// A PSF from at most so many stars is in doubt if the frame has at least so many other sources.
const AMONG_GALAXIES: (usize, usize) = (2, 8);

/// Stars that differ from the PSF by more than this share of their light leave marks.
const POOR_PSF: f32 = 0.08;

/// The least width of a PSF whose shape the pixels show well.
const SAMPLED: f32 = 2.5;

/// A given noise is too low if the frame's is this many times as strong.
const NOISIER: f64 = 1.4;

/// A result is bad if its stars are off the target by this factor.
const OFF_TARGET: f64 = 1.2;

/// Or if it has a hole this many noise deviations deep.
const HOLE: f64 = -6.5;

/// Or if its fluxes over the input's are outside this range.
const FLUX: std::ops::Range<f64> = 0.93..1.2;

/// A source that is narrower than the PSF is reported if its flux grows by more than this factor.
const NARROW_FLUX: f64 = 1.2;

/// A warning if the stars contradict a given PSF.
pub fn about_the_width(survey: &Survey<'_>, optics: &Optics) -> Option<Warning> {
    let (ratio, psf, stars) =
        (optics.stars_over_psf?, optics.fwhm(survey.centre()), survey.stars.as_ref()?.stars.len());
    let wider = ratio > RESOLVED && stars >= SEVERAL;
    (wider || ratio < RESOLVED.recip()).then_some(Warning::PsfWidth { psf: psf.into(), stars: (ratio * psf).into() })
}

/// A warning if a PSF that varies serves the whole frame as it is at the centre.
pub fn about_one_psf(optics: &Optics) -> Option<Warning> {
    spread(&optics.field, optics.profile.fwhm).map(|[least, most]| Warning::OnePsf { least, most, given: false })
}

/// The least and the greatest width in a field around a profile of this width, if they differ much.
fn spread(field: &Field, fwhm: f32) -> Option<[f64; 2]> {
    let widths = field.over_the_frame().map(|(stretch, _)| fwhm * stretch.size.exp());
    let [least, most] = widths.fold([f32::MAX, 0.0], |[least, most], width| [least.min(width), most.max(width)]);
    (most > UNEVEN * least).then_some([least.into(), most.into()])
}

/// What is wrong with the PSF, which was `measured` or given, or with the noise.
pub fn about_the_input(survey: &Survey<'_>, optics: &Optics, measured: bool) -> Vec<Warning> {
    let (stars, noise) = (survey.stars.as_ref().map_or(0, |locus| locus.stars.len()), survey.detector.noise);
    // Undersampled stars differ among themselves by right, and nothing is sharpened with them.
    let sampled = optics.fwhm(survey.centre()) > SAMPLED;
    let few = sampled && (1..=AMONG_GALAXIES.0).contains(&stars) && survey.sources >= stars + AMONG_GALAXIES.1;
    let shape = (sampled && optics.error > POOR_PSF).then_some(Warning::PsfShape { error: optics.error.into() });
    let varying = survey.stars.as_ref().filter(|_| !measured && optics.field.order == 0);
    let uneven = varying.and_then(|stars| spread(&stars.field, 1.0));
    let uneven = uneven.map(|[least, most]| Warning::OnePsf { least, most, given: true });
    let doubts = [
        (measured && few).then_some(Warning::FewStars { stars }),
        about_the_width(survey, optics).filter(|_| !measured).or(uneven).or(shape),
        (noise.measured > NOISIER * noise.pixel).then_some(Warning::Noisier { ratio: noise.measured / noise.pixel }),
    ];
    doubts.into_iter().flatten().collect()
}

/// What is wrong with the result. If a cause is `known`, stars of the wrong width need no other.
pub fn about_the_result(verified: Verified, optics: &Optics, target: f64, known: bool) -> Vec<Warning> {
    let are_stars = optics.stars_over_psf.is_some_and(|ratio| ratio < RESOLVED);
    let flux = verified.flux_ratio.filter(|ratio| !FLUX.contains(ratio));
    let missed = verified
        .fwhm
        .filter(|fwhm| are_stars && !known && flux.is_none() && (fwhm / target).max(target / fwhm) > OFF_TARGET);
    let doubts = [
        missed.map(|fwhm| Warning::MissedResolution { fwhm, target }),
        flux.map(|ratio| Warning::Flux { ratio }),
        (verified.narrow_flux_ratio > NARROW_FLUX)
            .then_some(Warning::NarrowSource { ratio: verified.narrow_flux_ratio }),
        (verified.deepest_hole < HOLE).then_some(Warning::Hole { depth: verified.deepest_hole }),
    ];
    doubts.into_iter().flatten().collect()
}
