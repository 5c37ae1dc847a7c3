//! The overlapping parts in which a frame is solved. The plan follows from the frame and its PSF alone.

use std::ops::Range;

use cs_core::fast_length;

use crate::numeric::image::Window;
use crate::numeric::mesh::Cells;
use crate::placement::Placement;
use crate::psf::Optics;

/// The margin that a tile solves for and discards, in widths of the PSF.
const MARGIN: f32 = 4.5;

/// Neighbouring tiles fade into each other over twice this many pixels.
const FEATHER: usize = 4;

/// The usual side of a tile, which keeps its solve in the processor's cache.
const SIDE: usize = 256;

/// Under a wide PSF a tile grows to this many margins.
const CHEAP_MARGINS: usize = 9;

/// A tile is at least this many margins wide, or most of the work would be on the margins.
const LEAST_MARGINS: usize = 5;

/// Tiles shrink until the PSF's width changes by no more than this share from the middle of one to its edge.
const VARIATION: f32 = 0.05;

#[derive(Clone, Debug)]
pub struct Tiling {
    /// The width and height of the array that the tiles read.
    size: [usize; 2],
    /// Where the cores begin along each axis, and where the last one ends.
    edges: [Vec<usize>; 2],
    margin: usize,
    /// The pixels that keep the light of one edge of a window from wrapping around to the other.
    spare: usize,
}

#[derive(Clone, Debug)]
pub struct Tile {
    /// The cores of all tiles cover the frame once.
    pub core: Window,
    /// Where it has a share in the result.
    pub kept: Window,
    /// What it reads and solves.
    pub window: Window,
    /// The width and height of the periodic grid on which it is solved.
    pub grid: [usize; 2],
}

impl Tiling {
    /// The tiles of a frame that make up `wanted`, on an array that is all of that frame or a window of it.
    pub fn new(optics: &Optics, wanted: &Window) -> Self {
        let (placement, [widest, steepest]) = (optics.field.placement, extremes(optics));
        let margin = margin(optics);
        let side =
            ((2.0 * VARIATION / steepest) as usize).min(SIDE.max(CHEAP_MARGINS * margin)).max(LEAST_MARGINS * margin);
        let cells = Cells::new(placement.frame(), side);
        let edges = [0, 1].map(|axis| edges(&cells, placement, axis, [&wanted.columns, &wanted.rows][axis]));
        Self { size: placement.size(), edges, margin, spare: widest as usize }
    }

    pub fn count(&self) -> usize {
        (self.edges[0].len() - 1) * (self.edges[1].len() - 1)
    }

    /// Tiles are numbered row by row.
    pub fn tile(&self, index: usize) -> Tile {
        let cell = [index % (self.edges[0].len() - 1), index / (self.edges[0].len() - 1)];
        let [[columns, kept_columns], [rows, kept_rows]] = [0, 1].map(|axis| {
            let (edges, cell) = (&self.edges[axis], cell[axis]);
            let fade = |shared: bool| if shared { FEATHER } else { 0 };
            [edges[cell]..edges[cell + 1], edges[cell] - fade(cell > 0)..edges[cell + 1] + fade(cell + 2 < edges.len())]
        });
        let (core, kept) = (Window { columns, rows }, Window { columns: kept_columns, rows: kept_rows });
        let grid = [0, 1].map(|axis| {
            let margins = if core.size()[axis] < self.size[axis] { 2 } else { 1 };
            fast_length(core.size()[axis] + margins * self.margin + self.spare)
        });
        Tile { kept, window: core.grown(self.margin, self.size), core, grid }
    }
}

/// The pixels around its core that a tile reads.
pub fn margin(optics: &Optics) -> usize {
    let shift = optics.profile.peak[0].abs().max(optics.profile.peak[1].abs());
    (MARGIN * extremes(optics)[0] + shift).ceil() as usize + FEATHER
}

/// The PSF's greatest width, and its steepest change for each pixel.
fn extremes(optics: &Optics) -> [f32; 2] {
    let places = optics.field.over_the_frame().map(|(stretch, slope)| [optics.profile.fwhm * stretch.longest(), slope]);
    places.fold([0.0; 2], |most, place| [most[0].max(place[0]), most[1].max(place[1])])
}

/// The ends of a `span` of the array, and between them the edges of the frame's cells that leave room to fade.
fn edges(cells: &Cells, placement: Placement, axis: usize, span: &Range<usize>) -> Vec<usize> {
    let on_array =
        (1..cells.count[axis]).filter_map(|cell| cells.edge(axis, cell).checked_sub(placement.origin()[axis]));
    let inner = on_array.filter(|&edge| edge > span.start + 2 * FEATHER && edge + 2 * FEATHER < span.end);
    [span.start].into_iter().chain(inner).chain([span.end]).collect()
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

    fn tiles(placement: Placement, wanted: &Window) -> Vec<Tile> {
        let tiling = Tiling::new(&Optics::uniform(Profile::gaussian(3.3), placement), wanted);
        (0..tiling.count()).map(|index| tiling.tile(index)).collect()
    }

    #[test]
    fn the_shares_add_up_to_one_and_every_window_fits_its_grid() {
        for frame in [[17, 1300], [1001, 777], [64, 64]] {
            let mut total = Image::filled(frame, 0.0);
            for tile in tiles(Placement::whole(frame), &total.whole()) {
                let [across, down] = tile.shares();
                tile.kept.pixels().for_each(|[x, y]| {
                    total[[x, y]] += across[x - tile.kept.columns.start] * down[y - tile.kept.rows.start]
                });
                assert!((0..2).all(|axis| tile.window.size()[axis] < tile.grid[axis]));
            }
            assert!(total.values.iter().all(|&share| share == 1.0));
        }
    }

    #[test]
    fn a_window_is_cut_where_its_frame_is() {
        let window = Placement::window([1024, 200], [190, 0], [660, 200]);
        let cores = tiles(window, &Window { columns: 60..600, rows: 0..200 }).into_iter().map(|tile| tile.core.columns);
        // The frame is cut at 256, 512 and 768, and the first of these would leave a sliver.
        assert_eq!(Vec::from_iter(cores), [60..322, 322..578, 578..600]);
    }
}
