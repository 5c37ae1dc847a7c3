//! A smooth level under everything.
//!
//! A sky that is too low costs little, but one that climbs into a galaxy would flatten its dust lanes. So the sky
//! follows the lower envelope of the frame.

use crate::cells::CellStatistics;
use crate::numeric::image::Image;
use crate::numeric::linear::{Normal, dot, monomials, terms};
use crate::numeric::mesh::{Cells, Mesh};
use crate::numeric::robust::{median, median_of, quantile};
use crate::usable::Exposure;
use crate::workers::Workers;

/// A cell this many noise deviations above the surface has half the say of one on it.
const ABOVE: f64 = 0.3;

/// Bright patches narrower than twice this many cells are sources, and wider ones are sky.
const LARGEST_SOURCE: usize = 4;

/// This share of the medians of eight pixels lies at most so many noise deviations under a flat sky.
const DARKEST: (f32, f64) = (0.04, 1.0);

/// Dark lanes are this many times deeper than they show through the blur.
const DEEPER: f64 = 2.5;

/// The sky, for noise of the deviation `sigma`: a quadratic surface, and on it what the darkest cells still show.
pub fn sky(statistics: &CellStatistics, sigma: f64) -> Mesh {
    let CellStatistics { cells, levels, .. } = statistics;
    let middle = median(&mut Vec::from_iter(levels.values.iter().copied().filter(|v| !v.is_nan())));
    let levels = levels.map(|level| ((level - middle) / sigma).clamp(-1e15, 1e15));
    let surface = lower_surface(&levels);
    let mut rest = levels.zip(&surface, |level, surface| (level - surface) as f32);
    rest.fill_gaps(1.0);
    let rest = rest.despeckled();
    let rest = rest.eroded(LARGEST_SOURCE).dilated(LARGEST_SOURCE).blurred(1.0).zip(&rest, f32::min).blurred(0.7);
    Mesh { cells: *cells, values: surface.zip(&rest, |surface, rest| middle + sigma * (surface + f64::from(rest))) }
}

/// A polynomial through the darkest cells, of the order that their number supports.
fn lower_surface(levels: &Image<f64>) -> Image<f64> {
    let order = match levels.width.min(levels.height) {
        ..3 => 0,
        3..5 => 1,
        _ => 2,
    };
    let basis = |[x, y]: [usize; 2]| monomials(x as f64 / levels.width as f64, y as f64 / levels.height as f64);
    let known: Vec<_> = levels.find(|level| !level.is_nan()).step_by((levels.values.len() / 2000) | 1).collect();
    let known: Vec<_> = known.into_iter().map(|cell| (basis(cell), levels[cell])).collect();
    let mut coefficients = [0.0; _];
    let mut reach = median(&mut Vec::from_iter(known.iter().map(|(_, level)| level.abs())));
    for _ in 0..30 {
        let mut normal = Normal::new(terms(order));
        for (basis, level) in &known {
            let excess = (level - dot(basis, &coefficients)) / reach.max(ABOVE);
            normal.add(basis, *level, 1.0 / (1.0 + if excess > 0.0 { excess * excess } else { -0.1 * excess }));
        }
        (coefficients, reach) = (normal.solve().unwrap_or(coefficients), 0.7 * reach);
    }
    Image::from_fn(levels.size(), |cell| dot(&basis(cell), &coefficients))
}

/// The cells' medians lie in the middle of a nebula or a crowd that fills the frame. This lowers the sky to where light
/// may begin, if the data fall below it by more than noise of the deviation `sigma` explains.
pub fn below_texture(sky: Mesh, exposure: &Exposure<'_>, sigma: f64, workers: Workers) -> Mesh {
    let parts = Cells::new(exposure.size(), exposure.size().into_iter().fold(0, usize::max).div_ceil(5).max(40));
    let above_sky = |at: [usize; 2]| {
        let values: Option<Vec<f64>> = exposure.flags.neighbours(at).map(|at| exposure.get(at)).collect();
        Some((median(&mut values?) - sky.at(at)) / sigma)
    };
    let darkest = |part: [usize; 2]| {
        let window = parts.window(part);
        let [width, height] = window.size();
        let pixels = (0..width * height).step_by((width * height / 211) | 1);
        let pixels = pixels.map(|i| [window.columns.start + i % width, window.rows.start + i / width]);
        -quantile(&mut Vec::from_iter(pixels.filter_map(above_sky)), DARKEST.0) as f32
    };
    // A dark corner or a step between amplifiers is in only a few parts of the frame.
    let darkest = workers.map(parts.count[0] * parts.count[1], |i| darkest([i % parts.count[0], i / parts.count[0]]));
    let depth = (f64::from(median_of(darkest)) - DARKEST.1).max(0.0);
    Mesh { values: sky.values.map(|level| level - DEEPER * depth * sigma), ..sky }
}
