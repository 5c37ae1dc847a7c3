//! The CPU backend of cs-recover.
//!
//! One binary serves AVX-512, AVX2 and the baseline (SSE2 or NEON), chosen at run time. An ADMM iteration is two sweeps
//! over memory, with its elementwise steps fused into the passes of the FFT. The result does not depend on the number
//! of threads.
//!
//! ```
//! use cs_core::{Engine, Operator, Settings};
//!
//! let engine = Engine::new::<f32, _>(cs_cpu::Cpu::new());
//! let solution = engine.solve(&Operator::identity(&[4])?, &[3.0, -1.0, 0.5, -2.0], &Settings::new().alpha(1.0))?;
//! assert!((solution.report.objective - 4.625).abs() < 1e-3);
//! # Ok::<(), cs_core::Error>(())
//! ```

mod admm;
mod backend;
mod buffer;
mod config;
mod fft;
mod filter;
mod ista;
mod layout;
mod plan;
mod pointwise;
mod prefetch;
mod proximal;
mod simd;
mod stencil;
mod sums;
mod threads;
mod vamp;
mod vector;

pub use config::{Builder, Cpu, Simd};
pub use filter::Filter;
pub use plan::Plan;
pub use vector::Vector;
