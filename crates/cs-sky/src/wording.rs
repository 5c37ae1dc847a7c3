//! Every sentence that the user is told.

use std::fmt;

use cs_core::Error;

use crate::noise::Gain;

/// Something that is likely to have spoilt the result. It prints as the cause and the remedy.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// The given PSF is not as wide as the frame's stars.
    #[non_exhaustive]
    PsfWidth {
        /// The PSF's FWHM, in pixels.
        psf: f64,
        /// The stars'.
        stars: f64,
    },
    /// The given PSF is a whole number of times as wide as the stars, and has been taken to be on finer pixels.
    #[non_exhaustive]
    PsfOversampled {
        /// The PSF's FWHM, in its own samples.
        psf: f64,
        /// The stars', in pixels.
        stars: f64,
    },
    /// The given PSF has as many planes as the data, and has been taken for a blur that mixes them.
    PsfPlanes,
    /// The frame reaches far beyond the area to which the given PSF's polynomial was fitted.
    PsfExtrapolated,
    /// The PSF varies over the frame, but one was used for all of it.
    #[non_exhaustive]
    OnePsf {
        /// The least FWHM, in pixels.
        least: f64,
        /// The greatest.
        most: f64,
        /// Whether that is because only one was given. Otherwise it is because the resolution is full.
        given: bool,
    },
    /// The stars have one shape and the PSF another, or they differ among themselves.
    #[non_exhaustive]
    PsfShape {
        /// The difference, as a share of a star's light.
        error: f64,
    },
    /// The stars of the result are not as wide as was asked, though the PSF fits them.
    #[non_exhaustive]
    MissedResolution {
        /// Their FWHM, in pixels.
        fwhm: f64,
        /// What it should be.
        target: f64,
    },
    /// The result falls below the sky by more than noise does.
    #[non_exhaustive]
    Hole {
        /// In deviations of the noise.
        depth: f64,
    },
    /// The stars have gained or lost light.
    #[non_exhaustive]
    Flux {
        /// Their flux over that in the input.
        ratio: f64,
    },
    /// A bright source is narrower than the PSF allows, and has gained light.
    #[non_exhaustive]
    NarrowSource {
        /// Its flux over that in the input.
        ratio: f64,
    },
    /// So much of the frame is sharper than the PSF that defects cannot be told from it.
    SharperThanPsf,
    /// The PSF rests on one or two sources among many wider ones, so they may be galaxies too.
    #[non_exhaustive]
    FewStars {
        /// How many.
        stars: usize,
    },
    /// The frame is noisier than was given.
    #[non_exhaustive]
    Noisier {
        /// The measured noise over the given one.
        ratio: f64,
    },
    /// The solve stopped improving before it reached the tolerance.
    Unsettled,
    /// The pixels alternate in level as behind a colour filter, but the frame was not said to be raw.
    Bayer,
    /// The brightest values and their surroundings were solved apart, as if they were noisier.
    #[non_exhaustive]
    Glare {
        /// How many samples that were.
        count: usize,
        /// The noise that was assumed there.
        noise: f64,
    },
    /// Lone values are far beyond all around them, and were left out of the solve.
    #[non_exhaustive]
    Outliers {
        /// How many.
        count: usize,
        /// Whether they are in the result as they were. Otherwise they are filled in.
        kept: bool,
    },
    /// Some frames of a stack have no stars, and were given the PSF of an earlier one.
    #[non_exhaustive]
    BorrowedPsf {
        /// How many.
        count: usize,
    },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MEASURE: &str = "give no PSF, to have it measured from the stars";
        match *self {
            Self::PsfWidth { psf, stars } if psf > stars => write!(
                f,
                "the PSF is {psf:.2} pixels wide but the frame's stars are {stars:.2}, so extended light is sharpened too much; {MEASURE}"
            ),
            Self::PsfWidth { psf, stars } => write!(
                f,
                "the PSF is {psf:.2} pixels wide but the frame's narrowest sources are {stars:.2}; if they are stars they stay too wide, so {MEASURE}"
            ),
            Self::PsfOversampled { psf, stars } => write!(
                f,
                "the PSF is {psf:.2} samples wide but the frame's stars are {stars:.2} pixels, so it is taken to be on pixels {:.0} times finer; give its oversampling to settle that",
                psf / stars
            ),
            Self::Bayer => write!(
                f,
                "the pixels alternate in blocks of 2 × 2 as in a raw colour frame, whose colours this has mixed; say so if it is one"
            ),
            Self::Glare { count, noise } => write!(
                f,
                "the brightest values are too far above the noise for one solve, so {count} samples on and around them are solved apart, as if the noise were {noise:.3e}; do not trust faint detail there, and mask them if they are not real"
            ),
            Self::Outliers { count, kept } => write!(
                f,
                "{count} lone values are far beyond all around them, and are {}; mask them to settle that",
                if kept { "kept as they are, but left out of the solve" } else { "left out and filled in" }
            ),
            Self::PsfPlanes => write!(
                f,
                "the PSF has as many planes as the data, and is taken for a blur of three axes that mixes them; say so if it holds one PSF for each plane"
            ),
            Self::PsfExtrapolated => write!(
                f,
                "the frame reaches far beyond the area to which the PSF was fitted; check that the model belongs to this frame, and that the frame was not cut or binned since"
            ),
            Self::OnePsf { least, most, given: true } => write!(
                f,
                "the stars grow from {least:.2} to {most:.2} pixels across the frame, but the PSF is the same everywhere, so they will not come out alike; {MEASURE}"
            ),
            Self::OnePsf { least, most, .. } => write!(
                f,
                "the PSF grows from {least:.2} to {most:.2} pixels across the frame, but at full resolution that of the centre serves for all of it; give a resolution in pixels to have it followed"
            ),
            Self::FewStars { stars } => write!(
                f,
                "the PSF rests on only {stars} of many sources, which may be small galaxies; if so it is too wide and breaks galaxies up, so check it or give a PSF"
            ),
            Self::Noisier { ratio } => write!(
                f,
                "the frame is {ratio:.1} times as noisy as was given, so noise has been sharpened into structure; give no noise, to have it measured"
            ),
            Self::PsfShape { error } => write!(
                f,
                "the stars differ from the PSF by {:.0}% of their light, which leaves marks around the bright ones; check the frame for trailing, or try another PSF",
                100.0 * error
            ),
            Self::MissedResolution { fwhm, target } => write!(
                f,
                "the stars came out {fwhm:.2} pixels wide and not {target:.2}, which is finer than the pixels and the PSF support; ask for a wider resolution"
            ),
            Self::Hole { depth } => write!(
                f,
                "the result falls {:.0} noise deviations below the sky, where the data have a dark feature that is sharper than the PSF; mask it",
                -depth
            ),
            Self::Flux { ratio } => write!(
                f,
                "sources have {ratio:.2} times the flux that they had, so the PSF's wings are not theirs; check that the frame is linear and not clipped, and the level under a given PSF"
            ),
            Self::NarrowSource { ratio } => write!(
                f,
                "a bright source is narrower than the PSF, and came out with {ratio:.2} times its flux; the residual shows where, so mask it, or give a narrower PSF if it is a star"
            ),
            Self::SharperThanPsf => write!(
                f,
                "much of the frame is sharper than the PSF, so cosmic rays and hot pixels were left in there; check that the PSF belongs to this frame"
            ),
            Self::Unsettled => write!(
                f,
                "the solve stalled short of the tolerance, as it does where the data are sharper than the PSF allows; look at the brightest sources, and check the PSF or give a looser tolerance"
            ),
            Self::BorrowedPsf { count } => write!(
                f,
                "{count} of the frames have no usable star, and were given the PSF of an earlier one; give a PSF if the seeing changed"
            ),
        }
    }
}

/// A choice, with the evidence for it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    MeasuredPsf {
        fwhm: f32,
        stars: usize,
        order: usize,
    },
    PsfPlanes(usize),
    Oversampled(f64),
    Halved {
        target: f32,
    },
    Undersampled {
        fwhm: f32,
    },
    Bayer,
    NotAnImage,
    NotASky,
    NoStars,
    /// The narrowest sources are this wide, and the PSF that.
    Resolved {
        sources: f32,
        psf: f32,
    },
    /// An option that only the solve at full resolution can follow.
    Special(&'static str),
    Smoothed {
        target: f64,
    },
    Noise {
        pixel: f64,
        effective: f64,
    },
    Gain(Gain),
    Saturation(f64),
    Defects(usize),
    Points(usize),
    NoNoise,
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const FULL: &str = "The resolution is full";
        match *self {
            Self::MeasuredPsf { fwhm, stars: 1, .. } => write!(
                f,
                "The PSF is {fwhm:.2} pixels wide, from the one source that looks like a star. If that is a galaxy, give a PSF."
            ),
            Self::MeasuredPsf { fwhm, stars, order: 0 } => {
                write!(f, "The PSF is {fwhm:.2} pixels wide, from {stars} stars.")
            }
            Self::MeasuredPsf { fwhm, stars, order } => write!(
                f,
                "The PSF is {fwhm:.2} pixels wide at the centre, from {stars} stars. It varies over the frame, as a polynomial of order {order}."
            ),
            Self::PsfPlanes(count) => write!(f, "The PSF is taken as one for each of the {count} planes."),
            Self::Oversampled(factor) => {
                write!(f, "The PSF has {factor:.3} samples for each pixel, and is brought to the frame's pixels.")
            }
            Self::Halved { target } => {
                write!(
                    f,
                    "The resolution is {target:.2} pixels: about half the PSF's width, and no less than the 2 that pixels can sample."
                )
            }
            Self::Undersampled { fwhm } => write!(
                f,
                "The frame is undersampled: its stars are {fwhm:.2} pixels wide, and pixels cannot draw narrower ones. Only its defects are mended."
            ),
            Self::Bayer => {
                write!(f, "The frame is raw, so each of its three colours is solved apart. The figures are green's.")
            }
            Self::NotAnImage => write!(f, "{FULL}, because the data are not images large enough to hold stars."),
            Self::NotASky => {
                write!(f, "{FULL}, because the image has as much dark detail as bright, and so is no sky.")
            }
            Self::NoStars => write!(f, "{FULL}, because the image shows no stars."),
            Self::Resolved { sources, psf } => write!(
                f,
                "{FULL}, because the narrowest sources are {sources:.2} pixels wide, and so are no stars under a PSF of {psf:.2}."
            ),
            Self::Special(option) => write!(f, "{FULL}, because {option} was asked for."),
            Self::Smoothed { target } => {
                write!(f, "The result is solved at full resolution, and smoothed to {target:.2} pixels.")
            }
            Self::Noise { pixel, effective } if effective > pixel => write!(
                f,
                "The sky's noise is {pixel:.3e}. It is correlated, and {:.1} times as strong as white noise over a star.",
                effective / pixel
            ),
            Self::Noise { pixel, .. } => write!(f, "The sky's noise is {pixel:.3e}."),
            Self::Gain(Gain::Given(gain)) => write!(f, "The gain is {gain:.3} electrons for each unit, as given."),
            Self::Gain(Gain::Recorded(gain)) => {
                write!(f, "The gain is {gain:.3} electrons for each unit, from the header.")
            }
            Self::Gain(Gain::Measured { gain, recorded }) => {
                write!(f, "The gain is about {gain:.2e} electrons for each unit, from the noise on bright sources")?;
                recorded.map_or(Ok(()), |card| write!(f, ", which the header's {card} does not explain"))?;
                f.write_str(".")
            }
            Self::Gain(Gain::Unseen) => write!(f, "No photon noise shows, so all pixels have the sky's."),
            Self::NoNoise => {
                write!(f, "The leftover noise is left out, since forbidding its lower half would raise the sky.")
            }
            Self::Saturation(level) => write!(f, "Pixels at {level:.5e} and above are saturated, and are left out."),
            Self::Defects(count) => {
                write!(f, "{count} pixels are left out as saturated, empty, or sharper than the PSF.")
            }
            Self::Points(count) => {
                write!(f, "{count} sources are points. All other light is solved for as a smooth scene above the sky.")
            }
        }
    }
}

pub fn no_psf(cause: Reason) -> Error {
    let cause = match cause {
        Reason::NotAnImage => "it can be measured only on an image of at least 16 pixels a side",
        Reason::NotASky => "it cannot be measured, because the image is not one of stars on a sky",
        _ => "the frame has no isolated, unsaturated star to measure it from",
    };
    Error::invalid("PSF", format!("{cause}; give one"))
}

pub fn no_samples() -> Error {
    Error::invalid(
        "data",
        "every sample is missing (NaN, masked, saturated or of zero weight); check the input and its mask",
    )
}

pub fn needs_full_resolution(option: &str) -> Error {
    Error::Unsupported(format!("{option} works only at full resolution; leave out either that or the resolution"))
}
