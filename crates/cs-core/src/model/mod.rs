//! What is solved: the grid, the operator with its blur, and the prior.

mod operator;
mod prior;
mod psf;
mod shape;

pub use operator::Operator;
pub use prior::Prior;
pub use psf::Psf;
pub use shape::{Shape, fast_length, is_smooth};
