//! Compressed measurements with nothing given. [`contest::restore`] is the whole method.

mod constants;
pub(super) mod contest;
pub(super) mod learned;
mod referee;
mod smooth;
mod verdict;
