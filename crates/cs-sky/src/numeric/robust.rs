//! Statistics that a few wild values do not move. They reorder their input, and give NaN for none.

/// The median of the absolute value of a standard normal variable.
pub const NORMAL_MEDIAN: f32 = 0.674_49;

pub fn quantile<T: Copy + PartialOrd + From<f32>>(values: &mut [T], share: f32) -> T {
    if values.is_empty() {
        return f32::NAN.into();
    }
    let rank = ((values.len() - 1) as f32 * share + 0.5) as usize;
    let order = |a: &T, b: &T| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal);
    *values.select_nth_unstable_by(rank.min(values.len() - 1), order).1
}

/// The middle value, or the greater of the middle two. None may be NaN.
pub fn median<T: Copy + PartialOrd + From<f32>>(values: &mut [T]) -> T {
    quantile(values, 0.5)
}

/// The median of the finite values.
pub fn median_of(values: impl IntoIterator<Item = f32>) -> f32 {
    median(&mut values.into_iter().filter(|v| v.is_finite()).collect::<Vec<_>>())
}

/// The standard deviation about zero, without outliers. Unlike a median it also serves values that are mostly zero.
pub fn deviation(values: &mut [f32]) -> f32 {
    /// The quantile, in standard deviations, below which lie four in five absolute values.
    const FOUR_FIFTHS: f32 = 1.281_55;
    values.iter_mut().for_each(|v| *v = v.abs());
    let limit = 3.5 * quantile(values, 0.8) / FOUR_FIFTHS;
    let kept = values.iter().filter(|&&v| v <= limit);
    let (sum, count) = kept.fold((0.0, 0.0), |(sum, count), &v| (sum + f64::from(v).powi(2), count + 1.0));
    (sum / count).sqrt() as f32
}

/// The value with half the weight on either side, of `(value, weight)` pairs.
pub fn weighted_median(pairs: &mut [(f32, f32)]) -> f32 {
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut rest = pairs.iter().map(|pair| pair.1).sum::<f32>() / 2.0;
    let reaches = |pair: &&(f32, f32)| {
        rest -= pair.1;
        rest <= 0.0
    };
    pairs.iter().find(reaches).or(pairs.last()).map_or(f32::NAN, |pair| pair.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn outliers_leave_the_deviation_alone() {
        let mut random = cs_core::Random::new(1);
        let mut values: Vec<f32> =
            (0..20_000).map(|i| if i % 50 == 0 { 1e6 } else { 3.0 * random.normal() as f32 }).collect();
        assert!((deviation(&mut values) - 3.0).abs() < 0.06);
        assert!(deviation(&mut []).is_nan());
    }

    #[test]
    fn weight_moves_the_median() {
        assert_eq!(weighted_median(&mut [(3.0, 1.0), (1.0, 5.0), (2.0, 1.0)]), 1.0);
    }
}
