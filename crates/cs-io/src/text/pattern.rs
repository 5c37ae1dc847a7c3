//! What the rows of a table look like, which tells them from its other lines.

use std::collections::BTreeMap;

use super::dialect::Dialect;
use super::lines::Line;
use super::number::{Cell, unquoted};
use crate::columns::Course;
use crate::error::quoted;
use crate::{Error, Result, limits};

pub struct Pattern {
    pub dialect: Dialect,
    /// For each cell up to the last numeric one, whether it is numeric.
    pub numeric: Vec<bool>,
    /// The most cells that a row may fill.
    width: usize,
    /// The usual number of cells, empty ones included.
    cells: usize,
    /// The cells that are empty in every row that was looked at.
    empty: Vec<usize>,
    /// Whether the first cell of a row is text or a rising whole number, as R's row names are.
    has_row_names: bool,
}

pub fn admit_cells(count: usize) -> Result<()> {
    if count > limits::CELLS {
        return Err(Error::limit(format!("a line has more than {} cells; save the data as NPY", limits::CELLS)));
    }
    Ok(())
}

impl Pattern {
    pub fn of(dialect: Dialect, sample: &[Line]) -> Result<Self> {
        let mut rows = Vec::new();
        let mut widths = BTreeMap::<usize, usize>::new();
        for line in sample {
            let count = dialect.split(line.text).count();
            admit_cells(count)?;
            let cells = limits::collect(count, dialect.split(line.text).map(|cell| dialect.cell(cell)))?;
            let numbers = cells.iter().filter(|cell| matches!(cell, Cell::Number(_))).count();
            if numbers > 0 {
                *widths.entry(cells.len()).or_default() += if cells.contains(&Cell::Text) { 1 } else { 4 };
                rows.push(cells);
            }
        }
        let usual = *widths.iter().max_by_key(|(_, count)| **count).ok_or_else(no_numbers)?.0;
        rows.retain(|cells| cells.len() == usual);
        let count = |at: usize, test: fn(&Cell) -> bool| rows.iter().filter(|cells| test(&cells[at])).count();
        let is_numeric =
            |at| count(at, |cell| matches!(cell, Cell::Number(_))) >= count(at, |cell| *cell == Cell::Text).max(1);
        let mut numeric: Vec<bool> = (0..usual).map(is_numeric).collect();
        numeric.truncate(numeric.iter().rposition(|&numeric| numeric).ok_or_else(no_numbers)? + 1);
        let width = (0..usual).rfind(|&at| count(at, |cell| *cell != Cell::Empty) > 0).map_or(usual, |at| at + 1);
        let empty = (0..usual).filter(|&at| count(at, |cell| *cell != Cell::Empty) == 0).collect();
        let whole = |cells: &Vec<Cell>| match cells[0] {
            Cell::Number(value) if value.fract() == 0.0 && value >= 1.0 => value,
            _ => f64::NAN,
        };
        let has_row_names = !numeric[0] || Course::of(rows.iter().map(whole)).is_strictly_ordered();
        Ok(Self { dialect, numeric, width, cells: usual, empty, has_row_names })
    }

    /// Fills `row` with a line's numbers, or says why it is not a row of data.
    pub fn read(&self, line: Line, row: &mut Vec<f64>) -> Result<()> {
        let fault = |cause: String| Error::invalid(format!("line {}: {cause}", line.number));
        let (mut count, mut filled, mut bad, mut any) = (0, 0, None, false);
        row.clear();
        for (at, text) in self.dialect.split(line.text).enumerate() {
            let cell = self.dialect.cell(text);
            count += 1;
            filled = if cell == Cell::Empty { filled } else { count };
            if self.numeric.get(at) == Some(&true) {
                any |= cell != Cell::Empty || !text.is_empty();
                bad = bad.or((cell == Cell::Text).then_some((at + 1, text)));
                row.push(if let Cell::Number(value) = cell { value } else { f64::NAN });
            } else if matches!(cell, Cell::Number(value) if !value.is_nan()) && at >= self.width {
                filled = usize::MAX;
            }
        }
        // Remarks after the numbers may have any number of words.
        let too_many = filled > self.width && self.width == self.numeric.len();
        match bad {
            Some((at, text)) => Err(fault(format!(
                "{} in column {at} is not a number; correct it, write nan if it is missing, or start the line with #",
                quoted(text)
            ))),
            None if count < self.numeric.len() || too_many || !any => Err(fault(format!(
                "{} has {count} cells where the other rows have {}; complete or remove it, and check that the file is not cut off",
                quoted(line.text),
                self.width
            ))),
            None => Ok(()),
        }
    }

    /// Whether a line above the data is a row with a fault in it, and not a title or a header.
    pub fn is_broken_row(&self, line: Line) -> bool {
        let cells: Vec<&str> = self.dialect.split(line.text).collect();
        let numbers = cells.iter().filter(|cell| matches!(self.dialect.cell(cell), Cell::Number(_))).count();
        let starts_with_number = cells.first().is_some_and(|cell| matches!(self.dialect.cell(cell), Cell::Number(_)));
        // One or two numbers alone are often the table's size.
        (numbers == cells.len() && numbers > 2)
            || (cells.len() == self.width && starts_with_number && 2 * numbers >= cells.len())
    }

    /// Whether the line right above the data may be a damaged row.
    pub fn may_matter(&self, line: Line) -> bool {
        let cells = || self.dialect.split(line.text).map(|cell| self.dialect.cell(cell));
        let is_decimal = |three: &[u8]| matches!(three, [b'0'..=b'9', b'.' | b',', b'0'..=b'9']);
        starts_like_a_number(line)
            || cells().any(|cell| matches!(cell, Cell::Number(_)))
            || (self.width == 1 && line.text.as_bytes().windows(3).any(is_decimal))
    }

    /// The names on a line, if it has one for each column. R writes none for its column of row names.
    pub fn names(&self, line: Line) -> Option<Vec<String>> {
        let filled = |names: &[&str]| names.iter().rposition(|name| !name.is_empty()).map_or(0, |at| at + 1);
        let is_name = |name: &&str| name.contains(char::is_alphabetic) && self.dialect.cell(name) == Cell::Text;
        let fits = |names: &Vec<&str>| (self.width..=self.cells).contains(&filled(names)) && names.iter().any(is_name);
        let by = |mark: char| {
            let text = if mark == '|' { line.text.trim().trim_matches('|') } else { line.text };
            Some(text.split(mark).map(str::trim).take(limits::CELLS).collect()).filter(fits)
        };
        let own: Vec<&str> = self.dialect.split(line.text).collect();
        let is_short = own.len() + 1 == self.width && !line.is_comment;
        let shifted = || {
            let is_of_r = self.has_row_names && is_short && own.iter().all(is_name);
            is_of_r.then(|| [&[""], &own[..]].concat())
        };
        let names = line.text.starts_with('|').then(|| by('|')).flatten().filter(|_| self.dialect.delimiter != '|');
        let names =
            names.or(Some(own.clone()).filter(fits)).or_else(|| by('\t')).or_else(|| by(',')).or_else(shifted)?;
        // Above a single column, any title or comment would fit.
        let is_title = self.width == 1 && (line.is_comment && names[0].contains(' '));
        (!is_title).then(|| names.iter().map(|name| unquoted(name).replace("\"\"", "\"")).collect())
    }

    /// The cells that are numeric in the rows, and those that are empty in all of them.
    pub fn columns(&self, named: usize) -> impl Iterator<Item = (usize, bool)> {
        let numeric = (0..self.numeric.len()).filter(|&at| self.numeric[at]).map(|at| (at, true));
        numeric.chain(self.empty.iter().filter(move |&&at| at < named).map(|&at| (at, false)))
    }
}

pub fn starts_like_a_number(line: Line) -> bool {
    let start = line.text.trim_start_matches(|c: char| c.is_whitespace() || "\"(+-−.,;".contains(c));
    start.starts_with(|c: char| c.is_ascii_digit())
}

pub fn no_numbers() -> Error {
    Error::unsupported(
        "the file is text, but holds no table of numbers; give FITS, NPY, NPZ, PNG, TIFF, JPEG, or numbers in columns",
    )
}
