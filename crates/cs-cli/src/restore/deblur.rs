//! `csrec deblur`.

use std::time::Instant;

use cs_recover::io::{self, Header};
use cs_recover::restore::Options;
use cs_recover::sky::{self, Resolution};
use cs_recover::{Error, Psf};
use serde_json::Value;

use super::outcome::Outcome;
use super::outputs::Outputs;
use super::{Problem, options};
use crate::args::Deblur;
use crate::console::Console;
use crate::failure::Failure;
use crate::inputs::{self, Layout};

pub fn run(args: &Deblur, console: &Console) -> Result<Value, Failure> {
    check(args)?;
    let outputs = Outputs::new(&args.solve, Some(&args.sky))?;
    let data = io::read(&args.input, &args.selection.options())?.into_planes()?;
    let read_at = Instant::now();
    console.relay(data.notes());
    let (shape, values, metadata) = data.into_parts();

    let psf = inputs::psf(&args.solve.blur, None, inputs::round_axes(&shape), &metadata, console)?;
    let long: Vec<usize> = shape.iter().copied().filter(|&len| len > 1).collect();
    let layout = Layout { shape: &shape, metadata: &metadata };
    let problem = Problem {
        input: &args.input,
        read_at,
        signal: layout,
        samples: layout,
        frame: &long[long.len().saturating_sub(psf.as_ref().map_or(2, |psf| psf.shape().len().max(2)))..],
        data: &values,
        operator: None,
    };
    problem.solve(&args.solve, outputs, console, |engine, options| {
        let measured = psf.is_none();
        match sky::deblur(engine, &shape, &values, &sky_options(args, options, psf, metadata.header())) {
            Ok(sharpened) => Ok(Outcome::Sharpened(sharpened)),
            Err(Error::Invalid { what: "PSF", reason }) if measured => Err(Failure::new(format!(
                "there is no PSF: {reason} with --psf, as a file or a formula such as moffat:3"
            ))),
            Err(error) => Err(error.into()),
        }
    })
}

/// Refuses flags that contradict each other.
fn check(args: &Deblur) -> Result<(), Failure> {
    options::check(&args.solve)?;
    let exact = args.solve.model.prior.0.is_some() || args.solve.model.alpha.0.is_some();
    match exact && matches!(args.sky.resolution, Resolution::Fwhm(_)) {
        true => {
            Err(Failure::usage("--prior and --alpha solve at full resolution; leave out either them or --resolution"))
        }
        false => Ok(()),
    }
}

fn sky_options(args: &Deblur, options: Options, psf: Option<Psf>, header: &Header) -> sky::Options {
    let mut sky = sky::Options::new()
        .restore(options.boundary(args.boundary))
        .resolution(args.sky.resolution)
        .recorded(header.gain(), header.saturation())
        .denoise(args.sky.denoise)
        .defect_map(args.sky.defects_out.is_some());
    if args.sky.keep_defects {
        sky = sky.keep_defects(true);
    }
    sky = psf.into_iter().fold(sky, sky::Options::psf);
    sky = args.sky.gain.into_iter().fold(sky, sky::Options::gain);
    args.solve.hardware.threads.into_iter().fold(sky, sky::Options::threads)
}
