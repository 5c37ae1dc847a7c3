//! A solve's report, in words and as JSON.

use std::borrow::Cow;
use std::path::Path;

pub use cs_pixels::figure::dimensions;
use cs_pixels::figure::short;
use cs_recover::restore::{Recipe, Restored};
use cs_recover::{Choice, PriorKind, Status, Summary, Value as Field};
use indicatif::HumanBytes;
use serde_json::{Value, json};

use crate::console::Console;

/// A path for JSON, which cannot hold one that is not Unicode.
pub fn path(path: &Path) -> Value {
    json!(path.to_string_lossy())
}

/// A file's name without its folder.
pub fn name(path: &Path) -> Cow<'_, str> {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy()
}

/// One labelled line of a result.
pub fn row(console: &Console, label: &str, text: impl std::fmt::Display) {
    console.say(format_args!("  {label:<16}{text}"));
}

/// `, α = 0.1` to so many digits, or nothing for a prior that has no α.
pub fn weight(recipe: &Recipe, digits: usize) -> String {
    if recipe.prior == PriorKind::Learned { String::new() } else { format!(", α = {}", short(recipe.alpha, digits)) }
}

/// How the solve ended, as in `converged after 120 iterations`.
pub fn ending(restored: &Restored) -> String {
    let how = match restored.report.status {
        Status::TargetReached => "reached the target",
        Status::MaxIterations => "stopped",
        Status::Cancelled => "interrupted",
        status => status.name(),
    };
    let iterations = restored.report.iterations;
    format!("{how} after {iterations} iteration{}", if iterations == 1 { "" } else { "s" })
}

/// The lines on the solver, the device, time and memory.
pub fn effort(console: &Console, restored: &Restored, choice: &Choice) {
    let report = &restored.report;
    let gap = report.gap.map_or(String::new(), |gap| format!(", gap {}", short(gap, 2)));
    let (solver, matvec, precision) = (report.solver, report.matvec, report.precision);
    row(console, "solver", format_args!("{solver} ({matvec}, {precision}), {}{gap}", ending(restored)));
    row(console, "device", choice.account());
    let (setup, solve) = (report.setup_seconds, report.solve_seconds);
    row(console, "time", format_args!("{:.3} s ({setup:.3} s to set up, {solve:.3} s to solve)", setup + solve));
    row(console, "memory", HumanBytes(report.working_bytes as u64));
}

/// The fields that every solve reports.
pub fn object(summary: &Summary, choice: &Choice, shape: &[usize]) -> Value {
    let mut object: Value = summary.iter().map(|(name, field)| (name, value(field))).collect();
    object["backend_reason"] = json!(choice.account());
    object["shape"] = json!(shape);
    object
}

fn value(field: &Field) -> Value {
    match field {
        Field::Bool(flag) => json!(flag),
        Field::Integer(count) => json!(count),
        Field::Number(number) => json!(number),
        Field::Text(text) => json!(text),
        Field::List(fields) => fields.iter().map(value).collect(),
        Field::Object(fields) => fields.iter().map(|(name, field)| (*name, value(field))).collect(),
        _ => Value::Null,
    }
}
