//! The solvers, written once for every backend.
//!
//! A [`Job`] turns settings into a normalised problem and a method, and the driver runs the method.

mod admm;
mod certificate;
mod data;
#[cfg(feature = "dense")]
mod dense;
mod driver;
mod evolution;
mod ista;
mod job;
mod judge;
mod learned;
mod neighbourhood;
mod penalty;
mod problem;
mod product;
mod tuning;
mod update;
mod vamp;
mod watch;

pub(crate) use job::{AnyJob, Job};
