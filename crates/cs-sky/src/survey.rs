//! What is measured on a whole frame before any of it is solved: the usable pixels, the detector and the stars.

use crate::defects::{self, NARROWER, Sharpness};
use crate::detector::{Detector, Known};
use crate::numeric::image::Window;
use crate::numeric::robust::median_of;
use crate::psf::field::{Field, Shape};
use crate::psf::measure::{self, Stamp};
use crate::psf::profile::{Source, Stretch};
use crate::psf::{Optics, RESOLVED, radial};
use crate::stars::candidates::{self, Candidate};
use crate::stars::locus::{Locus, locus};
use crate::strips::dark_strips;
use crate::usable::{self, Defect, Exposure};
use crate::wording::Reason;
use crate::workers::Workers;

/// The least skewness of the fine detail of a sky. A photograph has as much dark detail as bright.
const SKEWED: f32 = 0.45;

/// So has a crowded field. But so many stars of one shape, each this significant and with so small a misfit, make a sky.
const CLEAR_STARS: (usize, f32, f32) = (5, 30.0, 0.08);

/// More stars than this add nothing to the profile.
const MOST_STAMPS: usize = 40;

/// What the caller has settled.
#[derive(Clone, Copy, Default)]
pub struct Brief {
    pub known: Known,
    pub saturation: Option<f64>,
    pub recorded_saturation: Option<f64>,
    pub keep_defects: bool,
}

pub struct Survey<'a> {
    pub exposure: Exposure<'a>,
    pub detector: Detector,
    /// The level from which pixels were left out, if any were.
    pub saturation: Option<f64>,
    /// Whether the frame is bright things on a dark ground.
    pub is_sky: bool,
    pub stars: Option<Locus>,
    /// The bright, compact sources, the stars among them.
    pub sources: usize,
}

/// Surveys a frame. `None` if it has no usable pixel.
pub fn survey<'a>(mut exposure: Exposure<'a>, brief: Brief, workers: Workers) -> Option<Survey<'a>> {
    let (mut saturation, unlit) = flag_unusable(&mut exposure, brief, workers);
    if exposure.is_empty() {
        return None;
    }
    let detector = Detector::measure(&exposure, brief.known, workers);
    let search = candidates::search(&exposure, &detector, workers);
    let stars = locus(&search.candidates, exposure.placement, workers);
    let clear = |star: &&Candidate| star.significance > CLEAR_STARS.1 && star.misfit < CLEAR_STARS.2;
    let is_sky =
        search.skewness > SKEWED || stars.iter().flat_map(|locus| &locus.stars).filter(clear).count() >= CLEAR_STARS.0;
    if !is_sky && brief.saturation.or(brief.recorded_saturation).is_none() && saturation.take().is_some() {
        // The highlights of a photograph are not stars whose cores could be told from their wings.
        exposure.flags.values.iter_mut().for_each(|flag| *flag &= !(Defect::Saturated as u8));
    }
    // Nor is the dark edge of a picture an overscan.
    unlit.into_iter().filter(|_| !is_sky).for_each(|at| exposure.flags[at] = 0);
    let stars = stars.filter(|_| is_sky);
    Some(Survey { exposure, detector, saturation, is_sky, stars, sources: search.candidates.len() })
}

/// Surveys a window of a frame whose stars are known already, and perhaps its `detector` too.
pub fn window<'a>(
    mut exposure: Exposure<'a>,
    brief: Brief,
    detector: Option<&Detector>,
    workers: Workers,
) -> Option<Survey<'a>> {
    let (saturation, _) = flag_unusable(&mut exposure, brief, workers);
    if exposure.is_empty() {
        return None;
    }
    let measure = || Detector::measure(&exposure, brief.known, workers);
    let detector = detector.map_or_else(measure, |detector| detector.placed(exposure.placement));
    Some(Survey { exposure, detector, saturation, is_sky: true, stars: None, sources: 0 })
}

/// Returns the level from which pixels were flagged as saturated, and the pixels of the strips that saw no light.
fn flag_unusable(exposure: &mut Exposure<'_>, brief: Brief, workers: Workers) -> (Option<f64>, Vec<[usize; 2]>) {
    let level = brief.saturation.or_else(|| usable::saturation_level(exposure, brief.recorded_saturation, workers));
    let (saturation, mut unlit) = (level.filter(|&level| usable::flag_saturated(exposure, level, workers)), Vec::new());
    if !brief.keep_defects {
        usable::flag_fill(exposure, workers);
        unlit.extend(dark_strips(exposure).iter().flat_map(Window::pixels).filter(|&at| exposure.flags[at] == 0));
        unlit.iter().for_each(|&at| exposure.flags[at] = Defect::Fill as u8);
    }
    (saturation, unlit)
}

impl Survey<'_> {
    /// The PSF that the stars show.
    pub fn measured_optics(&self, workers: Workers) -> Option<Optics> {
        let stars = self.stars.as_ref()?;
        let width = median_of(stars.stars.iter().map(|star| stars.field.at(star.shape.at).size));
        let base = Stretch { size: width, ..Stretch::NONE };
        let shapes: Vec<_> = stars.stars.iter().map(|s| Shape { stretch: s.shape.stretch - base, ..s.shape }).collect();
        let (field, scatter) = Field::fit(&shapes, self.exposure.placement, workers);
        let first = Optics { field, scatter, ..Optics::uniform(radial::usual(width.exp()), self.exposure.placement) };
        let (profile, error) = measure::measure(&mut self.stamps(&stars.stars, &first, workers), &first, workers);
        let stars_over_psf = Some((width.exp() / profile.fwhm).min(1.0));
        Some(Optics { profile, error, stars_over_psf, ..first })
    }

    /// A given PSF with its errors as the stars show them.
    pub fn given_optics(&self, given: Optics, workers: Workers) -> Optics {
        let Some(stars) = &self.stars else { return given };
        let mut stamps = self.stamps(&stars.stars[..stars.stars.len().min(MOST_STAMPS / 2)], &given, workers);
        let error = measure::error(&mut stamps, &given.profile, &Optics { scatter: 1.0, ..given.clone() }, workers);
        let excess =
            |stamp: &Stamp| stamp.source.stretch.size - given.field.at(stamp.patch.on_frame(stamp.source.at)).size;
        let size = median_of(stamps.iter().map(excess));
        let scatter = median_of(stamps.iter().map(|stamp| excess(stamp).abs())).max(stars.scatter);
        let stars_over_psf = Some(size.exp()).filter(|ratio| ratio.is_finite());
        // Wider sources say nothing of the PSF's errors.
        if size < RESOLVED.ln() {
            Optics { error, scatter, stars_over_psf, ..given }
        } else {
            Optics { stars_over_psf, ..given }
        }
    }

    /// The best stars with their surroundings, cleaned of defects. Their shapes are relative to the profile of `optics`.
    fn stamps(&self, stars: &[Candidate], optics: &Optics, workers: Workers) -> Vec<Stamp> {
        workers.map(stars.len().min(MOST_STAMPS), |i| {
            let Candidate { shape, height, .. } = stars[i];
            let width = shape.stretch.size.exp();
            let window = Window::around(shape.at, 5.5 * width + 2.0, self.exposure.size());
            let mut patch = self.detector.patch(&self.exposure, &window);
            defects::flag(&mut patch, &Sharpness::of_width(NARROWER * width / shape.stretch.elongation().exp()));
            let at = [0, 1].map(|axis| shape.at[axis] - window.origin()[axis] - optics.profile.peak[axis]);
            let stretch = shape.stretch - Stretch { size: optics.profile.fwhm.ln(), ..Stretch::NONE };
            Stamp { variance: patch.variance(), patch, source: Source { at, height, stretch } }
        })
    }

    pub fn centre(&self) -> [f32; 2] {
        self.exposure.flags.whole().centre()
    }

    pub fn why_no_stars(&self) -> Reason {
        if self.is_sky { Reason::NoStars } else { Reason::NotASky }
    }
}
