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

/// A PSF is stored around element 0 if both of its ends stand this share of the peak above what lies opposite the peak.
/// Empirical.
pub(super) const WRAPPED: f64 = 1e-3;

// The range of the values.

/// The noise is judged on about this many second differences, and on no fewer than the second. From statistics.
pub(super) const DIFFERENCES: (usize, usize) = (4096, 24);

/// In noise the sizes of those differences lie within this factor from the first quintile to the third. It is 3.3 for
/// normal noise, and the wings of sources with no noise span far more. Empirical.
pub(super) const NOISE_LIKE: f64 = 12.0;

/// Noise in this range, over the spread of the data, is the rounding of a simulation in `f64`. From rounding.
pub(super) const SIMULATED: std::ops::Range<f64> = 1e-18..1e-13;

/// The error that a solve's rounding leaves everywhere, over the spread of the data, in `f32` and in `f64`. From rounding.
pub(super) const ROUNDING: [f64; 2] = [2e-8, 4e-17];

/// A noise that was given is overruled if the solve assumed this many times more. Empirical.
pub(super) const OVERRULED: f64 = 2.0;

/// A signal is ruled by at most so many values if all others are below this share of the greatest. From rounding.
pub(super) const RULING: (usize, f64) = (8, 1e-4);

/// What those leave of the samples is lost in `f32` below this share. Samples in `f32`, and in `f64`, show nothing below
/// the others. From rounding.
pub(super) const LOST: (f64, [f64; 2]) = (3e-5, [1e-7, 1e-13]);

// Ringing.

/// Data are peaks on a floor if they rise this many times further above their median than they fall below. Empirical.
pub(super) const PEAKED: f64 = 5.0;

/// A result rings if it falls below the data by this share of their highest peak. Empirical.
pub(super) const RINGING: f64 = 0.2;
