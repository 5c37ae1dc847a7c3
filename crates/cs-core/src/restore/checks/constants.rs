//! Where each warning begins. [`restore`](crate::restore) says how constants are set.

// Too few samples.

/// An estimate that may be off by more than this share of the signal gets a warning. Empirical.
pub(super) const DOUBTFUL: f64 = 0.08;

/// The same where the error is known not to be noise. Empirical.
pub(super) const UNEXPLAINED: f64 = 0.01;

/// The odds against a few lucky samples hiding such an error. From statistics.
pub(super) const ODDS: f64 = 1e3;

// The PSF.

/// A smaller offset, in pixels, is no more than a star's position within its pixel. Empirical.
pub(super) const OFF_CENTRE: f64 = 0.3;

/// An offset below this is not worth the blur of interpolating. Empirical.
pub(super) const CENTRED: f64 = 1e-3;

/// The shares of the sum that are a pedestal worth a warning. The least is empirical, and the rest is a flat PSF.
pub(super) const PEDESTAL: std::ops::Range<f64> = 0.05..0.999_999;

/// A shorter axis has no rim apart from its wings. Empirical.
pub(super) const SHORTEST_RIMMED: usize = 7;

/// The profile has stopped falling if it rises by less than this factor from the rim to one part in [`INSET`] of the way
/// across. Both are empirical.
pub(super) const LEVELLED: f64 = 1.5;
pub(super) const INSET: usize = 6;

// Ringing.

/// Data are peaks on a floor if they rise this many times further above their median than they fall below. Empirical.
pub(super) const PEAKED: f64 = 5.0;

/// A result rings if it falls below the data by this share of their highest peak. Empirical.
pub(super) const RINGING: f64 = 0.2;
