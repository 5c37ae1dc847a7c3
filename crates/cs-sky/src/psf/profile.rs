//! The image of a point as a function of the offset from it, and the ways in which it can be stretched.

use std::f32::consts::PI;
use std::fmt;
use std::ops::{Add, Sub};
use std::sync::Arc;

use super::resample::lanczos;
use crate::numeric::image::{Image, Window};

/// The entries of a table across one FWHM. Linear interpolation is then right to 0.2% of the peak.
const ENTRIES_PER_FWHM: f32 = 20.0;

/// How far a measured profile reaches, in widths. What lies beyond stays in the result as a faint halo.
const REACH: f32 = 6.5;

/// The same for a given PSF.
const GIVEN_REACH: f32 = 10.0;

/// A change of size and shape. Small ones add up, so they can be averaged and fitted like plain numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stretch {
    /// The logarithm of the factor on the width.
    pub size: f32,
    /// The elongation along the x axis, and along the diagonal.
    pub shear: [f32; 2],
}

impl Stretch {
    pub const NONE: Self = Self { size: 0.0, shear: [0.0; 2] };

    pub fn from_array([size, a, b]: [f32; 3]) -> Self {
        Self { size, shear: [a, b] }
    }

    pub fn to_array(self) -> [f32; 3] {
        [self.size, self.shear[0], self.shear[1]]
    }

    /// The logarithm of the long axis over the mean width.
    pub fn elongation(self) -> f32 {
        self.shear[0].hypot(self.shear[1]).asinh()
    }

    /// The factor on the long axis.
    pub fn longest(self) -> f32 {
        (self.size + self.elongation()).exp()
    }

    /// `[a, b, c]`, which take an offset `(x, y)` on the frame to `(a·x + b·y, b·x + c·y)` on the profile.
    pub fn matrix(self) -> [f32; 3] {
        let [along, diagonal] = self.shear;
        let mean = (1.0 + along * along + diagonal * diagonal).sqrt();
        [mean - along, -diagonal, mean + along].map(|entry| entry * (-self.size).exp())
    }
}

impl Add for Stretch {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::from_array(std::array::from_fn(|i| self.to_array()[i] + other.to_array()[i]))
    }
}

impl Sub for Stretch {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::from_array(std::array::from_fn(|i| self.to_array()[i] - other.to_array()[i]))
    }
}

/// A fine table with a peak of 1. Clones share it.
#[derive(Clone)]
pub struct Profile {
    table: Arc<Image>,
    /// Entries for each pixel.
    density: f32,
    /// The width of a round profile that has as much area above half its peak.
    pub fwhm: f32,
    /// The offset of the peak from the point.
    pub peak: [f32; 2],
    /// The deviation of the noise in it, as its negative values show.
    pub noise: f32,
    /// The flux of a star of height 1.
    area: f32,
}

impl fmt::Debug for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Profile").field("fwhm", &self.fwhm).finish_non_exhaustive()
    }
}

/// A star, or something that is modelled as a stretched one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Source {
    pub at: [f32; 2],
    pub height: f32,
    pub stretch: Stretch,
}

impl Profile {
    /// A round profile of about this width, from a function of the radius. It falls smoothly to zero at its reach.
    pub fn round(fwhm: f32, value: impl Fn(f32) -> f32) -> Self {
        let (density, half) = (ENTRIES_PER_FWHM / fwhm, (REACH * ENTRIES_PER_FWHM) as usize);
        // Less a parabola that touches it at its reach. The halo that stays in the result then has no dip, and no ring.
        let (reach, step) = (half as f32 / density, 0.01 * fwhm);
        let curvature = (value(reach + step) - value(reach - step)) / (4.0 * step * reach);
        let faded = |entries: f32| match entries / density {
            r if r < reach => value(r) - value(reach) - curvature * (r * r - reach * reach),
            _ => 0.0,
        };
        let octant =
            Image::from_fn([half + 1; 2], |[x, y]| if x > y { 0.0 } else { faded((x as f32).hypot(y as f32)) });
        let table = Image::from_fn([2 * half + 1; 2], |at| {
            let [x, y] = at.map(|i| i.abs_diff(half));
            octant[[x.min(y), x.max(y)]]
        });
        Self::new(table, density)
    }

    pub fn gaussian(fwhm: f32) -> Self {
        Self::round(fwhm, |r| if r < 3.0 * fwhm { (-4.0 * (r / fwhm).powi(2)).exp2() } else { 0.0 })
    }

    /// From samples that are `1 / oversampling` pixels apart, with the point at index `len / 2` on each axis.
    pub fn from_samples(samples: &Image, oversampling: f32) -> Self {
        let peak = samples.values.iter().copied().fold(0.0, f32::max);
        let above = samples.values.iter().filter(|&&v| v >= 0.5 * peak).count() as f32;
        let fwhm = (2.0 * (above / PI).sqrt()).max(1.5);
        let top = samples.find(|v| v == peak).next().unwrap_or_default();
        let off_centre = top[0].abs_diff(samples.width / 2).max(top[1].abs_diff(samples.height / 2));
        let extent = (samples.width.max(samples.height) / 2 + 1) as f32;
        let reach = extent.min(GIVEN_REACH * fwhm + off_centre as f32);
        // Whole entries for each sample keep the samples themselves exact.
        let fine = (ENTRIES_PER_FWHM / fwhm).ceil().min((400.0 / reach).ceil());
        let half = (reach * fine) as usize;
        let stretched = |from: &Image| {
            let place = |entry: usize| f64::from((entry as f32 - half as f32) / fine + (from.width / 2) as f32);
            let taps = |entry: usize| lanczos(place(entry), from.width);
            let taps: Vec<_> = (0..=2 * half).map(taps).collect();
            Image::from_fn([from.height, taps.len()], |[y, x]| {
                taps[x].iter().map(|&(i, tap)| tap as f32 * from[[i, y]]).sum()
            })
        };
        Self::new(stretched(&stretched(samples)), fine * oversampling)
    }

    /// From a square table with the point at its centre, and `density` entries for each pixel.
    pub fn new(table: Image, density: f32) -> Self {
        let top = table.values.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
        // Subnormal numbers are slow.
        let table = table.map(|v| if v.abs() > 1e-12 * top { v / top } else { 0.0 });
        let at = table.find(|v| v == 1.0).next().unwrap_or([table.width / 2; 2]);
        // An entry near half the peak counts in part, so that the width is not rounded to whole entries.
        let above: f64 = table.values.iter().map(|v| f64::from((0.5 + (v - 0.5) / 0.1).clamp(0.0, 1.0))).sum();
        Self {
            fwhm: (2.0 * (above as f32 / PI).sqrt() / density).max(0.1),
            peak: at.map(|i| (i as f32 - (table.width / 2) as f32) / density),
            noise: (2.0 * table.values.iter().map(|v| v.min(0.0).powi(2)).sum::<f32>() / table.values.len() as f32)
                .sqrt(),
            area: (table.values.iter().map(|&v| f64::from(v)).sum::<f64>() as f32) / (density * density),
            table: Arc::new(table),
            density,
        }
    }

    pub fn table(&self) -> &Image {
        &self.table
    }

    pub fn density(&self) -> f32 {
        self.density
    }

    /// The distance beyond which it is zero, along an axis.
    pub fn reach(&self) -> f32 {
        (self.table.width / 2) as f32 / self.density
    }

    pub fn flux(&self, source: &Source) -> f32 {
        source.height * self.area * (2.0 * source.stretch.size).exp()
    }

    /// The value at an offset, and its slopes along the two axes.
    #[inline]
    pub fn with_slopes(&self, u: f32, v: f32) -> [f32; 3] {
        let (side, half) = (self.table.width, (self.table.width / 2) as f32);
        let (x, y) = (u * self.density + half, v * self.density + half);
        if !(x >= 0.0 && y >= 0.0 && x < 2.0 * half && y < 2.0 * half) {
            return [0.0; 3];
        }
        let (column, row) = (x as i32, y as i32);
        let (across, down) = (x - column as f32, y - row as f32);
        let corners = &self.table.values[row as usize * side + column as usize..][..side + 2];
        let (upper, lower) = (corners[1] - corners[0], corners[side + 1] - corners[side]);
        let (above, below) = (corners[0] + across * upper, corners[side] + across * lower);
        [
            above + down * (below - above),
            (upper + down * (lower - upper)) * self.density,
            (below - above) * self.density,
        ]
    }

    /// Shows `visit` each pixel within `reach` of a source on an image of this size, and the profile's value there.
    #[inline]
    pub fn visit(&self, source: &Source, reach: f32, size: [usize; 2], mut visit: impl FnMut(usize, f32)) {
        let ([a, b, c], window) = (source.stretch.matrix(), Window::around(source.at, reach, size));
        for y in window.rows {
            let dy = y as f32 - source.at[1];
            for x in window.columns.clone() {
                let dx = x as f32 - source.at[0];
                visit(y * size[0] + x, self.with_slopes(a * dx + b * dy, b * dx + c * dy)[0]);
            }
        }
    }

    /// Adds a source to an image, times `sign`, as far out as it is brighter than `faintest`.
    pub fn draw(&self, source: &Source, sign: f32, faintest: f32, image: &mut Image) {
        // A profile falls at least as fast as r⁻³.
        let reach = (0.6 * self.fwhm * (source.height.abs() / faintest).cbrt() + self.peak[0].hypot(self.peak[1]))
            .min(self.reach());
        let (size, height) = (image.size(), sign * source.height);
        self.visit(source, reach * source.stretch.longest(), size, |i, value| image.values[i] += height * value);
    }

    /// Sampled at the centres of pixels around the middle one, with a sum of 1.
    pub fn sampled(&self, stretch: Stretch) -> Image {
        let half = ((self.reach() * stretch.longest() - 1e-3) as usize).max(1);
        let mut kernel = Image::filled([2 * half + 1; 2], 0.0);
        let source = Source { at: [half as f32; 2], height: 1.0, stretch };
        self.visit(&source, half as f32, kernel.size(), |i, value| kernel.values[i] = value);
        let sum: f32 = kernel.values.iter().sum();
        kernel.map(|value| value / sum)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_of_a_gaussian_give_its_width_flux_and_values_between_them() {
        let gaussian = |x: f32, y: f32| (-4.0 * (x * x + y * y) / 12.25).exp2();
        let samples = Image::from_fn([21, 20], |[x, y]| gaussian(x as f32 - 10.0, y as f32 - 10.0));
        let profile = Profile::from_samples(&samples, 1.0);
        let flux = profile.flux(&Source { height: 1.0, ..Source::default() });
        assert!((profile.fwhm - 3.5).abs() < 0.02 && (flux / (1.1331 * 12.25) - 1.0).abs() < 0.002);
        assert!((profile.with_slopes(1.3, -0.45)[0] - gaussian(1.3, 0.45)).abs() < 0.004);
        assert!((Profile::from_samples(&samples, 2.0).fwhm - 1.75).abs() < 0.01);
    }

    #[test]
    fn a_stretch_keeps_the_area_that_its_size_gives() {
        let [a, b, c] = Stretch { size: 0.3, shear: [0.2, -0.4] }.matrix();
        assert!((a * c - b * b - (-0.6f32).exp()).abs() < 1e-6);
    }
}
