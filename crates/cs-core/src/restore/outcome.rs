//! What a recovery or a deblurring returns.

use std::fmt;

use super::Background;
use crate::{Prior, PriorKind, Report};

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

/// The choices that repeat a result without the search, through [`Options::recipe`](super::Options::recipe).
///
/// They are in the units of the data, so the tiles of a mosaic can share them.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Recipe {
    /// The family of the prior.
    pub prior: PriorKind,
    /// For `smooth`: 1 is the gradient and 2 the Laplacian. Otherwise 1.
    pub order: usize,
    /// The weight of the prior, or 0 for `learned`, which has none.
    pub alpha: f64,
    /// The rounds of reweighting.
    pub reweight: usize,
    /// The noise, where the result depends on it.
    pub noise: Option<f64>,
    /// The level that was in force, never [`Background::Auto`].
    pub background: Background,
    /// Whether values below that level were forbidden.
    pub nonnegative: bool,
    /// Whether the support was refitted.
    pub debias: bool,
}

impl Recipe {
    /// The arguments of `csrec` that make these choices. Numbers have every digit.
    pub fn flags(&self) -> Vec<String> {
        let valued = [
            ("--prior", Some(self.prior.to_string())),
            ("--order", (self.order != 1).then(|| self.order.to_string())),
            ("--alpha", (self.prior != PriorKind::Learned).then(|| format!("{:?}", self.alpha))),
            ("--reweight", (self.reweight > 0).then(|| self.reweight.to_string())),
            ("--noise", self.noise.map(|noise| format!("{noise:?}"))),
            ("--background", (self.background != Background::None).then(|| self.background.to_string())),
        ];
        let mut flags = Vec::new();
        for (flag, value) in valued {
            match value {
                // On its own, a negative number would be taken for a flag.
                Some(value) if value.starts_with('-') => flags.push(format!("{flag}={value}")),
                Some(value) => flags.extend([flag.into(), value]),
                None => {}
            }
        }
        flags.extend(self.nonnegative.then(|| "--nonneg".into()));
        flags.extend(self.debias.then(|| "--debias".into()));
        flags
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

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::PsfOffCentre { offset } => {
                let offset: Vec<_> = offset.iter().map(|pixels| format!("{pixels:+.1}")).collect();
                write!(
                    f,
                    "the PSF's peak lies ({}) pixels from its centre, which shifts the result the other way; recentre the PSF unless that is meant",
                    offset.join(", ")
                )
            }
            Self::PsfPedestal { fraction } => write!(
                f,
                "the PSF sits on a pedestal that holds {:.0}% of its sum, which inflates every source; subtract the pedestal",
                100.0 * fraction
            ),
            Self::Ringing { depth } => write!(
                f,
                "the result rings, down to {:.0}% of the highest peak below the data; the PSF may be too wide or the data may hold cosmic rays, so try a narrower PSF, a mask, or the non-negative constraint",
                100.0 * depth
            ),
            Self::Undetermined { error: None } => {
                f.write_str("there are too few samples to determine the signal, or to check it; take more samples")
            }
            Self::Undetermined { error: Some(error) } => write!(
                f,
                "there are too few samples to determine the signal, or they are too noisy: the result misses samples that it has not seen by {:.0}%; take more samples, or give the noise if it is known",
                (100.0 * error).ceil()
            ),
            Self::Unsuited => f.write_str(
                "message passing assumes a random kernel with no blur, so here the result may be far worse than its predicted error says; leave the prior and the solver automatic",
            ),
            Self::EmptyFrames { count } => {
                write!(
                    f,
                    "{count} of the frames had no usable sample, and are NaN in the result; check the input and its mask"
                )
            }
            Self::UnfinishedFrames { count } => {
                write!(
                    f,
                    "the last {count} of the frames were not reached, and are NaN in the result; run again to finish them"
                )
            }
        }
    }
}
