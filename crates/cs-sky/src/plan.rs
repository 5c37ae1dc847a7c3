//! One frame that is sharpened in windows, by processes that never hold all of it.

use std::fmt;
use std::ops::Range;
use std::time::Instant;

use cs_core::{Engine, Error, Psf, Result};

use crate::aim::Aim;
use crate::detector::Detector;
use crate::first::First;
use crate::numeric::image::Window;
use crate::options::Options;
use crate::outcome::Sharpened;
use crate::placement::Placement;
use crate::psf::Optics;
use crate::stack::Stack;
use crate::wording::{self, Reason, Warning};
use crate::{doubts, survey, targeted, tiles};

/// The sample has so many strips along each axis, each so many pixels wide: as much as is searched for stars anyway.
const STRIPS: (usize, usize) = (10, 256);

/// What the windows of one frame share: the PSF at any place, the resolution, the detector and the tiles.
///
/// It is made from a [`sample`](Self::sample) of the frame. Each window then comes out as that part of
/// [`deblur`](crate::deblur)'s result does, to within the noise. Shapes and ranges give the rows first.
pub struct Plan {
    optics: Optics,
    aim: Aim,
    psf: Psf,
    fwhm: f32,
    margin: usize,
    /// The sky is shared too if the sample was the whole frame.
    detector: Detector,
    saturation: Option<f64>,
    warnings: Vec<Warning>,
}

impl Plan {
    /// The rows and the columns of a frame of this shape whose crossings make its sample.
    pub fn sample(shape: [usize; 2]) -> [Vec<Range<usize>>; 2] {
        let [columns, rows] = strips(shape).spans();
        [rows, columns]
    }

    /// Plans a frame of this shape from its sample, row by row. A mask and weights are those of the sample.
    pub fn new(engine: &Engine, shape: [usize; 2], sample: &[f64], options: &Options) -> Result<Self> {
        let strips = strips(shape);
        let size = [strips.size()[1], strips.size()[0]];
        let mut stack = image(engine, &size, sample, options, strips)?;
        let settled = Aim::settled(options.resolution, &stack.given)?;
        let first = First::of(&mut stack)?;
        let aim = settled.unwrap_or_else(|| Aim::automatic(&first.survey, &first.optics));
        let mut warnings = stack.psf.as_ref().map_or(Vec::new(), |given| given.warnings.clone());
        warnings.extend(doubts::about_the_input(&first.survey, &first.optics, stack.psf.is_none()));
        let (psf, fwhm) = (first.psfs(&stack)?.swap_remove(0), first.fwhm());
        let First { survey, optics, .. } = first;
        let margin = tiles::margin(&optics);
        Ok(Self { optics, aim, psf, fwhm, margin, detector: survey.detector, saturation: survey.saturation, warnings })
    }

    /// The FWHM that points will be given, or `None` if the frame is to be solved at full resolution.
    pub fn resolution(&self) -> Option<f64> {
        (!matches!(self.aim, Aim::Full(_))).then(|| self.aim.target(self.fwhm).unwrap_or(self.fwhm).into())
    }

    /// The pixels by which a window should reach beyond the part that is wanted: about five widths of the PSF.
    pub fn margin(&self) -> usize {
        self.margin
    }

    /// The PSF at the centre of the frame.
    pub fn psf(&self) -> &Psf {
        &self.psf
    }

    /// Doubts about the PSF and the noise.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Sharpens the `wanted` part of the frame, from the `data` in a `window` that has a [`margin`](Self::margin) around it.
    ///
    /// The result's arrays have the shape of the window, and are zero outside that part. The options are those that
    /// made the plan, with the window's mask and weights. At full resolution there are no shared tiles, so use
    /// [`deblur`](crate::deblur) with [`psf`](Self::psf).
    pub fn deblur(
        &self,
        engine: &Engine,
        window: [Range<usize>; 2],
        wanted: [Range<usize>; 2],
        data: &[f64],
        options: &Options,
    ) -> Result<Sharpened> {
        let (began, sample) = (Instant::now(), self.optics.field.placement);
        let lies_in = |inner: &Range<usize>, outer: &Range<usize>| {
            outer.start <= inner.start && inner.start < inner.end && inner.end <= outer.end
        };
        if !(0..2).all(|i| lies_in(&wanted[i], &window[i]) && window[i].end <= sample.frame()[1 - i]) {
            let reason = format!("{wanted:?} must lie in {window:?}, and that in the frame; give the rows first");
            return Err(Error::invalid("window", reason));
        }
        if self.resolution().is_none() {
            return Err(Error::Unsupported("this plan is at full resolution; deblur each window with its PSF".into()));
        }
        let (shape, options) = (window.each_ref().map(Range::len), Options { psf: None, ..options.clone() });
        let placement = Placement::window(sample.frame(), [window[1].start, window[0].start], [shape[1], shape[0]]);
        let [rows, columns] = [0, 1].map(|i| wanted[i].start - window[i].start..wanted[i].end - window[i].start);
        let stack =
            Stack { wanted: Some(Window { columns, rows }), ..image(engine, &shape, data, &options, placement)? };

        let (mut brief, whole) = (stack.brief(), sample.size() == sample.frame());
        brief.saturation = brief.saturation.or(self.saturation).or(whole.then_some(f64::INFINITY));
        brief.known.gain = self.detector.gain.value();
        let exposure = stack.exposure(0)?.ok_or_else(wording::no_samples)?;
        let survey = survey::window(exposure, brief, whole.then_some(&self.detector), stack.workers);
        let first = First {
            index: 0,
            survey: survey.ok_or_else(wording::no_samples)?,
            optics: self.optics.clone().placed(placement),
        };
        let aim = self.aim.target(self.fwhm).map_or(Aim::AtMost(f32::MAX), Aim::Exactly);
        let mut sharpened = targeted::deblur(&stack, first, aim, began)?;
        sharpened.restored.disclose_fallback(engine);
        Ok(sharpened)
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plan").field("resolution", &self.resolution()).finish_non_exhaustive()
    }
}

fn strips([rows, columns]: [usize; 2]) -> Placement {
    Placement::strips([columns, rows], STRIPS.1, STRIPS.0)
}

/// Pixels that lie on the frame as `placement` says.
fn image<'a>(
    engine: &'a Engine,
    shape: &'a [usize; 2],
    data: &'a [f64],
    options: &'a Options,
    placement: Placement,
) -> Result<Stack<'a>> {
    let frame = [placement.frame()[1], placement.frame()[0]];
    if options.bayer == Some(true) {
        return Err(Error::Unsupported("a raw colour frame is not planned in windows; deblur it whole".into()));
    }
    let stack = Stack::new(engine, shape, data, options)?;
    stack.image.ok_or_else(|| wording::no_psf(Reason::NotAnImage))?;
    Ok(Stack { image: Some(placement), psf: options.given_psf(&frame)?, ..stack })
}
