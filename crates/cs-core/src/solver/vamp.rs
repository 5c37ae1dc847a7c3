//! Message passing with the learned prior.
//!
//! [`messages::vamp`](crate::backend::messages::vamp) has the equations of one iteration. Around each, [`Vamp::iterate`]
//! follows the variances of the messages and refits the prior.

mod constants;
mod evolution;
mod mixture;
mod neighbourhood;
mod watch;

use constants::{EXACT, RETRY, SPARE_SAMPLES};
use evolution::{Errors, Instrument};
use neighbourhood::Neighbourhood;
use watch::Watch;

use super::driver::{Method, Reader};
use super::problem::{COSTLY_SLACK, Problem, Product, Sensing, Structure, sign_constraint};
use super::report::Learning;
use super::stopping::{Assessment, Judge};
use crate::backend::messages::{Mixture, VampStep};
use crate::backend::{Backend, Real, VectorOps};
use crate::{Error, Progress, Result, Settings, Status};

pub(super) struct Vamp<V> {
    instrument: Instrument,
    mixture: Mixture,
    nonnegative: bool,
    errors: Errors,
    /// The ratio that the linear step was last prepared for.
    ratio: Option<f64>,
    /// The expected number of values that are not zero.
    sources: f64,
    /// The mean square by which the final estimate misses the samples.
    residual: f64,
    watch: Watch,
    /// p, r and x̂.
    predicted: V,
    noisy: V,
    estimate: V,
    neighbourhood: Option<Neighbourhood<V>>,
    /// The iteration from which the neighbours may be tried.
    next_try: usize,
    /// The best estimate since progress slowed, in case the solve wanders off.
    fallback: Option<(V, Errors)>,
}

impl<V: Send> Vamp<V> {
    pub fn new<T: Real, B: Backend<T, Vector = V>>(
        problem: &mut Problem<'_, T, B>,
        settings: &Settings,
        nonnegative: bool,
    ) -> Result<Self> {
        let (data, len) = (problem.data, problem.shape.len());
        let instrument = Instrument {
            gains: problem.sensing.gains()?,
            variances: data.variances(problem.backend)?,
            sampled: data.count as f64 / len as f64,
            noise: settings.noise.map(|noise| (noise / data.scale).powi(2) / data.precision),
        };
        let grid = problem.grid();
        Ok(Self {
            mixture: Mixture::first(instrument.sampled),
            instrument,
            nonnegative,
            errors: Errors::FIRST,
            ratio: None,
            sources: 0.0,
            residual: 0.0,
            watch: Watch::new(),
            predicted: grid.zeros()?,
            noisy: grid.zeros()?,
            estimate: grid.zeros()?,
            neighbourhood: None,
            next_try: 0,
            fallback: None,
        })
    }

    fn iterate<T: Real, B: Backend<T, Vector = V>>(&mut self, problem: &mut Problem<'_, T, B>) -> Result<()> {
        // 1. The penalties that the variances call for.
        let slack = if problem.update_is_costly() { COSTLY_SLACK } else { 1.0 };
        let settle = |best: f64| self.ratio.filter(|old| (best / old).max(old / best) < slack).unwrap_or(best);
        let step = self.errors.step::<T>(&self.instrument, self.watch.relaxation, settle);
        problem.prepare_update(Structure::PLAIN, *self.ratio.insert(step.ratio))?;

        // 2. The messages and the estimate.
        let unprepared = || Error::Unsupported("message passing needs the fft product".into());
        let Sensing { product: Product::Fft { plan, filter }, scratch, .. } = problem.sensing else {
            return Err(unprepared());
        };
        let operands = VampStep {
            shape: &problem.shape,
            projection: problem.update.as_ref().and_then(|update| update.projection(filter)).ok_or_else(unprepared)?,
            samples: problem.data.samples(),
            strides: step.strides.narrowed(),
            mixture: &self.mixture,
            variance: step.noisy,
            predicted: &mut self.predicted,
            noisy: &mut self.noisy,
            estimate: &mut self.estimate,
            neighbours: self
                .neighbourhood
                .as_mut()
                .map(|near| near.operands(&problem.shape, self.mixture.local.weight)),
        };
        let moments = problem.backend.vamp(plan, operands, scratch)?;

        // 3. The new variances, and the prior that the posterior suggests.
        let (len, count) = (problem.shape.len() as f64, problem.data.count as f64);
        self.errors = self.errors.after(&step, &self.instrument, moments.misfit / count, moments.variance / len);
        self.mixture = self.mixture.refitted(&moments, step.noisy, len);
        self.sources = moments.sources();
        self.watch.record(if moments.variance.is_finite() { self.errors.misfit } else { f64::NAN });
        Ok(())
    }

    /// Gathers what the neighbours say. They cost memory and time, so they are tried only when progress is slow, and
    /// kept only if the sources come in clumps.
    fn consult_neighbours<T: Real, B: Backend<T, Vector = V>>(
        &mut self,
        problem: &mut Problem<'_, T, B>,
    ) -> Result<()> {
        let done = self.watch.iterations();
        match self.neighbourhood.take() {
            Some(mut near) => {
                near.gather(problem)?;
                if !self.follows_neighbours() && near.is_clumped(problem, self.sources)? {
                    self.mixture = self.mixture.with_neighbours();
                }
                if self.follows_neighbours() {
                    self.neighbourhood = Some(near);
                } else {
                    near.release(problem);
                    self.next_try = RETRY * done;
                }
            }
            None if self.watch.is_slow() && done >= self.next_try => {
                self.neighbourhood = Some(Neighbourhood::new(problem)?);
            }
            None => {}
        }
        Ok(())
    }

    fn follows_neighbours(&self) -> bool {
        self.mixture.local.weight > 0.0
    }

    fn keep_if_best<T: Real, B: Backend<T, Vector = V>>(&mut self, problem: &mut Problem<'_, T, B>) -> Result<()> {
        let best = self.fallback.as_ref().map_or(Errors::FIRST, |(_, errors)| *errors);
        if self.watch.is_slow() && self.errors.misfit < best.misfit && self.errors.estimate.is_finite() {
            let mut copy = self.fallback.take().map_or_else(|| problem.grid().zeros(), |(copy, _)| Ok(copy))?;
            problem.backend.assign(&mut copy, &self.estimate)?;
            self.fallback = Some((copy, self.errors));
        }
        Ok(())
    }

    /// The estimate to report, with its errors. `None` stands for zero, where nothing better was found.
    fn best(&self) -> (Option<&V>, Errors) {
        let (fallback, errors) = self.fallback.as_ref().map_or((None, Errors::FIRST), |(x, errors)| (Some(x), *errors));
        if self.watch.is_astray_of(errors.misfit) { (fallback, errors) } else { (Some(&self.estimate), self.errors) }
    }

    /// What the solve has learned, in the units of the problem as given.
    pub fn learning<T: Real, B: Backend<T, Vector = V>>(&self, problem: &Problem<'_, T, B>) -> Result<Learning> {
        let (errors, data) = (self.best().1, problem.data);
        let whitened = |variance: f64| data.scale * (variance * data.precision).sqrt();
        // Clipping, or errors that are not white, can leave the estimate further from the samples than p is.
        let misfit = errors.misfit.max(self.residual);
        let freedom = errors.slope() * problem.shape.len() as f64;
        Ok(Learning {
            mse: errors.estimate * problem.unit().powi(2),
            noise: whitened(errors.noise),
            misfit: whitened(misfit),
            sources: self.sources,
            clumped: self.follows_neighbours(),
            exact: misfit <= EXACT * data.contrast && freedom + SPARE_SAMPLES <= data.count as f64,
            suited: self.instrument.is_random(problem.sensing.operator.kernel_sums()?.breadth),
        })
    }
}

impl<T: Real, B: Backend<T>> Method<T, B> for Vamp<B::Vector> {
    fn interval(&self, _done: usize) -> usize {
        1
    }

    fn advance(&mut self, problem: &mut Problem<'_, T, B>, count: usize) -> Result<()> {
        (0..count).try_for_each(|_| self.iterate(problem))
    }

    fn adapt(&mut self, problem: &mut Problem<'_, T, B>) -> Result<()> {
        self.keep_if_best(problem)?;
        self.consult_neighbours(problem)
    }

    fn check(
        &mut self,
        problem: &mut Problem<'_, T, B>,
        _judge: &mut Judge,
        tolerance: f64,
        ending: bool,
        progress: &mut Progress,
    ) -> Result<Option<Status>> {
        let verdict = self.watch.verdict(tolerance);
        progress.residual = Some(self.errors.misfit.sqrt()).filter(|residual| residual.is_finite());
        if ending || verdict.is_some() {
            progress.objective = Some(problem.data.restored(self.assess(problem, false)?.objective));
        }
        Ok(verdict)
    }

    /// There is no α, so the objective is the data term alone.
    fn assess(&mut self, problem: &mut Problem<'_, T, B>, _thorough: bool) -> Result<Assessment> {
        let mut objective = 0.0;
        self.estimate(problem, &mut |problem, x| {
            problem.with(1, |problem, r| {
                problem.backend.assign(&mut r[0], x)?;
                problem.residual(&mut r[0]).map(|fit| objective = 0.5 * fit.energy)
            })
        })?;
        self.residual = 2.0 * objective / problem.data.count as f64;
        Ok(Assessment { objective, bound: None, residual: None, floor: 0.0 })
    }

    fn estimate(&mut self, problem: &mut Problem<'_, T, B>, read: &mut Reader<'_, T, B>) -> Result<()> {
        match self.best().0 {
            Some(x) if !self.nonnegative => read(problem, x),
            Some(x) => problem.with(1, |problem, clipped| {
                problem.backend.assign(&mut clipped[0], x)?;
                problem.backend.shrink(sign_constraint(), clipped)?;
                read(problem, &clipped[0])
            }),
            None => read(problem, &problem.grid().zeros()?),
        }
    }

    fn values(&self, len: usize) -> usize {
        len * (3 + self.fallback.iter().len() + self.neighbourhood.iter().len() * Neighbourhood::<B::Vector>::VECTORS)
    }
}
