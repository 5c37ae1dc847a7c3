//! `csrec recover`, and what `deblur` shares with it: from flags and files to one library call, and back.

pub mod options;
pub mod outcome;
pub mod outputs;
pub mod picture;
mod problem;

use std::cell::RefCell;
use std::time::Instant;

use cs_recover::io::{Measurements, Metadata};
use cs_recover::restore::{self, Options};
use cs_recover::{Choice, Compute, Engine, Operator, Status};
use serde_json::Value;

use self::options::Own;
use self::outcome::Outcome;
use self::outputs::{Outputs, Paths};
pub use self::problem::Problem;
use crate::args::Recover;
use crate::args::shared::Solve;
use crate::console::Console;
use crate::failure::Failure;
use crate::inputs::Layout;
use crate::psf;
use crate::report::{self, row};

/// What a solve came to, and where it ran.
pub struct Solved {
    pub outcome: Outcome,
    choice: Choice,
}

/// The device for a frame. It stays open for the next frame of the same shape.
pub struct Devices {
    compute: Compute,
    last: RefCell<Option<(Vec<usize>, Choice)>>,
}

impl Devices {
    pub fn new(args: &Solve) -> Self {
        Self { compute: args.hardware.compute().matvec(args.iteration.matvec), last: RefCell::default() }
    }

    fn choose(&self, frame: &[usize]) -> Result<Choice, Failure> {
        let kept = self.last.take().filter(|(shape, _)| shape == frame);
        let choice = kept.map_or_else(|| self.compute.choose(frame), |(_, choice)| Ok(choice))?;
        self.last.replace(Some((frame.to_vec(), choice.clone())));
        Ok(choice)
    }
}

pub fn recover(args: &Recover, console: &Console) -> Result<Value, Failure> {
    options::check(&args.solve)?;
    psf::refuse_auto(&args.solve.blur)?;
    let outputs = Outputs::new(&Paths::new(&args.solve, None))?;
    let measurements = Measurements::read(&args.input)?;
    let read_at = Instant::now();
    console.relay(measurements.notes());
    let (shape, frames) = (measurements.shape(), measurements.frames());
    let (operator, y, metadata) = measurements.into_parts();

    if args.solve.blur.psf.is_some() && operator.psf().is_some() {
        console.note("--psf takes the place of the PSF in the measurement file");
    }
    let signal = Layout { shape: &shape, metadata: &metadata, chip: None };
    let axes = Layout { shape: operator.shape(), ..signal }.round_axes();
    let psf = psf::single(&args.solve.blur, operator.psf(), axes, signal, console)?;
    let operator = psf.into_iter().try_fold(operator, Operator::with_psf)?;
    let stored = [frames, operator.rows()];
    let problem = Problem {
        input: &args.input,
        read_at,
        signal,
        samples: Layout { shape: &stored[usize::from(frames == 1)..], metadata: &Metadata::default(), chip: None },
        frame: operator.shape(),
        data: &y,
        operator: Some(&operator),
    };
    outputs.check(&problem)?;
    let solved =
        problem.solve(&args.solve, &Devices::new(&args.solve), Own::default(), console, |engine, options| {
            Ok(Outcome::Recovered(restore::recover(engine, &operator, &y, &options)?))
        })?;
    finish(&problem, &solved, outputs, &args.solve, console)
}

impl Problem<'_> {
    /// Makes the library's `call`, and gives its warnings.
    pub fn solve(
        &self,
        args: &Solve,
        devices: &Devices,
        own: Own,
        console: &Console,
        call: impl FnOnce(&Engine, Options) -> Result<Outcome, Failure>,
    ) -> Result<Solved, Failure> {
        let choice = devices.choose(self.frame)?;
        let options = options::build(args, self, own, console)?;
        let before = self.read_at.elapsed();
        // A device that was lost is opened anew for the next frame.
        let mut outcome = call(&choice.engine, options).inspect_err(|_| drop(devices.last.take()))?;
        outcome.restored_mut().report.setup_seconds += before.as_secs_f64();
        console.cancel();
        console.busy("writing");
        // With --tol 0 the user asked for exactly this many iterations.
        outcome.warn(console, args.iteration.tol != Some(0.0));
        Ok(Solved { outcome, choice })
    }
}

impl Solved {
    pub fn report(&self, problem: &Problem<'_>) -> Value {
        report::object(&self.outcome.summary(), &self.choice, problem.signal.shape)
    }
}

/// Writes the files of a solve, tells of it, and returns its report.
pub fn finish(
    problem: &Problem<'_>,
    solved: &Solved,
    outputs: Outputs,
    args: &Solve,
    console: &Console,
) -> Result<Value, Failure> {
    let (outcome, mut object) = (&solved.outcome, solved.report(problem));
    let written = outputs.write(problem, outcome, args, console)?;
    console.idle();
    outcome.tell(problem, console);
    report::effort(console, outcome.restored(), &solved.choice);
    for (field, path) in &written {
        row(console, field, path.display());
        object[field] = report::path(path);
    }
    if outcome.restored().report.status == Status::Cancelled {
        let partial = written[0].1.display();
        let remedy = match outcome.targeted() {
            Some(_) => "run again to finish".into(),
            None => format!("go on with --start {partial}"),
        };
        console.warn(format_args!("interrupted: the estimate so far is in {partial}; {remedy}"));
    }
    Ok(object)
}
