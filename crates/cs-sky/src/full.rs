//! A stack at full resolution: cleaned of defects and saturated stars, and then handed to [`restore::deblur`].

use std::borrow::Cow;

use cs_core::backend::{filled, reserved};
use cs_core::restore::{self, Restored};
use cs_core::{Result, Status};

use crate::defects::{self, Sharpness};
use crate::doubts;
use crate::first::First;
use crate::mosaic::copy_flags;
use crate::numeric::FWHM_PER_SIGMA;
use crate::numeric::image::{Image, Window, gaussian_taps};
use crate::options::Resolution;
use crate::outcome::Sharpened;
use crate::psf::Optics;
use crate::psf::given::GivenPsf;
use crate::psf::profile::Source;
use crate::stack::Stack;
use crate::starlight::starlight;
use crate::stars::points;
use crate::survey::Survey;
use crate::tiles::Tile;
use crate::usable::Defect;
use crate::verify::verify;
use crate::wording::{Reason, Warning};

/// Around a saturated star, pixels are left out where the error of its model is this many noise deviations.
const DOUBTFUL: f32 = 3.0;

/// What has been taken out of a stack.
struct Cleaned<'a> {
    /// Less the saturated stars.
    data: Cow<'a, [f64]>,
    flags: Vec<u8>,
    count: usize,
    /// Each saturated star's flux on the pixels around it, by their flat index.
    stars: Vec<(usize, f64)>,
    too_rough: bool,
}

/// What one tile has found, on its window.
struct Found {
    flags: Image<u8>,
    /// Its saturated stars, by their places on the frame.
    stars: Vec<Source>,
    /// Their light, if there are any.
    light: Option<Image>,
    too_rough: bool,
}

/// Solves exactly what the options say, with nothing measured.
pub fn as_given(stack: &Stack<'_>, given: &GivenPsf) -> Result<Sharpened> {
    let Stack { engine, shape, data, options, .. } = stack;
    let restored = restore::deblur_each(engine, shape, data, &given.on_pixels, &options.restore)?;
    let psf_fwhm = stack.image.map(|_| given.profile(0)).transpose()?.map(|profile| profile.fwhm.into());
    let mut sharpened = Sharpened { psf_fwhm, ..Sharpened::new(restored, given.on_pixels.clone()) };
    if let Some(image) = stack.image.filter(|_| given.varies()) {
        sharpened.warnings.extend(doubts::about_one_psf(&given.optics(0, image)?));
    }
    flag_given(stack, &mut sharpened)?;
    Ok(sharpened)
}

/// Fills in the pixels that the caller has left out.
fn flag_given(stack: &Stack<'_>, sharpened: &mut Sharpened) -> Result<()> {
    let given = &stack.given;
    let flag = |(i, &value): (usize, &f64)| match () {
        _ if !value.is_finite() || given.mask.is_some_and(|mask| mask[i % mask.len()]) => Defect::Missing as u8,
        _ if given.weights.is_some_and(|w| w[i % w.len()].is_nan() || w[i % w.len()] == 0.0) => Defect::Missing as u8,
        _ if given.saturation.is_some_and(|level| value >= level) => Defect::Saturated as u8,
        _ => 0,
    };
    let flags = stack.data.iter().enumerate().map(flag);
    sharpened.defect_count =
        given.saturation.map_or(0, |_| flags.clone().filter(|&flag| flag > Defect::Missing as u8).count());
    sharpened.defects = stack.options.defect_map.then(|| reserved(stack.data.len())).transpose()?;
    sharpened.defects.iter_mut().for_each(|defects| defects.extend(flags.clone()));
    Ok(())
}

pub fn deblur(stack: &Stack<'_>, first: First<'_>, why: Option<Reason>) -> Result<Sharpened> {
    let psfs = first.psfs(stack)?;
    let solve = |data, options| restore::deblur_each(stack.engine, stack.shape, data, &psfs, options);
    if stack.is_exact() {
        let mut sharpened = first.describe(solve(stack.data, &stack.options.restore)?, stack)?;
        sharpened.warnings.extend(doubts::about_one_psf(&first.optics));
        flag_given(stack, &mut sharpened)?;
        return Ok(sharpened);
    }
    let (data, flags) = (Cow::Borrowed(stack.data), filled(stack.data.len(), Defect::Missing as u8)?);
    let mut cleaned = Cleaned { data, flags, count: 0, stars: Vec::new(), too_rough: false };
    cleaned.add(stack, first.index, &first.survey, &first.optics);
    for index in first.index + 1..stack.frames() {
        // A cancelled solve ends on the first frame, and needs no more.
        if let Some(survey) = (!stack.given.is_cancelled()).then(|| stack.survey(index)).transpose()?.flatten() {
            let own = if psfs.len() > 1 { stack.optics(index, &survey)? } else { None };
            cleaned.add(stack, index, &survey, own.as_ref().unwrap_or(&first.optics));
        }
    }
    let options = match cleaned.count {
        0 => stack.options.restore.clone(),
        _ => stack.options.restore.clone().mask(cleaned.flags.iter().map(|&flag| flag != 0).collect()),
    };
    let mut restored = solve(&cleaned.data, &options)?;
    cleaned.stars.iter().for_each(|&(i, flux)| restored.x[i] += flux);
    let reasons = [
        why,
        first.survey.saturation.map(Reason::Saturation),
        (cleaned.count > 0).then_some(Reason::Defects(cleaned.count)),
    ];
    restored.reasons.splice(..0, reasons.iter().flatten().map(Reason::to_string));

    let verified = first.survey.stars.as_ref().filter(|_| restored.report.status != Status::Cancelled).and_then(|_| {
        let (tiling, result) = (stack.tiling(&first.survey, &first.optics), stack.part(&restored.x, first.index));
        verify(&first.survey, result, [first.fwhm(), 1.5], &tiling, stack.workers, &|| stack.given.is_cancelled())
    });
    let warnings = [
        doubts::about_the_width(&first.survey, &first.optics),
        doubts::about_one_psf(&first.optics),
        cleaned.too_rough.then_some(Warning::SharperThanPsf),
    ];
    Ok(Sharpened {
        repeat: (cleaned.count > 0).then_some(Resolution::Full),
        defect_count: cleaned.count,
        defects: stack.options.defect_map.then_some(cleaned.flags),
        verified,
        warnings: warnings.into_iter().flatten().collect(),
        ..first.describe(restored, stack)?
    })
}

impl Cleaned<'_> {
    fn add(&mut self, stack: &Stack<'_>, index: usize, survey: &Survey<'_>, optics: &Optics) {
        let ([width, height], start) = (survey.exposure.size(), index * stack.frame_len());
        let (tiling, unit, keep) =
            (stack.tiling(survey, optics), survey.detector.noise.effective, stack.keeps_defects());
        let mut tiles = (0..tiling.count()).map(|index| tiling.tile(index));
        let work = |(): &mut (), index: usize| {
            (!stack.given.is_cancelled()).then(|| clean(survey, optics, &tiling.tile(index), keep))
        };
        stack.workers.stream(tiling.count(), work, |found| {
            let Some((Some(found), tile)) = found.and_then(|found| Some((found, tiles.next()?))) else { return };
            self.count += copy_flags(&tile, &found.flags, Some(&mut self.flags[start..]), width);
            self.too_rough |= found.too_rough;
            let Some(light) = found.light else { return };
            for [x, y] in tile.core.pixels() {
                let own = light[[x - tile.window.columns.start, y - tile.window.rows.start]];
                self.data.to_mut()[start + y * width + x] -= unit * f64::from(own);
            }
            for star in found.stars.iter().filter(|star| tile.core.contains(star.at)) {
                let (at, flux) = (star.at, optics.profile.flux(star));
                for [x, y] in Window::around(at, 1.0, [width, height]).pixels() {
                    let share = (1.0 - (x as f32 - at[0]).abs()) * (1.0 - (y as f32 - at[1]).abs());
                    self.stars.push((start + y * width + x, unit * f64::from(flux * share)));
                }
            }
        });
    }
}

fn clean(survey: &Survey<'_>, optics: &Optics, tile: &Tile, keep_defects: bool) -> Found {
    let mut patch = survey.detector.patch(&survey.exposure, &tile.window);
    let too_rough = !keep_defects && !defects::flag(&mut patch, &Sharpness::of(optics, tile.core.centre()));
    let saturated = if survey.is_sky && survey.saturation.is_some() {
        points::saturated(&patch, &patch.variance(), optics)
    } else {
        Vec::new()
    };
    let light = (!saturated.is_empty()).then(|| {
        let mut model = starlight(&saturated, optics, patch.flags.size());
        // Taking away more light than there is would leave a moat.
        model.light.update(&patch.values.blurred(1.5), |light, seen| light.min(seen.max(0.0)));
        patch.flags.update(
            &model.doubt,
            |flag, doubt| if flag == 0 && doubt > DOUBTFUL { Defect::Saturated as u8 } else { flag },
        );
        model.light
    });
    let stars = saturated.iter().map(|star| Source { at: patch.on_frame(star.source.at), ..star.source }).collect();
    Found { flags: patch.flags, stars, light, too_rough }
}

/// Smooths each frame of a result by a Gaussian of this width, along each of its `axes`.
pub fn smooth(restored: &mut Restored, axes: &[usize], fwhm: f64) {
    let taps = gaussian_taps(fwhm as f32 / FWHM_PER_SIGMA);
    for (axis, &len) in axes.iter().enumerate() {
        let stride: usize = axes[axis + 1..].iter().product();
        for block in restored.x.chunks_mut(len * stride) {
            for first in 0..stride {
                let line: Vec<f64> = block[first..].iter().step_by(stride).copied().collect();
                for (at, own) in line.iter().enumerate() {
                    let sides = |(i, &tap): (usize, &f32)| {
                        f64::from(tap) * (line[at.saturating_sub(i)] + line[(at + i).min(len - 1)] - 2.0 * own)
                    };
                    block[first + at * stride] += taps.iter().enumerate().skip(1).map(sides).sum::<f64>();
                }
            }
        }
    }
}
