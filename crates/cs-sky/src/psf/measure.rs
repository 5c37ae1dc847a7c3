//! The profile of the PSF from stars: a round fit, and on it whatever else they show above their noise.

use std::f32::consts::PI;

use super::profile::{Profile, Source};
use super::radial::Rings;
use super::{LEAST_ERROR, Optics};
use crate::detector::Patch;
use crate::numeric::image::{Image, Window, greater};
use crate::numeric::linear::{Normal, dot};
use crate::numeric::robust::{NORMAL_MEDIAN, median_of};
use crate::stars::fit::{Fit, Freedom, Region};
use crate::workers::Workers;

/// The rounds of fitting the stars to the profile and the profile to the stars.
const ROUNDS: usize = 3;

/// Each star is trusted to this share of its light, so that the brightest does not outweigh all the others.
const TRUST: f32 = 0.02;

/// Beyond a star's core, light is a neighbour's if it exceeds the star's by this share and this many deviations.
const FOREIGN: (f32, f32) = (0.6, 2.5);

/// The scales on which the round fit is corrected, in widths and in order, each with its least size in pixels.
const DETAIL: [(f32, f32); 3] = [(0.55, 1.0), (0.17, 0.5), (0.17, 0.5)];

/// The correction fades out at this many widths. Further out it would follow faint neighbours.
const DETAIL_REACH: f32 = 3.3;

/// The area over which structure is alike, in squared widths.
const PSF_AREA: f32 = 2.0;

/// Stars that differ from the PSF by more than this share of their light would weigh too little to be fitted.
const GREATEST_ERROR: f32 = 0.1;

/// The stars in one piece of work.
const GROUP: usize = 10;

/// A star with its surroundings. Its position is on the patch.
pub struct Stamp {
    pub patch: Patch,
    pub variance: Image,
    pub source: Source,
}

/// A pixel of a star, as a value of the profile.
struct Sample {
    at: [f32; 2],
    value: f32,
    weight: f32,
}

/// The profile that these stars share, starting from that of `optics`, and how far the stars differ from it.
pub fn measure(stamps: &mut [Stamp], optics: &Optics, workers: Workers) -> (Profile, f32) {
    let mut profile = optics.profile.clone();
    for round in 1..=ROUNDS {
        refit(stamps, &profile, optics, workers);
        let samples = workers.map(stamps.len(), |i| samples(&stamps[i], &profile));
        let mut rings = Rings::new(optics.profile.fwhm, profile.reach());
        for sample in samples.iter().flatten() {
            rings.add((sample.at[0].powi(2) + sample.at[1].powi(2)).sqrt(), sample.value, sample.weight);
        }
        let Some(fitted) = rings.fit(workers) else { break };
        profile = fitted;
        if round + 1 >= ROUNDS {
            profile = DETAIL.into_iter().fold(profile, |profile, scale| corrected(&profile, &samples, scale, workers));
        }
    }
    let error = error(stamps, &profile, optics, workers);
    (profile, error)
}

/// How far the brighter stars differ from a profile, as a share of their light.
pub fn error(stamps: &mut [Stamp], profile: &Profile, optics: &Optics, workers: Workers) -> f32 {
    let misfits = refit(stamps, profile, optics, workers);
    let middle = median_of(stamps.iter().map(|stamp| stamp.source.height));
    let bright = stamps.iter().zip(misfits).filter(|(stamp, _)| stamp.source.height >= middle);
    greater(median_of(bright.map(|(_, misfit)| misfit)), LEAST_ERROR).min(GREATEST_ERROR)
}

/// Fits each star's place and height, and its shape as far as the field's scatter lets it differ. Gives the misfits.
fn refit(stamps: &mut [Stamp], profile: &Profile, optics: &Optics, workers: Workers) -> Vec<f32> {
    let fits = workers.map(stamps.len(), |i| {
        let Stamp { patch, variance, source } = &stamps[i];
        let expected = optics.field.at(patch.on_frame(source.at));
        let region = Region::around(&patch.values, variance, source, profile, TRUST);
        region.fit(profile, &[*source], Freedom::Shape { expected, spread: optics.scatter.max(1e-3) })
    });
    let keep = |(stamp, fit): (&mut Stamp, Option<Fit>)| {
        fit.map_or(f32::NAN, |fit| {
            stamp.source = fit.sources[0];
            fit.misfit
        })
    };
    stamps.iter_mut().zip(fits).map(keep).collect()
}

/// The pixels of a stamp that hold only the star and a plane, with that plane taken away.
fn samples(Stamp { patch, variance, source }: &Stamp, profile: &Profile) -> Vec<Sample> {
    let (size, [a, b, c], fwhm) = (patch.values.size(), source.stretch.matrix(), profile.fwhm);
    let mut model = Image::filled(size, 0.0);
    profile.draw(source, 1.0, 0.0, &mut model);
    let offset = |[x, y]: [usize; 2]| [x as f32 - source.at[0], y as f32 - source.at[1]];
    let on_profile = |at| Some(offset(at)).map(|[dx, dy]| [a * dx + b * dy, b * dx + c * dy]).unwrap_or_default();
    let radius = Image::from_fn(size, |at| on_profile(at).iter().map(|u| u * u).sum::<f32>().sqrt() / fwhm);

    let rest = patch.values.zip(&model, |value, model| value - model);
    let sigma = (0.35 * fwhm).max(0.8);
    let (smooth, noise) =
        (rest.blurred(sigma), (patch.sky_variance[model.nearest(source.at)] / (4.0 * PI)).sqrt() / sigma);
    let outer = || radius.find(|r| r > 2.0).step_by(3);
    let mut plane = [f64::from(median_of(outer().map(|at| smooth[at]))), 0.0, 0.0];
    // A nebula or a crowd under the star is noise too, and all the pixels of a PSF's area share it.
    let spread = median_of(outer().map(|at| (smooth[at] - plane[0] as f32).abs())) / NORMAL_MEDIAN;
    let (noise, clutter) =
        (noise.max(spread), (spread * spread - 2.0 * noise * noise).max(0.0) * PSF_AREA * fwhm * fwhm);
    let basis = |at| [1.0, f64::from(offset(at)[0]), f64::from(offset(at)[1])];
    let foreign = |at: [usize; 2], plane: &[f64; 3]| {
        let excess = smooth[at] - dot(&basis(at), plane) as f32;
        radius[at] > 1.2 && excess.abs() > FOREIGN.0 * model[at] + FOREIGN.1 * noise
    };
    for _ in 0..2 {
        let mut normal = Normal::new(3);
        for at in outer().filter(|&at| !foreign(at, &plane)) {
            normal.add(
                &basis(at),
                rest[at].into(),
                f64::from(variance[at] + clutter + (0.3 * model[at]).powi(2)).recip(),
            );
        }
        plane = normal.solve().map_or(plane, |p| [p[0], p[1], p[2]]);
    }
    let near_foreign = Image::from_fn(size, |at| f32::from(foreign(at, &plane))).dilated((0.5 * fwhm).ceil() as usize);
    let own = patch.flags.find(|flag| flag == 0).filter(|&at| near_foreign[at] == 0.0 || radius[at] < 1.0);
    let sample = |at| Sample {
        at: on_profile(at),
        value: (patch.values[at] - dot(&basis(at), &plane) as f32) / source.height,
        weight: source.height.powi(2) / (variance[at] + clutter + (TRUST * model[at]).powi(2)),
    };
    own.map(sample).filter(|sample| (sample.value * sample.weight).is_finite()).collect()
}

/// Adds the local mean of the samples' residuals, each place as far as it stands above its noise.
fn corrected(profile: &Profile, samples: &[Vec<Sample>], (widths, pixels): (f32, f32), workers: Workers) -> Profile {
    let (table, density) = (profile.table(), profile.density());
    let sigma = (widths * profile.fwhm).max(pixels) * density;
    // The sums are kept on a grid that just resolves the smoothing.
    let (step, half) = ((sigma / 1.7).max(1.0), (table.width / 2) as f32);
    let (size, sigma) = ([(2.0 * half / step) as usize + 2; 2], sigma / step);
    let groups: Vec<_> = samples.chunks(GROUP).collect();
    let of_group = |group: usize| {
        let (mut weights, mut sums) = (Image::filled(size, 0.0f32), Image::filled(size, 0.0f32));
        for Sample { at, value, weight } in groups[group].iter().flatten() {
            let (place, rest) = (at.map(|u| (u * density + half) / step), value - profile.with_slopes(at[0], at[1])[0]);
            for (entry, share) in corners(place, size).iter().flatten() {
                weights[*entry] += share * weight;
                sums[*entry] += share * weight * rest;
            }
        }
        (weights, sums)
    };
    let (mut weights, mut sums) = (Image::filled(size, 0.0f32), Image::filled(size, 0.0f32));
    for group in workers.map(groups.len(), of_group) {
        weights.update(&group.0, |all, more| all + more);
        sums.update(&group.1, |all, more| all + more);
    }
    let (weights, sums) = (weights.blurred(sigma).map(|w| greater(w, 1e-6)), sums.blurred(sigma));
    let squared_significance = sums.zip(&weights, |sum, weight| sum * (sum / weight) * 4.0 * PI * sigma * sigma);
    let mut change = sums.zip(&weights, |sum, weight| sum / weight);
    change.update(&squared_significance.blurred(1.5 * sigma), |change, z2| {
        change * greater(1.0 - 2.5 / (z2 + 1e-9), 0.0)
    });
    let mut table = table.clone();
    for at in Window::around([half; 2], DETAIL_REACH * density * profile.fwhm, table.size()).pixels() {
        let Some(corners) = corners(at.map(|i| i as f32 / step), size) else { continue };
        let radius = at.iter().map(|&i| (i as f32 - half).powi(2)).sum::<f32>().sqrt() / (density * profile.fwhm);
        let change: f32 = corners.iter().map(|&(entry, share)| share * change[entry]).sum();
        // A correction as large as the profile itself is more likely a neighbour.
        table[at] += (DETAIL_REACH - radius).clamp(0.0, 1.0) * change.max(-0.6 * table[at]).min(table[at]);
    }
    Profile::new(table, density)
}

/// The four entries around a place on a grid, and their shares.
fn corners([x, y]: [f32; 2], size: [usize; 2]) -> Option<[([usize; 2], f32); 4]> {
    let (column, row) = (x as usize, y as usize);
    let (across, down) = (x - column as f32, y - row as f32);
    (x >= 0.0 && y >= 0.0 && column < size[0] - 1 && row < size[1] - 1).then(|| {
        [
            ([column, row], (1.0 - across) * (1.0 - down)),
            ([column + 1, row], across * (1.0 - down)),
            ([column, row + 1], (1.0 - across) * down),
            ([column + 1, row + 1], across * down),
        ]
    })
}
