//! Generated exposures, and measurements that share no code with the library.

use cs_core::{Engine, Psf, Random};
use cs_sky::{Options, Sharpened};

pub const SKY: f64 = 1000.0;
pub const GAIN: f64 = 2.5;
/// The deviation of the sky's photons.
pub const NOISE: f64 = 20.0;

#[derive(Clone)]
pub struct Frame {
    pub side: usize,
    pub values: Vec<f64>,
}

/// A column, a row and a flux.
pub type Star = [f64; 3];

/// A Moffat profile with an exponent of 3 and a sum of 1.
pub fn moffat(fwhm: f64, r2: f64) -> f64 {
    let a2 = fwhm * fwhm / (4.0 * (2f64.cbrt() - 1.0));
    2.0 / (std::f64::consts::PI * a2) * (1.0 + r2 / a2).powi(-3)
}

pub fn psf(fwhm: f64) -> Psf {
    Psf::new(&[41, 41], &Frame::of(41, |x, y| moffat(fwhm, (x - 20.0).powi(2) + (y - 20.0).powi(2))).values).unwrap()
}

/// Stars 40 pixels apart at all places within a pixel, from 15 to 500 noise deviations high under a PSF of 4.
pub fn grid_of_stars(side: usize) -> Vec<Star> {
    let (mut random, places) = (Random::new(7), (24..side - 20).step_by(40));
    let places = places.clone().flat_map(|y| places.clone().map(move |x| [x as f64, y as f64]));
    places.map(|[x, y]| [x + random.uniform(), y + random.uniform(), 7500.0 * 33f64.powf(random.uniform())]).collect()
}

pub fn engine() -> Engine {
    Engine::new::<f32, _>(cs_cpu::Cpu::new())
}

impl Frame {
    pub fn of(side: usize, value: impl Fn(f64, f64) -> f64) -> Self {
        Self { side, values: (0..side * side).map(|i| value((i % side) as f64, (i / side) as f64)).collect() }
    }

    pub fn sky(side: usize) -> Self {
        Self::of(side, |_, _| SKY)
    }

    /// Adds stars whose width may depend on their place.
    pub fn with_stars(mut self, stars: &[Star], fwhm: impl Fn(f64, f64) -> f64) -> Self {
        for &[x, y, flux] in stars {
            self.near([x, y], 45.0).into_iter().for_each(|(i, r2)| self.values[i] += flux * moffat(fwhm(x, y), r2));
        }
        self
    }

    /// Adds a scene, blurred by a direct sum.
    pub fn with_scene(mut self, fwhm: f64, scene: impl Fn(f64, f64) -> f64) -> Self {
        let (wide, kernel) = (Self::of(self.side + 40, |x, y| scene(x - 20.0, y - 20.0)), psf(fwhm));
        for (i, value) in self.values.iter_mut().enumerate() {
            let row = |k: usize| &wide.values[(i / self.side + k) * wide.side + i % self.side..];
            *value += kernel
                .values()
                .chunks(41)
                .enumerate()
                .flat_map(|(k, taps)| taps.iter().zip(row(k)))
                .map(|(a, b)| a * b)
                .sum::<f64>();
        }
        self
    }

    pub fn with_noise(mut self, seed: u64) -> Self {
        let mut random = Random::new(seed);
        self.values.iter_mut().for_each(|value| *value += (*value / GAIN).sqrt() * random.normal());
        self
    }

    /// [`grid_of_stars`] on the sky, with noise.
    pub fn field(side: usize, fwhm: f64) -> Self {
        Self::sky(side).with_stars(&grid_of_stars(side), |_, _| fwhm).with_noise(1)
    }

    pub fn try_sharpen(&self, options: &Options) -> cs_core::Result<Sharpened> {
        cs_sky::deblur(&engine(), &[self.side; 2], &self.values, options)
    }

    pub fn sharpen(&self, options: &Options) -> (Self, Sharpened) {
        let sharpened = self.try_sharpen(options).unwrap();
        (Self { side: self.side, values: sharpened.restored.x.clone() }, sharpened)
    }

    pub fn at(&self, x: usize, y: usize) -> f64 {
        self.values[y * self.side + x]
    }

    /// The index and the squared distance of each pixel within `reach` of a place.
    pub fn near(&self, [x, y]: [f64; 2], reach: f64) -> Vec<(usize, f64)> {
        let span = |at: f64| (at - reach) as usize..((at + reach) as usize + 1).min(self.side);
        let pixels = span(y).flat_map(|row| span(x).map(move |column| (row, column)));
        let distances = pixels
            .map(|(row, column)| (row * self.side + column, (column as f64 - x).powi(2) + (row as f64 - y).powi(2)));
        distances.filter(|&(_, r2)| r2 <= reach * reach).collect()
    }

    /// The flux above the sky near a place, the distance of its centroid from there, and the FWHM that a Gaussian with
    /// that flux and sum of squares would have.
    pub fn measure(&self, at: [f64; 2], reach: f64) -> [f64; 3] {
        let light: Vec<_> = self.near(at, reach).into_iter().map(|(i, _)| (i, self.values[i] - SKY)).collect();
        let sum = |term: &dyn Fn(usize, f64) -> f64| light.iter().map(|&(i, value)| term(i, value)).sum::<f64>();
        let flux = sum(&|_, value| value);
        let dx = sum(&|i, value| value * ((i % self.side) as f64 - at[0])) / flux;
        let dy = sum(&|i, value| value * ((i / self.side) as f64 - at[1])) / flux;
        [flux, dx.hypot(dy), 2.35482 * flux / (4.0 * std::f64::consts::PI * sum(&|_, value| value * value)).sqrt()]
    }

    /// The lowest pixel, in noise deviations from the sky.
    pub fn deepest(&self) -> f64 {
        (self.values.iter().copied().fold(f64::MAX, f64::min) - SKY) / NOISE
    }
}

pub fn rms(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value * value, count + 1.0));
    (sum / count).sqrt()
}

/// Asserts that each star has its flux and its place, and the target's width.
#[track_caller]
pub fn assert_stars(result: &Frame, stars: &[Star], target: f64) {
    for &[x, y, flux] in stars {
        let [found, offset, fwhm] = result.measure([x, y], 1.6 * target);
        // Noise moves each figure by about this share.
        let chance = 3.5 * NOISE * 4.0 * target / flux + 3.5 / (GAIN * flux).sqrt();
        assert!((found / flux - 1.0).abs() < 0.03 + chance, "the flux at {x}, {y} is {found}, not {flux}");
        assert!(offset < 0.03 + target * chance, "the star at {x}, {y} has moved by {offset}");
        assert!((fwhm / target - 1.0).abs() < 0.03 + chance, "the star at {x}, {y} is {fwhm} wide");
    }
}
