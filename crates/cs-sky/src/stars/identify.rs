//! What one peak is: a point, a few points, a source that is barely resolved, or something wider.

use super::fit::{Fit, Freedom, MOST_SOURCES, Region};
use crate::detector::Patch;
use crate::numeric::FWHM_PER_SIGMA;
use crate::numeric::image::{Image, Window};
use crate::psf::Optics;
use crate::psf::profile::{Source, Stretch};

/// The least significance of a point, against the noise and the structure around it.
pub const SIGNIFICANT: f32 = 6.0;

/// The deviation of the logarithm of a source's width before it is fitted, which keeps the fits of faint ones in range.
const ANY_SHAPE: f32 = 0.35;

/// A point's width may exceed the PSF's by this many standard errors, but its logarithm by no more than the second.
const WIDER: (f32, f32) = (3.2, 0.22);

/// However bright it is, the logarithm may be off by this much. A star 3% wider is a fifth as wide as the PSF itself.
const ALWAYS_ALLOWED: f32 = 0.03;

/// A source whose width has a logarithm beyond this range is a defect, or smooth enough to count as background.
const COMPACT: std::ops::Range<f32> = -0.45..0.7;

/// A source that is not saturated is at most this many times as high as the usable pixels show it.
const UNSEEN: f32 = 10.0;

/// A point may differ from the PSF by this share of its light, on top of twice the PSF's error.
const MISFIT: f32 = 0.04;

/// A fit whose weighted residual is this rough may lie on curved ground.
const ROUGH: f32 = 1.15;

/// A further point, or a curved ground, must lower χ² by this much and by this share.
const BETTER: (f32, f32) = (20.0, 0.2);

/// Points that leave more than noise must lower χ² to this share.
const FAR_BETTER: f32 = 0.35;

/// Among them, the stars are those with this share of the highest one's height.
const STRONG: f32 = 0.4;

/// The error of the PSF in its wings, from which a saturated star is fitted.
pub const WING_ERROR: f32 = 0.15;

/// A source up to this much wider than the PSF, in the logarithm, is taken for a small Gaussian. The solve would ring
/// around it.
const NEARLY_POINT: f32 = 0.2;

/// What one peak is taken to be.
#[derive(Clone)]
pub struct Object {
    pub kind: Kind,
    pub sources: Vec<Source>,
    pub significance: Vec<f32>,
    /// Whether it has been fitted since anything near it changed.
    pub settled: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Points,
    NearlyPoint,
    Resolved,
    /// With the radius of the region from which it is fitted.
    Saturated(f32),
}

/// The PSF on one patch, which objects are compared with.
#[derive(Clone, Copy)]
pub struct Template<'a> {
    pub patch: &'a Patch,
    pub optics: &'a Optics,
    /// At the centre of the patch.
    pub fwhm: f32,
}

impl Template<'_> {
    /// The PSF's shape at a place on the patch.
    pub fn expected(&self, at: [f32; 2]) -> Stretch {
        self.optics.field.at(self.patch.on_frame(at))
    }

    /// A point whose peak is at a place.
    pub fn point(&self, peak: [f32; 2], height: f32) -> Source {
        let at = [0, 1].map(|axis| peak[axis] - self.optics.profile.peak[axis]);
        Source { at, height, stretch: self.expected(at) }
    }

    /// The simplest account of an object that fits the `rest` of the patch. `None` if there is nothing compact there.
    pub fn identify(&self, object: &Object, rest: &Image, variance: &Image) -> Option<Object> {
        let (profile, error) = (&self.optics.profile, self.optics.error);
        let conclude =
            |kind, fit: Fit| Some(Object { kind, sources: fit.sources, significance: fit.significance, settled: true });
        let flux: f32 = object.sources.iter().map(|source| source.height).sum();
        let centre = [0, 1].map(|axis| object.sources.iter().map(|s| s.at[axis] * s.height / flux).sum());
        let (expected, guess) = (self.expected(centre), Source { at: centre, ..object.sources[0] });
        if let Kind::Saturated(radius) = object.kind {
            let region = Region::new(rest, variance, centre, radius, WING_ERROR);
            return conclude(
                object.kind,
                region.fit(profile, &[guess], Freedom::Points).filter(|fit| fit.misfit < 0.5)?,
            );
        }
        let extent = object.sources.iter().map(|source| distance(source.at, centre)).fold(0.0, f32::max);
        let size = expected.size + (0.2 * extent / self.fwhm).max(0.0) + 0.1;
        let bounds = Source { stretch: Stretch { size, ..expected }, ..guess };
        let mut region = Region::around(rest, variance, &bounds, profile, error);
        let flat = self.classify(&region, guess, &object.sources);
        if flat.as_ref().is_some_and(|(kind, fit)| {
            (*kind == Kind::Points && fit.scatter < ROUGH) || fit.significance.iter().all(|&z| z < SIGNIFICANT)
        }) {
            return flat.and_then(|(kind, fit)| conclude(kind, fit));
        }
        region.curve(true);
        let start = flat.as_ref().filter(|(_, fit)| fit.sources.len() == 1).map_or(guess, |(_, fit)| fit.sources[0]);
        let (kind, fit) = match (flat, self.classify(&region, start, &object.sources)) {
            (Some(flat), Some(curved)) if !is_better(&curved.1, &flat.1) => flat,
            (flat, curved) => curved.or(flat)?,
        };
        conclude(kind, fit)
    }

    /// Fits a region with one point, one stretched source or several points, given the sources that were there `before`.
    fn classify(&self, region: &Region, guess: Source, before: &[Source]) -> Option<(Kind, Fit)> {
        let (profile, error, expected) = (&self.optics.profile, self.optics.error, self.expected(guess.at));
        // Of a source on the edge too little shows to tell its width from its place, so it is tried as a point first.
        let inside = Window::around(guess.at, 0.3 * self.fwhm + 1.0, self.patch.flags.size()).size();
        if inside.iter().any(|&len| len < (0.6 * self.fwhm + 2.0) as usize) {
            let point = region.fit(profile, &[Source { stretch: expected, ..guess }], Freedom::Points);
            if let Some(point) = point.filter(|fit| fit.scatter < ROUGH && fit.significance[0] > 3.0) {
                return Some((Kind::Points, point));
            }
        }
        let blob = region.fit(profile, &[guess], Freedom::Shape { expected, spread: ANY_SHAPE })?;
        let miss = blob.sources[0].stretch - expected;
        if !COMPACT.contains(&miss.size)
            || blob.sources[0].height > UNSEEN * region.range()
            || blob.significance[0] < 3.0
        {
            return None;
        }
        // Structure under a source makes its shape less certain than the noise alone would.
        let shape_error = blob.shape_error * blob.scatter.max(1.0).powf(1.5);
        let allowed = (WIDER.0 * shape_error).min(WIDER.1).max((2.5 * self.optics.scatter).clamp(ALWAYS_ALLOWED, 0.1));
        let pointlike = miss.size < allowed && miss.size + miss.elongation() < 1.8 * allowed;
        // A bright star is taken away with its own shape, which leaves less behind.
        let single = match pointlike && miss.size.abs().max(miss.elongation()) < 4.0 * shape_error {
            true => region.fit(profile, &[Source { stretch: expected, ..blob.sources[0] }], Freedom::Points)?,
            false => blob.clone(),
        };
        if pointlike && single.misfit < 2.0 * error {
            return Some((Kind::Points, single));
        }
        let fits = |fit: &Fit| fit.misfit < MISFIT + 2.0 * error;
        let narrow = miss.size - miss.elongation() < allowed + 0.12;
        Some(match narrow.then(|| self.split(region, &blob, expected, before)).flatten().filter(fits) {
            Some(several) => (Kind::Points, several),
            None if pointlike && fits(&single) => (Kind::Points, single),
            None if miss.size + 0.5 * miss.elongation() < NEARLY_POINT && fits(&blob) => (Kind::NearlyPoint, blob),
            None => (Kind::Resolved, blob),
        })
    }

    /// Two or more points that fit clearly better than one stretched source, starting from those that were there `before`.
    fn split(&self, region: &Region, blob: &Fit, expected: Stretch, before: &[Source]) -> Option<Fit> {
        let (profile, whole) = (&self.optics.profile, blob.sources[0]);
        if blob.significance[0] < 3.0 * SIGNIFICANT {
            return None;
        }
        let miss = whole.stretch - expected;
        // Two equal points at ±d add d² to the variance along their line.
        let half = self.fwhm / FWHM_PER_SIGMA * ((4.0 * miss.elongation()).exp() - 1.0).sqrt().min(1.5);
        let (sin, cos) = (0.5 * miss.shear[1].atan2(miss.shear[0])).sin_cos();
        let height = 0.5 * whole.height * (2.0 * miss.size).exp();
        let side = |d: f32| Source { at: [whole.at[0] + d * cos, whole.at[1] + d * sin], height, stretch: expected };
        let leftover = |fit: &Fit| self.point(fit.leftover.0, fit.leftover.1);
        let starts = match before {
            [_, _, ..] => vec![before.to_vec()],
            _ if miss.elongation() > 0.1 => vec![vec![side(half), side(-half)]],
            _ => vec![vec![Source { stretch: expected, ..whole }, leftover(blob)], vec![side(half), side(-half)]],
        };
        let attempt = |guesses: &[Source]| {
            let apart = |fit: &Fit| {
                let mut pairs =
                    fit.sources.iter().enumerate().flat_map(|(i, a)| fit.sources[..i].iter().map(move |b| (a, b)));
                pairs.all(|(a, b)| distance(a.at, b.at) > 0.4 * self.fwhm)
            };
            region
                .fit(profile, guesses, Freedom::Points)
                .filter(|fit| apart(fit) && fit.significance.iter().all(|&z| z > 4.0))
        };
        let mut best = starts
            .iter()
            .filter_map(|guesses| attempt(guesses))
            .min_by(|a, b| a.chi_square.total_cmp(&b.chi_square))?;
        while best.sources.len() < MOST_SOURCES
            && best.misfit > 2.0 * self.optics.error
            && best.chi_square < 2.0 * blob.chi_square
        {
            match attempt(&[&best.sources[..], &[leftover(&best)]].concat()).filter(|more| is_better(more, &best)) {
                Some(more) => best = more,
                None => break,
            }
        }
        // Enough points can draw any galaxy, so they must leave nothing but noise, or else gain a great deal.
        let exact = best.misfit < 2.0 * self.optics.error && is_better(&best, blob);
        if !exact {
            // Then only the strong ones are stars, and the others stand in for the light that they lie on.
            let top = best.sources.iter().map(|source| source.height).fold(0.0, f32::max);
            let weak =
                best.significance.iter_mut().zip(&best.sources).filter(|(_, source)| source.height < STRONG * top);
            weak.for_each(|(significance, _)| *significance = 0.0);
        }
        let strong = best.significance.iter().filter(|&&significance| significance > 0.0).count();
        (exact || (strong <= 2 && best.chi_square < FAR_BETTER * blob.chi_square)).then_some(best)
    }
}

/// Whether a fit gains enough over another to be worth its further unknowns.
fn is_better(new: &Fit, old: &Fit) -> bool {
    new.chi_square < (old.chi_square - BETTER.0).min(old.chi_square * (1.0 - BETTER.1))
}

pub fn distance(a: [f32; 2], b: [f32; 2]) -> f32 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt()
}
