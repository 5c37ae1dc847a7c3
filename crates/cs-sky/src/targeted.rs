//! A stack at a target resolution, frame by frame.

use std::time::Instant;

use cs_core::backend::filled;
use cs_core::restore::{self, Background, Given, Restored};
use cs_core::{Progress, Report, Result, Status};

use crate::aim::Aim;
use crate::doubts;
use crate::first::First;
use crate::mosaic::{self, Account, Canvas};
use crate::options::Resolution;
use crate::outcome::Sharpened;
use crate::psf::Optics;
use crate::psf::given::GivenPsf;
use crate::sharpen::Task;
use crate::solve::{self, Limits};
use crate::stack::Stack;
use crate::survey::Survey;
use crate::verify::{Verified, verify};
use crate::wording::{self, Reason, Warning};

/// The arrays of the result.
struct Arrays {
    values: Vec<f64>,
    residual: Option<Vec<f64>>,
    defects: Option<Vec<u8>>,
}

/// What one frame came to.
struct Done {
    account: Account,
    verified: Option<Verified>,
    warnings: Vec<Warning>,
}

pub fn deblur(stack: &Stack<'_>, first: First<'_>, aim: Aim, began: Instant) -> Result<Sharpened> {
    let (len, given, setup) = (stack.data.len(), &stack.given, began.elapsed());
    let mut arrays = Arrays {
        values: filled(len, 0.0)?,
        residual: given.residual.then(|| filled(len, 0.0)).transpose()?,
        defects: stack.options.defect_map.then(|| filled(len, crate::Defect::Missing as u8)).transpose()?,
    };
    let Done { account, verified, mut warnings } =
        frame(stack, first.index, &first.survey, &first.optics, aim, &mut arrays)?;
    let mut report = account.report.clone().ok_or_else(wording::no_samples)?;
    let mut sharpened = describe(stack, &first, aim, &account, report.clone())?;
    let First { index: solved, mut optics, survey } = first;
    drop(survey);

    let (mut empty, mut unreached, mut borrowed) = (0, 0, 0);
    for index in (0..stack.frames()).filter(|&index| index != solved) {
        let reached = index < solved || !given.is_cancelled();
        let Some(survey) = (index > solved && reached).then(|| stack.survey(index)).transpose()?.flatten() else {
            *if reached { &mut empty } else { &mut unreached } += 1;
            let canvas = arrays.canvas(stack, index);
            [Some(canvas.values), canvas.residual].into_iter().flatten().for_each(|values| values.fill(f64::NAN));
            continue;
        };
        let own = stack.optics(index, &survey)?;
        borrowed += usize::from(own.is_none());
        optics = own.unwrap_or(optics);
        let done = frame(stack, index, &survey, &optics, aim, &mut arrays)?;
        let is_new =
            |new: &Warning| warnings.iter().all(|old| std::mem::discriminant(old) != std::mem::discriminant(new));
        warnings.extend(Vec::from_iter(done.warnings.into_iter().filter(is_new)));
        sharpened.defect_count += done.account.defects;
        report = done.account.report.into_iter().fold(report, |a, b| mosaic::merged(a, b, usize::saturating_add));
    }
    warnings.extend((borrowed > 0).then_some(Warning::BorrowedPsf { count: borrowed }));

    let restored = &mut sharpened.restored;
    restored.warnings.extend(stack.psf.iter().flat_map(GivenPsf::faults));
    restored.warnings.extend((empty > 0).then_some(restore::Warning::EmptyFrames { count: empty }));
    restored.warnings.extend((unreached > 0).then_some(restore::Warning::UnfinishedFrames { count: unreached }));
    restored.reasons.extend((sharpened.defect_count > 0).then(|| Reason::Defects(sharpened.defect_count).to_string()));
    if unreached > 0 {
        report.status = Status::Cancelled;
    }
    (report.device, report.setup_seconds) = (stack.engine.device(), setup.as_secs_f64());
    report.solve_seconds = (began.elapsed() - setup).as_secs_f64();
    (restored.x, restored.residual, restored.report) = (arrays.values, arrays.residual, report);
    Ok(Sharpened { defects: arrays.defects, verified, warnings, ..sharpened })
}

impl Arrays {
    fn canvas(&mut self, stack: &Stack<'_>, frame: usize) -> Canvas<'_> {
        let part = frame * stack.frame_len()..(frame + 1) * stack.frame_len();
        Canvas {
            values: &mut self.values[part.clone()],
            residual: self.residual.as_mut().map(|residual| &mut residual[part.clone()]),
            defects: self.defects.as_mut().map(|defects| &mut defects[part]),
        }
    }
}

/// Paints one frame, and checks it.
fn frame(
    stack: &Stack<'_>,
    index: usize,
    survey: &Survey<'_>,
    optics: &Optics,
    aim: Aim,
    arrays: &mut Arrays,
) -> Result<Done> {
    let (Stack { given, options, .. }, fwhm) = (stack, optics.fwhm(survey.centre()));
    let (tiling, target) = (stack.tiling(survey, optics), aim.target(fwhm));
    let denoise = options.denoise || would_clip_the_noise(given, survey);
    // A frame that keeps its resolution and its noise is solved only for its residual.
    let tolerance = if target.is_none() && !denoise && given.tolerance > 0.0 { f64::MAX } else { given.tolerance };
    let limits = Limits { settings: given.cancellable(), tolerance, max_iterations: given.max_iterations };
    let task = Task { survey, optics, target, denoise, keep_defects: stack.keeps_defects(), limits };
    let tell = |share: f64, iteration: usize| {
        let mut progress = Progress::default();
        (progress.done, progress.iteration) = (Some((index as f64 + share) / stack.frames() as f64), iteration);
        given.observe(&progress);
        !given.is_cancelled()
    };
    let mut account = mosaic::paint(&task, &tiling, (stack.engine, stack.workers), arrays.canvas(stack, index), &tell)?;
    let values = arrays.canvas(stack, index).values;
    if let Some(least) = least(given) {
        let raise =
            |_, run: &mut [f64]| run.iter_mut().filter(|value| **value < least).for_each(|value| *value = least);
        stack.workers.update(values, 1 << 16, raise);
    }
    if let Some(report) =
        account.report.as_mut().filter(|report| account.unfinished || report.status == Status::Cancelled)
    {
        report.status = Status::Cancelled;
        return Ok(Done { account, verified: None, warnings: Vec::new() });
    }
    let widths = [fwhm, target.unwrap_or(fwhm)];
    let Some(verified) = verify(survey, values, widths, &tiling, stack.workers, &|| given.is_cancelled()) else {
        return Ok(Done { account, verified: None, warnings: Vec::new() });
    };
    // Light crosses the edges of a part of a frame, so its sum shows nothing.
    let verified = Verified { flux_ratio: verified.flux_ratio.filter(|_| stack.wanted.is_none()), ..verified };
    let stalled = account.report.as_ref().is_some_and(|report| report.status == Status::Stalled);
    let mut warnings = doubts::about_the_input(survey, optics, options.psf.is_none());
    warnings.extend(account.too_rough.then_some(Warning::SharperThanPsf));
    warnings.extend(stalled.then_some(Warning::Unsettled));
    warnings.extend(
        target
            .iter()
            .flat_map(|&target| doubts::about_the_result(verified, optics, target.into(), !warnings.is_empty()))
            .collect::<Vec<_>>(),
    );
    Ok(Done { account, verified: Some(verified), warnings })
}

/// The level below which the caller has forbidden values.
fn least(given: &Given<'_>) -> Option<f64> {
    given.nonnegative.then_some(if let Some(Background::Value(level)) = given.background { level } else { 0.0 })
}

/// Whether that level would cut off the lower part of the noise, and so raise the sky.
fn would_clip_the_noise(given: &Given<'_>, Survey { detector, .. }: &Survey<'_>) -> bool {
    least(given)
        .is_some_and(|least| detector.sky.values.values.iter().any(|sky| sky - least < 3.0 * detector.noise.pixel))
}

/// The result without its arrays: what was chosen for the first frame, and why.
fn describe(stack: &Stack<'_>, first: &First<'_>, aim: Aim, account: &Account, report: Report) -> Result<Sharpened> {
    let (detector, fwhm) = (&first.survey.detector, first.fwhm());
    let (target, noise) = (aim.target(fwhm), detector.noise);
    let reasons = [
        match (aim, target) {
            (Aim::AtMost(_), Some(target)) => Some(Reason::Halved { target }),
            (_, None) => Some(Reason::Undersampled { fwhm }),
            _ => None,
        },
        target.map(|_| Reason::Points(account.points)),
        Some(Reason::Noise { pixel: noise.pixel, effective: noise.effective }),
        Some(Reason::Gain(detector.gain)),
        first.survey.saturation.map(Reason::Saturation),
        (!stack.options.denoise && would_clip_the_noise(&stack.given, &first.survey)).then_some(Reason::NoNoise),
    ];
    let mut restored = Restored::new(Vec::new(), &solve::prior(), report);
    restored.reasons = reasons.iter().flatten().map(Reason::to_string).collect();
    restored.noise = Some(stack.given.noise.unwrap_or(noise.pixel * detector.typical_weight.sqrt()));
    restored.background = Some(detector.sky.at(first.survey.centre().map(|at| at as usize)));
    (restored.automatic, restored.recipe.nonnegative) = (true, stack.given.nonnegative);
    restored.recipes = vec![restored.recipe; stack.frames()];
    // The shortest decimal that is this `f32`, so that a width which was given comes back as it was typed.
    let typed = |width: f32| width.to_string().parse().unwrap_or(width.into());
    Ok(Sharpened {
        resolution: Some(target.map_or(fwhm.into(), typed)),
        repeat: Some(
            target
                .filter(|_| stack.frames() == 1)
                .map_or(stack.options.resolution, |width| Resolution::Fwhm(typed(width))),
        ),
        defect_count: account.defects,
        landmarks: account.sights.landmarks(),
        ..first.describe(restored, stack)?
    })
}
