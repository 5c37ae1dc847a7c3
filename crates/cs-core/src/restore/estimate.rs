//! What the steps return.

use super::outcome::Warning;
use super::reason::Reason;
use super::recipe::Recipe;
use crate::{Error, Report};

/// A solution on the grid: `level + x`.
#[derive(Clone)]
pub(crate) struct Fit {
    pub x: Vec<f64>,
    pub level: f64,
    pub report: Report,
    /// The problem that it solves.
    pub recipe: Recipe,
}

/// What was found out on the way to a fit.
#[derive(Clone, Default)]
pub(crate) struct Findings {
    /// The standard deviation of a sample of weight 1.
    pub noise: Option<f64>,
    pub reasons: Vec<Reason>,
    pub warnings: Vec<Warning>,
}

impl Findings {
    pub fn because(mut self, reasons: impl IntoIterator<Item = Reason>) -> Self {
        self.reasons.extend(reasons);
        self
    }

    pub fn warning(mut self, warning: Option<Warning>) -> Self {
        self.warnings.extend(warning);
        self
    }

    pub fn and(mut self, later: Self) -> Self {
        self.warnings.extend(later.warnings);
        Self { noise: self.noise.or(later.noise), ..self.because(later.reasons) }
    }

    /// Puts these before the findings of a later step, whether that finished or was stopped.
    pub fn before(self, later: Result<Estimate, EarlyExit>) -> Result<Estimate, EarlyExit> {
        match later {
            Ok(Estimate { fit, findings }) => Ok(Estimate { fit, findings: self.and(findings) }),
            Err(exit) => Err(exit.after(self)),
        }
    }
}

impl From<Reason> for Findings {
    fn from(reason: Reason) -> Self {
        Self::default().because([reason])
    }
}

/// A fit, with what the user should be told of it.
pub(crate) struct Estimate {
    pub fit: Fit,
    pub findings: Findings,
}

impl From<Fit> for Estimate {
    fn from(fit: Fit) -> Self {
        Self { fit, findings: Findings::default() }
    }
}

/// Why the work on a frame ends early.
pub(crate) enum EarlyExit {
    Failed(Error),
    /// It was cancelled or reached its target, with this estimate.
    Stopped(Box<Estimate>),
}

impl EarlyExit {
    pub fn stopped(fit: Fit) -> Self {
        Self::Stopped(Box::new(fit.into()))
    }

    /// Keeps what earlier steps had found.
    pub fn after(mut self, earlier: Findings) -> Self {
        if let Self::Stopped(estimate) = &mut self {
            estimate.findings = earlier.and(std::mem::take(&mut estimate.findings));
        }
        self
    }
}

impl From<Error> for EarlyExit {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}
