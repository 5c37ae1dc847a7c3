//! ADMM's penalties: where they start, and how they follow the solve.

use super::certificate::rounding;
use super::penalty::Penalty;
use super::problem::Problem;
use crate::Settings;
use crate::backend::{Backend, Real, Travel};

/// λ, where the penalties are ours to choose.
const RELAXATION: f64 = 1.7;

/// The first threshold α/σ, over the root mean square of what is still unknown.
const THRESHOLD: f64 = 0.17;

/// ρ/σ for the `pixel` prior, where H has a mean square gain of 1.
const RATIO: f64 = 1.5;

/// The curvature of the data term is 1 at a sample and 0 in a gap, so no ρ above 1 is of use.
const MAX_RHO: f64 = 1.0;

/// Penalties stay where `f32` can divide by them.
const RANGE: (f64, f64) = (1e-14, 1e14);

/// ρ, σ and λ, in normalised units.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Penalties {
    pub rho: f64,
    pub sigma: f64,
    pub relaxation: f64,
    /// The factor of a scheduled σ, and the iterations between its changes.
    pub sweep: Option<(f64, usize)>,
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
        let (rho, sigma) = if penalty.is_pixel() {
            let sigma = if weight > 0.0 { (weight / (THRESHOLD * misfit)).min(MAX_RHO / RATIO) } else { 1e-3 };
            (RATIO * sigma, sigma)
        } else {
            // Differences and details are far smaller than the signal, which a blur passes at its peak gain.
            let detail = 0.3 * misfit / problem.sensing.norm;
            let sigma = if weight > 0.0 { weight / (penalty.knee + detail) } else { 1e-6 };
            let full = problem.data.count as f64 / problem.shape.len() as f64;
            ((3.0 * sigma).clamp(0.3 * full.powi(8), 0.5), sigma)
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
        let relaxation = if rho_is_free || sigma_is_free || sweep.is_some() { RELAXATION } else { 1.0 };
        Self { rho: bounded(rho), sigma: bounded(sigma), relaxation, sweep, rho_is_free, sigma_is_free }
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

    /// About where rounding stops the gap: the multiplier is stored as the last digits of `z + ν`, in units of `α/σ`.
    pub fn gap_floor<T: Real>(&self, alpha: f64) -> f64 {
        rounding::<T>() * (1.0 + self.sigma / alpha)
    }

    /// Whether anything can adapt. With `tied`, ρ only ever moves with σ.
    pub fn adapts(&self, tied: bool) -> bool {
        self.sigma_is_free || (self.rho_is_free && !tied)
    }

    /// The penalties that would have made each split's variable and multiplier move equally far.
    ///
    /// Without the travel of the `data` split, ρ moves with σ, and the x-update stays as it is.
    pub fn balanced(self, prior: Travel, data: Option<Travel>) -> Self {
        let step = |travel: Travel, free: bool| {
            let factor = (travel.dual / travel.primal).powf(0.25).clamp(0.25, 4.0);
            if free && !factor.is_nan() && !(0.85..1.18).contains(&factor) { factor } else { 1.0 }
        };
        let sigma = bounded(self.sigma * step(prior, self.sigma_is_free));
        let tied = if self.rho_is_free { self.rho * sigma / self.sigma } else { self.rho };
        let rho = data.map_or(tied, |data| (self.rho * step(data, self.rho_is_free)).min(MAX_RHO.max(self.rho)));
        Self { rho: bounded(rho), sigma, ..self }
    }
}

fn bounded(penalty: f64) -> f64 {
    penalty.clamp(RANGE.0, RANGE.1)
}
