//! Generated images, blurred by plain sums.

use cs_core::restore::{Options, Restored, deblur};
use cs_core::{Engine, Psf, Random, Reference};

pub fn engine() -> Engine {
    Engine::new::<f32, _>(Reference::new())
}

pub fn seeing() -> Psf {
    Psf::moffat(3.0, 3.0, 2).unwrap()
}

/// A square image as it was, and as it was seen.
pub struct Scene {
    pub side: usize,
    pub truth: Vec<f64>,
    pub seen: Vec<f64>,
    pub psf: Psf,
}

impl Scene {
    /// Blurs `sky(row, column)`, which goes on beyond the frame, and adds white noise.
    pub fn new(side: usize, psf: Psf, noise: f64, sky: impl Fn(f64, f64) -> f64) -> Self {
        let (&[rows, columns], margin) = (psf.shape(), 16) else { panic!("the PSF is an image") };
        let wide = side + 2 * margin;
        let field: Vec<f64> = (0..wide * wide)
            .map(|i| sky((i / wide) as f64 - margin as f64, (i % wide) as f64 - margin as f64))
            .collect();
        let mut random = Random::new(side as u64);
        let (mut truth, mut seen) = (Vec::new(), Vec::new());
        for (row, column) in (0..side * side).map(|i| (i / side + margin, i % side + margin)) {
            let source = |k: usize| field[(row + rows / 2 - k / columns) * wide + column + columns / 2 - k % columns];
            truth.push(field[row * wide + column]);
            seen.push(
                psf.values().iter().enumerate().map(|(k, p)| p * source(k)).sum::<f64>() + noise * random.normal(),
            );
        }
        Self { side, truth, seen, psf }
    }

    pub fn galaxies(side: usize, noise: f64) -> Self {
        Self::new(side, seeing(), noise, galaxies)
    }

    pub fn deblur(&self, options: &Options) -> Restored {
        deblur(&engine(), &[self.side; 2], &self.seen, &self.psf, options).unwrap()
    }

    /// The gain in dB of squared error over the image as it was seen.
    pub fn gain(&self, x: &[f64]) -> f64 {
        10.0 * (mse(&self.seen, &self.truth) / mse(x, &self.truth)).log10()
    }
}

/// Resolved sources on a sloping sky of about 500. One of them straddles the top edge.
pub fn galaxies(row: f64, column: f64) -> f64 {
    let sources = [
        (14.0, 17.0, 1.3, 900.0),
        (33.0, 30.0, 5.0, 300.0),
        (35.0, 12.0, 1.6, 500.0),
        (1.0, 38.0, 2.0, 400.0),
        (50.0, 70.0, 1.5, 700.0),
    ];
    let light = |&(r, c, width, peak): &(f64, f64, f64, f64)| {
        peak * (-((row - r).powi(2) + (column - c).powi(2)) / (2.0 * width * width)).exp()
    };
    500.0 + 0.3 * row + sources.iter().map(light).sum::<f64>()
}

/// One pixel of this flux.
pub fn star(at: (usize, usize), flux: f64) -> impl Fn(f64, f64) -> f64 {
    move |row, column| if (row, column) == (at.0 as f64, at.1 as f64) { flux } else { 0.0 }
}

pub fn mse(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / a.len() as f64
}

pub fn peak(x: &[f64]) -> usize {
    (0..x.len()).max_by(|&a, &b| x[a].total_cmp(&x[b])).unwrap()
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (i, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() <= tolerance, "{found} is not {expected} at {i}");
    }
}
