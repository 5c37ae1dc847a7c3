//! The numbers that end a solve. [`restore`](crate::restore) says how constants are set.

/// The relative error allowed for a product or a sum, in units of the last place. From rounding in a transform.
pub(super) const ULPS: f64 = 8.0;

/// Rounding in the residual counts as at most this many times that in the objective itself. Empirical.
pub(super) const MOST_CANCELLATION: f64 = 1e3;

/// An objective within this factor of what rounding leaves is an exact fit. Empirical.
pub(super) const EXACT: f64 = 16.0;

/// A gap or residual within this factor of its floor may be held up by rounding. Empirical.
pub(super) const NEAR_FLOOR: f64 = 50.0;

/// A fall of the objective is noticeable from this share of the tolerance. Empirical.
pub(super) const NOTICEABLE: f64 = 0.01;

/// How long a solve may go without bringing its gap or residual down to `gain` times what it was.
#[derive(Clone, Copy)]
pub(super) struct Patience {
    pub gain: f64,
    pub iterations: usize,
    /// It may also take one in this many of the iterations before.
    pub share: usize,
}

/// For a solve that could still reach its tolerance. Empirical.
pub(super) const LONG_WAIT: Patience = Patience { gain: 0.9, iterations: 60, share: 2 };

/// For one whose tolerance is below its floor. Empirical.
pub(super) const SHORT_WAIT: Patience = Patience { gain: 0.5, iterations: 30, share: 8 };
