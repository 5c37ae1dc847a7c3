//! The solvers, written once for every backend.
//!
//! An [`engine`] opens a [`job`] on its backend. The job normalises the [`problem`], [`launch`] starts a solver on it,
//! and the [`driver`] runs that until [`stopping`] says so. The solvers are [`admm`], [`ista`] and [`vamp`], each with
//! its method in one file and the rest in a folder of the same name.

mod admm;
mod driver;
pub(crate) mod engine;
mod fallback;
mod ista;
mod job;
mod launch;
mod problem;
pub(crate) mod report;
pub(crate) mod settings;
mod stopping;
mod vamp;
