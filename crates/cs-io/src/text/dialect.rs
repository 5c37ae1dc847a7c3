//! How a table separates its cells and writes its numbers.

use std::collections::BTreeMap;

use super::lines::Line;
use super::marks;
use super::number::Cell;
use crate::{Note, ReadOptions, Result, limits};

#[derive(Clone, Copy, PartialEq)]
pub struct Dialect {
    /// A space stands for any run of white space.
    pub delimiter: char,
    pub decimal: char,
}

/// Of those that read a table equally well, the first is taken.
const DELIMITERS: [char; 5] = [',', ' ', ';', '\t', '|'];

impl Dialect {
    /// The dialect that reads the most digits of `sample` as numbers, in rows of one width.
    ///
    /// `before` is the last line without a digit in front of the data.
    pub fn detect(sample: &[Line], before: Option<Line>, options: &ReadOptions, notes: &mut Vec<Note>) -> Result<Self> {
        let told = options.decimal_comma.map(|comma| if comma { ',' } else { '.' });
        let has = |c: &char| matches!(c, ' ' | ',') || sample.iter().any(|line| line.text.contains(*c));
        let dialects = DELIMITERS.into_iter().filter(has).flat_map(|delimiter| {
            ['.', ',']
                .into_iter()
                .filter(|&mark| told.is_none_or(|told| told == mark))
                .map(move |decimal| Self { delimiter, decimal })
        });
        // Read as white space, the tabs around an empty cell would be one.
        let tabs = |line: &Line| line.text.matches('\t').count();
        let is_tabbed =
            before.is_some_and(|names| tabs(&names) > 0 && sample.iter().all(|row| tabs(row) == tabs(&names)));
        let dialects = dialects.filter(|dialect| !is_tabbed || dialect.delimiter != ' ' || has_spaced_numbers(sample));
        let best = match marks::delimiter_of_lone_commas(sample, before, options)? {
            Some(',') => Self { delimiter: ',', decimal: '.' },
            Some(delimiter) => Self { delimiter, decimal: told.unwrap_or(',') },
            None => dialects
                .rev()
                .max_by_key(|dialect| dialect.score(sample))
                .unwrap_or(Self { delimiter: ',', decimal: '.' }),
        };
        Ok(if told.is_some() { best } else { marks::decimals_or_thousands(best, sample, before, notes) })
    }

    /// The digits read as numbers in the rows of the best width, and then the fewer empty cells the better.
    fn score(self, sample: &[Line]) -> (usize, usize) {
        let mut by_width = BTreeMap::<usize, usize>::new();
        let mut empty = 0;
        for line in sample {
            let (mut width, mut digits) = (0, 0);
            for cell in self.split(line.text) {
                width += 1;
                empty += usize::from(cell.is_empty());
                digits += if self.is_number(cell) { cell.bytes().filter(u8::is_ascii_digit).count() } else { 0 };
            }
            *by_width.entry(width).or_default() += digits;
        }
        // A line with a delimiter too many or too few must not tip the choice, so other widths count too.
        let (most, all) = (by_width.values().max().copied().unwrap_or(0), by_width.values().sum::<usize>());
        (most + 2 * all, usize::MAX - empty)
    }

    pub fn is_number(self, cell: &str) -> bool {
        matches!(self.cell(cell), Cell::Number(_))
    }

    /// The cells of a line, trimmed, with their quotes.
    pub fn split(self, line: &str) -> impl Iterator<Item = &str> {
        let (mut rest, delimiter) = (Some(line), self.delimiter as u8);
        let cells = std::iter::from_fn(move || {
            let (text, mut in_quotes) = (rest?, false);
            let end = text.as_bytes().iter().position(|&byte| {
                in_quotes ^= byte == b'"';
                !in_quotes && (byte == delimiter || (byte == b'\t' && delimiter == b' '))
            });
            rest = end.map(|end| &text[end + 1..]);
            Some(text[..end.unwrap_or(text.len())].trim())
        });
        cells.filter(move |cell| delimiter != b' ' || !cell.is_empty()).take(limits::CELLS + 1)
    }
}

/// Whether spaces part numbers between the tabs too.
fn has_spaced_numbers(sample: &[Line]) -> bool {
    let [tabs, spaces] = ['\t', ' '].map(|delimiter| Dialect { delimiter, decimal: '.' });
    let is_several =
        |cell: &str| !tabs.is_number(cell) && spaces.split(cell).filter(|c| spaces.is_number(c)).count() > 1;
    sample.iter().any(|line| tabs.split(line.text).any(is_several))
}
