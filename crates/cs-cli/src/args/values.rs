//! Parsers of flag values. What they refuse is wrong usage, and is refused before any file is read.

use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use cs_recover::PriorKind;

/// One of a library enum's names.
pub fn named<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = cs_recover::Error> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse::<T>())
}

/// A value, or `auto` for none.
#[derive(Clone, Copy, Debug)]
pub struct OrAuto<T>(pub Option<T>);

pub fn prior() -> impl TypedValueParser<Value = OrAuto<PriorKind>> {
    PossibleValuesParser::new(["auto"].iter().chain(PriorKind::NAMES)).map(|name| OrAuto(name.parse().ok()))
}

pub fn non_negative_or_auto(text: &str) -> Result<OrAuto<f64>, String> {
    if text == "auto" {
        return Ok(OrAuto(None));
    }
    Ok(OrAuto(Some(number(text, "auto, or a number that is zero or more", |value| value >= 0.0)?)))
}

fn number(text: &str, wanted: &str, allowed: impl Fn(f64) -> bool) -> Result<f64, String> {
    text.parse().ok().filter(|&value: &f64| value.is_finite() && allowed(value)).ok_or_else(|| format!("give {wanted}"))
}

pub fn finite(text: &str) -> Result<f64, String> {
    number(text, "a finite number", |_| true)
}

pub fn non_negative(text: &str) -> Result<f64, String> {
    number(text, "a number that is zero or more", |value| value >= 0.0)
}

pub fn positive(text: &str) -> Result<f64, String> {
    number(text, "a number above zero", |value| value > 0.0)
}

pub fn ratio(text: &str) -> Result<f64, String> {
    number(text, "a fraction above 0 and at most 1", |value| value > 0.0 && value <= 1.0)
}

pub fn oversampling(text: &str) -> Result<f64, String> {
    number(text, "a factor from 0.1 to 100", |value| (0.1..=100.0).contains(&value))
}

/// A whole number from `low` to `high`.
pub fn whole(low: usize, high: usize) -> impl Fn(&str) -> Result<usize, String> + Clone + Send + Sync + 'static {
    move |text| {
        let wanted = format!("a whole number from {low} to {high}");
        number(text, &wanted, |value| value.fract() == 0.0 && (low as f64..=high as f64).contains(&value))
            .map(|value| value as usize)
    }
}
