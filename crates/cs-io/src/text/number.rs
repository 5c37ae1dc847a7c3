//! What one cell of a table holds.

use super::dialect::Dialect;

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

impl Dialect {
    pub fn cell(self, text: &str) -> Cell {
        if let Some(value) = self.short(text) {
            return Cell::Number(value);
        }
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

    /// A plain decimal of up to 15 digits, as most cells are. One division of exact numbers rounds it correctly.
    fn short(self, text: &str) -> Option<f64> {
        let ([b'-', unsigned @ ..] | unsigned) = text.as_bytes();
        if unsigned.len() > 15 || !unsigned.first()?.is_ascii_digit() || !unsigned.last()?.is_ascii_digit() {
            return None;
        }
        let (mut digits, mut scale, mut growth) = (0u64, 1u64, 1);
        for &byte in unsigned {
            match byte {
                b'0'..=b'9' => (digits, scale) = (10 * digits + u64::from(byte - b'0'), scale * growth),
                _ if char::from(byte) == self.decimal && growth == 1 => growth = 10,
                _ => return None,
            }
        }
        let size = digits as f64 / scale as f64;
        Some(if unsigned.len() < text.len() { -size } else { size })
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
    match cell.as_bytes() {
        [b'"', .., b'"'] | [b'\'', .., b'\''] => cell[1..cell.len() - 1].trim(),
        _ => cell,
    }
}
