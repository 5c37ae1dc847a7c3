//! Finding the numbers among titles, headers, labels and footers.

use super::dialect::Dialect;
use super::lines::{Line, estimate_rows, lines};
use super::pattern::{Pattern, admit_cells, no_numbers, starts_like_a_number};
use crate::columns::{Column, Course, Meaning, is_tall};
use crate::error::quoted;
use crate::{Error, Note, ReadOptions, Result, limits};

/// The dialect is judged on about this many lines, or this many bytes if that is fewer.
const SAMPLE_LINES: usize = 400;
const SAMPLE_BYTES: usize = 1 << 18;

/// A longer text is first held against the memory, as its first bytes of this many foretell it.
const GLIMPSE: usize = 1 << 22;

/// The numeric columns of a table.
pub struct Grid {
    pub columns: Vec<Column>,
    /// Row-major.
    pub values: Vec<f64>,
    /// Before which rows there are blank lines, and how many. None are listed for a table that is double-spaced.
    pub blank_lines: Vec<(usize, usize)>,
    /// Whether the first row is written in whole numbers, and some column has no other number that is.
    pub starts_unlike: bool,
    pub notes: Vec<Note>,
}

/// The lines around the rows of a table.
#[derive(Default)]
struct Margins<'a> {
    header: Option<Line<'a>>,
    units: Option<Line<'a>>,
    above: Option<Line<'a>>,
    first: Option<Line<'a>>,
    below: Option<(Line<'a>, Error)>,
}

impl Grid {
    pub fn parse(text: &str, options: &ReadOptions) -> Result<Self> {
        let first = lines(text).take(limits::PREAMBLE).find(Line::has_digit).ok_or_else(no_numbers)?;
        admit_line(first, options)?;
        let room = admit(text, options)?;
        let (sample, mut notes) = (sample(text), Vec::new());
        let pattern = pattern(text, &sample, options, &mut notes)?;
        let mut grid = Self {
            columns: Vec::new(),
            values: limits::reserved(room)?,
            blank_lines: Vec::new(),
            starts_unlike: false,
            notes,
        };
        let margins = grid.fill(text, &pattern)?;
        if grid.values.is_empty() {
            return Err(no_numbers());
        }
        let is_named = |line: &Line| margins.header.is_some_and(|header| header.number == line.number);
        let doubtful = margins.above.filter(|line| {
            pattern.may_matter(*line) && (!is_named(line) || starts_like_a_number(*line) || pattern.numeric.len() == 1)
        });
        for (line, place) in [(doubtful, "above"), (margins.below.as_ref().map(|below| below.0), "below")] {
            grid.notes.extend(line.map(|line| {
                Note::warning(format!("line {} ({}), {place} the table, is left out", line.number, quoted(line.text)))
            }));
        }
        grid.starts_unlike = margins.first.is_some_and(|first| is_unlike(first, &sample, pattern.dialect));
        grid.name(text, &pattern, &margins, options)?;
        Ok(grid)
    }

    pub fn rows(&self) -> usize {
        self.values.len() / self.columns.len()
    }

    pub fn column(&self, at: usize) -> impl Iterator<Item = f64> + Clone {
        self.values.iter().copied().skip(at).step_by(self.columns.len())
    }

    pub fn course(&self, at: usize) -> Course {
        Course::of(self.column(at))
    }

    pub fn first_row(&self) -> Course {
        Course::of(self.values[..self.columns.len()].iter().copied())
    }

    /// Reads the rows.
    fn fill<'a>(&mut self, text: &'a str, pattern: &Pattern) -> Result<Margins<'a>> {
        let (mut margins, mut row, mut started) = (Margins::default(), Vec::new(), false);
        let (mut last, mut rows) = (0, 0);
        for line in lines(text) {
            let blank = line.number - std::mem::replace(&mut last, line.number) - 1;
            if line.is_comment {
                if !started && margins.header.is_none_or(|old| old.is_comment) && pattern.names(line).is_some() {
                    margins.header = Some(line);
                }
                continue;
            }
            // Dashes under the names are a rule, or the units of columns that have none.
            if !started && !line.text.contains(char::is_alphanumeric) && line.text.contains('-') {
                continue;
            }
            match pattern.read(line, &mut row) {
                Ok(()) => {
                    if let Some((_, fault)) = margins.below {
                        return Err(fault);
                    }
                    if blank > 0 && rows > 0 {
                        limits::grow(&mut self.blank_lines, 1)?;
                        self.blank_lines.push((rows, blank));
                    }
                    started = started || row.iter().any(|value| !value.is_nan());
                    margins.first.get_or_insert(line);
                    limits::grow(&mut self.values, row.len())?;
                    self.values.extend(&row);
                    rows += 1;
                }
                Err(fault) if !started => {
                    if pattern.is_broken_row(line) {
                        return Err(fault);
                    }
                    self.values.clear();
                    self.blank_lines.clear();
                    // Lines of types or units may follow the names.
                    let is_under = |old: Line| !old.is_comment && old.number + 1 == line.number && row.len() > 1;
                    if margins.units.or(margins.header).is_some_and(is_under) {
                        margins.units = Some(line);
                    } else if pattern.names(line).is_some() {
                        (margins.header, margins.units) = (Some(line), None);
                    }
                    (margins.above, margins.first, rows) = (Some(line), None, 0);
                }
                Err(_) if margins.header.is_some_and(|header| header.text == line.text) => {}
                Err(fault) if starts_like_a_number(line) => return Err(margins.below.map_or(fault, |first| first.1)),
                Err(fault) => margins.below = margins.below.or(Some((line, fault))),
            }
        }
        if 2 * self.blank_lines.len() + 1 >= rows {
            self.blank_lines.clear();
        }
        Ok(margins)
    }

    /// Gives the columns their names and units, and refuses a table whose signal is empty.
    fn name(&mut self, text: &str, pattern: &Pattern, margins: &Margins, options: &ReadOptions) -> Result<()> {
        let names = margins.header.and_then(|line| pattern.names(line)).unwrap_or_default();
        let units = margins.units.filter(|units| margins.header.is_some_and(|names| names.number + 1 == units.number));
        let units =
            units.filter(|line| !line.text.starts_with('|')).and_then(|line| pattern.names(line)).unwrap_or_default();
        let declared: Vec<(&str, &str)> =
            lines(text).take_while(|line| line.is_comment).filter_map(ecsv_unit).take(1000).collect();
        let mut empty = Vec::new();
        for (at, is_filled) in pattern.columns(names.len()) {
            let name = names.get(at).cloned().unwrap_or_default();
            let unit = declared.iter().find(|pair| pair.0 == name).map(|pair| pair.1.into());
            let column = Column { number: at + 1, name, unit: unit.or(units.get(at).cloned()) };
            if is_filled { self.columns.push(column) } else { empty.push(column) }
        }
        let best = self.columns.iter().map(Column::meaning).filter(|_| self.columns.len() > 1).min();
        let is_signal = |column: &&Column| match column.meaning() {
            _ if column.name.is_empty() || options.column.is_some() => false,
            meaning @ (Meaning::Values | Meaning::QualifiedValues | Meaning::Unknown) => match best {
                Some(best) => best > meaning.max(Meaning::QualifiedValues),
                None => {
                    self.columns[0].meaning() > Meaning::QualifiedValues
                        && (meaning < Meaning::Unknown || self.course(0).is_ordered())
                }
            },
            _ => false,
        };
        empty.iter().find(is_signal).map_or(Ok(()), |column| {
            Err(Error::invalid(format!(
                "column {} is empty; check the step that wrote it, or choose another with --column",
                column.label()
            )))
        })
    }
}

fn pattern(text: &str, sample: &[Line], options: &ReadOptions, notes: &mut Vec<Note>) -> Result<Pattern> {
    let starts_a_row = |line: &Line| line.has_digit() && !line.text.trim_start().starts_with(char::is_alphabetic);
    let before = lines(text).take(limits::PREAMBLE).take_while(|line| !starts_a_row(line));
    // Above an index, pandas leaves the first cell empty, and may number the others.
    let corner = || lines(text).find(|line| !line.is_comment).filter(|line| line.text.starts_with('\t'));
    Pattern::of(
        Dialect::detect(sample, before.filter(|line| !line.is_comment).last().or_else(corner), options, notes)?,
        sample,
    )
}

/// Refuses a line of too many cells from the dialect of its start, without reading them.
fn admit_line(line: Line, options: &ReadOptions) -> Result<()> {
    if line.text.len() <= limits::CELLS {
        return Ok(());
    }
    let start = Line { text: &line.text[..line.text.floor_char_boundary(SAMPLE_BYTES)], ..line };
    let dialect = Dialect::detect(&[start], None, options, &mut Vec::new());
    dialect.map_or(Ok(()), |dialect| admit_cells(dialect.split(line.text).count()))
}

/// Refuses a long text that leaves no room for the work on it, before it is parsed. Returns about how many values it has.
fn admit(text: &str, options: &ReadOptions) -> Result<usize> {
    if text.len() <= GLIMPSE {
        return Ok(0);
    }
    let start = &text[..text.floor_char_boundary(GLIMPSE)];
    let start = start.rfind(['\n', '\r']).map_or(start, |end| &start[..end]);
    let Ok(pattern) = pattern(start, &sample(start), options, &mut Vec::new()) else { return Ok(0) };
    let (rows, width) = (estimate_rows(text).max(1), pattern.columns(0).count());
    // Columns that are few, named or chosen among give one signal.
    let is_named = lines(start).take(100).any(|line| pattern.names(line).is_some());
    let is_signal = is_tall(rows, width) || is_named || options.column.is_some();
    options.admit(&if is_signal { [1, rows] } else { [rows, width] }).map_err(|error| error.within("the table"))?;
    // The estimate is rough where lines are long, and no text has more numbers than this.
    Ok((rows.saturating_add(rows / 32).saturating_mul(width)).min(text.len() / 2))
}

/// Lines from all over the file, but none from its start if it is long: a preamble may be full of numbers.
fn sample(text: &str) -> Vec<Line<'_>> {
    let rows = lines(text).filter(Line::has_digit);
    let count = if text.len() > GLIMPSE { estimate_rows(text) } else { rows.clone().count() };
    let step = (count / SAMPLE_LINES).max(text.len() / SAMPLE_BYTES).max(1);
    let sample: Vec<Line> =
        rows.clone().skip(if count > 40 { (count / 4).min(100) } else { 0 }).step_by(step).collect();
    if sample.is_empty() { rows.take(1).collect() } else { sample }
}

/// The name and the unit in a line of an ECSV header, such as `- {name: wave, unit: nm, datatype: float64}`.
fn ecsv_unit<'a>(line: Line<'a>) -> Option<(&'a str, &'a str)> {
    let fields = line.text.trim().strip_prefix("- {")?.strip_suffix('}')?;
    let field = |key: &str| Some(fields.split(", ").find_map(|field| field.strip_prefix(key))?.trim_matches('\''));
    field("name: ").zip(field("unit: "))
}

fn is_unlike(first: Line, sample: &[Line], dialect: Dialect) -> bool {
    let is_whole = |cell: &str| cell.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit());
    let mut unlike: Vec<bool> = dialect.split(first.text).map(is_whole).collect();
    if unlike.contains(&false) {
        return false;
    }
    for line in sample.iter().filter(|line| line.number > first.number) {
        unlike
            .iter_mut()
            .zip(dialect.split(line.text))
            .for_each(|(unlike, cell)| *unlike &= cell.is_empty() || !is_whole(cell));
    }
    unlike.contains(&true)
}
