//! The input of one solve.

use std::path::Path;
use std::time::Instant;

use cs_recover::Operator;

use crate::inputs::Layout;

/// A problem as it was read.
pub struct Problem<'a> {
    pub input: &'a Path,
    /// When the input had been read.
    pub read_at: Instant,
    /// Of the result.
    pub signal: Layout<'a>,
    /// Of the data, and so of masks, weights and the residual.
    pub samples: Layout<'a>,
    /// The part of the signal that one solve works on.
    pub frame: &'a [usize],
    pub data: &'a [f64],
    /// What compressed the data, if anything did.
    pub operator: Option<&'a Operator>,
}
