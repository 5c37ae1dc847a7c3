//! Numbers with their units, and text that stays text in a terminal, in Markdown and in HTML.

use cs_recover::bench::Spread;

#[derive(Clone, Copy)]
pub enum Unit {
    Seconds,
    Bytes,
    BytesASecond,
    Count,
    Scientific,
}

impl Unit {
    pub fn show(self, value: f64) -> String {
        let (first, names): (f64, &[&str]) = match self {
            _ if !value.is_finite() => return "-".into(),
            Self::Seconds if value >= 1.0 => return format!("{} s", digits(value)),
            Self::Seconds => (1e-9, &["ns", "µs", "ms", "s"]),
            Self::Bytes => (1.0, &["B", "kB", "MB", "GB", "TB"]),
            Self::BytesASecond => (1.0, &["B/s", "kB/s", "MB/s", "GB/s", "TB/s"]),
            Self::Count => return digits(value),
            Self::Scientific => return format!("{value:.1e}").replace(".0e", "e"),
        };
        let power = (((value / first * 1.0005).log10() / 3.0) as usize).min(names.len() - 1);
        format!("{} {}", digits(value / first / 1000f64.powi(power as i32)), names[power])
    }

    /// The median, with half the range of the repeats as a share of it.
    pub fn show_spread(self, spread: Spread) -> String {
        let (median, percent) = (self.show(spread.median), 50.0 * (spread.max - spread.min) / spread.median);
        if spread.repeats > 1 { format!("{median} ±{percent:.0}%") } else { median }
    }
}

/// Three significant digits, with commas between the thousands.
pub fn digits(value: f64) -> String {
    let rounded: f64 = format!("{value:.2e}").parse().unwrap_or(value);
    if (1e3..1e15).contains(&rounded) { indicatif::HumanCount(rounded as u64).to_string() } else { rounded.to_string() }
}

pub fn shape_text(shape: &[usize]) -> String {
    match *shape {
        [len] => length_text(len as f64),
        _ => shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" × "),
    }
}

/// A power of two as such.
pub fn length_text(len: f64) -> String {
    let raised = |digit: char| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit.to_digit(10)? as usize);
    match len as u64 {
        len if len.is_power_of_two() => {
            format!("2{}", len.ilog2().to_string().chars().filter_map(raised).collect::<String>())
        }
        len => indicatif::HumanCount(len).to_string(),
    }
}

/// One line, with nothing that a terminal would obey.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// For an element's content or a quoted attribute.
pub fn escaped(text: &str) -> String {
    let entities = [("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\"", "&quot;"), ("'", "&#39;")];
    entities.iter().fold(printable(text), |text, (mark, entity)| text.replace(mark, entity))
}

pub struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(header: &[&str]) -> Self {
        Self { header: header.iter().map(|&name| name.into()).collect(), rows: Vec::new() }
    }

    /// Aligned, so that it reads in a terminal too.
    pub fn markdown(&self) -> String {
        let cell = |text: &String| printable(text).replace('\\', "\\\\").replace('|', "\\|").replace('<', "\\<");
        let mut lines: Vec<Vec<String>> =
            std::iter::once(&self.header).chain(&self.rows).map(|row| row.iter().map(cell).collect()).collect();
        let widest = |column: usize| lines.iter().map(|line| line[column].chars().count()).fold(3, usize::max);
        let widths: Vec<usize> = (0..self.header.len()).map(widest).collect();
        lines.insert(1, widths.iter().map(|&width| "-".repeat(width)).collect());
        let pad = |(text, &width): (&String, &usize)| format!("| {text}{} ", " ".repeat(width - text.chars().count()));
        let lines = lines.iter().map(|line| line.iter().zip(&widths).map(pad).collect::<String>() + "|");
        lines.collect::<Vec<_>>().join("\n")
    }

    pub fn html(&self) -> String {
        let row = |tag: &str, cells: &[String]| {
            let cells: String = cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", escaped(cell))).collect();
            format!("<tr>{cells}</tr>\n")
        };
        let body: String = self.rows.iter().map(|cells| row("td", cells)).collect();
        format!("<div class=\"wide\"><table>\n{}{body}</table></div>\n", row("th", &self.header))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_round_into_their_units() {
        for (unit, value, text) in [
            (Unit::Seconds, 0.001234, "1.23 ms"),
            (Unit::Seconds, 0.0009999, "1 ms"),
            (Unit::Seconds, 12345.0, "12,300 s"),
            (Unit::Bytes, 4194304.0, "4.19 MB"),
            (Unit::Bytes, 0.0, "0 B"),
            (Unit::BytesASecond, f64::INFINITY, "-"),
            (Unit::Scientific, 1e-4, "1e-4"),
        ] {
            assert_eq!(unit.show(value), text);
        }
        assert_eq!(Unit::Count.show_spread(Spread::of(&[9.0, 10.0, 13.0])), "10 ±20%");
        assert_eq!(
            [shape_text(&[1 << 20]), shape_text(&[1030703]), shape_text(&[3, 4])],
            ["2²⁰", "1,030,703", "3 × 4"]
        );
    }
}
