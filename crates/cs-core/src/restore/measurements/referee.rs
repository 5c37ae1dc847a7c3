//! Which of two estimates is nearer the signal, from the samples that neither has seen.
//!
//! The smaller error on those samples is not enough. A blur hides fine detail from them, so a cluster of spikes can
//! predict them better than the resolved source that it is not. What counts is the share c of the difference
//! `d = challenger − holder` that is real: the challenger is nearer if `c = ⟨x − holder, d⟩ / ⟨d, d⟩` is over a half.
//!
//! The holder's errors are `H(x − holder)` plus noise. Their correlation with `H(HᵀH + ε)⁻¹d` measures that numerator at
//! every frequency whose squared gain is above ε, and ε is made as small as the noise allows.

use super::constants::{FEWEST, FLOORS, HALFWAY, PRECISE, REFUTED};
use crate::Result;
use crate::backend::Direction::Forward;
use crate::backend::Spectrum;
use crate::restore::estimate::Fit;
use crate::restore::frame::Frame;
use crate::support::memory::collect;
use crate::support::real::rms;

/// What the held-out samples say of the step from one estimate to another.
#[derive(Clone, Copy)]
pub(super) struct Shares {
    /// The share of it that is real, as far as they see.
    pub confirmed: f64,
    /// The share of its energy at the frequencies that they see.
    pub seen: f64,
}

pub(super) struct Referee {
    /// H, with a root mean square gain of 1.
    sensing: Spectrum,
    gain: f64,
    /// The row, the value and the root of the weight of each held-out sample.
    held: Vec<(usize, f64, f64)>,
}

impl Referee {
    pub fn new(frame: &Frame<'_>) -> Result<Self> {
        let operator = &frame.layout.operator;
        let (spectrum, rows) = (operator.spectrum()?, operator.indices());
        let gain = spectrum.gains().1;
        let root = |i: usize| frame.weights.as_ref().map_or(1.0, |weights| weights[i].sqrt());
        let mut wanted = frame.held_out()?.iter().peekable();
        let held = rows.enumerate().filter(|(i, _)| wanted.next_if_eq(&i).is_some());
        Ok(Self {
            held: held.map(|(i, row)| (row, frame.y[i], root(i))).collect(),
            sensing: spectrum.divided(gain)?,
            gain,
        })
    }

    pub fn weigh(&self, holder: &Fit, challenger: &Fit) -> Result<Shares> {
        let at_held = |full: &[f64]| self.held.iter().map(|&(row, _, root)| root * full[row]).collect::<Vec<_>>();
        let sensed = self.sensing.apply(Forward, collect(holder.x.iter().map(|v| (v + holder.level) * self.gain))?)?;
        let errors: Vec<f64> = self.held.iter().map(|&(row, y, root)| root * (y - sensed[row])).collect();
        drop(sensed);
        let step = Spectrum::from_response(self.sensing.shape(), self.difference(holder, challenger)?)?;
        let probe_at = |floor: f64| {
            let filtered = self.sensing.map(|k, h| h * step.half()[k] * floor / (h.norm_sqr() + floor))?;
            filtered.response().map(|full| at_held(&full))
        };
        let change = probe_at(FLOORS[FLOORS.len() - 1])?;
        // Units in which no product overflows.
        let unit = rms(change.iter().chain(&errors).copied()).max(f64::MIN_POSITIVE);
        let (mut share, mut reached) = (0.0, 1.0);
        for &floor in &FLOORS[if self.held.len() < FEWEST { FLOORS.len() - 1 } else { 0 }..] {
            let probe = probe_at(floor)?;
            let terms = probe.iter().zip(&errors).zip(&change).map(|((p, e), c)| [p, e, c].map(|v| v / unit));
            let scale: f64 = terms.clone().map(|[probe, _, change]| probe * change).sum();
            share = terms.clone().map(|[probe, error, _]| probe * error).sum::<f64>() / scale;
            let scatter: f64 = terms.map(|[probe, error, change]| (probe * (error - share * change)).powi(2)).sum();
            let doubt = scatter.sqrt() / scale;
            reached = floor.min(1.0);
            if scale > 0.0 && (doubt <= PRECISE || share + REFUTED * doubt < HALFWAY) {
                break;
            }
        }
        let spectra = self.sensing.half().iter().zip(step.half()).map(|(h, d)| (h.norm_sqr(), (d / unit).norm_sqr()));
        let (seen, all) = spectra
            .fold((0.0, 0.0), |(seen, all), (gain, energy)| (seen + energy * gain / (gain + reached), all + energy));
        Ok(Shares { confirmed: if share.is_finite() { share } else { 0.0 }, seen: seen / all })
    }

    /// The root mean square difference between what two estimates predict, over every row, measured or not.
    pub fn distance(&self, one: &Fit, other: &Fit) -> Result<f64> {
        Ok(rms(self.sensing.apply(Forward, self.difference(one, other)?)?.iter().copied()))
    }

    fn difference(&self, from: &Fit, to: &Fit) -> Result<Vec<f64>> {
        collect(from.x.iter().zip(&to.x).map(|(old, new)| (new - old + (to.level - from.level)) * self.gain))
    }
}
