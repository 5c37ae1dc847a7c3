//! The points of a tile as the telescope saw them, and how far that picture may be wrong.

use crate::numeric::image::{Image, greater, lesser};
use crate::psf::Optics;
use crate::stars::identify::WING_ERROR;
use crate::stars::points::Point;

/// The wings of a PSF are what lies below this share of its peak.
const WINGS: f32 = 0.01;

pub struct Starlight {
    pub light: Image,
    /// The standard deviation of its error.
    pub doubt: Image,
    /// That of the part of its error that changes from pixel to pixel.
    pub grain: Image,
}

pub fn starlight(points: &[Point], optics: &Optics, size: [usize; 2]) -> Starlight {
    let (mut light, mut doubt, profile) = (Image::filled(size, 0.0), Image::filled(size, 0.0), &optics.profile);
    let mut grain = light.clone();
    for Point { source, extent, saturated } in points {
        let error = if *saturated { WING_ERROR } else { optics.error };
        for part in extent.parts(source) {
            profile.visit(&part, profile.reach() * part.stretch.longest(), size, |i, value| {
                grain.values[i] += part.height * (optics.error * value.abs() + profile.noise);
                light.values[i] += part.height * value;
                doubt.values[i] += part.height * (error * value.abs() + WING_ERROR * lesser(value.abs(), WINGS));
            });
        }
    }
    doubt.update(&grain, greater);
    Starlight { light, doubt, grain }
}
