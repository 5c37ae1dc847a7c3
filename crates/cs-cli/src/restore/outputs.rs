//! The files that a solve writes. All are checked before it starts.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use cs_pixels::arrays::{enough, widened};
use cs_recover::io::{Destination, Header, Metadata, Output};
use cs_recover::{Precision, Status};

use super::outcome::Outcome;
use super::{Problem, picture};
use crate::args::Sky;
use crate::args::shared::Solve;
use crate::console::Console;
use crate::failure::Failure;
use crate::report::name;

/// Where the files of one solve go.
#[derive(Clone, Default)]
pub struct Paths {
    pub result: PathBuf,
    pub residual: Option<PathBuf>,
    pub psf: Option<PathBuf>,
    pub defects: Option<PathBuf>,
    pub preview: Option<PathBuf>,
    pub overwrite: bool,
}

/// The arrays that can be written.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Result,
    Residual,
    Psf,
    Defects,
}

pub struct Array<'a> {
    pub shape: Vec<usize>,
    pub values: Cow<'a, [f64]>,
    pub precision: Precision,
}

pub struct Outputs {
    /// The result is first.
    arrays: Vec<(Kind, Output)>,
    preview: Option<Destination>,
}

impl Paths {
    pub fn new(args: &Solve, sky: Option<&Sky>) -> Self {
        Self {
            result: args.output.clone(),
            residual: args.residual.clone(),
            psf: sky.and_then(|sky| sky.psf_out.clone()),
            defects: sky.and_then(|sky| sky.defects_out.clone()),
            preview: args.preview.clone(),
            overwrite: args.overwrite,
        }
    }

    pub fn all(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.residual, &self.psf, &self.defects, &self.preview].into_iter().flatten().chain([&self.result])
    }

    /// Checks the names, and returns the files of the arrays with the result first.
    pub fn arrays(&self) -> Result<Vec<(Kind, Output)>, Failure> {
        let paths: Vec<PathBuf> = self.all().map(|path| resolved(path)).collect();
        if let Some(twice) = paths.iter().enumerate().find_map(|(i, path)| paths[..i].contains(path).then_some(path)) {
            let twice = twice.display();
            return Err(Failure::usage(format!("{twice} is named for two outputs; give each its own file")));
        }
        let is_png = |path: &&PathBuf| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png"));
        if let Some(path) = self.preview.as_ref().filter(|path| !is_png(path)) {
            return Err(Failure::usage(format!("{}: the preview is a PNG; end its name in .png", path.display())));
        }
        let others = [(Kind::Residual, &self.residual), (Kind::Psf, &self.psf), (Kind::Defects, &self.defects)];
        let others = others.into_iter().filter_map(|(kind, path)| Some((kind, path.as_ref()?)));
        let named = [(Kind::Result, &self.result)].into_iter().chain(others);
        named.map(|(kind, path)| Ok((kind, Output::new(path, self.overwrite)?))).collect()
    }
}

impl Kind {
    /// The JSON field that names its file.
    pub fn field(self) -> &'static str {
        match self {
            Self::Result => "output",
            Self::Residual => "residual",
            Self::Psf => "psf_out",
            Self::Defects => "defects_out",
        }
    }

    pub fn array<'a>(self, problem: &Problem<'_>, outcome: &'a Outcome) -> Array<'a> {
        let (restored, samples) = (outcome.restored(), problem.samples.shape.to_vec());
        let (shape, values): (_, Cow<'_, [f64]>) = match (self, outcome) {
            (Self::Psf, Outcome::Sharpened(sharpened)) => match &sharpened.plane_psfs[..] {
                [] => (sharpened.psf.shape().to_vec(), sharpened.psf.values().into()),
                planes => (
                    [&[planes.len()], sharpened.psf.shape()].concat(),
                    planes.iter().flat_map(|psf| psf.values()).copied().collect(),
                ),
            },
            (Self::Defects, Outcome::Sharpened(sharpened)) => {
                (samples, widened(sharpened.defects.as_deref().unwrap_or_default()).into())
            }
            (Self::Residual, _) => (samples, restored.residual.as_deref().unwrap_or_default().into()),
            _ => (problem.signal.shape.to_vec(), restored.x[..].into()),
        };
        Array { precision: enough(restored.report.precision, &values), shape, values }
    }

    fn metadata<'a>(self, problem: &Problem<'a>) -> Cow<'a, Metadata> {
        match self {
            Self::Result => Cow::Borrowed(problem.signal.metadata),
            Self::Residual | Self::Defects => Cow::Borrowed(problem.samples.metadata),
            Self::Psf => Cow::Owned(problem.signal.metadata.orientation()),
        }
    }
}

impl Outputs {
    pub fn new(paths: &Paths) -> Result<Self, Failure> {
        let arrays = paths.arrays()?;
        Ok(Self {
            arrays,
            preview: paths.preview.as_ref().map(|path| Destination::new(path, paths.overwrite)).transpose()?,
        })
    }

    /// Whether the formats can hold the result, the residual and the defects.
    pub fn check(&self, problem: &Problem<'_>) -> Result<(), Failure> {
        for (kind, output) in self.arrays.iter().filter(|(kind, _)| *kind != Kind::Psf) {
            let layout = if *kind == Kind::Result { problem.signal } else { problem.samples };
            output.check(layout.shape, layout.metadata)?;
        }
        Ok(())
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
        let settings = Cards::new(problem, outcome, args, console);
        let save = |(kind, output): (Kind, Output)| -> Result<_, Failure> {
            let array = kind.array(problem, outcome);
            let output = output.with_precision(array.precision);
            console.relay(&output.write(&array.shape, &array.values, &kind.metadata(problem), settings.of(kind))?);
            Ok((kind.field(), output.path().to_owned()))
        };
        if outcome.restored().report.status == Status::Cancelled {
            return Ok(vec![save((Kind::Result, self.arrays[0].1.partial()))?]);
        }
        let mut written = self.arrays.into_iter().map(save).collect::<Result<Vec<_>, _>>()?;
        if let Some(destination) = self.preview {
            destination.write_bytes(&picture::png(problem, outcome)?)?;
            written.push(("preview", destination.path().to_owned()));
        }
        Ok(written)
    }
}

/// The cards that record a solve.
pub struct Cards {
    settings: Header,
    /// With the beam that the result has.
    result: Header,
}

impl Cards {
    /// Warns if the result's unit is still that of a beam which is gone.
    pub fn new(problem: &Problem<'_>, outcome: &Outcome, args: &Solve, console: &Console) -> Self {
        let mut settings = outcome.summary().header();
        if let Some(psf) = &args.blur.psf {
            settings.set_text("CSPSF", &name(psf), "point spread function");
        }
        // A recovery gives back the signal that was sensed, with the beam that it had then.
        let resolution = match outcome {
            Outcome::Sharpened(sharpened) if sharpened.resolution.is_none() => Some(None),
            Outcome::Sharpened(sharpened) => Some(sharpened.resolution).filter(|&width| width != sharpened.psf_fwhm),
            Outcome::Recovered(_) => args.blur.psf.as_ref().map(|_| None),
        };
        let mut result = settings.clone();
        if let Some((beam, warning)) = resolution.map(|width| problem.signal.metadata.header().beam_after(width)) {
            result.update(&beam);
            console.relay(warning.as_slice());
        }
        Self { settings, result }
    }

    pub fn of(&self, kind: Kind) -> &Header {
        if kind == Kind::Result { &self.result } else { &self.settings }
    }
}

/// A path that is the same however its folder is spelt.
pub fn resolved(path: &Path) -> PathBuf {
    let folder = std::path::absolute(path).ok().and_then(|path| path.parent()?.canonicalize().ok());
    folder.zip(path.file_name()).map_or(path.to_owned(), |(folder, name)| folder.join(name))
}
