//! Numbers that are not data: the row and column labels that pandas and R write. And blank lines that are.

use super::grid::Grid;
use crate::columns::{Course, SHORTEST};
use crate::{Note, ReadOptions, Result, limits};

/// A first row of 0, 1, 2 and so on is no accident if it is this long.
const TELLING: usize = 4;

pub fn strip(grid: &mut Grid, options: &ReadOptions) -> Result<()> {
    let header = grid.rows() > 1 && options.header.unwrap_or_else(|| has_header(grid));
    let has_index = header && grid.values[0].is_nan() && grid.columns.len() > 1;
    if header {
        grid.values.drain(..grid.columns.len());
        grid.blank_lines.iter_mut().for_each(|(row, _)| *row -= 1);
    }
    let (width, first) = (grid.columns.len(), &grid.columns[0].name);
    let is_unnamed = first.is_empty() || first.starts_with("Unnamed");
    let is_label = width > 1 && grid.rows() > 1 && is_unnamed && (has_index || !grid.columns[1].name.is_empty());
    // Of two columns, any but row numbers are the positions.
    if is_label && (grid.course(0).counts() || (has_index && width > 2)) {
        let mut at = 0..;
        grid.values.retain(|_| at.next().is_some_and(|at| at % width > 0));
        grid.columns.remove(0);
        grid.notes.push(Note::remark("the first column labels the rows, and is left out"));
    } else if width == 1 {
        fill_blank_lines(grid)?;
    }
    Ok(())
}

/// Whether the first row labels the columns. Where that is in doubt, a warning says what was made of it.
fn has_header(grid: &mut Grid) -> bool {
    let width = grid.columns.len();
    if grid.columns.iter().any(|column| !column.name.is_empty()) {
        return false;
    }
    let (first, second) = (&grid.values[..width], &grid.values[width..2 * width]);
    let course = |row: &[f64]| Course::of(row.iter().copied());
    // The corner above an index is empty.
    let has_corner = width > 1 && first[0].is_nan();
    if has_corner && course(&first[1..]).counts() && (width > 2 || first[1] == 0.0) {
        let index = Course::of(grid.column(0).skip(1));
        if index.counts() || index.is_strictly_ordered() {
            return true;
        }
    }
    let is_labelled = has_corner
        && width > TELLING
        && course(&first[1..]).is_strictly_ordered()
        && !course(&second[1..]).is_ordered()
        && Course::of(grid.column(0).skip(1)).is_strictly_ordered();
    let counts = first[0] == 0.0 && course(first).counts();
    // In two rows these are the positions of a spectrum, and in a ramp the next row runs alike.
    let is_long = width >= TELLING && !course(second).is_ordered();
    if !(counts || is_labelled) || (counts && grid.rows() == 2 && width >= SHORTEST) {
        return false;
    }
    // A row that is also written unlike the others need only stand out from most of them.
    let share = if grid.starts_unlike { 0.75 } else { 1.0 };
    let jumps = grid.rows() > SHORTEST && (0..width).any(|at| stands_out(grid.column(at), share));
    let is_header = is_labelled || is_long || (grid.starts_unlike && (jumps || (width > 2 && grid.rows() > 2)));
    if is_header || jumps || (grid.starts_unlike && grid.rows() > SHORTEST) {
        let made = if is_header { "is left out" } else { "is kept as data" };
        grid.notes.push(Note::warning(format!(
            "the first row could be the column labels that pandas writes, and {made}; --header yes or --header no says \
             whether it is"
        )));
    }
    is_header
}

/// Whether the step from the first value is over twice as long as this share of the others.
fn stands_out(values: impl Iterator<Item = f64> + Clone, share: f64) -> bool {
    let mut steps = values.clone().zip(values.skip(1)).map(|(a, b)| (b - a).abs()).filter(|step| !step.is_nan());
    let first = steps.next().unwrap_or(0.0);
    let (count, shorter) =
        steps.fold((0.0, 0.0), |(count, shorter), step| (count + 1.0, shorter + f64::from(2.0 * step < first)));
    count > 0.0 && shorter >= share * count
}

/// A spreadsheet writes an empty cell of a single column as a blank line.
fn fill_blank_lines(grid: &mut Grid) -> Result<()> {
    let count: usize = grid.blank_lines.iter().map(|(_, count)| count).sum();
    if count == 0 {
        return Ok(());
    }
    limits::grow(&mut grid.values, count)?;
    let (mut end, mut shift) = (grid.values.len(), count);
    grid.values.resize(end + count, f64::NAN);
    for (row, count) in grid.blank_lines.drain(..).rev() {
        grid.values.copy_within(row..end, row + shift);
        grid.values[row + shift - count..row + shift].fill(f64::NAN);
        (end, shift) = (row, shift - count);
    }
    grid.notes.push(Note::warning(format!(
        "blank lines among the values ({count}) are read as missing samples; remove them if they are not"
    )));
    Ok(())
}
