//! How a table separates its cells and writes its numbers.

use std::collections::BTreeMap;

use super::encoding::Line;
use crate::columns::are_ordered;
use crate::error::quoted;
use crate::{Error, ErrorKind, Note, Result, limits};

const MISSING: [&str; 17] = [
    "nan", "-nan", "na", "n/a", "#n/a", "#nv", "#div/0!", "#num!", "#value!", "<na>", "null", "none", "indef", "-",
    "--", "?", "\\n",
];

#[derive(Clone, Copy, PartialEq)]
pub enum Cell {
    Empty,
    /// NaN for a word that means missing.
    Number(f64),
    Text,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Dialect {
    /// A space stands for any run of white space.
    delimiter: char,
    decimal: char,
}

/// Of those that read a table equally well, the first is taken.
const DIALECTS: [Dialect; 10] = {
    const fn dialect(delimiter: char, decimal: char) -> Dialect {
        Dialect { delimiter, decimal }
    }
    [
        dialect(',', '.'),
        dialect(',', ','),
        dialect(' ', '.'),
        dialect(' ', ','),
        dialect(';', '.'),
        dialect(';', ','),
        dialect('\t', '.'),
        dialect('\t', ','),
        dialect('|', '.'),
        dialect('|', ','),
    ]
};

impl Dialect {
    /// The dialect that reads the most digits of `sample` as numbers, in rows of one width.
    ///
    /// `before` is the last line without a digit in front of the data, and `column` is what the user chose.
    pub fn detect(sample: &[Line], before: Option<Line>, column: Option<&str>, notes: &mut Vec<Note>) -> Result<Self> {
        if let Some(dialect) = Self::for_lone_commas(sample, before, column)? {
            return Ok(dialect);
        }

        let has = |c: char| c == ' ' || c == ',' || sample.iter().any(|line| line.text.contains(c));
        let scores = DIALECTS.map(|dialect| if has(dialect.delimiter) { dialect.score(sample) } else { (0, 0) });
        let best = (0..DIALECTS.len()).rev().max_by_key(|&at| scores[at]).unwrap_or(0);
        let dialect = DIALECTS[best];
        let has_comma =
            |line: &Line| dialect.split(line.text).any(|cell| cell.contains(',') && dialect.is_number(cell));
        let Some(line) = sample.iter().find(|line| has_comma(line)).filter(|_| scores[best ^ 1] == scores[best]) else {
            return Ok(dialect);
        };
        // Every comma has three digits after it. Those who write decimal commas separate cells with something else.
        let (decimal, meaning) = if dialect.delimiter == ',' { ('.', "thousands") } else { (',', "decimals") };
        if dialect.delimiter != ';' {
            notes.push(Note::warning(format!(
                "the commas in numbers, as on line {} ({}), could mark decimals or thousands, and are read as {meaning}; \
                 if that is wrong, save the table with decimal points and no grouping",
                line.number,
                quoted(line.text)
            )));
        }
        Ok(Self { decimal, ..dialect })
    }

    /// Settles a table whose every line is like `12,5`: two whole numbers, or one with a decimal comma.
    fn for_lone_commas(sample: &[Line], before: Option<Line>, column: Option<&str>) -> Result<Option<Self>> {
        let (columns, decimals) = (Some(DIALECTS[0]), Some(DIALECTS[3]));
        let digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
        let numeric = sample.iter().filter(|line| !line.text.contains(char::is_alphabetic));
        let pairs: Vec<(&str, &str)> =
            numeric.map(|line| line.text.trim().split_once(',').unwrap_or((line.text.trim(), "0"))).collect();
        let Some(line) = sample.iter().rev().find(|line| line.text.contains(',')) else { return Ok(None) };
        if pairs.len() < sample.len().div_ceil(2)
            || !pairs.iter().all(|(whole, rest)| digits(whole.trim_start_matches(['-', '+'])) && digits(rest))
        {
            return Ok(None);
        }
        let names = before.map(|line| DIALECTS[0].split(line.text).count());
        if pairs.iter().any(|(whole, rest)| *whole == "-0" || (rest.len() > 1 && rest.starts_with('0'))) {
            Ok(decimals)
        } else if names == Some(2)
            || column == Some("2")
            || are_ordered(pairs.iter().filter_map(|pair| pair.0.parse().ok()))
        {
            Ok(columns)
        } else if names == Some(1) || sample.iter().any(|line| digits(line.text.trim().trim_start_matches('-'))) {
            Ok(decimals)
        } else {
            let message = format!(
                "line {} ({}) could be one number with a decimal comma, or two whole numbers; \
                 put a line above the data that names the columns, such as \"value\" or \"x,y\"",
                line.number,
                quoted(line.text)
            );
            Err(Error::new(ErrorKind::Ambiguous, message))
        }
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

    fn is_number(self, cell: &str) -> bool {
        matches!(self.cell(cell), Cell::Number(_))
    }

    /// The cells of a line, trimmed, with their quotes.
    pub fn split(self, line: &str) -> impl Iterator<Item = &str> {
        let mut in_quotes = false;
        let is_break = move |c: char| {
            in_quotes ^= c == '"';
            !in_quotes && if self.delimiter == ' ' { c == ' ' || c == '\t' } else { c == self.delimiter }
        };
        line.split(is_break)
            .map(str::trim)
            .filter(move |cell| self.delimiter != ' ' || !cell.is_empty())
            .take(limits::CELLS + 1)
    }

    pub fn cell(self, text: &str) -> Cell {
        let text = unquoted(text);
        if text.is_empty() {
            return Cell::Empty;
        }
        let plain = if self.decimal == '.' || !text.contains('.') { text.parse().ok() } else { None };
        match plain.or_else(|| self.spelled(text)) {
            Some(value) => Cell::Number(value),
            None if MISSING.iter().any(|word| word.eq_ignore_ascii_case(text)) => Cell::Number(f64::NAN),
            None => Cell::Text,
        }
    }

    /// A number with a decimal comma, groups of three digits, a typographic minus or a Fortran exponent.
    fn spelled(self, text: &str) -> Option<f64> {
        if text.len() > 400 {
            return None;
        }
        let ascii = |c: char| match c {
            '−' | '–' => '-',
            '！'..='～' => char::from_u32(u32::from(c) - 0xfee0).unwrap_or(c),
            _ => c,
        };
        let text: String = text.chars().map(ascii).collect();
        let unsigned = text.strip_prefix(['-', '+']).unwrap_or(&text);
        let (whole, rest) =
            unsigned.split_at(unsigned.find([self.decimal, 'e', 'E', 'd', 'D']).unwrap_or(unsigned.len()));
        let groups: Vec<&str> = whole.split([',', '.', ' ', '\u{a0}', '\u{2009}', '\u{202f}', '\'', '’']).collect();
        let grouped = (1..=3).contains(&groups[0].len())
            && !groups[0].starts_with('0')
            && groups[1..].iter().all(|group| group.len() == 3);
        // "1, 2" and "1 ,2" are two cells.
        let stray_comma = rest == "," || (rest.starts_with(',') && whole.is_empty() && self.delimiter == ' ');
        if (groups.len() > 1 && !grouped) || stray_comma || (self.decimal == ',' && rest.contains('.')) {
            return None;
        }
        let sign = if text.starts_with('-') { "-" } else { "+" };
        format!("{sign}{}{}", groups.concat(), rest.replace(self.decimal, ".").replace(['d', 'D'], "e")).parse().ok()
    }
}

pub fn unquoted(cell: &str) -> &str {
    let inside = |quote: char| cell.strip_prefix(quote)?.strip_suffix(quote);
    inside('"').or_else(|| inside('\'')).map_or(cell, str::trim)
}
