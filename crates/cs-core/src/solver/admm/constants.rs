//! ADMM's numbers, in normalised units. [`restore`](crate::restore) says how constants are set.
//!
//! They change how soon a solve ends, and not its minimum. `benches/peers.py iterations` judges a change.

/// λ, where the penalties are ours to choose. Empirical, and within the usual 1.5 to 1.8.
pub(super) const RELAXATION: f64 = 1.7;

/// Penalties stay where `f32` can divide by them. From rounding.
pub(super) const RANGE: (f64, f64) = (1e-14, 1e14);

// The first penalties of the `pixel` prior.

/// The threshold α/σ, over the root mean square of what is still unknown. Empirical.
pub(super) const THRESHOLD: f64 = 0.35;

/// A start that fits better than this counts as this, so that σ stays finite.
pub(super) const LEAST_MISFIT: f64 = 1e-12;

/// ρ/σ. Empirical.
pub(super) const RATIO: f64 = 1.5;

/// The least threshold α/σ, in rounding errors. Below it the multiplier, which is stored as the last digits of `z + ν`,
/// is mostly noise. Empirical.
pub(super) const LEAST_THRESHOLD: f64 = 2000.0;

/// σ where α is zero. Empirical.
pub(super) const UNPENALISED_SIGMA: f64 = 1e-3;

// The first penalties of the other priors.

/// The size of a difference or a detail, over that of the signal. Empirical.
pub(super) const DETAIL: f64 = 0.3;

/// σ where α is zero. Empirical.
pub(super) const UNPENALISED_DETAIL_SIGMA: f64 = 1e-6;

/// ρ/σ, and the range of ρ with every sample taken. Empirical.
pub(super) const DETAIL_RATIO: f64 = 3.0;
pub(super) const DETAIL_RHO: (f64, f64) = (0.3, 0.5);

/// The least ρ falls as this power of the share of the samples that were taken. Empirical.
pub(super) const GAP_POWER: i32 = 8;

// Adaptation.

/// An imbalance in this range is not worth the passes that rescale the multipliers. A budget.
pub(super) const SLIGHT: std::ops::Range<f64> = 0.85..1.18;

/// A penalty is multiplied by this power of its imbalance, within this range. Empirical.
pub(super) const EAGERNESS: f64 = 0.7;
pub(super) const CHANGE: (f64, f64) = (0.25, 4.0);

/// The power with which a penalty is pulled towards 1. Empirical.
pub(super) const ANCHOR: f64 = 0.15;
