//! The variances of the four messages, which set every penalty of message passing.
//!
//! Each step's error is taken to be white and independent of the others'. That holds for a large random kernel.

use super::constants::{FLATNESS, LEAST_GAIN, MODEL_ERROR, MOST_DAMPING, RATIOS, SLOPES, SUREST, WITNESSES};
use crate::backend::Histogram;
use crate::backend::Real;
use crate::backend::messages::Strides;

/// What the operator and the samples' weights are like.
pub(super) struct Instrument {
    /// The squared gains of H.
    pub gains: Histogram,
    /// The variances of the samples that were taken, if they differ.
    pub variances: Option<Histogram>,
    /// The samples for each value.
    pub sampled: f64,
    /// The variance of the noise in a sample of variance 1, if it is known.
    pub noise: Option<f64>,
}

impl Instrument {
    /// Whether the errors will be white: no gain is much fainter than a random kernel's would be, and every value reaches
    /// many samples. `breadth` is the number of the kernel's entries that matter.
    pub fn is_random(&self, breadth: f64) -> bool {
        let geometric = self.gains.mean(|gain| gain.max(LEAST_GAIN).ln()).exp();
        geometric >= FLATNESS * self.gains.mean(f64::sqrt).powi(2) && breadth * self.sampled >= WITNESSES
    }

    /// The mean over the samples of a function of their variance.
    fn mean(&self, function: impl Fn(f64) -> f64) -> f64 {
        self.variances.as_ref().map_or_else(|| function(1.0), |variances| variances.mean(&function))
    }

    /// The mean square of the residual that a unit variance of p makes, and that a unit variance of the noise makes.
    fn misfits(&self, damping: f64) -> (f64, f64) {
        (self.mean(|v| (v + damping).powi(-2)), self.mean(|v| v * (v + damping).powi(-2)))
    }
}

/// What is known of the errors after an iteration.
#[derive(Clone, Copy)]
pub(super) struct Errors {
    /// The variance of r.
    pub noisy: f64,
    /// The variance of p, as the steps predict it.
    expected: f64,
    /// The same, made to agree with the samples.
    predicted: f64,
    /// The variance of the noise in the samples.
    pub noise: f64,
    /// The mean square by which p misses the samples, which is the error of leaving one out.
    pub misfit: f64,
    /// The posterior variance, which is the mean squared error of x̂.
    pub estimate: f64,
}

/// The scalars of one iteration.
#[derive(Clone, Copy)]
pub(super) struct Step {
    /// The precision of a over that of b.
    pub ratio: f64,
    /// The variance of the new r.
    pub noisy: f64,
    expected: f64,
    pub strides: Strides<f64>,
}

impl Errors {
    /// Before the first iteration: p and x̂ are zero, and r says nothing. The problem is normalised.
    pub const FIRST: Self =
        Self { noisy: f64::INFINITY, expected: 1.0, predicted: 1.0, noise: 0.0, misfit: 1.0, estimate: 1.0 };

    /// The mean slope of the prior's step, which is also its degrees of freedom for each value.
    pub fn slope(&self) -> f64 {
        (self.estimate / self.noisy).clamp(SLOPES.0, SLOPES.1)
    }

    /// The next iteration. `settle` is given the best ratio, and returns the one to use.
    pub fn step<T: Real>(&self, instrument: &Instrument, relaxation: f64, settle: impl Fn(f64) -> f64) -> Step {
        let (first, slope) = (self.noisy.is_infinite(), self.slope());
        let weighted = instrument.variances.is_some();
        let damping = if weighted { (self.predicted / self.noise).min(MOST_DAMPING) } else { 0.0 };
        let data = 1.0 / (instrument.sampled * instrument.mean(|v| 1.0 / (v + damping)));
        let (from_error, from_noise) = instrument.misfits(damping);
        let misfit = instrument.sampled * (self.predicted * from_error + self.noise * from_noise);
        let a = (data * data * misfit - self.predicted).max(SUREST * self.misfit).max(f64::MIN_POSITIVE);
        let b = if first { self.estimate } else { self.noisy * slope / (1.0 - slope) };

        // At each frequency the linear step takes the share g from a, and the rest from b.
        let ratio = settle((b / a).clamp(RATIOS.0, RATIOS.1));
        let share = |gain: f64| ratio * gain / (ratio * gain + 1.0);
        let mean = instrument.gains.mean(share);
        let mixed = instrument.gains.mean(|gain| share(gain) * (1.0 - share(gain)));
        let uneven = instrument.gains.mean(|gain| (share(gain) - mean).powi(2));
        // Rounding adds an error of its own.
        let noisy = (a * ratio * mixed + b * uneven) / mean.powi(2) + T::epsilon().wide().powi(2);
        let expected = (a * uneven + b * mixed / ratio) / (1.0 - mean).powi(2);

        // The errors of successive iterations are much alike, so it is their sizes that mix.
        let relaxation = if first { 1.0 } else { relaxation };
        let relaxed = |new: f64, old: f64| match relaxation < 1.0 {
            true => (relaxation * new.sqrt() + (1.0 - relaxation) * old.sqrt()).powi(2),
            false => new,
        };
        let (prior, sensed, signal) = (slope / (1.0 - slope), 1.0 / (1.0 - mean), 1.0 / mean);
        Step {
            ratio,
            noisy: relaxed(noisy, self.noisy),
            expected: relaxed(expected, self.expected),
            strides: Strides { damping, data, prior, sensed, signal, relaxation },
        }
    }

    /// After a step that left this mean square residual at the samples, and this mean posterior variance.
    ///
    /// Whatever of the residual the error of p does not explain is noise.
    pub fn after(&self, step: &Step, instrument: &Instrument, residual: f64, estimate: f64) -> Self {
        let (from_error, from_noise) = instrument.misfits(step.strides.damping);
        let mut shown = (residual - step.expected * from_error) / from_noise;
        if instrument.variances.is_some() && self.noise > 0.0 {
            // Once the noisy samples count for little, the residual says little of the noise, and what was known stands.
            let doubt = MODEL_ERROR * step.expected * from_error / from_noise;
            let trust = self.noise.powi(2) / (self.noise.powi(2) + doubt * doubt);
            shown = (self.noise + trust * (shown - self.noise)).min(shown + doubt).max(shown - doubt);
        }
        let noise = instrument.noise.unwrap_or(shown.max(0.0));
        let misfit = residual / from_error;
        let predicted = (misfit - noise * from_noise / from_error).max(step.expected.min(misfit));
        Self { noisy: step.noisy, expected: step.expected, predicted, noise, misfit, estimate }
    }
}
