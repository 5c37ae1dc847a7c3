//! Cheap passes over a field of values on the host.

use crate::Shape;

/// Robust statistics look at no more values than about this.
const SAMPLE: usize = 1 << 15;

/// The middle value, or 0 for none.
pub(super) fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(middle, f64::total_cmp).1 }
}

/// Evenly spread values that are not NaN. The step is odd, so it does not follow the columns of most images.
pub(super) fn sample(values: &[f64]) -> Vec<f64> {
    let known = || values.iter().copied().filter(|v| !v.is_nan());
    known().step_by((known().count() / SAMPLE) | 1).collect()
}

/// The median, and the median distance from it.
pub(super) fn sky_and_ripple(values: &[f64]) -> (f64, f64) {
    let values = sample(values);
    let sky = median(values.clone());
    (sky, median(values.iter().map(|v| (v - sky).abs()).collect()))
}

/// The least and the greatest value that is not NaN.
pub(super) fn range(values: &[f64]) -> (f64, f64) {
    values
        .iter()
        .fold((f64::MAX, f64::MIN), |(low, high), &v| (if v < low { v } else { low }, if v > high { v } else { high }))
}

/// The value that occurs most often in a sample.
pub(super) fn mode(values: &[f64]) -> f64 {
    let mut sorted = sample(values);
    sorted.sort_unstable_by(f64::total_cmp);
    sorted.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map_or(0.0, |run| run[0])
}

/// `out ← keep·out + taps · (previous, own, next)` along an axis of the grid, wrapping.
pub(super) fn stencil(grid: &Shape, axis: usize, taps: [f32; 3], input: &[f32], keep: f32, out: &mut [f32]) {
    let (stride, len) = (grid.stride(axis), grid.stride(axis) * grid.axes()[axis]);
    for (from, to) in input.chunks(len).zip(out.chunks_mut(len)) {
        let mut span = |at: usize, previous: usize, next: usize, count: usize| {
            let neighbours = from[previous..].iter().zip(&from[at..]).zip(&from[next..]);
            for (to, ((previous, own), next)) in to[at..at + count].iter_mut().zip(neighbours) {
                *to = keep * *to + taps[0] * previous + taps[1] * own + taps[2] * next;
            }
        };
        span(0, len - stride, stride % len, stride);
        if len > stride {
            span(stride, 0, 2 * stride, len - 2 * stride);
            span(len - stride, len - 2 * stride, 0, stride);
        }
    }
}

/// Averages over neighbours on every axis, `passes` times. Each pass adds a variance of `2·side` square pixels.
pub(super) fn smooth(grid: &Shape, side: f32, passes: usize, values: &mut Vec<f32>, spare: &mut Vec<f32>) {
    for axis in (0..grid.axes().len()).flat_map(|axis| std::iter::repeat_n(axis, passes)) {
        stencil(grid, axis, [side, 1.0 - 2.0 * side, side], values, 0.0, spare);
        std::mem::swap(values, spare);
    }
}

/// Replaces NaN by straight lines between the nearest known values, wrapping: along the last axis, then along the others.
pub(super) fn bridge(grid: &Shape, values: &mut [f64]) {
    for axis in (0..grid.axes().len()).rev() {
        let (stride, len) = (grid.stride(axis), grid.axes()[axis]);
        for slab in values.chunks_mut(stride * len) {
            // After the later axes, a layer is either whole or all NaN.
            let Some(first) = (0..len).find(|&at| !slab[at * stride].is_nan()) else { continue };
            let wrapped = |at: usize| if at < len { at * stride } else { (at - len) * stride };
            let mut last = first;
            for at in first + 1..=first + len {
                if slab[wrapped(at)].is_nan() {
                    continue;
                }
                for gap in last + 1..at {
                    let share = (gap - last) as f64 / (at - last) as f64;
                    for i in 0..stride {
                        slab[wrapped(gap) + i] =
                            (1.0 - share) * slab[wrapped(last) + i] + share * slab[wrapped(at) + i];
                    }
                }
                last = at;
            }
        }
    }
}

/// How much of the flux near the brightest values lies within two pixels on each axis: 1 for points, wherever they fall
/// among the pixels, and less for anything resolved. Values within `floor` of `level` count as empty.
pub(super) fn compactness(grid: &Shape, x: &[f64], level: f64, floor: f64, radius: usize) -> f64 {
    let flux = |i: usize| ((x[i] - level).abs() - floor).max(0.0);
    let peak = (0..x.len()).map(flux).fold(0.0, f64::max);
    let bright: Vec<usize> = (0..x.len()).filter(|&i| flux(i) > 0.1 * peak).collect();
    let dims = grid.dims();
    let sum = |low: [usize; 3], high: [usize; 3]| -> f64 {
        let span = |a: usize| low[a]..(high[a] + 1).min(dims[a]);
        span(0)
            .flat_map(|p| span(1).flat_map(move |r| span(2).map(move |c| (p * dims[1] + r) * dims[2] + c)))
            .map(flux)
            .sum()
    };
    let (mut shares, mut total) = (0.0, 0.0);
    for &i in bright.iter().step_by(bright.len() / 512 + 1) {
        let at = grid.position(i);
        let block = |corner: usize| {
            let low: [usize; 3] = std::array::from_fn(|a| at[a].saturating_sub(corner >> a & 1));
            sum(low, low.map(|at| at + 1))
        };
        let near = sum(at.map(|at| at.saturating_sub(radius)), at.map(|at| at + radius));
        let weight = (flux(i) / peak).powi(2);
        shares += weight * (0..8).map(block).fold(0.0, f64::max) / near;
        total += weight;
    }
    if total > 0.0 { shares / total } else { 0.0 }
}
