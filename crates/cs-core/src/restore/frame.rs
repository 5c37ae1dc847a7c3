//! One frame on a prepared problem: its samples, its solves, and their common account.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::field::{median, sample};
use super::layout::Layout;
use super::{Options, Recipe, Warning};
use crate::memory::collect;
use crate::real::rms;
use crate::{Engine, Error, Matvec, Prepared, Prior, Progress, Random, Report, Result, Settings, Status};

/// One sample in this many is held out to judge a fit.
const HELD_SHARE: usize = 16;

/// More held-out samples than this would judge no better.
const HELD_MOST: usize = 16_384;

/// The least noise, over the spread of the data. `f32` and a few hundred iterations resolve no more.
const QUIETEST: f64 = 1e-4;

/// A prepared problem, with what is known of its operator.
pub(super) struct Stage {
    pub layout: Layout,
    pub matvec: Matvec,
    engine: Engine,
    /// `None` once a last solve has freed it.
    prepared: Option<Prepared>,
}

impl Stage {
    pub fn new(engine: &Engine, layout: Layout, matvec: Matvec) -> Result<Self> {
        let prepared = Some(engine.prepare(&layout.operator, matvec)?);
        Ok(Self { layout, matvec, engine: engine.clone(), prepared })
    }

    fn take(&mut self) -> Result<Prepared> {
        self.prepared.take().map_or_else(|| self.engine.prepare(&self.layout.operator, self.matvec), Ok)
    }

    fn prepared(&mut self) -> Result<&mut Prepared> {
        let prepared = self.take()?;
        Ok(self.prepared.insert(prepared))
    }

    /// The gain of the sensing for a constant, and for white noise.
    pub fn gains(&self) -> Result<(f64, f64)> {
        self.layout.operator.kernel_sums().map(|sums| (sums.total, sums.length))
    }
}

/// The account of all the solves of a run.
pub(super) struct Tally {
    /// The time that has been counted, and since when more is passing.
    clock: (Duration, Option<Instant>),
    /// The time until the first iteration.
    pub setup: Option<f64>,
    pub iterations: usize,
    pub working_bytes: usize,
    pub history: Vec<Progress>,
}

impl Tally {
    pub fn new(preparation: Duration) -> Self {
        Self { clock: (preparation, None), setup: None, iterations: 0, working_bytes: 0, history: Vec::new() }
    }

    pub fn resume(&mut self) {
        self.clock.1 = Some(Instant::now());
    }

    pub fn pause(&mut self) {
        self.clock.0 += self.clock.1.take().map_or(Duration::ZERO, |since| since.elapsed());
    }

    pub fn seconds(&self) -> f64 {
        (self.clock.0 + self.clock.1.map_or(Duration::ZERO, |since| since.elapsed())).as_secs_f64()
    }
}

/// An estimate on the grid: `level + x`.
#[derive(Clone)]
pub(super) struct Fit {
    pub x: Vec<f64>,
    pub level: f64,
    pub report: Report,
    pub recipe: Recipe,
}

/// Why the work on a frame ends early.
pub(super) enum Halt {
    Failed(Error),
    /// It was cancelled or reached its target, with this estimate.
    Stopped(Box<Fit>),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub(super) type Flow<T> = Result<T, Halt>;

/// Which samples a solve sees, and what it is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// All but the held-out ones, to judge a choice. Trials share half of the iteration limit.
    Trial,
    /// All of them.
    Result,
}

/// The root mean square of the weighted residual.
#[derive(Clone, Copy)]
pub(super) struct Misfit {
    pub fitted: f64,
    pub held_out: f64,
}

impl Misfit {
    /// Fitting shrinks a residual by the same factor that predicting inflates it by.
    pub fn noise(self) -> f64 {
        self.fitted.sqrt() * self.held_out.sqrt()
    }
}

pub(super) struct Frame<'a> {
    pub stage: &'a mut Stage,
    pub options: &'a Options,
    /// NaN where a sample is missing.
    pub y: Cow<'a, [f64]>,
    pub weights: Option<Cow<'a, [f64]>>,
    /// What is being solved, for the result of a cancelled run too.
    pub recipe: Recipe,
    pub noise: Option<f64>,
    pub reasons: Vec<String>,
    pub warnings: Vec<Warning>,
    start: Option<&'a [f64]>,
    truth: Option<&'a [f64]>,
    tally: &'a mut Tally,
    /// The iterations run before this frame.
    earlier: usize,
    loaded: Option<(f64, Purpose)>,
    held: Vec<usize>,
    moments: Option<(f64, f64)>,
}

impl<'a> Frame<'a> {
    /// Frame `index` of the data, whose lengths have been checked. `None` if it has no usable sample.
    pub fn new(
        stage: &'a mut Stage,
        options: &'a Options,
        tally: &'a mut Tally,
        data: &'a [f64],
        index: usize,
    ) -> Result<Option<Self>> {
        fn part<T>(values: &[T], len: usize, index: usize) -> &[T] {
            &values[index * len % values.len()..][..len]
        }
        let (rows, len) = (stage.layout.operator.rows(), stage.layout.frame.len());
        let (given, ceiling) = (part(data, rows, index), options.saturation.unwrap_or(f64::INFINITY));
        let mask = options.mask.as_ref().map(|mask| part(mask, rows, index));
        let mut weights = options.weights.as_ref().map(|weights| Cow::from(part(weights, rows, index)));
        let usable = |i: usize| {
            (f64::MIN..ceiling).contains(&given[i])
                && mask.is_none_or(|mask| !mask[i])
                && weights.as_ref().is_none_or(|w| w[i] > 0.0)
        };
        if !(0..rows).any(usable) {
            return Ok(None);
        }
        let y = match (0..rows).all(|i| usable(i) || given[i].is_nan()) {
            true => given.into(),
            false => collect((0..rows).map(|i| if usable(i) { given[i] } else { f64::NAN }))?.into(),
        };
        if let Some(weights) = weights.as_mut().filter(|weights| weights.iter().any(|w| w.is_nan())) {
            weights.to_mut().iter_mut().for_each(|w| *w = w.max(0.0));
        }
        let settings = &options.settings;
        Ok(Some(Self {
            y,
            weights,
            recipe: Recipe::plain(&Prior::pixel(), 0.0),
            noise: options.noise,
            reasons: Vec::new(),
            warnings: Vec::new(),
            start: settings.start.as_ref().map(|start| part(start, len, index)),
            truth: settings.truth.as_ref().map(|truth| part(truth, len, index)),
            earlier: tally.iterations,
            loaded: None,
            held: Vec::new(),
            moments: None,
            stage,
            options,
            tally,
        }))
    }

    pub fn layout(&self) -> &Layout {
        &self.stage.layout
    }

    fn present(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.y.len()).filter(|&i| !self.y[i].is_nan())
    }

    /// The number of samples.
    pub fn count(&self) -> usize {
        self.present().count()
    }

    /// The positions of the samples that trials have not seen, ascending.
    pub fn held_out(&self) -> &[usize] {
        &self.held
    }

    /// The mean and the standard deviation of the samples.
    pub fn moments(&mut self) -> (f64, f64) {
        let known = self.y.iter().copied().filter(|v| !v.is_nan());
        *self.moments.get_or_insert_with(|| {
            let (first, share) = (known.clone().next().unwrap_or(0.0), 1.0 / known.clone().count() as f64);
            let mean = first + known.clone().map(|v| (v - first) * share).sum::<f64>();
            (mean, rms(known.map(|v| v - mean)))
        })
    }

    /// The inverse variance of a typical sample.
    pub fn typical_weight(&self) -> f64 {
        let positive =
            |weights: &[f64]| weights.iter().map(|&w| if w > 0.0 { w } else { f64::NAN }).collect::<Vec<_>>();
        self.weights.as_ref().map_or(1.0, |weights| median(sample(&positive(weights))))
    }

    /// The standard deviation of the samples, as if they had the weight 1.
    pub fn spread(&mut self) -> f64 {
        self.moments().1 * self.typical_weight().sqrt()
    }

    /// The least noise worth assuming. It is positive.
    pub fn quietest(&mut self) -> f64 {
        let (mean, spread) = self.moments();
        let size = [spread, mean.abs(), 1.0].into_iter().find(|&size| size > 0.0).unwrap_or(1.0);
        QUIETEST * size * self.typical_weight().sqrt()
    }

    /// The constant signal that explains the mean of the samples. Subtracting it keeps a bright sky out of `f32`.
    pub fn mean_level(&mut self) -> Result<f64> {
        let (level, white) = self.stage.gains()?;
        Ok(if level.abs() > 1e-5 * white { self.moments().0 / level } else { 0.0 })
    }

    /// The length of a typical column of the operator, with the weights.
    pub fn column_length(&mut self) -> Result<f64> {
        let share = self.count() as f64 / self.layout().frame.len() as f64;
        Ok(self.stage.gains()?.1 * (self.typical_weight() * share * self.layout().passed()).sqrt())
    }

    /// The iterations that a solve may still take.
    pub fn allowance(&self, purpose: Purpose) -> usize {
        let limit = self.options.settings.max_iterations / if purpose == Purpose::Trial { 2 } else { 1 };
        limit.saturating_sub(self.spent())
    }

    /// The iterations run on this frame.
    pub fn spent(&self) -> usize {
        self.tally.iterations - self.earlier
    }

    /// The caller's settings for one solve from scratch.
    pub fn settings(&self, prior: Prior, alpha: f64) -> Settings {
        Settings { start: None, truth: None, target_mse: None, resume: false, ..self.options.settings.clone() }
            .prior(prior)
            .alpha(alpha)
    }

    /// The caller's start, or else for a prior on differences the data themselves, which spares the gaps a long climb.
    pub fn start(&self, prior: &Prior, level: f64, purpose: Purpose) -> Result<Option<Arc<Vec<f64>>>> {
        let own = (self.layout().imaging && prior.kind != crate::PriorKind::Pixel).then_some(&self.y[..]);
        let Some(start) = self.start.filter(|_| purpose == Purpose::Result).or(own) else { return Ok(None) };
        let mut held = self.held.iter().filter(|_| purpose == Purpose::Trial).peekable();
        let values =
            start.iter().enumerate().map(|(i, v)| if held.next_if_eq(&&i).is_some() { f64::NAN } else { v - level });
        Ok(Some(Arc::new(self.layout().extend(values)?)))
    }

    /// Puts the samples on the device, less what a constant `level` contributes.
    pub fn load(&mut self, level: f64, purpose: Purpose) -> Result<()> {
        if self.loaded == Some((level, purpose)) {
            return Ok(());
        }
        let mut y = Cow::from(&self.y[..]);
        if level != 0.0 {
            let offset = level * self.stage.gains()?.0;
            y = collect(y.iter().map(|v| v - offset))?.into();
        }
        if purpose == Purpose::Trial {
            if self.held.is_empty() {
                let count = self.count();
                let wanted = (count / HELD_SHARE).clamp(2, HELD_MOST).min(count / 4);
                let mut ranks = Random::new(0).subset(count, wanted)?.into_iter().peekable();
                self.held =
                    self.present().enumerate().filter_map(|(rank, i)| ranks.next_if_eq(&rank).map(|_| i)).collect();
            }
            self.held.iter().for_each(|&i| y.to_mut()[i] = f64::NAN);
        }
        self.stage.prepared()?.load(&y, self.weights.as_deref())?;
        self.loaded = Some((level, purpose));
        Ok(())
    }

    /// `‖Aᵀy‖∞` for the loaded samples.
    pub fn alpha_max(&mut self, prior: &Prior) -> Result<f64> {
        self.stage.prepared()?.alpha_max(prior)
    }

    /// Solves for the loaded samples within the allowance. With `last`, the device's memory is freed on the way.
    pub fn solve(&mut self, mut settings: Settings, last: bool) -> Flow<Fit> {
        let (level, purpose) = self.loaded.unwrap_or((0.0, Purpose::Result));
        settings.max_iterations = settings.max_iterations.min(self.allowance(purpose));
        if let Some(truth) = self.truth.filter(|_| purpose == Purpose::Result) {
            let (layout, own) = (self.layout(), &self.options.settings);
            let whole =
                own.truth.clone().filter(|all| all.len() == layout.grid().len() && level == 0.0 && !layout.is_padded());
            settings.truth =
                Some(whole.map_or_else(|| layout.embed(truth.iter().map(|v| v - level), 0.0).map(Arc::new), Ok)?);
            settings.target_mse = own.target_mse;
            if layout.is_padded() {
                let share = layout.grid().len() as f64 / truth.len() as f64;
                settings.scored = Some(Arc::new(layout.embed(std::iter::repeat(share), 0.0)?));
            }
        }
        let before = self.tally.iterations;
        let since = self.tally.setup.map_or(0.0, |setup| self.tally.seconds() - setup);
        let onward = move |p: &Progress| Progress { iteration: before + p.iteration, seconds: since + p.seconds, ..*p };
        if let Some(observer) = settings.observer.take() {
            settings = settings.observer(move |progress| observer(&onward(progress)));
        }
        let mut solution =
            if last { self.stage.take()?.finish(&settings)? } else { self.stage.prepared()?.solve(&settings)? };
        let (tally, report) = (&mut *self.tally, &mut solution.report);
        tally.setup = tally.setup.or(Some((tally.seconds() - report.solve_seconds).max(0.0)));
        tally.iterations += report.iterations;
        tally.working_bytes = tally.working_bytes.max(report.working_bytes);
        tally.history.extend(report.history.drain(..).map(|progress| onward(&progress)));
        let fit = Fit { x: solution.x, level, report: solution.report, recipe: self.recipe };
        match fit.report.status {
            Status::Cancelled | Status::TargetReached => Err(Halt::Stopped(Box::new(fit))),
            _ => Ok(fit),
        }
    }

    /// Adds a measure of convergence to the end of the history.
    pub fn record_residual(&mut self, residual: f64) {
        self.tally.history.last_mut().into_iter().for_each(|end| end.residual = Some(residual));
    }

    /// The samples minus the last solve's model, each over its standard deviation if the noise were 1.
    pub fn whitened_residual(&mut self) -> Result<Vec<f64>> {
        let level = self.loaded.map_or(0.0, |(level, _)| level);
        let offset = if level == 0.0 { 0.0 } else { level * self.stage.gains()?.0 };
        let mut residual = self.stage.prepared()?.fitted()?;
        residual.iter_mut().zip(&*self.y).for_each(|(r, y)| *r = (y - offset) - *r);
        residual.iter_mut().zip(self.weights.iter().flat_map(|w| w.iter())).for_each(|(r, w)| *r *= w.sqrt());
        Ok(residual)
    }

    /// How well the last trial fits the samples that it saw, and those that it did not.
    pub fn misfit(&mut self) -> Result<Misfit> {
        let mut residual = self.whitened_residual()?;
        let held: Vec<f64> = self.held.iter().map(|&i| std::mem::replace(&mut residual[i], f64::NAN)).collect();
        let fitted = rms(residual.iter().copied().filter(|r| !r.is_nan()));
        Ok(Misfit { fitted, held_out: if held.is_empty() { fitted } else { rms(held.iter().copied()) } })
    }
}
