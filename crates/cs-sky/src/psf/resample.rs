//! Samples of a PSF on other pixels.

use std::f64::consts::PI;

use cs_core::{Psf, Result};

/// The lobes of the Lanczos filter.
const LOBES: f64 = 4.0;

/// The samples that a value between them is interpolated from, and their weights. Beyond `len` all are zero.
pub fn lanczos(position: f64, len: usize) -> Vec<(usize, f64)> {
    let sinc = |x: f64| if x.abs() < 1e-6 { 1.0 } else { (PI * x).sin() / (PI * x) };
    let near = (position - LOBES).floor() as isize + 1..=(position + LOBES).floor() as isize;
    let tap = |i: isize| sinc(position - i as f64) * sinc((position - i as f64) / LOBES);
    let sum: f64 = near.clone().map(tap).sum();
    near.filter(|&i| (0..len as isize).contains(&i)).map(|i| (i as usize, tap(i) / sum)).collect()
}

/// The PSF at every `step` samples along its last two axes, as pixels that are `pixel` samples wide would collect it.
pub fn resampled(psf: &Psf, step: f64, pixel: f64) -> Result<Psf> {
    let (mut shape, mut values) = (psf.shape().to_vec(), psf.values().to_vec());
    for axis in (0..shape.len()).rev().take(2).filter(|&axis| psf.shape()[axis] > 1) {
        let (len, stride) = (shape[axis], shape[axis + 1..].iter().product());
        let (centre, half) = (centre(&values, len, stride), ((len / 2) as f64 / step) as usize);
        let taps: Vec<_> = (0..=2 * half).map(|i| mean(centre + (i as f64 - half as f64) * step, pixel, len)).collect();
        let line = |block: &[f64], taps: &[(usize, f64)]| -> Vec<f64> {
            (0..stride).map(|first| taps.iter().map(|&(i, tap)| tap * block[first + i * stride]).sum()).collect()
        };
        values = values.chunks(len * stride).flat_map(|block| taps.iter().flat_map(|taps| line(block, taps))).collect();
        shape[axis] = taps.len();
    }
    Psf::new(&shape, &values)
}

/// The weights of the mean over a pixel. For a whole number of samples, it is their plain mean.
fn mean(at: f64, pixel: f64, len: usize) -> Vec<(usize, f64)> {
    let count = (pixel - 1e-6).ceil().max(1.0);
    // Each sample is a small pixel already, so this spacing adds just the variance that is lacking.
    let spacing = if count > 1.0 { ((pixel * pixel - 1.0) / (count * count - 1.0)).sqrt() } else { 0.0 };
    let places = (0..count as usize).map(|k| at + spacing * (k as f64 - (count - 1.0) / 2.0));
    places.flat_map(|at| lanczos(at, len)).map(|(i, tap)| (i, tap / count)).collect()
}

/// The place of the point along an axis. Optical models of an even length put it between the middle two samples.
fn centre(values: &[f64], len: usize, stride: usize) -> f64 {
    let (middle, peak) = ((len / 2) as f64, values.iter().copied().fold(0.0, f64::max));
    let core = values.iter().enumerate().map(|(i, value)| ((i / stride % len) as f64, (value - 0.2 * peak).max(0.0)));
    let (moment, sum) = core.fold((0.0, 0.0), |(moment, sum), (at, light)| (moment + at * light, sum + light));
    if len.is_multiple_of(2) && (moment / sum - (middle - 0.5)).abs() < 0.25 { middle - 0.5 } else { middle }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The mean and the variance of a row about its middle.
    fn moments(psf: &Psf) -> [f64; 2] {
        let offset = |i: usize| i as f64 - (psf.values().len() / 2) as f64;
        [1, 2].map(|power| psf.values().iter().enumerate().map(|(i, value)| value * offset(i).powi(power)).sum())
    }

    #[test]
    fn a_fine_gaussian_keeps_its_centre_and_gains_the_variance_of_a_pixel() {
        for (len, centre, factor) in [(81, 40.0, 4.0), (80, 39.5, 4.0), (80, 40.0, 3.0), (81, 40.0, 2.5)] {
            let gaussian = |i: usize| (-0.5 * ((i as f64 - centre) / (1.5 * factor)).powi(2)).exp();
            let fine = Psf::new(&[len], &Vec::from_iter((0..len).map(gaussian))).unwrap();
            let [mean, variance] = moments(&resampled(&fine, factor, factor).unwrap());
            let wanted = 2.25 + (1.0 - factor.powi(-2)) / 12.0;
            assert!(mean.abs() < 1e-3 && (variance - wanted).abs() < 0.005, "{len} {factor}: {mean} {variance}");
            assert!((moments(&resampled(&fine, factor, 1.0).unwrap())[1] - 2.25).abs() < 0.005);
        }
    }
}
