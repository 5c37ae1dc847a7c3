//! Values so far above the noise that one solve cannot hold both them and the faint ones.
//!
//! The faint parts are solved with the bright ones missing, and only the surroundings of those come from a second solve.

use std::time::Instant;

use cs_core::Result;
use cs_core::backend::filled;
use cs_core::restore::Given;

use crate::numeric::robust::median;
use crate::outcome::Sharpened;
use crate::stack::Stack;
use crate::usable::Defect;
use crate::wording::Warning;
use crate::{join, whole};

/// One solve serves data whose deviation is up to this many times the noise. It resolves 1e-4 of that deviation.
const WIDEST: f64 = 2e4;

/// A value glares if it is this many times the noise from the median.
const GLARING: f64 = 2e4;

/// A glaring value is no blurred light if every neighbour is below this share of it.
const LONE: f64 = 1e-3;

/// The surroundings of a glaring value reach as far as the PSF, within these bounds in pixels.
const REACH: (usize, usize) = (2, 12);

/// More glare than on this share of the samples is the scene itself.
const MOST: f64 = 0.5;

/// The values of a frame that show its median.
const SAMPLE: usize = 4001;

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Faint,
    /// Glaring, or close to that.
    Near,
    /// Glaring, and sharper than any blur leaves a source.
    Lone,
}

/// Sharpens a stack: in one go, unless it has glare.
pub fn deblur(stack: Stack<'_>, began: Instant) -> Result<Sharpened> {
    let Some((marks, ratio)) = marks(&stack)? else { return whole(stack, began) };
    let solve = |keep: &dyn Fn(usize) -> bool, options| {
        whole(Stack::new(stack.engine, stack.shape, &join::part(&stack, keep)?, options)?, Instant::now())
    };
    let count = |mark: Mark| marks.iter().filter(|&&own| own == mark).count();
    let mut sharpened = solve(&|at| marks[at] == Mark::Faint, stack.options)?;
    if count(Mark::Near) > 0 {
        let mut options = sharpened.for_another_part(stack.options);
        let noise = sharpened.restored.noise.unwrap_or(0.0) * ratio / WIDEST;
        options.restore = options.restore.noise(noise);
        sharpened.join(&solve(&|at| marks[at] != Mark::Lone, &options)?, |at| marks[at] == Mark::Near);
        sharpened.warnings.push(Warning::Glare { count: count(Mark::Near), noise });
    }
    for at in (0..marks.len()).filter(|&at| marks[at] == Mark::Lone) {
        if stack.keeps_defects() {
            sharpened.restored.x[at] = stack.data[at];
        } else {
            sharpened.defects.iter_mut().for_each(|defects| defects[at] = Defect::Hot as u8);
            sharpened.defect_count += 1;
        }
    }
    let lone = count(Mark::Lone);
    sharpened.warnings.extend((lone > 0).then_some(Warning::Outliers { count: lone, kept: stack.keeps_defects() }));
    sharpened.restored.report.mse = None;
    Ok(sharpened)
}

/// A mark for each sample, if any glare; and the greatest deviation of a frame over its noise, without lone values.
fn marks(stack: &Stack<'_>) -> Result<Option<(Vec<Mark>, f64)>> {
    let (mut marks, mut worst, len) = (Vec::new(), 0.0, stack.frame_len());
    for frame in (0..stack.frames()).filter(|_| !stack.given.exact) {
        let (values, first) = (stack.part(stack.data, frame), frame * len);
        let sample = (0..len).step_by((len / SAMPLE) | 1).filter(|at| stack.is_given(first + at));
        let level = median(&mut Vec::from_iter(sample.map(|at| values[at])));
        let spread = deviation(stack, values, level, |_| true);
        let Some(noise) = Given::faint_noise(values, spread).filter(|&noise| spread > WIDEST * noise) else { continue };

        // What the survey would leave out anyway needs no second solve.
        let flags = stack.survey(frame)?.map(|survey| survey.exposure.flags.values);
        let counts = |at: usize| stack.is_given(first + at) && flags.as_ref().is_none_or(|flags| flags[at] == 0);
        let glaring = (0..len).filter(|&at| counts(at) && (values[at] - level).abs() > GLARING * noise);
        let mut own = filled(len, Mark::Faint)?;
        glaring.for_each(|at| own[at] = if is_lone(&stack.axes, values, level, at) { Mark::Lone } else { Mark::Near });
        let spread = deviation(stack, values, level, |at| counts(at) && own[at] != Mark::Lone);
        if spread > WIDEST * noise {
            widen(stack, &mut own);
        } else {
            own.iter_mut().filter(|mark| **mark == Mark::Near).for_each(|mark| *mark = Mark::Faint);
        }
        let marked = own.iter().filter(|&&mark| mark != Mark::Faint).count();
        if marked > 0 && marked as f64 <= MOST * len as f64 {
            if marks.is_empty() {
                marks = filled(stack.data.len(), Mark::Faint)?;
            }
            marks[first..][..len].copy_from_slice(&own);
            worst = f64::max(worst, (spread / noise).min(1e150));
        }
    }
    Ok((!marks.is_empty()).then_some((marks, worst)))
}

/// The root mean square distance from a level of the values that count. Beyond 1e150 it is infinite.
fn deviation(stack: &Stack<'_>, values: &[f64], level: f64, counts: impl Fn(usize) -> bool + Sync) -> f64 {
    const RUN: usize = 1 << 16;
    let sums = stack.workers.map(values.len().div_ceil(RUN), |run| {
        let squares = values.iter().enumerate().skip(run * RUN).take(RUN);
        squares
            .filter(|(at, value)| value.is_finite() && counts(*at))
            .map(|(_, value)| (value - level).powi(2))
            .sum::<f64>()
    });
    (sums.iter().sum::<f64>() / values.len() as f64).sqrt()
}

/// The length and the stride of each axis of a frame.
fn strides(axes: &[usize]) -> impl Iterator<Item = (usize, usize)> {
    axes.iter().enumerate().map(|(axis, &len)| (len, axes[axis + 1..].iter().product()))
}

fn is_lone(axes: &[usize], values: &[f64], level: f64, at: usize) -> bool {
    let neighbours = strides(axes).flat_map(|(len, stride)| {
        let place = at / stride % len;
        [(place > 0).then(|| at - stride), (place + 1 < len).then_some(at + stride)]
    });
    let is_bright = |other: usize| (values[other] - level).abs() > LONE * (values[at] - level).abs();
    !neighbours.flatten().any(is_bright)
}

/// Marks the surroundings of the glaring values.
fn widen(stack: &Stack<'_>, marks: &mut [Mark]) {
    let extent = stack.psf.as_ref().and_then(|psf| psf.of(0).shape().iter().copied().max());
    let reach = extent.map_or(REACH.1, |len| (len / 2).clamp(REACH.0, REACH.1));
    for (len, stride) in strides(&stack.axes) {
        for at in Vec::from_iter((0..marks.len()).filter(|&at| marks[at] == Mark::Near)) {
            let place = at / stride % len;
            for other in place.saturating_sub(reach)..len.min(place + reach + 1) {
                let mark = &mut marks[at - place * stride + other * stride];
                *mark = if *mark == Mark::Faint { Mark::Near } else { *mark };
            }
        }
    }
}
