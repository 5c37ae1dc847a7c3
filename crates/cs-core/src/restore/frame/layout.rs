//! How data divide into frames, and where a frame lies on the grid that is solved.

use super::constants::{CARRIED, SLACK};
use crate::restore::numeric::filters::bridge;
use crate::restore::options::Boundary;
use crate::support::memory::{collect, filled, reserved};
use crate::{Operator, Psf, Result, Shape, fast_length};

/// The operator of one frame, with the part of its grid that is the result.
pub(crate) struct Layout {
    pub operator: Operator,
    /// One frame of the result. It takes the first positions on each axis of the grid.
    pub frame: Shape,
    /// The samples are the blurred frame itself.
    pub imaging: bool,
}

impl Layout {
    pub fn for_recovery(operator: &Operator) -> Self {
        Self { operator: operator.clone(), frame: *operator.grid(), imaging: false }
    }

    pub fn for_deblurring(shape: &[usize], psf: &Psf, boundary: Boundary) -> Result<Self> {
        let (first, extent) = frame_axes(shape, psf)?;
        let (shape, extent) = (&shape[first..], &extent[first..]);
        let frame = Shape::new(shape)?;
        let open = |(&len, &width): (&usize, &usize)| match boundary {
            Boundary::Open if len > 1 => fast_length(len + width - 1 + SLACK),
            _ => len,
        };
        let grid: Vec<usize> = shape.iter().zip(extent).map(open).collect();
        let operator = Operator::identity(&grid)?.with_psf(Psf::new(extent, psf.values())?)?;
        let mut layout = Self { operator, frame, imaging: true };
        if layout.is_padded() {
            let mut rows = reserved(frame.len())?;
            layout.lines().for_each(|line| rows.extend(line));
            layout.operator = layout.operator.with_rows(&rows)?;
        }
        Ok(layout)
    }

    pub fn grid(&self) -> &Shape {
        self.operator.grid()
    }

    pub fn is_padded(&self) -> bool {
        self.frame != *self.grid()
    }

    /// The positions on the grid of each of the frame's rows.
    pub fn lines(&self) -> impl Iterator<Item = std::ops::Range<usize>> + Clone + use<> {
        let (frame, grid) = (self.frame.dims(), self.grid().dims());
        (0..frame[0] * frame[1]).map(move |line| {
            let start = (line / frame[1] * grid[1] + line % frame[1]) * grid[2];
            start..start + frame[2]
        })
    }

    /// A frame on the grid, with `outside` everywhere else.
    pub fn embed(&self, frame: impl IntoIterator<Item = f64>, outside: f64) -> Result<Vec<f64>> {
        let (mut grid, mut frame) = (filled(self.grid().len(), outside)?, frame.into_iter());
        self.lines().for_each(|line| grid[line].iter_mut().zip(&mut frame).for_each(|(to, from)| *to = from));
        Ok(grid)
    }

    /// A frame on the grid, carried smoothly across its gaps and the padding.
    pub fn extend(&self, frame: impl IntoIterator<Item = f64>) -> Result<Vec<f64>> {
        let mut grid = self.embed(frame, f64::NAN)?;
        bridge(self.grid(), &mut grid);
        Ok(grid)
    }

    /// The frame's part of the grid.
    pub fn crop(&self, mut grid: Vec<f64>) -> Vec<f64> {
        if self.is_padded() {
            let width = self.frame.dims()[2];
            self.lines().enumerate().for_each(|(row, line)| grid.copy_within(line, row * width));
            grid.truncate(self.frame.len());
        }
        grid
    }

    pub fn is_blurred(&self) -> bool {
        self.operator.psf().is_some()
    }

    /// The gain of the sensing for a constant.
    pub fn level_gain(&self) -> Result<f64> {
        Ok(self.operator.kernel_sums()?.total)
    }

    /// The gain of the sensing for white noise.
    pub fn white_gain(&self) -> Result<f64> {
        Ok(self.operator.kernel_sums()?.length)
    }

    /// `Σ psf²`: the share of white noise's variance that the blur passes.
    pub fn passed(&self) -> f64 {
        self.operator.psf().map_or(1.0, |psf| psf.values().iter().map(|v| v * v).sum())
    }

    /// About the radius of the blur, in pixels.
    pub fn blur_radius(&self) -> usize {
        let axes = self.operator.psf().map_or(0, |psf| psf.shape().iter().filter(|&&len| len > 1).count());
        (0.5 * self.passed().powf(-1.0 / axes.max(1) as f64)).ceil() as usize + 1
    }
}

/// The first axis that belongs to a frame, and the PSF's length along every axis.
fn frame_axes(shape: &[usize], psf: &Psf) -> Result<(usize, Vec<usize>)> {
    let extent = psf.extent(shape)?;
    let own = psf.shape().iter().skip_while(|&&len| len == 1).count().max(psf.shape().len().min(2));
    let blurred = extent.iter().position(|&len| len > 1).unwrap_or(usize::MAX);
    Ok((shape.len().saturating_sub(own).min(blurred), extent))
}

/// The pixels that a tile of a mosaic must share with its neighbour on each side, for each axis of `shape`.
///
/// Discarding that margin leaves no seam, provided the tiles share a [`Recipe`](crate::restore::Recipe). Axes that count frames get 0.
pub fn overlap(psf: &Psf, shape: &[usize]) -> Result<Vec<usize>> {
    let (first, extent) = frame_axes(shape, psf)?;
    // An edge spoils what the PSF reaches from it, and the prior carries that about as far again.
    let margin = |axis: usize| if axis >= first && shape[axis] > 1 { extent[axis] + CARRIED } else { 0 };
    collect((0..shape.len()).map(margin))
}
