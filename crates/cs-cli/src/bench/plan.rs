//! What to measure on a device, in order of importance, and what each job is likely to cost.

use cs_recover::{Matvec, Solver};

use super::args::Args;
use super::method::{Method, method_name};
use super::{deblurring, sampling};

/// The size of the paper's plot of error against time.
pub const CURVE_SIZE: usize = 1 << 15;

#[derive(Clone, Copy, PartialEq)]
pub enum Work {
    Solve(Method),
    Product(Matvec),
    /// The error of each prior against the number of samples.
    Sampling,
    /// The whole of `csrec deblur`.
    Deblur,
}

const DEFAULT_ADMM: Work = Work::Solve(Method { solver: Solver::Admm, matvec: Matvec::Fft, paper_parameters: false });

pub struct Job {
    pub work: Work,
    pub shape: Vec<usize>,
    /// Its claim on the time, against those of the other jobs.
    pub weight: f64,
}

/// The seconds of a set-up, and of an iteration or a product, at size `n`.
#[derive(Clone, Copy)]
pub struct Cost {
    pub n: f64,
    pub setup: f64,
    pub step: f64,
}

impl Job {
    pub fn len(&self) -> usize {
        self.shape.iter().product()
    }

    pub fn matvec(&self) -> Matvec {
        match self.work {
            Work::Solve(Method { matvec, .. }) | Work::Product(matvec) => matvec,
            Work::Sampling | Work::Deblur => Matvec::Fft,
        }
    }

    pub fn name(&self) -> String {
        match self.work {
            Work::Solve(method) => method_name(method.solver.name(), method.matvec.name(), method.paper_parameters),
            Work::Product(matvec) => format!("{matvec} product"),
            Work::Sampling => "error against m/n".into(),
            Work::Deblur => "csrec deblur".into(),
        }
    }

    /// The work whose measured cost tells most of its own.
    pub fn priced_as(&self) -> Work {
        if matches!(self.work, Work::Sampling | Work::Deblur) { DEFAULT_ADMM } else { self.work }
    }

    /// The fewest seconds in which it can be checked and timed once, from the same work at a `known` size if any.
    pub fn least_seconds(&self, known: Option<Cost>) -> f64 {
        let known = known.unwrap_or(Cost { n: 1024.0, setup: 1e-3, step: 1e-4 });
        let growth = self.len() as f64 / known.n;
        let (setup_power, step_power) = match (self.matvec(), self.work) {
            (Matvec::Fft, _) => (1, 1),
            (Matvec::Dense, Work::Solve(Method { solver: Solver::Admm, .. })) => (3, 2),
            _ => (2, 2),
        };
        let steps = match self.work {
            Work::Product(_) => 3.0,
            Work::Sampling => sampling::ITERATIONS as f64,
            Work::Deblur => deblurring::ITERATIONS,
            Work::Solve(method) if method.is_quick() => 60.0,
            Work::Solve(_) => 25.0,
        };
        2.0 * known.setup * growth.powi(setup_power) + steps * known.step * growth.powi(step_power)
    }
}

/// The jobs of a device. In the paper's experiments, all but the `first` device only give their iteration rates.
pub fn jobs(args: &Args, first: bool) -> Vec<Job> {
    let mut shapes: Vec<Vec<usize>> = match (&args.sizes[..], args.paper) {
        ([], false) => [128, 256, 512, 1024].map(|side| vec![side, side]).into(),
        ([], true) => [8, 9, 10, 11, 12, 13, 14, 15, 16, 18, 20].map(|power| vec![1 << power]).into(),
        (sizes, _) => sizes.iter().map(|size| size.0.clone()).collect(),
    };
    shapes.sort_by_key(|shape| (shape.iter().product::<usize>(), shape.clone()));
    shapes.dedup();
    if args.paper { paper(&shapes, first) } else { comparison(args, &shapes) }
}

fn comparison(args: &Args, shapes: &[Vec<usize>]) -> Vec<Job> {
    let solvers = [Solver::Admm, Solver::Vamp, Solver::Fista, Solver::Ista]
        .into_iter()
        .filter(|solver| !args.deblur && (args.solvers.is_empty() || args.solvers.contains(solver)));
    let of_solver = |solver| {
        let method = Method { solver, matvec: args.matvec, paper_parameters: false };
        shapes.iter().map(move |shape| {
            let weight = (shape.iter().product::<usize>() as f64).sqrt() * if method.is_quick() { 1.0 } else { 0.5 };
            Job { work: Work::Solve(method), shape: shape.clone(), weight }
        })
    };
    let mut jobs: Vec<Job> = solvers.flat_map(of_solver).collect();
    let is_frame = |shape: &&Vec<usize>| shape.len() == 2 && shape.iter().all(|&side| side >= deblurring::LEAST_SIDE);
    let frames = shapes.iter().filter(is_frame).filter(|_| args.solvers.is_empty() && args.matvec == Matvec::Fft);
    let deblur = |shape: &Vec<usize>| Job {
        work: Work::Deblur,
        shape: shape.clone(),
        weight: 2.0 * ((shape[0] * shape[1]) as f64).sqrt(),
    };
    // After ADMM, whose times tell what it will cost.
    let place = jobs.iter().take_while(|job| job.work == DEFAULT_ADMM).count();
    jobs.splice(place..place, frames.map(deblur));
    jobs
}

fn paper(shapes: &[Vec<usize>], first: bool) -> Vec<Job> {
    let mut works = Vec::new();
    for matvec in [Matvec::Fft, Matvec::Direct, Matvec::Dense] {
        let methods = [Solver::Admm, Solver::Ista].map(|solver| Method { solver, matvec, paper_parameters: true });
        works.extend(methods.map(Work::Solve));
        works.extend(first.then_some(Work::Product(matvec)));
    }
    works.extend(first.then_some(DEFAULT_ADMM));

    let mut jobs = Vec::new();
    for (shape, &work) in shapes.iter().flat_map(|shape| works.iter().map(move |work| (shape, work))) {
        let mut job = Job { work, shape: shape.clone(), weight: 1.0 };
        job.weight = match work {
            Work::Product(_) => 0.2,
            _ if first && job.len() == CURVE_SIZE && job.matvec() == Matvec::Direct => 15.0,
            _ if first && job.len() <= 1 << 12 => 2.0,
            _ => 1.0,
        };
        jobs.push(job);
    }
    let sampled = shapes.iter().rfind(|shape| shape.iter().product::<usize>() <= sampling::SIZE).or(shapes.first());
    jobs.extend(sampled.filter(|_| first).map(|shape| Job { work: Work::Sampling, shape: shape.clone(), weight: 5.0 }));
    jobs.sort_by_key(|job| job.matvec() != Matvec::Fft);
    jobs
}
