//! Watching message passing, which has no objective to descend and may wander.

use crate::Status;

/// An iteration that leaves more than this share of the misfit is slow.
const SLOW: f64 = 0.7;

/// A fit is exact if nothing but this misfit is left. Few samples, or all of them, amplify `f32`'s rounding to near it.
pub(super) const EXACT: f64 = 1e-8;

/// A misfit below the first of these, of which an iteration leaves more than the second, has come down to rounding.
const FLOORED: (f64, f64) = (1e-10, 0.9);

/// A misfit that grows by more than this factor in one iteration calls for shorter steps.
const RISE: f64 = 1.02;

/// What the relaxation is then multiplied by, and the least that it falls to.
const CAUTION: (f64, f64) = (0.85, 0.5);

/// The iterations in which the misfit must gain something, or the solve has come to rest.
const PATIENCE: usize = 10;

/// That gain: the first, as a share of the misfit, and as much again after every so many iterations, the second.
/// With barely enough samples the solve creeps for a while and then plunges.
const GAIN: (f64, f64) = (0.01, 50.0);

/// A solve that rests at more than this multiple of its least misfit has wandered.
const ASTRAY: f64 = 1.5;

/// A misfit this many times the samples' own mean square is a divergence.
const DIVERGED: f64 = 1e4;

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
        let gain = (GAIN.0 * (1.0 + self.iterations() as f64 / GAIN.1)).min(0.5);
        let resting = recent > (1.0 - gain) * self.earlier;
        match () {
            _ if tolerance == 0.0 => None,
            _ if now <= tolerance.powi(4) || (now <= FLOORED.0 && self.change() > FLOORED.1) => Some(Status::Converged),
            _ if resting && self.is_astray_of(self.earlier) && self.earlier > EXACT => Some(Status::Stalled),
            _ => resting.then_some(Status::Converged),
        }
    }
}
