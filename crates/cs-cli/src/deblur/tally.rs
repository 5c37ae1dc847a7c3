//! How the chips of a file, or the files of a batch, have fared.

use serde_json::{Value, json};

use crate::console::Console;
use crate::failure::Failure;

/// How parts can end, from the best to the worst. The whole ends as its worst part does.
const STATUSES: [&str; 7] =
    ["skipped", "converged", "target_reached", "stalled", "max_iterations", "error", "cancelled"];

#[derive(Default)]
pub struct Tally {
    reports: Vec<Value>,
    failures: Vec<String>,
}

impl Tally {
    /// Records a part's report or failure with the `fields` that name it, and tells of it in a line.
    pub fn add(
        &mut self,
        label: &str,
        fields: Value,
        outcome: Result<Value, Failure>,
        part: &Console,
        whole: &Console,
    ) {
        let mut report = outcome.unwrap_or_else(|failure| failure.described());
        part.sign(&mut report);
        fields.as_object().into_iter().flatten().for_each(|(name, value)| report[name] = value.clone());
        whole.say(format_args!("  {label}: {}", ending(&report)));
        if let Some(error) = report["error"].as_str() {
            let cause = error.strip_prefix(label).and_then(|rest| rest.strip_prefix(": ")).unwrap_or(error);
            self.failures.push(format!("\n  {label}: {}", cause.replace('\n', "\n  ")));
        }
        self.reports.push(report);
    }

    /// The parts that ended with this status.
    pub fn count(&self, status: &str) -> usize {
        self.reports.iter().filter(|report| report["status"] == status).count()
    }

    /// The parts that were sharpened to the end in this run.
    pub fn sharpened(&self) -> usize {
        self.reports.len() - ["skipped", "error", "cancelled"].map(|status| self.count(status)).iter().sum::<usize>()
    }

    /// The report of the whole, with those of its parts under `name`. Its `error` lists the failures, and what `follows`
    /// from them.
    pub fn report(self, name: &str, total: usize, follows: &str) -> Value {
        let unreached = (self.reports.len() < total).then_some("cancelled");
        let status = unreached.or(STATUSES.into_iter().rfind(|status| self.count(status) > 0));
        let mut object = json!({ "status": status, name: self.reports });
        if !self.failures.is_empty() {
            let (count, list) = (self.failures.len(), self.failures.concat());
            object["error"] = json!(format!("{count} of {total} {name} failed{follows}:{list}"));
        }
        object
    }
}

/// A few words on a part.
fn ending(report: &Value) -> String {
    let number = |name: &str| report[name].as_f64();
    match (report["status"].as_str().unwrap_or_default(), report["chips"].as_array()) {
        ("skipped", _) => "done before".into(),
        ("error", _) => "failed".into(),
        ("cancelled", _) => "interrupted".into(),
        (status, Some(chips)) => format!("{} chip{}, {status}", chips.len(), if chips.len() == 1 { "" } else { "s" }),
        (status, None) => match number("psf_fwhm").zip(number("resolution")) {
            Some((before, after)) => format!("from {before:.2} to {after:.2} pixels, {status}"),
            None => format!("at full resolution, {status}"),
        },
    }
}
