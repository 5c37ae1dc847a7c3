//! Making measurements of a signal that is known.

use std::ops::Range;

use cs_core::{KernelKind, Operator, Precision, Psf, Random};

use super::Measurements;
use crate::element::Element;
use crate::layout::squeezed;
use crate::{Data, Error, Note, Result, limits};

/// Types whose values `f32` holds exactly. Their measurements are stored in `f32`.
const NARROW: [&str; 7] = ["bool", "uint8", "int8", "uint16", "int16", "float16", "float32"];

/// How to sense a signal: by default half the samples, through a Gaussian kernel of seed 0, with no blur and no noise.
#[derive(Clone, Debug)]
pub struct Sensing {
    ratio: f64,
    kernel: KernelKind,
    seed: u64,
    psf: Option<Psf>,
    noise: f64,
    explicit: bool,
    frame_axes: Option<usize>,
}

impl Default for Sensing {
    fn default() -> Self {
        Self {
            ratio: 0.5,
            kernel: KernelKind::default(),
            seed: 0,
            psf: None,
            noise: 0.0,
            explicit: false,
            frame_axes: None,
        }
    }
}

impl Sensing {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Measurements for each value of the signal: above 0, and at most 1.
    #[must_use]
    pub fn ratio(self, ratio: f64) -> Self {
        Self { ratio, ..self }
    }

    /// The family of the kernel.
    #[must_use]
    pub fn kernel(self, kernel: KernelKind) -> Self {
        Self { kernel, ..self }
    }

    /// The seed of the kernel, the rows and the noise.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Blurs the signal periodically first, and records the PSF.
    #[must_use]
    pub fn psf(self, psf: Psf) -> Self {
        Self { psf: Some(psf), ..self }
    }

    /// Adds Gaussian noise of this standard deviation to each measurement.
    #[must_use]
    pub fn noise(self, noise: f64) -> Self {
        Self { noise, ..self }
    }

    /// Stores the kernel and the rows themselves, in place of their seed.
    #[must_use]
    pub fn explicit(self, explicit: bool) -> Self {
        Self { explicit, ..self }
    }

    /// Makes the last `axes` axes one frame, and senses each frame with the same operator.
    ///
    /// By default the frames are the colours of an image, or the images of a stack that has a PSF of two axes or more
    /// than three axes of its own. Anything else is sensed whole.
    #[must_use]
    pub fn frame_axes(self, axes: usize) -> Self {
        Self { frame_axes: Some(axes), ..self }
    }

    /// Senses `data`. Missing values are filled in from their neighbours, and recorded as missing.
    pub fn measure(&self, data: Data) -> Result<Measurements> {
        if !(self.ratio > 0.0 && self.ratio <= 1.0) {
            return Err(Error::invalid(format!(
                "the ratio {} is out of range; give one above 0 and at most 1",
                self.ratio
            )));
        }
        if !(self.noise >= 0.0 && self.noise.is_finite()) {
            return Err(Error::invalid(format!("the noise level {} is out of range; give 0 or more", self.noise)));
        }
        let blurred = self.psf.as_ref().map_or(0, |psf| squeezed(psf.shape()).len());
        let data = if blurred == 3 { data.into_volumes()? } else { data.into_planes()? };
        let (frame_axes, shape) = data.shape.split_at(self.first_frame_axis(&data));
        let len: usize = shape.iter().product();
        let rows = ((self.ratio * len as f64).round() as usize).clamp(1, len);
        let mut operator = Operator::seeded(shape, self.kernel, self.seed, rows)?;
        if let Some(psf) = &self.psf {
            operator = operator.with_psf(psf.clone())?;
        }
        let (mut values, mut metadata, mut notes) = (data.values, data.metadata, Vec::new());
        let mixed = metadata.separate_axis(&data.shape, blurred).map(|(axis, _)| axis.name());
        if let Some(mixed) = mixed.or((blurred > 0 && metadata.is_bayer(&data.shape)).then_some("Bayer colours")) {
            notes.push(Note::warning(format!("the PSF blurs the {mixed} into each other; check that this is meant")));
        }
        metadata.missing = fill_missing(&mut values)?;
        if let count @ 1.. = metadata.missing.iter().map(Range::len).sum::<usize>() {
            notes.push(Note::warning(format!(
                "missing values ({count}) were filled in from their neighbours, since every measurement mixes all values; \
                 they will be missing in the recovered result"
            )));
        }
        let mut y = limits::reserved(values.len() / len * rows)?;
        for frame in values.chunks(len) {
            y.extend(operator.apply(frame)?);
        }
        if self.noise > 0.0 {
            let mut random = Random::new(self.seed);
            y.iter_mut().for_each(|value| *value += self.noise * random.normal());
        }
        let narrow = !self.explicit && NARROW.contains(&data.stored_type);
        let element = Element::for_results(if narrow { Precision::F32 } else { Precision::F64 }, &y);
        if element == Element::F32 {
            y.iter_mut().for_each(|value| *value = f64::from(*value as f32));
        }
        let seed = (!self.explicit).then_some((self.kernel, self.seed));
        Ok(Measurements {
            frame_axes: frame_axes.to_vec(),
            seed,
            element,
            metadata,
            notes,
            ..Measurements::new(operator, y)?
        })
    }

    /// How many leading axes count frames.
    fn first_frame_axis(&self, data: &Data) -> usize {
        let (shape, long) = (&data.shape, squeezed(&data.shape).len());
        let flat_psf = self.psf.as_ref().is_some_and(|psf| squeezed(psf.shape()).len() == 2);
        let first = match self.frame_axes {
            Some(axes) => shape.len().saturating_sub(axes.max(1)),
            None if data.metadata.colour_in(shape).is_some() => shape.len() - 2,
            None if data.metadata.axes.letters.contains('N')
                && self.psf.as_ref().is_none_or(|psf| squeezed(psf.shape()).len() < 2) =>
            {
                shape.len() - 1
            }
            None if long > 3 || (long == 3 && flat_psf) => {
                let kept = self.psf.as_ref().map_or(2, |psf| squeezed(psf.shape()).len().max(2));
                (0..shape.len()).rev().filter(|&axis| shape[axis] > 1).nth(kept - 1).unwrap_or(0)
            }
            None => 0,
        };
        if shape[..first].iter().all(|&len| len == 1) { 0 } else { first }
    }
}

/// Draws a line across each run of missing values, and returns the runs.
fn fill_missing(values: &mut [f64]) -> Result<Vec<Range<usize>>> {
    let (mut runs, mut from) = (Vec::new(), 0);
    while let Some(start) = (from..values.len()).find(|&at| !values[at].is_finite()) {
        let end = (start..values.len()).find(|&at| values[at].is_finite()).unwrap_or(values.len());
        let (before, after) = (start.checked_sub(1).map(|at| values[at]), values.get(end).copied());
        let (Some(left), Some(right)) = (before.or(after), after.or(before)) else {
            return Err(Error::invalid("every value is missing (NaN), so there is nothing to sense; check the input"));
        };
        for (value, step) in values[start..end].iter_mut().zip(1..) {
            *value = left + (right - left) * f64::from(step) / (end - start + 1) as f64;
        }
        limits::grow(&mut runs, 1)?;
        runs.push(start..end);
        from = end;
    }
    Ok(runs)
}
