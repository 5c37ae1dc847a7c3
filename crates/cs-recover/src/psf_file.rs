//! From a file of PSFs to the model that sharpens a frame.

use cs_core::{Psf, Result};
use cs_io::PsfFile;
use cs_sky::PsfModel;

/// The PSF that [`read_psf`](cs_io::read_psf) found, with all that its file says about it.
pub fn psf_model(file: &PsfFile) -> Result<PsfModel> {
    let (shape, values) = (file.data.shape(), file.data.values());
    let model = match (&file.polynomial, shape) {
        (Some(terms), &[_, rows, columns]) => {
            PsfModel::polynomial([rows, columns], values, &terms.powers, terms.origin, terms.scale)?
        }
        _ => PsfModel::new(Psf::new(shape, values)?),
    };
    let model = file.oversampling.into_iter().fold(model, PsfModel::oversampling);
    Ok(if file.planes { model.planes(true) } else { model })
}
