//! `csrec recover` and `csrec deblur`: from flags and files to one library call, and back.

mod options;
mod outputs;

use std::path::Path;
use std::time::Instant;

use cs_recover::io::{self, Measurements, Metadata};
use cs_recover::restore::{self, Options, Restored};
use cs_recover::{Choice, Engine, Operator, Status, summary};
use serde_json::Value;

use self::outputs::Outputs;
use crate::args::shared::Solve;
use crate::args::{Deblur, Recover};
use crate::console::Console;
use crate::failure::Failure;
use crate::figure::short;
use crate::inputs::{self, Layout};
use crate::report::{self, dimensions, row};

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
    let outputs = Outputs::new(&args.solve)?;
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
    problem.solve(&args.solve, outputs, console, |engine, options| restore::recover(engine, &operator, &y, &options))
}

pub fn deblur(args: &Deblur, console: &Console) -> Result<Value, Failure> {
    options::check(&args.solve)?;
    let outputs = Outputs::new(&args.solve)?;
    let data = io::read(&args.input, &args.selection.options())?.into_planes()?;
    let read_at = Instant::now();
    console.relay(data.notes());
    let (shape, values, metadata) = data.into_parts();

    let psf = inputs::psf(&args.solve.blur, None, inputs::round_axes(&shape), &metadata, console)?
        .ok_or_else(|| Failure::usage("deblur needs --psf"))?;
    let long: Vec<usize> = shape.iter().copied().filter(|&len| len > 1).collect();
    let layout = Layout { shape: &shape, metadata: &metadata };
    let problem = Problem {
        input: &args.input,
        read_at,
        signal: layout,
        samples: layout,
        frame: &long[long.len().saturating_sub(psf.shape().len().max(2))..],
        data: &values,
        operator: None,
    };
    problem.solve(&args.solve, outputs, console, |engine, options| {
        restore::deblur(engine, &shape, &values, &psf, &options.boundary(args.boundary))
    })
}

impl Problem<'_> {
    fn solve(
        &self,
        args: &Solve,
        outputs: Outputs,
        console: &Console,
        call: impl FnOnce(&Engine, Options) -> cs_recover::Result<Restored>,
    ) -> Result<Value, Failure> {
        outputs.check(self)?;
        let choice = args.hardware.compute().matvec(args.iteration.matvec).choose(self.frame)?;
        let options = options::build(args, self, console)?;
        let before = self.read_at.elapsed();
        let mut restored = call(&choice.engine, options)?;
        restored.report.setup_seconds += before.as_secs_f64();
        console.cancel();
        console.busy("writing");

        restored.warnings.iter().for_each(|warning| console.warn(inputs::with_remedy(warning)));
        // With --tol 0 the user asked for exactly this many iterations.
        if args.iteration.tol != Some(0.0) {
            summary(&restored).warnings().iter().skip(restored.warnings.len()).for_each(|text| console.warn(text));
        }
        let mut object = report::object(&restored, &choice, self.signal.shape);
        let written = outputs.write(self, &restored, args, console)?;
        console.idle();
        self.tell(&restored, &choice, console);
        for (field, path) in &written {
            row(console, field, path.display());
            object[field] = report::path(path);
        }
        if restored.report.status == Status::Cancelled {
            let partial = written[0].1.display();
            console
                .warn(format_args!("interrupted: the estimate so far is in {partial}; go on with --start {partial}"));
        }
        Ok(object)
    }

    fn tell(&self, restored: &Restored, choice: &Choice, console: &Console) {
        let (recipe, shape) = (&restored.recipe, dimensions(self.signal.shape));
        match self.operator {
            Some(_) => console.say(format_args!("Recovered {shape} from {} measurements", self.data.len())),
            None => console.say(format_args!("Deblurred {shape}")),
        }
        let frames = restored.recipes.len();
        let first = if frames > 1 { format!(" (the first of {frames} frames)") } else { String::new() };
        let debiased = if recipe.debias { ", debiased" } else { "" };
        row(console, "prior", format_args!("{}, α = {}{debiased}{first}", recipe.prior, short(recipe.alpha, 4)));
        for (label, value) in
            [("noise", restored.noise), ("background", restored.background), ("MSE", restored.report.mse)]
        {
            value.inspect(|&value| row(console, label, short(value, 5)));
        }
        for (i, reason) in restored.reasons.iter().enumerate() {
            row(console, if i == 0 { "why" } else { "" }, reason);
        }
        if restored.automatic {
            row(console, "repeat with", recipe.flags().join(" "));
        }
        report::effort(console, restored, choice);
    }
}
