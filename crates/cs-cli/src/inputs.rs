//! The arrays that must line up with the main input.

use std::path::Path;

use cs_recover::io::{self, Chip, Metadata, ReadOptions, Separate};

use crate::console::Console;
use crate::failure::Failure;

/// The shape and orientation that other arrays are brought into line with.
#[derive(Clone, Copy)]
pub struct Layout<'a> {
    pub shape: &'a [usize],
    pub metadata: &'a Metadata,
    /// Which of its file's images it is.
    pub chip: Option<&'a Chip>,
}

impl Layout<'_> {
    /// What picks its own part of another file.
    pub fn options(self) -> ReadOptions {
        self.chip.cloned().into_iter().fold(ReadOptions::new(), ReadOptions::chip)
    }

    /// The number of axes of a round PSF: a stack of images is blurred frame by frame, and a table of spectra row by row.
    pub fn round_axes(self) -> usize {
        let long = self.shape.iter().filter(|&&len| len > 1).count();
        if matches!(self.metadata.separate_axis(self.shape, 2), Some((Separate::Spectra, _))) {
            1
        } else {
            long.clamp(1, 2)
        }
    }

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
            // What lines up with an image is an image too, whatever its columns look like.
            let options = if self.round_axes() == 2 { self.options().column("all") } else { self.options() };
            let data = io::read(path, &options)?;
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
