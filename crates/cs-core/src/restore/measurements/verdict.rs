//! The winner among the trial estimates of a [contest](super::contest).

use super::constants::{BLIND, HALFWAY, NEEDED, OUTCLASSED};
use super::referee::{Referee, Shares};
use crate::restore::estimate::Fit;
use crate::restore::frame::Layout;
use crate::restore::numeric::compactness::{POINTS, compactness};
use crate::restore::numeric::statistics::{median, sample};
use crate::restore::reason::{Challenge, Evidence, Hidden};
use crate::{PriorKind, Result};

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
    pub evidence: Evidence,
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
    let mut evidence = Evidence {
        errors: entries.iter().map(|entry| (entry.fit.recipe.prior, entry.error)).collect(),
        unaided: unaided.filter(|error| entries.iter().all(|entry| NEEDED * error < entry.error)),
        challenges: Vec::new(),
    };
    if let Some(error) = evidence.unaided {
        return Ok(Verdict { prior: PriorKind::Learned, error, evidence });
    }
    let mut holder = entries[0];
    for &challenger in &entries[1..] {
        if challenger.error > OUTCLASSED * holder.error {
            continue;
        }
        let challenge = challenge(layout, referee, holder.fit, challenger.fit)?;
        if challenge.hidden.map_or(challenge.confirmed > HALFWAY, |hidden| hidden.points) {
            holder = challenger;
        }
        evidence.challenges.push(challenge);
    }
    Ok(Verdict { prior: holder.fit.recipe.prior, error: holder.error, evidence })
}

fn challenge(layout: &Layout, referee: &Referee, holder: &Fit, challenger: &Fit) -> Result<Challenge> {
    let Shares { confirmed, seen } = referee.weigh(holder, challenger)?;
    // The samples agree as far as they see, but the blur hides nearly all of the change from them.
    let hidden = (confirmed > HALFWAY && seen < BLIND && layout.is_blurred()).then(|| {
        let x = &challenger.x;
        Hidden { seen, points: compactness(layout.grid(), x, median(sample(x)), 0.0, layout.blur_radius()) > POINTS }
    });
    Ok(Challenge { holder: holder.recipe.prior, challenger: challenger.recipe.prior, confirmed, hidden })
}
