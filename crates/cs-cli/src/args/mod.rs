//! The commands and their flags.

pub mod shared;
pub mod values;

use std::any::TypeId;
use std::path::PathBuf;

use clap::{Arg, Args, CommandFactory, Parser, Subcommand};
use cs_recover::restore::Boundary;
use cs_recover::sky::Resolution;
use cs_recover::{BackendKind, KernelKind};

use self::shared::{Blur, Hardware, Iteration, Selection, Solve};
use self::values::{named, whole};

/// Recover a signal or an image from half its samples, and remove blur in the same solve
#[derive(Parser)]
#[command(
    name = "csrec",
    version,
    max_term_width = 120,
    after_help = "\
Examples:
  csrec demo                                            see it work on a generated sky
  csrec deblur sky.fits -o sharp.fits                   sharpen a frame, with the PSF of its own stars
  csrec sense sky.fits -o sky.npz                       keep half as many numbers
  csrec recover sky.npz -o back.fits                    and get the image back

Exit status: 0 with a result, 1 for a failure, 2 for wrong usage, 130 when interrupted."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// Print one JSON object on standard output, also for a failure
    #[arg(long, global = true, help_heading = "Reporting", display_order = 900)]
    pub json: bool,
    /// Show no progress and no notes; warnings and errors remain
    #[arg(short, long, global = true, help_heading = "Reporting", display_order = 901)]
    pub quiet: bool,
}

#[derive(Subcommand)]
#[expect(clippy::large_enum_variant, reason = "there is one for each run")]
pub enum Command {
    /// Blur a sky, keep half the samples, recover it, and draw the figure
    Demo(Demo),
    /// Compress a signal or an image into a measurement file
    Sense(Sense),
    /// Recover a signal from a measurement file, and deblur it if a PSF is known
    Recover(Recover),
    /// Sharpen a telescope's frame, or deblur any image, spectrum, stack or cube
    Deblur(Deblur),
    /// Show how a file is read
    Info(Info),
    /// List the compute devices, and check them
    Devices(Devices),
    /// Compare the devices, or repeat the paper's experiments
    Bench(crate::bench::Args),
    /// Print a completion script for a shell
    #[command(after_help = "\
Examples:
  csrec completions bash > ~/.local/share/bash-completion/completions/csrec
  csrec completions fish > ~/.config/fish/completions/csrec.fish")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
#[command(after_help = "\
Takes the centre of the image in grey levels from 0 to 255, keeps the brightest tenth of its pixels, blurs it with a box
of 5, senses half with a Gaussian kernel, and recovers it with the pixel prior in at most 300 iterations.

Examples:
  csrec demo
  csrec demo abell2744.jpg -o figures --backend opencl")]
pub struct Demo {
    /// An image [default: a generated field of stars and galaxies]
    pub image: Option<PathBuf>,
    /// Folder for the figure, demo.png
    #[arg(short, long, value_name = "DIR", default_value = "demo")]
    pub output: PathBuf,
    /// Replace an earlier, different figure instead of numbering the new one
    #[arg(long)]
    pub overwrite: bool,
    /// Most pixels a side
    #[arg(long, value_name = "N", default_value = "1024", value_parser = whole(16, 16384))]
    pub size: usize,
    /// Seed of the kernel, the rows and the generated sky
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// Measurements for each pixel
    #[arg(long, default_value = "0.5", value_parser = values::ratio)]
    pub ratio: f64,
    /// Weight of the prior
    #[arg(long, default_value = "0.01", value_parser = values::non_negative)]
    pub alpha: f64,
    #[command(flatten)]
    pub selection: Selection,
    #[command(flatten)]
    pub iteration: Iteration,
    #[command(flatten)]
    pub hardware: Hardware,
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  csrec sense sky.fits -o sky.npz
  csrec sense sky.fits -o sky.npz --ratio 0.3 --kernel phase --psf moffat:3 --noise 0.5")]
pub struct Sense {
    /// FITS, NPY, NPZ, PNG, TIFF, JPEG or a text table
    pub input: PathBuf,
    /// The measurement file
    #[arg(short, long, value_name = "M.npz")]
    pub output: PathBuf,
    /// Replace the file if it exists
    #[arg(long)]
    pub overwrite: bool,
    /// Measurements for each value of the signal
    #[arg(long, default_value = "0.5", value_parser = values::ratio)]
    pub ratio: f64,
    /// Family of the random kernel; phase has the same gain at every frequency
    #[arg(long, default_value = "gaussian", value_parser = named::<KernelKind>(KernelKind::NAMES))]
    pub kernel: KernelKind,
    /// Seed of the kernel, the rows and the noise
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// Add Gaussian noise of this standard deviation to the measurements
    #[arg(long, value_name = "SIGMA", default_value = "0", value_parser = values::non_negative)]
    pub noise: f64,
    /// Store the kernel and the indices themselves, not their seed
    #[arg(long)]
    pub explicit: bool,
    /// Sense a stack frame by frame, where a frame is the last N axes
    #[arg(long, value_name = "N", value_parser = whole(1, 3))]
    pub frame_axes: Option<usize>,
    #[command(flatten)]
    pub selection: Selection,
    #[command(flatten)]
    pub blur: Blur,
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  csrec recover sky.npz -o sky.fits                          choose everything from the data
  csrec recover m.npz -o x.npy --prior pixel --alpha 1e-4    solve exactly this LASSO
  csrec recover sky.npz -o sharp.fits --psf psf.fits         deblur in the same solve")]
pub struct Recover {
    /// A measurement file, from `csrec sense` or numpy.savez(y=, kernel=, indices=)
    #[arg(value_name = "M.npz")]
    pub input: PathBuf,
    #[command(flatten)]
    pub solve: Solve,
}

#[derive(Args)]
#[command(
    mut_arg("psf", |psf| psf.help(DEBLUR_PSF)),
    mut_arg("hdu", |hdu| hdu.help(DEBLUR_HDU)),
    mut_arg("output", |output| output.help(DEBLUR_OUTPUT)),
)]
#[command(after_help = "\
Examples:
  csrec deblur sky.fits -o sharp.fits --preview look.png            the PSF comes from the frame's stars
  csrec deblur raw.fits --hdu SCI --mask 'raw.fits[DQ]' --resolution 2.5 -o sharp.fits
  csrec deblur camera.fits --hdu all -o sharp.fits                  every chip, with its errors and flags
  csrec deblur night/*.fits -o sharp/                               run it again to go on
  csrec deblur photo.png --psf gaussian:2.5 -o sharp.png
  csrec deblur arc.csv --psf gaussian:4 --nonneg -o lines.csv")]
pub struct Deblur {
    /// FITS, NPY, NPZ, PNG, TIFF, JPEG or a text table. Several go into a folder
    #[arg(value_name = "INPUT", required = true)]
    pub inputs: Vec<PathBuf>,
    #[command(flatten)]
    pub selection: Selection,
    #[command(flatten)]
    pub solve: Solve,
    /// Whether the scene goes on beyond the frame or wraps around
    #[arg(long, default_value = "open", value_parser = named::<Boundary>(Boundary::NAMES), help_heading = "Blur")]
    pub boundary: Boundary,
    #[command(flatten)]
    pub sky: Sky,
}

const DEBLUR_PSF: &str = "Point spread function: `auto` to measure it from the stars, a file, a PSFEx model, `box:L`, \
    `gaussian:FWHM` or `moffat:FWHM[,BETA]`, in pixels [default: auto]";

const DEBLUR_HDU: &str = "FITS HDU by number (from 0) or name, such as 1, SCI or SCI,2, or `all` for every science image; \
    also an NPZ array or a TIFF page";

const DEBLUR_OUTPUT: &str = "The result. Its extension picks the format: .fits, .npy, .tif, .png, .csv or .txt. In a \
    folder, such as sharp/, each result has its input's name, and the other outputs name folders too";

#[derive(Args)]
#[command(next_help_heading = "Observed frames")]
pub struct Sky {
    /// FWHM in pixels of the Gaussian that a star becomes. auto is about half the PSF's; full aims at the pixels
    #[arg(long, value_name = "auto|full|FWHM", default_value = "auto")]
    pub resolution: Resolution,
    /// Electrons for each unit of the data [default: from the header or the data]
    #[arg(long, value_parser = values::positive)]
    pub gain: Option<f64>,
    /// Leave out the leftover noise, and give the model alone
    #[arg(long)]
    pub denoise: bool,
    /// Do not look for cosmic rays, hot and dead pixels, and empty borders
    #[arg(long)]
    pub keep_defects: bool,
    /// The PSF file holds one PSF for each plane of the data [default: from the headers and the PSF's shape]
    #[arg(long, overrides_with = "no_psf_planes")]
    pub psf_planes: bool,
    /// A PSF of three axes is one blur that mixes the planes
    #[arg(long)]
    pub no_psf_planes: bool,
    /// The image is a raw frame from behind a colour filter: solve each colour apart [default: from the header]
    #[arg(long, overrides_with = "no_bayer")]
    pub bayer: bool,
    /// It is no such frame
    #[arg(long)]
    pub no_bayer: bool,
    /// Also write the PSF that was used
    #[arg(long, value_name = "FILE")]
    pub psf_out: Option<PathBuf>,
    /// Also write the pixels that were left out: 1 missing, 2 saturated, 4 fill value, 8 hot or cosmic ray, 16 dead
    #[arg(long, value_name = "FILE")]
    pub defects_out: Option<PathBuf>,
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  csrec info raw.fits --hdu SCI,2
  csrec info sky.npz --json")]
pub struct Info {
    /// Any file that csrec reads
    pub file: PathBuf,
    #[command(flatten)]
    pub selection: Selection,
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  csrec devices
  csrec devices --check --backend opencl")]
pub struct Devices {
    /// Run the conformance suite on each device, and exit with 1 if one fails
    #[arg(long)]
    pub check: bool,
    /// Only the devices of this backend
    #[arg(long, value_parser = named::<BackendKind>(&BackendKind::NAMES[1..]))]
    pub backend: Option<BackendKind>,
}

/// The parser. A flag that takes a number takes what follows it, so that `-1e-3` is a value and not a flag.
pub fn command() -> clap::Command {
    let signed = |arg: Arg| {
        let kind = arg.get_value_parser().type_id();
        let text = kind == TypeId::of::<PathBuf>() || kind == TypeId::of::<String>();
        if text || arg.is_positional() || !arg.get_action().takes_values() {
            arg
        } else {
            arg.allow_hyphen_values(true)
        }
    };
    Cli::command().mut_subcommands(|command| command.mut_args(signed))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_definitions_are_consistent() {
        super::command().debug_assert();
    }
}
