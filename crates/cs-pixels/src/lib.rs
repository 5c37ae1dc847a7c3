//! What `csrec` does to every pixel. It serves `cs-cli` only, and may change.
//!
//! The rest of the command line is compiled without optimisation, so a loop over an image belongs here, in a function
//! that is not generic.

#[doc(hidden)]
pub mod arrays;
#[doc(hidden)]
pub mod demo;
#[doc(hidden)]
pub mod exposure;
#[doc(hidden)]
pub mod figure;
