//! Whether the samples determine the signal.
//!
//! Through a random kernel, an error in the signal shows in a sample that the solver did not see at its full relative
//! size. So the error on such samples bounds the signal's. Noise adds to it, and cannot be told from faint sources.

use super::constants::{DOUBTFUL, ODDS, UNEXPLAINED};
use crate::restore::frame::Frame;
use crate::restore::outcome::Warning;

/// The root mean square error of an estimate on samples that it did not see.
pub(crate) struct Prediction {
    pub error: f64,
    pub count: usize,
    /// False where the error is known to be the estimate's own.
    pub may_be_noise: bool,
}

/// A warning, unless the prediction shows that the estimate is close to the signal.
pub(crate) fn undetermined(
    frame: &Frame<'_>,
    Prediction { error, count, may_be_noise }: Prediction,
) -> Option<Warning> {
    // Close to the quantile of χ² at these odds, for any number of samples.
    let most = error * ODDS.powf(1.0 / count as f64) * (count as f64).sqrt().recip().exp();
    let beyond_noise = (most * most - frame.options.noise.unwrap_or(0.0).powi(2)).max(0.0).sqrt();
    let (spread, allowed) = (frame.spread(), if may_be_noise { DOUBTFUL } else { UNEXPLAINED });
    (count == 0 || (spread > 0.0 && beyond_noise > allowed * spread))
        .then(|| Warning::Undetermined { error: (count > 0).then_some(error / spread) })
}
