//! The numbers that tell points from extended light. [`restore`](crate::restore) says how constants are set.

/// The compactness of a smooth solution below which its sources are clearly resolved. Empirical.
pub(super) const RESOLVED: f64 = 0.3;

/// The compactness that the sparse solution must keep once it is finished and refitted. Empirical.
pub(super) const STILL_POINTS: f64 = 0.75;

/// Values within so many standard deviations of the sky are empty, and residuals are clipped there. A convention.
pub(super) const CLIP: f64 = 3.0;

/// The significance at which a point source is kept, and a sky level is real. From statistics: chance gives that once
/// in 16,000 tries.
pub(super) const DETECTION: f64 = 4.0;

/// The median of the smooth solution may miss the sky by this share of the noise. Empirical.
pub(super) const SKY_ERROR: f64 = 0.02;

/// A sample this many standard deviations below the sky is absorption. From statistics: noise reaches that in no frame.
pub(super) const ABSORPTION: f64 = 7.0;

/// The iterations of the first look at the `pixel` solution. The second takes twice as many, and its refit as many
/// again. A budget.
pub(super) const GLANCE: usize = 80;

/// What local means of the residual may be, over those of noise: at the glance, after the rough refit, and at the end.
/// Empirical.
pub(super) const GLANCE_RESIDUAL: f64 = 4.0;
pub(super) const ROUGH_RESIDUAL: f64 = 1.55;
pub(super) const FINAL_RESIDUAL: f64 = 1.5;

/// The residual itself may be the first of these, plus the second times that allowance. Empirical.
pub(super) const EACH_RESIDUAL: (f64, f64) = (0.9, 0.2);

/// Local means take this share from each neighbour, so many times. Empirical.
pub(super) const LOCAL_MEAN: (f32, usize) = (0.25, 8);

/// The share of white noise's variance that they pass on each axis. It follows from [`LOCAL_MEAN`].
pub(super) const LOCAL_VARIANCE: f64 = 0.14;
