//! Solving, reweighting and solving again.

use std::sync::Arc;

use super::constants::{
    CONSTRAINED_ITERATIONS, CONSTRAINED_SIGMA, FEWEST_SWEEP_STEPS, FIRST_DEPTH, FIRST_WEIGHT, FLOOR, IMAGE_RHO,
    LEAST_NOISE, PATIENCE, RHO, SHARP_ROUND, SLOWINGS, SWEEP_END, SWEEP_FALL, SWEEP_ITERATIONS, TRIAL_GAIN,
    TRIAL_ROUNDS, WORTH_TELLING,
};
use super::excess::local_variance;
use super::weights::weights;
use crate::restore::estimate::{EarlyExit, Estimate, Findings, Fit};
use crate::restore::frame::{Frame, FrameSolver, Misfit, Subset};
use crate::restore::numeric::statistics::{median, sample};
use crate::restore::reason::Reason;
use crate::restore::recipe::Recipe;
use crate::support::memory::collect;
use crate::{Prior, Result, Settings, Status};

/// What trial rounds found.
pub(crate) struct Calibration {
    pub fit: Fit,
    pub misfit: Misfit,
    pub noise: f64,
    /// The rounds until the prediction stopped improving.
    pub rounds: usize,
}

/// Runs rounds without the held-out samples, which estimate the noise as they go, unless it is known.
pub(crate) fn calibrate(
    frame: &Frame<'_>,
    solver: &mut FrameSolver<'_>,
    levelled: (f64, Prior),
    recipe: Recipe,
) -> Result<Calibration, EarlyExit> {
    let mut state = Reweighting::begin(frame, solver, levelled, recipe, Subset::Training)?;
    let (mut rounds, mut last) = (0, f64::INFINITY);
    loop {
        let misfit = solver.misfit()?;
        let estimate = misfit.noise().max(LEAST_NOISE * misfit.held_out);
        let noise = frame.options.noise.unwrap_or(estimate).max(frame.quietest());
        if rounds == TRIAL_ROUNDS.1 || (rounds >= TRIAL_ROUNDS.0 && misfit.held_out > TRIAL_GAIN * last) {
            return Ok(Calibration { fit: state.fit, misfit, noise, rounds });
        }
        state.fit = solver.solve(state.reweighted(frame, noise)?, Recipe { noise: Some(noise), ..recipe })?;
        (rounds, last) = (rounds + 1, misfit.held_out);
    }
}

/// The rounds on one frame.
pub(crate) struct Reweighting {
    /// Without the recipe's sign constraint, whose multipliers a sweep would blow up.
    prior: Prior,
    recipe: Recipe,
    rho: f64,
    fit: Fit,
    /// Of the noise at each position, over its usual value.
    variance: Option<Vec<f32>>,
    findings: Findings,
    /// The last round's settings.
    settings: Settings,
    /// Its squared change of the frame, over the frame's variance.
    change: f64,
}

impl Reweighting {
    /// Runs the first solve, with even weights.
    fn begin(
        frame: &Frame<'_>,
        solver: &mut FrameSolver<'_>,
        (level, prior): (f64, Prior),
        recipe: Recipe,
        subset: Subset,
    ) -> Result<Self, EarlyExit> {
        solver.load(level, subset)?;
        let usual = if frame.layout.imaging { IMAGE_RHO } else { RHO };
        let rho = frame.options.settings.rho.unwrap_or(usual * frame.typical_weight());
        let prior = prior.nonnegative(false);
        let mut first = sweep(frame, prior.clone(), recipe.alpha * FIRST_WEIGHT, rho, FIRST_DEPTH);
        first.start = frame.start(&prior, level, subset)?;
        Ok(Self {
            fit: solver.solve(first, recipe)?,
            settings: frame.settings(prior.clone(), recipe.alpha),
            prior,
            recipe,
            rho,
            variance: None,
            findings: Findings::default(),
            change: f64::INFINITY,
        })
    }

    /// Runs a recipe's rounds on all the samples, above a level and with the prior for what is left.
    pub fn run(
        frame: &Frame<'_>,
        solver: &mut FrameSolver<'_>,
        levelled: (f64, Prior),
        recipe: Recipe,
    ) -> Result<Self, EarlyExit> {
        let mut state = Self::begin(frame, solver, levelled, recipe, Subset::All)?;
        let noise = recipe.noise.unwrap_or(0.0).max(frame.quietest());
        for round in 1..=recipe.reweight {
            if solver.allowance(Subset::All) == 0 {
                state.change = f64::INFINITY;
                break;
            }
            if round == if frame.layout.imaging { 1 } else { SHARP_ROUND } {
                state.find_excess(frame, solver, noise)?;
            }
            if frame.options.settings.is_cancelled() {
                state.fit.report.status = Status::Cancelled;
                return Err(EarlyExit::stopped(state.fit).after(state.findings));
            }
            // The old weights go before the new ones take their room.
            state.settings.prior = None;
            state.settings = state.reweighted(frame, noise)?;
            state.advance(frame, solver, state.settings.clone())?;
        }
        Ok(state)
    }

    /// The estimate so far.
    pub fn fit(&self) -> &Fit {
        &self.fit
    }

    /// Imposes any sign constraint, and goes on with the last weights until the estimate settles.
    pub fn conclude(mut self, frame: &Frame<'_>, solver: &mut FrameSolver<'_>) -> Result<Estimate, EarlyExit> {
        if self.recipe.nonnegative && frame.layout.lines().any(|line| self.fit.x[line].iter().any(|&v| v < 0.0)) {
            let settings = &mut self.settings;
            settings.prior = settings.prior.take().map(|prior| prior.nonnegative(true));
            settings.sweep = settings.sweep.map(|_| (1.0, CONSTRAINED_ITERATIONS));
            settings.sigma = frame.options.settings.sigma.or(Some(CONSTRAINED_SIGMA * self.recipe.alpha));
            settings.max_iterations = CONSTRAINED_ITERATIONS;
            let from_here = self.settings.clone().start(collect(self.fit.x.iter().copied())?);
            self.advance(frame, solver, from_here)?;
        }
        self.fit.report.status = self.settle(frame, solver)?;
        Ok(Estimate { fit: self.fit, findings: self.findings })
    }

    /// Repeats the last round until its change is within the tolerance, or stops falling.
    fn settle(&mut self, frame: &Frame<'_>, solver: &mut FrameSolver<'_>) -> Result<Status, EarlyExit> {
        let (tolerance, mut last, mut repeats) = (frame.options.settings.tolerance, f64::INFINITY, 0);
        loop {
            let whole = tolerance > 0.0 && self.fit.report.iterations == self.settings.max_iterations;
            match () {
                _ if whole && self.change <= tolerance => return Ok(Status::Converged),
                _ if whole && repeats > PATIENCE && self.change > last => return Ok(Status::Stalled),
                _ if solver.allowance(Subset::All) == 0 => return Ok(Status::MaxIterations),
                _ => {}
            }
            // A slower sweep settles what a quick one keeps stirring up.
            if let Some((_, iterations)) = self.settings.sweep.as_mut().filter(|_| repeats < SLOWINGS) {
                *iterations *= 2;
                self.settings.max_iterations *= 2;
            }
            (last, repeats) = (self.change, repeats + 1);
            self.advance(frame, solver, self.settings.clone())?;
        }
    }

    /// The settings of a round whose weights come from the current estimate.
    fn reweighted(&self, frame: &Frame<'_>, noise: f64) -> Result<Settings> {
        let unit = noise / (FLOOR * self.recipe.alpha).sqrt();
        let (mut weights, least) =
            weights(frame.layout.grid(), &self.fit.x, self.prior.order, unit, self.variance.as_deref())?;
        weights.iter_mut().zip(self.prior.weights.iter().flat_map(|own| own.iter())).for_each(|(w, own)| *w *= own);
        let prior = Prior { weights: Some(Arc::new(weights)), ..self.prior.clone() };
        Ok(sweep(frame, prior, self.recipe.alpha, self.rho, least).resume(true))
    }

    /// Raises the noise wherever the blurred estimate, with an image's residual, is rougher than the blur allows.
    fn find_excess(&mut self, frame: &Frame<'_>, solver: &mut FrameSolver<'_>, noise: f64) -> Result<()> {
        let (layout, root, mut residual) = (frame.layout, frame.typical_weight().sqrt(), None);
        if layout.imaging {
            residual = Some(layout.embed(solver.whitened_residual()?.into_iter().map(|r| r / root), 0.0)?);
        }
        let scatter = noise / (root * layout.white_gain()?);
        self.variance =
            local_variance(layout, &self.fit.x, residual, scatter, || frame.options.settings.is_cancelled())?;
        let Some(variance) = &self.variance else { return Ok(()) };
        let raised = layout.lines().flat_map(|line| &variance[line]).filter(|&&v| v > WORTH_TELLING.0).count();
        let percent = 100.0 * raised as f64 / layout.frame.len() as f64;
        self.findings.reasons.extend((percent >= WORTH_TELLING.1).then_some(Reason::Rough { percent }));
        Ok(())
    }

    /// Solves again, and measures the change.
    fn advance(
        &mut self,
        frame: &Frame<'_>,
        solver: &mut FrameSolver<'_>,
        settings: Settings,
    ) -> Result<(), EarlyExit> {
        let next = solver.solve(settings, self.recipe).map_err(|exit| exit.after(self.findings.clone()))?;
        let last = std::mem::replace(&mut self.fit, next);
        let (x, unit) = (&self.fit.x, frame.quietest() / (FLOOR * self.recipe.alpha).sqrt());
        let centre = median(sample(x));
        let (mut change, mut size) = (0.0, f64::MIN_POSITIVE);
        for line in frame.layout.lines() {
            for (new, old) in x[line.clone()].iter().zip(&last.x[line]) {
                change += ((new - old) / unit).powi(2);
                size += ((new - centre) / unit).powi(2);
            }
        }
        self.change = change / size;
        solver.record_residual(self.change);
        Ok(())
    }
}

/// One pass of σ down through the weights, from α to near `α·least`.
///
/// No single σ suits weights that span ten decades, but each σ settles the pixels whose weight is near it. The sweep
/// must start at the top: lowering σ magnifies whatever error the multipliers of the stiff pixels still have.
fn sweep(frame: &Frame<'_>, prior: Prior, alpha: f64, rho: f64, least: f64) -> Settings {
    let top =
        prior.weights.iter().flat_map(|weights| weights.iter()).fold(1.0, |top, &w| if w > top { w } else { top });
    let steps = ((SWEEP_END * least / top).ln() / -SWEEP_FALL.ln()).ceil().max(FEWEST_SWEEP_STEPS);
    let settings =
        frame.settings(prior, alpha).tolerance(0.0).max_iterations(steps as usize * SWEEP_ITERATIONS).rho(rho);
    match settings.sigma {
        Some(_) => settings,
        None => Settings { sweep: Some((SWEEP_FALL.recip(), SWEEP_ITERATIONS)), ..settings.sigma(alpha * top) },
    }
}
