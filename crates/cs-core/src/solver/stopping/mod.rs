//! When a solve ends. A solver gives an [`Assessment`], with a duality gap or else a [`Residual`], and a [`Judge`] decides.

mod certificate;
mod constants;
mod judge;
mod residual;

pub(super) use certificate::{Assessment, dual_bound, gap, rounding};
pub(super) use judge::Judge;
pub(super) use residual::Residual;
