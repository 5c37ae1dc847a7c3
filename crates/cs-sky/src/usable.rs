//! Which pixels hold data: not NaN, masked, saturated, a fill value or an empty border.

use std::collections::BTreeMap;

use cs_core::Result;
use cs_core::backend::filled;

use crate::numeric::image::{AROUND, Image};
use crate::numeric::robust::{median, quantile};
use crate::placement::Placement;
use crate::workers::Workers;

/// Why a pixel was left out. The numbers are those of [`Sharpened::defects`](crate::Sharpened::defects), where a
/// pixel that was used has 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
#[non_exhaustive]
pub enum Defect {
    /// NaN, masked or of zero weight in the input.
    Missing = 1,
    /// Saturated, or next to a pixel that is.
    Saturated = 2,
    /// A fill value, as in the empty border of a mosaic.
    Fill = 4,
    /// Brighter than the PSF allows: a cosmic ray or a hot pixel.
    Hot = 8,
    /// Darker than the PSF allows.
    Dead = 16,
}

/// Equal pixels in a line of this length do not come from noise.
const RUN: usize = 8;

/// The step from a fill value into the data is at least this many times the next step.
const ABRUPT: f64 = 5.0;

/// A header's saturation level is in other units if the data pass this multiple of it. A flat field moves it less.
const BEYOND_SATURATION: f64 = 2.5;

/// A level that more than this share of the pixels reach is not saturation by stars.
const MOST_SATURATED: f64 = 0.05;

/// Pixels pile up at the top by chance, unless that is this many noise deviations above the sky.
const CLEAR_OF_NOISE: f64 = 10.0;

/// The rows in one piece of work.
const BAND: usize = 64;

/// One frame as it was given, and what is known to be wrong with it.
pub struct Exposure<'a> {
    pub values: &'a [f64],
    /// Inverse variances.
    pub weights: Option<&'a [f64]>,
    /// 0, or a [`Defect`].
    pub flags: Image<u8>,
    pub placement: Placement,
}

impl<'a> Exposure<'a> {
    /// Flags what the caller has marked as missing.
    pub fn new(
        placement: Placement,
        values: &'a [f64],
        mask: Option<&[bool]>,
        weights: Option<&'a [f64]>,
        workers: Workers,
    ) -> Result<Self> {
        let ([width, height], mut flags) = (placement.size(), filled(values.len(), 0)?);
        workers.update(&mut flags, BAND * width, |first, flags| {
            flags.iter_mut().zip(&values[first..]).for_each(|(flag, value)| *flag = u8::from(!value.is_finite()));
            if let Some(mask) = mask {
                flags.iter_mut().zip(&mask[first..]).for_each(|(flag, &masked)| *flag |= u8::from(masked));
            }
            if let Some(weights) = weights {
                flags
                    .iter_mut()
                    .zip(&weights[first..])
                    .for_each(|(flag, &w)| *flag |= u8::from(w.is_nan() || w == 0.0));
            }
        });
        Ok(Self { values, weights, flags: Image { width, height, values: flags }, placement })
    }

    pub fn size(&self) -> [usize; 2] {
        self.flags.size()
    }

    pub fn is_empty(&self) -> bool {
        !self.flags.values.contains(&0)
    }

    /// The value of a pixel that holds data.
    pub fn get(&self, [x, y]: [usize; 2]) -> Option<f64> {
        let i = y * self.flags.width + x;
        (self.flags.values[i] == 0).then(|| self.values[i])
    }

    /// Some thousands of the usable values, from all over the frame.
    pub fn sample(&self) -> Vec<f64> {
        let usable = |i: &usize| self.flags.values[*i] == 0;
        let spread =
            |step: usize| (0..self.values.len()).step_by(step).filter(usable).map(|i| self.values[i]).collect();
        let sample: Vec<f64> = spread((self.values.len() / 20_011) | 1);
        if sample.len() < 100 { spread(1) } else { sample }
    }

    /// `work` on the pixels of each band of rows.
    fn by_bands<T: Send>(&self, workers: Workers, work: impl Fn(std::ops::Range<usize>) -> T + Sync) -> Vec<T> {
        let height = self.flags.height;
        workers.map(height.div_ceil(BAND), |band| work(band * BAND..height.min((band + 1) * BAND)))
    }

    /// The usable pixels at and above a level.
    fn at_or_above(&self, level: f64, workers: Workers) -> Vec<usize> {
        let width = self.flags.width;
        let reaches = |i: &usize| self.values[*i] >= level && self.flags.values[*i] == 0;
        self.by_bands(workers, |rows| Vec::from_iter((rows.start * width..rows.end * width).filter(reaches))).concat()
    }
}

/// The level at which the frame saturates, if it does and the caller has not given one.
pub fn saturation_level(exposure: &Exposure<'_>, recorded: Option<f64>, workers: Workers) -> Option<f64> {
    let mut sample = exposure.sample();
    let (sky, common) = (median(&mut sample), quantile(&mut sample, 1.0 - MOST_SATURATED as f32));
    let bright = exposure.at_or_above(common.next_up(), workers);
    // Saturation comes in patches, so a lone pixel does not set the top.
    let position = |i: usize| [i % exposure.flags.width, i / exposure.flags.width];
    let shared = |i: usize| {
        let around = exposure.flags.neighbours(position(i)).filter_map(|at| exposure.get(at));
        around.fold(f64::MIN, f64::max).min(exposure.values[i])
    };
    let top = bright.iter().fold(common, |top, &i| if exposure.values[i] > top { top.max(shared(i)) } else { top });
    let between = |low: f64, high: f64| {
        let span = sky + low * (top - sky)..sky + high * (top - sky);
        bright.iter().filter(|&&i| span.contains(&exposure.values[i])).count()
    };
    // Below a smooth peak each interval of levels has at least as many pixels as the one above it.
    let clipped = bright.iter().filter(|&&i| exposure.values[i] == top).count() >= 3 + between(0.98, 1.0);
    let piled_up = between(0.95, 1.05) >= 12 + 3 * between(0.88, 0.95);
    let seen = clipped.then_some(top).or(piled_up.then_some(sky + 0.9 * (top - sky)));
    let seen = seen.filter(|_| {
        top - sky > CLEAR_OF_NOISE * (quantile(&mut sample, 0.84) - sky) && top - sky > 1.2 * (common - sky)
    });
    let recorded = recorded.filter(|&level| top < BEYOND_SATURATION * level);
    recorded.into_iter().chain(seen).filter(|&level| level > common).reduce(f64::min)
}

/// Flags the pixels at and above a level, and says whether there were any. Charge spills, so their neighbours go too.
pub fn flag_saturated(exposure: &mut Exposure<'_>, level: f64, workers: Workers) -> bool {
    let (width, saturated) = (exposure.flags.width, exposure.at_or_above(level, workers));
    for at in saturated.iter().map(|i| [i % width, i / width]) {
        let sides = AROUND.map(|offset| exposure.flags.step(at, offset)).into_iter().step_by(2).flatten();
        for at in sides.chain([at]) {
            if exposure.flags[at] == 0 {
                exposure.flags[at] = Defect::Saturated as u8;
            }
        }
    }
    !saturated.is_empty()
}

/// The stretches of one repeated value, and how the data go on beyond their ends.
#[derive(Default)]
struct Runs {
    starts: Vec<[usize; 2]>,
    /// The first pixel beyond an end minus the value, and the second minus the first.
    steps: Vec<[f64; 2]>,
}

/// Flags the areas of one constant value that end abruptly, or that are exactly zero in the middle of the noise.
pub fn flag_fill(exposure: &mut Exposure<'_>, workers: Workers) {
    let mut by_value: BTreeMap<u64, Runs> = BTreeMap::new();
    for (value, runs) in exposure.by_bands(workers, |rows| runs(exposure, rows)).into_iter().flatten() {
        let all = by_value.entry(value).or_default();
        all.starts.extend(runs.starts);
        all.steps.extend(runs.steps);
    }
    for (value, Runs { mut starts, steps }) in by_value.into_iter().map(|(bits, runs)| (f64::from_bits(bits), runs)) {
        let [first, second] = [0, 1].map(|i| median(&mut Vec::from_iter(steps.iter().map(|step| step[i].abs()))));
        let below = steps.iter().filter(|step| step[0] < 0.0).count() as f64 / steps.len() as f64;
        let abrupt = second > 0.0 && first > ABRUPT * second;
        // Whole numbers repeat by chance where the noise is under one count.
        let coarse = second <= 3.0 && steps.iter().all(|step| step[0].fract() == 0.0);
        let in_noise = value == 0.0 && (0.1..0.9).contains(&below) && !coarse;
        if steps.len() < 2 || !(abrupt || in_noise) {
            continue;
        }
        while let Some(at) = starts.pop() {
            if exposure.get(at) == Some(value) {
                exposure.flags[at] = Defect::Fill as u8;
                starts.extend(exposure.flags.neighbours(at).filter(|&at| exposure.get(at) == Some(value)));
            }
        }
    }
}

/// The runs along the rows and down the columns that start in these rows, by the bits of their value.
fn runs(exposure: &Exposure<'_>, rows: std::ops::Range<usize>) -> BTreeMap<u64, Runs> {
    let (mut found, flags, values) = (BTreeMap::<u64, Runs>::new(), &exposure.flags, exposure.values);
    let get = |at: Option<[usize; 2]>| at.and_then(|at| exposure.get(at));
    for y in rows {
        for ([dx, dy], stride) in [([1, 0], 1), ([0, 1], flags.width)] {
            let row = &values[y * flags.width..][..flags.width];
            let ends = values.get(y * flags.width + (RUN - 1) * stride..).unwrap_or_default();
            for (x, (&value, _)) in row.iter().zip(ends).enumerate().filter(|(_, (first, last))| first == last) {
                let along = |steps: isize| get(flags.step([x, y], [dx * steps, dy * steps]));
                if along(-1) == Some(value) || (0..RUN as isize).any(|steps| along(steps) != Some(value)) {
                    continue;
                }
                let len = (RUN as isize..).find(|&steps| along(steps) != Some(value)).unwrap_or(0);
                let aside = |from: isize, steps: isize| {
                    get(flags.step([x, y], [dx * from + dy * steps, dy * from + dx * steps]))
                };
                let flanks = [1, len / 2, len - 2]
                    .into_iter()
                    .flat_map(|from| [-1, 1].map(|side| [aside(from, side), aside(from, 2 * side)]));
                let beyond = [[along(-1), along(-2)], [along(len), along(len + 1)]].into_iter().chain(flanks);
                let steps = beyond.filter_map(|[first, second]| Some([first? - value, second? - first?]));
                // Adding zero makes the two zeros one.
                let runs = found.entry((value + 0.0).to_bits()).or_default();
                runs.starts.push([x, y]);
                runs.steps.extend(steps.filter(|step| step[0] != 0.0));
            }
        }
    }
    found
}
