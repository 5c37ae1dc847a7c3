//! One input file.

use std::path::Path;

use cs_recover::sky::{Resolution, least_working_bytes};
use cs_recover::{Psf, io};
use serde_json::Value;

use super::chips;
use super::image::Image;
use super::job::Job;
use crate::console::Console;
use crate::failure::Failure;
use crate::restore::finish;
use crate::restore::options::Own;
use crate::restore::outputs::{Outputs, Paths};

/// Sharpens one file, and returns its report.
pub fn run(job: &Job<'_>, input: &Path, paths: &Paths, console: &Console) -> Result<Value, Failure> {
    if job.args.selection.is_all() {
        return chips::run(job, input, paths, console);
    }
    let outputs = Outputs::new(paths)?;
    let (named, full) = (job.args.solve.model.is_named(), job.args.sky.resolution == Resolution::Full);
    let options = job.args.selection.options().working_bytes(match (named, (named || full) && is_round(job)) {
        (true, true) => |shape| least_working_bytes(shape, true, true),
        (true, false) => |shape| least_working_bytes(shape, true, false),
        (false, true) => |shape| least_working_bytes(shape, false, true),
        (false, false) => |shape| least_working_bytes(shape, false, false),
    });
    let image = Image::new(job.args, input, io::read(input, &options)?, console)?;
    let problem = image.problem();
    outputs.check(&problem)?;
    let solved = image.sharpen(job, Own::default(), console)?;
    finish(&problem, &solved, outputs, &job.args.solve, console)
}

/// Whether the PSF is known to blur both axes of an image. Otherwise each row may be a solve of its own.
fn is_round(job: &Job<'_>) -> bool {
    let formula = |name: &Path| Psf::from_formula(name.to_str()?, 2)?.ok();
    let is_round = |psf: Psf| psf.shape().iter().all(|&len| len > 1);
    job.args.solve.blur.named_psf().is_none_or(|name| formula(name).is_some_and(is_round))
}
