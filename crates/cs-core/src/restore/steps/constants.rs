//! The numbers of the shared steps. [`restore`](crate::restore) says how constants are set.

// The search for α.

/// Each α on the path is the last one over this. A budget: a parabola refines the best.
pub(super) const FALL: f64 = 4.0;

/// The most values of α on the path. From rounding: the last is a millionth of the first.
pub(super) const STEPS: usize = 10;

/// The fewest. So many span a parabola.
pub(super) const FEWEST_STEPS: usize = 3;

/// The path of a quadratic prior, which has no greatest α, starts at this multiple of its natural one. It puts that one
/// in the middle of the path.
pub(super) const QUADRATIC_TOP: f64 = 1e3;

/// ADMM's iterations at each α, with no blur and under one. Empirical.
pub(super) const TRIAL_ITERATIONS: usize = 10;
pub(super) const BLURRED_TRIAL_ITERATIONS: usize = 30;

/// ISTA and FISTA get this many times more. Empirical.
pub(super) const SLOWER_SOLVERS: usize = 4;

/// The path goes on while each step leaves less than this share of the error. Empirical.
pub(super) const GAIN: f64 = 0.995;

/// More iterations at one α were worth their time if they leave less than this share. Empirical.
pub(super) const CLEAR_GAIN: f64 = 0.9;

/// A blur hides amplified noise from the prediction, so the best α for the signal is about this much greater. Empirical.
pub(super) const CAUTION: f64 = 2.0;

/// A prediction this close, over the spread of the samples, is exact. From rounding in `f32`.
pub(super) const EXACT: f64 = 1e-4;

/// The most iterations of a second look. A budget.
pub(super) const SECOND_LOOK: usize = 600;

// Debiasing.

/// A value below this share of what the prior shrinks it by does not belong to the support. Empirical.
pub(super) const DUST: f64 = 1e-3;

/// A refit gets one in this many of the iterations. A budget.
pub(super) const REFIT_SHARE: usize = 4;

/// Off the support, the refit's α is this multiple of the one that zeroes everything. Any factor well above 1 serves.
pub(super) const PROHIBITIVE: f64 = 10.0;

/// Least squares on more pixels than this share of the samples only amplifies the noise. Empirical.
pub(super) const FULLEST_SUPPORT: f64 = 0.75;

// The background.

/// A level is real at this many standard errors of a mean. From statistics: chance gives that once in 16,000 frames.
pub(super) const SIGNIFICANT: f64 = 4.0;

/// A trial that has not quite converged may miss the level by this share of its error. Empirical.
pub(super) const UNCONVERGED: f64 = 0.05;

// The noise from the spectrum.

/// The side of a block, for 1, 2 and 3 axes, and the least that it shrinks to in a small frame. Empirical.
pub(super) const SIDES: [usize; 3] = [64, 32, 16];
pub(super) const LEAST_SIDE: usize = 8;

/// A shorter side is not tapered, since the window would leave nothing of it.
pub(super) const LEAST_TAPERED: usize = 4;

/// Blocks start at least this many times in the length of a side. Empirical.
pub(super) const OVERLAPS: usize = 4;

/// About the most blocks that are looked at. A budget.
pub(super) const BLOCKS: f64 = 300.0;

/// Blocks with no gap are enough if they are one in the first of these, or as many as the second. Empirical.
pub(super) const ENOUGH_BLOCKS: (usize, usize) = (4, 8);

/// Where each band ends, as a share of the frequencies, from the emptiest up. Empirical.
pub(super) const BANDS: [f64; 7] = [0.25, 0.45, 0.6, 0.72, 0.82, 0.9, 0.96];

/// The neighbouring frequencies that the window ties together, on each axis. From the window, which is sin³.
pub(super) const BANDWIDTH: f64 = 2.3;

/// Chance lets the sky in a band exceed that of a coarser one by this factor. Empirical.
pub(super) const LEEWAY: f64 = 2.0;
