//! Places worth a look in a result: a bright star, a faint star and a galaxy.

use crate::numeric::image::{Image, Window};
use crate::stars::extent::Extent;
use crate::stars::points::Point;
use crate::tiles::Tile;

/// The height of a faint star that still shows well, in noise deviations.
const FAINT: f32 = 8.0;

/// Extended light must be this many noise deviations bright all over a few widths to be shown.
const LIT: f32 = 0.4;

/// Places on the first frame, each as `[x, y]`: the column and the row, from 0 at the centre of the first pixel.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Landmarks {
    /// The brightest star that is not saturated.
    pub bright_star: Option<[f64; 2]>,
    /// A star about eight times as high as the noise.
    pub faint_star: Option<[f64; 2]>,
    /// The brightest extended light.
    pub galaxy: Option<[f64; 2]>,
}

/// The best place so far for each landmark, with its merit.
#[derive(Clone, Copy, Default)]
pub struct Sights([Option<(f32, [f32; 2])>; 3]);

impl Sights {
    /// From the points of a tile, its extended light and the light of its points.
    pub fn of(tile: &Tile, points: &[Point], extended: &Image, starlight: &Image, fwhm: f32) -> Self {
        let (mut sights, origin) = (Self::default(), tile.window.origin());
        let mut offer = |index: usize, merit: f32, at: [f32; 2]| {
            let at = [origin[0] + at[0], origin[1] + at[1]];
            if tile.core.contains(at) {
                sights.offer(index, Some((merit, at)));
            }
        };
        let inside = |at: [f32; 2]| {
            Window::around(at, 3.0 * fwhm, extended.size()).size().iter().all(|&len| len >= (6.0 * fwhm) as usize)
        };
        for source in points
            .iter()
            .filter(|point| !point.saturated && point.extent == Extent::NONE && inside(point.source.at))
            .map(|point| point.source)
        {
            let at = extended.nearest(source.at);
            offer(0, source.height, source.at);
            offer(
                1,
                -(source.height / FAINT).ln().abs() - 0.3 * (extended[at] + starlight[at] - source.height).abs(),
                source.at,
            );
        }
        let step = (fwhm as usize).max(2);
        for (x, y) in
            (0..extended.height).step_by(step).flat_map(|y| (0..extended.width).step_by(step).map(move |x| (x, y)))
        {
            // The halo of a bright star is no galaxy.
            let own = |offset| extended.step([x, y], offset).map_or(0.0, |at| extended[at] - 5.0 * starlight[at]);
            let around = |reach: isize| [[reach, 0], [-reach, 0], [0, reach], [0, -reach]].map(own);
            // It is wider than a star, and stands above what lies further out.
            let rise = own([0, 0]) - around(4 * step as isize).into_iter().fold(0.0, f32::max);
            let least = around(step as isize).into_iter().fold(0.5 * rise, f32::min);
            if least > LIT && inside([x as f32, y as f32]) {
                offer(2, least, [x as f32, y as f32]);
            }
        }
        sights
    }

    fn offer(&mut self, index: usize, sight: Option<(f32, [f32; 2])>) {
        if sight.is_some_and(|(merit, _)| self.0[index].is_none_or(|(best, _)| merit > best)) {
            self.0[index] = sight;
        }
    }

    pub fn merge(&mut self, other: Self) {
        other.0.into_iter().enumerate().for_each(|(index, sight)| self.offer(index, sight));
    }

    pub fn landmarks(self) -> Landmarks {
        let [bright_star, faint_star, galaxy] = self.0.map(|sight| sight.map(|(_, at)| at.map(f64::from)));
        Landmarks { bright_star, faint_star: faint_star.filter(|&at| Some(at) != bright_star), galaxy }
    }
}
