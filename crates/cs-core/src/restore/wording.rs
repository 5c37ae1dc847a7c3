//! Every sentence that tells the user of a decision or a doubt.

use std::fmt;

use super::outcome::Warning;
use super::reason::{Challenge, Evidence, Hidden, Reason};
use crate::{Precision, PriorKind};

const ADAPTIVE: &str = "The prior is smooth, on the Laplacian, with weights that follow the local structure";

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OnlyPixel => f.write_str("The prior is pixel, the only one that this solver and product serve."),
            Self::Points => f.write_str(
                "The prior is pixel: isolated points on a flat background explain the data to within the noise.",
            ),
            Self::Extended => write!(f, "{ADAPTIVE}: the data are more than isolated points on a flat background."),
            Self::LearnedExactly => {
                f.write_str("The prior is learned: a sparse signal predicts each sample exactly from the others.")
            }
            Self::LearnedUnopposed => {
                f.write_str("The prior is learned, and no iterations were left to try the others.")
            }
            Self::SparseExactly => {
                f.write_str("The prior is pixel: a sparse signal predicts held-out samples exactly.")
            }
            Self::Won(PriorKind::Smooth, evidence) => write!(f, "{ADAPTIVE}: {evidence}."),
            Self::Won(prior, evidence) => write!(f, "The prior is {prior}: {evidence}."),

            Self::SearchedAlpha(alpha) => {
                write!(f, "α is {alpha:.3e}, from how well each value predicts held-out samples.")
            }
            Self::DetectionAlpha(alpha) => {
                write!(f, "α is {alpha:.3e}, which keeps the sources that stand clear of the noise.")
            }
            Self::Debiased => f.write_str("The result is debiased, which predicts them better."),
            Self::NothingToDebias => f.write_str("Nothing is debiased, because this prior does not shrink fluxes."),
            Self::FittedBackground(level) => write!(f, "The background is {level:.6e}, fitted with the sources."),
            Self::StartUnused => {
                f.write_str("The starting estimate was not used, since message passing starts from nothing.")
            }

            Self::NoiseFromSpectrum(noise) => {
                write!(f, "The noise is {noise:.3e}, from the frequencies that the PSF suppresses.")
            }
            Self::NoiseUnresolved(noise) => {
                write!(f, "The data show no noise, so it is taken as {noise:.3e}, the least that can be resolved.")
            }
            Self::NoiseFromHeldOut(noise) => {
                write!(f, "The noise is about {noise:.3e}, from the errors on fitted and held-out samples.")
            }
            Self::NoiseLearned(noise) => {
                write!(f, "The noise is about {noise:.3e}, from what the estimate's own error leaves unexplained.")
            }

            Self::Sources { count, clumped } => {
                let clumps = if *clumped { ", and they come in clumps" } else { "" };
                write!(f, "About {count:.0} values are not zero{clumps}.")
            }
            Self::Rough { percent } => write!(
                f,
                "On {percent:.1}% of the frame the data are rougher than the PSF allows (photon noise, cosmic rays or a PSF that is too wide), and are sharpened less."
            ),
        }
    }
}

impl fmt::Display for Evidence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(error) = self.unaided {
            write!(f, "with all the samples it predicts each to {error:.3e}, while ")?;
        }
        let each: Vec<_> = self.errors.iter().map(|(prior, error)| format!("{error:.3e} with {prior}")).collect();
        write!(f, "held-out samples are off by {}", each.join(", "))?;
        for Challenge { holder, challenger, confirmed, hidden } in &self.challenges {
            let percent = 100.0 * confirmed.clamp(0.0, 1.0);
            write!(f, "; they confirm {percent:.0}% of the change from {holder} to {challenger}")?;
            if let Some(Hidden { seen, points }) = hidden {
                let are = if *points { "are" } else { "are not" };
                write!(f, " but see only {:.0}% of it, and the sources {are} isolated points", 100.0 * seen)?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::PsfOffCentre { offset } => {
                let offset: Vec<_> = offset.iter().map(|pixels| format!("{pixels:+.1}")).collect();
                write!(
                    f,
                    "the PSF's peak lies ({}) pixels from its centre, which shifts the result the other way; recentre the PSF unless that is meant",
                    offset.join(", ")
                )
            }
            Self::PsfPedestal { fraction } => write!(
                f,
                "the PSF sits on a pedestal that holds {:.0}% of its sum, which inflates every source; subtract the pedestal",
                100.0 * fraction
            ),
            Self::Ringing { depth } => write!(
                f,
                "the result rings, down to {:.0}% of the highest peak below the data; the PSF may be too wide or the data may hold cosmic rays, so try a narrower PSF, a mask, or the non-negative constraint",
                100.0 * depth
            ),
            Self::Undetermined { error: None } => {
                f.write_str("there are too few samples to determine the signal, or to check it; take more samples")
            }
            Self::Undetermined { error: Some(error) } => write!(
                f,
                "there are too few samples to determine the signal, or they are too noisy: the result misses samples that it has not seen by {:.0}%; take more samples, or give the noise if it is known",
                (100.0 * error).ceil()
            ),
            Self::Unsuited => f.write_str(
                "message passing assumes a random kernel with no blur, so here the result may be far worse than its predicted error says; leave the prior and the solver automatic",
            ),
            Self::NoiseRaised { noise, assumed } => write!(
                f,
                "the brightest values are too far above the noise of {noise:.3e} for one solve, which assumed {assumed:.3e}, so faint parts are smoothed; mask the brightest samples"
            ),
            Self::Range { ratio, precision } => write!(
                f,
                "the greatest values outweigh the faint ones {ratio:.0e} times, which is more than {precision} holds, so rounding has buried the faint parts; {}mask any samples that are not real",
                if *precision == Precision::F32 { "use the precision f64 with a tighter tolerance, or " } else { "" }
            ),
            Self::HeavyWeights { count } => write!(
                f,
                "{count} weights are over a million times the typical one, and are lowered to that; check that they are inverse variances"
            ),
            Self::FellBack { cause, backend } => {
                write!(f, "a device failed, so the {backend} backend finished the work: {cause}")
            }
            Self::EmptyFrames { count } => {
                write!(
                    f,
                    "{count} of the frames had no usable sample, and are NaN in the result; check the input and its mask"
                )
            }
            Self::UnfinishedFrames { count } => {
                write!(
                    f,
                    "the last {count} of the frames were not reached, and are NaN in the result; run again to finish them"
                )
            }
        }
    }
}
