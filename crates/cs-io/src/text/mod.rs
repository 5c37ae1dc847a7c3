//! Tables of numbers as text.

mod dialect;
mod encoding;
mod grid;
mod labels;
mod lines;
mod marks;
mod number;
mod pattern;
mod write;

pub use encoding::starts;
use grid::Grid;
pub use write::write;

use crate::columns::{self, Course, Meaning, SHORTEST, is_tall};
use crate::source::Source;
use crate::{Data, Error, Note, ReadOptions, Result, limits};

pub fn read(source: &mut Source, options: &ReadOptions) -> Result<Data> {
    let too_long =
        || Error::limit(format!("a text table may have at most {} MiB; save the data as NPY", limits::TEXT >> 20));
    if !source.is_gzip() && source.remaining() > limits::TEXT {
        return Err(too_long());
    }
    let bytes = source.up_to(limits::TEXT + 1)?;
    if bytes.len() as u64 > limits::TEXT {
        return Err(too_long());
    }
    let mut grid = Grid::parse(&encoding::decode(bytes)?, options)?;
    labels::strip(&mut grid, options)?;
    let mut notes = std::mem::take(&mut grid.notes);
    let mut data = into_data(grid, options)?;
    notes.append(&mut data.notes);
    Ok(Data { notes, ..data.stored_as("text") })
}

/// A signal from the columns, or else all of them as an image.
fn into_data(mut grid: Grid, options: &ReadOptions) -> Result<Data> {
    let (rows, width) = (grid.rows(), grid.columns.len());
    let is_nameless = grid.columns.iter().all(|column| column.name.is_empty());
    if rows == 1 && (options.wants_all_columns() || (is_nameless && options.column.is_none())) {
        return Data::new(&[width], grid.values);
    }
    if width > 1 && (options.wants_all_columns() || (is_nameless && rows < width && options.column.is_none())) {
        return image(grid, options);
    }
    // The rows of `numpy.savetxt(file, [x, y])` are its columns.
    if is_nameless && is_tall(width, rows) && rows > 1 && grid.first_row().is_strictly_ordered() {
        return image(grid, options);
    }
    let wanted = options.named_column().map(|wanted| columns::find(&grid.columns, wanted)).transpose()?;
    let is_telling = |column: &columns::Column| !matches!(column.meaning(), Meaning::Unknown | Meaning::Index);
    let is_named = grid.columns.iter().any(is_telling);
    if wanted.is_none() && !is_named && width > 2 && !is_tall(rows, width) {
        return image(grid, options);
    }
    let courses: Vec<Course> = (0..width).map(|at| grid.course(at)).collect();
    let choice = columns::choose(&grid.columns, &courses, rows, wanted)?;
    if wanted.is_none() && !is_named && width > 1 && choice.axis.is_none() && !choice.rivals.is_empty() {
        return image(grid, options);
    }
    if width == 1 {
        return columns::signal(&[rows], (&grid.columns[0], std::mem::take(&mut grid.values)), None);
    }
    let take = |at: usize| limits::collect(rows, grid.column(at)).map(|values| (&grid.columns[at], values));
    let mut data = columns::signal(&[rows], take(choice.values)?, choice.axis.map(take).transpose()?)?;
    let label = grid.columns[choice.values].label();
    let is_guess = wanted.is_none() && is_nameless && (width > 2 || choice.axis != Some(0));
    data.notes.extend(choice.doubt(&grid.columns).or_else(|| {
        is_guess.then(|| Note::warning(format!("column {label} is taken for the values; --column chooses")))
    }));
    Ok(data)
}

fn image(grid: Grid, options: &ReadOptions) -> Result<Data> {
    let (rows, width, first) = (grid.rows(), grid.columns.len(), grid.course(0));
    let has_axis = rows >= SHORTEST && first.is_strictly_ordered() && !grid.course(1).is_ordered();
    let doubt = match grid.blank_lines.first() {
        _ if options.column.is_some() => None,
        _ if has_axis => Some("though the first column could be positions"),
        _ if is_tall(rows, width) => Some("since no column is in order as positions are"),
        Some(_) => Some("though blank lines part its rows into blocks"),
        None => None,
    };
    let mut data = Data::new(&[rows, width], grid.values)?;
    data.notes.extend(doubt.map(|doubt| {
        Note::warning(format!(
            "read as an image of {rows} rows and {width} columns, {doubt}; --column chooses a signal, and --column all \
             the image"
        ))
    }));
    if rows < width { Ok(columns::as_spectrum(data, options)?.0) } else { Ok(data) }
}
