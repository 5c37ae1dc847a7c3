//! The winner among the trial estimates of a [contest](super::contest), and the evidence in words.

use super::field::{compactness, median, sample};
use super::frame::Fit;
use super::layout::Layout;
use super::points::POINTS;
use super::referee::{Evidence, Referee};
use crate::{PriorKind, Result};

/// A challenger that predicts this many times worse than the holder needs no referee.
const OUTCLASSED: f64 = 1.5;

/// Held-out samples that see less than this share of the difference between two estimates cannot decide between them.
const BLIND: f64 = 0.15;

/// If message passing predicts this many times better with the held-out samples, it has needed them to get there.
/// Leaving samples out one at a time understates its error by less than a factor of 2.
const NEEDED: f64 = 3.0;

/// A trial estimate, and its root mean square error on the held-out samples.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub fit: &'a Fit,
    pub error: f64,
}

pub(super) struct Verdict {
    pub prior: PriorKind,
    /// Its error on samples that it has not seen.
    pub error: f64,
    pub evidence: String,
}

/// Each entry in turn challenges the best so far, so the safest should come first.
///
/// `unaided` is the error of message passing on all the samples, in predicting each from the others.
pub(super) fn judge(
    layout: &Layout,
    referee: &Referee,
    entries: &[Entry<'_>],
    unaided: Option<f64>,
) -> Result<Verdict> {
    let each = entries.iter().map(|entry| format!("{:.3e} with {}", entry.error, entry.fit.recipe.prior));
    let mut evidence = format!("held-out samples are off by {}", each.collect::<Vec<_>>().join(", "));
    if let Some(error) = unaided.filter(|error| entries.iter().all(|entry| NEEDED * error < entry.error)) {
        let evidence = format!("with all the samples it predicts each to {error:.3e}, while {evidence}");
        return Ok(Verdict { prior: PriorKind::Learned, error, evidence });
    }
    let mut holder = entries[0];
    for &challenger in &entries[1..] {
        if challenger.error > OUTCLASSED * holder.error {
            continue;
        }
        let Evidence { confirmed, seen } = referee.weigh(holder.fit, challenger.fit)?;
        let (percent, old, new) =
            (100.0 * confirmed.clamp(0.0, 1.0), holder.fit.recipe.prior, challenger.fit.recipe.prior);
        evidence += &format!("; they confirm {percent:.0}% of the change from {old} to {new}");
        let mut wins = confirmed > 0.5;
        // The samples agree as far as they see, but the blur hides nearly all of the change from them.
        if wins && seen < BLIND && layout.operator.psf().is_some() {
            let x = &challenger.fit.x;
            wins = compactness(layout.grid(), x, median(sample(x)), 0.0, layout.blur_radius()) > POINTS;
            let are = if wins { "are" } else { "are not" };
            evidence += &format!(" but see only {:.0}% of it, and the sources {are} isolated points", 100.0 * seen);
        }
        if wins {
            holder = challenger;
        }
    }
    Ok(Verdict { prior: holder.fit.recipe.prior, error: holder.error, evidence })
}
