//! What every part uses: errors, names, floating-point types, and the host's memory, transform and random numbers.

pub(crate) mod error;
pub(crate) mod fft;
pub(crate) mod memory;
pub(crate) mod names;
pub(crate) mod random;
pub(crate) mod real;
