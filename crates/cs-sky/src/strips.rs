//! Strips along the edges that saw no light, as a CCD's overscan: flat, noisy, and far below the sky.

use crate::numeric::image::Window;
use crate::numeric::robust::{NORMAL_MEDIAN, median};
use crate::usable::Exposure;

/// A strip takes at most one part in so many of the frame, and at most so many lines.
const WIDEST: (usize, usize) = (6, 128);

/// From one line to the next, the light rises out of a strip by this many deviations of that line's pixels.
const STEP: f64 = 6.0;

/// That step is this many times the one after it, which no blurred edge gives.
const ABRUPT: f64 = 4.0;

/// The pixels that are looked at along a line.
const SAMPLES: usize = 100;

pub fn dark_strips(exposure: &Exposure<'_>) -> Vec<Window> {
    let sides = [(0, false), (0, true), (1, false), (1, true)];
    let edges = sides.into_iter().filter(|&(axis, from_end)| exposure.placement.is_edge(axis, from_end));
    edges.filter_map(|(axis, from_end)| strip(exposure, axis, from_end)).collect()
}

fn strip(exposure: &Exposure<'_>, axis: usize, from_end: bool) -> Option<Window> {
    let (depth, length) = (exposure.size()[axis], exposure.size()[1 - axis]);
    // The level of a line, and the deviation of its noise.
    let line = |inset: usize| {
        let across = if from_end { depth - 1 - inset } else { inset };
        let pixel = |along: usize| exposure.get(if axis == 0 { [across, along] } else { [along, across] });
        let mut values: Vec<f64> = (0..length).step_by(length / SAMPLES + 1).filter_map(pixel).collect();
        let mut steps: Vec<f64> = values.windows(2).map(|pair| (pair[0] - pair[1]).abs()).collect();
        (median(&mut values), median(&mut steps) / f64::from(NORMAL_MEDIAN) / std::f64::consts::SQRT_2)
    };
    let lines: Vec<_> = (0..(depth / WIDEST.0).min(WIDEST.1) + 2).map(line).collect();
    let ends = |&width: &usize| {
        let ((level, noise), next) = (lines[width], lines[width + 1].0);
        let step = level - lines[..width].iter().map(|line| line.0).fold(f64::NAN, f64::max);
        noise > 0.0 && step > STEP * noise && step > ABRUPT * (next - level).abs()
    };
    let width = (1..lines.len() - 1).rfind(ends)?;
    let across = if from_end { depth - width..depth } else { 0..width };
    Some(if axis == 0 {
        Window { columns: across, rows: 0..length }
    } else {
        Window { columns: 0..length, rows: across }
    })
}
