//! The level and the roughness of each cell of a frame, from which the sky and the noise follow.

use std::f64::consts::SQRT_2;

use crate::numeric::image::{Image, Window};
use crate::numeric::mesh::Cells;
use crate::numeric::robust::{deviation, median, quantile};
use crate::usable::Exposure;
use crate::workers::Workers;

/// The side of a cell in pixels: a few stars wide, so that its median is seldom a star's.
const SIDE: usize = 32;

/// A cell needs this many samples of either kind to count.
const FEWEST: usize = 12;

pub struct CellStatistics {
    pub cells: Cells,
    /// The median of each cell, or NaN.
    pub levels: Image<f64>,
    /// Its [`roughness`](Self::roughness) between neighbouring pixels, or NaN.
    pub roughness: Image,
    /// The spread of the frame's values, which is positive. Roughness is in this unit, to stay within `f32`.
    pub scale: f64,
    /// The median of the positive weights, or 1.
    pub typical_weight: f64,
}

pub fn measure(exposure: &Exposure<'_>, workers: Workers) -> CellStatistics {
    let (cells, mut sample) = (Cells::new(exposure.size(), SIDE), exposure.sample());
    let [low, middle, high, top] = [0.001, 0.5, 0.999, 1.0].map(|share| quantile(&mut sample, share));
    let scale = [high - low, top - low, middle.abs()].into_iter().find(|size| size.is_normal()).unwrap_or(1.0);
    let weights = exposure.weights.unwrap_or(&[1.0]);
    let mut positive: Vec<f64> =
        weights.iter().copied().filter(|&w| w > 0.0).step_by((weights.len() / 20_011) | 1).collect();
    let mut statistics = CellStatistics {
        cells,
        levels: Image::filled(cells.count, f64::NAN),
        roughness: Image::filled(cells.count, f32::NAN),
        scale,
        typical_weight: median(&mut positive),
    };
    let of_cell = |cell: [usize; 2]| {
        let window = cells.window(cell);
        let mut values: Vec<f64> = sparse(&window).filter_map(|at| exposure.get(at)).collect();
        let level = if values.len() >= FEWEST { median(&mut values) } else { f64::NAN };
        (level, statistics.roughness(exposure, &window, 1, 1))
    };
    let rows = workers.map(cells.count[1], |y| Vec::from_iter((0..cells.count[0]).map(|x| of_cell([x, y]))));
    (statistics.levels.values, statistics.roughness.values) = rows.into_iter().flatten().unzip();
    if statistics.levels.values.iter().all(|level| level.is_nan()) {
        statistics.levels.values.fill(middle);
    }
    statistics
}

/// One pixel in four, from every row and column.
fn sparse(window: &Window) -> impl Iterator<Item = [usize; 2]> + use<> {
    let columns = window.columns.clone();
    window.rows.clone().flat_map(move |y| (columns.start + y % 4..columns.end).step_by(4).map(move |x| [x, y]))
}

impl CellStatistics {
    /// The same from the steps between successive usable pixels, for a frame that is too full of gaps for the other way.
    pub fn roughness_across_gaps(&self, exposure: &Exposure<'_>) -> f32 {
        let usable = || exposure.flags.find(|flag| flag == 0).filter_map(|at| exposure.get(at));
        let steps = usable().zip(usable().skip(1)).map(|(a, b)| ((a - b) / (SQRT_2 * self.scale)) as f32);
        deviation(&mut Vec::from_iter(
            steps.step_by(1 + exposure.values.len() / 200_000).filter(|step| step.is_finite()),
        ))
    }

    /// The deviation of white noise that would be as rough as the window, for a pixel of the typical weight.
    ///
    /// It comes from second differences along both axes, between squares of `side` pixels that are `lag` apart.
    pub fn roughness(&self, exposure: &Exposure<'_>, window: &Window, lag: usize, side: usize) -> f32 {
        let [width, height] = exposure.size();
        let span = 2 * lag + side;
        let difference = |[x, y]: [usize; 2]| {
            let first = (x + span <= width && y + span <= height).then_some(y * width + x)?;
            let (mut sum, mut flagged) = (0.0, 0);
            for (row, column) in (0..side).flat_map(|row| (0..side).map(move |column| (row, column))) {
                for (step, factor) in [1.0, -2.0, 1.0].into_iter().enumerate() {
                    let i = first + (row + step * lag) * width + column;
                    let (values, flags) = (&exposure.values[i..=i + 2 * lag], &exposure.flags.values[i..=i + 2 * lag]);
                    sum += factor * (values[0] - 2.0 * values[lag] + values[2 * lag]);
                    flagged |= flags[0] | flags[lag] | flags[2 * lag];
                }
            }
            let weight = exposure.weights.map_or(1.0, |w| (w[first + lag * (width + 1)] / self.typical_weight).sqrt());
            Some((sum * weight / (6.0 * side as f64 * self.scale)) as f32).filter(|v| flagged == 0 && v.is_finite())
        };
        let mut differences: Vec<f32> = sparse(window).filter_map(difference).collect();
        if differences.len() >= FEWEST { deviation(&mut differences) } else { f32::NAN }
    }
}
