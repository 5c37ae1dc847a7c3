//! A PSF as its user has it: on any pixels, for all planes or for each, constant or varying.

use std::ops::RangeInclusive;
use std::sync::Arc;

use cs_core::{Error, Psf, Result};

use super::kernel::to_image;
use super::profile::Profile;
use super::resample::resampled;

/// The oversampling that is accepted.
const OVERSAMPLING: RangeInclusive<f64> = 0.1..=100.0;

/// The highest power in a polynomial.
const HIGHEST: u32 = 16;

/// A PSF that may be on finer pixels, hold one for each plane of a stack, or vary over the frame. Clones are cheap.
///
/// What is not said about it is decided from its shape and from the frame's stars, and the result says how.
#[derive(Clone, Debug)]
pub struct PsfModel {
    samples: Samples,
    pub(crate) oversampling: Option<f64>,
    pub(crate) planes: Option<bool>,
    recentre: bool,
    subtract_pedestal: bool,
}

#[derive(Clone, Debug)]
enum Samples {
    Fixed(Psf),
    Varying(Arc<Polynomial>),
}

#[derive(Debug)]
struct Polynomial {
    shape: [usize; 2],
    images: Vec<f64>,
    powers: Vec<[u32; 2]>,
    origin: [f64; 2],
    scale: [f64; 2],
}

impl PsfModel {
    /// The same PSF at every place. If it is on finer pixels, those of the frame each collect the mean of several.
    pub fn new(samples: Psf) -> Self {
        Self::of(Samples::Fixed(samples))
    }

    /// The PSF `Σ image · uⁱ · vʲ` as PSFEx fits it, where `u = (column − origin[0]) / scale[0]` and `v` is the same for
    /// the row, both counted from 0. `images` holds one of `shape` for each `[i, j]` in `powers`.
    ///
    /// It is fitted to pixels, so on finer ones it is interpolated and not averaged.
    pub fn polynomial(
        shape: [usize; 2],
        images: &[f64],
        powers: &[[u32; 2]],
        origin: [f64; 2],
        scale: [f64; 2],
    ) -> Result<Self> {
        let len = shape[0].saturating_mul(shape[1]).saturating_mul(powers.len());
        Error::check_length("the PSF's images", len, images.len())?;
        let sound = origin.iter().all(|at| at.is_finite()) && scale.iter().all(|size| size.is_normal());
        if len == 0 || !sound || powers.as_flattened().iter().any(|&power| power > HIGHEST) {
            let needs = format!("an image, a finite origin, scales other than 0 and powers up to {HIGHEST}");
            return Err(Error::invalid(
                "PSF",
                format!("its polynomial needs {needs}; check the program that wrote it"),
            ));
        }
        let polynomial = Polynomial { shape, images: images.to_vec(), powers: powers.to_vec(), origin, scale };
        Ok(Self::of(Samples::Varying(Arc::new(polynomial))))
    }

    fn of(samples: Samples) -> Self {
        Self { samples, oversampling: None, planes: None, recentre: false, subtract_pedestal: false }
    }

    /// How many of its samples span one pixel of the frame, from 0.1 to 100.
    pub fn oversampling(self, factor: f64) -> Self {
        Self { oversampling: Some(factor), ..self }
    }

    /// Whether three axes are one PSF for each plane of the data, or else a blur that mixes the planes.
    pub fn planes(self, planes: bool) -> Self {
        Self { planes: Some(planes), ..self }
    }

    /// Whether to move each peak to the centre, as [`Psf::recentred`] does.
    pub fn recentre(self, recentre: bool) -> Self {
        Self { recentre, ..self }
    }

    /// Whether to subtract the level under each PSF, as [`Psf::without_pedestal`] does.
    pub fn subtract_pedestal(self, subtract_pedestal: bool) -> Self {
        Self { subtract_pedestal, ..self }
    }

    /// The whole of it on the frame's pixels, at `[column, row]`.
    pub fn at(&self, place: [f64; 2]) -> Result<Psf> {
        self.on_pixels(&self.mended(self.samples(place)?)?)
    }

    /// Whether it differs from place to place.
    pub fn varies(&self) -> bool {
        matches!(&self.samples, Samples::Varying(polynomial) if polynomial.powers.len() > 1)
    }

    /// Its samples at a place, as they are stored.
    pub(crate) fn samples(&self, place: [f64; 2]) -> Result<Psf> {
        let Polynomial { shape, images, powers, origin, scale } = match &self.samples {
            Samples::Fixed(psf) => return Ok(psf.clone()),
            Samples::Varying(polynomial) => &**polynomial,
        };
        let [u, v] = [0, 1].map(|axis| (place[axis] - origin[axis]) / scale[axis]);
        let mut sum = vec![0.0; shape[0] * shape[1]];
        for (image, &[i, j]) in images.chunks(sum.len()).zip(powers) {
            let factor = u.powi(i as i32) * v.powi(j as i32);
            sum.iter_mut().zip(image).for_each(|(sum, value)| *sum += factor * value);
        }
        Psf::new(shape, &sum)
    }

    /// Whether a place is far outside the range in which the polynomial was fitted, which is half a scale each way.
    pub(crate) fn is_extrapolated(&self, place: [f64; 2]) -> bool {
        let Samples::Varying(polynomial) = &self.samples else { return false };
        let varies = |axis: usize| polynomial.powers.iter().any(|powers| powers[axis] > 0);
        (0..2)
            .any(|axis| varies(axis) && ((place[axis] - polynomial.origin[axis]) / polynomial.scale[axis]).abs() > 1.0)
    }

    /// Samples with the remedies that were asked for.
    pub(crate) fn mended(&self, mut samples: Psf) -> Result<Psf> {
        if self.subtract_pedestal {
            samples = samples.without_pedestal()?;
        }
        if self.recentre { samples.recentred() } else { Ok(samples) }
    }

    pub(crate) fn factor(&self) -> Result<f64> {
        Some(self.oversampling.unwrap_or(1.0)).filter(|factor| OVERSAMPLING.contains(factor)).ok_or_else(|| {
            let (low, high) = OVERSAMPLING.into_inner();
            Error::invalid("PSF oversampling", format!("it is out of range; give a factor from {low} to {high}"))
        })
    }

    pub(crate) fn on_pixels(&self, samples: &Psf) -> Result<Psf> {
        self.collected(samples, self.factor()?)
    }

    pub(crate) fn profile(&self, samples: &Psf) -> Result<Profile> {
        Ok(Profile::from_samples(&to_image(&self.collected(samples, 1.0)?), self.factor()? as f32))
    }

    /// What a pixel of the frame collects, at every `step` samples.
    fn collected(&self, samples: &Psf, step: f64) -> Result<Psf> {
        match (self.factor()?, &self.samples) {
            (1.0, _) => Ok(samples.clone()),
            (factor, Samples::Fixed(_)) => resampled(samples, step, factor),
            (_, Samples::Varying(_)) => resampled(samples, step, 1.0),
        }
    }
}
