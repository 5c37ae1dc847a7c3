//! One image with its PSF, from the flags to the library's call.

use std::path::Path;
use std::time::Instant;

use cs_recover::io::{Chip, Data, Metadata, Separate};
use cs_recover::{Error, sky};

use super::job::Job;
use crate::args::Deblur;
use crate::console::Console;
use crate::failure::Failure;
use crate::inputs::Layout;
use crate::psf;
use crate::restore::options::Own;
use crate::restore::outcome::Outcome;
use crate::restore::{Problem, Solved};

/// More channels than this are often a stack in depth that was saved with no word on its axes.
const MOST_CHANNELS: usize = 7;

pub struct Image<'a> {
    input: &'a Path,
    read_at: Instant,
    shape: Vec<usize>,
    values: Vec<f64>,
    metadata: Metadata,
    chip: Chip,
    /// The axes that one solve works on.
    frame: Vec<usize>,
    /// All but those that `recover` has too.
    options: sky::Options,
}

impl<'a> Image<'a> {
    /// Reads the PSF that belongs to the data, and warns of its faults.
    pub fn new(args: &Deblur, input: &'a Path, data: Data, console: &Console) -> Result<Self, Failure> {
        let (data, read_at) = (data.into_planes()?, Instant::now());
        console.relay(data.notes());
        let layout = Layout { shape: data.shape(), metadata: data.metadata(), chip: Some(data.chip()) };
        let planes = either(args.sky.psf_planes, args.sky.no_psf_planes);
        let model = psf::model(&args.solve.blur, layout.round_axes(), layout, console)?;
        let model = model.map(|model| planes.into_iter().fold(model, sky::PsfModel::planes));
        let mut options = model.clone().into_iter().fold(options(args, layout), sky::Options::psf_model);
        let psfs = options.psfs(data.shape()).map_err(|error| Failure::from(error).of_flag("--psf"))?;
        psfs.iter().take(1).for_each(|psf| psf::warn_of_faults(psf, console));

        let blurred = psfs.first().map_or(2, |psf| psf.shape().iter().filter(|&&len| len > 1).count());
        let data = if blurred == 3 { data.into_volumes()? } else { data };
        let (chip, (shape, values, metadata)) = (data.chip().clone(), data.into_parts());
        if planes != Some(false) {
            keep_apart(metadata.separate_axis(&shape, blurred), psfs.is_empty(), console)?;
        }
        // A depth axis leaves no doubt that a PSF of three axes is one blur.
        if let Some(model) =
            model.filter(|_| blurred == 3 && metadata.axis_letters(&shape).is_some_and(|all| all.contains('Z')))
        {
            options = options.psf_model(model.planes(false));
        }
        let mut frame: Vec<usize> = shape.iter().copied().filter(|&len| len > 1).collect();
        frame.drain(..frame.len().saturating_sub(blurred.max(2)));
        Ok(Self { input, read_at, shape, values, metadata, chip, frame, options })
    }

    pub fn problem(&self) -> Problem<'_> {
        let layout = Layout { shape: &self.shape, metadata: &self.metadata, chip: Some(&self.chip) };
        Problem {
            input: self.input,
            read_at: self.read_at,
            signal: layout,
            samples: layout,
            frame: &self.frame,
            data: &self.values,
            operator: None,
        }
    }

    pub fn sharpen(&self, job: &Job<'_>, own: Own, console: &Console) -> Result<Solved, Failure> {
        let args = job.args;
        self.problem().solve(&args.solve, &job.devices, own, console, |engine, shared| {
            let options = self.options.clone().restore(shared.boundary(args.boundary));
            match sky::deblur(engine, &self.shape, &self.values, &options) {
                Ok(sharpened) => Ok(Outcome::Sharpened(sharpened)),
                Err(Error::Invalid { what: "PSF", reason }) if args.solve.blur.named_psf().is_none() => {
                    Err(Failure::new(format!(
                        "there is no PSF: {reason} with --psf, as a file or a formula such as moffat:3"
                    )))
                }
                Err(error) => Err(error.into()),
            }
        })
    }
}

/// What a pair of flags says, if either was given.
fn either(yes: bool, no: bool) -> Option<bool> {
    (yes || no).then_some(yes)
}

/// Refuses a blur along an axis whose planes are images or spectra of their own, or warns where the file may be wrong.
fn keep_apart(mixed: Option<(Separate, usize)>, is_measured: bool, console: &Console) -> Result<(), Failure> {
    let Some((axis, len)) = mixed else { return Ok(()) };
    if is_measured {
        return Err(Failure::new(
            "spectra have no stars to measure a PSF from; give one with --psf, such as gaussian:3",
        ));
    }
    let text = format!(
        "the PSF blurs the file's {len} {} into each other; give a PSF of one axis less, or --psf-planes with one for \
         each, or --no-psf-planes if that is meant",
        axis.name()
    );
    if matches!(axis, Separate::Colours | Separate::Channels) && len <= MOST_CHANNELS {
        return Err(Failure::new(text));
    }
    console.warn(text);
    Ok(())
}

fn options(args: &Deblur, Layout { shape, metadata, .. }: Layout<'_>) -> sky::Options {
    let mut options = sky::Options::new()
        .restore(crate::restore::options::naming(&args.solve.model))
        .resolution(args.sky.resolution)
        .recorded(metadata.header().gain(), metadata.header().saturation())
        .denoise(args.sky.denoise)
        .defect_map(args.sky.defects_out.is_some());
    if args.sky.keep_defects {
        options = options.keep_defects(true);
    }
    let bayer = either(args.sky.bayer, args.sky.no_bayer).or(metadata.is_bayer(shape).then_some(true));
    options = bayer.into_iter().fold(options, sky::Options::bayer);
    options = args.sky.gain.into_iter().fold(options, sky::Options::gain);
    args.solve.hardware.threads.into_iter().fold(options, sky::Options::threads)
}
