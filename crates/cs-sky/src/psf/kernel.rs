//! A PSF as the solvers take it, and as an image.

use cs_core::{Psf, Result};

use crate::numeric::image::Image;

pub fn to_psf(kernel: &Image) -> Result<Psf> {
    Psf::new(&[kernel.height, kernel.width], &kernel.map(f64::from).values)
}

/// The PSF of an image.
pub fn to_image(psf: &Psf) -> Image {
    let long: Vec<usize> = psf.shape().iter().copied().filter(|&len| len > 1).collect();
    let width = if long.len() == 2 { long[1] } else { psf.shape()[psf.shape().len() - 1] };
    let values: Vec<f32> = psf.values().iter().map(|&value| value as f32).collect();
    Image { width, height: values.len() / width, values }
}
