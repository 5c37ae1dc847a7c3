//! The overlapping parts in which a frame is solved. The plan follows from the frame and its PSF alone.

use cs_core::fast_length;

use crate::numeric::image::Window;
use crate::numeric::mesh::Cells;
use crate::psf::Optics;

/// The margin that a tile solves for and discards, in widths of the PSF.
const MARGIN: f32 = 4.5;

/// Neighbouring tiles fade into each other over twice this many pixels.
const FEATHER: usize = 4;

/// The usual side of a tile, which keeps its solve in the processor's cache.
const SIDE: usize = 400;

/// A tile is at least this many margins wide, or most of the work would be on the margins.
const LEAST_MARGINS: usize = 5;

/// Tiles shrink until the PSF's width changes by no more than this share from the middle of one to its edge.
const VARIATION: f32 = 0.05;

#[derive(Clone, Copy, Debug)]
pub struct Tiling {
    frame: [usize; 2],
    cells: Cells,
    margin: usize,
    /// The width and height of the periodic grid on which each tile is solved.
    pub grid: [usize; 2],
}

#[derive(Clone, Debug)]
pub struct Tile {
    /// The cores of all tiles cover the frame once.
    pub core: Window,
    /// Where it has a share in the result.
    pub kept: Window,
    /// What it reads and solves.
    pub window: Window,
}

impl Tiling {
    pub fn new(frame: [usize; 2], optics: &Optics) -> Self {
        let places = Cells::new(frame, frame[0].max(frame[1]).div_ceil(12));
        let places = Window { columns: 0..places.count[0], rows: 0..places.count[1] }
            .pixels()
            .map(|cell| places.window(cell).centre());
        let (mut widest, mut steepest) = (0.0f32, 0.0f32);
        for [x, y] in places {
            let stretch = optics.field.at([x, y]);
            let change =
                |to: [f32; 2]| Some(optics.field.at(to) - stretch).map_or(0.0, |d| d.size.abs() + d.elongation());
            widest = widest.max(optics.profile.fwhm * stretch.longest());
            steepest = steepest.max(change([x + 8.0, y]).max(change([x, y + 8.0])) / 8.0);
        }
        let shift = optics.profile.peak[0].abs().max(optics.profile.peak[1].abs());
        let margin = (MARGIN * widest + shift).ceil() as usize + FEATHER;
        let side = ((2.0 * VARIATION / steepest) as usize).min(SIDE).max(LEAST_MARGINS * margin);
        let cells = Cells::new(frame, side);
        // The spare pixels keep the light of one edge from wrapping around to the other.
        let grid = [0, 1].map(|axis| {
            let margins = if cells.count[axis] > 1 { 2 } else { 1 };
            fast_length(frame[axis].div_ceil(cells.count[axis]) + margins * margin + widest as usize)
        });
        Self { frame, cells, margin, grid }
    }

    pub fn count(&self) -> usize {
        self.cells.count[0] * self.cells.count[1]
    }

    /// Tiles are numbered row by row.
    pub fn tile(&self, index: usize) -> Tile {
        let core = self.cells.window([index % self.cells.count[0], index / self.cells.count[0]]);
        Tile { kept: core.grown(FEATHER, self.frame), window: core.grown(self.margin, self.frame), core }
    }
}

impl Tile {
    /// Its share of each kept column, and of each kept row. The products of all tiles add up to 1 at every pixel.
    pub fn shares(&self) -> [Vec<f64>; 2] {
        [(&self.core.columns, &self.kept.columns), (&self.core.rows, &self.kept.rows)].map(|(core, kept)| {
            let ramp = |steps: usize, shared: bool| {
                if shared { ((steps as f64 + 0.5) / (2 * FEATHER) as f64).min(1.0) } else { 1.0 }
            };
            let share = |at: usize| {
                ramp(at - kept.start, kept.start < core.start) * ramp(kept.end - 1 - at, kept.end > core.end)
            };
            kept.clone().map(share).collect()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::image::Image;
    use crate::psf::profile::Profile;

    #[test]
    fn the_shares_add_up_to_one_and_every_window_fits_the_grid() {
        for frame in [[17, 1300], [1001, 777], [64, 64]] {
            let (tiling, mut total) =
                (Tiling::new(frame, &Optics::uniform(Profile::gaussian(3.3))), Image::filled(frame, 0.0));
            for tile in (0..tiling.count()).map(|index| tiling.tile(index)) {
                let [across, down] = tile.shares();
                tile.kept.pixels().for_each(|[x, y]| {
                    total[[x, y]] += across[x - tile.kept.columns.start] * down[y - tile.kept.rows.start]
                });
                assert!((0..2).all(|axis| tile.window.size()[axis] < tiling.grid[axis]));
            }
            assert!(total.values.iter().all(|&share| share == 1.0));
        }
    }
}
