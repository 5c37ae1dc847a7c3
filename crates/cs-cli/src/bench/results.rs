//! The stored results. Later releases may add fields, but must go on reading these; `docs/bench.md` lists them.

use std::path::Path;

use cs_recover::bench::{Measurement, Spread};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::method::{Method, method_name};
use crate::failure::Failure;

const FORMAT: &str = "csrec-bench";
const FORMAT_VERSION: u64 = 1;

#[derive(Serialize, Deserialize)]
pub struct Results {
    format: String,
    format_version: u64,
    pub runs: Vec<Run>,
}

/// One command on one machine.
#[derive(PartialEq, Serialize, Deserialize)]
pub struct Run {
    pub label: String,
    pub processor: String,
    pub cores: usize,
    pub system: String,
    pub version: String,
    pub debug_build: bool,
    pub precision: String,
    pub paper: bool,
    pub seconds: f64,
    pub interrupted: bool,
    /// In a run of the paper's experiments, the first device does all of them.
    pub devices: Vec<Device>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub struct Device {
    pub backend: String,
    pub name: String,
    pub kind: String,
    pub compile_seconds: f64,
    pub solves: Vec<Solve>,
    pub products: Vec<Product>,
    #[serde(default)]
    pub sampling: Vec<Sampled>,
    #[serde(default)]
    pub deblurs: Vec<Deblurred>,
    pub omitted: Vec<Omitted>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub crossover: Option<Crossover>,
}

/// Where a hardware GPU overtakes the CPU.
#[derive(PartialEq, Serialize, Deserialize)]
pub struct Crossover {
    /// `None` is never.
    pub values: Option<usize>,
    /// What was counted for starting the driver and compiling.
    pub start_seconds: f64,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub struct Solve {
    pub shape: Vec<usize>,
    pub solver: String,
    pub matvec: String,
    /// The step and the penalties were fixed at the paper's values.
    pub paper_parameters: bool,
    #[serde(flatten)]
    pub found: Measurement,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub struct Product {
    pub n: usize,
    pub matvec: String,
    pub seconds: Spread,
}

/// The error that a prior leaves, with `ratio` measurements for each of `n` values.
#[derive(PartialEq, Serialize, Deserialize)]
pub struct Sampled {
    pub n: usize,
    pub ratio: f64,
    pub prior: String,
    pub mse: f64,
}

/// The time of `csrec deblur` with no flags, once the device is open.
#[derive(PartialEq, Serialize, Deserialize)]
pub struct Deblurred {
    pub shape: Vec<usize>,
    pub seconds: Spread,
}

/// A job that has no timing.
#[derive(PartialEq, Serialize, Deserialize)]
pub struct Omitted {
    pub shape: Vec<usize>,
    pub job: String,
    /// The device went wrong, as opposed to the job being too long or too large.
    pub failed: bool,
    pub reason: String,
}

/// The spread of a function of the samples, which must rise or fall throughout.
pub fn mapped(mut spread: Spread, map: impl Fn(f64) -> f64) -> Spread {
    let (a, b) = (map(spread.min), map(spread.max));
    (spread.median, spread.min, spread.max) = (map(spread.median), a.min(b), a.max(b));
    spread
}

impl Results {
    pub fn new(runs: Vec<Run>) -> Self {
        Self { format: FORMAT.into(), format_version: FORMAT_VERSION, runs }
    }

    pub fn read(path: &Path) -> Result<Self, Failure> {
        let fault = |reason: String| Failure::new(format!("{}: {reason}", path.display()));
        let foreign = |detail: String| fault(format!("{detail}; give a JSON file that `csrec bench` wrote"));
        let file =
            std::fs::File::open(path).map_err(|error| fault(format!("cannot be read ({error}); check the name")))?;
        let object: Value = serde_json::from_reader(std::io::BufReader::new(file))
            .map_err(|error| foreign(format!("this is not whole JSON ({error})")))?;
        match object["format_version"].as_u64() {
            _ if object["format"] != FORMAT => Err(foreign("these are not benchmark results".into())),
            Some(version) if version > FORMAT_VERSION => Err(fault(format!(
                "it has format version {version}, and this csrec reads up to {FORMAT_VERSION}; update csrec"
            ))),
            _ => serde_json::from_value(object).map_err(|error| foreign(format!("the results are damaged ({error})"))),
        }
    }
}

impl Device {
    pub fn is_software(&self) -> bool {
        self.kind == "software"
    }

    /// The backend, with the mark that keeps a software device from passing for a GPU.
    pub fn short_title(&self) -> String {
        format!("{}{}", self.backend, if self.is_software() { " (software)" } else { "" })
    }

    pub fn title(&self) -> String {
        format!("{}: {}", self.short_title(), self.name)
    }
}

impl Solve {
    pub fn new(shape: &[usize], method: Method, found: Measurement) -> Self {
        Self {
            shape: shape.to_vec(),
            solver: method.solver.to_string(),
            matvec: method.matvec.to_string(),
            paper_parameters: method.paper_parameters,
            found,
        }
    }

    pub fn n(&self) -> f64 {
        self.shape.iter().map(|&axis| axis as f64).product()
    }

    pub fn method(&self) -> String {
        method_name(&self.solver, &self.matvec, self.paper_parameters)
    }
}
