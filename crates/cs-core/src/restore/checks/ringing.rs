//! Rings around bright sources.

use super::constants::{PEAKED, RINGING};
use crate::restore::numeric::statistics::{median, range, sample};
use crate::restore::outcome::Warning;

/// A warning if data that are peaks on a floor came out far below that floor. Absorption deepens by right.
pub(crate) fn ringing(y: &[f64], x: &[f64]) -> Option<Warning> {
    let ((low, high), sky) = (range(y), median(sample(y)));
    let depth = (low - range(x).0) / (high - sky);
    (high - sky > PEAKED * (sky - low) && depth > RINGING).then_some(Warning::Ringing { depth })
}
