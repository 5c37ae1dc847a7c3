//! The sky and the noise of a frame together, and its pixels in the units that they define.

use std::ops::Range;

use cs_core::restore::Background;

use crate::noise::{self, Gain, SkyNoise};
use crate::numeric::image::{Image, Window, greater};
use crate::numeric::mesh::Mesh;
use crate::placement::Placement;
use crate::usable::Exposure;
use crate::workers::Workers;
use crate::{cells, sky};

/// No pixel counts as further than this many noise deviations from the sky, so that squares stay within `f32`.
const FARTHEST: f64 = 1e9;

pub struct Detector {
    pub sky: Mesh,
    pub noise: SkyNoise,
    pub gain: Gain,
    /// In units of the effective noise.
    sky_variance: Mesh,
    pub typical_weight: f64,
    width: usize,
}

/// What the caller knows of the detector.
#[derive(Clone, Copy, Default)]
pub struct Known {
    pub noise: Option<f64>,
    pub background: Option<Background>,
    pub gain: Option<f64>,
    pub recorded_gain: Option<f64>,
}

/// A window of a frame above the sky, in units of the effective noise.
#[derive(Clone)]
pub struct Patch {
    pub window: Window,
    /// Flagged pixels hold what their neighbours suggest.
    pub values: Image,
    /// Of the sky alone.
    pub sky_variance: Image,
    /// What each unit of light adds to the variance.
    pub photons: f32,
    /// The variance that the data show over the one that was given, or 1.
    pub understated: f32,
    pub flags: Image<u8>,
}

impl Detector {
    pub fn measure(exposure: &Exposure<'_>, known: Known, workers: Workers) -> Self {
        let statistics = cells::measure(exposure, workers);
        let noise = noise::sky_noise(exposure, &statistics, known.noise);
        let measured = sky::sky(&statistics, noise.effective);
        let gain = match known.gain {
            Some(gain) => Gain::Given(gain),
            None => noise::gain(exposure, &statistics, &measured, noise, known.recorded_gain, workers),
        };
        let sky_variance = match exposure.weights.is_some() || known.noise.is_some() {
            true => Mesh::flat(exposure.size(), 1.0),
            false => noise::sky_variance(&statistics, &measured, noise, gain),
        };
        let sky = match known.background {
            Some(Background::Value(level)) => Mesh::flat(exposure.size(), level),
            Some(Background::None) => Mesh::flat(exposure.size(), 0.0),
            _ => sky::below_texture(measured, exposure, noise.effective, workers),
        };
        Self { sky, noise, gain, sky_variance, typical_weight: statistics.typical_weight, width: exposure.size()[0] }
    }

    /// The same for a window of the frame on which it was measured.
    pub fn placed(&self, window: Placement) -> Self {
        let [sky, sky_variance] = [&self.sky, &self.sky_variance].map(|mesh| mesh.counted_from(window.origin()));
        Self { sky, sky_variance, width: window.size()[0], ..*self }
    }

    /// A window of any frame of this size, above the sky and in units of the effective noise.
    pub fn above_sky(&self, frame: &[f64], window: &Window) -> Image {
        let (mut image, scale) = (Image::filled(window.size(), 0.0), self.noise.effective.recip());
        self.sky.rows(window, |y, sky| {
            let scaled = frame[y * self.width + window.columns.start..]
                .iter()
                .zip(sky)
                .map(|(value, sky)| (value - sky) * scale);
            image
                .row_mut(y - window.rows.start)
                .iter_mut()
                .zip(scaled)
                .for_each(|(to, from)| *to = from.clamp(-FARTHEST, FARTHEST) as f32);
        });
        image
    }

    pub fn patch(&self, exposure: &Exposure<'_>, window: &Window) -> Patch {
        let (unit, flags) = (self.noise.effective, exposure.flags.crop(window));
        let part = |y: usize| y * self.width + window.columns.start..y * self.width + window.columns.end;
        let (values, mut sky_variance) = (self.above_sky(exposure.values, window), flags.map(|_| 0.0));
        self.sky_variance.rows(window, |y, variance| {
            let row = sky_variance.row_mut(y - window.rows.start);
            row.iter_mut().zip(variance).for_each(|(to, &from)| *to = greater(from as f32, 0.05));
            for (to, &weight) in row.iter_mut().zip(exposure.weights.map_or(&[][..], |weights| &weights[part(y)])) {
                *to = if weight > 0.0 { (self.typical_weight / weight).clamp(1e-6, 1e12) as f32 } else { 1.0 };
            }
        });
        let photons = self.gain.value().map_or(0.0, |gain| unit / (gain * self.noise.pixel.powi(2))).min(1e6) as f32;
        let understated = (self.noise.measured / self.noise.pixel).powi(2).clamp(1.0, 1e12) as f32;
        let mut patch = Patch { window: window.clone(), values, sky_variance, photons, understated, flags };
        patch.mend();
        patch
    }
}

impl Patch {
    /// A place on this patch as a place on the frame.
    pub fn on_frame(&self, at: [f32; 2]) -> [f32; 2] {
        [0, 1].map(|axis| self.window.origin()[axis] + at[axis])
    }

    /// A part, by its place on this patch.
    pub fn crop(&self, part: &Window) -> Self {
        let shifted = |span: &Range<usize>, by: &Range<usize>| span.start + by.start..span.end + by.start;
        Self {
            window: Window {
                columns: shifted(&part.columns, &self.window.columns),
                rows: shifted(&part.rows, &self.window.rows),
            },
            values: self.values.crop(part),
            sky_variance: self.sky_variance.crop(part),
            photons: self.photons,
            understated: self.understated,
            flags: self.flags.crop(part),
        }
    }

    /// Gives the flagged pixels the values that their neighbours suggest.
    pub fn mend(&mut self) {
        self.values.update(&self.flags, |value, flag| if flag == 0 { value } else { f32::NAN });
        self.values.fill_gaps(0.95);
    }

    /// The variance of each pixel, which is infinite where it is flagged.
    ///
    /// Photons are counted with the neighbours', or pixels that came out low would weigh more.
    pub fn variance(&self) -> Image {
        let mut variance = self.values.convolved(&[0.6, 0.2]);
        variance.update(&self.sky_variance, |light, sky| sky + self.photons * greater(light, 0.0));
        variance.update(&self.flags, |variance, flag| if flag == 0 { variance } else { f32::INFINITY });
        variance
    }
}
