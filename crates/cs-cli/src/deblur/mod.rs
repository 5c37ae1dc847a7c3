//! `csrec deblur`, on one image, on every chip of a file, or on many files.

mod batch;
mod chips;
mod file;
mod image;
mod job;
mod names;
mod tally;

use cs_recover::sky::Resolution;
use serde_json::Value;

use self::job::Job;
use crate::args::Deblur;
use crate::console::Console;
use crate::failure::Failure;
use crate::restore::outputs::Paths;
use crate::restore::{Devices, options};

pub fn run(args: &Deblur, console: &Console) -> Result<Value, Failure> {
    check(args)?;
    let (job, paths) = (Job { args, devices: Devices::new(&args.solve) }, Paths::new(&args.solve, Some(&args.sky)));
    match &args.inputs[..] {
        [input] if !names::is_folder(&paths.result) => file::run(&job, input, &paths, console),
        inputs => batch::run(&job, inputs, &paths, console),
    }
}

/// Refuses flags that contradict each other.
fn check(args: &Deblur) -> Result<(), Failure> {
    options::check(&args.solve)?;
    let (blur, sky) = (&args.solve.blur, &args.sky);
    let about_a_psf = blur.psf_oversampling.is_some() || sky.psf_planes || blur.subtract_pedestal || blur.recentre_psf;
    Err(Failure::usage(if args.solve.model.is_named() && matches!(sky.resolution, Resolution::Fwhm(_)) {
        "--prior and --alpha solve at full resolution; leave out either them or --resolution"
    } else if about_a_psf && blur.named_psf().is_none() {
        "there is no PSF to correct; give one with --psf"
    } else if args.selection.is_all() && args.selection.column.is_some() {
        "--hdu all takes images, and --column a table; leave out one of them"
    } else {
        return Ok(());
    }))
}
