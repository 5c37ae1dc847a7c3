//! A smooth map over a frame, held as one value for each cell of a coarse grid.

use super::image::{Image, Window};

/// The division of a frame into cells of about one size.
#[derive(Clone, Copy, Debug)]
pub struct Cells {
    frame: [usize; 2],
    /// Across and down.
    pub count: [usize; 2],
    /// The pixel of the frame from which a mesh counts places.
    origin: [usize; 2],
}

impl Cells {
    pub fn new(frame: [usize; 2], side: usize) -> Self {
        Self { frame, count: frame.map(|len| (len + side / 2) / side).map(|count| count.max(1)), origin: [0; 2] }
    }

    /// Where a cell begins along an axis, or where the last one ends.
    pub fn edge(&self, axis: usize, cell: usize) -> usize {
        cell * self.frame[axis] / self.count[axis]
    }

    pub fn window(&self, cell: [usize; 2]) -> Window {
        let [columns, rows] = [0, 1].map(|axis| self.edge(axis, cell[axis])..self.edge(axis, cell[axis] + 1));
        Window { columns, rows }
    }

    /// The two cells whose centres are nearest to a pixel along an axis, and the second one's share.
    fn between(&self, axis: usize, at: usize) -> (usize, usize, f64) {
        let (count, place) = (self.count[axis], ((self.origin[axis] + at) as f64 + 0.5) / self.frame[axis] as f64);
        let position = place * count as f64 - 0.5;
        let first = (position as usize).min(count.saturating_sub(2));
        (first, (first + 1).min(count - 1), position - first as f64)
    }
}

/// Linear between the centres of the cells, and carried on straight to the edges.
#[derive(Clone, Debug)]
pub struct Mesh {
    pub cells: Cells,
    pub values: Image<f64>,
}

impl Mesh {
    pub fn flat(frame: [usize; 2], value: f64) -> Self {
        Self { cells: Cells { frame, count: [1, 1], origin: [0; 2] }, values: Image::filled([1, 1], value) }
    }

    /// The same map, for places that count from this pixel.
    pub fn counted_from(&self, origin: [usize; 2]) -> Self {
        Self { cells: Cells { origin, ..self.cells }, values: self.values.clone() }
    }

    pub fn at(&self, [x, y]: [usize; 2]) -> f64 {
        let ((left, right, across), (top, bottom, down)) = (self.cells.between(0, x), self.cells.between(1, y));
        let along = |row| self.values[[left, row]] + across * (self.values[[right, row]] - self.values[[left, row]]);
        along(top) + down * (along(bottom) - along(top))
    }

    /// Shows each row of a window to `visit`, with its number in the frame.
    pub fn rows(&self, window: &Window, mut visit: impl FnMut(usize, &[f64])) {
        let across: Vec<_> = window.columns.clone().map(|x| self.cells.between(0, x)).collect();
        let along = |row: usize| -> Vec<f64> {
            let row = self.values.row(row);
            across.iter().map(|&(left, right, share)| row[left] + share * (row[right] - row[left])).collect()
        };
        let (mut held, mut above, mut below, mut line) = (None, Vec::new(), Vec::new(), vec![0.0; across.len()]);
        for y in window.rows.clone() {
            let (top, bottom, down) = self.cells.between(1, y);
            if held.replace(top) != Some(top) {
                (above, below) = (along(top), along(bottom));
            }
            line.iter_mut().zip(above.iter().zip(&below)).for_each(|(to, (a, b))| *to = a + down * (b - a));
            visit(y, &line);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slope_is_exact_up_to_the_edges() {
        let (cells, slope) = (Cells::new([96, 64], 32), |[x, y]: [f32; 2]| f64::from(3.0 * x - y));
        let mesh = Mesh { cells, values: Image::from_fn(cells.count, |cell| slope(cells.window(cell).centre())) };
        mesh.rows(&Window { columns: 0..96, rows: 0..64 }, |y, row| {
            for (x, value) in row.iter().enumerate() {
                assert!((value - slope([x as f32, y as f32])).abs() < 1e-9 && (value - mesh.at([x, y])).abs() < 1e-9);
            }
        });
    }
}
