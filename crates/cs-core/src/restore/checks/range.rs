//! Whether the solve could hold both the greatest values and the least.

use super::constants::{DIFFERENCES, LOST, NOISE_LIKE, OVERRULED, ROUNDING, RULING, SIMULATED};
use crate::restore::estimate::Fit;
use crate::restore::frame::Frame;
use crate::restore::outcome::Warning;
use crate::support::memory::{collect, filled};
use crate::support::real::{peak, rms};
use crate::{Precision, Result};

/// The deviation of the noise in the faint parts of blurred samples whose own is `spread`, if they show any.
pub(crate) fn faint_noise(y: &[f64], spread: f64) -> Option<f64> {
    let differences = y.windows(3).step_by((y.len() / DIFFERENCES.0) | 1).map(|y| (y[0] - 2.0 * y[1] + y[2]).abs());
    let mut sizes: Vec<f64> = differences.filter(|size| size.is_finite()).collect();
    sizes.sort_unstable_by(f64::total_cmp);
    let quintile =
        |fifths: usize| sizes.get(sizes.len() * fifths / 5).copied().filter(|_| sizes.len() >= DIFFERENCES.1);
    // The second difference of noise has six times its variance, and two fifths of normal values lie within 0.524.
    let noise = quintile(2)? / (0.524 * 6f64.sqrt());
    (quintile(3)? < NOISE_LIKE * quintile(1)? && !SIMULATED.contains(&(noise / spread))).then_some(noise)
}

/// The noise that the solve assumed in the place of one that was given, or that the data show.
pub(crate) fn overruled(frame: &Frame<'_>, fit: &Fit, automatic: bool) -> Option<Warning> {
    let uses_noise = fit.recipe.reweight > 0 || (automatic && frame.layout.imaging);
    let least = uses_noise.then(|| frame.quietest())?;
    let shown = || Some(faint_noise(&frame.y, frame.moments().1)? * frame.typical_weight().sqrt());
    let noise = frame.options.noise.or_else(|| frame.layout.imaging.then(shown)?)?;
    (noise > 0.0 && least > OVERRULED * noise).then_some(Warning::NoiseRaised { noise, assumed: least })
}

/// Warns if rounding has buried the faint parts of the data. `x` is the fit without its level.
pub(crate) fn buried(frame: &Frame<'_>, Fit { x, report, level, .. }: &Fit) -> Result<Option<Warning>> {
    let single = report.precision == Precision::F32;
    let ratio = if frame.layout.imaging {
        let spread = frame.moments().1;
        faint_noise(&frame.y, spread)
            .filter(|&noise| noise < ROUNDING[usize::from(!single)] * spread)
            .map(|noise| spread / noise)
    } else if single {
        beside_the_greatest(frame, x, *level)?
    } else {
        None
    };
    Ok(ratio.map(|ratio| Warning::Range { ratio, precision: report.precision }))
}

/// Where a few values rule a signal: how much more of the samples they explain than they leave, if `f32` loses the rest.
fn beside_the_greatest(frame: &Frame<'_>, x: &[f64], level: f64) -> Result<Option<f64>> {
    let least = RULING.1 * peak(x);
    let ruling: Vec<usize> = (0..x.len()).filter(|&i| x[i].abs() > least).take(RULING.0 + 1).collect();
    if ruling.is_empty() || ruling.len() > RULING.0 || level != 0.0 {
        return Ok(None);
    }
    let known = |values: &[f64]| collect(values.iter().zip(&*frame.y).map(|(&v, y)| if y.is_nan() { 0.0 } else { v }));
    let take_out = |from: &mut [f64], unit: &[f64]| {
        let along: f64 = from.iter().zip(unit).map(|(a, b)| a * b).sum();
        from.iter_mut().zip(unit).for_each(|(a, b)| *a -= along * b);
    };
    // Least squares in `f64`, by Gram and Schmidt.
    let (mut rest, mut units) = (known(&frame.y)?, Vec::<Vec<f64>>::new());
    let whole = rms(rest.iter().copied());
    for at in ruling {
        let mut point = filled(x.len(), 0.0)?;
        point[at] = 1.0;
        let mut column = known(&frame.layout.operator.apply(&point)?)?;
        units.iter().for_each(|unit| take_out(&mut column, unit));
        let length = rms(column.iter().copied()) * (column.len() as f64).sqrt();
        column.iter_mut().for_each(|value| *value /= length);
        take_out(&mut rest, &column);
        units.push(column);
    }
    let is_double = frame.y.iter().any(|&y| !y.is_nan() && f64::from(y as f32) != y);
    let left = rms(rest.iter().copied()) / whole;
    Ok((LOST.1[usize::from(is_double)]..LOST.0).contains(&left).then_some(left.recip()))
}
