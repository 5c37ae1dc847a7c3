//! Sharpens frames as telescopes deliver them. Most programs should use it as `cs_recover::sky`.
//!
//! [`deblur`] needs nothing but the frame. It goes through these steps, each in a file of its name:
//!
//! | Step | Gives |
//! | --- | --- |
//! | `usable` | Which pixels hold data: not NaN, masked, saturated, a fill value or an empty border |
//! | `sky` | A smooth level under everything |
//! | `noise` | A variance for each pixel |
//! | `stars`, `psf` | The isolated stars, and a PSF at any position |
//! | `aim` | The resolution of the result |
//! | `tiles` | Overlapping parts, each with its PSF |
//! | `defects` | Cosmic rays and hot pixels: whatever is sharper than that PSF |
//! | `stars::points` | The sources that are points |
//! | `solve` | All other light, by `cs-core`, on any backend |
//! | `render` | Both at the target resolution, with the leftover noise |
//! | `verify` | Star widths, holes and fluxes, measured on the result |
//!
//! `survey` runs the steps on the whole frame, and `sharpen` those on a tile. A frame that is too large for one machine
//! goes through a [`Plan`]. Two kinds of data go through the whole line in parts: raw colour frames (`bayer`), and data
//! whose brightest values would drown the others (`glare`).
#![forbid(unsafe_code)]

mod aim;
mod bayer;
mod cells;
mod defects;
mod detector;
mod doubts;
mod first;
mod floor;
mod full;
mod glare;
mod join;
mod landmarks;
mod mosaic;
mod noise;
mod numeric;
mod options;
mod outcome;
mod placement;
mod plan;
mod psf;
mod render;
mod room;
mod sharpen;
mod sky;
mod solve;
mod stack;
mod starlight;
mod stars;
mod strips;
mod survey;
mod targeted;
mod tiles;
mod usable;
mod verify;
mod wording;
mod workers;

use std::time::Instant;

use cs_core::{Engine, Result};
pub use landmarks::Landmarks;
pub use options::{Options, Resolution};
pub use outcome::Sharpened;
pub use plan::Plan;
pub use psf::model::PsfModel;
pub use room::least_working_bytes;
pub use usable::Defect;
pub use verify::Verified;
pub use wording::Warning;

use crate::aim::Aim;
use crate::first::First;
use crate::psf::given::GivenPsf;
use crate::stack::Stack;
use crate::wording::Reason;

/// Sharpens row-major `data` of this shape. A value that is not finite is missing.
///
/// The last two axes are an image, unless a given PSF has one axis or three. Any axes before them count frames, which
/// are sharpened one by one to the resolution that suits the first.
///
/// With no PSF given and no star to measure one from, the error is [`Invalid`](cs_core::Error::Invalid) with `what` = `"PSF"`.
pub fn deblur(engine: &Engine, shape: &[usize], data: &[f64], options: &Options) -> Result<Sharpened> {
    let began = Instant::now();
    let stack = Stack::new(engine, shape, data, options)?;
    let truth = stack.given.truth;
    let mut sharpened = match options.bayer {
        Some(true) => bayer::deblur(&stack)?,
        _ => {
            let doubt = (options.bayer.is_none() && bayer::shows(&stack)).then_some(Warning::Bayer);
            let mut sharpened = glare::deblur(stack, began)?;
            sharpened.warnings.extend(doubt);
            sharpened
        }
    };
    let restored = &mut sharpened.restored;
    restored.disclose_fallback(engine);
    restored.report.setup_seconds = (began.elapsed().as_secs_f64() - restored.report.solve_seconds).max(0.0);
    if let Some(truth) = truth.filter(|_| sharpened.repeat.is_some() || restored.report.mse.is_none()) {
        let errors = restored.x.iter().zip(truth).map(|(x, truth)| (x - truth).powi(2)).filter(|error| !error.is_nan());
        let (sum, count) = errors.fold((0.0, 0.0), |(sum, count), error| (sum + error, count + 1.0));
        restored.report.mse = Some(sum / count);
    }
    Ok(sharpened)
}

/// The line of steps, on data that need not be taken apart.
fn whole(mut stack: Stack<'_>, began: Instant) -> Result<Sharpened> {
    let settled = Aim::settled(stack.options.resolution, &stack.given)?;
    let mut sharpened = match (&stack.psf, stack.image) {
        (Some(psf), _) if stack.is_exact() => full::as_given(&stack, psf)?,
        (Some(psf), None) => without_images(&stack, psf, settled)?,
        (None, None) => return Err(wording::no_psf(Reason::NotAnImage)),
        (_, Some(_)) => {
            room::check(&stack, settled)?;
            let first = First::of(&mut stack)?;
            match settled.unwrap_or_else(|| Aim::automatic(&first.survey, &first.optics)) {
                Aim::Full(why) => full::deblur(&stack, first, why)?,
                aim => targeted::deblur(&stack, first, aim, began)?,
            }
        }
    };
    if let Some(psf) = &stack.psf {
        sharpened.restored.reasons.splice(..0, psf.reasons.iter().map(Reason::to_string));
        sharpened.warnings.splice(..0, psf.warnings.iter().cloned());
    }
    Ok(sharpened)
}

/// Spectra, cubes and tiny images, which have no sky and no stars.
fn without_images(stack: &Stack<'_>, psf: &GivenPsf, settled: Option<Aim>) -> Result<Sharpened> {
    let mut sharpened = full::as_given(stack, psf)?;
    if let Resolution::Fwhm(target) = stack.options.resolution {
        full::smooth(&mut sharpened.restored, &stack.axes, target);
        sharpened.restored.reasons.push(Reason::Smoothed { target }.to_string());
        (sharpened.resolution, sharpened.repeat) = (Some(target), Some(Resolution::Fwhm(target)));
    } else if settled.is_none() {
        sharpened.restored.reasons.push(Reason::NotAnImage.to_string());
    }
    Ok(sharpened)
}
