//! A quadratic prior whose weights follow the signal: stiff on empty sky, and slack on sources.
//!
//! Each difference of x is taken to be normal with a variance of its own. That variance is estimated from the squared
//! differences nearby in the current solution, and its inverse is the next weight.

use std::sync::Arc;

use super::excess::local_variance;
use super::field::{median, sample, smooth, stencil};
use super::frame::{Fit, Flow, Frame, Halt, Misfit, Purpose};
use crate::memory::{collect, filled};
use crate::{Prior, Result, Settings, Shape, Status};

/// The rounds of automatic mode.
pub(super) const ROUNDS: usize = 5;

/// The variance of a difference on empty sky, over that of the noise.
const FLOOR: f64 = 10.0;

/// What local energy adds to that variance, over the floor, when the energy equals the noise's.
const SLOPE: f32 = 0.5;

/// The least weight, which is as far as σ can follow in `f32`.
const SLACKEST: f32 = 1e-11;

/// The first solve has this weight everywhere. It is sharp and noisy, so that faint structure shows.
const FIRST_WEIGHT: f64 = 0.1;

/// ADMM's ρ, over the weight of a typical sample, for compressed measurements and for an image. The padding around an
/// image settles sooner with a small one.
const RHO: [f64; 2] = [0.25, 0.1];

/// The round before which an estimate from compressed measurements is sharp enough to show where it is too rough.
const SHARP_ROUND: usize = 3;

/// A sweep divides σ by the first of these after every so many iterations, the second.
const STEP: (f64, usize) = (3.5, 3);

/// A sweep ends at this multiple of the least weight.
const SWEEP_END: f64 = 30.0;

/// A sign constraint is imposed after the rounds, at this fixed σ over α, so many iterations at a time.
const CONSTRAINED: (f64, usize) = (0.03, 60);

/// The α that makes the prior's variance on empty sky [`FLOOR`] times that of the noise.
pub(super) fn natural_alpha(frame: &mut Frame<'_>) -> Result<f64> {
    Ok(frame.typical_weight() * frame.stage.gains()?.1.powi(2) / FLOOR)
}

/// What trial rounds found.
pub(super) struct Calibration {
    pub fit: Fit,
    pub misfit: Misfit,
    pub noise: f64,
    /// The rounds until the prediction stopped improving.
    pub rounds: usize,
}

/// The rounds on one frame.
pub(super) struct Reweighting {
    /// Without its sign constraint, whose multipliers a sweep would blow up.
    prior: Prior,
    nonnegative: bool,
    alpha: f64,
    rho: f64,
    fit: Fit,
    /// Of the noise at each position, over its usual value.
    variance: Option<Vec<f32>>,
    /// The last round's settings, and how much it changed the estimate.
    last: Option<(Settings, f64)>,
}

impl Reweighting {
    /// Runs the first solve, with even weights.
    pub fn begin(frame: &mut Frame<'_>, prior: &Prior, alpha: f64, level: f64, purpose: Purpose) -> Flow<Self> {
        frame.load(level, purpose)?;
        let rho =
            frame.options.settings.rho.unwrap_or(RHO[usize::from(frame.layout().imaging)] * frame.typical_weight());
        let (nonnegative, prior) = (prior.nonnegative, prior.clone().nonnegative(false));
        let mut settings = sweep(frame, prior.clone(), alpha * FIRST_WEIGHT, rho, 1e-4);
        settings.start = frame.start(&prior, level, purpose)?;
        Ok(Self { prior, nonnegative, alpha, rho, fit: frame.solve(settings, false)?, variance: None, last: None })
    }

    /// The settings of a round whose weights come from the current estimate.
    fn reweighted(&self, frame: &Frame<'_>, noise: f64) -> Result<Settings> {
        let unit = noise / (FLOOR * self.alpha).sqrt();
        let (mut weights, least) =
            weights(frame.layout().grid(), &self.fit.x, self.prior.order, unit, self.variance.as_deref())?;
        weights.iter_mut().zip(self.prior.weights.iter().flat_map(|own| own.iter())).for_each(|(w, own)| *w *= own);
        let prior = Prior { weights: Some(Arc::new(weights)), ..self.prior.clone() };
        Ok(sweep(frame, prior, self.alpha, self.rho, least).resume(true))
    }

    /// Raises the noise wherever the blurred estimate, with an image's residual, is rougher than the blur allows.
    fn find_excess(&mut self, frame: &mut Frame<'_>, noise: f64) -> Result<()> {
        let (root, mut residual) = (frame.typical_weight().sqrt(), None);
        if frame.layout().imaging {
            let whitened = frame.whitened_residual()?;
            residual = Some(frame.layout().embed(whitened.into_iter().map(|r| r / root), 0.0)?);
        }
        let scatter = noise / (root * frame.stage.gains()?.1);
        self.variance =
            local_variance(frame.layout(), &self.fit.x, residual, scatter, || frame.options.settings.is_cancelled())?;
        let Some(variance) = &self.variance else { return Ok(()) };
        let raised = frame.layout().lines().flat_map(|line| &variance[line]).filter(|&&v| v > 4.0).count();
        let percent = 100.0 * raised as f64 / frame.layout().frame.len() as f64;
        if percent >= 0.1 {
            frame.reasons.push(format!(
                "On {percent:.1}% of the frame the data are rougher than the PSF allows (photon noise, cosmic rays or a PSF that is too wide), and are sharpened less."
            ));
        }
        Ok(())
    }

    /// Solves again, and returns the squared change of the frame over its variance.
    fn advance(&mut self, frame: &mut Frame<'_>, settings: &Settings) -> Flow<f64> {
        let last = std::mem::replace(&mut self.fit, frame.solve(settings.clone(), false)?);
        let (x, unit) = (&self.fit.x, frame.quietest() / (FLOOR * self.alpha).sqrt());
        let centre = median(sample(x));
        let (mut change, mut size) = (0.0, f64::MIN_POSITIVE);
        for line in frame.layout().lines() {
            for (new, old) in x[line.clone()].iter().zip(&last.x[line]) {
                change += ((new - old) / unit).powi(2);
                size += ((new - centre) / unit).powi(2);
            }
        }
        frame.record_residual(change / size);
        Ok(change / size)
    }

    /// The estimate so far.
    pub fn fit(&self) -> &Fit {
        &self.fit
    }

    /// Runs the rounds.
    pub fn run(&mut self, frame: &mut Frame<'_>, rounds: usize, noise: f64) -> Flow<()> {
        let noise = noise.max(frame.quietest());
        let (mut settings, mut change) = (frame.settings(self.prior.clone(), self.alpha), f64::INFINITY);
        for round in 1..=rounds {
            if frame.allowance(Purpose::Result) == 0 {
                change = f64::INFINITY;
                break;
            }
            if round == if frame.layout().imaging { 1 } else { SHARP_ROUND } {
                self.find_excess(frame, noise)?;
            }
            if frame.options.settings.is_cancelled() {
                self.fit.report.status = Status::Cancelled;
                return Err(Halt::Stopped(Box::new(self.fit.clone())));
            }
            drop(settings);
            settings = self.reweighted(frame, noise)?;
            change = self.advance(frame, &settings)?;
        }
        self.last = Some((settings, change));
        Ok(())
    }

    /// Imposes any sign constraint, and goes on with the last weights until the estimate settles.
    pub fn conclude(mut self, frame: &mut Frame<'_>) -> Flow<Fit> {
        let (mut settings, mut change) =
            self.last.take().unwrap_or_else(|| (frame.settings(self.prior.clone(), self.alpha), f64::INFINITY));
        if self.nonnegative && frame.layout().lines().any(|line| self.fit.x[line].iter().any(|&v| v < 0.0)) {
            let sigma = frame.options.settings.sigma.unwrap_or(CONSTRAINED.0 * self.alpha);
            settings.prior = settings.prior.map(|prior| prior.nonnegative(true));
            settings.sweep = settings.sweep.map(|_| (1.0, CONSTRAINED.1));
            settings = settings.sigma(sigma).max_iterations(CONSTRAINED.1);
            change = self.advance(frame, &settings.clone().start(collect(self.fit.x.iter().copied())?))?;
        }
        self.settle(frame, settings, change)
    }

    /// Repeats a solve until its relative squared change is within the tolerance, or stops falling.
    fn settle(mut self, frame: &mut Frame<'_>, mut settings: Settings, mut change: f64) -> Flow<Fit> {
        let (tolerance, mut last, mut repeats) = (frame.options.settings.tolerance, f64::INFINITY, 0);
        self.fit.report.status = loop {
            let whole = tolerance > 0.0 && self.fit.report.iterations == settings.max_iterations;
            match () {
                _ if whole && change <= tolerance => break Status::Converged,
                _ if whole && repeats > 3 && change > last => break Status::Stalled,
                _ if frame.allowance(Purpose::Result) == 0 => break Status::MaxIterations,
                _ => {}
            }
            // A slower sweep settles what a quick one keeps stirring up.
            if let Some((_, iterations)) = settings.sweep.as_mut().filter(|_| repeats < 2) {
                *iterations *= 2;
                settings.max_iterations *= 2;
            }
            (last, repeats) = (change, repeats + 1);
            change = self.advance(frame, &settings)?;
        };
        Ok(self.fit)
    }

    /// Runs trial rounds that estimate the noise as they go, unless it is known.
    pub fn calibrate(mut self, frame: &mut Frame<'_>) -> Flow<Calibration> {
        let mut round = 0;
        let mut last = f64::INFINITY;
        loop {
            let misfit = frame.misfit()?;
            // Noise far below the error of prediction makes no difference, but slows the solver.
            let estimate = misfit.noise().max(0.2 * misfit.held_out);
            let noise = frame.options.noise.unwrap_or(estimate).max(frame.quietest());
            if round == 2 * ROUNDS || (round >= 2 && misfit.held_out > 0.9 * last) {
                return Ok(Calibration { fit: self.fit, misfit, noise, rounds: round });
            }
            frame.recipe.noise = Some(noise);
            let settings = self.reweighted(frame, noise)?;
            self.fit = frame.solve(settings, false)?;
            (round, last) = (round + 1, misfit.held_out);
        }
    }
}

/// One pass of σ down through the weights, from α to near `α·least`.
///
/// No single σ suits weights that span ten decades, but each σ settles the pixels whose weight is near it. The sweep
/// must start at the top: lowering σ magnifies whatever error the multipliers of the stiff pixels still have.
fn sweep(frame: &Frame<'_>, prior: Prior, alpha: f64, rho: f64, least: f64) -> Settings {
    let top =
        prior.weights.iter().flat_map(|weights| weights.iter()).fold(1.0, |top, &w| if w > top { w } else { top });
    let steps = ((SWEEP_END * least / top).ln() / -STEP.0.ln()).ceil().max(3.0);
    let settings = frame.settings(prior, alpha).tolerance(0.0).max_iterations(steps as usize * STEP.1).rho(rho);
    match settings.sigma {
        Some(_) => settings,
        None => Settings { sweep: Some((STEP.0.recip(), STEP.1)), ..settings.sigma(alpha * top) },
    }
}

/// The weights for an estimate whose noise would have the variance `unit²·variance`, and the least of them.
fn weights(grid: &Shape, x: &[f64], order: usize, unit: f64, variance: Option<&[f32]>) -> Result<(Vec<f64>, f64)> {
    let centre = x[0];
    let mut values = collect(x.iter().map(|v| ((v - centre) / unit).clamp(-1e12, 1e12) as f32))?;
    let mut energy = filled(x.len(), 0.0f32)?;
    let axes = 0..grid.axes().len();
    if order == 2 {
        axes.for_each(|axis| stencil(grid, axis, [1.0, -2.0, 1.0], &values, 1.0, &mut energy));
        energy.iter_mut().for_each(|e| *e *= *e);
    } else {
        let mut difference = filled(x.len(), 0.0f32)?;
        for axis in axes {
            stencil(grid, axis, [0.0, -1.0, 1.0], &values, 0.0, &mut difference);
            energy.iter_mut().zip(&difference).for_each(|(e, d)| *e += d * d);
        }
    }
    smooth(grid, 0.2, 2, &mut energy, &mut values);
    energy.iter_mut().zip(variance.unwrap_or_default()).for_each(|(e, variance)| *e /= variance);
    // The power 7/8 holds back the brightest sources, whose energy is partly amplified noise.
    energy.iter_mut().for_each(|e| *e = (1.0 + SLOPE * *e / (*e + 1e-20).sqrt().sqrt().sqrt()).recip().max(SLACKEST));
    let least = energy.iter().fold(1.0, |least, &w| if w < least { w } else { least });
    Ok((collect(energy.iter().map(|&w| w.into()))?, least.into()))
}
