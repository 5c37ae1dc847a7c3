//! Watching message passing, which has no objective to descend and may wander.

use super::constants::{ASTRAY, CAUTION, DIVERGED, EXACT, FLOORED, GAIN, MOST_GAIN, PATIENCE, RISE, SLOW};
use crate::Status;

/// The misfit of each iteration so far.
pub(super) struct Watch {
    misfits: Vec<f64>,
    /// The least misfit before the last [`PATIENCE`] iterations.
    earlier: f64,
    pub relaxation: f64,
}

impl Watch {
    pub fn new() -> Self {
        Self { misfits: Vec::new(), earlier: f64::INFINITY, relaxation: 1.0 }
    }

    pub fn iterations(&self) -> usize {
        self.misfits.len()
    }

    pub fn record(&mut self, misfit: f64) {
        self.misfits.push(misfit);
        if let Some(leaving) = self.misfits.len().checked_sub(PATIENCE + 1) {
            self.earlier = self.earlier.min(self.misfits[leaving]);
        }
        if self.change() > RISE {
            self.relaxation = (self.relaxation * CAUTION.0).max(CAUTION.1);
        }
    }

    fn change(&self) -> f64 {
        self.misfits.last_chunk().map_or(0.0, |[before, now]| now / before)
    }

    pub fn is_slow(&self) -> bool {
        self.change() > SLOW
    }

    /// Whether the last misfit is far above this one, or is not a number.
    pub fn is_astray_of(&self, misfit: f64) -> bool {
        self.misfits.last().is_some_and(|&now| now.is_nan() || now > ASTRAY * misfit)
    }

    /// Whether to stop, and why. Only a divergence ends a solve with no tolerance.
    pub fn verdict(&self, tolerance: f64) -> Option<Status> {
        let &now = self.misfits.last()?;
        if now.is_nan() || now > DIVERGED {
            return Some(Status::Stalled);
        }
        let recent = self.misfits.iter().rev().take(PATIENCE).fold(now, |least, &misfit| least.min(misfit));
        let gain = (GAIN.0 * (1.0 + self.iterations() as f64 / GAIN.1)).min(MOST_GAIN);
        let resting = recent > (1.0 - gain) * self.earlier;
        match () {
            _ if tolerance == 0.0 => None,
            _ if now <= tolerance.powi(4) || (now <= FLOORED.0 && self.change() > FLOORED.1) => Some(Status::Converged),
            _ if resting && self.is_astray_of(self.earlier) && self.earlier > EXACT => Some(Status::Stalled),
            _ => resting.then_some(Status::Converged),
        }
    }
}
