//! The adaptive prior as a contestant.

use super::constants::{LOOSENED, LOOSENING, LOOSENING_COST, MOST_LOOSENINGS, STUCK};
use super::referee::Referee;
use crate::Result;
use crate::restore::adaptive::{Calibration, ROUNDS, Reweighting, adaptive_prior, calibrate, natural_alpha};
use crate::restore::checks::doubt::{Prediction, undetermined};
use crate::restore::estimate::{EarlyExit, Estimate, Fit};
use crate::restore::frame::{Frame, FrameSolver, Subset, Turn};
use crate::restore::recipe::{Background, Recipe};
use crate::restore::steps::background::levelled;
use crate::restore::steps::debias::nothing_to_debias;
use crate::restore::steps::noise::noise_from_held_out;
use crate::restore::steps::solve::solve_recipe;

pub(super) struct Smooth {
    pub trial: Calibration,
    /// What the trial suggests for all the samples.
    recipe: Recipe,
}

impl Smooth {
    /// Runs rounds without the held-out samples.
    pub fn trial(frame: &Frame<'_>, solver: &mut FrameSolver<'_>) -> Result<Self, EarlyExit> {
        let (prior, options) = (adaptive_prior(frame), frame.options);
        let (reweight, background) =
            (options.reweight.unwrap_or(ROUNDS), options.background.unwrap_or(Background::None));
        let recipe = Recipe { reweight, background, ..Recipe::plain(&prior, natural_alpha(frame)?) };
        let trial = calibrate(frame, solver, levelled(frame, &prior, background)?, recipe)?;
        let (reweight, noise) =
            (options.reweight.unwrap_or(trial.rounds.max(ROUNDS)), options.noise.or(Some(trial.noise)));
        Ok(Self { trial, recipe: Recipe { reweight, noise, ..recipe } })
    }

    /// Its root mean square error on the held-out samples.
    pub fn error(&self) -> f64 {
        self.trial.misfit.held_out
    }

    /// Solves for all the samples, once it has been chosen.
    pub fn finish(
        &self,
        frame: &Frame<'_>,
        solver: &mut FrameSolver<'_>,
        referee: &Referee,
    ) -> Result<Estimate, EarlyExit> {
        let mut findings = noise_from_held_out(frame, self.trial.noise);
        findings.reasons.splice(..0, nothing_to_debias(frame));
        let Estimate { fit, findings } = findings.before(match self.recipe.reweight {
            0 => solve_recipe(frame, solver, &adaptive_prior(frame), self.recipe, Turn::Interim),
            _ => self.unstuck(frame, solver, referee).and_then(|rounds| rounds.conclude(frame, solver)),
        })?;
        let error = self.distance(frame, referee, &fit)?.max(self.error());
        let prediction = Prediction { error, count: frame.held_out()?.len(), may_be_noise: true };
        Ok(Estimate { fit, findings: findings.warning(undetermined(frame, prediction)) })
    }

    /// The rounds on all the samples, at a noise that is shown to do as well as the trial.
    ///
    /// The trial lowered its noise round by round, and a recipe has one noise throughout. If that is very small, the first
    /// rough estimate already frees the weights, and the solve sticks there.
    fn unstuck(
        &self,
        frame: &Frame<'_>,
        solver: &mut FrameSolver<'_>,
        referee: &Referee,
    ) -> Result<Reweighting, EarlyExit> {
        let levelled = levelled(frame, &adaptive_prior(frame), self.recipe.background)?;
        let attempt = |solver: &mut FrameSolver<'_>, noise: f64| -> Result<_, EarlyExit> {
            let rounds =
                Reweighting::run(frame, solver, levelled.clone(), Recipe { noise: Some(noise), ..self.recipe })?;
            Ok((self.distance(frame, referee, rounds.fit())?, rounds))
        };
        let (before, mut noise) = (solver.spent(), self.recipe.noise.unwrap_or(self.trial.noise));
        let (mut distance, mut rounds) = attempt(solver, noise)?;
        let (cost, allowed) = (solver.spent() - before, STUCK * self.error().max(self.trial.noise));
        for _ in 0..MOST_LOOSENINGS {
            if frame.options.noise.is_some()
                || distance <= allowed
                || solver.allowance(Subset::All) < LOOSENING_COST * cost
            {
                break;
            }
            let (nearer, looser) = attempt(solver, LOOSENING * noise)?;
            if nearer > LOOSENED * distance {
                return Ok(attempt(solver, noise)?.1);
            }
            (rounds, distance, noise) = (looser, nearer, LOOSENING * noise);
        }
        Ok(rounds)
    }

    /// How far a fit's predictions are from the trial's, as samples of weight 1.
    fn distance(&self, frame: &Frame<'_>, referee: &Referee, fit: &Fit) -> Result<f64> {
        Ok(frame.typical_weight().sqrt() * referee.distance(&self.trial.fit, fit)?)
    }
}
