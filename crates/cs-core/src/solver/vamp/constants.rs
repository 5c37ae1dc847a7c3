//! The numbers of message passing. [`restore`](crate::restore) says how constants are set.

use crate::backend::messages::Component;

// The solve.

/// After the neighbours were found useless, they are tried again when the iterations have grown by this factor. A
/// budget.
pub(super) const RETRY: usize = 3;

/// The means of the components are fitted too, and an exact fit needs as many samples again to confirm it. Empirical.
pub(super) const SPARE_SAMPLES: f64 = 8.0;

// The variances of the messages.

/// The prior's mean slope stays within these, or its message would have no variance, or an infinite one. From rounding.
pub(super) const SLOPES: (f64, f64) = (1e-9, 0.99);

/// The precision of a over that of b stays within these, beyond which rounding would swamp p or r. From rounding.
pub(super) const RATIOS: (f64, f64) = (1e-6, 1e3);

/// The variance of a is at least this share of p's, even if every sample was taken and seems exact. Empirical.
pub(super) const SUREST: f64 = 1e-3;

/// The greatest damping of the residual, at which samples of any weight count alike. From rounding.
pub(super) const MOST_DAMPING: f64 = 1e6;

/// The share by which the predicted variance of p may be wrong while the prior is still being learned. Empirical.
pub(super) const MODEL_ERROR: f64 = 0.3;

/// The least geometric mean of the squared gains, over the square of the mean gain. A Gaussian kernel has 0.71, and
/// with a box blur of 5 it has 0.26. Empirical.
pub(super) const FLATNESS: f64 = 0.55;

/// The fewest samples that a value must reach. Empirical.
pub(super) const WITNESSES: f64 = 5.0;

/// A squared gain below this counts as this, so that its logarithm is finite.
pub(super) const LEAST_GAIN: f64 = 1e-12;

// The learned prior.

/// The first guess at the number of sources, over the number of samples. Empirical.
pub(super) const FIRST_SOURCES: f64 = 0.3;

/// The first components, for sources of unit mean square: one of each sign, a broad one, and a rare one for the tails.
/// Empirical.
pub(super) const FIRST_COMPONENTS: [Component; 4] = [
    Component { weight: 0.4, mean: 0.7, variance: 0.25 },
    Component { weight: 0.4, mean: -0.7, variance: 0.25 },
    Component { weight: 0.19, mean: 0.0, variance: 1.5 },
    Component { weight: 0.01, mean: 0.0, variance: 24.0 },
];

/// The local part when the neighbours first have a say. Empirical.
pub(super) const FIRST_LOCAL: Component = Component { weight: 0.5, mean: 0.0, variance: 1.0 };

/// A component's last mean and variance count as much as this many values, so that none closes in on a single one.
/// Empirical.
pub(super) const INERTIA: f64 = 1.0;

/// Every part keeps the weight of this many values, so that it can come back. Empirical.
pub(super) const LEAST_COUNT: f64 = 0.1;

/// A variance falls to no less than this share of itself in one step. Empirical.
pub(super) const STEEPEST_FALL: f64 = 0.25;

// The neighbours.

/// The weights of the window along each axis. Near neighbours count more. Empirical: it was chosen on four real skies.
pub(super) const WINDOW: [f64; 5] = [1.0 / 3.0, 2.0 / 3.0, 1.0, 2.0 / 3.0, 1.0 / 3.0];

/// How far a value's presence moves with its odds, where it is still in doubt. Unless this echo is taken out,
/// neighbours talk each other into false sources, and the predicted error is several times too small. Empirical.
pub(super) const SUSCEPTIBILITY: f64 = 0.8;

/// Sources come in clumps if a value's presence follows its neighbours' by this many standard errors. From statistics.
pub(super) const SIGNIFICANT: f64 = 5.0;

// Watching for the end.

/// An iteration that leaves more than this share of the misfit is slow. Empirical.
pub(super) const SLOW: f64 = 0.7;

/// A fit is exact if nothing but this misfit is left. Few samples, or all of them, amplify `f32`'s rounding to near it.
/// From rounding.
pub(super) const EXACT: f64 = 1e-8;

/// A misfit below the first of these, of which an iteration leaves more than the second, has come down to rounding.
/// From rounding.
pub(super) const FLOORED: (f64, f64) = (1e-10, 0.9);

/// A misfit that grows by more than this factor in one iteration calls for shorter steps. Empirical.
pub(super) const RISE: f64 = 1.02;

/// What the relaxation is then multiplied by, and the least that it falls to. Empirical.
pub(super) const CAUTION: (f64, f64) = (0.85, 0.5);

/// The iterations in which the misfit must gain something, or the solve has come to rest. Empirical.
pub(super) const PATIENCE: usize = 10;

/// That gain: the first, as a share of the misfit, and as much again after every so many iterations, the second. With
/// barely enough samples the solve creeps for a while and then plunges. Empirical.
pub(super) const GAIN: (f64, f64) = (0.01, 50.0);

/// A solve that rests at more than this multiple of its least misfit has wandered. Empirical.
pub(super) const ASTRAY: f64 = 1.5;

/// A misfit this many times the samples' own mean square is a divergence. Empirical.
pub(super) const DIVERGED: f64 = 1e4;

/// The gain that is asked never exceeds this. Empirical.
pub(super) const MOST_GAIN: f64 = 0.5;
