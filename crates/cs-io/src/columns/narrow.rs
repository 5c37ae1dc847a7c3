//! Arrays of a few long rows or columns, such as `numpy.array([x, y])`: a table, and not an image.

use super::{Column, Course, choose, find, signal};
use crate::{Data, Note, ReadOptions, Result, limits};

/// A table has at most this many columns without a name, and this many times more rows.
const TALL: usize = 8;

/// Fewer values than this may be in order by chance.
pub const SHORTEST: usize = 8;

pub fn is_tall(rows: usize, columns: usize) -> bool {
    columns <= TALL && rows >= TALL * columns
}

/// The spectrum in a narrow array whose first row or column is positions, or the line that the user chose.
/// Any other array is left as it is, and `false` says that it has no columns to choose among.
pub fn as_spectrum(mut data: Data, options: &ReadOptions) -> Result<(Data, bool)> {
    let [rows, columns] = data.shape[..] else { return Ok((data, false)) };
    let (lines, len) = (rows.min(columns), rows.max(columns));
    let is_narrow = lines > 1 && (is_tall(len, lines) || (lines == 2 && len >= SHORTEST));
    if !is_narrow || options.wants_all_columns() {
        return Ok((data, false));
    }
    let (word, apart, step) = if rows < columns { ("row", len, 1) } else { ("column", 1, lines) };
    let line = |at: usize| data.values[at * apart..].iter().step_by(step).take(len).copied();
    let all: Vec<Column> = (1..=lines).map(|number| Column { number, ..Column::default() }).collect();
    let courses: Vec<Course> = (0..lines).map(|at| Course::of(line(at))).collect();
    let wanted = options.column.as_deref().map(|wanted| find(&all, wanted)).transpose()?;
    if wanted.is_none() && !courses[0].is_strictly_ordered() {
        return Ok((data, true));
    }
    if wanted.is_none() && courses.iter().all(|course| course.is_ordered() || course.is_empty()) {
        data.notes.push(Note::warning(format!(
            "read as an image, though the first {word} could be positions; --column 2 reads the second as a spectrum, \
             and --column all the image"
        )));
        return Ok((data, true));
    }
    let choice = choose(&all, &courses, len, wanted)?;
    let take = |at: usize| limits::collect(len, line(at)).map(|values| (&all[at], values));
    let mut spectrum = signal(&[len], take(choice.values)?, choice.axis.map(take).transpose()?)?;
    spectrum.notes.retain(Note::is_warning);
    data.notes.append(&mut spectrum.notes);
    if let Some(axis) = choice.axis.filter(|_| wanted.is_none()) {
        data.notes.push(Note::warning(format!(
            "the array of shape {:?} is read as a spectrum, with positions from {word} {} and values from {word} {}; \
             --column chooses by number, and --column all reads an image",
            data.shape,
            axis + 1,
            choice.values + 1
        )));
    }
    data.metadata.positions = spectrum.metadata.positions;
    Ok((Data { shape: spectrum.shape, values: spectrum.values, ..data }, true))
}
