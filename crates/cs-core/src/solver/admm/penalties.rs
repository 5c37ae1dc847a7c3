//! ADMM's penalties: where they start, and how they follow the solve.

use super::constants::{
    ANCHOR, CHANGE, DETAIL, DETAIL_RATIO, DETAIL_RHO, EAGERNESS, GAP_POWER, LEAST_THRESHOLD, RANGE, RATIO, RELAXATION,
    SLIGHT, THRESHOLD, UNPENALISED_DETAIL_SIGMA, UNPENALISED_SIGMA,
};
use crate::Settings;
use crate::backend::{Backend, Real, Travel};
use crate::solver::problem::{Penalty, Problem};
use crate::solver::stopping::rounding;

/// ρ, σ and λ, in normalised units.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Penalties {
    pub rho: f64,
    pub sigma: f64,
    pub relaxation: f64,
    /// The factor of a scheduled σ, and the iterations between its changes.
    pub sweep: Option<(f64, usize)>,
    /// σ adapts up to this.
    ceiling: f64,
    rho_is_free: bool,
    sigma_is_free: bool,
}

impl Penalties {
    /// The first penalties, for a start whose residual has this root mean square.
    pub fn initial<T: Real, B: Backend<T>>(
        problem: &Problem<'_, T, B>,
        penalty: &Penalty<B::Vector>,
        settings: &Settings,
        misfit: f64,
    ) -> Self {
        let weight = penalty.alpha * penalty.typical;
        let ceiling = if penalty.has_gap() { weight / (LEAST_THRESHOLD * rounding::<T>()) } else { RANGE.1 };
        let (rho, sigma) = if penalty.is_pixel() {
            let sigma = if weight > 0.0 {
                (weight / (THRESHOLD * misfit)).min(ceiling).min(1.0 / RATIO)
            } else {
                UNPENALISED_SIGMA
            };
            (RATIO * sigma, sigma)
        } else {
            // Differences and details are far smaller than the signal, which a blur passes at its peak gain.
            let detail = DETAIL * misfit / problem.sensing.norm;
            let sigma = if weight > 0.0 { weight / (penalty.knee + detail) } else { UNPENALISED_DETAIL_SIGMA };
            let full = problem.data.count as f64 / problem.shape.len() as f64;
            ((DETAIL_RATIO * sigma).clamp(DETAIL_RHO.0 * full.powi(GAP_POWER), DETAIL_RHO.1), sigma)
        };
        let given = (settings.rho.map(|r| r / problem.data.precision), settings.sigma.map(|s| s / problem.curvature()));
        let (rho, sigma) = match given {
            (Some(rho), Some(sigma)) => (rho, sigma),
            (Some(rho), None) if penalty.is_pixel() => (rho, rho / RATIO),
            (None, Some(sigma)) if penalty.is_pixel() => (RATIO * sigma, sigma),
            _ => (given.0.unwrap_or(rho), given.1.unwrap_or(sigma)),
        };
        let (rho_is_free, sigma_is_free) = (given.0.is_none(), given.1.is_none());
        let sweep = settings.sweep;
        let usual = if rho_is_free || sigma_is_free || sweep.is_some() { RELAXATION } else { 1.0 };
        let relaxation = settings.relaxation.unwrap_or(usual);
        Self { rho: bounded(rho), sigma: bounded(sigma), relaxation, sweep, ceiling, rho_is_free, sigma_is_free }
    }

    /// These, with the free ones taken from penalties that have already adapted to the same problem.
    pub fn adapted_to(self, adapted: Self) -> Self {
        let rho = if self.rho_is_free { adapted.rho } else { self.rho };
        Self { rho, sigma: if self.sigma_is_free { adapted.sigma } else { self.sigma }, ..self }
    }

    /// The next penalties of a sweep.
    pub fn swept(self) -> Option<Self> {
        self.sweep.map(|(factor, _)| Self { sigma: bounded(self.sigma * factor), ..self })
    }

    /// About where rounding stops the gap: one rounding error over the threshold.
    pub fn gap_floor<T: Real>(&self, alpha: f64) -> f64 {
        rounding::<T>() * (1.0 + self.sigma / alpha)
    }

    /// Whether anything can adapt.
    pub fn adapts(&self) -> bool {
        self.sigma_is_free || self.rho_is_free
    }

    /// Penalties closer to those at which each split's variable and multiplier would have moved about equally far.
    ///
    /// Both move together unless they are out of proportion by more than the factor `slack`.
    pub fn balanced(self, prior: Travel, data: Travel, slack: f64) -> Self {
        let (rho, sigma) = (imbalance(data, self.rho), imbalance(prior, self.sigma));
        let far_apart = (rho / sigma).max(sigma / rho) > slack;
        let [rho, sigma] = if slack > 1.0 && self.rho_is_free && self.sigma_is_free && !far_apart {
            let total = |of: fn(Travel) -> f64| self.rho * of(data) + self.sigma * of(prior);
            [imbalance(Travel::new(total(|t| t.primal), total(|t| t.dual)), self.sigma); 2]
        } else {
            [rho, sigma]
        };
        let slight = |imbalance: f64| imbalance.is_nan() || SLIGHT.contains(&imbalance);
        let step =
            |imbalance: f64| if slight(imbalance) { 1.0 } else { imbalance.powf(EAGERNESS).clamp(CHANGE.0, CHANGE.1) };
        let (rho, sigma) = (step(rho), if self.sigma_is_free { step(sigma) } else { 1.0 });
        // What σ may not gain, ρ gives up too.
        let brake = (self.ceiling.max(self.sigma) / (self.sigma * sigma)).min(1.0);
        let rho = if self.rho_is_free { self.rho * rho * brake } else { self.rho };
        Self { rho: bounded(rho), sigma: bounded(self.sigma * sigma * brake), ..self }
    }
}

/// The factor by which a split's penalty looks too small, or NaN if the split has not moved.
///
/// A split that only oscillates trades its variable against its multiplier whatever the penalty, so the ratio of the
/// two distances alone lets the penalty drift. A weak pull towards 1, the curvature of the data term, anchors it.
fn imbalance(travel: Travel, penalty: f64) -> f64 {
    (travel.dual / travel.primal).sqrt() / penalty.powf(ANCHOR)
}

fn bounded(penalty: f64) -> f64 {
    penalty.clamp(RANGE.0, RANGE.1)
}
