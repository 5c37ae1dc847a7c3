//! One frame: where it lies, its samples, and the device that solves for them.

mod constants;
mod effort;
mod layout;
mod samples;
mod solver;

pub(super) use effort::Effort;
pub(super) use layout::Layout;
pub use layout::overlap;
pub(super) use samples::{Frame, Subset};
pub(super) use solver::{DeviceProblem, FrameSolver, Misfit, Turn};
