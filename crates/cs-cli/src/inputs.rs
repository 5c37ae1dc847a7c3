//! The files that go with the main input: the PSF, and arrays that must line up with it.

use std::path::Path;

use cs_recover::Psf;
use cs_recover::io::{self, Metadata, ReadOptions};
use cs_recover::restore::Warning;

use crate::args::shared::Blur;
use crate::console::Console;
use crate::failure::Failure;

/// The shape and orientation that other arrays are brought into line with.
#[derive(Clone, Copy)]
pub struct Layout<'a> {
    pub shape: &'a [usize],
    pub metadata: &'a Metadata,
}

impl Layout<'_> {
    /// The values of the file that `flag` names, if it was given.
    pub fn read(self, flag: &str, path: Option<&Path>, console: &Console) -> Result<Option<Vec<f64>>, Failure> {
        self.read_some(flag, path, true, console)
    }

    /// As [`read`](Self::read), but a single frame is not repeated over a stack.
    pub fn read_once(self, flag: &str, path: Option<&Path>, console: &Console) -> Result<Option<Vec<f64>>, Failure> {
        self.read_some(flag, path, false, console)
    }

    fn read_some(
        self,
        flag: &str,
        path: Option<&Path>,
        repeat: bool,
        console: &Console,
    ) -> Result<Option<Vec<f64>>, Failure> {
        let read = |path: &Path| -> Result<Vec<f64>, Failure> {
            let data = io::read(path, &ReadOptions::new())?;
            let stored = data.values().len();
            let data = data.aligned_to(self.shape, self.metadata)?;
            console.relay(data.notes());
            let mut values = data.into_parts().1;
            if !repeat {
                values.truncate(stored);
                values.shrink_to_fit();
            }
            Ok(values)
        };
        path.map(read).transpose().map_err(|failure| failure.of_flag(flag))
    }
}

/// The PSF that `--psf` names, or else the `recorded` one, with the remedies asked for. Warns of its faults.
///
/// A round formula gets `axes` axes.
pub fn psf(
    blur: &Blur,
    recorded: Option<&Psf>,
    axes: usize,
    metadata: &Metadata,
    console: &Console,
) -> Result<Option<Psf>, Failure> {
    let named = |name: &Path| -> Result<Psf, Failure> {
        if let Some(psf) = name.to_str().and_then(|text| Psf::from_formula(text, axes)) {
            return psf.map_err(Failure::usage);
        }
        if !name.exists() && name.to_string_lossy().contains(':') {
            let formulas = "box:L, gaussian:FWHM or moffat:FWHM[,BETA]";
            return Err(Failure::new(format!("{} is neither a file nor one of {formulas}", name.display())));
        }
        let options = blur.psf_hdu.iter().fold(ReadOptions::new(), |options, hdu| options.hdu(hdu));
        let data = io::read(name, &options)?.psf_for(metadata)?;
        console.relay(data.notes());
        Ok(Psf::new(data.shape(), data.values())?)
    };
    let given = blur.named_psf().map(named).transpose().map_err(|failure| failure.of_flag("--psf"))?;
    let Some(mut psf) = given.or_else(|| recorded.cloned()) else {
        if blur.subtract_pedestal || blur.recentre_psf {
            return Err(Failure::usage("there is no PSF to correct; give one with --psf"));
        }
        return Ok(None);
    };
    if blur.subtract_pedestal {
        psf = psf.without_pedestal()?;
    }
    if blur.recentre_psf {
        psf = psf.recentred()?;
    }
    psf.inspect().iter().for_each(|warning| console.warn(with_remedy(warning)));
    Ok(Some(psf))
}

/// Refuses `--psf auto` in a command that has no frame to measure it on.
pub fn refuse_auto(blur: &Blur) -> Result<(), Failure> {
    match blur.psf.is_some() && blur.named_psf().is_none() {
        true => Err(Failure::usage("only deblur can measure a PSF; give --psf a file or a formula")),
        false => Ok(()),
    }
}

/// The number of axes of a round PSF for a signal of this shape: a stack of images is blurred frame by frame.
pub fn round_axes(shape: &[usize]) -> usize {
    shape.iter().filter(|&&len| len > 1).count().clamp(1, 2)
}

/// A warning with the flag that answers it.
pub fn with_remedy(warning: &Warning) -> String {
    match warning {
        Warning::PsfOffCentre { .. } => format!("{warning} (--recentre-psf)"),
        Warning::PsfPedestal { .. } => format!("{warning} (--subtract-pedestal)"),
        Warning::Ringing { .. } => format!("{warning}; stars do not ring with --resolution 2"),
        _ => warning.to_string(),
    }
}
