//! Writing a signal or an image as text, with digits enough to read back the same values.

use std::io::{self, Write};

use crate::element::Element;
use crate::layout::squeezed;
use crate::view::View;

pub fn write(out: &mut dyn Write, view: &View, delimiter: char) -> io::Result<()> {
    let (metadata, shape) = (view.metadata, view.shape());
    let number = |out: &mut dyn Write, value: f64, end: char| match view.element {
        _ if value.is_nan() => write!(out, "nan{end}"),
        Element::F32 => write!(out, "{:?}{end}", value as f32),
        _ => write!(out, "{value:?}{end}"),
    };
    if let [_, columns] = squeezed(&shape)[..] {
        let end = |at: usize| if (at + 1).is_multiple_of(columns) { '\n' } else { delimiter };
        return view.values().enumerate().try_for_each(|(at, value)| number(out, value, end(at)));
    }
    let axis = metadata.header.spectral_axis().filter(|_| squeezed(&shape).first() == shape.last());
    let position = |at: usize| metadata.positions.as_ref().map(|all| all[at]).or(axis.map(|axis| axis.at(at)));
    if metadata.names.len() == 1 + usize::from(position(0).is_some()) {
        let names: Vec<String> = metadata.names.iter().map(|name| as_text(name, delimiter)).collect();
        writeln!(out, "{}{}", if delimiter == ' ' { "# " } else { "" }, names.join(&delimiter.to_string()))?;
    }
    for (at, value) in view.values().enumerate() {
        if let Some(position) = position(at) {
            write!(out, "{position:?}{delimiter}")?;
        }
        number(out, value, '\n')?;
    }
    Ok(())
}

/// A name that stays one cell of text: it breaks no line, and a spreadsheet does not take it for a formula.
fn as_text(name: &str, delimiter: char) -> String {
    let breaks = |c: char| c.is_control() || matches!(c, '#' | '\u{2028}' | '\u{2029}');
    let mut name = name.replace(breaks, " ").trim().to_owned();
    if name.is_empty() || name.starts_with(['=', '+', '-', '@']) || name.parse::<f64>().is_ok() {
        name.insert(0, '\'');
    }
    if name.contains([delimiter, '"', ';', ',']) { format!("\"{}\"", name.replace('"', "\"\"")) } else { name }
}
