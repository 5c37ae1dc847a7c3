//! Data that are sharpened in parts, each with the other samples missing, and put together again.

use cs_core::Result;
use cs_core::backend::reserved;

use crate::mosaic;
use crate::options::{Options, Resolution};
use crate::outcome::Sharpened;
use crate::stack::Stack;

/// The stack's values where `keep` holds for their flat index, and NaN elsewhere.
pub fn part(stack: &Stack<'_>, keep: impl Fn(usize) -> bool) -> Result<Vec<f64>> {
    let mut values = reserved(stack.data.len())?;
    values.extend(stack.data.iter().enumerate().map(|(at, &value)| if keep(at) { value } else { f64::NAN }));
    Ok(values)
}

impl Sharpened {
    /// The options that give another part the PSF and the resolution of this one.
    pub(crate) fn for_another_part(&self, options: &Options) -> Options {
        let mut options = if options.psf.is_none() { options.clone().psf(self.psf.clone()) } else { options.clone() };
        if options.resolution == Resolution::Auto {
            options.resolution = self.resolution.map_or(Resolution::Full, Resolution::Fwhm);
        }
        options
    }

    /// Takes the values of another part where `is_its` holds for their flat index, and counts its effort.
    pub(crate) fn join(&mut self, other: &Self, is_its: impl Fn(usize) -> bool) {
        fn copy<T: Copy>(to: &mut [T], from: &[T], is_its: impl Fn(usize) -> bool) {
            to.iter_mut().zip(from).enumerate().filter(|(at, _)| is_its(*at)).for_each(|(_, (to, from))| *to = *from);
        }
        let (own, its) = (&mut self.restored, &other.restored);
        copy(&mut own.x, &its.x, &is_its);
        own.residual.iter_mut().zip(&its.residual).for_each(|(to, from)| copy(to, from, &is_its));
        self.defects.iter_mut().zip(&other.defects).for_each(|(to, from)| copy(to, from, &is_its));
        let seconds = own.report.solve_seconds + its.report.solve_seconds;
        own.report = mosaic::merged(own.report.clone(), its.report.clone(), usize::saturating_add);
        (own.report.solve_seconds, own.report.mse) = (seconds, None);
        // Each part has made its own choices, so no one recipe repeats them.
        self.repeat = self.repeat.or(own.automatic.then_some(Resolution::Full));
    }
}
