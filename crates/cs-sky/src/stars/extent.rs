//! The true size of a source that is only a little wider than the PSF, as a Gaussian.

use std::f32::consts::FRAC_PI_3;

use crate::psf::profile::{Profile, Source, Stretch};

/// The two principal axes of a Gaussian, each one standard deviation long, in pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extent([[f32; 2]; 2]);

impl Extent {
    /// That of a point.
    pub const NONE: Self = Self([[0.0; 2]; 2]);

    /// The Gaussian that the PSF, of the `expected` shape, would blur into this stretched source; and a point with its flux.
    pub fn of(blob: &Source, expected: Stretch, profile: &Profile) -> (Source, Self) {
        let point = Source { stretch: expected, ..*blob };
        // Squared widths add, with a factor that depends on the wings. A small Gaussian shows it.
        let probe = 0.2 * profile.fwhm * expected.size.exp();
        let growth =
            Self([[probe, 0.0], [0.0, probe]]).half_width(&point, profile) / Self::NONE.half_width(&point, profile);
        let (unit, miss) = (probe * probe / (growth * growth - 1.0).max(0.05), blob.stretch - expected);
        let deviation = |log: f32| (unit * (2.0 * log).exp_m1().max(0.0)).sqrt();
        let (long, short) = (deviation(miss.size + miss.elongation()), deviation(miss.size - miss.elongation()));
        let (sin, cos) = (0.5 * miss.shear[1].atan2(miss.shear[0])).sin_cos();
        let extent = Self([[long * cos, long * sin], [-short * sin, short * cos]]);
        let height = blob.height * point.height / extent.light(&point, profile, [0.0; 2]).max(0.2 * point.height);
        (Source { height, ..point }, extent)
    }

    /// `[xx, xy, yy]`.
    pub fn covariance(self) -> [f32; 3] {
        [(0, 0), (0, 1), (1, 1)].map(|(i, j)| self.0.iter().map(|axis| axis[i] * axis[j]).sum())
    }

    /// Points that together have the Gaussian's moments up to the fifth: its centre, and a hexagon.
    pub fn parts(self, point: &Source) -> Vec<Source> {
        if self == Self::NONE {
            return vec![*point];
        }
        let corner = |k: usize| {
            let (sin, cos) = (k as f32 * FRAC_PI_3).sin_cos();
            let at = [0, 1].map(|i| point.at[i] + 2.0 * (cos * self.0[0][i] + sin * self.0[1][i]));
            Source { at, height: point.height / 12.0, ..*point }
        };
        (0..6).map(corner).chain([Source { height: point.height / 2.0, ..*point }]).collect()
    }

    /// The blurred light at an offset from its peak.
    fn light(self, point: &Source, profile: &Profile, offset: [f32; 2]) -> f32 {
        let [a, b, c] = point.stretch.matrix();
        let of_part = |part: &Source| {
            let [dx, dy] = [0, 1].map(|i| point.at[i] + profile.peak[i] + offset[i] - part.at[i]);
            part.height * profile.with_slopes(a * dx + b * dy, b * dx + c * dy)[0]
        };
        self.parts(point).iter().map(of_part).sum()
    }

    /// The distance at which the blurred light has fallen to half, as a mean over the two axes.
    fn half_width(self, point: &Source, profile: &Profile) -> f32 {
        let half = 0.5 * self.light(point, profile, [0.0; 2]);
        let (mut inside, mut outside) = (0.0, 1.5 * profile.fwhm * point.stretch.longest());
        for _ in 0..12 {
            let r = 0.5 * (inside + outside);
            let light = 0.5 * (self.light(point, profile, [r, 0.0]) + self.light(point, profile, [0.0, r]));
            *if light > half { &mut inside } else { &mut outside } = r;
        }
        0.5 * (inside + outside)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn under_a_gaussian_psf_variances_add_and_the_flux_is_kept() {
        let profile = Profile::gaussian(4.0);
        let blob = Source { at: [9.0; 2], height: 10.0, stretch: Stretch { size: 0.15, shear: [0.05, 0.0] } };
        let (point, extent) = Extent::of(&blob, Stretch::NONE, &profile);
        let added = |log: f32| (4.0f32 / 2.35482).powi(2) * (2.0 * log).exp_m1();
        let [xx, xy, yy] = extent.covariance();
        assert!((xx / added(0.2) - 1.0).abs() < 0.04 && (yy / added(0.1) - 1.0).abs() < 0.04 && xy.abs() < 1e-6);
        assert!((profile.flux(&point) / profile.flux(&blob) - 1.0).abs() < 0.02);
    }
}
