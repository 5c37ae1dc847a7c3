//! The paper's experiment in compressed deblurring: its scene, its errors and its figure.

pub mod errors;
pub mod figure;
pub mod scene;
pub mod sky;
