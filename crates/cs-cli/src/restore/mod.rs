//! `csrec recover` and `csrec deblur`: from flags and files to one library call, and back.

pub mod deblur;
mod options;
mod outcome;
mod outputs;

use std::path::Path;
use std::time::Instant;

use cs_recover::io::{Measurements, Metadata};
use cs_recover::restore::{self, Options};
use cs_recover::{Engine, Operator, Status};
use serde_json::Value;

use self::outcome::Outcome;
use self::outputs::Outputs;
use crate::args::Recover;
use crate::args::shared::Solve;
use crate::console::Console;
use crate::failure::Failure;
use crate::inputs::{self, Layout};
use crate::report::{self, row};

/// A problem as it was read.
struct Problem<'a> {
    input: &'a Path,
    /// When the input had been read.
    read_at: Instant,
    /// Of the result.
    signal: Layout<'a>,
    /// Of the data, and so of masks, weights and the residual.
    samples: Layout<'a>,
    /// The part of the signal that one solve works on.
    frame: &'a [usize],
    data: &'a [f64],
    /// What compressed the data, if anything did.
    operator: Option<&'a Operator>,
}

pub fn recover(args: &Recover, console: &Console) -> Result<Value, Failure> {
    options::check(&args.solve)?;
    inputs::refuse_auto(&args.solve.blur)?;
    let outputs = Outputs::new(&args.solve, None)?;
    let measurements = Measurements::read(&args.input)?;
    let read_at = Instant::now();
    console.relay(measurements.notes());
    let (shape, frames) = (measurements.shape(), measurements.frames());
    let (operator, y, metadata) = measurements.into_parts();

    if args.solve.blur.psf.is_some() && operator.psf().is_some() {
        console.note("--psf takes the place of the PSF in the measurement file");
    }
    let psf = inputs::psf(&args.solve.blur, operator.psf(), inputs::round_axes(operator.shape()), &metadata, console)?;
    let operator = psf.into_iter().try_fold(operator, Operator::with_psf)?;
    let stored = [frames, operator.rows()];
    let problem = Problem {
        input: &args.input,
        read_at,
        signal: Layout { shape: &shape, metadata: &metadata },
        samples: Layout { shape: &stored[usize::from(frames == 1)..], metadata: &Metadata::default() },
        frame: operator.shape(),
        data: &y,
        operator: Some(&operator),
    };
    problem.solve(&args.solve, outputs, console, |engine, options| {
        Ok(Outcome::Recovered(restore::recover(engine, &operator, &y, &options)?))
    })
}

impl Problem<'_> {
    fn solve(
        &self,
        args: &Solve,
        outputs: Outputs,
        console: &Console,
        call: impl FnOnce(&Engine, Options) -> Result<Outcome, Failure>,
    ) -> Result<Value, Failure> {
        outputs.check(self)?;
        let choice = args.hardware.compute().matvec(args.iteration.matvec).choose(self.frame)?;
        let options = options::build(args, self, console)?;
        let before = self.read_at.elapsed();
        let mut outcome = call(&choice.engine, options)?;
        outcome.restored_mut().report.setup_seconds += before.as_secs_f64();
        console.cancel();
        console.busy("writing");

        // With --tol 0 the user asked for exactly this many iterations.
        outcome.warn(console, args.iteration.tol != Some(0.0));
        let mut object = report::object(&outcome.summary(), &choice, self.signal.shape);
        let written = outputs.write(self, &outcome, args, console)?;
        console.idle();
        outcome.tell(self, console);
        report::effort(console, outcome.restored(), &choice);
        for (field, path) in &written {
            row(console, field, path.display());
            object[field] = report::path(path);
        }
        if outcome.restored().report.status == Status::Cancelled {
            let partial = written[0].1.display();
            let remedy = if outcome.targeted().is_some() {
                "run again to finish".into()
            } else {
                format!("go on with --start {partial}")
            };
            console.warn(format_args!("interrupted: the estimate so far is in {partial}; {remedy}"));
        }
        Ok(object)
    }
}
