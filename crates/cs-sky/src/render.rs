//! The scene at the target resolution, and the leftover noise that goes back on it.

use crate::detector::Patch;
use crate::floor::CLEARANCE;
use crate::numeric::FWHM_PER_SIGMA;
use crate::numeric::image::{Image, Window, greater, lesser};
use crate::numeric::robust::median;
use crate::psf::profile::Profile;
use crate::solve::Scene;
use crate::starlight::Starlight;
use crate::stars::identify::distance;
use crate::stars::points::Point;

/// A residual beyond this many deviations is no noise, and is not put back.
const WILD: f32 = 4.8;

/// Light is half sharpened where the solve allowed it this many times the curvature of the empty sky.
const QUIET: f32 = 10.0;

/// On light above the second of these, in noise deviations, the noise that goes back falls towards the first share.
const ON_LIGHT: (f32, f32) = (0.4, 1.5);

/// Light up to this many noise deviations above the sky map may still be sky.
const UNEVEN_SKY: f32 = 1.0;

/// The wings of a star this many noise deviations high are uncertain by about one.
const HAS_HALO: f32 = 600.0;

/// Adds each point as a Gaussian sampled at the centres of pixels, with exactly its flux.
pub fn add_points(image: &mut Image, points: &[Point], profile: &Profile, fwhm: f32) {
    for Point { source, extent, .. } in points {
        let ([xx, xy, yy], target) = (extent.covariance(), (fwhm / FWHM_PER_SIGMA).powi(2));
        let (xx, yy, nearest) = (xx + target, yy + target, source.at.map(f32::round));
        let exponent = |[i, j]: [isize; 2]| {
            let (dx, dy) = (nearest[0] + i as f32 - source.at[0], nearest[1] + j as f32 - source.at[1]);
            -0.5 * (yy * dx * dx - 2.0 * xy * dx * dy + xx * dy * dy) / (xx * yy - xy * xy)
        };
        let reach = (6.5 * xx.max(yy).sqrt() + 1.0) as isize;
        let offsets = (-reach..=reach).flat_map(|j| (-reach..=reach).map(move |i| [i, j]));
        // Relative to the nearest pixel, so that a very narrow Gaussian does not vanish between two.
        let values: Vec<f32> = offsets.clone().map(|at| (exponent(at) - exponent([0, 0])).max(-40.0).exp()).collect();
        let scale = profile.flux(source) / values.iter().sum::<f32>();
        for ([i, j], value) in offsets.zip(values) {
            if let Some(at) = image.step([0, 0], [nearest[0] as isize + i, nearest[1] as isize + j]) {
                image[at] += scale * value;
            }
        }
    }
}

/// The extended light at the target resolution. Where nothing stands above the noise it stays as it was seen, since
/// sharpening would only mottle the sky.
pub fn extended(scene: &Scene, stars: &Starlight, fwhm: f32) -> Image {
    let mut image = scene.sharp.blurred(fwhm / FWHM_PER_SIGMA).crop(&scene.model.whole());
    let share =
        scene.freedom.dilated(2).map(|freedom| 1.0 - 1.0 / (1.0 + ((freedom - 1.0) / QUIET).powi(2))).blurred(1.0);
    image.update(&scene.model, |sharp, seen| sharp - seen);
    image.update(&share, |change, share| change * share);
    image.update(&scene.model, |change, seen| seen + change);
    // Where a star's wings are in doubt, light below the sky means only that too much was taken away.
    image.update(&stars.doubt, |light, doubt| greater(light, CLEARANCE * doubt / (doubt + 0.3)));
    image
}

/// Levels the dip that a bright star leaves in its own halo when too much of it was taken away, as far as its
/// `doubt` allows. The halo is searched out to `reach`.
pub fn fill_moats(image: &mut Image, points: &[Point], doubt: &Image, reach: f32) {
    for Point { source, .. } in points.iter().filter(|point| point.source.height > HAS_HALO) {
        let window = Window::around(source.at, reach, image.size());
        let ring = |at: [usize; 2]| distance(source.at, at.map(|i| i as f32)) as usize;
        let mut rings = vec![Vec::new(); reach as usize];
        window.pixels().for_each(|at| rings.get_mut(ring(at)).into_iter().for_each(|ring| ring.push(image[at])));
        let (mut lacks, mut highest) = (vec![0.0; rings.len()], f32::MIN);
        for (lack, level) in lacks.iter_mut().zip(rings.iter_mut().map(|ring| median(ring))).rev() {
            highest = highest.max(level);
            *lack = (highest - level).max(0.0);
        }
        window.pixels().for_each(|at| image[at] += lacks.get(ring(at)).map_or(0.0, |lack| lack.min(doubt[at])));
    }
}

/// The residual at the strength of the sky's noise, without what the PSF's error has left in it.
///
/// `light` is the extended light above the sky. With `keep_outliers`, bright ones stay.
pub fn leftover_noise(
    residual: &Image,
    patch: &Patch,
    variance: &Image,
    stars: &Starlight,
    light: &Image,
    keep_outliers: bool,
) -> Image {
    let broad = residual.blurred(1.5);
    let (least, knee) = ON_LIGHT;
    let top = if keep_outliers { f32::INFINITY } else { WILD };
    let noise = |i: usize| {
        let (variance, broad, fine) =
            (lesser(variance.values[i], 1e30), broad.values[i], residual.values[i] - broad.values[i]);
        let whitened = fine / (variance + stars.grain.values[i].powi(2)).sqrt()
            + broad / (variance + (4.0 * stars.doubt.values[i]).powi(2)).sqrt();
        // Sharpened light carries amplified noise of its own.
        let share = least + (1.0 - least) / (1.0 + (greater(light.values[i] - UNEVEN_SKY, 0.0) / knee).powi(2)).sqrt();
        if whitened > -WILD && whitened < top { whitened * share * patch.sky_variance.values[i].sqrt() } else { 0.0 }
    };
    Image { values: (0..residual.values.len()).map(noise).collect(), ..*residual }
}
