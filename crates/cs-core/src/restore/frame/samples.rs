//! The samples of one frame, and what follows from them without a solve.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::sync::Arc;

use super::constants::{HEAVIEST, HELD_RANGE, HELD_SHARE, HELD_SHARE_OF_FEW, LEAST_LEVEL_GAIN, QUIETEST};
use super::layout::Layout;
use crate::restore::numeric::statistics::{median, sample};
use crate::restore::options::Options;
use crate::support::memory::collect;
use crate::support::real::rms;
use crate::{Prior, PriorKind, Random, Result, Settings};

/// Which samples a solve sees.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Subset {
    /// All but the held-out ones, for a trial that those will judge.
    Training,
    /// All of them, for the result.
    All,
}

/// The input of every step. It never changes.
pub(crate) struct Frame<'a> {
    pub layout: &'a Layout,
    pub options: &'a Options,
    /// NaN where a sample is missing.
    pub y: Cow<'a, [f64]>,
    pub weights: Option<Cow<'a, [f64]>>,
    /// How many weights were lowered to [`HEAVIEST`].
    pub lightened: usize,
    pub truth: Option<&'a [f64]>,
    start: Option<&'a [f64]>,
    held_out: OnceCell<Vec<usize>>,
    moments: OnceCell<(f64, f64)>,
    typical_weight: OnceCell<f64>,
}

impl<'a> Frame<'a> {
    /// Frame `index` of the data, whose lengths have been checked. `None` if it has no usable sample.
    pub fn new(layout: &'a Layout, options: &'a Options, data: &'a [f64], index: usize) -> Result<Option<Self>> {
        fn part<T>(values: &[T], len: usize, index: usize) -> &[T] {
            &values[index * len % values.len()..][..len]
        }
        let (rows, len) = (layout.operator.rows(), layout.frame.len());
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
        let y: Cow<'a, [f64]> = match (0..rows).all(|i| usable(i) || given[i].is_nan()) {
            true => given.into(),
            false => collect((0..rows).map(|i| if usable(i) { given[i] } else { f64::NAN }))?.into(),
        };
        if let Some(weights) = weights.as_mut().filter(|weights| weights.iter().any(|w| w.is_nan())) {
            weights.to_mut().iter_mut().for_each(|w| *w = w.max(0.0));
        }
        let (settings, lightened) = (&options.settings, weights.as_mut().map_or(0, |weights| lighten(weights, &y)));
        Ok(Some(Self {
            layout,
            options,
            y,
            weights,
            lightened,
            truth: settings.truth.as_ref().map(|truth| part(truth, len, index)),
            start: settings.start.as_ref().map(|start| part(start, len, index)),
            held_out: OnceCell::new(),
            moments: OnceCell::new(),
            typical_weight: OnceCell::new(),
        }))
    }

    fn present(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.y.len()).filter(|&i| !self.y[i].is_nan())
    }

    /// The number of samples.
    pub fn count(&self) -> usize {
        self.present().count()
    }

    /// The positions of the samples that trials do not see, ascending. They are the same on every run.
    pub fn held_out(&self) -> Result<&[usize]> {
        if let Some(held) = self.held_out.get() {
            return Ok(held);
        }
        let count = self.count();
        let wanted = (count / HELD_SHARE).clamp(HELD_RANGE.0, HELD_RANGE.1).min(count / HELD_SHARE_OF_FEW);
        let mut ranks = Random::new(0).subset(count, wanted)?.into_iter().peekable();
        let held = self.present().enumerate().filter_map(|(rank, i)| ranks.next_if_eq(&rank).map(|_| i));
        Ok(self.held_out.get_or_init(|| held.collect()))
    }

    /// The positions of the samples that are not in a subset.
    pub fn left_out(&self, subset: Subset) -> Result<&[usize]> {
        if subset == Subset::Training { self.held_out() } else { Ok(&[]) }
    }

    /// The mean and the standard deviation of the samples.
    pub fn moments(&self) -> (f64, f64) {
        let known = self.y.iter().copied().filter(|v| !v.is_nan());
        *self.moments.get_or_init(|| {
            let (first, share) = (known.clone().next().unwrap_or(0.0), 1.0 / known.clone().count() as f64);
            let mean = first + known.clone().map(|v| (v - first) * share).sum::<f64>();
            (mean, rms(known.map(|v| v - mean)))
        })
    }

    /// The inverse variance of a typical sample.
    pub fn typical_weight(&self) -> f64 {
        *self.typical_weight.get_or_init(|| self.weights.as_deref().map_or(1.0, typical))
    }

    /// The standard deviation of the samples, as if they had the weight 1.
    pub fn spread(&self) -> f64 {
        self.moments().1 * self.typical_weight().sqrt()
    }

    /// The least noise worth assuming. It is positive.
    pub fn quietest(&self) -> f64 {
        let (mean, spread) = self.moments();
        let size = [spread, mean.abs(), 1.0].into_iter().find(|&size| size > 0.0).unwrap_or(1.0);
        QUIETEST * size * self.typical_weight().sqrt()
    }

    /// The constant signal that explains the mean of the samples. Subtracting it keeps a bright sky out of `f32`.
    pub fn mean_level(&self) -> Result<f64> {
        let (level, white) = (self.layout.level_gain()?, self.layout.white_gain()?);
        Ok(if level.abs() > LEAST_LEVEL_GAIN * white { self.moments().0 / level } else { 0.0 })
    }

    /// The length of a typical column of the operator, with the weights.
    pub fn column_length(&self) -> Result<f64> {
        let share = self.count() as f64 / self.layout.frame.len() as f64;
        Ok(self.layout.white_gain()? * (self.typical_weight() * share * self.layout.passed()).sqrt())
    }

    /// The caller's settings for one solve from scratch.
    pub fn settings(&self, prior: Prior, alpha: f64) -> Settings {
        Settings { start: None, truth: None, target_mse: None, resume: false, ..self.options.settings.clone() }
            .prior(prior)
            .alpha(alpha)
    }

    /// The caller's start, or else for a prior on differences the data themselves, which spares the gaps a long climb.
    pub fn start(&self, prior: &Prior, level: f64, subset: Subset) -> Result<Option<Arc<Vec<f64>>>> {
        let own = (self.layout.imaging && prior.kind != PriorKind::Pixel).then_some(&self.y[..]);
        let Some(start) = self.start.filter(|_| subset == Subset::All).or(own) else { return Ok(None) };
        let mut unseen = self.left_out(subset)?.iter().peekable();
        let values =
            start.iter().enumerate().map(|(i, v)| if unseen.next_if_eq(&&i).is_some() { f64::NAN } else { v - level });
        Ok(Some(Arc::new(self.layout.extend(values)?)))
    }

    /// The caller's prior, with its weights on the grid.
    pub fn given_prior(&self) -> Result<Option<Prior>> {
        let Some(mut prior) = self.options.given_prior() else { return Ok(None) };
        prior.transform(&self.layout.frame)?;
        if let Some(weights) = prior.weights.as_mut().filter(|_| self.layout.is_padded()) {
            *weights = Arc::new(self.layout.extend(weights.iter().copied())?);
        }
        Ok(Some(prior))
    }
}

fn typical(weights: &[f64]) -> f64 {
    median(sample(&weights.iter().map(|&w| if w > 0.0 { w } else { f64::NAN }).collect::<Vec<_>>()))
}

/// Lowers the few weights that would swamp all the others, and counts them.
fn lighten(weights: &mut Cow<'_, [f64]>, y: &[f64]) -> usize {
    let used = || weights.iter().zip(y).filter(|(_, y)| !y.is_nan()).map(|(&w, _)| w);
    let (least, greatest) = used().fold((f64::MAX, 0.0), |(least, greatest), w| (w.min(least), w.max(greatest)));
    let most = HEAVIEST.0 * if greatest > HEAVIEST.0 * least { typical(weights) } else { return 0 };
    let count = used().filter(|&w| w > most).count();
    if count == 0 || count * HEAVIEST.1 > used().count() {
        return 0;
    }
    weights.to_mut().iter_mut().for_each(|w| *w = w.min(most));
    count
}
