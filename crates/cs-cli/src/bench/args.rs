//! The flags of `csrec bench`.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use cs_recover::cpu::Simd;
use cs_recover::{BackendKind, Matvec, Precision, Solver};

use crate::args::values::{self, named, whole};

/// Below this, a tenth of the values may be too many for half as many measurements.
const SMALLEST: usize = 256;
const LARGEST: usize = 1 << 30;

#[derive(clap::Args)]
#[command(after_help = "\
The problem is the paper's: a tenth of the values are not zero, there are half as many measurements as values, and the
signal is recovered at a mean squared error of 1e-4. On images, the whole of `csrec deblur` is timed too. What does not
fit in the time or the memory is listed as skipped.

Examples:
  csrec bench                                              every device, in about a minute
  csrec bench --paper                                      the paper's experiments
  csrec bench --backend cpu --simd avx2,portable --threads 1,2 --sizes 2^20,1000x1200 --solvers admm
  csrec bench --merge laptop.json server.json -o both      one page for several machines")]
pub struct Args {
    /// Folder for bench.json and bench.html, or the name of either file
    #[arg(short, long, value_name = "DIR", default_value = "bench")]
    pub output: PathBuf,
    /// Replace earlier results instead of numbering the new ones
    #[arg(long)]
    pub overwrite: bool,
    /// Measure nothing, and put these results on one page
    #[arg(long, value_name = "FILE.json", num_args = 1.., conflicts_with_all = [
        "paper", "deblur", "seconds", "sizes", "solvers", "matvec", "label", "backend", "device", "precision", "threads", "simd"
    ])]
    pub merge: Vec<PathBuf>,
    /// Name of this machine on the page [default: its processor]
    #[arg(long)]
    pub label: Option<String>,
    /// Repeat the paper's experiments, with its algorithms and parameters
    #[arg(long, conflicts_with_all = ["solvers", "matvec"], help_heading = "Work")]
    pub paper: bool,
    /// Time only the whole of `csrec deblur`, on a generated exposure
    #[arg(long, conflicts_with_all = ["paper", "solvers", "matvec"], help_heading = "Work")]
    pub deblur: bool,
    /// About how long to take in all [default: 60; 120 with --paper]
    #[arg(long, value_parser = values::positive, help_heading = "Work")]
    pub seconds: Option<f64>,
    /// Shapes such as 65536, 2^20 or 1000x1200 [default: 128x128 to 1024x1024; 2^8 to 2^20 with --paper]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = size, help_heading = "Work")]
    pub sizes: Vec<Size>,
    /// Time only these iterations. vamp needs the fft product [default: all, and the whole of `csrec deblur`]
    #[arg(long, value_name = "LIST", value_delimiter = ',',
        value_parser = named::<Solver>(&Solver::NAMES[1..]), help_heading = "Work")]
    pub solvers: Vec<Solver>,
    /// How to multiply by the operator
    #[arg(long, default_value = "fft", value_parser = named::<Matvec>(Matvec::NAMES), help_heading = "Work")]
    pub matvec: Matvec,
    /// Only the devices of these backends
    #[arg(long, value_name = "LIST", value_delimiter = ',',
        value_parser = named::<BackendKind>(&BackendKind::NAMES[1..]), help_heading = "Device")]
    pub backend: Vec<BackendKind>,
    /// Only the devices with this number in their backend, or with this in their name (see `csrec devices`)
    #[arg(long, help_heading = "Device")]
    pub device: Option<String>,
    /// Type of the iterates
    #[arg(long, default_value = "f32", value_parser = named::<Precision>(Precision::NAMES), help_heading = "Device")]
    pub precision: Precision,
    /// Thread counts of the CPU backend, each timed as a device [default: every core]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = whole(1, 1024), help_heading = "Device")]
    pub threads: Vec<usize>,
    /// Instruction sets of the CPU backend, each timed as a device
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "auto", value_parser = simd(),
        help_heading = "Device")]
    pub simd: Vec<Simd>,
}

#[derive(Clone, Debug)]
pub struct Size(pub Vec<usize>);

fn size(text: &str) -> Result<Size, String> {
    let axis = |part: &str| match part.trim().strip_prefix("2^") {
        Some(power) => 2usize.checked_pow(power.parse().ok()?),
        None => part.trim().parse().ok(),
    };
    let axes = text.split(['x', 'X', '×']).map(axis).collect::<Option<Vec<usize>>>().filter(|axes| axes.len() <= 3);
    let axes = axes.ok_or("give a length such as 65536 or 2^16, or up to three of them such as 1000x1200")?;
    match axes.iter().try_fold(1usize, |len, &axis| len.checked_mul(axis)) {
        Some(SMALLEST..=LARGEST) => Ok(Size(axes)),
        _ => Err(format!("give a shape of {SMALLEST} to {LARGEST} values")),
    }
}

fn simd() -> impl TypedValueParser<Value = Simd> {
    PossibleValuesParser::new(["auto", "avx512", "avx2", "portable"]).map(|name| match name.as_str() {
        "avx512" => Simd::Avx512,
        "avx2" => Simd::Avx2,
        "portable" => Simd::Portable,
        _ => Simd::Auto,
    })
}
