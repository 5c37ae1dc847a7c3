//! What `--preview` draws of a solve.

use std::borrow::Cow;

use cs_pixels::arrays;
use cs_pixels::figure::panel::Image;
use cs_pixels::figure::preview::Preview;
use cs_pixels::figure::{self, short};
use cs_recover::io::RowOrder;
use cs_recover::restore::Restored;
use cs_recover::sky::Sharpened;

use super::Problem;
use super::outcome::Outcome;
use crate::failure::Failure;
use crate::report::{self, name};

pub fn png(problem: &Problem<'_>, outcome: &Outcome) -> Result<Vec<u8>, Failure> {
    outcome.targeted().map_or_else(|| preview(problem, outcome.restored()), |sharpened| sky_preview(problem, sharpened))
}

fn sky_preview(problem: &Problem<'_>, sharpened: &Sharpened) -> Result<Vec<u8>, Failure> {
    let (width, len) = (problem.frame[problem.frame.len() - 1], problem.frame.iter().product());
    // The figures are those of the first frame that has data.
    let first = sharpened.restored.x.chunks(len).position(|frame| !frame[0].is_nan()).unwrap_or(0);
    let upward = problem.signal.metadata.rows() == RowOrder::Up;
    let [before, after] =
        [problem.data, &sharpened.restored.x].map(|all| Image { values: &all[first * len..][..len], width, upward });
    Ok(figure::sky::draw(&name(problem.input), before, after, sharpened).png()?)
}

fn preview(problem: &Problem<'_>, restored: &Restored) -> Result<Vec<u8>, Failure> {
    // Measurements look like noise, so they are shown as the operator's transpose maps them onto the signal.
    let shown = |samples| -> Result<Cow<'_, [f64]>, Failure> {
        let Some(operator) = problem.operator else { return Ok(Cow::Borrowed(samples)) };
        let mut signal = Vec::new();
        for frame in samples.chunks(operator.rows()) {
            let mut known = frame.to_vec();
            arrays::zero_where_nan(&mut known);
            signal.extend(operator.apply_transpose(&known)?);
        }
        Ok(Cow::Owned(signal))
    };
    let (recipe, metadata) = (&restored.recipe, problem.signal.metadata);
    let noise = restored.noise.map_or(String::new(), |noise| format!(", noise {}", short(noise, 3)));
    let preview = Preview {
        title: &name(problem.input),
        caption: format!("{} prior{}{noise}; {}", recipe.prior, report::weight(recipe, 3), report::ending(restored)),
        shape: problem.signal.shape,
        upward: metadata.rows() == RowOrder::Up,
        positions: metadata.positions(),
        compressed: problem.operator.is_some(),
        before: &shown(problem.data)?,
        after: &restored.x,
        residual: &shown(restored.residual.as_deref().unwrap_or_default())?,
        history: &restored.report.history,
    };
    Ok(preview.draw().png()?)
}
