//! The files that a solve writes. All are checked before it starts.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use cs_recover::io::{Destination, Metadata, Output, RowOrder};
use cs_recover::restore::Restored;
use cs_recover::sky::Sharpened;
use cs_recover::{Precision, Status};

use super::Problem;
use super::outcome::Outcome;
use crate::args::Sky;
use crate::args::shared::Solve;
use crate::console::Console;
use crate::failure::Failure;
use crate::figure::panel::Image;
use crate::figure::preview::Preview;
use crate::figure::{self, short};
use crate::inputs::Layout;
use crate::report;

pub struct Outputs {
    result: Output,
    residual: Option<Output>,
    preview: Option<Destination>,
    psf: Option<Output>,
    defects: Option<Output>,
}

impl Outputs {
    pub fn new(args: &Solve, sky: Option<&Sky>) -> Result<Self, Failure> {
        let (psf, defects) = sky.map_or((None, None), |sky| (sky.psf_out.as_ref(), sky.defects_out.as_ref()));
        let named = [Some(&args.output), args.residual.as_ref(), args.preview.as_ref(), psf, defects];
        let paths: Vec<PathBuf> = named.into_iter().flatten().map(|path| resolved(path)).collect();
        if let Some(twice) = paths.iter().enumerate().find_map(|(i, path)| paths[..i].contains(path).then_some(path)) {
            return Err(Failure::usage(format!(
                "{} is named for two outputs; give each its own file",
                twice.display()
            )));
        }
        let is_png = |path: &&PathBuf| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png"));
        if let Some(path) = args.preview.as_ref().filter(|path| !is_png(path)) {
            return Err(Failure::usage(format!("{}: the preview is a PNG; end its name in .png", path.display())));
        }
        let optional = |path: Option<&PathBuf>| path.map(|path| Output::new(path, args.overwrite)).transpose();
        Ok(Self {
            result: Output::new(&args.output, args.overwrite)?,
            residual: optional(args.residual.as_ref())?,
            psf: optional(psf)?,
            defects: optional(defects)?,
            preview: args.preview.as_ref().map(|path| Destination::new(path, args.overwrite)).transpose()?,
        })
    }

    /// Whether the formats can hold the result, the residual and the defects.
    pub fn check(&self, problem: &Problem<'_>) -> Result<(), Failure> {
        self.result.check(problem.signal.shape, problem.signal.metadata)?;
        Ok(self
            .residual
            .iter()
            .chain(&self.defects)
            .try_for_each(|file| file.check(problem.samples.shape, problem.samples.metadata))?)
    }

    /// Returns each file that it wrote, with its JSON field, the result first. An interrupted solve writes only its
    /// estimate, under a name that marks it as partial.
    pub fn write(
        self,
        problem: &Problem<'_>,
        outcome: &Outcome,
        args: &Solve,
        console: &Console,
    ) -> Result<Vec<(&'static str, PathBuf)>, Failure> {
        let (restored, mut settings) = (outcome.restored(), outcome.summary().header());
        if let Some(psf) = &args.blur.psf {
            settings.set_text("CSPSF", &name(psf), "point spread function");
        }
        let save = |output: Output, layout: Layout<'_>, values: &[f64]| -> Result<PathBuf, Failure> {
            let output = output.with_precision(enough(restored.report.precision, values));
            console.relay(&output.write(layout.shape, values, layout.metadata, &settings)?);
            Ok(output.path().to_owned())
        };
        if restored.report.status == Status::Cancelled {
            return Ok(vec![("output", save(self.result.partial(), problem.signal, &restored.x)?)]);
        }
        let mut written = vec![("output", save(self.result, problem.signal, &restored.x)?)];
        let residual = restored.residual.as_deref().unwrap_or_default();
        if let Some(output) = self.residual {
            written.push(("residual", save(output, problem.samples, residual)?));
        }
        if let (Some(output), Outcome::Sharpened(sharpened)) = (self.psf, outcome) {
            let metadata = Metadata::default().with_rows(problem.signal.metadata.rows());
            let layout = Layout { shape: sharpened.psf.shape(), metadata: &metadata };
            written.push(("psf_out", save(output, layout, sharpened.psf.values())?));
        }
        if let (Some(output), Outcome::Sharpened(sharpened)) = (self.defects, outcome) {
            let codes: Vec<f64> = sharpened.defects.iter().flatten().map(|&code| code.into()).collect();
            written.push(("defects_out", save(output, problem.samples, &codes)?));
        }
        if let Some(destination) = self.preview {
            let picture = outcome
                .targeted()
                .map_or_else(|| preview(problem, restored, residual), |sky| sky_preview(problem, sky));
            destination.write_bytes(&picture?)?;
            written.push(("preview", destination.path().to_owned()));
        }
        Ok(written)
    }
}

/// A path that is the same however its folder is spelt.
fn resolved(path: &Path) -> PathBuf {
    let folder = std::path::absolute(path).ok().and_then(|path| path.parent()?.canonicalize().ok());
    folder.zip(path.file_name()).map_or(path.to_owned(), |(folder, name)| folder.join(name))
}

fn name(path: &Path) -> Cow<'_, str> {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy()
}

/// The precision of the solve, unless `f32` would lose the values' range, or their detail above a high level.
fn enough(solved: Precision, values: &[f64]) -> Precision {
    let (low, high) =
        values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &v| (low.min(v), high.max(v)));
    let peak = high.max(-low);
    let fits = peak == 0.0 || (1e-25..1e35).contains(&peak) && peak <= 100.0 * (high - low);
    if fits { solved } else { Precision::F64 }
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

fn preview(problem: &Problem<'_>, restored: &Restored, residual: &[f64]) -> Result<Vec<u8>, Failure> {
    // Measurements look like noise, so they are shown as the operator's transpose maps them onto the signal.
    let shown = |samples| -> Result<Cow<'_, [f64]>, Failure> {
        let Some(operator) = problem.operator else { return Ok(Cow::Borrowed(samples)) };
        let mut signal = Vec::new();
        for frame in samples.chunks(operator.rows()) {
            let known: Vec<f64> = frame.iter().map(|&v| if v.is_finite() { v } else { 0.0 }).collect();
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
        residual: &shown(residual)?,
        history: &restored.report.history,
    };
    Ok(preview.draw().png()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn single_precision_is_written_only_where_it_loses_nothing() {
        for (values, wanted) in [
            ([0.0, 255.0], Precision::F32),
            ([0.0, 0.0], Precision::F32),
            ([0.0, 1e60], Precision::F64),
            ([0.0, -1e-60], Precision::F64),
            ([1e9, 1e9 + 5.0], Precision::F64),
        ] {
            assert_eq!(enough(Precision::F32, &values), wanted, "{values:?}");
        }
    }
}
