//! Labelled PNG figures, drawn with an embedded font so that they look the same everywhere.

pub mod canvas;
pub mod panel;
pub mod plot;
pub mod preview;
pub mod sky;

/// A shape as `1024 × 1024`.
pub fn dimensions(shape: &[usize]) -> String {
    shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" × ")
}

/// A number in at most `digits` significant digits, with an exponent only where that is shorter to read.
pub fn short(value: f64, digits: usize) -> String {
    if value == 0.0 || !value.is_finite() {
        return value.abs().to_string();
    }
    let trim = |text: &str| {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text.to_owned() }
    };
    let power = value.abs().log10().floor() as i32;
    if (-3..6).contains(&power) {
        return trim(&format!("{value:.*}", (digits as i32 - 1 - power).max(0) as usize));
    }
    let text = format!("{value:.*e}", digits - 1);
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    format!("{}e{exponent}", trim(mantissa))
}

#[cfg(test)]
mod tests {
    use super::short;

    #[test]
    fn numbers_are_short() {
        let found = [0.0, -0.0, 1200.0, 0.015_72, -2.5, 3.04e-7, 1e9].map(|value| short(value, 3));
        assert_eq!(found, ["0", "0", "1200", "0.0157", "-2.5", "3.04e-7", "1e9"]);
    }
}
