//! Stencils, smoothing and interpolation on a grid.

use crate::Shape;

/// `out ← keep·out + taps · (previous, own, next)` along an axis of the grid, wrapping.
pub(crate) fn stencil(grid: &Shape, axis: usize, taps: [f32; 3], input: &[f32], keep: f32, out: &mut [f32]) {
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
pub(crate) fn smooth(grid: &Shape, side: f32, passes: usize, values: &mut Vec<f32>, spare: &mut Vec<f32>) {
    for axis in (0..grid.axes().len()).flat_map(|axis| std::iter::repeat_n(axis, passes)) {
        stencil(grid, axis, [side, 1.0 - 2.0 * side, side], values, 0.0, spare);
        std::mem::swap(values, spare);
    }
}

/// Replaces NaN by straight lines between the nearest known values, wrapping: along the last axis, then along the others.
pub(crate) fn bridge(grid: &Shape, values: &mut [f64]) {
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
