//! A raw frame from behind a colour filter. Each colour is sharpened alone, with the pixels of the others missing, and
//! goes back to its own pixels.

use std::mem::discriminant;
use std::time::Instant;

use cs_core::{Error, Result};

use crate::numeric::robust::median;
use crate::outcome::Sharpened;
use crate::stack::Stack;
use crate::wording::Reason;
use crate::{glare, join};

/// The blocks of 2 × 2 pixels that are looked at, roughly, and the fewest that show anything.
const BLOCKS: (usize, usize) = (2000, 60);

/// A frame is a mosaic if neighbours differ by this many times what pixels two apart do.
const PATTERNED: f64 = 4.0;

/// The median of `measure` on blocks from all over the first frame. It gets the pixel at each offset from a corner.
fn typical(stack: &Stack<'_>, measure: impl Fn(&dyn Fn(usize, usize) -> f64) -> f64) -> Option<f64> {
    let &[height @ 4..=usize::MAX, width @ 4..=usize::MAX] = &stack.axes[..] else { return None };
    let (down, across) = (height / 2 - 1, width / 2 - 1);
    let corners =
        (0..down * across).step_by((down * across / BLOCKS.0) | 1).map(|i| 2 * (i / across * width + i % across));
    let measured = corners.map(|corner| measure(&|x, y| stack.data[corner + y * width + x]));
    let mut values: Vec<f64> = measured.filter(|value| value.is_finite()).collect();
    (values.len() >= BLOCKS.1).then(|| median(&mut values))
}

/// Whether the pixels alternate in level along both axes.
pub fn shows(stack: &Stack<'_>) -> bool {
    let step = |[x, y]: [usize; 2], [to_x, to_y]: [usize; 2]| {
        typical(stack, |at| at(to_x, to_y) - at(x, y)).map_or(0.0, f64::abs)
    };
    let alike = typical(stack, |at| (at(2, 0) - at(0, 0)).abs().max((at(0, 2) - at(0, 0)).abs())).unwrap_or(0.0);
    let (across, down) =
        (step([0, 0], [1, 0]).max(step([0, 1], [1, 1])), step([0, 0], [0, 1]).max(step([1, 0], [1, 1])));
    alike > 0.0 && across.min(down) > PATTERNED * alike
}

pub fn deblur(stack: &Stack<'_>) -> Result<Sharpened> {
    let &[height, width] = &stack.axes[..] else {
        return Err(Error::invalid(
            "PSF",
            "a raw colour frame needs one of two axes; give one, or say that it is no such frame",
        ));
    };
    // Headers disagree on where the pattern starts. The two greens are the diagonal that is more alike.
    let unlike = |x: usize| typical(stack, |at| (at(x, 0) - at(1 - x, 1)).abs()).unwrap_or(0.0);
    let green = usize::from(unlike(1) < unlike(0));
    let colour = |at: usize| {
        let (x, y) = (at % width % 2, at / width % height % 2);
        if x ^ y == green { 0 } else { 1 + y }
    };
    let solve = |own: usize, options| {
        let values = join::part(stack, |at| colour(at) == own)?;
        glare::deblur(Stack::new(stack.engine, stack.shape, &values, options)?, Instant::now())
    };
    // Green has half the pixels, so it shows the stars best.
    let mut sharpened = solve(0, stack.options)?;
    let options = sharpened.for_another_part(stack.options);
    for own in [1, 2] {
        let other = solve(own, &options)?;
        sharpened.join(&other, |at| colour(at) == own);
        sharpened.defect_count += other.defect_count;
        let warnings = &mut sharpened.restored.warnings;
        for warning in other.restored.warnings {
            warnings.extend(warnings.iter().all(|old| discriminant(old) != discriminant(&warning)).then_some(warning));
        }
    }
    sharpened.restored.reasons.insert(0, Reason::Bayer.to_string());
    Ok(sharpened)
}
