//! Sums of shifted copies of a vector, in the panel layout.
//!
//! A shift moves rectangles of a panel by a constant distance in storage. Each is added with unaligned loads, masked to
//! its columns.

use std::ops::Range;

use cs_core::{Error, Result};
use fearless_simd::{Level, Simd};

use crate::layout::Layout;
use crate::plan::Passes;
use crate::simd::{Element, Pack, dispatch};
use crate::{Cpu, Vector};

/// The rows that get all their taps together, while they are in the first-level cache.
const BAND: usize = 64;

/// Some rows of one panel.
pub struct Band<'a> {
    pub level: Level,
    pub layout: &'a Layout,
    pub panel: usize,
    pub rows: Range<usize>,
}

/// A part of a band whose values all come from one distance away.
pub struct Rectangle {
    pub rows: Range<usize>,
    pub lanes: Range<usize>,
    /// The panel that they come from.
    pub panel: usize,
    /// From a place in the band's panel to the place of its source in that one.
    distance: isize,
}

impl Rectangle {
    /// Where the source of lane 0 of its first row would lie in its panel.
    pub fn source(&self, width: usize) -> isize {
        (self.rows.start * width) as isize + self.distance
    }
}

/// The bands of a panel.
pub fn bands<T>(passes: &Passes<T>, panel: usize) -> impl Iterator<Item = Band<'_>> {
    let (level, layout) = (passes.level, &passes.layout);
    (0..layout.rows()).step_by(BAND).map(move |row| Band {
        level,
        layout,
        panel,
        rows: row..layout.rows().min(row + BAND),
    })
}

impl Band<'_> {
    /// Where it lies in its panel.
    pub fn span(&self) -> Range<usize> {
        self.rows.start * self.layout.width..self.rows.end * self.layout.width
    }

    /// Where it starts in a vector.
    pub fn first(&self) -> usize {
        self.panel * self.layout.panel_len() + self.span().start
    }

    /// Adds a rectangle of the panel `source` to `output`, which is this band.
    pub fn add<T: Element>(&self, rectangle: &Rectangle, weight: T, source: &[T], output: &mut [T]) {
        let (width, lanes, first) = (self.layout.width, &rectangle.lanes, rectangle.source(self.layout.width));
        let output = &mut output[(rectangle.rows.start - self.rows.start) * width..][..rectangle.rows.len() * width];
        // Whole registers would overhang the panel in its first or last row, so those go value by value.
        let overhangs = first + output.len() as isize > source.len() as isize;
        let start = if first < 0 { width } else { 0 };
        let end = if overhangs { start.max(output.len() - width) } else { output.len() };
        for row in (0..start).chain(end..output.len()).step_by(width) {
            lanes
                .clone()
                .for_each(|lane| output[row + lane] += weight * source[(row + lane).wrapping_add_signed(first)]);
        }
        if start < end {
            let (input, output) = (&source[start.wrapping_add_signed(first)..], &mut output[start..end]);
            dispatch!(self.level, simd => accumulate(simd, lanes.clone(), weight, input, output));
        }
    }

    /// Covers this band with the rectangles of `input[i + offset]` along an axis.
    pub fn rectangles(&self, axis: usize, offset: isize, visit: &mut dyn FnMut(Rectangle)) {
        let mut each = |rows: Range<usize>, lanes, panel, distance| {
            let rows = rows.start.max(self.rows.start)..rows.end.min(self.rows.end);
            if !rows.is_empty() {
                visit(Rectangle { rows, lanes, panel, distance });
            }
        };
        let (layout, axes) = (self.layout, self.layout.shape.axes());
        let (len, width, columns) = (axes[axis], layout.width, layout.stored[2]);
        let shift = offset.rem_euclid(len as isize) as usize;
        if shift == 0 {
            return each(self.rows.clone(), 0..width, self.panel, 0);
        }
        if axis + 1 < axes.len() {
            let (step, mut row) = (layout.shape.stride(axis) / columns, self.rows.start);
            while row < self.rows.end {
                let (period, at) = (len * step, row % (len * step));
                let source = (at + shift * step) % period;
                let count = period - at.max(source);
                each(row..row + count, 0..width, self.panel, (source as isize - at as isize) * width as isize);
                row += count;
            }
            return;
        }
        // A folded signal wraps once, after its last value. Otherwise each row wraps around on itself.
        let folded = [(0..len - shift, shift as isize), (len - shift..len, shift as isize - len as isize)];
        let unfolded = [(0..layout.shape.len(), shift as isize)];
        let own = layout.columns(self.panel);
        for (indices, shift) in if layout.is_folded() { &folded[..] } else { &unfolded[..] } {
            let mut column = own.start;
            while column < own.end {
                let target = column as isize + shift;
                let source = target.rem_euclid(columns as isize) as usize;
                let down = if layout.is_folded() { target.div_euclid(columns as isize) } else { 0 };
                let corners = [indices.start % columns, indices.end % columns].into_iter().filter(|&at| at > column);
                let end = corners
                    .fold(own.end.min(column + columns - source).min(column + width - source % width), usize::min);
                let row = |index: usize| index.saturating_sub(column).div_ceil(columns);
                let distance = (source % width) as isize - (column % width) as isize + down * width as isize;
                each(
                    row(indices.start)..row(indices.end),
                    column - own.start..end - own.start,
                    source / width,
                    distance,
                );
                column = end;
            }
        }
    }
}

#[inline(always)]
fn accumulate<T: Element, S: Simd>(simd: S, lanes: Range<usize>, weight: T, input: &[T], output: &mut [T]) {
    let (count, weight) = (Pack::<T, S>::LANES, Pack::splat(simd, weight));
    let (input, output) = (&input[..output.len()], Pack::view_mut(simd, output));
    if lanes.len() == 2 * count {
        for (out, values) in output.iter_mut().zip(input.chunks_exact(count)) {
            *out = weight.mul_add(Pack::load(simd, values), *out);
        }
        return;
    }
    let (middle, reach) =
        (Pack::of(simd, (lanes.start + lanes.end - 1) as f64 / 2.0), Pack::of(simd, lanes.len() as f64 / 2.0));
    for half in lanes.start / count..lanes.end.div_ceil(count) {
        let distance = (Pack::indices(simd) + Pack::of(simd, (half * count) as f64) - middle).abs();
        for (row, values) in output.as_chunks_mut::<2>().0.iter_mut().zip(input.chunks_exact(2 * count)) {
            let sum = weight.mul_add(Pack::load(simd, &values[half * count..]), row[half]);
            row[half] = distance.if_below(reach, sum, row[half]);
        }
    }
}

pub fn stencil<T: Element>(
    cpu: &Cpu,
    passes: &Passes<T>,
    axis: usize,
    taps: &[(isize, T)],
    input: &Vector<T>,
    keep: T,
    output: &mut Vector<T>,
) -> Result<()> {
    if axis >= passes.layout.shape.axes().len() {
        return Err(Error::invalid("axis", format!("the grid has no axis {axis}; count its axes from 0")));
    }
    let len = passes.layout.panel_len();
    let panels = output.values_mut().chunks_mut(len).enumerate();
    cpu.threads.each(passes.parallel, panels, |(panel, values)| {
        for band in bands(passes, panel) {
            let output = &mut values[band.span()];
            if keep == T::zero() {
                output.fill(T::zero());
            } else if keep != T::one() {
                output.iter_mut().for_each(|value| *value *= keep);
            }
            for &(offset, weight) in taps {
                band.rectangles(axis, offset, &mut |rectangle| {
                    band.add(&rectangle, weight, &input.values()[rectangle.panel * len..][..len], output);
                });
            }
        }
    });
    Ok(())
}
