//! The sparse grey image that the experiment starts from.

use cs_core::Result;
use cs_core::backend::reserved;

/// The part of the pixels that is not set to zero.
pub const KEPT: f64 = 0.1;

/// The length of the paper's blur.
pub const BOX: usize = 5;

pub struct Scene {
    pub name: String,
    /// Rows, then columns.
    pub shape: [usize; 2],
    /// From 0 to 255.
    pub values: Vec<f64>,
    pub upward: bool,
    /// Whether the values are proportional to light, and need a stretch to be seen.
    pub linear: bool,
}

/// The middle of an image of this `width`.
pub fn centre(values: &[f64], width: usize, shape: [usize; 2]) -> Vec<f64> {
    let rows = values.chunks(width).skip((values.len() / width - shape[0]) / 2).take(shape[0]);
    rows.flat_map(|row| &row[(width - shape[1]) / 2..][..shape[1]]).copied().collect()
}

/// Makes missing values zero, and scales `linear` ones onto 0 to 255. Returns the range that they had.
pub fn to_grey_levels(values: &mut [f64], linear: bool) -> (f64, f64) {
    let finite = || values.iter().copied().filter(|v| v.is_finite());
    let (low, high) = (finite().fold(f64::INFINITY, f64::min), finite().fold(f64::NEG_INFINITY, f64::max));
    for value in values {
        let level = if linear { 255.0 * ((*value - low) / (high - low)) } else { *value };
        *value = if level.is_finite() { level } else { 0.0 };
    }
    (low, high)
}

/// Sets all but the brightest [`KEPT`] of the values to zero. Among equals the first are kept.
pub fn keep_brightest(values: &mut [f64]) -> Result<()> {
    let count = ((KEPT * values.len() as f64).round() as usize).max(1);
    let mut ranked = reserved(values.len())?;
    ranked.extend_from_slice(values);
    let (brighter, &mut least, _) = ranked.select_nth_unstable_by(count - 1, |a, b| b.total_cmp(a));
    let mut equals = 1 + brighter.iter().filter(|&&v| v == least).count();
    for value in values {
        if *value == least && equals > 0 {
            equals -= 1;
        } else if *value <= least {
            *value = 0.0;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exactly_a_tenth_is_kept_among_equals() {
        let mut values = vec![5.0; 30];
        values[20] = 9.0;
        keep_brightest(&mut values).unwrap();
        let kept: Vec<usize> = (0..30).filter(|&i| values[i] > 0.0).collect();
        assert_eq!(kept, [0, 1, 20]);
    }
}
