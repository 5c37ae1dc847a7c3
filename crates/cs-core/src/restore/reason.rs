//! What was decided for a frame, and on what grounds. [`wording`](super::wording) has the sentences.

use crate::PriorKind;

/// One decision.
#[derive(Clone)]
pub(crate) enum Reason {
    /// The caller's solver or product serves no other prior.
    OnlyPixel,
    /// An image is isolated points on a flat background.
    Points,
    /// An image is more than that, so it gets the adaptive prior.
    Extended,
    /// Message passing predicts every sample exactly from the others.
    LearnedExactly,
    /// Message passing used up the iterations.
    LearnedUnopposed,
    /// The LASSO predicts the held-out samples exactly.
    SparseExactly,
    /// This prior won the contest.
    Won(PriorKind, Evidence),

    /// The α that a search found.
    SearchedAlpha(f64),
    /// The α that detects point sources.
    DetectionAlpha(f64),
    /// A refit predicts better.
    Debiased,
    /// A refit was asked for, of a prior that needs none.
    NothingToDebias,
    /// The level that was fitted.
    FittedBackground(f64),
    /// A start was given, and message passing has no use for one.
    StartUnused,

    /// The noise in the frequencies that the blur empties.
    NoiseFromSpectrum(f64),
    /// Those frequencies are empty, so the noise is taken as this.
    NoiseUnresolved(f64),
    /// The noise from fitted and held-out samples.
    NoiseFromHeldOut(f64),
    /// The noise that message passing learned.
    NoiseLearned(f64),

    /// The number of values that message passing found not to be zero.
    Sources { count: f64, clumped: bool },
    /// So much of the frame is rougher than the PSF allows.
    Rough { percent: f64 },
}

/// What the held-out samples said in a contest of priors.
#[derive(Clone)]
pub(crate) struct Evidence {
    /// The root mean square error of each prior on them.
    pub errors: Vec<(PriorKind, f64)>,
    /// The error of message passing with all the samples, where that decided the contest.
    pub unaided: Option<f64>,
    pub challenges: Vec<Challenge>,
}

/// One estimate against the best before it.
#[derive(Clone, Copy)]
pub(crate) struct Challenge {
    pub holder: PriorKind,
    pub challenger: PriorKind,
    /// The share of their difference that the held-out samples confirm.
    pub confirmed: f64,
    /// Set where the blur hides too much of that difference for them to decide.
    pub hidden: Option<Hidden>,
}

/// How a challenge was decided that the samples could not.
#[derive(Clone, Copy)]
pub(crate) struct Hidden {
    /// The share of the difference that they see.
    pub seen: f64,
    /// Whether the challenger's sources are isolated points.
    pub points: bool,
}
