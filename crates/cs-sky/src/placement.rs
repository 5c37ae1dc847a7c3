//! Where the pixels of an array lie on the frame. The array is the frame, a window of it, or strips from all over it.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Placement([Axis; 2]);

/// Strips of equal length, evenly spread from `first` on.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Axis {
    frame: usize,
    first: usize,
    strip: usize,
    count: usize,
}

impl Axis {
    fn start(self, strip: usize) -> usize {
        self.first + strip * (self.frame - self.strip) / (self.count - 1).max(1)
    }

    fn on_frame(self, at: f32) -> f32 {
        let strip = ((at + 0.5) as usize / self.strip).min(self.count - 1);
        at + (self.start(strip) - strip * self.strip) as f32
    }
}

impl Placement {
    /// The frame itself, of this width and height.
    pub fn whole(frame: [usize; 2]) -> Self {
        Self::window(frame, [0; 2], frame)
    }

    pub fn window(frame: [usize; 2], origin: [usize; 2], size: [usize; 2]) -> Self {
        Self([0, 1].map(|axis| Axis { frame: frame[axis], first: origin[axis], strip: size[axis], count: 1 }))
    }

    /// `count` strips along each axis, from edge to edge. An axis that is no longer than they are is whole.
    pub fn strips(frame: [usize; 2], strip: usize, count: usize) -> Self {
        Self(frame.map(|frame| match frame > strip * count {
            true => Axis { frame, first: 0, strip, count },
            false => Axis { frame, first: 0, strip: frame, count: 1 },
        }))
    }

    /// The frame's width and height.
    pub fn frame(self) -> [usize; 2] {
        self.0.map(|axis| axis.frame)
    }

    /// The array's.
    pub fn size(self) -> [usize; 2] {
        self.0.map(|axis| axis.strip * axis.count)
    }

    /// The place of the array's first pixel.
    pub fn origin(self) -> [usize; 2] {
        self.0.map(|axis| axis.first)
    }

    /// The frame's columns that the array holds, and its rows.
    pub fn spans(self) -> [Vec<Range<usize>>; 2] {
        self.0.map(|axis| (0..axis.count).map(|strip| axis.start(strip)..axis.start(strip) + axis.strip).collect())
    }

    pub fn on_frame(self, at: [f32; 2]) -> [f32; 2] {
        [0, 1].map(|axis| self.0[axis].on_frame(at[axis]))
    }

    /// Whether all within `reach` of a place are its neighbours on the frame too.
    pub fn is_unbroken(self, at: [f32; 2], reach: f32) -> bool {
        (0..2).all(|i| self.0[i].on_frame(at[i] + reach) - self.0[i].on_frame(at[i] - reach) < 2.0 * reach + 0.5)
    }

    /// Whether the array's first or `last` line across an axis is an edge of the frame.
    pub fn is_edge(self, axis: usize, last: bool) -> bool {
        let axis = self.0[axis];
        if last { axis.start(axis.count - 1) + axis.strip == axis.frame } else { axis.first == 0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn strips_reach_both_edges_and_each_pixel_knows_its_place() {
        let strips = Placement::strips([1000, 30], 10, 4);
        let [columns, rows] = strips.spans();
        assert_eq!(
            (columns, &rows[0], strips.size()),
            (vec![0..10, 330..340, 660..670, 990..1000], &(0..30), [40, 30])
        );
        assert_eq!([strips.on_frame([9.0, 29.0]), strips.on_frame([10.0, 0.0])], [[9.0, 29.0], [330.0, 0.0]]);
        assert!(strips.is_unbroken([14.0, 0.0], 4.0) && !strips.is_unbroken([13.0, 0.0], 4.0));
        let window = Placement::window([100, 100], [0, 60], [50, 40]);
        let edges = [(0, false), (0, true), (1, false), (1, true)].map(|(axis, last)| window.is_edge(axis, last));
        assert_eq!((edges, window.on_frame([1.0, 1.0])), ([true, false, false, true], [1.0, 61.0]));
    }
}
