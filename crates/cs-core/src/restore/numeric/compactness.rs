//! Whether the sources of an image are points.

use crate::Shape;

/// The [`compactness`] of a sparse solution above which its sources are points. Empirical.
pub(crate) const POINTS: f64 = 0.9;

/// Values above this share of the peak are the brightest. Empirical.
const BRIGHT: f64 = 0.1;

/// The most of them that are looked at. A budget.
const MOST_LOOKS: usize = 512;

/// How much of the flux near the brightest values lies within two pixels on each axis: 1 for points, wherever they fall
/// among the pixels, and less for anything resolved. Values within `floor` of `level` count as empty.
pub(crate) fn compactness(grid: &Shape, x: &[f64], level: f64, floor: f64, radius: usize) -> f64 {
    let flux = |i: usize| ((x[i] - level).abs() - floor).max(0.0);
    let peak = (0..x.len()).map(flux).fold(0.0, f64::max);
    let bright: Vec<usize> = (0..x.len()).filter(|&i| flux(i) > BRIGHT * peak).collect();
    let dims = grid.dims();
    let sum = |low: [usize; 3], high: [usize; 3]| -> f64 {
        let span = |a: usize| low[a]..(high[a] + 1).min(dims[a]);
        span(0)
            .flat_map(|p| span(1).flat_map(move |r| span(2).map(move |c| (p * dims[1] + r) * dims[2] + c)))
            .map(flux)
            .sum()
    };
    let (mut shares, mut total) = (0.0, 0.0);
    for &i in bright.iter().step_by(bright.len() / MOST_LOOKS + 1) {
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
