//! One input file.

use std::path::Path;

use cs_recover::io;
use cs_recover::sky::least_working_bytes;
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
    let options = job.args.selection.options().working_bytes(match job.args.solve.model.is_named() {
        true => |shape| least_working_bytes(shape, true),
        false => |shape| least_working_bytes(shape, false),
    });
    let image = Image::new(job.args, input, io::read(input, &options)?, console)?;
    let problem = image.problem();
    outputs.check(&problem)?;
    let solved = image.sharpen(job, Own::default(), console)?;
    finish(&problem, &solved, outputs, &job.args.solve, console)
}
