//! A prepared problem that restores frame after frame, and gathers them into one result.

use std::fmt;
use std::time::{Duration, Instant};

use super::field::{median, mode, range, sample};
use super::frame::{Fit, Flow, Frame, Halt, Stage, Tally};
use super::layout::Layout;
use super::{Background, Options, Restored, Warning, choose, cook};
use crate::memory::collect;
use crate::real::rms;
use crate::{Engine, Error, Operator, PriorKind, Psf, Report, Result, Status};

/// The plans, spectra and buffers for one operator, or for one shape and PSF. No run depends on an earlier one.
pub struct Restorer {
    stage: Stage,
    warnings: Vec<Warning>,
    /// Set-up that no report has counted yet.
    unreported: Duration,
}

impl Restorer {
    /// Prepares [`recover`](super::recover). Of the options it reads only the product.
    pub fn for_recovery(engine: &Engine, operator: &Operator, options: &Options) -> Result<Self> {
        Self::new(engine, Instant::now(), Layout::for_recovery(operator), options)
    }

    /// Prepares [`deblur`](super::deblur), for any number of frames like those of `shape`.
    /// Of the options it reads only the product and the boundary.
    pub fn for_deblurring(engine: &Engine, shape: &[usize], psf: &Psf, options: &Options) -> Result<Self> {
        Self::new(engine, Instant::now(), Layout::for_deblurring(shape, psf, options.boundary)?, options)
    }

    fn new(engine: &Engine, began: Instant, layout: Layout, options: &Options) -> Result<Self> {
        options.validate()?;
        let warnings = layout.operator.psf().map_or_else(Vec::new, Psf::inspect);
        Ok(Self { stage: Stage::new(engine, layout, options.settings.matvec)?, warnings, unreported: began.elapsed() })
    }

    /// Restores one frame or several.
    pub fn run(&mut self, data: &[f64], options: &Options) -> Result<Restored> {
        self.restore(data, options, false)
    }

    /// A last [`run`](Self::run), which frees the device's memory as early as it can.
    pub(super) fn finish(mut self, data: &[f64], options: &Options) -> Result<Restored> {
        self.restore(data, options, true)
    }

    /// Restores each frame with a problem that is prepared for it alone.
    pub(super) fn in_turn(
        prepare: impl Fn(usize) -> Result<Self>,
        data: &[f64],
        options: &Options,
    ) -> Result<Restored> {
        let mut restorer = prepare(0)?;
        let frames = restorer.check(data, options)?;
        let mut gathered = Gathered::new(restorer.tally(), frames);
        for index in 0..frames {
            if index > 0 && !options.settings.is_cancelled() {
                let Self { warnings, .. } = restorer;
                restorer = prepare(index)?;
                if !warnings.is_empty() {
                    restorer.warnings = warnings;
                }
            }
            gathered.add(&mut restorer.stage, options, data, index, |frame| choose::restore(frame, true))?;
        }
        gathered.close(&restorer, options)
    }

    /// Solves for each α in turn, starting from the solution before. Falling values are the quickest.
    ///
    /// The prior is `pixel` unless the options give one. Each result counts its own iterations and time. A cancelled
    /// path ends with the α that it had reached.
    pub fn path(&mut self, data: &[f64], alphas: &[f64], options: &Options) -> Result<Vec<Restored>> {
        let each: Vec<Options> = alphas.iter().map(|&alpha| options.clone().alpha(alpha)).collect();
        each.iter().try_for_each(Options::validate)?;
        let frames = self.check(data, options)?;
        let mut gathered: Vec<Gathered> = each.iter().map(|_| Gathered::new(self.tally(), frames)).collect();
        let mut reached = 0;
        for index in 0..frames {
            for (step, (options, gathered)) in each.iter().zip(&mut gathered).enumerate() {
                if step >= reached.max(1) && options.settings.is_cancelled() {
                    break;
                }
                reached = reached.max(step + 1);
                gathered.add(&mut self.stage, options, data, index, |frame| {
                    let prior = choose::given_prior(frame)?.unwrap_or_default();
                    choose::write_recipe(frame, &prior, options.given_alpha(), options.rounds())?;
                    cook::cook(frame, &prior, step > 0, false)
                })?;
            }
        }
        gathered.into_iter().zip(&each).take(reached).map(|(gathered, options)| gathered.close(self, options)).collect()
    }

    fn restore(&mut self, data: &[f64], options: &Options, last: bool) -> Result<Restored> {
        let frames = self.check(data, options)?;
        let mut gathered = Gathered::new(self.tally(), frames);
        for index in 0..frames {
            gathered.add(&mut self.stage, options, data, index, |frame| {
                choose::restore(frame, last && index + 1 == frames)
            })?;
        }
        gathered.close(self, options)
    }

    fn tally(&mut self) -> Tally {
        Tally::new(std::mem::take(&mut self.unreported))
    }

    /// Checks the options and every length, and counts the frames.
    fn check(&self, data: &[f64], options: &Options) -> Result<usize> {
        options.validate()?;
        let (rows, len) = (self.stage.layout.operator.rows(), self.stage.layout.frame.len());
        let frames = if data.len().is_multiple_of(rows) { (data.len() / rows).max(1) } else { 1 };
        Error::check_length("the measurement vector", frames * rows, data.len())?;
        options.check_lengths(rows, data.len(), frames * len)?;
        Ok(frames)
    }
}

impl fmt::Debug for Restorer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Restorer").field("operator", &self.stage.layout.operator).finish_non_exhaustive()
    }
}

pub(super) fn check_shape(shape: &[usize], len: usize) -> Result<()> {
    match shape.iter().try_fold(1usize, |len, &axis| len.checked_mul(axis)) {
        Some(expected @ 1..) => Error::check_length("the data", expected, len),
        _ => Err(Error::invalid("shape", format!("{shape:?} holds no values, or too many; check the input"))),
    }
}

/// The frames that are done.
struct Gathered {
    tally: Tally,
    frames: usize,
    restored: Option<Restored>,
    empty: usize,
    unfinished: usize,
}

impl Gathered {
    fn new(tally: Tally, frames: usize) -> Self {
        Self { tally, frames, restored: None, empty: 0, unfinished: 0 }
    }

    /// Does `work` on frame `index`, unless it is empty or comes after a cancellation.
    fn add(
        &mut self,
        stage: &mut Stage,
        options: &Options,
        data: &[f64],
        index: usize,
        work: impl FnOnce(&mut Frame<'_>) -> Flow<Fit>,
    ) -> Result<()> {
        if let Some(restored) = self.restored.as_mut().filter(|_| options.settings.is_cancelled()) {
            restored.report.status = Status::Cancelled;
            self.unfinished += 1;
            return Ok(());
        }
        self.tally.resume();
        let Some(mut frame) = Frame::new(stage, options, &mut self.tally, data, index)? else {
            self.empty += 1;
            self.tally.pause();
            return Ok(());
        };
        let fit = match work(&mut frame) {
            Ok(fit) => fit,
            Err(Halt::Stopped(fit)) => *fit,
            Err(Halt::Failed(error)) => return Err(error),
        };
        let next = describe(frame, fit)?;
        self.tally.pause();
        match &mut self.restored {
            None if self.frames == 1 => self.restored = Some(next),
            restored => {
                let all = restored.get_or_insert_with(|| Restored {
                    x: Vec::new(),
                    residual: next.residual.as_ref().map(|_| Vec::new()),
                    report: Report { objective: 0.0, predicted_mse: Some(0.0), ..next.report.clone() },
                    recipes: Vec::new(),
                    reasons: next.reasons.clone(),
                    warnings: Vec::new(),
                    ..next
                });
                place(&mut all.x, &next.x, index, self.frames)?;
                all.residual
                    .iter_mut()
                    .zip(&next.residual)
                    .try_for_each(|(all, next)| place(all, next, index, self.frames))?;
                if all.warnings.is_empty() {
                    all.warnings = next.warnings;
                }
                all.recipes.resize(index + 1, next.recipe);
                let (report, next) = (&mut all.report, next.report);
                report.objective += next.objective;
                let share = (self.frames as f64).recip();
                report.predicted_mse =
                    report.predicted_mse.zip(next.predicted_mse).map(|(all, next)| all + share * next);
                report.gap = report.gap.zip(next.gap).map(|(a, b)| a.max(b));
                report.status = std::cmp::max_by_key(report.status, next.status, |&status| severity(status));
            }
        }
        Ok(())
    }

    fn close(self, restorer: &Restorer, options: &Options) -> Result<Restored> {
        let reason = "every sample is missing (NaN, masked, saturated or of zero weight); check the input and its mask";
        let mut restored = self.restored.ok_or_else(|| Error::invalid("data", reason))?;
        restored.recipes.resize(self.frames, restored.recipes.last().copied().unwrap_or(restored.recipe));
        restored.warnings.extend(restorer.warnings.iter().cloned());
        restored.warnings.extend((self.empty > 0).then_some(Warning::EmptyFrames { count: self.empty }));
        restored.warnings.extend((self.unfinished > 0).then_some(Warning::UnfinishedFrames { count: self.unfinished }));
        let (report, tally) = (&mut restored.report, self.tally);
        if let Some(truth) = options.settings.truth.as_ref().filter(|_| self.frames > 1 || report.mse.is_none()) {
            let errors = restored.x.iter().zip(truth.iter()).map(|(x, truth)| x - truth);
            report.mse = Some(rms(errors.filter(|error| !error.is_nan())).powi(2));
        }
        report.setup_seconds = tally.setup.unwrap_or(0.0);
        report.solve_seconds = (tally.seconds() - report.setup_seconds).max(0.0);
        (report.iterations, report.working_bytes, report.history) =
            (tally.iterations, tally.working_bytes, tally.history);
        Ok(restored)
    }
}

/// One frame's estimate as a result of its own.
fn describe(frame: Frame<'_>, fit: Fit) -> Result<Restored> {
    let (Fit { mut x, level, mut report, mut recipe }, options) = (fit, frame.options);
    let learned = |prior: crate::Prior| prior.kind == PriorKind::Learned;
    let automatic = options.given_alpha().is_none() && !options.given_prior().is_some_and(learned);
    if level != 0.0 {
        x.iter_mut().for_each(|v| *v += level);
    }
    let model = options.residual.then(|| frame.layout().operator.apply(&x)).transpose()?;
    let residual = model.map(|model| collect(frame.y.iter().zip(model).map(|(y, model)| y - model))).transpose()?;
    let x = frame.layout().crop(x);
    let pixel = recipe.prior == PriorKind::Pixel;
    // The learned prior takes a level for one more of its components, and then few values are zero.
    let on_zero = pixel || report.learning.is_some_and(|learning| 2.0 * learning.sources < x.len() as f64);
    let unknown = recipe.background == Background::Auto;
    if unknown {
        recipe.background = if pixel { Background::Value(mode(&x)) } else { Background::None };
    }
    let background = match recipe.background {
        Background::Value(level) => Some(level),
        _ if !on_zero && (unknown || (automatic && options.background.is_none())) => Some(median(sample(&x))),
        _ => None,
    };
    report.alpha = recipe.alpha;
    let rings = (automatic && frame.layout().imaging).then(|| ringing(&frame.y, &x)).flatten();
    let (noise, reasons, mut warnings) = (frame.noise, frame.reasons, frame.warnings);
    warnings.extend(rings);
    Ok(Restored { x, residual, report, noise, background, automatic, reasons, warnings, recipe, recipes: vec![recipe] })
}

/// A warning if data that are peaks on a floor came out far below that floor. Absorption deepens by right.
fn ringing(y: &[f64], x: &[f64]) -> Option<Warning> {
    let ((low, high), sky) = (range(y), median(sample(y)));
    let depth = (low - range(x).0) / (high - sky);
    (high - sky > 5.0 * (sky - low) && depth > 0.2).then_some(Warning::Ringing { depth })
}

/// Copies a frame to its place in a stack, which starts as NaN.
fn place(stack: &mut Vec<f64>, frame: &[f64], index: usize, frames: usize) -> Result<()> {
    if stack.is_empty() {
        *stack = crate::memory::filled(frames * frame.len(), f64::NAN)?;
    }
    stack[index * frame.len()..][..frame.len()].copy_from_slice(frame);
    Ok(())
}

fn severity(status: Status) -> u8 {
    match status {
        Status::TargetReached => 0,
        Status::Converged => 1,
        Status::Stalled => 2,
        Status::MaxIterations => 3,
        Status::Cancelled => 4,
    }
}
