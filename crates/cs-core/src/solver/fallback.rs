//! A job that moves to a spare engine when its device fails.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use super::engine::Engine;
use super::job::AnyJob;
use crate::support::memory::collect;
use crate::{Error, Matvec, Operator, Prior, Result, Settings, Solution};

/// Two engines, of which the second takes over for good at the first one's failure.
pub(super) struct Fallback {
    pub first: Engine,
    pub spare: Engine,
    pub failure: OnceLock<Error>,
}

impl Fallback {
    pub fn current(&self) -> &Engine {
        if self.failure.get().is_some() { &self.spare } else { &self.first }
    }
}

/// It keeps on the host all that the spare engine would need, since a failed device gives nothing back.
pub(super) struct Movable {
    engines: Arc<Fallback>,
    operator: Operator,
    matvec: Matvec,
    data: Option<(Vec<f64>, Option<Vec<f64>>)>,
    /// The first device's last estimate, until the spare has one of its own.
    estimate: Option<Vec<f64>>,
    job: Option<Box<dyn AnyJob>>,
    moved: bool,
}

fn copied(values: &[f64]) -> Result<Vec<f64>> {
    collect(values.iter().copied())
}

impl Movable {
    pub fn new(engines: Arc<Fallback>, operator: &Operator, matvec: Matvec) -> Result<Self> {
        let operator = operator.clone();
        let mut this = Self { engines, operator, matvec, data: None, estimate: None, job: None, moved: false };
        this.attempt(|this| this.with_job(|_| Ok(())))?;
        Ok(this)
    }

    /// Takes the job, which is first opened and loaded if there is none.
    fn take_job(&mut self) -> Result<Box<dyn AnyJob>> {
        if let Some(job) = self.job.take() {
            return Ok(job);
        }
        let engine = if self.moved { &self.engines.spare } else { &self.engines.first };
        let mut job = engine.prepare(&self.operator, self.matvec)?.0;
        self.data.iter().try_for_each(|(y, weights)| job.load(y, weights.as_deref()))?;
        Ok(job)
    }

    fn with_job<R>(&mut self, work: impl FnOnce(&mut dyn AnyJob) -> Result<R>) -> Result<R> {
        let job = self.take_job()?;
        work(&mut **self.job.insert(job))
    }

    /// Does `work` on the first device while that is sound, and otherwise on the spare.
    fn attempt<R>(&mut self, work: impl Fn(&mut Self) -> Result<R>) -> Result<R> {
        let mut divergence = None;
        if !self.moved && self.engines.failure.get().is_none() {
            match work(self) {
                Err(error @ Error::Device { .. }) => drop(self.engines.failure.set(error)),
                Err(error @ Error::Diverged { .. }) => divergence = Some(error),
                // Jobs share a queue, so one that failed meanwhile may have taken some of this work with it.
                outcome if self.engines.failure.get().is_none() => return outcome,
                _ => {}
            }
        }
        if !self.moved {
            (self.moved, self.job) = (true, None);
        }
        let result = work(self)?;
        // A divergence is the device's fault only if the spare does better.
        divergence.into_iter().for_each(|error| drop(self.engines.failure.set(error)));
        Ok(result)
    }

    /// The state to resume from stayed on the failed device, so the spare starts from the last estimate.
    fn continued<'a>(&self, settings: &'a Settings) -> Result<Cow<'a, Settings>> {
        Ok(match self.estimate.as_ref().filter(|_| self.moved && settings.resume && settings.start.is_none()) {
            Some(estimate) => Cow::Owned(settings.clone().start(copied(estimate)?)),
            None => Cow::Borrowed(settings),
        })
    }
}

impl AnyJob for Movable {
    fn load(&mut self, y: &[f64], inverse_variances: Option<&[f64]>) -> Result<()> {
        self.attempt(|this| this.with_job(|job| job.load(y, inverse_variances)))?;
        self.data = None;
        if !self.moved {
            self.data = Some((copied(y)?, inverse_variances.map(copied).transpose()?));
        }
        Ok(())
    }

    fn alpha_max(&mut self, prior: &Prior) -> Result<f64> {
        self.attempt(|this| this.with_job(|job| job.alpha_max(prior)))
    }

    fn solve(&mut self, settings: &Settings) -> Result<Solution> {
        let solution = self.attempt(|this| {
            let settings = this.continued(settings)?;
            this.with_job(|job| job.solve(&settings))
        })?;
        self.estimate = None;
        if !self.moved {
            self.estimate = Some(copied(&solution.x)?);
        }
        Ok(solution)
    }

    fn fitted(&mut self) -> Result<Vec<f64>> {
        self.attempt(|this| match this.estimate.as_ref().filter(|_| this.moved) {
            Some(estimate) => this.operator.apply(estimate),
            None => this.with_job(|job| job.fitted()),
        })
    }

    fn finish(mut self: Box<Self>, settings: &Settings) -> Result<Solution> {
        self.attempt(|this| {
            let settings = this.continued(settings)?;
            this.take_job()?.finish(&settings)
        })
    }
}
