//! Tables of numbers as text.

mod dialect;
mod encoding;
mod grid;
mod write;

pub use encoding::starts;
use grid::Grid;
pub use write::write;

use crate::columns::{self, are_ordered};
use crate::source::Source;
use crate::{Data, Error, Note, Result, limits};

/// A table with ordered first column is a spectrum, not an image, if it has this many times more rows than columns.
const TALL: usize = 8;

pub fn read(source: &mut Source, column: Option<&str>) -> Result<Data> {
    let too_long =
        || Error::limit(format!("a text table may have at most {} MiB; save the data as NPY", limits::TEXT >> 20));
    if !source.is_gzip() && source.remaining() > limits::TEXT {
        return Err(too_long());
    }
    let bytes = source.up_to(limits::TEXT + 1)?;
    if bytes.len() as u64 > limits::TEXT {
        return Err(too_long());
    }
    let mut grid = Grid::parse(&encoding::decode(bytes)?, column)?;
    grid.drop_row_numbers();
    let mut notes = std::mem::take(&mut grid.notes);
    let mut data = grid.into_data(column)?;
    notes.append(&mut data.notes);
    Ok(Data { notes, ..data.stored_as("text") })
}

impl Grid {
    fn rows(&self) -> usize {
        self.values.len() / self.columns.len()
    }

    fn column(&self, at: usize) -> impl Iterator<Item = f64> + Clone {
        self.values.iter().copied().skip(at).step_by(self.columns.len())
    }

    /// Drops the nameless column of row numbers that pandas and R write, and a header of column numbers with it.
    fn drop_row_numbers(&mut self) {
        let width = self.columns.len();
        let counts = |values: &mut dyn Iterator<Item = f64>| {
            let first = values.next().filter(|&first| first == 0.0 || first == 1.0);
            first.is_some_and(|first| values.zip(1..).all(|(value, i)| value == first + f64::from(i)))
        };
        if width < 2 || self.rows() < 2 || !self.columns[0].name.is_empty() {
            return;
        }
        let numbered = self.values[0].is_nan() && counts(&mut self.values[1..width].iter().copied());
        if (numbered || !self.columns[1].name.is_empty()) && counts(&mut self.column(0).skip(usize::from(numbered))) {
            let mut at = 0..;
            self.values.retain(|_| at.next().is_some_and(|at| at % width > 0 && (at >= width || !numbered)));
            self.columns.remove(0);
            self.notes.push(Note::remark("the first column numbers the rows, and is left out"));
        }
    }

    fn into_data(self, wanted: Option<&str>) -> Result<Data> {
        let (rows, width, all) = (self.rows(), self.columns.len(), &self.columns);
        let ordered = |at: &usize| are_ordered(self.column(*at));
        let named_axis = (0..width).find(|&at| all[at].names_positions());
        let named_values = (0..width).find(|&at| all[at].names_values());
        let axis = named_axis.filter(|at| width == 2 || ordered(at)).or(Some(0).filter(|at| rows > 2 && ordered(at)));
        let (chosen, certain) = match (wanted, axis) {
            (Some(wanted), _) => (columns::find(all, wanted)?, true),
            _ if width == 1 => (0, true),
            (None, Some(axis)) if width == 2 => (1 - axis, true),
            (None, _) if named_values.is_some() => (named_values.unwrap_or(0), true),
            (None, Some(axis)) if named_axis.is_some() || (rows >= TALL * width && width <= TALL) => {
                ((axis + 1) % width, false)
            }
            _ if rows == 1 => return Data::new(&[width], self.values),
            _ => {
                let mut data = Data::new(&[rows, width], self.values)?;
                if rows >= TALL * width && width <= TALL {
                    data.notes.push(Note::warning(format!(
                        "read as an image of {rows} rows and {width} columns, since the first column is not in order as \
                         positions are; for a signal, choose its column with --column"
                    )));
                }
                return Ok(data);
            }
        };
        let take = |at: usize| limits::collect(rows, self.column(at)).map(|values| (&all[at], values));
        let axis = axis.filter(|&axis| axis != chosen);
        let gap = axis.and_then(|axis| self.column(axis).position(|position| !position.is_finite()));
        let mut data = columns::signal(take(chosen)?, axis.filter(|_| gap.is_none()).map(take).transpose()?)?;
        data.notes.extend(gap.map(|row| {
            Note::warning(format!("row {} of the data has no position, so all positions are left out", row + 1))
        }));
        if wanted.is_none() && width > 1 + usize::from(axis.is_some()) {
            let text = format!(
                "of {width} columns, {} is taken for the values; --column chooses another",
                all[chosen].label()
            );
            data.notes.push(if certain { Note::remark(text) } else { Note::warning(text) });
        }
        Ok(data)
    }
}
