//! What a solve came to, in words.

use cs_pixels::figure::{self, short};
use cs_recover::restore::Restored;
use cs_recover::sky::Sharpened;
use cs_recover::{Summary, sky_summary, summary};

use super::Problem;
use crate::console::Console;
use crate::psf;
use crate::report::{dimensions, row, weight};

#[expect(clippy::large_enum_variant, reason = "there is one for each run")]
pub enum Outcome {
    Recovered(Restored),
    Sharpened(Sharpened),
}

impl Outcome {
    pub fn restored(&self) -> &Restored {
        let (Self::Recovered(restored) | Self::Sharpened(Sharpened { restored, .. })) = self;
        restored
    }

    pub fn restored_mut(&mut self) -> &mut Restored {
        let (Self::Recovered(restored) | Self::Sharpened(Sharpened { restored, .. })) = self;
        restored
    }

    /// The result, if it is an image at a target resolution.
    pub fn targeted(&self) -> Option<&Sharpened> {
        match self {
            Self::Sharpened(sharpened) if sharpened.resolution.and(sharpened.psf_fwhm).is_some() => Some(sharpened),
            _ => None,
        }
    }

    pub fn summary(&self) -> Summary {
        match self {
            Self::Recovered(restored) => summary(restored),
            Self::Sharpened(sharpened) => sky_summary(sharpened),
        }
    }

    /// Gives the warnings. With `shortfall`, one of them may be that the solve did not converge.
    pub fn warn(&self, console: &Console, shortfall: bool) {
        let restored = self.restored();
        let doubts = if let Self::Sharpened(sharpened) = self { &sharpened.warnings[..] } else { &[] };
        restored.warnings.iter().for_each(|warning| console.warn(psf::with_remedy(warning)));
        doubts.iter().for_each(|warning| console.warn(psf::doubt_with_remedy(warning)));
        if shortfall {
            self.summary().warnings()[restored.warnings.len() + doubts.len()..]
                .iter()
                .for_each(|text| console.warn(text));
        }
    }

    pub fn tell(&self, problem: &Problem<'_>, console: &Console) {
        let (restored, shape) = (self.restored(), dimensions(problem.signal.shape));
        match self {
            Self::Recovered(_) => {
                console.say(format_args!("Recovered {shape} from {} measurements", problem.data.len()))
            }
            Self::Sharpened(_) => console.say(format_args!("Deblurred {shape}")),
        }
        let (recipe, frames) = (&restored.recipe, restored.recipes.len());
        let first = if frames > 1 { format!(" (the first of {frames} frames)") } else { String::new() };
        if let Some(sharpened) = self.targeted() {
            row(console, "resolution", format_args!("{}{first}", figure::sky::widths(sharpened)));
            figure::sky::checks(sharpened).iter().for_each(|checks| row(console, "measured", checks));
        } else {
            let debiased = if recipe.debias { ", debiased" } else { "" };
            let alpha = weight(recipe, 4);
            row(console, "prior", format_args!("{}{alpha}{debiased}{first}", recipe.prior));
        }
        for (label, value) in [
            ("noise", restored.noise),
            ("background", restored.background),
            ("predicted MSE", restored.report.predicted_mse),
            ("MSE", restored.report.mse),
        ] {
            value.inspect(|&value| row(console, label, short(value, 5)));
        }
        for (i, reason) in restored.reasons.iter().enumerate() {
            row(console, if i == 0 { "why" } else { "" }, reason);
        }
        if restored.automatic && !matches!(self, Self::Sharpened(Sharpened { repeat: Some(_), .. })) {
            row(console, "repeat with", recipe.flags().join(" "));
        }
    }
}
