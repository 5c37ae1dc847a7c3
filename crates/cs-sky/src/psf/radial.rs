//! The round part of a PSF: a Moffat core and a wider halo, fitted to the light of stars by radius.

use super::profile::Profile;
use crate::numeric::linear::{Normal, dot};
use crate::workers::Workers;

/// The rings across one FWHM.
const RINGS_PER_FWHM: f32 = 12.0;

/// The exponents that are tried, from very wide wings to nearly a Gaussian.
const EXPONENTS: [f32; 14] = [1.7, 2.0, 2.25, 2.5, 2.75, 3.0, 3.3, 3.6, 4.0, 4.6, 5.5, 7.0, 10.0, 30.0];

/// The exponent of usual seeing, and the deviation of its logarithm. Faint stars get their wings from this.
const USUAL: (f32, f32) = (3.5, 0.4);

/// The halo's width over the core's, and its exponent.
const HALO: (f32, f32) = (3.0, 2.5);

/// What a halo must gain in χ².
const HALO_WORTH: f64 = 9.0;

/// The share of its value to which a ring is trusted, however bright the stars.
const TRUST: f64 = 0.01;

/// `(1 + r²/a²)^−β`, by its width at half the peak.
pub fn moffat(fwhm: f32, exponent: f32) -> impl Fn(f32) -> f32 + Copy {
    let steepness = 4.0 * (exponent.recip().exp2() - 1.0) / (fwhm * fwhm);
    move |r| (1.0 + steepness * r * r).powf(-exponent)
}

/// Weighted sums of light by radius.
pub struct Rings {
    fwhm: f32,
    /// Of the weights, the radii and the values.
    sums: Vec<[f64; 3]>,
}

impl Rings {
    /// For a profile of about this width and reach.
    pub fn new(fwhm: f32, reach: f32) -> Self {
        Self { fwhm, sums: vec![[0.0; 3]; (reach / fwhm * RINGS_PER_FWHM) as usize] }
    }

    pub fn add(&mut self, radius: f32, value: f32, weight: f32) {
        if let Some(sums) = self.sums.get_mut((radius / self.fwhm * RINGS_PER_FWHM) as usize) {
            sums.iter_mut().zip([1.0, radius, value]).for_each(|(sum, term)| *sum += f64::from(weight * term));
        }
    }

    /// The best profile, on a level of its own. `None` if too few rings hold light.
    pub fn fit(&self, workers: Workers) -> Option<Profile> {
        let ring = |&[weight, radius, value]: &[f64; 3]| {
            ((radius / weight) as f32, value / weight, 1.0 / (1.0 / weight + (TRUST * value / weight).powi(2)))
        };
        let rings: Vec<_> = self.sums.iter().filter(|sums| sums[0] > 0.0).map(ring).collect();
        let total: f64 = rings.iter().map(|(_, value, weight)| weight * value * value).sum();
        let trial = |fwhm: f32, exponent: f32| {
            let (core, halo) = (moffat(fwhm, exponent), moffat(HALO.0 * fwhm, HALO.1));
            let mut normal = Normal::new(3);
            rings
                .iter()
                .for_each(|&(r, value, weight)| normal.add(&[core(r).into(), 1.0, halo(r).into()], value, weight));
            let unusual = f64::from((exponent / USUAL.0).ln() / USUAL.1).powi(2);
            [3, 2].map(|len| {
                normal.len = len;
                let p = normal.solve().filter(|p| p[0] > 0.0 && (len == 2 || p[2] > 0.0))?;
                let misfit = total - dot(&p[..len], &normal.right);
                let halo = if len == 3 { p[2] / p[0] } else { 0.0 };
                Some((misfit + unusual + if len == 3 { HALO_WORTH } else { 0.0 }, fwhm, exponent, halo as f32))
            })
        };
        let best_of = |trials: &mut dyn Iterator<Item = (f32, f32)>| {
            trials.flat_map(|(fwhm, exponent)| trial(fwhm, exponent)).flatten().min_by(|a, b| a.0.total_cmp(&b.0))
        };
        let for_exponent = |exponent: f32| {
            let around = |fwhm: f32, step: f32| (-3..=3).map(move |i| (fwhm * (1.0 + step * i as f32), exponent));
            let coarse = best_of(&mut around(self.fwhm, 0.04))?;
            best_of(&mut around(coarse.1, 0.007))
        };
        let fits = workers.map(EXPONENTS.len(), |i| for_exponent(EXPONENTS[i]));
        let (_, fwhm, exponent, share) = fits.into_iter().flatten().min_by(|a, b| a.0.total_cmp(&b.0))?;
        let (core, halo) = (moffat(fwhm, exponent), moffat(HALO.0 * fwhm, HALO.1));
        Some(Profile::round(self.fwhm, |r| core(r) + if share > 0.0 { share * halo(r) } else { 0.0 }))
    }
}

/// The profile of usual seeing.
pub fn usual(fwhm: f32) -> Profile {
    Profile::round(fwhm, moffat(fwhm, USUAL.0))
}
