//! Runs the jobs on each device, sharing out the time that is left.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::time::{Duration, Instant};

use cs_recover::bench::{Bench, Problem};
use cs_recover::{Cancel, Error, Matvec, Solver};

use super::args::Args;
use super::crossover::Timed;
use super::format::shape_text;
use super::machine::Opened;
use super::plan::{self, Cost, Job, Work};
use super::results::{Device, Omitted, Product, Solve};
use super::setback::Setback;
use super::{deblurring, sampling};
use crate::console::Console;

/// In the paper's experiments the first device has this many times the time of another.
const FIRST_DEVICE_WEIGHT: f64 = 10.0;

/// A job may always take this many times its share, if so much is left.
const OVERDRAFT: f64 = 2.0;

/// A job that needs less than this part of all the time is never left out.
const TRIFLE: f64 = 0.005;

const NO_TIME: &str = "it would take too long; raise --seconds";

pub struct Campaign<'a> {
    args: &'a Args,
    console: &'a Console,
    cancel: Cancel,
    began: Instant,
    total: f64,
    problems: HashMap<Vec<usize>, Problem>,
}

impl<'a> Campaign<'a> {
    pub fn new(args: &'a Args, console: &'a Console) -> Self {
        let total = args.seconds.unwrap_or(if args.paper { 120.0 } else { 60.0 }).min(1e6);
        Self { args, console, cancel: console.cancel(), began: Instant::now(), total, problems: HashMap::new() }
    }

    pub fn seconds(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    /// What a device leaves of its time goes to those after it.
    pub fn run(&mut self, benches: Vec<Opened>) -> Vec<Timed> {
        let (count, mut devices) = (benches.len(), Vec::new());
        for (index, Opened { bench, seconds }) in benches.into_iter().enumerate() {
            if self.cancel.is_cancelled() {
                break;
            }
            let weight = if self.args.paper && index == 0 { FIRST_DEVICE_WEIGHT } else { 1.0 };
            let share = (self.total - self.seconds()) * weight / (weight + (count - index - 1) as f64);
            let bench = bench.cancel(self.cancel.clone());
            let (device, compiling) = self.device(&bench, &plan::jobs(self.args, index == 0), self.seconds() + share);
            devices.push(Timed { device, engine: bench.engine().clone(), start: seconds + compiling });
        }
        self.console.idle();
        devices
    }

    /// The timings, and the most seconds that one job spent compiling.
    fn device(&mut self, bench: &Bench, jobs: &[Job], deadline: f64) -> (Device, f64) {
        let info = bench.engine().device();
        let mut device = Device {
            backend: info.backend().into(),
            name: info.name().into(),
            kind: info.kind().to_string(),
            compile_seconds: 0.0,
            solves: Vec::new(),
            products: Vec::new(),
            sampling: Vec::new(),
            deblurs: Vec::new(),
            omitted: Vec::new(),
            crossover: None,
        };
        let (mut costs, mut compiling) = (Vec::<(Work, Cost)>::new(), 0.0f64);
        for (index, job) in jobs.iter().enumerate() {
            if self.cancel.is_cancelled() {
                break;
            }
            let least =
                |job: &Job| job.least_seconds(costs.iter().rfind(|(work, _)| *work == job.priced_as()).map(|c| c.1));
            let left = (deadline - self.seconds()).max(0.0);
            let rivals: f64 =
                jobs[index + 1..].iter().filter(|job| least(job) < left / 2.0).map(|job| job.weight).sum();
            let share = left * job.weight / (job.weight + rivals);
            // However short the time, every device shows that it works.
            let opening = index == 0 && job.matvec() == Matvec::Fft;
            // The paper's quadratic products could use up any time, and would leave none for the larger sizes.
            let allowed = left.min((OVERDRAFT * share).max(left / if self.args.paper { 8.0 } else { 2.0 }));
            let omit = |failed, reason| Omitted { shape: job.shape.clone(), job: job.name(), failed, reason };
            if least(job) > allowed.max(TRIFLE * self.total) && !opening {
                device.omitted.push(omit(false, NO_TIME.into()));
                continue;
            }
            let place = format!("{} of {}", index + 1, jobs.len());
            self.console.busy(format!(
                "{}, {place}: {} at {}",
                device.short_title(),
                job.name(),
                shape_text(&job.shape)
            ));
            match self.job(bench, job, share, allowed, &mut device) {
                Ok(cost) => costs.extend(cost.map(|cost| (job.work, cost))),
                Err(Setback { failed, reason }) => device.omitted.push(omit(failed, reason)),
            }
            compiling = compiling.max(bench.compile_seconds() - device.compile_seconds);
            device.compile_seconds = bench.compile_seconds();
        }
        (device, compiling)
    }

    /// Adds the job's timings to the `device`. It aims at `share` seconds, and may take `allowed` to finish a recovery.
    fn job(
        &mut self,
        bench: &Bench,
        job: &Job,
        share: f64,
        allowed: f64,
        device: &mut Device,
    ) -> Result<Option<Cost>, Setback> {
        let (n, budget, began) = (job.len() as f64, Duration::from_secs_f64(share), Instant::now());
        let method = match job.work {
            Work::Solve(method) => method,
            Work::Sampling => {
                device.sampling = sampling::measure(bench.engine(), &job.shape, &self.cancel)?;
                return Ok(None);
            }
            Work::Deblur => {
                device.deblurs.extend(deblurring::measure(bench.engine(), &job.shape, budget, &self.cancel)?);
                return Ok(None);
            }
            Work::Product(matvec) => {
                let seconds = bench.product(job.len(), matvec, budget)?;
                device.products.push(Product { n: job.len(), matvec: matvec.to_string(), seconds });
                let setup = (began.elapsed().as_secs_f64() - share).clamp(0.0, 10.0 * seconds.median);
                return Ok(Some(Cost { n, setup, step: seconds.median }));
            }
        };
        let problem = match self.problems.entry(job.shape.clone()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => place.insert(Problem::new(&job.shape)?),
        };
        let patience = if method.is_quick() { allowed.max(1.0) } else { share / 2.0 };
        let patience = Duration::from_secs_f64(patience);
        let found = match (method.solver, method.matvec) {
            (Solver::Vamp, Matvec::Fft) => bench.learn(problem, budget, patience)?,
            (Solver::Vamp, _) => return Err(Error::Unsupported("message passing needs the fft product".into()).into()),
            _ => bench.solve(problem, &method.settings(), budget, patience)?,
        };
        Ok(found.map(|found| {
            let cost = Cost { n, setup: found.setup.min, step: found.iteration.min };
            device.solves.push(Solve::new(&job.shape, method, found));
            cost
        }))
    }
}
