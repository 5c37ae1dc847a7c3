//! What a recovery or a deblurring returns.

use super::recipe::Recipe;
use crate::{Precision, Prior, Report};

/// An estimate, with what was chosen on the way to it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Restored {
    /// The signal, background included: flat and row-major, frame after frame.
    pub x: Vec<f64>,
    /// The data minus the model, if it was asked for. It is NaN where a sample is missing.
    pub residual: Option<Vec<f64>>,
    /// Iterations and times cover every frame and the search. The objective is summed over the frames, and the gap and
    /// status are those of the worst. A debiased estimate does not minimise the objective, and has no gap.
    pub report: Report,
    /// The standard deviation of the first frame's noise, where it was given or estimated.
    pub noise: Option<f64>,
    /// The first frame's background, where it was given or estimated.
    pub background: Option<f64>,
    /// Whether the prior or α was chosen from the data.
    pub automatic: bool,
    /// What was chosen for the first frame and why, in sentences.
    pub reasons: Vec<String>,
    /// Doubts about the input. Whether the solve converged is in the report.
    pub warnings: Vec<Warning>,
    /// The first frame's recipe.
    pub recipe: Recipe,
    /// The recipe of each frame. A frame that was not solved repeats a neighbour's.
    pub recipes: Vec<Recipe>,
}

impl Restored {
    /// The result of one frame that another method has solved with this prior, with nothing yet said about it.
    pub fn new(x: Vec<f64>, prior: &Prior, report: Report) -> Self {
        let recipe = Recipe::plain(prior, report.alpha);
        Self {
            x,
            residual: None,
            report,
            noise: None,
            background: None,
            automatic: false,
            reasons: Vec::new(),
            warnings: Vec::new(),
            recipe,
            recipes: vec![recipe],
        }
    }
}

/// Something that is likely to spoil the result. It prints as the cause and the remedy.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// The PSF's peak is not at its centre. [`Psf::recentred`](crate::Psf::recentred) moves it there.
    PsfOffCentre {
        /// The peak's position minus the centre's, in pixels along each axis.
        offset: Vec<f64>,
    },
    /// The PSF does not fall to zero. [`Psf::without_pedestal`](crate::Psf::without_pedestal) subtracts the level.
    PsfPedestal {
        /// The pedestal's share of the PSF's sum.
        fraction: f64,
    },
    /// Bright sources are ringed by values far below any in the data.
    Ringing {
        /// How far the result falls below the data's least value, over the height of their highest peak.
        depth: f64,
    },
    /// The samples are too few, or too noisy, to show that the result is right.
    Undetermined {
        /// The error in predicting samples that the solver did not see, over the spread of the samples. `None` if
        /// there were none to spare.
        error: Option<f64>,
    },
    /// Message passing was asked for on an operator that is not random enough for it.
    Unsuited,
    /// The brightest values are so far above the noise that the solve assumed more of it.
    #[non_exhaustive]
    NoiseRaised {
        /// As it was given, or as the faint parts show it.
        noise: f64,
        /// What the solve assumed.
        assumed: f64,
    },
    /// The greatest values are so far above the least that rounding has buried those.
    #[non_exhaustive]
    Range {
        /// The spread of the samples, over that of their faint part.
        ratio: f64,
        /// The type of the iterates.
        precision: Precision,
    },
    /// A few weights were so great that they would have swamped the others, and were lowered.
    #[non_exhaustive]
    HeavyWeights {
        /// How many.
        count: usize,
    },
    /// The device failed, and the engine's [fallback](crate::Engine::with_fallback) finished the work.
    #[non_exhaustive]
    FellBack {
        /// The device's error.
        cause: String,
        /// The backend that took over.
        backend: String,
    },
    /// Some frames of a stack have no usable sample, and are NaN in the result.
    EmptyFrames {
        /// How many.
        count: usize,
    },
    /// The run was cancelled before it reached the last frames, which are NaN in the result.
    UnfinishedFrames {
        /// How many.
        count: usize,
    },
}

impl Restored {
    /// Adds [`Warning::FellBack`] and names the device that finished, if `engine` has fallen back.
    #[doc(hidden)]
    pub fn disclose_fallback(&mut self, engine: &crate::Engine) {
        let Some(failure) = engine.failure() else { return };
        self.report.device = engine.device();
        let warning = Warning::FellBack { cause: failure.to_string(), backend: self.report.device.backend().into() };
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}
