//! A problem on the device, normalised so that the measurements and the gains of H have a root mean square of 1.
//!
//! Every solver works in these units, which is why none of them depends on the scale of its input.

mod data;
mod normalised;
mod penalty;
mod product;
mod sensing;
mod structure;
mod update;

pub(super) use data::Data;
pub(super) use normalised::{Problem, SampleSums};
pub(super) use penalty::{Penalty, sign_constraint};
pub(super) use product::Product;
#[cfg(feature = "dense")]
pub(super) use product::{put, row};
pub(super) use sensing::Sensing;
pub(super) use structure::Structure;
pub(super) use update::{COSTLY_SLACK, Update};
