//! A palette holds either the colours of a picture, or a way to display intensities.

use crate::{Error, Note, Result, limits};

/// Neighbouring entries of a display table differ by less than this on average, in levels of 255.
const SMOOTH: f64 = 6.0;

/// The red, green and blue of each index, from 0 to 255.
pub struct Palette(pub Vec<[u8; 3]>);

impl Palette {
    /// Whether each index stands for the grey of its own number.
    pub fn is_plain(&self) -> bool {
        self.0.iter().enumerate().all(|(index, colour)| colour.iter().all(|&level| usize::from(level) == index))
    }

    /// Whether it is a full, smooth ramp, as a display table is. The colours of a picture are in no such order.
    pub fn is_ramp(&self) -> bool {
        let steps = || self.0.windows(2).map(|two| (0..3).map(|c| two[0][c].abs_diff(two[1][c])).max().unwrap_or(0));
        let mean = steps().map(f64::from).sum::<f64>() / self.0.len() as f64;
        self.0.len() > 256 || (self.0.len() == 256 && mean < SMOOTH && steps().filter(|&step| step > 0).count() > 200)
    }

    /// The colours that indices stand for, and how many there are to a pixel: 1 if the palette is all grey.
    pub fn look_up(&self, indices: &[f64]) -> Result<(Vec<f64>, usize)> {
        if indices.iter().any(|&index| !(0.0..self.0.len() as f64).contains(&index)) {
            return Err(Error::damaged("the palette lacks some of its colours"));
        }
        let colours = if self.0.iter().all(|colour| colour.iter().all(|&level| level == colour[0])) { 1 } else { 3 };
        let levels = |&index: &f64| self.0[index as usize].into_iter().take(colours).map(f64::from);
        Ok((limits::collect(indices.len() * colours, indices.iter().flat_map(levels))?, colours))
    }
}

/// Says what was made of a table that may or may not be meant for display alone.
pub fn doubt(table: &str, applied: bool) -> Note {
    let read = if applied { "those that it shows" } else { "those that the file stores" };
    Note::warning(format!(
        "the file has {table}, and the values are {read}; --colour-table apply or --colour-table ignore says which are meant"
    ))
}
