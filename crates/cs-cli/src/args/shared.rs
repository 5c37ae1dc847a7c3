//! Groups of flags that several commands take.

use std::path::{Path, PathBuf};

use clap::Args;
use cs_recover::io::ReadOptions;
use cs_recover::restore::Background;
use cs_recover::{BackendKind, Compute, Matvec, Precision, PriorKind, Progress, Settings, Solver};

use super::values::{self, OrAuto, named, whole};
use crate::console::Console;

/// Which part of a file to read.
#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct Selection {
    /// FITS HDU by number (from 0) or name, such as 1, SCI or SCI,2; also an NPZ array or a TIFF page
    #[arg(long)]
    pub hdu: Option<String>,
    /// Column of a table, by number (from 1) or name; `all` reads the columns as an image
    #[arg(long)]
    pub column: Option<String>,
    /// Whether the first row of numbers in a text table labels its columns [default: from the data]
    #[arg(long, value_parser = ["yes", "no"])]
    pub header: Option<String>,
    /// The decimal mark of a text table; the other mark groups thousands [default: from the data]
    #[arg(long, value_parser = ["point", "comma"])]
    pub decimal: Option<String>,
    /// Read a picture as its palette or inverted table shows it, or as it is stored [default: from the file]
    #[arg(long, alias = "color-table", value_parser = ["apply", "ignore"])]
    pub colour_table: Option<String>,
}

impl Selection {
    /// Whether every science image is asked for.
    pub fn is_all(&self) -> bool {
        self.hdu.as_ref().is_some_and(|hdu| hdu.trim().eq_ignore_ascii_case("all"))
    }

    pub fn options(&self) -> ReadOptions {
        let mut options = self.hdu.iter().fold(ReadOptions::new(), |options, hdu| options.hdu(hdu));
        options = self.header.iter().fold(options, |options, word| options.header(word == "yes"));
        options = self.decimal.iter().fold(options, |options, word| options.decimal_comma(word == "comma"));
        options = self.colour_table.iter().fold(options, |options, word| options.colour_table(word == "apply"));
        self.column.iter().fold(options, |options, column| options.column(column))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Blur")]
pub struct Blur {
    /// Point spread function: a file, `box:L`, `gaussian:FWHM` or `moffat:FWHM[,BETA]`, in pixels
    #[arg(long)]
    pub psf: Option<PathBuf>,
    /// HDU of the PSF file, by number or name; also a chip of a merged PSFEx file
    #[arg(long, value_name = "HDU", requires = "psf")]
    pub psf_hdu: Option<String>,
    /// The PSF is on pixels N times finer than the data's [default: from the headers; in deblur also from the stars]
    #[arg(long, value_name = "N", requires = "psf", value_parser = values::oversampling)]
    pub psf_oversampling: Option<f64>,
    /// Move the PSF's peak to its centre, so that the result is not shifted
    #[arg(long, alias = "recenter-psf")]
    pub recentre_psf: bool,
    /// Subtract the constant level that the PSF sits on
    #[arg(long)]
    pub subtract_pedestal: bool,
}

impl Blur {
    /// The file or formula of the PSF. `auto` names none, unless there is a file of that name.
    pub fn named_psf(&self) -> Option<&Path> {
        self.psf.as_deref().filter(|name| *name != Path::new("auto") || name.is_file())
    }
}

#[derive(Args)]
#[command(next_help_heading = "Model")]
pub struct Model {
    /// What the signal is like: few bright pixels, flat patches, blobs of all sizes, smooth, or (for recover) sparse in a
    /// way that is learned from the data
    #[arg(long, default_value = "auto", value_parser = values::prior())]
    pub prior: OrAuto<PriorKind>,
    /// Weight of the prior in ½‖y − Ax‖² + α·R(x). With --prior, exactly that problem is solved
    #[arg(long, default_value = "auto", value_parser = values::non_negative_or_auto)]
    pub alpha: OrAuto<f64>,
    /// Standard deviation of the noise, in the data's units
    #[arg(long, value_name = "SIGMA", default_value = "auto", value_parser = values::non_negative_or_auto)]
    pub noise: OrAuto<f64>,
    /// Sky level that the prior does not penalise [default: auto; none when --prior and --alpha are given]
    #[arg(long, value_name = "auto|none|VALUE")]
    pub background: Option<Background>,
    /// Allow no negative values
    #[arg(long)]
    pub nonneg: bool,
    /// Refit the values that are not zero by least squares, so that fluxes are not shrunk
    #[arg(long, overrides_with = "no_debias")]
    pub debias: bool,
    /// Never refit, even where automatic mode would
    #[arg(long)]
    pub no_debias: bool,
    /// Re-estimate the prior's weights from the result this many times
    #[arg(long, value_name = "N", value_parser = whole(0, 1000))]
    pub reweight: Option<usize>,
    /// With --prior smooth: penalise the gradient (1) or the Laplacian (2)
    #[arg(long, value_name = "1|2", value_parser = whole(1, 2))]
    pub order: Option<usize>,
    /// With --prior smooth: the penalty turns from quadratic to linear at this value
    #[arg(long, value_name = "KNEE", value_parser = values::positive)]
    pub huber: Option<f64>,
    /// With --prior starlet: the number of detail bands
    #[arg(long, value_name = "N", value_parser = whole(1, 30))]
    pub bands: Option<usize>,
    /// With --prior: a weight for each pixel's penalty; 0 leaves the pixel free
    #[arg(long, value_name = "FILE")]
    pub prior_weights: Option<PathBuf>,
}

impl Model {
    /// Whether the flags name the problem to solve.
    pub fn is_named(&self) -> bool {
        self.prior.0.is_some() || self.alpha.0.is_some()
    }
}

#[derive(Args)]
#[command(next_help_heading = "Samples")]
pub struct Samples {
    /// Samples to leave out: those where this file is not zero
    #[arg(long, value_name = "FILE")]
    pub mask: Option<PathBuf>,
    /// Leave out the samples at and above this level [default for deblur: from the header or the data]
    #[arg(long, value_name = "LEVEL", value_parser = values::finite)]
    pub saturation: Option<f64>,
    /// Inverse variance of each sample
    #[arg(long, value_name = "FILE")]
    pub weights: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Solver")]
pub struct Iteration {
    /// The iteration. vamp is message passing, which serves the learned prior
    #[arg(long, default_value = "auto", value_parser = named::<Solver>(Solver::NAMES))]
    pub solver: Solver,
    /// How to multiply by the operator; direct and dense cost O(n²), and are for the paper's comparisons
    #[arg(long, default_value = "fft", value_parser = named::<Matvec>(Matvec::NAMES))]
    pub matvec: Matvec,
    /// Stop at this relative duality gap; 0 runs exactly --max-iter iterations [default: 1e-4]
    #[arg(long, value_parser = values::non_negative)]
    pub tol: Option<f64>,
    /// Most iterations for one frame, any search included [default: 10000; 300 in the demo]
    #[arg(long, value_name = "N", value_parser = whole(1, 2_000_000_000))]
    pub max_iter: Option<usize>,
    /// Fix ADMM's penalty ρ on the data term, which is otherwise adapted
    #[arg(long, value_parser = values::positive)]
    pub rho: Option<f64>,
    /// Fix ADMM's penalty σ on the prior, which is otherwise adapted
    #[arg(long, value_parser = values::positive)]
    pub sigma: Option<f64>,
    /// Fix the step τ of ISTA and FISTA
    #[arg(long, value_parser = values::positive)]
    pub step: Option<f64>,
    /// Stop at the first iterate whose mean squared error against the truth is at most this
    #[arg(long, value_name = "E", value_parser = values::non_negative)]
    pub target_mse: Option<f64>,
}

impl Iteration {
    /// These flags as settings, with a progress bar and Ctrl-C attached. `limit` stands in for a missing `--max-iter`.
    pub fn settings(&self, limit: Option<usize>, console: &Console) -> Settings {
        let (tolerance, limit) = (self.tol.unwrap_or(1e-4), self.max_iter.or(limit));
        // A solve ends at its tolerance or at its limit, so the bar shows whichever is nearer.
        let (observer, cancel) = console.watch(move |progress: &Progress| {
            let digits = progress.gap.or(progress.residual).map_or(0.0, |gap| gap.ln() / tolerance.min(0.5).ln());
            digits.max(limit.map_or(0.0, |limit| (progress.iteration.saturating_sub(1) % limit) as f64 / limit as f64))
        });
        let mut settings = Settings::new().solver(self.solver).matvec(self.matvec).observer(observer).cancel(cancel);
        settings = self.tol.into_iter().fold(settings, Settings::tolerance);
        settings = limit.into_iter().fold(settings, Settings::max_iterations);
        settings = self.rho.into_iter().fold(settings, Settings::rho);
        settings = self.sigma.into_iter().fold(settings, Settings::sigma);
        settings = self.step.into_iter().fold(settings, Settings::step);
        self.target_mse.into_iter().fold(settings, Settings::target_mse)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Device")]
pub struct Hardware {
    /// Where to compute. auto takes a hardware GPU for large problems; a named backend never falls back
    #[arg(long, default_value = "auto", value_parser = named::<BackendKind>(BackendKind::NAMES))]
    pub backend: BackendKind,
    /// A device's number within the backend, or part of its name (see `csrec devices`)
    #[arg(long)]
    pub device: Option<String>,
    /// Type of the iterates
    #[arg(long, default_value = "f32", value_parser = named::<Precision>(Precision::NAMES))]
    pub precision: Precision,
    /// Threads of the CPU backend; the result does not depend on it [default: every core]
    #[arg(long, value_name = "N", value_parser = whole(1, 1024))]
    pub threads: Option<usize>,
}

impl Hardware {
    pub fn compute(&self) -> Compute {
        let compute = Compute::new().backend(self.backend).precision(self.precision);
        self.device.iter().fold(self.threads.into_iter().fold(compute, Compute::threads), Compute::device)
    }
}

/// What `recover` and `deblur` share.
#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct Solve {
    /// The result. Its extension picks the format: .fits, .npy, .tif, .png, .csv or .txt
    #[arg(short, long, value_name = "OUT")]
    pub output: PathBuf,
    /// Also write the data minus the model's prediction
    #[arg(long, value_name = "FILE")]
    pub residual: Option<PathBuf>,
    /// Also draw a picture of before and after
    #[arg(long, value_name = "FILE.png")]
    pub preview: Option<PathBuf>,
    /// Replace files that exist
    #[arg(long)]
    pub overwrite: bool,
    #[command(flatten)]
    pub blur: Blur,
    #[command(flatten)]
    pub model: Model,
    #[command(flatten)]
    pub samples: Samples,
    #[command(flatten)]
    pub iteration: Iteration,
    /// The true signal, to report the mean squared error; it never influences the iterates
    #[arg(long, value_name = "FILE", help_heading = "Solver")]
    pub truth: Option<PathBuf>,
    /// Start from this estimate, such as the partial result that Ctrl-C saved
    #[arg(long, value_name = "FILE", help_heading = "Solver")]
    pub start: Option<PathBuf>,
    #[command(flatten)]
    pub hardware: Hardware,
}
