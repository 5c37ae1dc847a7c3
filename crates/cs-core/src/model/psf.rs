//! Point spread functions.

use std::sync::Arc;

use crate::support::memory::{collect, filled};
use crate::{Error, Result, Shape};

/// The most values that a PSF made from a formula may have.
const MAX_MODEL_LEN: f64 = (1 << 22) as f64;

/// The Moffat exponent of `moffat:FWHM`.
const DEFAULT_BETA: f64 = 3.0;

/// A blur kernel, scaled to sum 1. Its centre is index `len / 2`, rounded down, on each axis.
///
/// Its axes line up with the last axes of the signal.
#[derive(Clone, Debug, PartialEq)]
pub struct Psf {
    shape: Vec<usize>,
    values: Arc<[f64]>,
}

impl Psf {
    /// A PSF from row-major values of any scale. Some may be negative, but their sum must be positive.
    pub fn new(shape: &[usize], values: &[f64]) -> Result<Self> {
        Error::check_length("the PSF", Shape::new(shape)?.len(), values.len())?;
        Error::check_finite("the PSF", values)?;
        let peak = values.iter().fold(0.0, |peak: f64, v| peak.max(v.abs()));
        let sum: f64 = values.iter().map(|v| v / peak).sum();
        if peak == 0.0 || sum <= 1e-9 {
            return Err(Error::invalid(
                "PSF",
                "its values sum to zero or less, so it cannot be scaled to sum 1; check that too much background was not subtracted",
            ));
        }
        Ok(Self { shape: shape.to_vec(), values: values.iter().map(|v| v / peak / sum).collect() })
    }

    /// The paper's blur: the mean of `len` neighbours along the last axis.
    pub fn boxcar(len: usize) -> Result<Self> {
        if len == 0 || len as f64 > MAX_MODEL_LEN {
            return Err(Error::invalid(
                "PSF",
                format!("a box of length {len} is out of range; give a length from 1 to 2²²"),
            ));
        }
        Self::new(&[len], &filled(len, 1.0)?)
    }

    /// A round Gaussian on `axes` axes, with its full width at half maximum in pixels. It is cut off at 2.5 widths.
    pub fn gaussian(fwhm: f64, axes: usize) -> Result<Self> {
        Self::radial(fwhm, 2.5, axes, |r2| (-4.0 * 2f64.ln() * r2).exp())
    }

    /// A Moffat profile `(1 + r²/a²)^−β` on `axes` axes. It is cut off at 10/3 widths: 21 pixels across for a width of 3.
    pub fn moffat(fwhm: f64, beta: f64, axes: usize) -> Result<Self> {
        if !(beta.is_finite() && beta >= 0.01) {
            return Err(Error::invalid(
                "PSF",
                format!("the Moffat exponent {beta} is out of range; seeing has 2.5 to 5"),
            ));
        }
        Self::radial(fwhm, 10.0 / 3.0, axes, |r2| (1.0 + 4.0 * (2f64.powf(1.0 / beta) - 1.0) * r2).powf(-beta))
    }

    /// Reads `box:L`, `gaussian:FWHM` or `moffat:FWHM[,BETA]`, for a signal with `axes` axes. BETA is 3 by default.
    ///
    /// Returns `None` for text that starts with none of these names, such as a file name.
    pub fn from_formula(text: &str, axes: usize) -> Option<Result<Self>> {
        let (name, numbers) = text.split_once(':')?;
        let form = ["box:L", "gaussian:FWHM", "moffat:FWHM[,BETA]"]
            .into_iter()
            .find(|form| form.split(':').next() == Some(name))?;
        let numbers: Option<Vec<f64>> = numbers.split(',').map(|n| n.trim().parse().ok()).collect();
        Some(match (name, numbers.as_deref()) {
            ("box", Some(&[len])) if len.fract() == 0.0 && len >= 0.0 => {
                // One row, so that an image is not taken for a stack of spectra.
                Self::boxcar(len as usize)
                    .map(|psf| if axes > 1 { Self { shape: vec![1, len as usize], ..psf } } else { psf })
            }
            ("gaussian", Some(&[fwhm])) => Self::gaussian(fwhm, axes),
            ("moffat", Some(&[fwhm])) => Self::moffat(fwhm, DEFAULT_BETA, axes),
            ("moffat", Some(&[fwhm, beta])) => Self::moffat(fwhm, beta, axes),
            _ => Err(Error::invalid("PSF", format!("{text:?} cannot be read; write {form}, in pixels"))),
        })
    }

    /// `profile` takes the squared radius in units of the width.
    fn radial(fwhm: f64, reach: f64, axes: usize, profile: impl Fn(f64) -> f64) -> Result<Self> {
        if !(1..=3).contains(&axes) {
            return Err(Error::invalid("PSF", format!("it cannot have {axes} axes; give 1, 2 or 3")));
        }
        let radius = (reach * fwhm - 1e-9).ceil().max(1.0);
        if !(fwhm >= 1e-6 && (2.0 * radius + 1.0).powi(axes as i32) <= MAX_MODEL_LEN) {
            return Err(Error::invalid(
                "PSF",
                format!("the width {fwhm} is out of range; give a positive width in pixels, smaller than the image"),
            ));
        }
        let shape = vec![2 * radius as usize + 1; axes];
        let grid = Shape::new(&shape)?;
        let squared = |i| grid.position(i)[3 - axes..].iter().map(|&at| ((at as f64 - radius) / fwhm).powi(2)).sum();
        Self::new(&shape, &collect((0..grid.len()).map(|i| profile(squared(i))))?)
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The values, row-major.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The PSF's length along each of the signal's axes.
    ///
    /// Axes line up from the last. Where that would set the PSF across an axis of length 1, as for a spectrum stored as
    /// one column, the axes longer than 1 line up instead.
    pub(crate) fn extent(&self, signal: &[usize]) -> Result<Vec<usize>> {
        let own = &self.shape[self.shape.iter().take_while(|&&len| len == 1).count()..];
        let mut extent = vec![1; signal.len()];
        if own.len() <= signal.len()
            && own.iter().rev().zip(signal.iter().rev()).all(|(&psf, &len)| psf == 1 || len > 1)
        {
            extent[signal.len() - own.len()..].copy_from_slice(own);
            return Ok(extent);
        }
        let mut free = (0..signal.len()).rev().filter(|&axis| signal[axis] > 1);
        for &len in own.iter().rev().filter(|&&len| len > 1) {
            match free.next() {
                Some(axis) => extent[axis] = len,
                None if own.len() <= signal.len() => {
                    return Ok([&vec![1; signal.len() - own.len()], own].concat());
                }
                None => {
                    return Err(Error::invalid(
                        "PSF",
                        format!(
                            "its shape {:?} has more axes than the signal's {signal:?}; give a PSF with at most as many",
                            self.shape
                        ),
                    ));
                }
            }
        }
        Ok(extent)
    }

    /// The periodic blur of an impulse at 0. A PSF larger than the signal wraps around it.
    pub(crate) fn response(&self, signal: &[usize]) -> Result<Vec<f64>> {
        let extent = self.extent(signal)?;
        let mut response = filled(signal.iter().product(), 0.0)?;
        for (index, value) in self.values.iter().enumerate() {
            let (mut rest, mut flat, mut stride) = (index, 0, 1);
            for (&width, &len) in extent.iter().zip(signal).rev() {
                flat +=
                    stride * (rest as isize % width as isize - width as isize / 2).rem_euclid(len as isize) as usize;
                (rest, stride) = (rest / width, stride * len);
            }
            response[flat] += value;
        }
        Ok(response)
    }
}
