//! The lines of a text, without their comments.

/// Spreadsheets write #N/A for a missing value, and #DIV/0! or #NUM! for a failed one.
const NOT_COMMENTS: [&str; 5] = ["#N/A", "#NV", "#DIV/0!", "#NUM!", "#VALUE!"];

/// A line with something on it.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    /// From 1, as an editor counts.
    pub number: usize,
    /// Without any comment that follows the cells, or without the mark of a line that is all comment.
    pub text: &'a str,
    pub is_comment: bool,
}

impl<'a> Line<'a> {
    pub fn has_digit(&self) -> bool {
        !self.is_comment && self.text.as_bytes().iter().any(u8::is_ascii_digit)
    }

    fn new(line: &'a str, number: usize) -> Option<Self> {
        if line.starts_with(|c: char| c.is_ascii_digit()) && !line.as_bytes().contains(&b'#') {
            return Some(Self { number, text: line, is_comment: false });
        }
        let line = line.trim_start_matches('\u{feff}');
        let start = line.trim_start();
        let is_mark = |at: &usize| !NOT_COMMENTS.iter().any(|word| line[*at..].starts_with(word));
        let end = line.match_indices('#').map(|(at, _)| at).find(is_mark).unwrap_or(line.len());
        if start.starts_with(['%', '!'])
            || start.starts_with("//")
            || (end < line.len() && line[..end].trim().is_empty())
        {
            return Some(Self { number, text: start.trim_start_matches(['#', '%', '!', '/']), is_comment: true });
        }
        let is_blank = line[..end].chars().all(|c| c.is_whitespace() || matches!(c, ',' | ';'));
        (!is_blank).then_some(Self { number, text: &line[..end], is_comment: false })
    }
}

/// The first line and the rest, after any kind of line end.
fn split(text: &str) -> (&str, &str) {
    let bytes = text.as_bytes();
    for (at, &byte) in bytes.iter().enumerate() {
        if matches!(byte, b' '..=b'~') {
            continue;
        }
        let len = match (byte, &bytes[at + 1..]) {
            (b'\r', [b'\r', b'\n', ..]) | (0xe2, [0x80, 0xa8 | 0xa9, ..]) => 3,
            (b'\r', [b'\n', ..]) | (0xc2, [0x85, ..]) => 2,
            (b'\r' | b'\n', _) => 1,
            _ => continue,
        };
        return (&text[..at], &text[at + len..]);
    }
    (text, "")
}

pub fn lines(text: &str) -> impl Iterator<Item = Line<'_>> + Clone {
    let (mut rest, mut number) = (text.trim_end_matches(['\0', '\x1a']), 0);
    std::iter::from_fn(move || {
        while !rest.is_empty() {
            let line;
            ((line, rest), number) = (split(rest), number + 1);
            if let Some(line) = Line::new(line, number) {
                return Some(line);
            }
        }
        None
    })
}

/// About how many lines start with a number, from stretches all over a long text. It errs on the low side.
pub fn estimate_rows(text: &str) -> usize {
    const STRETCHES: usize = 256;
    const STRETCH: usize = 1 << 12;
    const LINES: usize = 32;
    // A stretch holds many lines, or it could miss every start of one in a regular table.
    let first = lines(text).find(Line::has_digit).map_or(0, |line| line.text.len());
    let len = STRETCH.max(LINES * first);
    let stretch = |start: usize| &text[text.floor_char_boundary(start)..text.floor_char_boundary(start + len)];
    let stretches = (0..text.len()).step_by((text.len() / STRETCHES).max(4 * len)).map(stretch);
    let rows: usize = stretches.clone().map(|stretch| lines(split(stretch).1).filter(Line::has_digit).count()).sum();
    (rows as f64 * text.len() as f64 / stretches.map(str::len).sum::<usize>().max(1) as f64) as usize
}

#[cfg(test)]
mod tests {
    #[test]
    fn rows_are_estimated_within_a_twentieth_whatever_their_length() {
        for width in [1, 2, 100, 1000, 2048, 12_800, 50_000] {
            let rows = (6 << 20) / (2 * width);
            let found = super::estimate_rows(&format!("{}7\n", "7,".repeat(width - 1)).repeat(rows));
            assert!(found <= rows && 20 * (rows - found) <= rows, "{found} of {rows} rows of {width}");
        }
    }
}
