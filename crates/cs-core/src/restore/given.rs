//! The options as another method reads them, so that one set of options serves it and [`deblur`](super::deblur).

use super::options::{Boundary, Options};
use super::recipe::Background;
use crate::{Error, Matvec, Progress, Result, Settings, Solver};

/// What a caller has set in [`Options`], checked against the data.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Given<'a> {
    /// Whether a prior or α was named, which asks for exactly that problem.
    pub exact: bool,
    /// The first option that only the solves of [`deblur`](super::deblur) can follow, in words.
    pub special: Option<&'static str>,
    /// True where a sample is missing, for one frame or for all.
    pub mask: Option<&'a [bool]>,
    /// Inverse variances, for one frame or for all.
    pub weights: Option<&'a [f64]>,
    /// The level from which samples are missing.
    pub saturation: Option<f64>,
    /// The standard deviation of the noise.
    pub noise: Option<f64>,
    /// The level under the signal.
    pub background: Option<Background>,
    /// Whether values below that level, or below zero, are forbidden.
    pub nonnegative: bool,
    /// Whether the residual is wanted.
    pub residual: bool,
    /// The tolerance.
    pub tolerance: f64,
    /// The most iterations for one frame.
    pub max_iterations: usize,
    /// The true signal.
    pub truth: Option<&'a [f64]>,
    settings: &'a Settings,
}

impl Options {
    /// Checks the options for `len` samples in frames of `frame`, and shows them.
    pub fn given(&self, frame: usize, len: usize) -> Result<Given<'_>> {
        self.validate()?;
        self.check_lengths(frame, len, len)?;
        let settings = &self.settings;
        let special = [
            (self.reweight.is_some(), "a number of reweightings"),
            (self.debias == Some(true), "debiasing"),
            (self.boundary == Boundary::Periodic, "a periodic boundary"),
            (!matches!(settings.solver, Solver::Auto | Solver::Admm), "a solver other than admm"),
            (settings.matvec != Matvec::Fft, "a product other than fft"),
            (settings.rho.or(settings.sigma).or(settings.relaxation).is_some(), "a fixed penalty"),
            (settings.start.is_some(), "a starting estimate"),
            (settings.target_mse.is_some(), "a target MSE"),
        ];
        Ok(Given {
            exact: self.names_a_problem(),
            special: special.into_iter().find_map(|(set, name)| set.then_some(name)),
            mask: self.mask.as_ref().map(|mask| mask.as_slice()),
            weights: self.weights.as_ref().map(|weights| weights.as_slice()),
            saturation: self.saturation,
            noise: self.noise,
            background: self.background,
            nonnegative: self.is_nonnegative(),
            residual: self.residual,
            tolerance: settings.tolerance,
            max_iterations: settings.max_iterations,
            truth: settings.truth.as_ref().map(|truth| truth.as_slice()),
            settings,
        })
    }

    /// Checks every array, for `samples` values in frames of `frame` and a result of `signal` values.
    pub(super) fn check_lengths(&self, frame: usize, samples: usize, signal: usize) -> Result<()> {
        let lengths = [
            ("the mask", self.mask.as_ref().map(|m| m.len())),
            ("the inverse variances", self.weights.as_ref().map(|w| w.len())),
        ];
        for (what, found) in lengths {
            found.filter(|&found| found != frame).map_or(Ok(()), |found| Error::check_length(what, samples, found))?;
        }
        Settings { alpha: None, ..self.settings.clone() }.validate(signal)
    }
}

impl Given<'_> {
    /// Default settings that the caller's switch cancels.
    pub fn cancellable(&self) -> Settings {
        Settings { cancel: self.settings.cancel.clone(), ..Settings::new() }
    }

    /// The deviation of the noise in the faint parts of one blurred frame, if they show any. `spread` is that of all its
    /// values.
    pub fn faint_noise(frame: &[f64], spread: f64) -> Option<f64> {
        super::checks::range::faint_noise(frame, spread)
    }

    /// Whether the caller has cancelled.
    pub fn is_cancelled(&self) -> bool {
        self.settings.is_cancelled()
    }

    /// Tells the caller's observer.
    pub fn observe(&self, progress: &Progress) {
        self.settings.observer.iter().for_each(|observer| observer(progress));
    }
}
