//! The numbers that shape a frame and its held-out samples. [`restore`](crate::restore) says how constants are set.

/// One sample in this many is held out to judge a fit. Empirical: more would starve a recovery that has barely enough.
pub(super) const HELD_SHARE: usize = 16;

/// The fewest and the most that are held out. From statistics: the most measure an error to about half a percent.
pub(super) const HELD_RANGE: (usize, usize) = (2, 16_384);

/// Of a handful of samples, no more than one in this many is held out. Empirical.
pub(super) const HELD_SHARE_OF_FEW: usize = 4;

/// All the trials on a frame get the iteration limit over this. A budget.
pub(super) const TRIAL_SHARE: usize = 2;

/// The least noise, over the spread of the data. From rounding: `f32` and a few hundred iterations resolve no more.
pub(super) const QUIETEST: f64 = 1e-4;

/// Below this gain for a constant, over that for white noise, the samples say nothing of a level. From rounding.
pub(super) const LEAST_LEVEL_GAIN: f64 = 1e-5;

/// Pixels of an open grid that no sample sees, over which the prior gets from one edge to the opposite one. Empirical.
pub(super) const SLACK: usize = 4;

/// The pixels beyond the PSF's extent that an edge spoils, because the prior carries its error. Empirical.
pub(super) const CARRIED: usize = 12;

/// A weight counts for at most this many typical ones, if no more than one sample in so many weighs more. From rounding:
/// such a sample is met exactly either way, and beside a heavier one `f32` loses all the others.
pub(super) const HEAVIEST: (f64, usize) = (1e6, 10);
