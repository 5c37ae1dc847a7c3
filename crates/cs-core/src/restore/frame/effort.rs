//! The time, iterations and memory of all the solves of a run.

use std::time::{Duration, Instant};

use crate::{Progress, Report};

pub(crate) struct Effort {
    counted: Duration,
    /// When the clock last started, if it is running.
    since: Option<Instant>,
    /// The seconds until the first iteration.
    setup: Option<f64>,
    iterations: usize,
    working_bytes: usize,
    history: Vec<Progress>,
}

impl Effort {
    pub fn new(preparation: Duration) -> Self {
        Self { counted: preparation, since: None, setup: None, iterations: 0, working_bytes: 0, history: Vec::new() }
    }

    pub fn resume(&mut self) {
        self.since = Some(Instant::now());
    }

    pub fn pause(&mut self) {
        self.counted += self.since.take().map_or(Duration::ZERO, |since| since.elapsed());
    }

    fn seconds(&self) -> f64 {
        (self.counted + self.since.map_or(Duration::ZERO, |since| since.elapsed())).as_secs_f64()
    }

    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// Turns the progress of a solve that starts now into progress of the run.
    pub fn onward(&self) -> impl Fn(&Progress) -> Progress + Copy + Send + Sync + use<> {
        let (before, since) = (self.iterations, self.setup.map_or(0.0, |setup| self.seconds() - setup));
        move |own| Progress { iteration: before + own.iteration, seconds: since + own.seconds, ..*own }
    }

    /// Counts a solve that has just ended, and takes over its history.
    pub fn add(&mut self, report: &mut Report, onward: impl Fn(&Progress) -> Progress) {
        self.setup = self.setup.or(Some((self.seconds() - report.solve_seconds).max(0.0)));
        self.iterations += report.iterations;
        self.working_bytes = self.working_bytes.max(report.working_bytes);
        self.history.extend(report.history.drain(..).map(|progress| onward(&progress)));
    }

    /// Adds a measure of convergence to the end of the history.
    pub fn record_residual(&mut self, residual: f64) {
        self.history.last_mut().into_iter().for_each(|end| end.residual = Some(residual));
    }

    /// Puts the totals in the place of one solve's.
    pub fn write_to(self, report: &mut Report) {
        report.setup_seconds = self.setup.unwrap_or(0.0);
        report.solve_seconds = (self.seconds() - report.setup_seconds).max(0.0);
        (report.iterations, report.working_bytes, report.history) = (self.iterations, self.working_bytes, self.history);
    }
}
