//! Whether the samples determine the signal.
//!
//! Through a random kernel, an error in the signal shows in a sample that the solver did not see at its full relative
//! size. So the error on such samples bounds the signal's. Noise adds to it, and cannot be told from faint sources.

use super::Warning;
use super::frame::Frame;

/// An estimate that may be off by more than this share of the signal gets a warning.
pub(super) const DOUBTFUL: f64 = 0.08;

/// The same where the error is known not to be noise.
pub(super) const UNEXPLAINED: f64 = 0.01;

/// The odds against a few lucky samples hiding such an error.
const ODDS: f64 = 1e3;

/// Warns unless the estimate is shown to be within the share `allowed` of the signal, by a root mean square `error` on
/// `count` samples that it did not see.
pub(super) fn judge(frame: &mut Frame<'_>, error: f64, count: usize, allowed: f64) {
    // Close to the quantile of χ² at these odds, for any number of samples.
    let most = error * ODDS.powf(1.0 / count as f64) * (count as f64).sqrt().recip().exp();
    let beyond_noise = (most * most - frame.options.noise.unwrap_or(0.0).powi(2)).max(0.0).sqrt();
    let spread = frame.spread();
    if count == 0 || (spread > 0.0 && beyond_noise > allowed * spread) {
        frame.warnings.push(Warning::Undetermined { error: (count > 0).then_some(error / spread) });
    }
}
