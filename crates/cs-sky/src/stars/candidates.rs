//! The bright, compact sources of a frame and their shapes, found with no knowledge of the PSF.

use super::fit::{Freedom, Region};
use super::peaks::peaks;
use crate::defects::{self, Sharpness};
use crate::detector::{Detector, Patch};
use crate::numeric::image::{AROUND, Image, Window};
use crate::numeric::mesh::Cells;
use crate::numeric::robust::{median, median_of};
use crate::psf::field::Shape;
use crate::psf::profile::{Profile, Source, Stretch};
use crate::psf::radial;
use crate::usable::{Defect, Exposure};
use crate::workers::Workers;

/// The side of the parts in which a frame is searched, and the margin around each, in pixels.
const PART: (usize, usize) = (256, 24);

/// A frame with more parts than this is sampled.
const MOST_PARTS: usize = 100;

/// The peaks that are measured in a whole frame, unless that leaves fewer than the second number for a part.
const MOST_PEAKS: (usize, usize) = (640, 16);

/// The least height of a candidate, in noise deviations, once it is smoothed.
const FAINTEST: f32 = 3.0;

/// The least significance of a candidate's height. Its width is then known to about 7%.
const SIGNIFICANT: f32 = 12.0;

/// A source that differs from usual seeing by more than this share of its light is no single star.
const MISFIT: f32 = 0.15;

/// Anything narrower than this many pixels cannot be told from a hot pixel.
const NARROWEST: f32 = 1.15;

/// A source whose stretch is that of a profile one pixel wide, so that its size is the logarithm of its FWHM.
#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    pub shape: Shape,
    pub height: f32,
    pub significance: f32,
    pub misfit: f32,
}

pub struct Search {
    pub candidates: Vec<Candidate>,
    /// Bright detail less dark detail, over their sum. It is near 1 for stars on a sky, and near 0 for a photograph.
    pub skewness: f32,
}

pub fn search(exposure: &Exposure<'_>, detector: &Detector, workers: Workers) -> Search {
    let (parts, profile) = (Cells::new(exposure.size(), PART.0), radial::usual(1.0));
    let step = ((parts.count[0] * parts.count[1]) as f32 / MOST_PARTS as f32).sqrt().max(1.0);
    let [across, down] = parts.count.map(|count| {
        let taken = (count as f32 / step).ceil() as usize;
        Vec::from_iter((0..taken).map(|i| i * (count - 1) / (taken - 1).max(1)))
    });
    let count = across.len() * down.len();
    let found = workers.map(count, |i| {
        let core = parts.window([across[i % across.len()], down[i / across.len()]]);
        let patch = detector.patch(exposure, &core.grown(PART.1, exposure.size()));
        in_part(&patch, &core, &profile, (MOST_PEAKS.0 / count).max(MOST_PEAKS.1))
    });
    let [bright, dark] = [0, 1].map(|i| found.iter().map(|(_, moments)| moments[i]).sum::<f64>());
    let skewness = if dark > 0.0 { ((bright - dark) / (bright + dark)) as f32 } else { 1.0 };
    let is_whole =
        |found: &Candidate| exposure.placement.is_unbroken(found.shape.at, 4.0 * found.shape.stretch.size.exp());
    Search { candidates: found.into_iter().flat_map(|(candidates, _)| candidates).filter(is_whole).collect(), skewness }
}

/// The candidates among the `most` highest peaks in the `core` of a patch, and its [`detail`].
fn in_part(patch: &Patch, core: &Window, profile: &Profile, most: usize) -> (Vec<Candidate>, [f64; 2]) {
    let smooth = patch.values.despeckled().blurred(1.0);
    let (variance, wide) = (patch.variance(), smooth.blurred(3.0));
    let moments =
        detail(&smooth, &patch.sky_variance.zip(&variance, |sky, all| if all.is_finite() { sky } else { all }));
    let mut high = peaks(&smooth, |_| FAINTEST);
    high.retain(|&at| core.contains(patch.on_frame(at.map(|i| i as f32))) && smooth[at] > wide[at]);
    // Stars on a bright galaxy must not crowd out those on the sky.
    high.sort_by(|&a, &b| (smooth[b] - wide[b]).total_cmp(&(smooth[a] - wide[a])));

    let mut candidates: Vec<Candidate> = Vec::new();
    for guess in high.into_iter().filter_map(|at| guess(&patch.values, &smooth, at)).take(most) {
        let width = guess.stretch.size.exp();
        let near = Window::around(guess.at, 1.5 * width + 1.0, smooth.size());
        let flagged = |defect: Defect| near.pixels().filter(|&at| patch.flags[at] & defect as u8 != 0).count();
        let cut = near.size()[0].min(near.size()[1]) < (2.6 * width) as usize;
        if cut
            || flagged(Defect::Saturated) + flagged(Defect::Fill) > 0
            || 2 * flagged(Defect::Missing) > near.pixels().count()
        {
            continue;
        }
        let Some(candidate) = measure(patch, &variance, &guess, profile) else { continue };
        let shape = Shape { at: patch.on_frame(candidate.shape.at), ..candidate.shape };
        let apart =
            |other: &Candidate| (other.shape.at[0] - shape.at[0]).hypot(other.shape.at[1] - shape.at[1]) > width;
        if candidates.iter().all(apart) {
            candidates.push(Candidate { shape, ..candidate });
        }
    }
    (candidates, moments)
}

/// The sums of the squares of the significant bright detail, and of the dark: what a square of 14 pixels cannot follow.
fn detail(smooth: &Image, variance: &Image) -> [f64; 2] {
    let halved =
        |image: &Image| Image::from_fn(image.size().map(|len| len.div_ceil(2)), |[x, y]| image[[2 * x, 2 * y]]);
    let (smooth, variance) = (halved(smooth), halved(variance));
    [smooth.eroded(3).dilated(3), smooth.dilated(3).eroded(3)].map(|envelope| {
        let squares = smooth.values.iter().zip(envelope.values).map(|(value, envelope)| (value - envelope).powi(2));
        // No one pixel outweighs a frame.
        let counted = squares
            .zip(&variance.values)
            .map(|(square, variance)| if square > 6.0 * variance { square.min(1e6) } else { 0.0 });
        counted.map(f64::from).sum()
    })
}

/// Fits a source, and again without the hot pixel or cosmic ray that may have spoilt the first fit.
fn measure(patch: &Patch, variance: &Image, guess: &Source, profile: &Profile) -> Option<Candidate> {
    let attempt = |values: &Image, variance: &Image, guess: &Source| {
        let freedom = Freedom::Shape { expected: guess.stretch, spread: 0.5 };
        Region::around(values, variance, guess, profile, 0.03).evenly_weighted().fit(profile, &[*guess], freedom)
    };
    let mut fit = attempt(&patch.values, variance, guess)?;
    let (mut source, width) = (fit.sources[0], fit.sources[0].stretch.size.exp());
    if fit.misfit > 0.03 && width > 2.5 {
        let window = Window::around(source.at, 2.0 * width + 4.0, variance.size());
        let (mut stamp, origin) = (patch.crop(&window), window.origin());
        defects::flag(&mut stamp, &Sharpness::of_width(0.55 * width));
        let moved =
            |source: Source, sign: f32| Source { at: [0, 1].map(|i| source.at[i] + sign * origin[i]), ..source };
        fit = attempt(&stamp.values, &stamp.variance(), &moved(source, -1.0))?;
        source = moved(fit.sources[0], 1.0);
    }
    let shape = Shape { at: source.at, stretch: source.stretch, error: fit.shape_error };
    let candidate = Candidate { shape, height: source.height, significance: fit.significance[0], misfit: fit.misfit };
    (candidate.significance > SIGNIFICANT && fit.misfit < MISFIT && source.stretch.size > NARROWEST.ln())
        .then_some(candidate)
}

/// The height and width of a peak, from the median of eight rays. It ends where they stop falling.
fn guess(values: &Image, smooth: &Image, near: [usize; 2]) -> Option<Source> {
    let ring = |image: &Image, at: [usize; 2], radius: usize| {
        let slanted = (radius as f32 * std::f32::consts::FRAC_1_SQRT_2).round().max(1.0) as isize;
        let ray = |[dx, dy]: [isize; 2]| [dx, dy].map(|d| d * if dx * dy == 0 { radius as isize } else { slanted });
        median_of(AROUND.into_iter().filter_map(|direction| image.step(at, ray(direction))).map(|at| image[at]))
    };
    let mut levels = vec![smooth[near]];
    for radius in 1..=PART.1 {
        levels.push(ring(smooth, near, radius));
        let fall = |from: usize, to: usize| levels[from] - levels[to];
        if radius >= 4 && (levels[radius].is_nan() || fall(radius * 2 / 3, radius) <= 0.15 * fall(0, radius)) {
            break;
        }
    }
    let base = levels.iter().copied().fold(f32::MAX, f32::min);
    let half_width = |levels: &[f32]| {
        let half = 0.5 * (levels[0] + base);
        let below = levels.iter().position(|&level| level < half).filter(|&below| below > 0)?;
        Some(below as f32 - (half - levels[below]) / (levels[below - 1] - levels[below]))
    };
    let (mut at, mut height, mut width) = (near, levels[0] - base, 2.0 * half_width(&levels)?);
    if width < 4.5 {
        // Smoothing has set this width, so the pixels themselves must tell.
        at = values.neighbours(near).chain([near]).max_by(|&a, &b| values[a].total_cmp(&values[b]))?;
        let levels: Vec<f32> = [values[at]].into_iter().chain((1..5).map(|radius| ring(values, at, radius))).collect();
        (height, width) = (levels[0] - base, median(&mut [2.0 * half_width(&levels)? + 0.2, 1.3, width]));
    }
    let stretch = Stretch { size: width.ln(), ..Stretch::NONE };
    (height > FAINTEST).then_some(Source { at: at.map(|i| i as f32), height, stretch })
}
