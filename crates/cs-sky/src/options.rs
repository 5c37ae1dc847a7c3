//! What the caller decides. Everything else is measured on the frame.

use std::fmt;
use std::str::FromStr;

use cs_core::{Error, Psf, Result, restore};

use crate::psf::given::GivenPsf;
use crate::psf::model::PsfModel;

/// The widest target, in pixels.
const WIDEST: f64 = 100.0;

/// How sharp the result is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Resolution {
    /// About half the PSF's width, and at least 2 pixels. It is `Full` for spectra, 3-D blurs and images without stars.
    #[default]
    Auto,
    /// As sharp as the pixels. Stars between their centres then ring.
    Full,
    /// A point becomes a round Gaussian with this full width at half maximum, in pixels.
    Fwhm(f64),
}

impl fmt::Display for Resolution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.pad("auto"),
            Self::Full => f.pad("full"),
            Self::Fwhm(width) => write!(f, "{width:?}"),
        }
    }
}

impl FromStr for Resolution {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match (text, text.parse()) {
            ("auto", _) => Ok(Self::Auto),
            ("full", _) => Ok(Self::Full),
            (_, Ok(width)) => Self::Fwhm(width).checked(),
            _ => Err(Error::invalid(
                "resolution",
                format!("{text:?} cannot be read; give auto, full or a width in pixels"),
            )),
        }
    }
}

impl Resolution {
    fn checked(self) -> Result<Self> {
        match self {
            Self::Fwhm(width) if !(width > 0.0 && width <= WIDEST) => Err(Error::invalid(
                "resolution",
                format!("{width} is out of range; give a width above 0 and up to {WIDEST} pixels, or full"),
            )),
            _ => Ok(self),
        }
    }
}

/// The choices for [`deblur`](crate::deblur). Clones are cheap.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) restore: restore::Options,
    pub(crate) psf: Option<PsfModel>,
    pub(crate) resolution: Resolution,
    pub(crate) gain: Option<f64>,
    pub(crate) recorded_gain: Option<f64>,
    pub(crate) recorded_saturation: Option<f64>,
    pub(crate) denoise: bool,
    pub(crate) keep_defects: Option<bool>,
    pub(crate) defect_map: bool,
    pub(crate) threads: Option<usize>,
    pub(crate) bayer: Option<bool>,
}

impl Options {
    /// Everything automatic.
    pub fn new() -> Self {
        Self::default()
    }

    /// The mask, weights, saturation level, noise, background, progress and cancellation.
    ///
    /// With a prior or α among them, exactly that problem is solved: at full resolution, with no search for defects.
    pub fn restore(self, restore: restore::Options) -> Self {
        Self { restore, ..self }
    }

    /// The PSF, which is otherwise measured from the frame's stars.
    pub fn psf(self, psf: Psf) -> Self {
        self.psf_model(PsfModel::new(psf).oversampling(1.0).planes(false))
    }

    /// The same for a PSF that may be on finer pixels, hold one for each plane, or vary over the frame.
    pub fn psf_model(self, model: PsfModel) -> Self {
        Self { psf: Some(model), ..self }
    }

    /// The given PSF on the pixels of data of this shape, at their centre: one for all planes, or one for each.
    /// There is none if it is to be measured.
    pub fn psfs(&self, shape: &[usize]) -> Result<Vec<Psf>> {
        Ok(self.given_psf(shape)?.map(|given| given.on_pixels).unwrap_or_default())
    }

    pub(crate) fn given_psf(&self, shape: &[usize]) -> Result<Option<GivenPsf>> {
        self.psf.as_ref().map(|model| GivenPsf::new(model, shape, self.restore.names_a_problem())).transpose()
    }

    /// How sharp the result is.
    pub fn resolution(self, resolution: Resolution) -> Self {
        Self { resolution, ..self }
    }

    /// The electrons for each unit of the data.
    pub fn gain(self, gain: f64) -> Self {
        Self { gain: Some(gain), ..self }
    }

    /// The gain and the saturation level that a header records. Each is used unless the data contradict it.
    pub fn recorded(self, gain: Option<f64>, saturation: Option<f64>) -> Self {
        let positive = |value: &f64| value.is_finite() && *value > 0.0;
        Self { recorded_gain: gain.filter(positive), recorded_saturation: saturation.filter(positive), ..self }
    }

    /// Leaves out the leftover noise, and gives the model alone.
    pub fn denoise(self, denoise: bool) -> Self {
        Self { denoise, ..self }
    }

    /// Does not look for cosmic rays, hot and dead pixels, and empty borders. With a prior or α that is the default, and
    /// `false` asks for the search all the same.
    pub fn keep_defects(self, keep_defects: bool) -> Self {
        Self { keep_defects: Some(keep_defects), ..self }
    }

    /// Says whether the images are raw frames from behind a colour filter of 2 × 2 pixels. Each colour is then sharpened
    /// alone, and the result is a raw frame again. With neither, a frame that looks like one gets a warning.
    pub fn bayer(self, bayer: bool) -> Self {
        Self { bayer: Some(bayer), ..self }
    }

    /// Also returns which pixels were left out.
    pub fn defect_map(self, defect_map: bool) -> Self {
        Self { defect_map, ..self }
    }

    /// The threads on the host. By default they are as many as the engine's, or beside a GPU every core and at least 3.
    /// The result does not depend on them.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads.max(1)), ..self }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        if let Some(gain) = self.gain.filter(|gain| !(gain.is_finite() && *gain > 0.0)) {
            return Err(Error::invalid(
                "gain",
                format!("{gain} is out of range; give the electrons for each unit, above zero"),
            ));
        }
        self.resolution.checked().map(drop)
    }
}
