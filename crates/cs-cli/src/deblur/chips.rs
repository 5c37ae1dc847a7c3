//! `--hdu all`: every science image of a file, into files of the same structure.

use std::path::Path;

use cs_recover::io::{Chips, Destination, Header, Output, Rewrite};
use cs_recover::{Precision, Status};
use serde_json::{Value, json};

use super::image::Image;
use super::job::Job;
use super::names;
use super::tally::Tally;
use crate::console::Console;
use crate::failure::Failure;
use crate::report::{self, row};
use crate::restore::options::Own;
use crate::restore::outputs::{Cards, Kind, Paths};
use crate::restore::{Solved, picture};

/// The files that hold an image for each chip. They are begun when there is something to put in them.
struct Files<'a> {
    chips: &'a Chips,
    outputs: Vec<(Kind, Output)>,
    begun: Vec<Rewrite<'a>>,
    /// The chips that have failed and are not yet in the files.
    failed: Vec<usize>,
}

pub fn run(job: &Job<'_>, input: &Path, paths: &Paths, console: &Console) -> Result<Value, Failure> {
    let outputs = paths.arrays()?;
    outputs.iter().try_for_each(|(_, output)| Rewrite::check(output))?;
    let chips = Chips::open(input)?;
    console.relay(chips.left_alone().as_slice());
    let hdus = chips.hdus();
    let preview =
        |hdu: &usize| paths.preview.as_ref().map(|path| Destination::new(names::of_chip(path, *hdu), paths.overwrite));
    let previews = hdus.iter().map(|hdu| preview(hdu).transpose()).collect::<Result<Vec<_>, _>>()?;

    let (mut files, mut tally) =
        (Files { chips: &chips, outputs, begun: Vec::new(), failed: Vec::new() }, Tally::default());
    console.say(format_args!("Deblurring the science images of {}", input.display()));
    for (index, (&hdu, preview)) in hdus.iter().zip(previews).enumerate().take_while(|_| !console.is_interrupted()) {
        let name = chips.header(hdu).and_then(|header| header.text("EXTNAME"));
        let label = name.as_ref().map_or(format!("HDU {hdu}"), |name| format!("HDU {hdu} ({})", name.escape_debug()));
        let part = console.part(&label, index, hdus.len());
        let part = if files.begun.is_empty() { part } else { part.with_work_at_stake() };
        let outcome = match sharpen(job, input, &chips, hdu, &part) {
            Ok((image, solved)) => Ok(files.put(job, hdu, &image, &solved, preview, &part)?),
            Err(failure) if failure.is_usage() => return Err(failure),
            Err(failure) => {
                files.failed.push(hdu);
                Err(failure)
            }
        };
        tally.add(&label, json!({ "hdu": hdu, "name": name }), outcome, &part, console);
    }

    let follows = if files.begun.is_empty() { "" } else { ", and were copied as they were" };
    let mut object = tally.report("chips", hdus.len(), follows);
    let interrupted = object["status"] == "cancelled";
    for (field, output) in files.finish(interrupted)? {
        row(console, field, output.path().display());
        object[field] = report::path(output.path());
        if interrupted {
            let partial = output.path().display();
            console.warn(format_args!("interrupted: the chips so far are in {partial}; run again to finish"));
        }
    }
    Ok(object)
}

fn sharpen<'a>(
    job: &Job<'_>,
    input: &'a Path,
    chips: &Chips,
    hdu: usize,
    console: &Console,
) -> Result<(Image<'a>, Solved), Failure> {
    let (model, samples) = (&job.args.solve.model, &job.args.solve.samples);
    // A named problem is solved with the weights that were named, and no others.
    let exposure = chips.read(hdu, !model.is_named() && model.noise.0.is_none() && samples.weights.is_none())?;
    let image = Image::new(job.args, input, exposure.data, console)?;
    let solved = image.sharpen(job, Own { mask: exposure.mask, weights: exposure.weights }, console)?;
    Ok((image, solved))
}

impl Files<'_> {
    /// Writes all that belongs to one chip, and returns its report.
    fn put(
        &mut self,
        job: &Job<'_>,
        hdu: usize,
        image: &Image<'_>,
        solved: &Solved,
        preview: Option<Destination>,
        console: &Console,
    ) -> Result<Value, Failure> {
        if self.begun.is_empty() {
            let begin = |(kind, output): &(Kind, Output)| Rewrite::new(self.chips, output, *kind == Kind::Result);
            self.begun = self.outputs.iter().map(begin).collect::<Result<_, _>>()?;
        }
        self.blank_the_failed()?;
        let (problem, outcome) = (image.problem(), &solved.outcome);
        let (settings, mut object) = (Cards::new(&problem, outcome, &job.args.solve, console), solved.report(&problem));
        let finished = outcome.restored().report.status != Status::Cancelled;
        for ((kind, _), file) in self.outputs.iter().zip(&mut self.begun).take(if finished { usize::MAX } else { 1 }) {
            let array = kind.array(&problem, outcome);
            file.replace(hdu, &array.shape, &array.values, array.precision, settings.of(*kind))?;
        }
        if let Some(destination) = preview.filter(|_| finished) {
            destination.write_bytes(&picture::png(&problem, outcome)?)?;
            object["preview"] = report::path(destination.path());
        }
        Ok(object)
    }

    /// In the result a chip that failed stays as it was. Elsewhere its pixels would pass for a residual or a PSF.
    fn blank_the_failed(&mut self) -> Result<(), Failure> {
        for hdu in self.failed.drain(..) {
            for file in self.begun.iter_mut().skip(1) {
                file.replace(hdu, &[1, 1], &[f64::NAN], Precision::F32, &Header::new())?;
            }
        }
        Ok(())
    }

    /// Returns each file with its JSON field. If the work was `interrupted`, that is the result under a partial name.
    fn finish(mut self, interrupted: bool) -> Result<Vec<(&'static str, Output)>, Failure> {
        self.blank_the_failed()?;
        let files = self.outputs.into_iter().zip(self.begun).take(if interrupted { 1 } else { usize::MAX });
        let finish = |((kind, output), file): ((Kind, Output), Rewrite<'_>)| {
            let output = if interrupted { output.partial() } else { output };
            if interrupted { file.finish_as(&output) } else { file.finish() }?;
            Ok((kind.field(), output))
        };
        files.map(finish).collect()
    }
}
