//! How a transform is cut into passes.
//!
//! A transform on any grid is one list of butterfly stages, from the slowest axis to the fastest, each taking one digit
//! of the flat index. A pass runs consecutive stages in workgroup memory, and may cross from one axis to the next. The last
//! pass, the centre, works on contiguous lines. The others, the sweeps, work on tiles of neighbouring columns.

use std::collections::HashMap;

use cs_core::{Result, Shape, fast_length};

use crate::kernel::Geometry;

/// The stages that the sources unroll.
const MOST_STAGES: usize = 6;
/// The elements in a row of a tile that make each access to a vector a whole memory segment, and a whole cache line.
const NARROW: usize = 4;
const WIDE: usize = 16;
/// The elements in a tile that keep a workgroup busy.
const FULL: usize = 1024;
/// A pass's trip through device memory, and a stage's through workgroup memory, in the units of the planner's penalties.
const PASS_COST: usize = 64;
const STAGE_COST: usize = 4;

/// One digit of the index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stage {
    pub axis: usize,
    pub radix: usize,
}

/// Consecutive stages, and the tile that they run on.
#[derive(Clone, Debug)]
pub(crate) struct Pass {
    pub stages: Vec<Stage>,
    /// The flat distance between the tile's rows: 1 for the centre.
    pub stride: usize,
    pub width: usize,
}

impl Pass {
    pub fn length(&self) -> usize {
        self.stages.iter().map(|stage| stage.radix).product()
    }

    pub fn geometry(&self) -> Geometry {
        let radices = self.stages.iter().rev().fold(0, |packed, stage| packed << 4 | stage.radix as u32);
        Geometry { radices, stages: self.stages.len(), length: self.length(), width: self.width }
    }
}

/// The grid that the transform runs on: an axis with a prime factor above 7 is embedded in a longer one.
pub(crate) fn padded(shape: &Shape) -> Result<Shape> {
    Shape::new(&shape.dims().map(|len| if radices(len).is_some() { len } else { fast_length(2 * len - 1) }))
}

/// The fewest radices whose product is `len`, the largest last, where the twiddle table is longest.
fn radices(len: usize) -> Option<Vec<usize>> {
    let twos = len.trailing_zeros() as usize;
    let mut radices = match (twos % 3, twos) {
        (0, _) => vec![],
        (1, 1) => vec![2],
        (1, _) => vec![4, 4],
        _ => vec![4],
    };
    let mut rest = len / radices.iter().product::<usize>();
    for radix in [8, 7, 5, 3] {
        while rest.is_multiple_of(radix) {
            rest /= radix;
            radices.push(radix);
        }
    }
    radices.sort_unstable();
    (rest == 1).then_some(radices)
}

/// The passes for a [`padded`] grid, with tiles of at most `tile` elements: at least one sweep, and then the centre.
pub(crate) fn divide(grid: &Shape, tile: usize) -> Vec<Pass> {
    Planner { len: grid.len(), tile, known: HashMap::new() }.best(grid.dims(), true).1
}

struct Planner {
    len: usize,
    tile: usize,
    known: HashMap<[usize; 3], (usize, Vec<Pass>)>,
}

impl Planner {
    /// The cheapest passes for the slow digits that are `left`, and their cost.
    fn best(&mut self, left: [usize; 3], centre: bool) -> (usize, Vec<Pass>) {
        if let Some(known) = self.known.get(&left).filter(|_| !centre) {
            return known.clone();
        }
        let remaining: usize = left.iter().product();
        let stride = self.len / remaining;
        let mut best = (usize::MAX, Vec::new());
        for taken in suffixes(left, if centre { self.tile } else { self.tile / NARROW }) {
            let length: usize = taken.iter().product();
            let stages = (0..3)
                .flat_map(|axis| radices(taken[axis]).into_iter().flatten().map(move |radix| Stage { axis, radix }))
                .collect::<Vec<_>>();
            if stages.len() > MOST_STAGES || (length == 1 && remaining > 1) {
                continue;
            }
            let outermost = !centre && length == remaining;
            let (width, penalty) = if centre {
                (1, self.tile.min(FULL) / length)
            } else {
                let room = |tile: usize| 1 << (tile / length).max(1).ilog2();
                let width = room(self.tile).min(room(FULL).max(WIDE));
                // The outermost pass also carries the solver's vectors, whose rows are half as many bytes.
                (width.min(stride.div_ceil(2)), WIDE / width * if outermost { 2 } else { 1 })
            };
            let (earlier, mut passes) =
                if outermost { (0, Vec::new()) } else { self.best([0, 1, 2].map(|a| left[a] / taken[a]), false) };
            let cost = earlier + PASS_COST + STAGE_COST * stages.len() + penalty;
            if cost < best.0 {
                passes.push(Pass { stages, stride, width });
                best = (cost, passes);
            }
        }
        if !centre {
            self.known.insert(left, best.clone());
        }
        best
    }
}

/// Every way to take at most `most` values from the fast end: whole axes, and then a divisor of the next.
fn suffixes(dims: [usize; 3], most: usize) -> Vec<[usize; 3]> {
    let (mut found, mut taken, mut room) = (vec![[1; 3]], [1; 3], most);
    for axis in (0..3).rev() {
        for divisor in (2..=dims[axis].min(room)).filter(|&divisor| dims[axis].is_multiple_of(divisor)) {
            taken[axis] = divisor;
            found.push(taken);
        }
        room /= dims[axis];
    }
    found
}

#[cfg(test)]
mod tests {
    use cs_core::Random;

    use super::*;

    fn passes(axes: &[usize], tile: usize) -> Vec<Pass> {
        divide(&padded(&Shape::new(axes).unwrap()).unwrap(), tile)
    }

    #[test]
    fn large_grids_take_few_passes() {
        for axes in [&[1024, 1024][..], &[1 << 20]] {
            assert_eq!((passes(axes, 2048).len(), passes(axes, 1024).len()), (2, 3));
        }
        for axes in [&[8192, 8192][..], &[1 << 24], &[1000, 1200], &[1_030_703], &[256, 256, 256], &[1_000_000, 3]] {
            assert_eq!(passes(axes, 1024).len(), 3, "{axes:?}");
        }
    }

    #[test]
    fn passes_cover_each_axis_in_order_within_their_tiles() {
        let mut random = Random::new(1);
        for case in 0..600 {
            let rank = 1 + case % 3;
            let axes: Vec<_> = (0..rank).map(|_| (random.uniform() * 24.0 / rank as f64).exp2() as usize).collect();
            let (grid, tile) = (padded(&Shape::new(&axes).unwrap()).unwrap(), 32 << (case % 7));
            let passes = divide(&grid, tile);
            let (mut dims, mut stride, mut last_axis) = ([1; 3], grid.len(), 0);
            for pass in &passes {
                stride /= pass.length();
                assert_eq!(pass.stride, stride, "{axes:?}");
                assert!(pass.length() * pass.width <= tile && pass.stages.len() <= MOST_STAGES, "{axes:?}");
                for stage in &pass.stages {
                    assert!(stage.axis >= last_axis, "{axes:?}");
                    (dims[stage.axis], last_axis) = (dims[stage.axis] * stage.radix, stage.axis);
                }
            }
            assert!(dims == grid.dims() && passes.len() > 1, "{axes:?}");
        }
    }
}
