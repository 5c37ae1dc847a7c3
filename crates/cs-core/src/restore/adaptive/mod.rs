//! A quadratic prior whose weights follow the signal: stiff on empty sky, and slack on sources.
//!
//! Each difference of x is taken to be normal with a variance of its own. That variance is estimated from the squared
//! differences nearby in the current solution, and its inverse is the next weight.

mod constants;
mod excess;
mod rounds;
mod weights;

pub(super) use constants::ROUNDS;
pub(super) use rounds::{Calibration, Reweighting, calibrate};
pub(super) use weights::{adaptive_prior, natural_alpha};
