//! The positions that a header's WCS gives along the first axis.

use super::Header;

/// An axis whose positions, or their logarithms, are evenly spaced.
#[derive(Clone, Copy)]
pub struct Axis {
    value: f64,
    pixel: f64,
    step: f64,
    scale: Scale,
}

#[derive(Clone, Copy)]
enum Scale {
    Linear,
    /// The standard's `-LOG`: the value and the step are those at the reference pixel.
    Natural,
    /// IRAF's and the Sloan survey's: they are logarithms to the base 10.
    Decimal,
}

impl Axis {
    pub fn at(self, index: usize) -> f64 {
        let offset = (index as f64 + 1.0 - self.pixel) * self.step;
        match self.scale {
            Scale::Linear => self.value + offset,
            Scale::Natural => self.value * (offset / self.value).exp(),
            Scale::Decimal => 10f64.powf(self.value + offset),
        }
    }
}

impl Header {
    pub(crate) fn spectral_axis(&self) -> Option<Axis> {
        let kind = self.text("CTYPE1").unwrap_or_default();
        let scale = match self.number("DC-FLAG") {
            _ if kind == "MULTISPE" => return None,
            Some(1.0) => Scale::Decimal,
            Some(flag) if flag > 0.0 => return None,
            _ if kind.ends_with("-LOG") => Scale::Natural,
            _ if kind.contains('-') => return None,
            _ => Scale::Linear,
        };
        let scaled = || Some(self.number("CDELT1")? * self.number("PC1_1").unwrap_or(1.0));
        let (value, step) = (self.number("CRVAL1")?, self.number("CD1_1").or_else(scaled)?);
        Some(Axis { value, pixel: self.number("CRPIX1").unwrap_or(0.0), step, scale })
    }
}
