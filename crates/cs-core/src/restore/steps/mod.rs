//! The steps that the methods share.

pub(super) mod background;
mod constants;
pub(super) mod debias;
pub(super) mod noise;
pub(super) mod search;
pub(super) mod solve;
mod spectral_noise;
