//! Robust statistics of many values, from a sample of them.

/// The size of that sample, roughly. The median of so many normal values is right to 0.7% of their spread.
const SAMPLE: usize = 1 << 15;

/// The middle value, or 0 for none.
pub(crate) fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(middle, f64::total_cmp).1 }
}

/// Evenly spread values that are not NaN. The step is odd, so it does not follow the columns of most images.
pub(crate) fn sample(values: &[f64]) -> Vec<f64> {
    let known = || values.iter().copied().filter(|v| !v.is_nan());
    known().step_by((known().count() / SAMPLE) | 1).collect()
}

/// The median, and the median distance from it.
pub(crate) fn sky_and_ripple(values: &[f64]) -> (f64, f64) {
    let values = sample(values);
    let sky = median(values.clone());
    (sky, median(values.iter().map(|v| (v - sky).abs()).collect()))
}

/// The least and the greatest value that is not NaN.
pub(crate) fn range(values: &[f64]) -> (f64, f64) {
    values
        .iter()
        .fold((f64::MAX, f64::MIN), |(low, high), &v| (if v < low { v } else { low }, if v > high { v } else { high }))
}

/// The value that occurs most often in a sample.
pub(crate) fn mode(values: &[f64]) -> f64 {
    let mut sorted = sample(values);
    sorted.sort_unstable_by(f64::total_cmp);
    sorted.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map_or(0.0, |run| run[0])
}
