//! The data as a stack of images, with what the caller has said about them.

use cs_core::restore::{self, Given};
use cs_core::{Engine, Error, Psf, Result};

use crate::detector::Known;
use crate::numeric::image::Window;
use crate::options::Options;
use crate::placement::Placement;
use crate::psf::Optics;
use crate::psf::given::GivenPsf;
use crate::survey::{Brief, Survey, survey};
use crate::tiles::Tiling;
use crate::usable::Exposure;
use crate::workers::Workers;

/// The least side of an image that has a sky and stars.
const SMALLEST: usize = 16;

/// The fewest threads beside a GPU: while one waits for the device, the others prepare and finish their tiles.
const BESIDE_A_GPU: usize = 3;

pub struct Stack<'a> {
    pub engine: &'a Engine,
    pub shape: &'a [usize],
    pub data: &'a [f64],
    pub options: &'a Options,
    pub given: Given<'a>,
    pub psf: Option<GivenPsf>,
    pub workers: Workers,
    /// Where the pixels of a frame lie, if the frames are images.
    pub image: Option<Placement>,
    /// The part of each frame that is wanted, unless that is all of it.
    pub wanted: Option<Window>,
    /// The lengths of the axes of a frame.
    pub axes: Vec<usize>,
}

impl<'a> Stack<'a> {
    pub fn new(engine: &'a Engine, shape: &'a [usize], data: &'a [f64], options: &'a Options) -> Result<Self> {
        options.validate()?;
        let len = shape.iter().try_fold(1usize, |len, &axis| len.checked_mul(axis)).filter(|&len| len > 0);
        let len = len.ok_or_else(|| {
            Error::invalid("shape", format!("{shape:?} holds no values, or too many; check the input"))
        })?;
        Error::check_length("the data", len, data.len())?;
        let psf = options.given_psf(shape)?;
        let axes = frame_axes(shape, psf.as_ref().map(|psf| psf.of(0)))?;
        let image = match axes[..] {
            [height, width] if height.min(width) >= SMALLEST => Some(Placement::whole([width, height])),
            _ => None,
        };
        let cores = || std::thread::available_parallelism().map_or(1, usize::from).max(BESIDE_A_GPU);
        let workers = Workers(options.threads.or(engine.split().map(|(_, threads)| threads)).unwrap_or_else(cores));
        let given = options.restore.given(axes.iter().product(), len)?;
        Ok(Self { engine, shape, data, options, given, psf, workers, image, wanted: None, axes })
    }

    pub fn keeps_defects(&self) -> bool {
        self.options.keep_defects == Some(true)
    }

    /// Whether the caller has named the problem, and asked for nothing to be done before it.
    pub fn is_exact(&self) -> bool {
        self.given.exact && self.options.keep_defects != Some(false)
    }

    pub fn frame_len(&self) -> usize {
        self.axes.iter().product()
    }

    pub fn frames(&self) -> usize {
        self.data.len() / self.frame_len()
    }

    /// Whether the value at this flat index is one that the caller has not marked as missing or saturated.
    pub fn is_given(&self, at: usize) -> bool {
        let Given { mask, weights, saturation, .. } = self.given;
        (f64::MIN..saturation.unwrap_or(f64::INFINITY)).contains(&self.data[at])
            && mask.is_none_or(|mask| !mask[at % mask.len()])
            && weights.is_none_or(|weights| weights[at % weights.len()] > 0.0)
    }

    /// One frame of an array that has one or all of them.
    pub fn part<T>(&self, values: &'a [T], frame: usize) -> &'a [T] {
        &values[frame * self.frame_len() % values.len()..][..self.frame_len()]
    }

    /// One frame with its mask and weights. `None` if it is no image.
    pub fn exposure(&self, frame: usize) -> Result<Option<Exposure<'a>>> {
        let (mask, weights) =
            (self.given.mask.map(|mask| self.part(mask, frame)), self.given.weights.map(|w| self.part(w, frame)));
        let exposure = |image| Exposure::new(image, self.part(self.data, frame), mask, weights, self.workers);
        self.image.map(exposure).transpose()
    }

    pub fn brief(&self) -> Brief {
        let Self { given, options, .. } = self;
        Brief {
            known: Known {
                noise: given.noise,
                background: given.background,
                gain: options.gain,
                recorded_gain: options.recorded_gain,
            },
            saturation: given.saturation,
            recorded_saturation: options.recorded_saturation,
            keep_defects: self.keeps_defects(),
        }
    }

    /// Surveys one frame. `None` if it is no image, or has no usable pixel.
    pub fn survey(&self, frame: usize) -> Result<Option<Survey<'a>>> {
        Ok(self.exposure(frame)?.and_then(|exposure| survey(exposure, self.brief(), self.workers)))
    }

    /// The given PSF of a frame, or else that of its stars if it has any.
    pub fn optics(&self, frame: usize, survey: &Survey<'_>) -> Result<Option<Optics>> {
        Ok(match &self.psf {
            Some(given) => Some(survey.given_optics(given.optics(frame, survey.exposure.placement)?, self.workers)),
            None => survey.measured_optics(self.workers),
        })
    }

    pub fn tiling(&self, survey: &Survey<'_>, optics: &Optics) -> Tiling {
        Tiling::new(optics, self.wanted.as_ref().unwrap_or(&survey.exposure.flags.whole()))
    }
}

/// The axes longer than 1 that one solve works on: those from the first that the PSF blurs, or else the last two.
fn frame_axes(shape: &[usize], psf: Option<&Psf>) -> Result<Vec<usize>> {
    let Some(psf) = psf else {
        let long: Vec<usize> = shape.iter().copied().filter(|&len| len > 1).collect();
        return Ok(long[long.len().saturating_sub(2)..].to_vec());
    };
    Ok(shape.iter().zip(restore::overlap(psf, shape)?).filter(|(_, margin)| *margin > 0).map(|(&len, _)| len).collect())
}
