//! The results of single frames, gathered into one.

use super::checks::range;
use super::checks::ringing::ringing;
use super::estimate::{EarlyExit, Estimate, Findings, Fit};
use super::frame::{DeviceProblem, Effort, Frame, FrameSolver, Layout};
use super::numeric::statistics::{median, mode, sample};
use super::options::Options;
use super::outcome::{Restored, Warning};
use super::recipe::Background;
use crate::support::memory::{collect, filled};
use crate::support::real::rms;
use crate::{Engine, Error, Prior, PriorKind, Report, Result, Status};

/// The data of a run, and the frames of it that are done.
pub(super) struct Stack<'a> {
    data: &'a [f64],
    options: &'a Options,
    frames: usize,
    effort: Effort,
    restored: Option<Restored>,
    empty: usize,
    unfinished: usize,
}

impl<'a> Stack<'a> {
    pub fn new(data: &'a [f64], options: &'a Options, frames: usize, effort: Effort) -> Self {
        Self { data, options, frames, effort, restored: None, empty: 0, unfinished: 0 }
    }

    /// Restores frame `index` by `method`, unless it is empty or comes after a cancellation.
    pub fn add(
        &mut self,
        layout: &Layout,
        device: &mut DeviceProblem,
        index: usize,
        method: impl FnOnce(&Frame<'_>, &mut FrameSolver<'_>) -> Result<Estimate, EarlyExit>,
    ) -> Result<()> {
        if let Some(restored) = self.restored.as_mut().filter(|_| self.options.settings.is_cancelled()) {
            restored.report.status = Status::Cancelled;
            self.unfinished += 1;
            return Ok(());
        }
        self.effort.resume();
        let Some(frame) = Frame::new(layout, self.options, self.data, index)? else {
            self.empty += 1;
            self.effort.pause();
            return Ok(());
        };
        let estimate = match method(&frame, &mut FrameSolver::new(&frame, device, &mut self.effort)) {
            Ok(estimate) => estimate,
            Err(EarlyExit::Stopped(estimate)) => *estimate,
            Err(EarlyExit::Failed(error)) => return Err(error),
        };
        let next = describe(&frame, estimate)?;
        self.effort.pause();
        if self.frames == 1 {
            self.restored = Some(next);
            return Ok(());
        }
        self.merge(next, index)
    }

    /// The first frame gives the reasons, the first with any gives the warnings, and the worst gives the status.
    fn merge(&mut self, next: Restored, index: usize) -> Result<()> {
        let all = self.restored.get_or_insert_with(|| Restored {
            x: Vec::new(),
            residual: next.residual.as_ref().map(|_| Vec::new()),
            report: Report { objective: 0.0, predicted_mse: Some(0.0), ..next.report.clone() },
            recipes: Vec::new(),
            reasons: next.reasons.clone(),
            warnings: Vec::new(),
            ..next
        });
        place(&mut all.x, &next.x, index, self.frames)?;
        all.residual.iter_mut().zip(&next.residual).try_for_each(|(all, next)| place(all, next, index, self.frames))?;
        if all.warnings.is_empty() {
            all.warnings = next.warnings;
        }
        all.recipes.resize(index + 1, next.recipe);
        let (report, next) = (&mut all.report, next.report);
        report.objective += next.objective;
        let share = (self.frames as f64).recip();
        report.predicted_mse = report.predicted_mse.zip(next.predicted_mse).map(|(all, next)| all + share * next);
        report.gap = report.gap.zip(next.gap).map(|(a, b)| a.max(b));
        report.status = std::cmp::max_by_key(report.status, next.status, |&status| severity(status));
        Ok(())
    }

    /// The result of the run, with these warnings about its PSF.
    pub fn close(self, engine: &Engine, warnings: &[Warning]) -> Result<Restored> {
        let reason = "every sample is missing (NaN, masked, saturated or of zero weight); check the input and its mask";
        let mut restored = self.restored.ok_or_else(|| Error::invalid("data", reason))?;
        restored.recipes.resize(self.frames, restored.recipes.last().copied().unwrap_or(restored.recipe));
        restored.warnings.extend_from_slice(warnings);
        restored.warnings.extend((self.empty > 0).then_some(Warning::EmptyFrames { count: self.empty }));
        restored.warnings.extend((self.unfinished > 0).then_some(Warning::UnfinishedFrames { count: self.unfinished }));
        restored.disclose_fallback(engine);
        let report = &mut restored.report;
        if let Some(truth) = self.options.settings.truth.as_ref().filter(|_| self.frames > 1 || report.mse.is_none()) {
            let errors = restored.x.iter().zip(truth.iter()).map(|(x, truth)| x - truth);
            report.mse = Some(rms(errors.filter(|error| !error.is_nan())).powi(2));
        }
        self.effort.write_to(report);
        Ok(restored)
    }
}

/// One frame's estimate as a result of its own.
fn describe(frame: &Frame<'_>, Estimate { fit, findings }: Estimate) -> Result<Restored> {
    let (options, learned) = (frame.options, |prior: Prior| prior.kind == PriorKind::Learned);
    let automatic = options.given_alpha().is_none() && !options.given_prior().is_some_and(learned);
    let (raised, buried) = (range::overruled(frame, &fit, automatic), range::buried(frame, &fit)?);
    let assumed = raised.as_ref().map(|_| frame.quietest());
    let heavy = (frame.lightened > 0).then_some(Warning::HeavyWeights { count: frame.lightened });
    let findings = findings.warning(heavy).warning(raised.or(buried));
    let Fit { mut x, level, mut report, mut recipe } = fit;
    if level != 0.0 {
        x.iter_mut().for_each(|v| *v += level);
    }
    let model = options.residual.then(|| frame.layout.operator.apply(&x)).transpose()?;
    let residual = model.map(|model| collect(frame.y.iter().zip(model).map(|(y, model)| y - model))).transpose()?;
    let x = frame.layout.crop(x);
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
    let rings = (automatic && frame.layout.imaging).then(|| ringing(&frame.y, &x)).flatten();
    let Findings { noise, reasons, warnings } = findings.warning(rings);
    let (noise, reasons) = (assumed.or(options.noise).or(noise), reasons.iter().map(ToString::to_string).collect());
    Ok(Restored { x, residual, report, noise, background, automatic, reasons, warnings, recipe, recipes: vec![recipe] })
}

/// Copies a frame to its place in a stack, which starts as NaN.
fn place(stack: &mut Vec<f64>, frame: &[f64], index: usize, frames: usize) -> Result<()> {
    if stack.is_empty() {
        *stack = filled(frames * frame.len(), f64::NAN)?;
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
