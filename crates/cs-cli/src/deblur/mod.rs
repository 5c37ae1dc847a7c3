//! `csrec deblur`, on one image, on every chip of a file, or on many files.

mod batch;
mod chips;
mod image;
mod names;
mod tally;

use std::path::Path;

use cs_recover::io;
use cs_recover::sky::Resolution;
use serde_json::Value;

use self::image::Image;
use crate::args::Deblur;
use crate::console::Console;
use crate::failure::Failure;
use crate::restore::options::{self, Own};
use crate::restore::outputs::{Outputs, Paths};
use crate::restore::{Devices, finish};

/// What all the images of one command share.
struct Job<'a> {
    args: &'a Deblur,
    devices: Devices,
}

pub fn run(args: &Deblur, console: &Console) -> Result<Value, Failure> {
    check(args)?;
    let (job, paths) = (Job { args, devices: Devices::new(&args.solve) }, Paths::new(&args.solve, Some(&args.sky)));
    match &args.inputs[..] {
        [input] if !names::is_folder(&paths.result) => job.file(input, &paths, console),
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

impl Job<'_> {
    /// Sharpens one file, and returns its report.
    fn file(&self, input: &Path, paths: &Paths, console: &Console) -> Result<Value, Failure> {
        if self.args.selection.is_all() {
            return chips::run(self, input, paths, console);
        }
        let outputs = Outputs::new(paths)?;
        let image = Image::new(self.args, input, io::read(input, &self.args.selection.options())?, console)?;
        let problem = image.problem();
        outputs.check(&problem)?;
        let solved = image.sharpen(self, Own::default(), console)?;
        finish(&problem, &solved, outputs, &self.args.solve, console)
    }
}
