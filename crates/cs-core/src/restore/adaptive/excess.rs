//! Where an image is rougher than its blur allows.
//!
//! The sharpest source is a point, whose spectrum is flat, so once the blur's gain is divided out no patch of sky has
//! more power at a high frequency than at a lower one. Power beyond that is photon noise on a bright source, a cosmic
//! ray, or the error of a PSF that is too wide. Taken for signal, it would be amplified without limit.

use std::f64::consts::PI;

use rustfft::num_complex::Complex64;

use super::constants::{CHANCE, EMPHASIS, FALL_OFF, LEEWAY, LINE_WIDTH, PATCH_WIDTH};
use crate::restore::frame::Layout;
use crate::restore::numeric::filters::smooth;
use crate::support::fft::HostFft;
use crate::support::memory::{collect, filled};
use crate::{Result, Shape};

/// The variance of the noise at each position of the grid, over `noise²`; or `None` if it is 1 everywhere.
///
/// The image is the blur of `x` plus `residual`, which is on the grid too. So it has no gaps and no edges.
pub(super) fn local_variance(
    layout: &Layout,
    x: &[f64],
    residual: Option<Vec<f64>>,
    noise: f64,
    cancelled: impl Fn() -> bool,
) -> Result<Option<Vec<f32>>> {
    let Some(psf) = layout.operator.psf() else { return Ok(None) };
    let (grid, radius) = (*layout.grid(), layout.blur_radius());
    let fft = HostFft::new(grid);
    let blur = fft.forward(psf.response(layout.operator.shape())?)?;
    let mut image = fft.forward(collect(x.iter().map(|v| v / noise))?)?;
    image.iter_mut().zip(&blur).for_each(|(v, gain)| *v *= gain);
    if let Some(mut residual) = residual {
        residual.iter_mut().for_each(|r| *r = if r.is_nan() { 0.0 } else { *r / noise });
        image.iter_mut().zip(fft.forward(residual)?).for_each(|(v, r)| *v += r);
    }
    let cells = Cells::new(&grid, radius)?;
    let curvature = curvatures(&fft)?;
    let (mut sky, mut excess) = (filled(cells.grid.len(), f32::INFINITY)?, filled(cells.grid.len(), 0.0f32)?);
    for (rise, fall) in bands(radius).take_while(|_| !cancelled()) {
        let (mut band, mut white, mut blurred) = (filled(image.len(), Complex64::ZERO)?, 0.0, 0.0);
        for (row, start) in band.chunks_mut(fft.half()).zip((0..).step_by(fft.half())) {
            for (k, value) in row.iter_mut().enumerate() {
                let filter = curvature[start + k].powi(rise) * (1.0 - curvature[start + k]).powi(fall);
                let power = filter * filter * if k == 0 || 2 * k == grid.dims()[2] { 1.0 } else { 2.0 };
                *value = image[start + k] * filter;
                (white, blurred) = (white + power, blurred + power * blur[start + k].norm_sqr());
            }
        }
        if white < 1e-60 {
            continue;
        }
        let gain = (blurred / white).max(1e-20) as f32;
        let powers = cells.energy(&fft.inverse(band)?, grid.len() as f64 / white)?;
        for ((excess, sky), power) in excess.iter_mut().zip(&mut sky).zip(powers) {
            *excess = excess.max(power - LEEWAY * gain * *sky - CHANCE);
            *sky = sky.min(power / gain);
        }
    }
    if excess.iter().all(|&excess| excess == 0.0) {
        return Ok(None);
    }
    spread(&cells.grid, &mut excess);
    let mut variance = filled(grid.len(), 0.0)?;
    for (line, row) in variance.chunks_mut(grid.dims()[2]).enumerate() {
        row.chunks_mut(cells.side).zip(&excess[cells.row(line)..]).for_each(|(part, e)| part.fill(1.0 + EMPHASIS * e));
    }
    Ok(Some(variance))
}

/// The exponents of the filters `λ^rise·(1 − λ)^fall`, from the blur's passband up. Polynomials keep them local.
fn bands(radius: usize) -> impl Iterator<Item = (i32, i32)> {
    let coarsest = (4 * radius * radius).clamp(16, 1 << 20) as i32;
    let octaves = std::iter::successors(Some(coarsest), |degree| Some(degree / 2)).take_while(|&degree| degree >= 7);
    octaves.map(|degree| (3, degree - 3)).chain([(6, 0), (24, 0)])
}

/// λ at each stored frequency: the eigenvalue of the Laplacian, scaled to run from 0 to 1.
fn curvatures(fft: &HostFft) -> Result<Vec<f64>> {
    let (dims, rank) = (fft.shape().dims(), fft.shape().axes().len() as f64);
    let parts = dims.map(|len| (0..len).map(|k| (PI * k as f64 / len as f64).sin().powi(2) / rank).collect::<Vec<_>>());
    let mut all = filled(fft.spectrum_len(), 0.0)?;
    for (line, row) in all.chunks_mut(fft.half()).enumerate() {
        let outer = parts[0][line / dims[1]] + parts[1][line % dims[1]];
        row.iter_mut().zip(&parts[2]).for_each(|(value, inner)| *value = outer + inner);
    }
    Ok(all)
}

/// A coarser grid, whose cells are about half the blur's radius across.
struct Cells {
    grid: Shape,
    fine: [usize; 3],
    side: usize,
    /// The smoothing passes that make a patch about as wide as the blur.
    passes: usize,
}

impl Cells {
    fn new(fine: &Shape, radius: usize) -> Result<Self> {
        let side = (radius / 2).max(1);
        let width = (if fine.axes().len() == 1 { LINE_WIDTH } else { PATCH_WIDTH }) * radius as f64 / side as f64;
        let grid = Shape::new(&fine.dims().map(|len| len.div_ceil(side)))?;
        Ok(Self { grid, fine: fine.dims(), side, passes: (2.0 * width * width).ceil() as usize })
    }

    /// The first cell of a row of the fine grid.
    fn row(&self, line: usize) -> usize {
        let [_, rows, columns] = self.fine.map(|len| len.div_ceil(self.side));
        (line / self.fine[1] / self.side * rows + line % self.fine[1] / self.side) * columns
    }

    /// The mean square of `values` around each cell, times `scale`.
    fn energy(&self, values: &[f64], scale: f64) -> Result<Vec<f32>> {
        let scale = scale / self.fine.iter().map(|&len| len.min(self.side) as f64).product::<f64>();
        let mut energy = filled(self.grid.len(), 0.0f32)?;
        for (line, row) in values.chunks(self.fine[2]).enumerate() {
            for (sum, part) in energy[self.row(line)..].iter_mut().zip(row.chunks(self.side)) {
                *sum += (scale * part.iter().map(|v| v * v).sum::<f64>()) as f32;
            }
        }
        smooth(&self.grid, 0.25, self.passes, &mut energy, &mut filled(self.grid.len(), 0.0)?);
        Ok(energy)
    }
}

/// Lets each value fall off no faster than by a fixed factor a cell. A stiff patch leaves a residual around it, which
/// slack neighbours would otherwise ring to fit.
fn spread(grid: &Shape, values: &mut [f32]) {
    for axis in 0..grid.axes().len() {
        let stride = grid.stride(axis);
        for slab in values.chunks_mut(stride * grid.axes()[axis]) {
            (stride..slab.len()).for_each(|i| slab[i] = slab[i].max(FALL_OFF * slab[i - stride]));
            (0..slab.len() - stride).rev().for_each(|i| slab[i] = slab[i].max(FALL_OFF * slab[i + stride]));
        }
    }
}
