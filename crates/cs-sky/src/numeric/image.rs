//! A small image in single precision, and its filters. Beyond an edge, filters repeat the last pixel.

use std::ops::{Index, IndexMut, Range};

/// A rectangle of pixels.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Window {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
}

impl Window {
    /// The pixels within `reach` of a position on each axis, as far as they lie in `width` × `height`.
    pub fn around([x, y]: [f32; 2], reach: f32, [width, height]: [usize; 2]) -> Self {
        let span = |at: f32, len: usize| {
            let end = ((at + reach + 1.0) as usize).min(len);
            ((at - reach).ceil() as usize).min(end)..end
        };
        Self { columns: span(x, width), rows: span(y, height) }
    }

    /// With a margin on each side, as far as that lies in `size`.
    pub fn grown(&self, margin: usize, size: [usize; 2]) -> Self {
        let span = |span: &Range<usize>, len: usize| span.start.saturating_sub(margin)..(span.end + margin).min(len);
        Self { columns: span(&self.columns, size[0]), rows: span(&self.rows, size[1]) }
    }

    /// The width and the height.
    pub fn size(&self) -> [usize; 2] {
        [self.columns.len(), self.rows.len()]
    }

    /// The position of the first pixel.
    pub fn origin(&self) -> [f32; 2] {
        [self.columns.start as f32, self.rows.start as f32]
    }

    pub fn centre(&self) -> [f32; 2] {
        [&self.columns, &self.rows].map(|span| (span.start + span.end - 1) as f32 / 2.0)
    }

    pub fn contains(&self, [x, y]: [f32; 2]) -> bool {
        let within = |span: &Range<usize>, at: f32| (span.start as f32..span.end as f32).contains(&(at + 0.5));
        within(&self.columns, x) && within(&self.rows, y)
    }

    /// Each `[x, y]`, row by row.
    pub fn pixels(&self) -> impl Iterator<Item = [usize; 2]> + use<> {
        let columns = self.columns.clone();
        self.rows.clone().flat_map(move |y| columns.clone().map(move |x| [x, y]))
    }
}

/// Row-major values, indexed by `[x, y]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Image<T = f32> {
    pub width: usize,
    pub height: usize,
    pub values: Vec<T>,
}

impl<T> Index<[usize; 2]> for Image<T> {
    type Output = T;

    fn index(&self, [x, y]: [usize; 2]) -> &T {
        &self.values[y * self.width + x]
    }
}

impl<T> IndexMut<[usize; 2]> for Image<T> {
    fn index_mut(&mut self, [x, y]: [usize; 2]) -> &mut T {
        &mut self.values[y * self.width + x]
    }
}

impl<T: Copy> Image<T> {
    pub fn filled([width, height]: [usize; 2], value: T) -> Self {
        Self { width, height, values: vec![value; width * height] }
    }

    pub fn from_fn([width, height]: [usize; 2], mut value: impl FnMut([usize; 2]) -> T) -> Self {
        let mut values = Vec::with_capacity(width * height);
        (0..height).for_each(|y| values.extend((0..width).map(|x| value([x, y]))));
        Self { width, height, values }
    }

    pub fn size(&self) -> [usize; 2] {
        [self.width, self.height]
    }

    pub fn whole(&self) -> Window {
        Window { columns: 0..self.width, rows: 0..self.height }
    }

    pub fn row(&self, y: usize) -> &[T] {
        &self.values[y * self.width..][..self.width]
    }

    pub fn row_mut(&mut self, y: usize) -> &mut [T] {
        &mut self.values[y * self.width..][..self.width]
    }

    /// The pixel at an offset from another, if that is on the image.
    pub fn step(&self, [x, y]: [usize; 2], [dx, dy]: [isize; 2]) -> Option<[usize; 2]> {
        let at = [x.wrapping_add_signed(dx), y.wrapping_add_signed(dy)];
        (at[0] < self.width && at[1] < self.height).then_some(at)
    }

    /// The pixels that touch one, at a side or a corner.
    pub fn neighbours(&self, at: [usize; 2]) -> impl Iterator<Item = [usize; 2]> + use<T> {
        AROUND.map(|offset| self.step(at, offset)).into_iter().flatten()
    }

    /// The pixel nearest to a position.
    pub fn nearest(&self, [x, y]: [f32; 2]) -> [usize; 2] {
        [((x + 0.5) as usize).min(self.width - 1), ((y + 0.5) as usize).min(self.height - 1)]
    }

    pub fn map<U>(&self, f: impl Fn(T) -> U) -> Image<U> {
        Image { width: self.width, height: self.height, values: self.values.iter().map(|&v| f(v)).collect() }
    }

    pub fn zip<U: Copy, V>(&self, other: &Image<U>, f: impl Fn(T, U) -> V) -> Image<V> {
        let values = self.values.iter().zip(&other.values).map(|(&a, &b)| f(a, b)).collect();
        Image { width: self.width, height: self.height, values }
    }

    /// As [`zip`](Self::zip), in place.
    pub fn update<U: Copy>(&mut self, other: &Image<U>, f: impl Fn(T, U) -> T) {
        self.values.iter_mut().zip(&other.values).for_each(|(a, &b)| *a = f(*a, b));
    }

    pub fn crop(&self, window: &Window) -> Self {
        let [width, height] = window.size();
        let mut values = Vec::with_capacity(width * height);
        window.rows.clone().for_each(|y| values.extend_from_slice(&self.row(y)[window.columns.clone()]));
        Self { width, height, values }
    }

    /// The pixels whose value passes a test.
    pub fn find<'a>(&'a self, test: impl Fn(T) -> bool + 'a) -> impl Iterator<Item = [usize; 2]> + 'a {
        let found = self.values.iter().enumerate().filter(move |(_, value)| test(**value));
        found.map(|(i, _)| [i % self.width, i / self.width])
    }
}

/// The offsets of the eight neighbours.
pub const AROUND: [[isize; 2]; 8] = [[1, 0], [1, 1], [0, 1], [-1, 1], [-1, 0], [-1, -1], [0, -1], [1, -1]];

/// A Gaussian sampled at whole offsets from 0 on, such that both sides together sum to 1.
pub fn gaussian_taps(sigma: f32) -> Vec<f32> {
    let sigma = sigma.max(1e-3);
    let taps: Vec<f32> =
        (0..=(3.5 * sigma + 0.5) as usize).map(|i| (-0.5 * (i as f32 / sigma).powi(2)).exp()).collect();
    let sum = 2.0 * taps.iter().sum::<f32>() - taps[0];
    taps.into_iter().map(|tap| tap / sum).collect()
}

impl Image {
    /// Smoothed by a Gaussian of this standard deviation.
    pub fn blurred(&self, sigma: f32) -> Self {
        self.convolved(&gaussian_taps(sigma))
    }

    /// Convolved along both axes with a symmetric filter, given from its centre on.
    pub fn convolved(&self, taps: &[f32]) -> Self {
        let (reach, width) = (taps.len() - 1, self.width);
        let (mut result, mut line) = (Self::filled(self.size(), 0.0), vec![0.0; width + 2 * reach]);
        let add = |sum: &mut [f32], tap: f32, a: &[f32], b: &[f32]| {
            sum.iter_mut().zip(a.iter().zip(b)).for_each(|(sum, (a, b))| *sum += tap * (a + b));
        };
        for y in 0..self.height {
            let middle = &mut line[reach..][..width];
            middle.iter_mut().zip(self.row(y)).for_each(|(to, from)| *to = taps[0] * from);
            for (i, &tap) in taps.iter().enumerate().skip(1) {
                add(middle, tap, self.row(y.saturating_sub(i)), self.row((y + i).min(self.height - 1)));
            }
            let (first, last) = (middle[0], middle[width - 1]);
            line[..reach].fill(first);
            line[reach + width..].fill(last);
            let row = result.row_mut(y);
            row.iter_mut().zip(&line[reach..]).for_each(|(to, from)| *to = taps[0] * from);
            for (i, &tap) in taps.iter().enumerate().skip(1) {
                add(row, tap, &line[reach - i..], &line[reach + i..]);
            }
        }
        result
    }

    /// `f(before, own, after)` down the columns, and then along the rows.
    pub fn by_threes(&self, f: impl Fn(f32, f32, f32) -> f32) -> Self {
        let (mut result, mut line) = (Self::filled(self.size(), 0.0), vec![0.0; self.width + 2]);
        let apply = |to: &mut [f32], a: &[f32], b: &[f32], c: &[f32]| {
            to.iter_mut().zip(a.iter().zip(b).zip(c)).for_each(|(to, ((&a, &b), &c))| *to = f(a, b, c));
        };
        for y in 0..self.height {
            apply(&mut line[1..], self.row(y.saturating_sub(1)), self.row(y), self.row((y + 1).min(self.height - 1)));
            (line[0], line[self.width + 1]) = (line[1], line[self.width]);
            apply(result.row_mut(y), &line, &line[1..], &line[2..]);
        }
        result
    }

    /// About the median of each 3 × 3 pixels, which removes single pixels and lines along the axes.
    pub fn despeckled(&self) -> Self {
        self.by_threes(|a, b, c| greater(lesser(a, b), lesser(greater(a, b), c)))
    }

    /// The greatest value within `reach` pixels on each axis.
    pub fn dilated(&self, reach: usize) -> Self {
        (0..reach).fold(self.clone(), |image, _| image.by_threes(|a, b, c| greater(greater(a, b), c)))
    }

    /// The least value within `reach` pixels on each axis.
    pub fn eroded(&self, reach: usize) -> Self {
        (0..reach).fold(self.clone(), |image, _| image.by_threes(|a, b, c| lesser(lesser(a, b), c)))
    }

    /// The sum of the four neighbours, less four times the pixel.
    pub fn laplacian(&self) -> Self {
        let mut result = self.map(|v| -4.0 * v);
        for y in 0..self.height {
            let (own, row) = (self.row(y), result.row_mut(y));
            let add = |to: &mut [f32], from: &[f32]| to.iter_mut().zip(from).for_each(|(to, from)| *to += from);
            add(row, self.row(y.saturating_sub(1)));
            add(row, self.row((y + 1).min(self.height - 1)));
            add(row, &own[1..]);
            add(&mut row[1..], own);
            row[0] += own[0];
            row[self.width - 1] += own[self.width - 1];
        }
        result
    }

    /// Fills the NaN pixels from their rims inwards, each with `fade` times the mean of its known neighbours.
    pub fn fill_gaps(&mut self, fade: f32) {
        let mut rim: Vec<[usize; 2]> = self.find(f32::is_nan).collect();
        while !rim.is_empty() {
            let mean = |at: [usize; 2]| {
                let known = self.neighbours(at).map(|at| self[at]).filter(|v| !v.is_nan());
                let (sum, count) = known.fold((0.0, 0.0), |(sum, count), v| (sum + v, count + 1.0));
                (count > 0.0).then(|| (at, fade * sum / count))
            };
            let means: Vec<_> = rim.iter().filter_map(|&at| mean(at)).collect();
            if means.is_empty() {
                return self.values.fill(0.0);
            }
            // Values that have faded away become zero, since subnormal numbers are slow.
            means.iter().for_each(|&(at, mean)| self[at] = if mean.abs() > 1e-12 { mean } else { 0.0 });
            rim = means.iter().flat_map(|&(at, _)| self.neighbours(at)).filter(|&at| self[at].is_nan()).collect();
            rim.sort_unstable();
            rim.dedup();
        }
    }
}

/// `f32::max` without its rule for NaN, which keeps a loop from being vectorised.
#[inline]
pub fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// The same for `f32::min`.
#[inline]
pub fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_blurred_impulse_has_the_gaussians_sum_and_variance() {
        let blurred = Image::from_fn([31, 25], |at| f32::from(at == [14, 12])).blurred(2.0);
        let moment =
            |power| blurred.whole().pixels().map(|at| blurred[at] * (at[0] as f32 - 14.0).powi(power)).sum::<f32>();
        assert!((moment(0) - 1.0).abs() < 1e-5 && moment(1).abs() < 1e-5 && (moment(2) - 4.0).abs() < 0.02);
    }

    #[test]
    fn the_laplacian_of_a_paraboloid_is_constant() {
        let laplacian = Image::from_fn([6, 5], |[x, y]| (x * x + 2 * y * y) as f32).laplacian();
        assert!(Window { columns: 1..5, rows: 1..4 }.pixels().all(|at| laplacian[at] == 6.0));
    }

    #[test]
    fn gaps_take_their_neighbours_level_and_an_empty_image_is_zero() {
        let mut image = Image::from_fn([9, 9], |[x, _]| if x > 2 { f32::NAN } else { 5.0 });
        image.fill_gaps(1.0);
        assert_eq!(image, Image::filled([9, 9], 5.0));
        let mut empty = Image::filled([3, 1], f32::NAN);
        empty.fill_gaps(1.0);
        assert_eq!(empty.values, [0.0; 3]);
    }
}
