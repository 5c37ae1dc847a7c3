//! Recovery and deblurring from start to finish: frames, edges, missing samples, background, and the choice of prior.
//!
//! [`recover`] and [`deblur`] need nothing but the data. [`Options`] fixes whatever is known, and a [`Restorer`] keeps
//! the prepared problem for many data sets of one shape.
//!
//! ```
//! use cs_core::restore::{Options, recover};
//! use cs_core::{Engine, KernelKind, Operator, Random, Reference};
//!
//! let signal = Random::new(1).sparse_signal(1024, 80)?;
//! let operator = Operator::seeded(&[1024], KernelKind::Gaussian, 1, 512)?;
//! let engine = Engine::new::<f32, _>(Reference::new());
//! let restored = recover(&engine, &operator, &operator.apply(&signal)?, &Options::new())?;
//! assert!(restored.x.iter().zip(&signal).all(|(x, signal)| (x - signal).abs() < 1e-3));
//! # Ok::<(), cs_core::Error>(())
//! ```
//!
//! # Reading the code
//! A `Restorer` hands each frame to `method.rs`, which picks a method, and `stack.rs` gathers the results. With nothing
//! given, [`recover`] is `measurements/contest.rs` and [`deblur`] is `image/mod.rs`. Each is one function in numbered steps.
//!
//! Every step reads a `Frame`, which never changes, solves through a `FrameSolver`, and returns a value. What it decides is
//! a `Reason`, and `wording.rs` has every sentence.
//!
//! Each folder keeps its tuned numbers in `constants.rs`, with how each was set. An *empirical* one has no derivation:
//! `benches/quality.py` and the tests in `tests/restore` judge a change to it. A *budget* trades time for quality.

mod adaptive;
mod checks;
mod estimate;
mod frame;
mod given;
mod image;
mod measurements;
mod method;
mod numeric;
mod options;
mod outcome;
mod reason;
mod recipe;
mod restorer;
mod stack;
mod steps;
mod wording;

pub use frame::overlap;
pub use given::Given;
pub use options::{Boundary, Options};
pub use outcome::{Restored, Warning};
pub use recipe::{Background, Recipe};
pub use restorer::Restorer;

use crate::{Engine, Error, Operator, Psf, Result};

/// Recovers a signal from the measurements `y ≈ Ax`, and removes the operator's blur in the same solve.
///
/// `y` holds one frame or several, each with a value for every row of the operator. A value that is not finite is missing.
pub fn recover(engine: &Engine, operator: &Operator, y: &[f64], options: &Options) -> Result<Restored> {
    Restorer::for_recovery(engine, operator, options)?.finish(y, options)
}

/// Removes a blur from row-major `data` of this shape. A value that is not finite is missing.
///
/// The PSF's axes line up with the last axes of the data. Any axes before them count frames, which are solved one by one.
pub fn deblur(engine: &Engine, shape: &[usize], data: &[f64], psf: &Psf, options: &Options) -> Result<Restored> {
    restorer::check_shape(shape, data.len())?;
    Restorer::for_deblurring(engine, shape, psf, options)?.finish(data, options)
}

/// As [`deblur`], where the frames take these PSFs in turn. All have one shape.
pub fn deblur_each(
    engine: &Engine,
    shape: &[usize],
    data: &[f64],
    psfs: &[Psf],
    options: &Options,
) -> Result<Restored> {
    match psfs {
        [psf] => deblur(engine, shape, data, psf, options),
        [first, rest @ ..] if rest.iter().all(|psf| psf.shape() == first.shape()) => {
            restorer::check_shape(shape, data.len())?;
            Restorer::in_turn(
                |frame| Restorer::for_deblurring(engine, shape, &psfs[frame % psfs.len()], options),
                data,
                options,
            )
        }
        _ => {
            Err(Error::invalid("PSF", "there are none, or they differ in shape; give one of one shape for each frame"))
        }
    }
}
