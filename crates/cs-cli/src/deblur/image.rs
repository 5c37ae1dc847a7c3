//! One image with its PSF, from the flags to the library's call.

use std::path::Path;
use std::time::Instant;

use cs_recover::io::{Chip, Data, Metadata};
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
        let (chip, (shape, values, metadata)) = (data.chip().clone(), data.into_parts());

        let layout = Layout { shape: &shape, metadata: &metadata, chip: Some(&chip) };
        let planes = (args.sky.psf_planes || args.sky.no_psf_planes).then_some(args.sky.psf_planes);
        let model = psf::model(&args.solve.blur, psf::round_axes(&shape), layout, console)?;
        let model = model.map(|model| planes.into_iter().fold(model, sky::PsfModel::planes));
        let options = model.into_iter().fold(options(args, &metadata), sky::Options::psf_model);

        let psfs = options.psfs(&shape).map_err(|error| Failure::from(error).of_flag("--psf"))?;
        psfs.iter().take(1).for_each(|psf| psf::warn_of_faults(psf, console));
        let mut frame: Vec<usize> = shape.iter().copied().filter(|&len| len > 1).collect();
        frame.drain(..frame.len().saturating_sub(psfs.first().map_or(2, |psf| psf.shape().len().max(2))));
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

fn options(args: &Deblur, metadata: &Metadata) -> sky::Options {
    let mut options = sky::Options::new()
        .restore(crate::restore::options::naming(&args.solve.model))
        .resolution(args.sky.resolution)
        .recorded(metadata.header().gain(), metadata.header().saturation())
        .denoise(args.sky.denoise)
        .defect_map(args.sky.defects_out.is_some());
    if args.sky.keep_defects {
        options = options.keep_defects(true);
    }
    options = args.sky.gain.into_iter().fold(options, sky::Options::gain);
    args.solve.hardware.threads.into_iter().fold(options, sky::Options::threads)
}
