//! The learned prior on one frame, and what message passing tells of its own result.

use super::constants::{STARVED, TIED};
use crate::restore::checks::doubt::{Prediction, undetermined};
use crate::restore::estimate::{EarlyExit, Estimate, Findings, Fit};
use crate::restore::frame::{Frame, FrameSolver, Subset};
use crate::restore::outcome::Warning;
use crate::restore::reason::Reason;
use crate::restore::recipe::{Background, Recipe};
use crate::restore::steps::debias::nothing_to_debias;
use crate::solver::report::Learning;
use crate::{Error, Prior, Settings, Status};

/// An estimate of message passing, and what it found out on the way.
pub(super) struct Learned {
    pub fit: Fit,
    learning: Learning,
}

impl Learned {
    fn solve(
        frame: &Frame<'_>,
        solver: &mut FrameSolver<'_>,
        prior: Prior,
        subset: Subset,
        tolerance: f64,
    ) -> Result<Self, EarlyExit> {
        let (level, background) = match frame.options.background {
            Some(Background::Value(level)) => (level, Background::Value(level)),
            _ => (0.0, Background::None),
        };
        let noise = frame.options.noise;
        let recipe = Recipe { noise, background, ..Recipe::plain(&prior, 0.0) };
        solver.load(level, subset)?;
        let settings = frame.settings(prior, frame.options.given_alpha().unwrap_or(0.0));
        let fit = solver.solve(Settings { noise, tolerance, ..settings }, recipe)?;
        Ok(Self { learning: fit.report.learning.unwrap_or_default(), fit })
    }

    /// Runs until it comes to rest. With no tolerance it would use up the iterations before anything was chosen.
    pub fn at_rest(frame: &Frame<'_>, solver: &mut FrameSolver<'_>, subset: Subset) -> Result<Self, EarlyExit> {
        let own = frame.options.settings.tolerance;
        Self::solve(
            frame,
            solver,
            automatic_prior(frame),
            subset,
            if own > 0.0 { own } else { Settings::new().tolerance },
        )
    }

    /// Whether it is the signal, with no need to try anything else.
    pub fn is_proved(&self) -> bool {
        self.learning.exact && self.learning.suited
    }

    pub fn ran_out(&self) -> bool {
        self.fit.report.status == Status::MaxIterations
    }

    pub fn has_wandered(&self) -> bool {
        self.fit.report.status == Status::Stalled
    }

    /// Its error in predicting each sample from the others, if that figure can be believed.
    pub fn believed_misfit(&self) -> Option<f64> {
        (self.learning.suited && self.fit.report.status == Status::Converged).then_some(self.learning.misfit)
    }

    /// The result, once it has been chosen. `held_out` is the error of its trial, if it had one.
    pub fn finish(
        mut self,
        frame: &Frame<'_>,
        solver: &mut FrameSolver<'_>,
        held_out: f64,
    ) -> Result<Estimate, EarlyExit> {
        // With no tolerance the caller has asked for every iteration.
        if frame.options.settings.tolerance == 0.0 {
            let longer = Self::solve(frame, solver, automatic_prior(frame), Subset::All, 0.0)?;
            if longer.fit.report.iterations >= self.fit.report.iterations && !longer.has_wandered() {
                self = longer;
            }
            self.fit.report.status = Status::MaxIterations;
        }
        Findings::default().because(nothing_to_debias(frame)).before(Ok(self.explained(frame, held_out)))
    }

    fn explained(self, frame: &Frame<'_>, held_out: f64) -> Estimate {
        let (options, learning) = (frame.options, self.learning);
        let noise = options.noise.unwrap_or(learning.noise);
        let noise_was_learned = options.noise.is_none() && !learning.exact && noise > 0.0;
        let starved = learning.suited && noise < STARVED * learning.misfit;
        let prediction =
            || Prediction { error: held_out.max(learning.misfit), count: frame.count() / TIED, may_be_noise: !starved };
        // A solve that was cut short of its tolerance has a warning of its own.
        let cut_short = self.ran_out() && options.settings.tolerance > 0.0;
        let findings = Findings { noise: Some(noise), ..Findings::default() }
            .because([Reason::Sources { count: learning.sources, clumped: learning.clumped }])
            .because(noise_was_learned.then_some(Reason::NoiseLearned(noise)))
            .because(options.settings.start.is_some().then_some(Reason::StartUnused))
            .warning(if learning.exact || cut_short { None } else { undetermined(frame, prediction()) });
        Estimate { fit: self.fit, findings }
    }
}

fn automatic_prior(frame: &Frame<'_>) -> Prior {
    Prior::learned().nonnegative(frame.options.is_nonnegative())
}

/// The result where the caller asked for the learned prior.
pub(crate) fn as_asked(frame: &Frame<'_>, solver: &mut FrameSolver<'_>, prior: Prior) -> Result<Estimate, EarlyExit> {
    if frame.layout.imaging {
        let message = "the learned prior needs the random kernel of compressed measurements, and a blurred frame has \
                       none; leave the prior and the solver automatic";
        return Err(Error::Unsupported(message.into()).into());
    }
    let learned = Learned::solve(frame, solver, prior, Subset::All, frame.options.settings.tolerance)?;
    let unsuited = (!learned.learning.suited).then_some(Warning::Unsuited);
    Findings::default().warning(unsuited).before(Ok(learned.explained(frame, 0.0)))
}
