//! What a comma or a point between digits means: decimals, thousands, or the end of a cell.

use super::dialect::Dialect;
use super::lines::Line;
use super::number::unquoted;
use crate::columns::Course;
use crate::error::quoted;
use crate::{Error, ErrorKind, Note, ReadOptions, Result};

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Settles a table whose every line is like `12,5`: a comma for two whole numbers, and a space for one number.
pub fn delimiter_of_lone_commas(sample: &[Line], before: Option<Line>, options: &ReadOptions) -> Result<Option<char>> {
    let numeric = sample.iter().filter(|line| !line.text.contains(char::is_alphabetic));
    let rows: Vec<&str> = numeric.map(|line| line.text.trim()).collect();
    let Some(line) = sample.iter().rev().find(|line| line.text.contains(',')) else { return Ok(None) };
    let is_grouped = |row: &&str| is_digits(row.trim_start_matches('-')) || could_be_grouped(row, ',');
    let has_bare = rows.iter().any(|row| is_digits(row.trim_start_matches('-')));
    let names = before.map(|line| Dialect { delimiter: ',', decimal: '.' }.split(line.text).count());
    if rows.len() < sample.len().div_ceil(2) {
        return Ok(None);
    }
    if rows.iter().all(is_grouped) && (names == Some(1) || (has_bare && names.is_none())) {
        return Ok(Some(' '));
    }
    let pairs: Vec<(&str, &str)> = rows.iter().map(|row| row.split_once(',').unwrap_or((row, "0"))).collect();
    if !pairs.iter().all(|(whole, rest)| is_digits(whole.trim_start_matches(['-', '+'])) && is_digits(rest)) {
        return Ok(None);
    }
    let is_one = pairs.iter().any(|(whole, rest)| *whole == "-0" || (rest.len() > 1 && rest.starts_with('0')));
    let is_two = names == Some(2)
        || options.column.as_deref() == Some("2")
        || Course::of(pairs.iter().filter_map(|pair| pair.0.parse().ok())).is_ordered();
    match options.decimal_comma {
        Some(true) => Ok(Some(' ')),
        _ if is_one => Ok(Some(' ')),
        _ if is_two => Ok(Some(',')),
        Some(false) => Ok(Some(if rows.iter().all(is_grouped) { ' ' } else { ',' })),
        None if names == Some(1) || has_bare => Ok(Some(' ')),
        None => {
            let message = format!(
                "line {} ({}) could be one number with a decimal comma, or two whole numbers; say which with \
                 --decimal comma or --column 2",
                line.number,
                quoted(line.text)
            );
            Err(Error::new(ErrorKind::Ambiguous, message))
        }
    }
}

/// Whether a cell could be a whole number with `mark` between its groups of three digits.
fn could_be_grouped(cell: &str, mark: char) -> bool {
    let Some((first, rest)) = cell.trim_start_matches(['-', '+']).split_once(mark) else { return false };
    let is_group = |group: &str| group.len() == 3 && is_digits(group);
    is_digits(first) && first.len() <= 3 && !first.starts_with('0') && rest.split(mark).all(is_group)
}

/// Where every comma of a table, or every point, has three digits after it, finds out whether it groups thousands.
pub fn decimals_or_thousands(
    dialect: Dialect,
    sample: &[Line],
    before: Option<Line>,
    notes: &mut Vec<Note>,
) -> Dialect {
    let cells = || {
        let all = sample
            .iter()
            .flat_map(|line| dialect.split(line.text).enumerate().map(move |(at, cell)| (line, at, unquoted(cell))));
        all.filter(|(.., cell)| ['.', ','].into_iter().any(|decimal| Dialect { decimal, ..dialect }.is_number(cell)))
    };
    let marked = || cells().filter(|(.., cell)| cell.contains([',', '.']));
    let Some((line, column, cell)) = marked().next() else { return dialect };
    let (mark, other) = if cell.contains(',') { (',', '.') } else { ('.', ',') };
    if !marked().all(|(.., cell)| could_be_grouped(cell, mark)) {
        return dialect;
    }
    let own = || cells().filter(|cell| cell.1 == column).map(|cell| cell.2.trim_start_matches(['-', '+']));
    // A program that writes 1.250 with its zero writes 987 as 987.000, unless the mark groups thousands.
    let has_hundreds =
        own().any(|cell| is_digits(cell) && cell.len() == 3) && !own().any(|cell| is_digits(cell) && cell.len() > 3);
    let is_padded = own().any(|cell| cell.contains(mark) && cell.ends_with('0'));
    let is_certain = marked().any(|(.., cell)| cell.matches(mark).count() > 1) || (has_hundreds && is_padded);
    let name = before.and_then(|line| dialect.split(line.text).nth(column)).unwrap_or_default().to_lowercase();
    let are_counts = mark == ',' && (has_hundreds || name.contains("count") || name.contains("adu"));
    // Those who write decimal commas separate cells with something else.
    let are_thousands = is_certain || are_counts || (mark == ',' && dialect.delimiter == ',');
    if are_thousands || (mark == ',' && dialect.delimiter != ';') {
        let (marks, meaning) =
            (if mark == ',' { "commas" } else { "points" }, if are_thousands { "thousands" } else { "decimals" });
        notes.push(Note::warning(format!(
            "the {marks} in numbers, as on line {} ({}), could mark decimals or thousands, and are read as {meaning}; \
             --decimal point or --decimal comma says which mark is the decimal one",
            line.number,
            quoted(line.text)
        )));
    }
    Dialect { decimal: if are_thousands { other } else { mark }, ..dialect }
}
