//! The PSF that the flags name.

use std::path::Path;

use cs_recover::io::{self, Metadata};
use cs_recover::restore::Warning;
use cs_recover::sky::{self, PsfModel};
use cs_recover::{Psf, psf_model};

use crate::args::shared::Blur;
use crate::console::Console;
use crate::failure::Failure;
use crate::inputs::Layout;

/// What `--psf` names for an image, with all that the other flags say about it. A round formula gets `axes` axes.
pub fn model(blur: &Blur, axes: usize, image: Layout<'_>, console: &Console) -> Result<Option<PsfModel>, Failure> {
    let named = |name: &Path| -> Result<PsfModel, Failure> {
        if let Some(psf) = name.to_str().and_then(|text| Psf::from_formula(text, axes)) {
            return Ok(PsfModel::new(psf.map_err(Failure::usage)?).oversampling(1.0));
        }
        if !name.exists() && name.to_string_lossy().contains(':') {
            let formulas = "box:L, gaussian:FWHM or moffat:FWHM[,BETA]";
            return Err(Failure::new(format!("{} is neither a file nor one of {formulas}", name.display())));
        }
        let options = blur.psf_hdu.iter().fold(image.options(), |options, hdu| options.hdu(hdu));
        let file = io::read_psf(name, &options, image.shape, image.metadata)?;
        console.relay(file.data.notes());
        Ok(psf_model(&file)?)
    };
    let model = blur.named_psf().map(named).transpose().map_err(|failure| failure.of_flag("--psf"))?;
    Ok(model.map(|model| mended(blur, model)))
}

fn mended(blur: &Blur, model: PsfModel) -> PsfModel {
    let model = blur.psf_oversampling.into_iter().fold(model, PsfModel::oversampling);
    model.subtract_pedestal(blur.subtract_pedestal).recentre(blur.recentre_psf)
}

/// The one PSF of a measurement: that which `--psf` names, or else the `recorded` one. Warns of its faults.
pub fn single(
    blur: &Blur,
    recorded: Option<&Psf>,
    axes: usize,
    signal: Layout<'_>,
    console: &Console,
) -> Result<Option<Psf>, Failure> {
    let grey: Metadata = signal.metadata.clone().with_colour(None);
    let given = model(blur, axes, Layout { metadata: &grey, ..signal }, console)?;
    let Some(model) = given.or_else(|| recorded.map(|psf| mended(blur, PsfModel::new(psf.clone())))) else {
        if blur.subtract_pedestal || blur.recentre_psf {
            return Err(Failure::usage("there is no PSF to correct; give one with --psf"));
        }
        return Ok(None);
    };
    if model.varies() {
        console.warn("the PSF varies over the frame, but a measurement has only one; that of the centre is used");
    }
    let centre = |back: usize| signal.shape.iter().nth_back(back).map_or(0.0, |&len| (len - 1) as f64 / 2.0);
    let psf = model.at([centre(0), centre(1)])?;
    warn_of_faults(&psf, console);
    Ok(Some(psf))
}

pub fn warn_of_faults(psf: &Psf, console: &Console) {
    psf.inspect().iter().for_each(|warning| console.warn(with_remedy(warning)));
}

/// Refuses `--psf auto` in a command that has no frame to measure it on.
pub fn refuse_auto(blur: &Blur) -> Result<(), Failure> {
    match blur.psf.is_some() && blur.named_psf().is_none() {
        true => Err(Failure::usage("only deblur can measure a PSF; give --psf a file or a formula")),
        false => Ok(()),
    }
}

/// A warning with the flag that answers it.
pub fn with_remedy(warning: &Warning) -> String {
    match warning {
        Warning::PsfOffCentre { .. } => format!("{warning} (--recentre-psf)"),
        Warning::PsfPedestal { .. } => format!("{warning} (--subtract-pedestal)"),
        Warning::Range { .. } => format!("{warning} (--precision, --tol, --mask)"),
        Warning::Ringing { .. } => format!("{warning}; stars do not ring with --resolution 2"),
        _ => warning.to_string(),
    }
}

/// The same for a doubt about an observed frame.
pub fn doubt_with_remedy(warning: &sky::Warning) -> String {
    match warning {
        sky::Warning::PsfOversampled { .. } => format!("{warning} (--psf-oversampling)"),
        sky::Warning::Bayer => format!("{warning} (--bayer; --no-bayer if it is not)"),
        sky::Warning::PsfPlanes => format!("{warning} (--psf-planes; --no-psf-planes if it does not)"),
        _ => warning.to_string(),
    }
}
