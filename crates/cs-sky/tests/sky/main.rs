//! Whole frames with a known truth, measured by plain sums.

mod defects;
mod frames;
mod optics;
mod options;
mod sharpening;
