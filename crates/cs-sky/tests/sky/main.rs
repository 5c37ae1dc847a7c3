//! Whole frames with a known truth, measured by plain sums.

mod defects;
mod frames;
mod options;
mod sharpening;
