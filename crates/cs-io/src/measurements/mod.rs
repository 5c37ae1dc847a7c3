//! The measurement file, which `docs/measurement-file.md` specifies.

mod read;
mod sensing;
mod write;

use cs_core::{KernelKind, Operator};
pub use sensing::Sensing;

use crate::element::Element;
use crate::{Metadata, Note, Result};

/// The newest version that is read, and the one that is written.
const VERSION: u64 = 1;

/// An operator, and what it measured of one or more frames.
#[derive(Clone, Debug)]
pub struct Measurements {
    /// Boxed to keep [`Contents`](crate::Contents) small.
    operator: Box<Operator>,
    y: Vec<f64>,
    /// The axes in front of the operator's. Empty for one frame.
    frame_axes: Vec<usize>,
    seed: Option<(KernelKind, u64)>,
    /// The type that `y` is stored in.
    element: Element,
    metadata: Metadata,
    notes: Vec<Note>,
}

impl Measurements {
    /// Measurements in the explicit form. `y` holds `operator.rows()` values for each frame.
    pub fn new(operator: Operator, y: Vec<f64>) -> Result<Self> {
        let frames = (y.len() / operator.rows()).max(1);
        cs_core::Error::check_length("y", frames * operator.rows(), y.len())?;
        if let Some(position) = y.iter().position(|value| !value.is_finite()) {
            return Err(cs_core::Error::NotFinite { what: "y", position }.into());
        }
        Ok(Self {
            operator: Box::new(operator),
            y,
            frame_axes: if frames > 1 { vec![frames] } else { Vec::new() },
            seed: None,
            element: Element::F64,
            metadata: Metadata::default(),
            notes: Vec::new(),
        })
    }

    /// Replaces the metadata.
    #[must_use]
    pub fn with_metadata(self, metadata: Metadata) -> Self {
        Self { metadata, ..self }
    }

    /// The operator of one frame, with the PSF if there is one.
    pub fn operator(&self) -> &Operator {
        &self.operator
    }

    /// The measurements: `operator().rows()` of them for each frame in turn.
    pub fn y(&self) -> &[f64] {
        &self.y
    }

    /// The number of frames.
    pub fn frames(&self) -> usize {
        self.frame_axes.iter().product()
    }

    /// The shape of the whole signal: the axes that count frames, then the operator's.
    pub fn shape(&self) -> Vec<usize> {
        [&self.frame_axes, self.operator.shape()].concat()
    }

    /// The kind of kernel and the seed, in the seeded form.
    pub fn seed(&self) -> Option<(KernelKind, u64)> {
        self.seed
    }

    /// What the source held beside its values. Pass it to [`Output::write`](crate::Output::write) with the result.
    pub fn metadata(&self) -> &Metadata {
        &self.metadata
    }

    /// What the user should know about how the measurements were made or read.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// The operator, `y` and the metadata, without a copy.
    pub fn into_parts(self) -> (Operator, Vec<f64>, Metadata) {
        (*self.operator, self.y, self.metadata)
    }
}
