//! Star widths, holes and fluxes, measured on the result.

use std::ops::Range;

use crate::detector::Patch;
use crate::floor::shadows;
use crate::numeric::image::{Image, Window, lesser};
use crate::numeric::robust::{median_of, quantile};
use crate::psf::profile::{Profile, Source};
use crate::stars::candidates::Candidate;
use crate::stars::fit::{Freedom, Region};
use crate::survey::Survey;
use crate::tiles::Tiling;
use crate::workers::Workers;

/// More stars than this would measure no better.
const MOST_STARS: usize = 60;

/// The radius of the aperture, and the outer radius of the ring around it, in widths of the star as it was seen.
const APERTURE: (f32, f32) = (3.0, 4.5);

/// A star's flux counts if noise and neighbours leave it less uncertain than this share.
const CLEAR: f32 = 0.05;

/// A source is checked for being narrower than the PSF if its peak is this many noise deviations high.
const BRIGHT: f32 = 100.0;

/// It is so if it has less than this share of the PSF's width.
const NARROW: f32 = 0.8;

/// What was measured on the result.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Verified {
    /// The median FWHM of the isolated stars, in pixels. `None` if there are none.
    pub fwhm: Option<f64>,
    /// The lowest pixel, in deviations of the sky's noise from the sky or from what was darker in the input.
    /// Noise alone gives about −4.
    pub deepest_hole: f64,
    /// The median flux of those stars over their flux in the input. It is a little above 1, because light from the
    /// wings comes into the aperture. Where no star is clear of others, the same for all the light above the sky, if there is any.
    pub flux_ratio: Option<f64>,
    /// The greatest such ratio among bright sources that are narrower than the PSF, or 0.
    pub(crate) narrow_flux_ratio: f64,
}

/// Measures a `result`, in which stars should be `target` pixels wide and were `fwhm`. `None` if that is `cancelled`.
pub fn verify(
    survey: &Survey<'_>,
    result: &[f64],
    [fwhm, target]: [f32; 2],
    tiling: &Tiling,
    workers: Workers,
    cancelled: &(dyn Fn() -> bool + Sync),
) -> Option<Verified> {
    let Survey { detector, exposure, .. } = survey;
    let coherence = (detector.noise.effective / detector.noise.pixel) as f32;
    let both = |window: &Window| (detector.patch(exposure, window), detector.above_sky(result, window));
    let of_tile = |index: usize| {
        let (before, after) = both(&tiling.tile(index).core);
        (
            deepest(&before, &after, fwhm, coherence),
            [&before.values, &after].map(|image| usable_sum(image, &before.flags)),
            bright_peaks(&before)
                .filter_map(|at| narrow_gain(both(&Window::around(at, 2.0 * fwhm, exposure.size())), fwhm))
                .fold(0.0, f32::max),
        )
    };
    let tiles = workers.map(tiling.count(), |index| (!cancelled()).then(|| of_tile(index)));
    let tiles: Vec<_> = tiles.into_iter().collect::<Option<_>>()?;
    let deepest = tiles.iter().map(|tile| tile.0).fold(0.0, f32::min);
    let [before, after] = [0, 1].map(|i| tiles.iter().map(|tile| tile.1[i]).sum::<f64>());
    let total = (before > 50.0 * (result.len() as f64).sqrt()).then_some(after / before);

    let (stars, gaussian) =
        (survey.stars.as_ref().map_or(&[][..], |locus| &locus.stars), Profile::gaussian(target.max(1.0)));
    let measured = workers.map(stars.len().min(MOST_STARS), |i| {
        let (before, after) =
            both(&Window::around(stars[i].shape.at, APERTURE.1 * stars[i].shape.stretch.size.exp(), exposure.size()));
        star(&stars[i], &before, &after, &gaussian)
    });
    let [width, flux] =
        [0, 1].map(|i| Some(f64::from(median_of(measured.iter().map(|star| star[i])))).filter(|v| v.is_finite()));
    Some(Verified {
        fwhm: width,
        deepest_hole: f64::from(deepest * coherence),
        flux_ratio: flux.or(total),
        narrow_flux_ratio: f64::from(tiles.iter().map(|tile| tile.2).fold(0.0, f32::max)),
    })
}

/// Positions in the frame.
fn bright_peaks(patch: &Patch) -> impl Iterator<Item = [f32; 2]> {
    let (image, [left, top]) = (&patch.values, patch.window.origin());
    let is_peak = move |&[x, y]: &[usize; 2]| {
        let near = Window::around([x as f32, y as f32], 1.0, patch.window.size());
        near.pixels().all(|at| image[at] <= image[[x, y]])
    };
    let bright = image.whole().pixels().filter(|&at| image[at] > BRIGHT && patch.flags[at] == 0);
    bright.filter(is_peak).map(move |[x, y]| [left + x as f32, top + y as f32])
}

/// The flux after over that before, for a cutout of a source that is narrower than the PSF.
/// No positive scene explains such a source, and the best fit to its peak has too much light.
fn narrow_gain((before, after): (Patch, Image), fwhm: f32) -> Option<f32> {
    let [seen, kept] = [&before.values, &after].map(|image| image.values.iter().sum::<f32>());
    let peak = before.values.values.iter().copied().fold(0.0, f32::max);
    // A Gaussian holds 1.13 times its peak times the square of its width.
    let narrow = (peak..1.13 * peak * (NARROW * fwhm).powi(2)).contains(&seen);
    (narrow && before.flags.values.iter().all(|&flag| flag == 0)).then_some(kept / seen)
}

/// In units of the effective noise, which is `coherence` times that of a pixel.
fn deepest(before: &Patch, after: &Image, fwhm: f32, coherence: f32) -> f32 {
    let mut depth = after.clone();
    shadows(before, fwhm).inspect(|shadows| depth.update(shadows, |value, shadow| value + 3.0 * shadow));
    // A pixel that was as dark in the input is no hole of the method's making.
    depth.update(&before.values, |value, seen| if seen * coherence < -4.5 { value - seen } else { value });
    depth.update(&before.sky_variance, |value, variance| value / variance.sqrt());
    depth.values.into_iter().fold(0.0, lesser)
}

fn usable_sum(image: &Image, flags: &Image<u8>) -> f64 {
    image.values.iter().zip(&flags.values).map(|(&value, &flag)| if flag == 0 { f64::from(value) } else { 0.0 }).sum()
}

/// A star's width in the result, and its flux there over that in the input. What cannot be measured is NaN.
fn star(star: &Candidate, before: &Patch, after: &Image, gaussian: &Profile) -> [f32; 2] {
    let (at, width) =
        ([0, 1].map(|axis| star.shape.at[axis] - before.window.origin()[axis]), star.shape.stretch.size.exp());
    let guess = Source { at, height: after[after.nearest(at)], ..Source::default() };
    let region = Region::new(after, &before.sky_variance, at, (1.3 * gaussian.fwhm).max(0.8 * width).max(3.0), 0.0);
    let fit = region.fit(gaussian, &[guess], Freedom::Shape { expected: guess.stretch, spread: 1.0 });
    let radius = |[x, y]: [usize; 2]| (x as f32 - at[0]).hypot(y as f32 - at[1]) / width;
    let within = |range: Range<f32>| Vec::from_iter(after.whole().pixels().filter(|&at| range.contains(&radius(at))));
    let (aperture, ring) = (within(0.0..APERTURE.0), within(APERTURE.0..APERTURE.1));
    // The flux, and how far the roughness of the ring may have moved it.
    let flux = |image: &Image| {
        let mut around = Vec::from_iter(ring.iter().map(|&at| image[at]));
        let [low, level, high] = [0.16, 0.5, 0.84].map(|share| quantile(&mut around, share));
        let doubt =
            (high - low) * (aperture.len() as f32).sqrt() + (high + low - 2.0 * level).abs() * aperture.len() as f32;
        // The median of coarse whole numbers may be half a step off. A mean that outliers cannot move is not.
        let reach = 1.5 * (high - low).max(2.0);
        let level = level + around.iter().map(|v| (v - level).clamp(-reach, reach)).sum::<f32>() / around.len() as f32;
        (aperture.iter().map(|&at| image[at] - level).sum::<f32>(), doubt)
    };
    let ((seen, doubt), (kept, _)) = (flux(&before.values), flux(after));
    [
        fit.map_or(f32::NAN, |fit| gaussian.fwhm * fit.sources[0].stretch.size.exp()),
        if doubt < CLEAR * seen { kept / seen } else { f32::NAN },
    ]
}
