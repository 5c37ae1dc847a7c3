//! What is believed about the signal: the term `R(x)` of the objective `½‖y − Ax‖² + α·R(x)`.

use std::sync::Arc;

use crate::backend::Transform;
use crate::{Error, PriorKind, Result, Shape};

/// More bands than this would be wider than any grid.
const MAX_BANDS: usize = 24;

/// A penalty `R(x)`. Differences and bands wrap around the edges, as the operator does. Clones are cheap.
#[derive(Clone, Debug, PartialEq)]
pub struct Prior {
    pub(crate) kind: PriorKind,
    pub(crate) weights: Option<Arc<Vec<f64>>>,
    pub(crate) nonnegative: bool,
    pub(crate) knee: Option<f64>,
    pub(crate) order: usize,
    pub(crate) bands: Option<usize>,
    pub(crate) free_level: bool,
}

impl Prior {
    /// The plain prior of a family.
    pub fn new(kind: PriorKind) -> Self {
        Self { kind, weights: None, nonnegative: false, knee: None, order: 1, bands: None, free_level: false }
    }

    /// `Σ|x|`, which makes the objective the LASSO.
    pub fn pixel() -> Self {
        Self::new(PriorKind::Pixel)
    }

    /// `Σ‖∇x‖`, the Euclidean length of the forward differences along all axes.
    pub fn tv() -> Self {
        Self::new(PriorKind::Tv)
    }

    /// The sum of magnitudes over the starlet detail bands. The coarse remainder is free.
    pub fn starlet() -> Self {
        Self::new(PriorKind::Starlet)
    }

    /// `½Σ‖∇x‖²`.
    pub fn smooth() -> Self {
        Self::new(PriorKind::Smooth)
    }

    /// No penalty, but a distribution that message passing learns from the data: each value is zero, or is drawn from a
    /// mixture of normal distributions. It has no α, and takes no option but [`nonnegative`](Self::nonnegative).
    pub fn learned() -> Self {
        Self::new(PriorKind::Learned)
    }

    /// Multiplies the penalty at each position by a weight of zero or more.
    pub fn weights(self, weights: Vec<f64>) -> Self {
        Self { weights: Some(Arc::new(weights)), ..self }
    }

    /// Forbids negative values.
    pub fn nonnegative(self, nonnegative: bool) -> Self {
        Self { nonnegative, ..self }
    }

    /// For `smooth`: a length `r` costs `r²/(2·knee)` below the knee and `r − knee/2` above it, in place of `r²/2`.
    pub fn huber(self, knee: f64) -> Self {
        Self { knee: Some(knee), ..self }
    }

    /// For `smooth`: 1 penalises the gradient, and 2 the Laplacian.
    pub fn order(self, order: usize) -> Self {
        Self { order, ..self }
    }

    /// For `starlet`: the number of detail bands. The default is 4, or fewer where the longest axis is under 64.
    pub fn bands(self, bands: usize) -> Self {
        Self { bands: Some(bands), ..self }
    }

    /// For `pixel`: the penalty and the sign constraint apply to `x − c`, with the constant `c` free. Only ADMM serves it.
    pub fn free_level(self, free_level: bool) -> Self {
        Self { free_level, ..self }
    }

    /// The family.
    pub fn kind(&self) -> PriorKind {
        self.kind
    }

    /// Whether a length r costs `r²/2`. Otherwise it costs r, or with a knee the Huber penalty.
    pub(crate) fn is_quadratic(&self) -> bool {
        self.kind == PriorKind::Smooth && self.knee.is_none()
    }

    /// Checks the options against each other and the grid, and returns W.
    pub(crate) fn transform(&self, shape: &Shape) -> Result<Transform> {
        let options = [
            (self.knee.is_some(), "a Huber knee", PriorKind::Smooth),
            (self.order != 1, "an order", PriorKind::Smooth),
            (self.bands.is_some(), "a number of bands", PriorKind::Starlet),
            (self.free_level, "a free level", PriorKind::Pixel),
        ];
        let invalid = |reason: String| Err(Error::invalid("prior", reason));
        if let Some((_, option, owner)) = options.iter().find(|(set, _, owner)| *set && *owner != self.kind) {
            return invalid(format!("{option} belongs to the {owner} prior, not to {}; leave it out", self.kind));
        }
        if let Some(knee) = self.knee.filter(|knee| !(knee.is_finite() && *knee > 0.0)) {
            return invalid(format!("the Huber knee is {knee}; give a positive number, in the signal's units"));
        }
        if let Some(weights) = &self.weights {
            if self.kind == PriorKind::Learned {
                return invalid("the learned prior takes no weights; leave them out, or use the pixel prior".into());
            }
            Error::check_length("the prior's weights", shape.len(), weights.len())?;
            Error::check_weights("the prior's weights", weights)?;
        }
        let longest = shape.dims().into_iter().fold(1, usize::max);
        match (self.kind, self.order, self.bands.unwrap_or((longest.ilog2() as usize).clamp(3, 6) - 2)) {
            (PriorKind::Pixel | PriorKind::Learned, ..) => Ok(Transform::Identity),
            (PriorKind::Tv | PriorKind::Smooth, 1, _) => Ok(Transform::Gradient),
            (PriorKind::Smooth, 2, _) => Ok(Transform::Laplacian),
            (PriorKind::Starlet, _, bands @ 1..=MAX_BANDS) => Ok(Transform::Starlet(bands)),
            (PriorKind::Starlet, _, bands) => invalid(format!("{bands} bands are out of range; give 1 to {MAX_BANDS}")),
            (PriorKind::Tv | PriorKind::Smooth, order, _) => {
                invalid(format!("order {order} is out of range; give 1 (gradient) or 2 (Laplacian)"))
            }
        }
    }
}

impl Default for Prior {
    fn default() -> Self {
        Self::pixel()
    }
}
