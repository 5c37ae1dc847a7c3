//! The sources of a tile that are points, with their places and fluxes to a fraction of a pixel.
//!
//! Every peak is modelled, as one or a few points or else as a stretched PSF, so that each is fitted with its
//! neighbours out of the way. Only the points are kept. All other light is left to the solve.

use super::extent::Extent;
use super::identify::{Kind, Object, SIGNIFICANT, Template, WING_ERROR, distance};
use super::peaks::peaks;
use crate::detector::Patch;
use crate::numeric::FWHM_PER_SIGMA;
use crate::numeric::image::{Image, Window, gaussian_taps};
use crate::numeric::mesh::{Cells, Mesh};
use crate::numeric::robust::{NORMAL_MEDIAN, median_of};
use crate::psf::Optics;
use crate::psf::profile::Source;
use crate::usable::Defect;

/// The least significance of a peak that is looked at.
const DETECTION: f32 = 4.5;

/// Structure counts as this many times its deviation, since its peaks are far higher than those of noise.
const STRUCTURE: f32 = 1.5;

/// The share of that structure's variance that a fit's own ground cannot follow.
const AMBIENT: f32 = 0.5;

/// Further out, a saturated star has at most this many times the PSF's light, plus this share of that at its rim.
const HALO: (f32, f32) = (2.0, 0.08);

/// While sources are being fitted, each is drawn as far out as it is this bright.
const VISIBLE: f32 = 0.3;

/// A point or a barely resolved source, at a place on the patch.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub source: Source,
    pub extent: Extent,
    pub saturated: bool,
}

/// A patch from which objects are being taken.
struct Crowd<'a> {
    patch: &'a Patch,
    /// With the structure nearby, once that is known.
    variance: Image,
    optics: &'a Optics,
    fwhm: f32,
    objects: Vec<Object>,
    /// The patch less every object.
    rest: Image,
}

/// All the points of a patch.
pub fn points(patch: &Patch, variance: &Image, optics: &Optics) -> Vec<Point> {
    let mut crowd = Crowd::new(patch, variance, optics);
    crowd.add_saturated();
    crowd.refit();
    crowd.add_peaks();
    crowd.allow_for_structure();
    crowd.refit();
    crowd.add_peaks();
    crowd.refit();
    crowd.refit();
    crowd.credible_points()
}

/// Only the saturated stars.
pub fn saturated(patch: &Patch, variance: &Image, optics: &Optics) -> Vec<Point> {
    let mut crowd = Crowd::new(patch, variance, optics);
    crowd.add_saturated();
    crowd.refit();
    crowd
        .objects
        .iter()
        .map(|object| Point { source: object.sources[0], extent: Extent::NONE, saturated: true })
        .collect()
}

impl<'a> Crowd<'a> {
    fn new(patch: &'a Patch, variance: &Image, optics: &'a Optics) -> Self {
        let fwhm = optics.fwhm(patch.window.centre());
        Self { patch, variance: variance.clone(), optics, fwhm, objects: Vec::new(), rest: patch.values.clone() }
    }

    fn template(&self) -> Template<'a> {
        Template { patch: self.patch, optics: self.optics, fwhm: self.fwhm }
    }

    fn draw(&mut self, sources: &[Source], sign: f32) {
        sources.iter().for_each(|source| self.optics.profile.draw(source, sign, VISIBLE, &mut self.rest));
    }

    fn add(&mut self, kind: Kind, source: Source) {
        self.draw(&[source], -1.0);
        self.objects.push(Object { kind, sources: vec![source], significance: vec![0.0], settled: false });
    }

    /// Adds a star at the middle of each saturated area, which is where it is deepest. A bleed trail is shallow.
    fn add_saturated(&mut self) {
        let mut inside = self.patch.flags.map(|flag| f32::from(flag == Defect::Saturated as u8));
        if !inside.values.contains(&1.0) {
            return;
        }
        let mut depth = inside.clone();
        for _ in 0..(4.0 * self.fwhm) as usize {
            inside = inside.eroded(1);
            if !inside.values.contains(&1.0) {
                break;
            }
            depth.update(&inside, |depth, inside| depth + inside);
        }
        let smooth = depth.blurred(0.5 * self.fwhm);
        for at in peaks(&smooth, |_| 0.01) {
            let (centre, reach) = (at.map(|i| i as f32), 1.2 * depth[at] + 1.0);
            let taken = |object: &Object| match object.kind {
                Kind::Saturated(radius) => distance(object.sources[0].at, centre) < radius - self.fwhm,
                _ => false,
            };
            if self.objects.iter().any(taken) {
                continue;
            }
            // The first height is what makes the PSF match the light just outside the area.
            let (unit, mut ratios) = (self.template().point(centre, 1.0), Vec::new());
            self.optics.profile.visit(&unit, reach + 1.0, depth.size(), |i, value| {
                ratios
                    .extend((self.variance.values[i].is_finite() && value > 0.0).then(|| self.rest.values[i] / value));
            });
            let (star, radius) = (Source { height: median_of(ratios), ..unit }, reach + 2.0 * self.fwhm);
            if star.height > 0.0 && self.falls_like_a_star(&star, reach + 1.0, radius) {
                self.add(Kind::Saturated(radius), star);
            }
        }
    }

    /// Whether the light falls from one radius to another as a star's wings do. A galaxy's falls more slowly.
    fn falls_like_a_star(&self, star: &Source, inner: f32, outer: f32) -> bool {
        let mut rings = [(inner, Vec::new(), Vec::new()), (outer, Vec::new(), Vec::new())];
        self.optics.profile.visit(star, outer + 1.0, self.rest.size(), |i, value| {
            let r = distance(star.at, [i % self.rest.width, i / self.rest.width].map(|at| at as f32));
            for (_, seen, modelled) in
                rings.iter_mut().filter(|ring| (r - ring.0).abs() < 1.0 && self.variance.values[i].is_finite())
            {
                seen.push(self.rest.values[i]);
                modelled.push(value);
            }
        });
        let [near, far] = rings.map(|(_, seen, modelled)| (median_of(seen), median_of(modelled)));
        far.0 / near.0 < HALO.0 * far.1 / near.1 + HALO.1
    }

    /// The image as a point would show in it, in heights of that point, and the noise of that where the variance is 1.
    fn matched(&self, image: &Image) -> (Image, f32) {
        let mut image =
            image.zip(&self.variance, |value, variance| if variance.is_finite() { value } else { f32::NAN });
        image.fill_gaps(0.95);
        let sigma = self.fwhm / FWHM_PER_SIGMA;
        let narrow = image.blurred(0.9 * sigma);
        // For a Gaussian the two filters keep 0.55 and 0.2 of the peak.
        let filtered = narrow.zip(&narrow.blurred(1.8 * sigma), |narrow, wide| (narrow - wide) / 0.35);
        let (a, b) = (gaussian_taps(0.9 * sigma), gaussian_taps(2.012 * sigma));
        let overlap =
            |a: &[f32], b: &[f32]| (2.0 * a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>() - a[0] * b[0]).powi(2);
        (filtered, (overlap(&a, &a) - 2.0 * overlap(&a, &b) + overlap(&b, &b)).sqrt() / 0.35)
    }

    /// Adds a point for each peak that no object accounts for.
    fn add_peaks(&mut self) {
        let (filtered, noise) = self.matched(&self.rest);
        let mut claimed = filtered.map(|_| false);
        for object in &self.objects {
            for source in &object.sources {
                let width = self.optics.profile.fwhm * source.stretch.longest();
                let reach = if let Kind::Saturated(radius) = object.kind { radius - self.fwhm } else { 1.1 * width };
                let near = Window::around(source.at, reach, claimed.size()).pixels();
                near.for_each(|at| claimed[at] |= distance(source.at, at.map(|i| i as f32)) < reach);
            }
        }
        for at in peaks(&filtered, |_| 0.5 * DETECTION * noise) {
            // The wings of what has been taken away are uncertain, and their errors make no sources.
            let light = self.patch.values[at];
            let variance = self.patch.sky_variance[at] + self.patch.photons * light.max(0.0);
            let least = DETECTION * noise * variance.sqrt() + WING_ERROR * (light - self.rest[at]);
            if filtered[at] > least && !claimed[at] {
                let source = self.template().point(at.map(|i| i as f32), filtered[at]);
                self.unsettle(&source, filtered[at]);
                self.add(Kind::Points, source);
            }
        }
    }

    /// Counts as noise whatever structure is left all over a neighbourhood once its peaks are gone.
    fn allow_for_structure(&mut self) {
        let ((filtered, noise), cells) =
            (self.matched(&self.rest), Cells::new(self.rest.size(), (6.0 * self.fwhm) as usize + 4));
        let excess = |cell: [usize; 2]| {
            let window = cells.window(cell);
            let heights =
                window.pixels().step_by(1 + (self.fwhm * self.fwhm / 2.0) as usize).map(|at| filtered[at].abs());
            let chance = 2.0 * noise * noise * self.patch.sky_variance[filtered.nearest(window.centre())];
            ((median_of(heights) / NORMAL_MEDIAN).powi(2) - chance).max(0.0)
        };
        let mesh = Mesh { cells, values: Image::from_fn(cells.count, excess).despeckled().map(f64::from) };
        mesh.rows(&filtered.whole(), |y, row| {
            self.variance
                .row_mut(y)
                .iter_mut()
                .zip(row)
                .for_each(|(variance, &more)| *variance += AMBIENT * more.max(0.0) as f32);
        });
    }

    /// Marks for another fit the objects on which a `change` in the height of this source would show.
    fn unsettle(&mut self, source: &Source, change: f32) {
        let reach = self.fwhm * (1.8 + 0.5 * change.max(0.0).cbrt()).min(5.0);
        let near = |other: &Source| distance(source.at, other.at) < reach && change > 1.0 + 0.003 * other.height;
        self.objects.iter_mut().for_each(|object| object.settled &= !object.sources.iter().any(near));
    }

    /// Fits each object that is not settled, with all the others taken away.
    fn refit(&mut self) {
        for index in 0..self.objects.len() {
            let old = self.objects[index].clone();
            if old.settled {
                continue;
            }
            self.draw(&old.sources, 1.0);
            let new = self
                .template()
                .identify(&old, &self.rest, &self.variance)
                .unwrap_or(Object { sources: Vec::new(), ..old.clone() });
            self.draw(&new.sources, -1.0);
            let flux =
                |object: &Object| object.sources.iter().map(|s| s.height * (2.0 * s.stretch.size).exp()).sum::<f32>();
            let moved = new.sources.first().map_or(0.0, |first| distance(first.at, old.sources[0].at) / self.fwhm);
            self.unsettle(&old.sources[0], (flux(&new) - flux(&old)).abs() + moved * flux(&old));
            self.objects[index] = Object { settled: true, ..new };
        }
        self.objects.retain(|object| !object.sources.is_empty());
    }

    /// The points that stand out from the structure around them, as a knot in a nebula does not.
    fn credible_points(mut self) -> Vec<Point> {
        let objects = std::mem::take(&mut self.objects);
        objects
            .iter()
            .filter(|object| object.kind == Kind::Resolved)
            .for_each(|object| self.draw(&object.sources, 1.0));
        let (filtered, noise) = self.matched(&self.rest);
        let structure = |source: &Source| {
            let near = Window::around(source.at, 2.5 * self.fwhm, filtered.size());
            let heights =
                near.pixels().step_by(1 + (self.fwhm * self.fwhm / 4.0) as usize).map(|at| filtered[at].abs());
            ((median_of(heights) / NORMAL_MEDIAN).powi(2) - 1.5 * noise * noise).max(0.0).sqrt()
        };
        let mut points = Vec::new();
        for object in objects.iter().filter(|object| object.kind != Kind::Resolved) {
            let saturated = matches!(object.kind, Kind::Saturated(_));
            for (&source, significance) in object.sources.iter().zip(&object.significance) {
                let doubt = (source.height / significance).hypot(STRUCTURE * structure(&source));
                let (source, extent) = match object.kind {
                    Kind::NearlyPoint => Extent::of(&source, self.template().expected(source.at), &self.optics.profile),
                    _ => (source, Extent::NONE),
                };
                // Beyond the edge its height is uncertain, but not that its light belongs out there.
                let outside = !filtered.whole().contains(source.at) && *significance > 0.0;
                points.extend((saturated || outside || source.height > SIGNIFICANT * doubt).then_some(Point {
                    source,
                    extent,
                    saturated,
                }));
            }
        }
        points
    }
}
