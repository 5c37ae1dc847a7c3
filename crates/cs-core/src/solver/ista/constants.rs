//! The numbers of ISTA and FISTA. [`restore`](crate::restore) says how constants are set.
//!
//! They change how soon a solve ends, and not its minimum. `csrec bench --solvers ista,fista` judges a change.

// The step.

/// `1/‖H‖²` is nearly the best step if this share of the rows is measured, and no weight exceeds the mean by more than
/// this factor. Otherwise `‖A‖²` is worth estimating. A budget.
pub(super) const NEARLY_ALL: f64 = 0.9;
pub(super) const NEARLY_EVEN: f64 = 1.1;

/// The iterations of that estimate, and the share of the step it implies that is taken, since it comes from below.
/// Empirical.
pub(super) const POWER_ITERATIONS: usize = 16;
pub(super) const MARGIN: f64 = 0.9;

/// The longest step, over the safe one. It guards against an estimate of nearly zero.
pub(super) const LONGEST: f64 = 1e6;

/// A rise of the objective within so many iterations of a restart is no overshoot: the step is too long, and is
/// multiplied by this. Empirical.
pub(super) const EARLY_RISE: usize = 20;
pub(super) const SHORTENING: f64 = 0.8;

// Continuation.

/// The first α, over `‖Aᵀr‖∞`. Empirical.
pub(super) const FIRST_ALPHA: f64 = 0.6;

/// The iterations between two choices of α. A budget.
pub(super) const STAGE: usize = 5;

/// Each stage ends at this fraction of `‖Aᵀr‖∞`. That equals α on the path and exceeds it when the iterate lags, so α
/// falls only as fast as the iterate follows. Empirical.
pub(super) const FALL: f64 = 0.4;

/// However much it lags, a stage ends at no more than this share of its first α. Empirical.
pub(super) const LEAST_FALL: f64 = 0.9;

// Checks.

/// The most iterations between FISTA's checks, which are its chances to restart. Empirical.
pub(super) const LONGEST_INTERVAL: usize = 50;

/// ISTA's checks are one in this many of the iterations so far apart. A budget.
pub(super) const PLAIN_THINNING: usize = 10;

/// Where no penalty holds the gradient up, a move is measured beside this share of the first gradient. Empirical.
pub(super) const LEAST_GRADIENT: f64 = 1e-3;
