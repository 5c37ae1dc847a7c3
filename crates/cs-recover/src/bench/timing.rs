//! What every timing shares.

use cs_core::{DeviceFault, Error};

/// No timing is repeated more often than this.
pub(super) const MOST_REPEATS: usize = 9;

/// The seconds that repeats of one job took.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Spread {
    /// The middle one.
    pub median: f64,
    /// The quickest.
    pub min: f64,
    /// The slowest.
    pub max: f64,
    /// How many there were.
    pub repeats: usize,
}

impl Spread {
    /// The spread of these samples. With none, its figures are NaN.
    pub fn of(samples: &[f64]) -> Self {
        let (mut sorted, repeats) = (samples.to_vec(), samples.len());
        sorted.sort_by(f64::total_cmp);
        let at = |rank: usize| sorted.get(rank).copied().unwrap_or(f64::NAN);
        let last = repeats.saturating_sub(1);
        Self { median: at(last / 2).midpoint(at(repeats / 2)), min: at(0), max: at(last), repeats }
    }
}

pub(super) fn wrong(detail: String) -> Error {
    let message =
        format!("the result is wrong, so it was not timed: {detail}; update the driver, or use another device");
    Error::device(DeviceFault::Driver, message)
}

#[cfg(test)]
mod tests {
    use super::Spread;

    #[test]
    fn a_spread_is_not_moved_by_an_outlier() {
        assert_eq!(Spread::of(&[90.0, 1.0, 2.0]), Spread { median: 2.0, min: 1.0, max: 90.0, repeats: 3 });
        assert_eq!(Spread::of(&[4.0, 90.0, 1.0, 2.0]).median, 3.0);
        assert!(Spread::of(&[]).median.is_nan());
    }
}
