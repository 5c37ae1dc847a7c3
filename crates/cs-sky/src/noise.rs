//! A variance for each pixel: the sky's, and the photons' of whatever stands above it.

use crate::cells::CellStatistics;
use crate::numeric::image::{Image, Window};
use crate::numeric::mesh::Mesh;
use crate::numeric::robust::{deviation, median, median_of, weighted_median};
use crate::usable::Exposure;
use crate::workers::Workers;

/// The least noise, over the spread of the data: what `f32` still resolves under a bright star.
const QUIETEST: f32 = 3e-5;

/// A ratio of roughness above this is more than chance.
const ROUGHER: f32 = 1.12;

/// A part of the frame gets a noise of its own where it differs by more than this factor in variance.
const UNEVEN: f32 = 1.4;

/// A recorded gain is believed within this factor of the measured one.
const AGREEMENT: f64 = 2.0;

/// The cores of narrow stars pass for noise, and can lower the measured gain by this factor.
const LEAKED: f64 = 2.0;

/// The noise of the empty sky, in a pixel of the typical weight.
#[derive(Clone, Copy, Debug)]
pub struct SkyNoise {
    /// The deviation of a pixel.
    pub pixel: f64,
    /// That of white noise which is as strong over the area of a star. It is greater in a resampled frame.
    pub effective: f64,
    /// The deviation of a pixel as the data show it, even where another was given.
    pub measured: f64,
    /// The roughness between neighbours, in the unit of the cells' statistics.
    finest: f32,
    /// The median of the cells in which it was measured.
    level: f64,
}

/// Where the gain comes from. A gain is in electrons for each unit of the data.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gain {
    Given(f64),
    Recorded(f64),
    Measured {
        gain: f64,
        recorded: Option<f64>,
    },
    /// Nothing is bright enough to show photon noise.
    Unseen,
}

impl Gain {
    pub fn value(self) -> Option<f64> {
        match self {
            Self::Given(gain) | Self::Recorded(gain) | Self::Measured { gain, .. } => Some(gain),
            Self::Unseen => None,
        }
    }
}

/// Measures the noise on the dimmer half of the cells, unless it is `given` for a pixel of weight 1.
pub fn sky_noise(exposure: &Exposure<'_>, statistics: &CellStatistics, given: Option<f64>) -> SkyNoise {
    let CellStatistics { cells, levels, roughness, scale, typical_weight } = statistics;
    let mut dim: Vec<_> = roughness.find(|v| !v.is_nan()).filter(|&cell| !levels[cell].is_nan()).collect();
    dim.sort_by(|&a, &b| levels[a].total_cmp(&levels[b]));
    dim.truncate(dim.len().div_ceil(2));
    let some = || dim.iter().copied().step_by(dim.len() / 48 + 1);
    let at = |lag, side| median_of(some().map(|cell| statistics.roughness(exposure, &cells.window(cell), lag, side)));
    let enough = 8 * dim.len() >= levels.find(|level| !level.is_nan()).count();
    let finest = if enough {
        median_of(dim.iter().map(|&cell| roughness[cell]))
    } else {
        statistics.roughness_across_gaps(exposure)
    };
    let finest = finest.max(QUIETEST);
    // Correlated noise grows with the lag and then levels off, while the structure of a scene goes on growing.
    let (pixel, effective) = match at(2, 1) > ROUGHER * finest {
        true if at(8, 1) < ROUGHER * at(4, 1) => (at(4, 1), at(4, 3).min(2.5 * at(4, 1))),
        _ => (finest, finest),
    };
    let measured = f64::from(pixel) * scale;
    let [pixel, effective] = [pixel, effective.max(pixel)].map(|measured| match given {
        Some(given) => (given / typical_weight.sqrt()).max(1e-3 * f64::from(QUIETEST) * scale),
        None => f64::from(measured) * scale,
    });
    SkyNoise { pixel, effective, measured, finest, level: median(&mut Vec::from_iter(some().map(|cell| levels[cell]))) }
}

/// Checks the `recorded` gain against the data, which also give one of their own.
pub fn gain(
    exposure: &Exposure<'_>,
    statistics: &CellStatistics,
    sky: &Mesh,
    noise: SkyNoise,
    recorded: Option<f64>,
    workers: Workers,
) -> Gain {
    // In a frame with no noise at all, what is left of the stars would pass for it.
    let slope = (noise.finest > QUIETEST).then(|| variance_slope(exposure, statistics, sky, noise, workers)).flatten();
    let measured = slope.map(|slope| 1.0 / (slope * noise.pixel));
    match (recorded, measured) {
        (Some(card), Some(gain)) if (gain / AGREEMENT..AGREEMENT * LEAKED * gain).contains(&card) => {
            Gain::Recorded(card)
        }
        (_, Some(gain)) => Gain::Measured { gain, recorded },
        // The sky's own photons cannot make more noise than there is.
        (Some(card), None) if noise.level / card < AGREEMENT * noise.pixel.powi(2) && noise.pixel * card > 0.5 => {
            Gain::Recorded(card)
        }
        _ => Gain::Unseen,
    }
}

/// How fast the variance grows with the level, both in units of the sky's noise. `None` if no growth shows.
///
/// Fourth differences along both axes pass only the finest detail, of which the PSF leaves none.
fn variance_slope(
    exposure: &Exposure<'_>,
    statistics: &CellStatistics,
    sky: &Mesh,
    noise: SkyNoise,
    workers: Workers,
) -> Option<f64> {
    const FOURTH: [f64; 5] = [1.0, -4.0, 6.0, -4.0, 1.0];
    /// The bands of rows, and the most samples that each gives to a bin, which so draws on the whole frame.
    const BANDS: (usize, usize) = (8, 1000);
    let [width, height] = exposure.size();
    let sample = |[x, y]: [usize; 2], sky: f64| {
        let (mut difference, mut core) = (0.0, 0.0);
        for (i, j) in (0..5).flat_map(|i| (0..5).map(move |j| (i, j))) {
            let value = exposure.get([x + j - 2, y + i - 2])? - sky;
            difference += FOURTH[i] * FOURTH[j] * value;
            core += (FOURTH[i] * FOURTH[j]).powi(2) * value;
        }
        let weight = exposure.weights.map_or(1.0, |w| w[y * width + x] / statistics.typical_weight);
        let level = core / 4900.0 / noise.pixel * weight;
        Some((level as f32, (difference.abs() / noise.pixel * weight.sqrt()) as f32))
            .filter(|s| (s.0 + s.1).is_finite())
    };
    // Bin 0 is the sky, and each later one is twice as bright as the one before.
    let bin = |level: f64| ((level / 4.0).max(0.5).log2() + 1.0).min(19.0) as usize;
    let rows = Vec::from_iter((2..height.saturating_sub(2)).step_by(2 + width * height / (1 << 20)));
    let bands = workers.map(BANDS.0, |band| {
        let mut bins = vec![Vec::new(); 20];
        for &y in &rows[band * rows.len() / BANDS.0..(band + 1) * rows.len() / BANDS.0] {
            let line = Window { columns: 2..width.saturating_sub(2), rows: y..y + 1 };
            sky.rows(&line, |_, sky| {
                for (x, &sky) in line.columns.clone().zip(sky).step_by(2) {
                    let level = (exposure.values[y * width + x] - sky) / noise.pixel;
                    // A lone pixel above its neighbour is a defect, and must not pass for a bright place.
                    let level = level.min((exposure.values[(y + 1) * width + x + 1] - sky) / noise.pixel * 3.0);
                    let bin = &mut bins[if level < 4.0 { 0 } else { bin(level) }];
                    if bin.len() < BANDS.1 {
                        bin.extend(sample([x, y], sky));
                    }
                }
            });
        }
        bins
    });
    let bins = Vec::from_iter((0..20).map(|bin| Vec::from_iter(bands.iter().flat_map(|band| &band[bin]).copied())));
    let summary = |bin: &[(f32, f32)]| {
        (
            bin.iter().map(|s| s.0).sum::<f32>() / bin.len() as f32,
            deviation(&mut Vec::from_iter(bin.iter().map(|s| s.1))).powi(2),
        )
    };
    let (base_level, base) = summary(&bins[0]);
    let mut slopes = Vec::new();
    for bin in bins[2..].iter().filter(|bin| bin.len() >= 24) {
        let (level, variance) = summary(bin);
        // Neighbouring samples share pixels, so twelve are worth one.
        let (ratio, worth) = (variance / base, bin.len().min(400) as f32 / 12.0);
        slopes.push(((ratio - 1.0) / (level - base_level), worth * (1.0 - 1.0 / ratio.max(1.0)).powi(2)));
    }
    let evidence: f32 = slopes.iter().map(|slope| slope.1).sum();
    Some(f64::from(weighted_median(&mut slopes))).filter(|&slope| evidence > 4.0 && slope > 0.0 && slope.is_finite())
}

/// The variance of the sky over the frame, in units of the effective noise. It is flat but for a mosaic or a vignette.
pub fn sky_variance(statistics: &CellStatistics, sky: &Mesh, noise: SkyNoise, gain: Gain) -> Mesh {
    let photons = gain.value().map_or(0.0, |gain| 1.0 / (gain * noise.pixel.powi(2)));
    let CellStatistics { cells, levels, roughness, .. } = statistics;
    let mut logs = Image::from_fn(cells.count, |cell| {
        let total = (roughness[cell].max(0.3 * noise.finest) / noise.finest).powi(2);
        let own = total - (photons * (levels[cell] - sky.values[cell])) as f32;
        // Where sources make most of the noise, little can be said of the sky's.
        if roughness[cell] > 0.0 && own > 0.5 * total { own.ln() } else { f32::NAN }
    });
    logs.fill_gaps(0.9);
    let beyond_chance = |log: f32| log * ((log / UNEVEN.ln()).powi(2) - 1.0).clamp(0.0, 1.0);
    Mesh { cells: *cells, values: logs.despeckled().blurred(0.6).map(|log| f64::from(beyond_chance(log).exp())) }
}
