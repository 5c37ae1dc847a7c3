//! The learned prior on one frame, and what message passing tells of its own result.

use super::frame::{Fit, Flow, Frame, Purpose};
use super::{Background, Recipe, Warning, doubt};
use crate::report::Learning;
use crate::{Error, Prior, Settings, Status};

/// So many samples that were left out one at a time tell as much as one that was held out throughout.
const TIED: usize = 4;

/// If the noise is less than this share of the misfit, the rest is the estimate's own error, for want of samples.
const STARVED: f64 = 0.3;

/// An estimate of message passing, and what it found out on the way.
pub(super) struct Learned {
    pub fit: Fit,
    learning: Learning,
}

impl Learned {
    /// Whether it is the signal, with no need to try anything else.
    pub fn is_proved(&self) -> bool {
        self.learning.exact && self.learning.suited
    }

    pub fn has_wandered(&self) -> bool {
        self.fit.report.status == Status::Stalled
    }

    /// Its error in predicting each sample from the others, if that figure can be believed.
    pub fn believed_misfit(&self) -> Option<f64> {
        (self.learning.suited && self.fit.report.status == Status::Converged).then_some(self.learning.misfit)
    }
}

/// Solves with the learned prior, for the samples that `purpose` says.
pub(super) fn learn(frame: &mut Frame<'_>, prior: &Prior, purpose: Purpose, tolerance: f64) -> Flow<Learned> {
    let (level, background) = match frame.options.background {
        Some(Background::Value(level)) => (level, Background::Value(level)),
        _ => (0.0, Background::None),
    };
    let noise = frame.options.noise;
    frame.recipe = Recipe { noise, background, ..Recipe::plain(prior, 0.0) };
    frame.load(level, purpose)?;
    let settings = frame.settings(prior.clone(), frame.options.given_alpha().unwrap_or(0.0));
    let fit = frame.solve(Settings { noise, tolerance, ..settings }, false)?;
    Ok(Learned { learning: fit.report.learning.unwrap_or_default(), fit })
}

/// The result where the caller asked for the learned prior.
pub(super) fn as_asked(frame: &mut Frame<'_>, prior: &Prior) -> Flow<Fit> {
    if frame.layout().imaging {
        let message = "the learned prior needs the random kernel of compressed measurements, and a blurred frame has \
                       none; leave the prior and the solver automatic";
        return Err(Error::Unsupported(message.into()).into());
    }
    let learned = learn(frame, prior, Purpose::Result, frame.options.settings.tolerance)?;
    frame.warnings.extend((!learned.learning.suited).then_some(Warning::Unsuited));
    Ok(adopt(frame, learned, 0.0))
}

/// Takes a learned estimate as the frame's result. `held_out` is the error of its trial, if it had one.
pub(super) fn adopt(frame: &mut Frame<'_>, Learned { fit, learning }: Learned, held_out: f64) -> Fit {
    let noise = *frame.noise.get_or_insert(learning.noise);
    let clumps = if learning.clumped { ", and they come in clumps" } else { "" };
    frame.reasons.push(format!("About {:.0} values are not zero{clumps}.", learning.sources));
    if frame.options.noise.is_none() && !learning.exact && noise > 0.0 {
        frame
            .reasons
            .push(format!("The noise is about {noise:.3e}, from what the estimate's own error leaves unexplained."));
    }
    if frame.options.settings.start.is_some() {
        frame.reasons.push("The starting estimate was not used, since message passing starts from nothing.".into());
    }
    // A solve that was cut short of its tolerance has a warning of its own.
    let cut_short = fit.report.status == Status::MaxIterations && frame.options.settings.tolerance > 0.0;
    if !learning.exact && !cut_short {
        let count = frame.count() / TIED;
        let (error, starved) = (held_out.max(learning.misfit), learning.suited && noise < STARVED * learning.misfit);
        doubt::judge(frame, error, count, if starved { doubt::UNEXPLAINED } else { doubt::DOUBTFUL });
    }
    fit
}
