//! The numbers of the adaptive prior. [`restore`](crate::restore) says how constants are set.

// The weights.

/// The variance of a difference on empty sky, over that of the noise. Empirical.
pub(super) const FLOOR: f64 = 10.0;

/// What local energy adds to that variance, over the floor, when the energy equals the noise's. Empirical.
pub(super) const SLOPE: f32 = 0.5;

/// The energy is averaged with this share from each neighbour, so many times. Empirical.
pub(super) const AVERAGING: (f32, usize) = (0.2, 2);

/// The least weight. From rounding: it is as far as σ can follow in `f32`.
pub(super) const SLACKEST: f32 = 1e-11;

// The rounds.

/// The rounds of automatic mode. Empirical.
pub(crate) const ROUNDS: usize = 5;

/// The first solve has this weight everywhere. It is sharp and noisy, so that faint structure shows. Empirical.
pub(super) const FIRST_WEIGHT: f64 = 0.1;

/// It sweeps σ as if the least weight were this. Empirical.
pub(super) const FIRST_DEPTH: f64 = 1e-4;

/// ADMM's ρ, over the weight of a typical sample, for compressed measurements and for an image. The padding around an
/// image settles sooner with a small one. Empirical.
pub(super) const RHO: f64 = 0.25;
pub(super) const IMAGE_RHO: f64 = 0.1;

/// A sweep divides σ by this factor after every so many iterations, and takes at least so many steps. Empirical.
pub(super) const SWEEP_FALL: f64 = 3.5;
pub(super) const SWEEP_ITERATIONS: usize = 3;
pub(super) const FEWEST_SWEEP_STEPS: f64 = 3.0;

/// A sweep ends at this multiple of the least weight. Empirical.
pub(super) const SWEEP_END: f64 = 30.0;

/// A sign constraint is imposed after the rounds, at this fixed σ over α, so many iterations at a time. Empirical.
pub(super) const CONSTRAINED_SIGMA: f64 = 0.03;
pub(super) const CONSTRAINED_ITERATIONS: usize = 60;

/// While the last round is repeated, so many repeats each sweep half as fast as the one before. A budget.
pub(super) const SLOWINGS: usize = 2;

/// After more repeats than this, a change that grows is a stall. Empirical.
pub(super) const PATIENCE: usize = 3;

// Trial rounds.

/// The fewest and the most. A budget.
pub(super) const TRIAL_ROUNDS: (usize, usize) = (2, 2 * ROUNDS);

/// They go on while each leaves less than this share of the error. Empirical.
pub(super) const TRIAL_GAIN: f64 = 0.9;

/// Noise below this share of the error of prediction makes no difference, but slows the solver. Empirical.
pub(super) const LEAST_NOISE: f64 = 0.2;

// Where the data are rougher than the blur allows.

/// The round before which an estimate from compressed measurements is sharp enough to show that. Empirical.
pub(super) const SHARP_ROUND: usize = 3;

/// Chance and close pairs let a band exceed a coarser one by this factor. Empirical.
pub(super) const LEEWAY: f32 = 3.0;

/// Chance lets the noise in a band reach this multiple of its variance. Empirical.
pub(super) const CHANCE: f32 = 2.0;

/// An excess is measured as a mean over a patch, and is this much greater at the pixels that cause it. Empirical.
pub(super) const EMPHASIS: f32 = 4.0;

/// A patch's width over the blur's radius. A line holds fewer pixels than a patch of the same width, so it must be
/// longer to be as sure. Empirical.
pub(super) const PATCH_WIDTH: f64 = 0.7;
pub(super) const LINE_WIDTH: f64 = 1.0;

/// An excess falls off by no more than this factor from cell to cell. Empirical.
pub(super) const FALL_OFF: f32 = 0.2;

/// The user is told if the variance is raised by more than the first of these, which doubles the noise, on at least
/// the second, in percent of the frame.
pub(super) const WORTH_TELLING: (f32, f64) = (4.0, 0.1);
