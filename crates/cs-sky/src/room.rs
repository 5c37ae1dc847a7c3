//! Refusing at once the data that cannot be solved in the memory that there is.

use cs_core::backend::affordable;
use cs_core::{Result, restore};

use crate::aim::Aim;
use crate::options::Options;
use crate::plan::Plan;
use crate::stack::Stack;

/// The bytes that the host holds for each value of a frame: the result, and for the automatic solve at full resolution
/// two estimates and their weights more. The device's share comes on top.
const RESULT: u64 = 8;
const AUTOMATIC: u64 = 40;

/// The same for a named problem, and what any solve holds on a device that shares the host's memory.
const NAMED: u64 = 12;
const DEVICE: u64 = 32;

/// What the spectra and the transform's tables of one solve take of the host besides, on any device. A line's tables
/// are as long as it is.
const IMAGE: u64 = 16;
const LINE: u64 = 28;

/// The least memory that [`deblur`](crate::deblur) needs beside data of this shape, in bytes. `named` says whether a prior
/// or α is given, and `whole` whether each image is known to be one solve.
pub fn least_working_bytes(shape: &[usize], named: bool, whole: bool) -> u64 {
    let long: Vec<u64> = shape.iter().rev().filter(|&&len| len > 1).map(|&len| len as u64).collect();
    let (own, line) = (if named { NAMED } else { AUTOMATIC }, long.first().copied().unwrap_or(1));
    // Otherwise an image can be solved in tiles. A line cannot.
    let frame = if whole { long.iter().take(2).product() } else { 0 };
    (RESULT * long.iter().product::<u64>()).max(line * (own + LINE)).max(frame * (own + IMAGE))
}

/// Refuses a frame that is bound for one solve at full resolution, which it has no room for, before all of it is surveyed.
pub fn check(stack: &Stack<'_>, settled: Option<Aim>) -> Result<()> {
    let own = if stack.given.exact { NAMED } else { AUTOMATIC } + stack.engine.split().map_or(0, |_| DEVICE);
    let refusal = affordable("a solve at full resolution", own * stack.frame_len() as u64);
    match settled {
        _ if refusal.is_ok() => Ok(()),
        Some(Aim::Full(_)) => refusal,
        None if !has_stars(stack) => refusal.map_err(with_tiles),
        _ => Ok(()),
    }
}

fn with_tiles(error: cs_core::Error) -> cs_core::Error {
    match error {
        cs_core::Error::OutOfMemory { needed, .. } => cs_core::Error::OutOfMemory {
            what: "a solve at full resolution, which a frame without stars gets,",
            needed,
            remedy: "give a resolution in pixels, which is solved in tiles, or solve a smaller part at a time",
        },
        other => other,
    }
}

/// Whether the sample of a [`Plan`] shows stars under the PSF. Whatever is in doubt is left to the survey.
fn has_stars(stack: &Stack<'_>) -> bool {
    let (&[height, width], 1) = (&stack.axes[..], stack.frames()) else { return true };
    let [rows, columns] = Plan::sample([height, width]);
    let places = rows.into_iter().flatten().flat_map(|y| columns.iter().cloned().flatten().map(move |x| y * width + x));
    let sample: Vec<f64> = places.map(|at| if stack.is_given(at) { stack.data[at] } else { f64::NAN }).collect();
    let options = Options { restore: restore::Options::new(), ..stack.options.clone() };
    Plan::new(stack.engine, [height, width], &sample, &options)
        .map_or(stack.psf.is_none(), |plan| plan.resolution().is_some())
}
