//! The device at work on one frame. It solves what it is given and counts the effort, and decides nothing.

use std::borrow::Cow;
use std::sync::Arc;

use super::constants::TRIAL_SHARE;
use super::effort::Effort;
use super::samples::{Frame, Subset};
use crate::restore::estimate::{EarlyExit, Fit};
use crate::restore::recipe::Recipe;
use crate::support::memory::collect;
use crate::support::real::rms;
use crate::{Engine, Matvec, Operator, Prepared, Prior, Result, Settings, Solver, Status};

/// An operator on the device. It outlasts the frames.
pub(crate) struct DeviceProblem {
    engine: Engine,
    matvec: Matvec,
    /// `None` once a last solve has freed it.
    prepared: Option<Prepared>,
}

impl DeviceProblem {
    pub fn new(engine: &Engine, operator: &Operator, matvec: Matvec) -> Result<Self> {
        Ok(Self { engine: engine.clone(), matvec, prepared: Some(engine.prepare(operator, matvec)?) })
    }
}

/// Where a solve stands among those on one device.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Turn {
    /// More may follow.
    Interim,
    /// More may follow, and this one goes on from the one before.
    Resumed,
    /// None follows, so the device's memory is freed before the host makes room for the result.
    Last,
}

/// The root mean square of the weighted residual.
#[derive(Clone, Copy)]
pub(crate) struct Misfit {
    pub fitted: f64,
    pub held_out: f64,
}

impl Misfit {
    /// Fitting shrinks a residual by the same factor that predicting inflates it by.
    pub fn noise(self) -> f64 {
        self.fitted.sqrt() * self.held_out.sqrt()
    }
}

pub(crate) struct FrameSolver<'a> {
    frame: &'a Frame<'a>,
    device: &'a mut DeviceProblem,
    effort: &'a mut Effort,
    /// The iterations run before this frame.
    earlier: usize,
    /// The samples on the device, and the level that was taken from them.
    loaded: Option<(f64, Subset)>,
}

impl<'a> FrameSolver<'a> {
    pub fn new(frame: &'a Frame<'a>, device: &'a mut DeviceProblem, effort: &'a mut Effort) -> Self {
        Self { frame, device, earlier: effort.iterations(), effort, loaded: None }
    }

    fn take(&mut self) -> Result<Prepared> {
        let DeviceProblem { engine, matvec, prepared } = self.device;
        prepared.take().map_or_else(|| engine.prepare(&self.frame.layout.operator, *matvec), Ok)
    }

    fn prepared(&mut self) -> Result<&mut Prepared> {
        let prepared = self.take()?;
        Ok(self.device.prepared.insert(prepared))
    }

    /// Whether the caller's solver and product serve more than the plain `pixel` prior.
    pub fn serves_any_prior(&self) -> bool {
        self.device.matvec == Matvec::Fft && matches!(self.frame.options.settings.solver, Solver::Auto | Solver::Admm)
    }

    /// Whether the `pixel` prior will be solved by ADMM.
    pub fn runs_admm(&self) -> bool {
        let solver = self.frame.options.settings.solver;
        solver == Solver::Admm || (solver == Solver::Auto && self.device.matvec != Matvec::Dense)
    }

    /// The iterations run on this frame.
    pub fn spent(&self) -> usize {
        self.effort.iterations() - self.earlier
    }

    /// The iterations that a solve for these samples may still take.
    pub fn allowance(&self, subset: Subset) -> usize {
        let share = if subset == Subset::Training { TRIAL_SHARE } else { 1 };
        (self.frame.options.settings.max_iterations / share).saturating_sub(self.spent())
    }

    /// Puts samples on the device, less what a constant `level` contributes.
    pub fn load(&mut self, level: f64, subset: Subset) -> Result<()> {
        if self.loaded == Some((level, subset)) {
            return Ok(());
        }
        let (frame, mut y) = (self.frame, Cow::from(&self.frame.y[..]));
        if level != 0.0 {
            let offset = level * frame.layout.level_gain()?;
            y = collect(y.iter().map(|v| v - offset))?.into();
        }
        frame.left_out(subset)?.iter().for_each(|&i| y.to_mut()[i] = f64::NAN);
        self.prepared()?.load(&y, frame.weights.as_deref())?;
        self.loaded = Some((level, subset));
        Ok(())
    }

    /// `‖Aᵀy‖∞` for the loaded samples.
    pub fn alpha_max(&mut self, prior: &Prior) -> Result<f64> {
        self.prepared()?.alpha_max(prior)
    }

    /// Solves for the loaded samples within the allowance. The fit is labelled with `recipe`.
    pub fn solve(&mut self, settings: Settings, recipe: Recipe) -> Result<Fit, EarlyExit> {
        self.solve_in(Turn::Interim, settings, recipe)
    }

    /// The same, in its turn among the others.
    pub fn solve_in(&mut self, turn: Turn, mut settings: Settings, recipe: Recipe) -> Result<Fit, EarlyExit> {
        let (level, subset) = self.loaded.unwrap_or((0.0, Subset::All));
        settings.max_iterations = settings.max_iterations.min(self.allowance(subset));
        settings.resume |= turn == Turn::Resumed;
        if let Some(truth) = self.frame.truth.filter(|_| subset == Subset::All) {
            settings = scored(self.frame, settings, truth, level)?;
        }
        let onward = self.effort.onward();
        if let Some(observer) = settings.observer.take() {
            settings = settings.observer(move |progress| observer(&onward(progress)));
        }
        let mut solution =
            if turn == Turn::Last { self.take()?.finish(&settings)? } else { self.prepared()?.solve(&settings)? };
        self.effort.add(&mut solution.report, onward);
        let fit = Fit { x: solution.x, level, report: solution.report, recipe };
        match fit.report.status {
            Status::Cancelled | Status::TargetReached => Err(EarlyExit::stopped(fit)),
            _ => Ok(fit),
        }
    }

    /// Adds a measure of convergence to the end of the history.
    pub fn record_residual(&mut self, residual: f64) {
        self.effort.record_residual(residual);
    }

    /// The samples minus the last solve's model, each over its standard deviation if the noise were 1.
    pub fn whitened_residual(&mut self) -> Result<Vec<f64>> {
        let (frame, level) = (self.frame, self.loaded.map_or(0.0, |(level, _)| level));
        let offset = if level == 0.0 { 0.0 } else { level * frame.layout.level_gain()? };
        let mut residual = self.prepared()?.fitted()?;
        residual.iter_mut().zip(&*frame.y).for_each(|(r, y)| *r = (y - offset) - *r);
        residual.iter_mut().zip(frame.weights.iter().flat_map(|w| w.iter())).for_each(|(r, w)| *r *= w.sqrt());
        Ok(residual)
    }

    /// How well the last trial fits the samples that it saw, and those that it did not.
    pub fn misfit(&mut self) -> Result<Misfit> {
        let mut residual = self.whitened_residual()?;
        let held: Vec<f64> =
            self.frame.held_out()?.iter().map(|&i| std::mem::replace(&mut residual[i], f64::NAN)).collect();
        let fitted = rms(residual.iter().copied().filter(|r| !r.is_nan()));
        Ok(Misfit { fitted, held_out: if held.is_empty() { fitted } else { rms(held.iter().copied()) } })
    }
}

/// Adds the frame's truth, as it lies on the grid above `level`, and the caller's target.
fn scored(frame: &Frame<'_>, mut settings: Settings, truth: &[f64], level: f64) -> Result<Settings> {
    let (layout, own) = (frame.layout, &frame.options.settings);
    let whole = own.truth.clone().filter(|all| all.len() == layout.grid().len() && level == 0.0 && !layout.is_padded());
    settings.truth = Some(whole.map_or_else(|| layout.embed(truth.iter().map(|v| v - level), 0.0).map(Arc::new), Ok)?);
    settings.target_mse = own.target_mse;
    if layout.is_padded() {
        let share = layout.grid().len() as f64 / truth.len() as f64;
        settings.scored = Some(Arc::new(layout.embed(std::iter::repeat(share), 0.0)?));
    }
    Ok(settings)
}
