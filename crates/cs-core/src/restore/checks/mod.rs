//! What is likely to spoil a result. Each check returns a warning or none.

mod constants;
pub(super) mod doubt;
mod psf;
pub(super) mod range;
pub(super) mod ringing;
