//! Cosmic rays, hot pixels and dead pixels: whatever is sharper than the PSF.
//!
//! Light is a sum of PSFs, so above any base level the neighbours of a pixel hold at least a certain share of its
//! value: the share that they hold at the PSF's own sharpest place. A test against a median would eat narrow stars.

use std::collections::HashMap;

use crate::detector::Patch;
use crate::numeric::image::{AROUND, Image, Window, greater, lesser};
use crate::numeric::robust::{median_of, quantile};
use crate::psf::Optics;
use crate::usable::Defect;

/// The offsets along which a pixel is compared with the two on either side. The longer ones find thick tracks.
const DIRECTIONS: [[isize; 2]; 8] = [[1, 0], [0, 1], [1, 1], [1, -1], [2, 0], [0, 2], [2, 2], [2, -2]];

/// A defect stands this many noise deviations from its surroundings, and this many beyond what the PSF allows.
const ALONE: [f32; 2] = [4.8, 3.2];

/// The same beside a known defect.
const BESIDE: [f32; 2] = [3.0, 1.5];

/// There the margin on the PSF's width is smaller too: the first of these, as a power on the shares, takes 0.8 of the
/// width to 0.92. It holds for pixels below the second, since on brighter ones the PSF's error outweighs the noise.
const CLOSER: (f32, f32) = (0.75, 30.0);

/// No cosmic ray fills a square that reaches this many pixels from its centre.
const THICKEST: f32 = 2.0;

/// A track is followed for this many pixels from where it stands out alone.
const LONGEST: usize = 24;

/// Spikes and speckles around a bright star are sharp by right, up to this share of the light nearby.
const SPECKLE: f32 = 0.02;

/// A search that flags more than this share of a patch has met sharp structure, and is undone.
const MOST: f32 = 0.08;

/// Defects are what is sharper than a PSF of this share of the true width, which leaves room for its variation.
pub const NARROWER: f32 = 0.8;

/// The same where no stars confirm the PSF.
const UNCONFIRMED: f32 = 0.6;

/// How sharp true light can be.
#[derive(Clone, Copy, Debug)]
pub struct Sharpness {
    /// For each direction, the least that the mean of the two neighbours holds of a pixel's light.
    shares: [f32; 8],
    /// The distance at which a star has faded.
    reach: isize,
}

impl Sharpness {
    /// That of the PSF at a place, or of the frame's stars if they are narrower.
    pub fn of(optics: &Optics, at: [f32; 2]) -> Self {
        let (kernel, fwhm) = (optics.kernel(at), optics.fwhm(at));
        let margin = optics.stars_over_psf.map_or(UNCONFIRMED, |ratio| NARROWER * ratio.min(1.0));
        let peak = kernel.values.iter().copied().fold(0.0, f32::max);
        let shares = DIRECTIONS.map(|[dx, dy]| {
            let share = |at: [usize; 2]| {
                let side = |offset| kernel.step(at, offset).map_or(0.0, |at| kernel[at]);
                (side([dx, dy]) + side([-dx, -dy])) / (2.0 * kernel[at])
            };
            // The exponent is exact for a Gaussian.
            kernel.find(|v| v > 0.2 * peak).map(share).fold(1.0, f32::min).max(0.0).powf(margin.powi(-2))
        });
        Self { shares, reach: (1.2 * fwhm).clamp(3.0, 12.0) as isize }
    }

    /// That of a round Gaussian.
    pub fn of_width(fwhm: f32) -> Self {
        let shares = DIRECTIONS.map(|[dx, dy]| (-4.0 * (dx * dx + dy * dy) as f32 / (fwhm * fwhm)).exp2());
        Self { shares, reach: (1.5 * fwhm).clamp(3.0, 12.0) as isize }
    }
}

/// Flags the defects of a patch and mends them. Says whether the search stood.
pub fn flag(patch: &mut Patch, sharpness: &Sharpness) -> bool {
    let closer = Sharpness { shares: sharpness.shares.map(|share| share.powf(CLOSER.0)), ..*sharpness };
    let (mut due, mut flagged, before) = (suspects(patch, sharpness), Vec::new(), patch.values.clone());
    for step in 0..LONGEST {
        let verdict = |at: [usize; 2]| match step {
            0 => judge(patch, at, sharpness, ALONE),
            _ => judge(patch, at, if before[at] < CLOSER.1 { &closer } else { sharpness }, BESIDE),
        };
        let tested = due.iter().filter(|&&at| patch.flags[at] == 0);
        let mut found: Vec<_> = tested.filter_map(|&at| Some((at, verdict(at)?))).collect();
        let undecided = outweighed(patch, &mut found);
        found.iter().for_each(|&(at, defect)| patch.flags[at] = defect as u8);
        // What a defect is replaced by must not shelter the rest of its track.
        for &(at, _) in &found {
            let around = patch.flags.neighbours(at).filter(|&at| patch.flags[at] == 0).map(|at| patch.values[at]);
            let value = quantile(&mut Vec::from_iter(around), 0.5);
            patch.values[at] = if value.is_nan() { 0.0 } else { value };
        }
        due = found.iter().flat_map(|&(at, _)| patch.flags.neighbours(at)).chain(undecided).collect();
        due.sort_unstable();
        due.dedup();
        flagged.extend(found.into_iter().map(|(at, _)| at));
    }
    let stands = (flagged.len() as f32) < MOST * patch.values.values.len() as f32 + 20.0;
    if !stands {
        flagged.iter().for_each(|&at| patch.flags[at] = 0);
        patch.values = before;
    } else if !flagged.is_empty() {
        spare_sources(patch, &flagged, &before);
        patch.mend();
    }
    stands
}

/// Gives back the thick areas of hot pixels. They are sources a little sharper than the PSF, which the search has peeled
/// from the top down.
fn spare_sources(patch: &mut Patch, flagged: &[[usize; 2]], before: &Image) {
    let is_hot = |patch: &Patch, at: [usize; 2]| patch.flags[at] == Defect::Hot as u8;
    let square = |at: [usize; 2]| Window::around(at.map(|i| i as f32), THICKEST, before.size()).pixels();
    // The square's corners may be missing, since a source is round.
    let is_thick =
        |&at: &[usize; 2]| square(at).filter(|&at| is_hot(patch, at)).count() + 4 >= (2 * THICKEST as usize + 1).pow(2);
    let mut spared: Vec<_> = flagged.iter().copied().filter(is_thick).collect();
    while let Some(at) = spared.pop() {
        if is_hot(patch, at) {
            (patch.flags[at], patch.values[at]) = (0, before[at]);
            spared.extend(patch.flags.neighbours(at));
        }
    }
}

/// Beside a hot pixel any other looks dark, and beside a dead one bright. Removes the lesser of such verdicts, and
/// returns their pixels.
fn outweighed(patch: &Patch, found: &mut Vec<([usize; 2], Defect)>) -> Vec<[usize; 2]> {
    let near = |at: [usize; 2]| Window::around(at.map(|i| i as f32), 2.0, patch.flags.size()).pixels();
    let excess = |at: [usize; 2]| patch.values[at] - median_of(near(at).map(|at| patch.values[at]));
    let verdicts: HashMap<_, _> = found.iter().map(|&(at, defect)| (at, (defect, excess(at).abs()))).collect();
    let loses = |(at, defect): &mut ([usize; 2], Defect)| {
        near(*at).filter_map(|other| verdicts.get(&other)).any(|other| other.0 != *defect && other.1 > verdicts[at].1)
    };
    found.extract_if(.., loses).map(|(at, _)| at).collect()
}

/// The pixels that differ enough from a pair of neighbours to be worth judging.
fn suspects(patch: &Patch, sharpness: &Sharpness) -> Vec<[usize; 2]> {
    let (values, mut found) = (&patch.values, Vec::new());
    let (mut line, mut contrast) = ([(); 5].map(|()| vec![0.0; values.width + 4]), vec![0.0; values.width]);
    for y in 0..values.height {
        for (i, line) in line.iter_mut().enumerate() {
            let row = values.row((y + i).saturating_sub(2).min(values.height - 1));
            line[2..][..row.len()].copy_from_slice(row);
            line[..2].fill(row[0]);
            line[row.len() + 2..].fill(row[row.len() - 1]);
        }
        contrast.fill(0.0);
        for ([dx, dy], _) in DIRECTIONS.into_iter().zip(sharpness.shares).filter(|(_, share)| *share > 0.02) {
            let side = |sign: isize| &line[(2 + sign * dy) as usize][(2 + sign * dx) as usize..];
            for (most, (own, (a, b))) in contrast.iter_mut().zip(side(0).iter().zip(side(1).iter().zip(side(-1)))) {
                *most = greater(*most, greater(own - 0.5 * (a + b), lesser(*a, *b) - own));
            }
        }
        let variances = patch.sky_variance.row(y).iter().zip(values.row(y));
        let stands_out = |(contrast, (sky, light)): (&f32, (&f32, &f32))| {
            contrast * contrast > ALONE[0] * ALONE[0] * (sky + 0.5 * patch.photons * (light - contrast).max(0.0))
        };
        found.extend(
            contrast.iter().zip(variances).enumerate().filter(|(_, item)| stands_out(*item)).map(|(x, _)| [x, y]),
        );
    }
    found
}

fn judge(patch: &Patch, at: [usize; 2], sharpness: &Sharpness, [apart, beyond]: [f32; 2]) -> Option<Defect> {
    let (values, own) = (&patch.values, patch.values[at]);
    let get = |offset: [isize; 2]| values.step(at, offset).map(|at| values[at]);
    let spokes =
        [sharpness.reach, sharpness.reach + 2].into_iter().flat_map(|r| AROUND.map(|[dx, dy]| [dx * r, dy * r]));
    let mut ring: Vec<f32> = spokes.filter_map(get).collect();
    let [low, middle, high, top] = [0.2, 0.5, 0.8, 0.93].map(|share| quantile(&mut ring, share));
    let speckle = (SPECKLE * (top - low)).powi(2);
    let deviation =
        |light: f32| (patch.understated * patch.sky_variance[at] + patch.photons * light.max(0.0) + speckle).sqrt();
    let saturated = |offset| patch.flags.step(at, offset).is_some_and(|at| patch.flags[at] == Defect::Saturated as u8);

    for ([dx, dy], share) in DIRECTIONS.into_iter().zip(sharpness.shares).filter(|(_, share)| *share > 0.02) {
        // At an edge the light may go on rising outside, and under saturation it is unknown.
        let (Some(a), Some(b)) = (get([dx, dy]), get([-dx, -dy])) else { continue };
        if saturated([dx, dy]) || saturated([-dx, -dy]) {
            continue;
        }
        let (mean, least) = (0.5 * (a + b), a.min(b));
        let base = low.min(mean);
        let (allowed, spread) = (base + (mean - base) / share, (1.0 + 0.5 / (share * share)).sqrt());
        let sigma = deviation(allowed.min(own));
        // Few photons have a longer tail than a Gaussian, by about this much.
        let tail = apart * apart / 6.0 * patch.photons;
        if own - middle > apart * sigma + tail && own - allowed > beyond * spread * sigma {
            return Some(Defect::Hot);
        }
        // A dark lane is as blurred as a bright one, and so is the gap between two stars.
        let allowed = least - (1.0 - share) * (high - own).max(least - low);
        if least - own > 1.25 * apart * deviation(least) && allowed - own > beyond * deviation(least) {
            return Some(Defect::Dead);
        }
    }
    None
}
