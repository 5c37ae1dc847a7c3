//! The numbers of the contest of priors. [`restore`](crate::restore) says how constants are set.

// The `pixel` prior.

/// Under a blur, a short trial that comes this close, over the spread of the samples, may lack only iterations.
/// Empirical.
pub(super) const HURRIED: f64 = 3e-3;

/// It can do without them if it already predicts this many times better than the smooth prior. Empirical.
pub(super) const AHEAD: f64 = 10.0;

// The `smooth` prior.

/// A result may differ from its trial by this many times the trial's error. Beyond that it has stuck. Empirical.
pub(super) const STUCK: f64 = 3.0;

/// The noise that a stuck solve assumes is multiplied by this, at most so many times, and for as long as each time leaves
/// less than that share of the difference. Empirical.
pub(super) const LOOSENING: f64 = 4.0;
pub(super) const MOST_LOOSENINGS: usize = 4;
pub(super) const LOOSENED: f64 = 2.0 / 3.0;

/// The solves that one loosening may cost: the attempt, going back, and settling.
pub(super) const LOOSENING_COST: usize = 3;

// The `learned` prior.

/// So many samples that were left out one at a time tell as much as one that was held out throughout. Empirical.
pub(super) const TIED: usize = 4;

/// If the noise is less than this share of the misfit, the rest is the estimate's own error, for want of samples.
/// Empirical.
pub(super) const STARVED: f64 = 0.3;

/// If it predicts this many times better with the held-out samples, it has needed them to get there. Empirical: leaving
/// samples out one at a time understates its error by less than a factor of 2.
pub(super) const NEEDED: f64 = 3.0;

// The verdict.

/// A challenger that predicts this many times worse than the holder needs no referee. Empirical.
pub(super) const OUTCLASSED: f64 = 1.5;

/// A challenger is nearer the signal if more than this share of its difference is real. From geometry.
pub(super) const HALFWAY: f64 = 0.5;

/// Held-out samples that see less than this share of that difference cannot decide. Empirical.
pub(super) const BLIND: f64 = 0.15;

/// The referee's values of ε, over the mean squared gain. The last is the plain comparison of errors. A budget: each
/// costs a transform.
pub(super) const FLOORS: [f64; 5] = [1e-4, 1e-3, 1e-2, 1e-1, 1e6];

/// The greatest standard error of a share that is believed. From statistics: 0 and 1 are then five from halfway.
pub(super) const PRECISE: f64 = 0.1;

/// A share that is this many standard errors below halfway is believed too. From statistics: once in 160 by chance.
pub(super) const REFUTED: f64 = 2.5;

/// Fewer held-out samples than this cannot show their own standard error. A convention.
pub(super) const FEWEST: usize = 30;
