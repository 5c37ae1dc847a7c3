//! What every part uses: errors, names, floating-point types, and the host's memory, cache, transform and random numbers.

pub mod cache;
mod control_group;
pub(crate) mod error;
pub(crate) mod fft;
pub(crate) mod memory;
pub(crate) mod names;
pub(crate) mod random;
pub(crate) mod real;
