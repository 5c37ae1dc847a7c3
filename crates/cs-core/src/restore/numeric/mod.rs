//! Cheap passes over arrays on the host.

pub(super) mod compactness;
pub(super) mod filters;
pub(super) mod statistics;
