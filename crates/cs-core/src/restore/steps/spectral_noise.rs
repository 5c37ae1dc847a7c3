//! The noise of a blurred frame, from the frequencies that the blur has emptied.

use std::f64::consts::PI;

use super::constants::{BANDS, BANDWIDTH, BLOCKS, ENOUGH_BLOCKS, LEAST_SIDE, LEAST_TAPERED, LEEWAY, OVERLAPS, SIDES};
use crate::restore::frame::Layout;
use crate::restore::numeric::statistics::median;
use crate::support::fft::HostFft;
use crate::{Result, Shape};

/// The standard deviation of a sample of weight 1, or `None` if the frame has too few blocks without a gap.
///
/// Each band's power is the median over windowed blocks, so bright sources do not count. White noise is the power of the
/// emptiest band. Resampled images have more noise than that in other bands: a sky's spectrum does not rise with
/// frequency, so whatever a band holds beyond the blurred share of a coarser band is noise too.
pub(super) fn from_spectrum(layout: &Layout, y: &[f64], weights: Option<&[f64]>, unit: f64) -> Result<Option<f64>> {
    let (frame, rank) = (layout.frame.dims(), layout.frame.axes().len());
    let sides = frame.map(|len| (len / 2).clamp(LEAST_SIDE, SIDES[rank - 1]).min(len));
    let block = Shape::new(&sides)?;
    if block.len() < LEAST_SIDE {
        return Ok(None);
    }
    let taper = |a: usize, at: usize| {
        if sides[a] < LEAST_TAPERED { 1.0 } else { (PI * (at as f64 + 0.5) / sides[a] as f64).sin().powi(3) }
    };
    let places: Vec<[usize; 3]> = (0..block.len()).map(|i| block.position(i)).collect();
    let window: Vec<f64> = places.iter().map(|at| (0..3).map(|a| taper(a, at[a])).product()).collect();
    let energy: f64 = window.iter().map(|w| w * w).sum();
    let fft = HostFft::new(block);
    let bands = bands(layout, &fft, &window)?;

    let (mut powers, mut tried) = (vec![Vec::new(); bands.len()], 0);
    for corner in corners(frame, sides) {
        let index = |at: &[usize; 3]| (0..3).fold(0, |flat, a| flat * frame[a] + corner[a] + at[a]);
        let values: Vec<f64> = places.iter().map(|at| y[index(at)] / unit).collect();
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        // A constant block is padding or clipped, and says nothing of the rest.
        if values.iter().all(|&v| v == values[0]) {
            continue;
        }
        tried += 1;
        if mean.is_nan() {
            continue;
        }
        let variance = |at| weights.map_or(1.0, |weights| weights[index(at)].recip());
        let expected = if weights.is_some() {
            places.iter().zip(&window).map(|(at, w)| w * w * variance(at)).sum()
        } else {
            energy
        };
        let spectrum = fft.forward(values.iter().zip(&window).map(|(v, w)| (v - mean) * w).collect())?;
        for (band, powers) in bands.iter().zip(&mut powers) {
            powers.push(
                band.members.iter().map(|&k| spectrum[k].norm_sqr()).sum::<f64>()
                    / band.members.len() as f64
                    / expected,
            );
        }
    }
    if powers[0].is_empty() || powers[0].len() < (tried / ENOUGH_BLOCKS.0).min(ENOUGH_BLOCKS.1) {
        return Ok(None);
    }
    let (mut variance, mut sky) = (0.0f64, f64::INFINITY);
    for (index, (band, powers)) in bands.iter().zip(powers).enumerate().rev() {
        // The median of a χ² lies below its mean.
        let freedom = (2.0 * band.members.len() as f64 / BANDWIDTH.powi(rank as i32)).max(2.0);
        let power = median(powers) / (1.0 - 2.0 / (9.0 * freedom)).powi(3);
        variance = variance.max(if index == 0 { power } else { power - LEEWAY * sky * band.gain });
        sky = sky.min(power / band.gain);
    }
    Ok(Some(unit * variance.sqrt()))
}

/// Frequencies of a block that the blur treats alike.
struct Band {
    members: Vec<usize>,
    /// The mean of the blur's squared gain, as the window sees it.
    gain: f64,
}

/// At least one band, ordered by the power that a typical sky leaves in it.
fn bands(layout: &Layout, fft: &HostFft, window: &[f64]) -> Result<Vec<Band>> {
    let (block, dims) = (fft.shape(), fft.shape().dims());
    let squared = |values: Vec<f64>| -> Result<Vec<f64>> {
        fft.inverse(fft.forward(values)?.iter().map(|v| v.norm_sqr().into()).collect())
    };
    let mut axes = block.axes().iter();
    let shape: Vec<usize> =
        layout.operator.shape().iter().map(|&len| if len > 1 { *axes.next().unwrap_or(&1) } else { 1 }).collect();
    let blur = match layout.operator.psf() {
        Some(psf) => squared(psf.response(&shape)?)?,
        None => (0..block.len()).map(|i| f64::from(i == 0)).collect(),
    };
    let taper = squared(window.to_vec())?;
    let seen = fft.forward(blur.iter().zip(&taper).map(|(b, t)| b * t / taper[0]).collect())?;
    let gain = |k: usize| seen[k].re.max(1e-30);
    let curvature = |k: usize| -> f64 {
        let at = [k / fft.half() / dims[1], k / fft.half() % dims[1], k % fft.half()];
        (0..3).map(|a| (PI * at[a] as f64 / dims[a] as f64).sin().powi(2)).sum()
    };
    let mut order: Vec<(f64, usize)> = (1..fft.spectrum_len()).map(|k| (gain(k) / curvature(k), k)).collect();
    order.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut bands, mut start) = (Vec::new(), 0);
    for end in BANDS.map(|share| (share * order.len() as f64).ceil() as usize) {
        if end > start {
            let members: Vec<usize> = order[start..end].iter().map(|&(_, k)| k).collect();
            bands.push(Band { gain: members.iter().map(|&k| gain(k)).sum::<f64>() / members.len() as f64, members });
            start = end;
        }
    }
    Ok(bands)
}

/// The first corner of each block, spread evenly over the frame.
fn corners(frame: [usize; 3], sides: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    let mut counts: [usize; 3] = std::array::from_fn(|a| (frame[a] - sides[a]) / sides[a].div_ceil(OVERLAPS) + 1);
    while counts.iter().map(|&count| count as f64).product::<f64>() > BLOCKS {
        counts.iter_mut().max().into_iter().for_each(|count| *count = *count * 7 / 8);
    }
    (0..counts.iter().product()).map(move |i: usize| {
        let at = [i / counts[2] / counts[1], i / counts[2] % counts[1], i % counts[2]];
        std::array::from_fn(|a| at[a] * (frame[a] - sides[a]) / (counts[a] - 1).max(1))
    })
}
