//! Finding the numbers among titles, headers, labels and footers.

use std::collections::BTreeMap;

use super::dialect::{Cell, Dialect, unquoted};
use super::encoding::{Line, lines};
use crate::columns::Column;
use crate::error::quoted;
use crate::{Error, Note, Result, limits};

/// The dialect is judged on about this many lines, or this many bytes if that is fewer.
const SAMPLE_LINES: usize = 400;
const SAMPLE_BYTES: usize = 1 << 18;

/// The numeric columns of a table.
pub struct Grid {
    pub columns: Vec<Column>,
    /// Row-major.
    pub values: Vec<f64>,
    pub notes: Vec<Note>,
}

/// What the rows of data look like.
struct Pattern {
    dialect: Dialect,
    /// For each cell up to the last numeric one, whether it is numeric.
    numeric: Vec<bool>,
    /// The most cells that a row may fill.
    width: usize,
    /// The usual number of cells, empty ones included.
    cells: usize,
}

impl Grid {
    pub fn parse(text: &str, column: Option<&str>) -> Result<Self> {
        let has_digit = |line: &Line| !line.is_comment && line.text.contains(|c: char| c.is_ascii_digit());
        if !lines(text).take(limits::PREAMBLE).any(|line| has_digit(&line)) {
            return Err(no_numbers());
        }
        let sample = sample(lines(text).filter(has_digit));
        let starts_a_row = |line: &Line| has_digit(line) && !line.text.trim_start().starts_with(char::is_alphabetic);
        let before = lines(text).take_while(|line| !starts_a_row(line)).filter(|line| !line.is_comment).last();
        let mut notes = Vec::new();
        let pattern = Pattern::of(Dialect::detect(&sample, before, column, &mut notes)?, &sample)?;

        let (mut values, mut row, mut started) = (Vec::new(), Vec::new(), false);
        let (mut header, mut above, mut after): (Option<Line>, Option<Line>, Option<(Line, Error)>) =
            Default::default();
        for line in lines(text) {
            if line.is_comment {
                if !started && header.is_none_or(|old| old.is_comment) && pattern.names(line).is_some() {
                    header = Some(line);
                }
                continue;
            }
            // Dashes under the names are a rule, or the units of columns that have none.
            if !started && !line.text.contains(char::is_alphanumeric) && line.text.contains('-') {
                continue;
            }
            match pattern.read(line, &mut row) {
                Ok(()) => {
                    if let Some((_, fault)) = after {
                        return Err(fault);
                    }
                    started = started || row.iter().any(|value| !value.is_nan());
                    limits::grow(&mut values, row.len())?;
                    values.extend(&row);
                }
                Err(fault) if !started => {
                    if pattern.is_broken_row(line) {
                        return Err(fault);
                    }
                    values.clear();
                    above = Some(line);
                    // A line of units may follow the names.
                    let follows =
                        header.is_some_and(|old| !old.is_comment && old.number + 1 == line.number && row.len() > 1);
                    if pattern.names(line).is_some() && !follows {
                        header = Some(line);
                    }
                }
                Err(_) if header.is_some_and(|header| header.text == line.text) => {}
                Err(fault) if starts_like_a_number(line) => return Err(after.map_or(fault, |first| first.1)),
                Err(fault) => after = after.or(Some((line, fault))),
            }
        }
        let doubtful = above.filter(|&line| pattern.may_matter(line));
        for (line, place) in [(doubtful, "above"), (after.map(|after| after.0), "below")] {
            notes.extend(line.map(|line| {
                Note::warning(format!("line {} ({}), {place} the table, is left out", line.number, quoted(line.text)))
            }));
        }
        if values.is_empty() {
            return Err(no_numbers());
        }
        let names = header.and_then(|line| pattern.names(line)).unwrap_or_default();
        let column = |at: usize| Column { number: at + 1, name: names.get(at).cloned().unwrap_or_default() };
        let columns = (0..pattern.numeric.len()).filter(|&at| pattern.numeric[at]).map(column).collect();
        Ok(Self { columns, values, notes })
    }
}

/// Lines from all over the file, but none from its start if it is long: a preamble may be full of numbers.
fn sample<'a>(lines: impl Iterator<Item = Line<'a>> + Clone) -> Vec<Line<'a>> {
    let (count, bytes) = lines.clone().fold((0, 0), |(count, bytes), line| (count + 1, bytes + line.text.len()));
    let step = (count / SAMPLE_LINES).max(bytes / SAMPLE_BYTES).max(1);
    lines.skip(if count > 40 { (count / 4).min(100) } else { 0 }).step_by(step).collect()
}

fn starts_like_a_number(line: Line) -> bool {
    let start = line.text.trim_start_matches(|c: char| c.is_whitespace() || "\"(+-−.,;".contains(c));
    start.starts_with(|c: char| c.is_ascii_digit())
}

fn no_numbers() -> Error {
    Error::unsupported(
        "the file is text, but holds no table of numbers; give FITS, NPY, NPZ, PNG, TIFF, JPEG, or numbers in columns",
    )
}

impl Pattern {
    fn of(dialect: Dialect, sample: &[Line]) -> Result<Self> {
        let mut rows = Vec::new();
        let mut widths = BTreeMap::<usize, usize>::new();
        for line in sample {
            let cells =
                limits::collect(dialect.split(line.text).count(), dialect.split(line.text).map(|c| dialect.cell(c)))?;
            if cells.len() > limits::CELLS {
                return Err(Error::limit(format!(
                    "a line has more than {} cells; save the data as NPY",
                    limits::CELLS
                )));
            }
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
        Ok(Self { dialect, numeric, width, cells: usual })
    }

    /// Fills `row` with a line's numbers, or says why it is not a row of data.
    fn read(&self, line: Line, row: &mut Vec<f64>) -> Result<()> {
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
    fn is_broken_row(&self, line: Line) -> bool {
        let cells: Vec<&str> = self.dialect.split(line.text).collect();
        let numbers = cells.iter().filter(|cell| matches!(self.dialect.cell(cell), Cell::Number(_))).count();
        let starts_with_number = cells.first().is_some_and(|cell| matches!(self.dialect.cell(cell), Cell::Number(_)));
        // One or two numbers alone are often the table's size.
        (numbers == cells.len() && numbers > 2)
            || (cells.len() == self.width && starts_with_number && 2 * numbers >= cells.len())
    }

    /// Whether the line right above the data may be a damaged row, or name a column that is empty.
    fn may_matter(&self, line: Line) -> bool {
        let cells = || self.dialect.split(line.text).map(|cell| self.dialect.cell(cell));
        let is_decimal = |three: &[u8]| matches!(three, [b'0'..=b'9', b'.' | b',', b'0'..=b'9']);
        let names = cells().filter(|&cell| cell == Cell::Text).count();
        starts_like_a_number(line)
            || cells().any(|cell| matches!(cell, Cell::Number(_)))
            || (self.width == 1 && line.text.as_bytes().windows(3).any(is_decimal))
            || (self.width + 1..=self.cells).contains(&names)
    }

    /// The names on a line, if it has one for each column.
    fn names(&self, line: Line) -> Option<Vec<String>> {
        let fits = |names: &Vec<&str>| {
            let filled = names.iter().rposition(|name| !name.is_empty()).map_or(0, |at| at + 1);
            filled == self.width
                && names.iter().any(|name| name.contains(char::is_alphabetic) && self.dialect.cell(name) == Cell::Text)
        };
        let by_tabs = || Some(line.text.split('\t').map(str::trim).take(limits::CELLS).collect()).filter(fits);
        let names = Some(self.dialect.split(line.text).collect()).filter(fits).or_else(by_tabs)?;
        // Above a single column, any title or comment would fit.
        let is_title = self.width == 1 && (line.is_comment && names[0].contains(' '));
        (!is_title).then(|| names.iter().map(|name| unquoted(name).replace("\"\"", "\"")).collect())
    }
}
