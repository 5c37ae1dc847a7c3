//! What the caller decides. Everything else is chosen from the data.

use std::sync::Arc;

use super::recipe::{Background, Recipe};
use crate::support::names::named_enum;
use crate::{Error, Prior, PriorKind, Result, Settings, Solver};

named_enum! {
    /// What lies beyond the edges of a blurred frame.
    #[derive(Default)]
    Boundary, "boundary" {
        /// More sky, which was not measured but spills in. It is solved for on a padded grid, and cropped.
        #[default]
        Open = "open",
        /// The opposite edge.
        Periodic = "periodic",
    }
}

/// The choices for a recovery or a deblurring. Clones are cheap.
///
/// | Prior | α | What is solved |
/// | --- | --- | --- |
/// | unset | unset | the prior, α, background and debiasing that suit the data |
/// | set | unset | that prior, with the α that best predicts held-out samples |
/// | unset | set | the LASSO, as if the prior were `pixel` |
/// | set | set | exactly that problem, with no background or debiasing unless asked |
///
/// The `learned` prior has no α, so it is the same with none and with 0.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(super) settings: Settings,
    prior: Option<Prior>,
    alpha: Option<f64>,
    pub(super) reweight: Option<usize>,
    pub(super) nonnegative: Option<bool>,
    pub(super) debias: Option<bool>,
    pub(super) background: Option<Background>,
    pub(super) noise: Option<f64>,
    pub(super) boundary: Boundary,
    pub(super) mask: Option<Arc<Vec<bool>>>,
    pub(super) saturation: Option<f64>,
    pub(super) weights: Option<Arc<Vec<f64>>>,
    pub(super) residual: bool,
}

impl Options {
    /// Everything automatic.
    pub fn new() -> Self {
        Self::default()
    }

    /// The solver's settings. A start and a truth have the shape of the result, and the iteration limit holds for all
    /// the work on one frame. [`prior`](Self::prior) and [`alpha`](Self::alpha) take precedence over theirs.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// `R(x)`. Its weights have the shape of one frame of the result.
    pub fn prior(self, prior: Prior) -> Self {
        Self { prior: Some(prior), ..self }
    }

    /// The weight α of the prior.
    pub fn alpha(self, alpha: f64) -> Self {
        Self { alpha: Some(alpha), ..self }
    }

    /// Estimates the weights of a quadratic `smooth` prior from the solution this many times, lowering them wherever
    /// there is structure above the noise. With no prior given, it implies `smooth` of order 2.
    pub fn reweight(self, rounds: usize) -> Self {
        Self { reweight: Some(rounds), ..self }
    }

    /// Forbids values below zero, or below the background where one is in force.
    pub fn nonnegative(self, nonnegative: bool) -> Self {
        Self { nonnegative: Some(nonnegative), ..self }
    }

    /// Refits the pixels that the `pixel` prior kept by least squares, so that fluxes are not shrunk.
    pub fn debias(self, debias: bool) -> Self {
        Self { debias: Some(debias), ..self }
    }

    /// The level under the signal.
    pub fn background(self, background: Background) -> Self {
        Self { background: Some(background), ..self }
    }

    /// The standard deviation of the noise in the data. With [`weights`](Self::weights), that of a sample of weight 1.
    pub fn noise(self, noise: f64) -> Self {
        Self { noise: Some(noise), ..self }
    }

    /// For deblurring: what lies beyond the edges.
    pub fn boundary(self, boundary: Boundary) -> Self {
        Self { boundary, ..self }
    }

    /// Marks samples as missing where true, for one frame of the data or for all of it.
    pub fn mask(self, mask: Vec<bool>) -> Self {
        Self { mask: Some(Arc::new(mask)), ..self }
    }

    /// Marks the samples at and above this level as missing.
    pub fn saturation(self, level: f64) -> Self {
        Self { saturation: Some(level), ..self }
    }

    /// Inverse variances, for one frame of the data or for all of it. Zero or NaN marks a missing sample.
    pub fn weights(self, inverse_variances: Vec<f64>) -> Self {
        Self { weights: Some(Arc::new(inverse_variances)), ..self }
    }

    /// Also returns the data minus the model.
    pub fn residual(self, residual: bool) -> Self {
        Self { residual, ..self }
    }

    /// Repeats earlier choices without the search. A prior of the same family keeps its weights and other options.
    pub fn recipe(self, recipe: &Recipe) -> Self {
        let own = self.prior.as_ref().or(self.settings.prior.as_ref()).filter(|prior| prior.kind == recipe.prior);
        Self {
            prior: Some(own.cloned().unwrap_or(Prior::new(recipe.prior)).order(recipe.order)),
            alpha: Some(recipe.alpha),
            reweight: Some(recipe.reweight),
            nonnegative: Some(recipe.nonnegative),
            debias: Some(recipe.debias),
            background: Some(recipe.background),
            noise: recipe.noise,
            ..self
        }
    }

    pub(super) fn given_alpha(&self) -> Option<f64> {
        self.alpha.or(self.settings.alpha)
    }

    /// Whether a prior or α is given, which asks for exactly that problem.
    pub fn names_a_problem(&self) -> bool {
        self.own_prior().is_some() || self.given_alpha().is_some() || self.settings.solver == Solver::Vamp
    }

    pub(super) fn rounds(&self) -> usize {
        self.reweight.unwrap_or(0)
    }

    pub(super) fn is_nonnegative(&self) -> bool {
        self.nonnegative.or_else(|| self.own_prior().map(|prior| prior.nonnegative)).unwrap_or(false)
    }

    fn own_prior(&self) -> Option<&Prior> {
        self.prior.as_ref().or(self.settings.prior.as_ref())
    }

    /// The prior that was given or is implied.
    pub(super) fn given_prior(&self) -> Option<Prior> {
        let implied = match () {
            _ if self.settings.solver == Solver::Vamp => Some(Prior::learned()),
            _ if self.rounds() > 0 => Some(Prior::smooth().order(2)),
            _ => self.given_alpha().map(|_| Prior::pixel()),
        };
        self.own_prior().cloned().or(implied).map(|prior| prior.nonnegative(self.is_nonnegative()))
    }

    /// Checks what does not depend on the data.
    pub(super) fn validate(&self) -> Result<()> {
        for (what, value) in [("alpha", self.given_alpha()), ("noise", self.noise)] {
            if let Some(value) = value.filter(|v| !(v.is_finite() && *v >= 0.0)) {
                return Err(Error::invalid(
                    what,
                    format!("{value} is out of range; give a finite number, zero or more"),
                ));
            }
        }
        if self.saturation.is_some_and(f64::is_nan) {
            return Err(Error::invalid("saturation", "it is NaN; give the level from which samples are unusable"));
        }
        if matches!(self.background, Some(Background::Value(level)) if !level.is_finite()) {
            return Err(Error::invalid("background", "it is not finite; give auto, none or a number"));
        }
        if let Some(at) = self.weights.iter().flat_map(|w| w.iter()).position(|&w| w < 0.0 || w.is_infinite()) {
            let reason = format!("the value at position {at} is negative or infinite; give zero to leave a sample out");
            return Err(Error::invalid("inverse variances", reason));
        }
        let Some(prior) = self.given_prior() else { return Ok(()) };
        if self.debias == Some(true) && prior.kind != PriorKind::Pixel {
            return Err(Error::Unsupported(format!(
                "debiasing refits the pixels that the pixel prior kept, and the {} prior keeps them all; use the pixel prior, or do not debias",
                prior.kind
            )));
        }
        if prior.kind == PriorKind::Learned && self.background == Some(Background::Auto) {
            return Err(Error::Unsupported(
                "the learned prior cannot estimate a background; give its level, or use the pixel prior".into(),
            ));
        }
        if self.rounds() > 0 && (prior.kind != PriorKind::Smooth || prior.knee.is_some()) {
            return Err(Error::Unsupported(
                "reweighting needs the smooth prior without a Huber knee; use that prior, or do not reweight".into(),
            ));
        }
        if self.rounds() > 0 && self.given_alpha() == Some(0.0) {
            return Err(Error::invalid("alpha", "zero leaves nothing to reweight; give a positive α, or none"));
        }
        Ok(())
    }
}
