//! A prepared problem that restores frame after frame.

use std::fmt;
use std::time::{Duration, Instant};

use super::frame::{DeviceProblem, Effort, Layout, Turn};
use super::method;
use super::options::Options;
use super::outcome::{Restored, Warning};
use super::stack::Stack;
use crate::{Engine, Error, Operator, Psf, Result};

/// The plans, spectra and buffers for one operator, or for one shape and PSF. No run depends on an earlier one.
pub struct Restorer {
    engine: Engine,
    layout: Layout,
    device: DeviceProblem,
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
        let device = DeviceProblem::new(engine, &layout.operator, options.settings.matvec)?;
        Ok(Self { engine: engine.clone(), layout, device, warnings, unreported: began.elapsed() })
    }

    /// Restores one frame or several.
    pub fn run(&mut self, data: &[f64], options: &Options) -> Result<Restored> {
        self.restore(data, options, Turn::Interim)
    }

    /// A last [`run`](Self::run), which frees the device's memory as early as it can.
    pub(super) fn finish(mut self, data: &[f64], options: &Options) -> Result<Restored> {
        self.restore(data, options, Turn::Last)
    }

    /// Restores each frame with a problem that is prepared for it alone.
    pub(super) fn in_turn(
        prepare: impl Fn(usize) -> Result<Self>,
        data: &[f64],
        options: &Options,
    ) -> Result<Restored> {
        let mut restorer = prepare(0)?;
        let frames = restorer.check(data, options)?;
        let mut stack = Stack::new(data, options, frames, restorer.effort());
        for index in 0..frames {
            if index > 0 && !options.settings.is_cancelled() {
                let Self { warnings, .. } = restorer;
                restorer = prepare(index)?;
                if !warnings.is_empty() {
                    restorer.warnings = warnings;
                }
            }
            stack.add(&restorer.layout, &mut restorer.device, index, |frame, solver| {
                method::restore(frame, solver, Turn::Last)
            })?;
        }
        stack.close(&restorer.engine, &restorer.warnings)
    }

    /// Solves for each α in turn, starting from the solution before. Falling values are the quickest.
    ///
    /// The prior is `pixel` unless the options give one. Each result counts its own iterations and time. A cancelled
    /// path ends with the α that it had reached.
    pub fn path(&mut self, data: &[f64], alphas: &[f64], options: &Options) -> Result<Vec<Restored>> {
        let each: Vec<Options> = alphas.iter().map(|&alpha| options.clone().alpha(alpha)).collect();
        each.iter().try_for_each(Options::validate)?;
        let frames = self.check(data, options)?;
        let mut stacks: Vec<_> = each.iter().map(|options| Stack::new(data, options, frames, self.effort())).collect();
        let mut reached = 0;
        for index in 0..frames {
            for (step, stack) in stacks.iter_mut().enumerate() {
                if step >= reached.max(1) && options.settings.is_cancelled() {
                    break;
                }
                reached = reached.max(step + 1);
                let turn = if step == 0 { Turn::Interim } else { Turn::Resumed };
                stack.add(&self.layout, &mut self.device, index, |frame, solver| {
                    method::exactly(frame, solver, &frame.given_prior()?.unwrap_or_default(), turn)
                })?;
            }
        }
        stacks.into_iter().take(reached).map(|stack| stack.close(&self.engine, &self.warnings)).collect()
    }

    /// `turn` is that of the last frame.
    fn restore(&mut self, data: &[f64], options: &Options, turn: Turn) -> Result<Restored> {
        let frames = self.check(data, options)?;
        let mut stack = Stack::new(data, options, frames, self.effort());
        for index in 0..frames {
            let turn = if index + 1 == frames { turn } else { Turn::Interim };
            stack.add(&self.layout, &mut self.device, index, |frame, solver| method::restore(frame, solver, turn))?;
        }
        stack.close(&self.engine, &self.warnings)
    }

    fn effort(&mut self) -> Effort {
        Effort::new(std::mem::take(&mut self.unreported))
    }

    /// Checks the options and every length, and counts the frames.
    fn check(&self, data: &[f64], options: &Options) -> Result<usize> {
        options.validate()?;
        let (rows, len) = (self.layout.operator.rows(), self.layout.frame.len());
        let frames = if data.len().is_multiple_of(rows) { (data.len() / rows).max(1) } else { 1 };
        Error::check_length("the measurement vector", frames * rows, data.len())?;
        options.check_lengths(rows, data.len(), frames * len)?;
        Ok(frames)
    }
}

impl fmt::Debug for Restorer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Restorer").field("operator", &self.layout.operator).finish_non_exhaustive()
    }
}

pub(super) fn check_shape(shape: &[usize], len: usize) -> Result<()> {
    match shape.iter().try_fold(1usize, |len, &axis| len.checked_mul(axis)) {
        Some(expected @ 1..) => Error::check_length("the data", expected, len),
        _ => Err(Error::invalid("shape", format!("{shape:?} holds no values, or too many; check the input"))),
    }
}
