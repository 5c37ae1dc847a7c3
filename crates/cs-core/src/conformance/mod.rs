//! Holds any backend, with all its overrides, to naive sums in `f64`.
//!
//! ```
//! use cs_core::{Reference, conformance};
//!
//! conformance::quick::<f32, _>(&Reference::new())?;
//! # Ok::<(), conformance::Failure>(())
//! ```

mod iterations;
mod messages;
mod minimum;
mod oracle;
mod primitives;
mod products;
mod solving;

use std::marker::PhantomData;

pub use solving::solvers;

use crate::backend::{Backend, Real, Spectrum};
use crate::{Error, Random, Shape};

/// Grids that between them have every radix, primes, one to three axes, and lengths that fill no SIMD vector.
const SHAPES: &[&[usize]] = &[
    &[1],
    &[2],
    &[3],
    &[64],
    &[97],
    &[360],
    &[1024],
    &[1031],
    &[4096],
    &[6300],
    &[17, 19],
    &[45, 45],
    &[64, 32],
    &[2, 50],
    &[200, 3],
    &[28, 37],
    &[53, 48],
    &[3, 5, 7],
    &[8, 16, 16],
    &[11, 6, 17],
];

/// A check that a backend did not pass.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{check} on the grid {shape:?}: {cause}")]
pub struct Failure {
    check: String,
    shape: Vec<usize>,
    cause: String,
}

/// What a backend passed.
#[derive(Clone, Debug, Default)]
pub struct Passed {
    checks: usize,
    skipped: Vec<&'static str>,
}

impl Passed {
    /// The number of results that were compared with the oracle.
    pub fn checks(&self) -> usize {
        self.checks
    }

    /// The optional abilities that the backend lacks, and that were therefore not checked.
    pub fn skipped(&self) -> &[&'static str] {
        &self.skipped
    }

    fn skip(&mut self, ability: &'static str) {
        if !self.skipped.contains(&ability) {
            self.skipped.push(ability);
        }
    }
}

/// Runs the whole suite.
pub fn run<T: Real, B: Backend<T>>(backend: &B) -> Result<Passed, Failure> {
    run_on(backend, SHAPES)
}

/// Runs every check on one small grid, which is enough to catch a broken driver.
pub fn quick<T: Real, B: Backend<T>>(backend: &B) -> Result<Passed, Failure> {
    run_on(backend, &[&[16, 24]])
}

/// Runs every check on grids of the caller's choice. The cost is O(n²) up to 2,048 values, and close to O(n) beyond.
pub fn run_on<T: Real, B: Backend<T>>(backend: &B, shapes: &[&[usize]]) -> Result<Passed, Failure> {
    let mut passed = Passed::default();
    for (seed, &axes) in shapes.iter().enumerate() {
        let failure =
            |check: &str, error: Error| Failure { check: check.into(), shape: axes.to_vec(), cause: error.to_string() };
        let shape = Shape::new(axes).map_err(|e| failure("shape", e))?;
        let plan = backend.plan(&shape).map_err(|e| failure("plan", e))?;
        let mut trial = Trial {
            backend,
            shape,
            plan,
            random: Random::new(seed as u64),
            check: String::new(),
            passed: &mut passed,
            real: PhantomData,
        };
        let outcome = trial.primitives().and_then(|()| trial.products()).and_then(|()| trial.iterations());
        outcome.map_err(|e| failure(&trial.check, e))?;
    }
    Ok(passed)
}

/// The checks on one grid.
struct Trial<'a, T: Real, B: Backend<T>> {
    backend: &'a B,
    shape: Shape,
    plan: B::Plan,
    random: Random,
    /// The name of the check under way.
    check: String,
    passed: &'a mut Passed,
    real: PhantomData<T>,
}

impl<T: Real, B: Backend<T>> Trial<'_, T, B> {
    /// Normal values that `T` holds exactly.
    fn normals(&mut self, len: usize) -> Vec<f64> {
        (0..len).map(|_| T::of(self.random.normal()).wide()).collect()
    }

    fn signal(&mut self) -> Vec<f64> {
        self.normals(self.shape.len())
    }

    /// A vector for use with the plan.
    fn put(&self, values: &[f64]) -> crate::Result<B::Vector> {
        self.put_for(values, Some(&self.plan))
    }

    fn put_for(&self, values: &[f64], plan: Option<&B::Plan>) -> crate::Result<B::Vector> {
        let mut vector = self.backend.allocate(values.len(), plan)?;
        self.backend.upload(&values.iter().map(|&v| T::of(v)).collect::<Vec<_>>(), &mut vector)?;
        Ok(vector)
    }

    fn put_all(&self, group: &[Vec<f64>]) -> crate::Result<Vec<B::Vector>> {
        group.iter().map(|values| self.put(values)).collect()
    }

    fn put_optional(&self, values: &Option<Vec<f64>>) -> crate::Result<Option<B::Vector>> {
        values.as_deref().map(|values| self.put(values)).transpose()
    }

    /// Uploads a circulant. A symmetric one gets an exactly real spectrum, as it would from a solver.
    fn filter(&self, matrix: &oracle::Circulant, symmetric: bool) -> crate::Result<B::Filter> {
        let spectrum = Spectrum::from_response(&self.shape, matrix.response())?;
        self.backend.filter(&self.plan, &if symmetric { spectrum.map(|_, h| h.re.into())? } else { spectrum })
    }

    /// Compares a vector with the oracle, and its norm too, which shows anything left in padding that a download hides.
    fn expect(&mut self, vector: &B::Vector, wanted: &[f64]) -> crate::Result<()> {
        let mut found = vec![T::nan(); wanted.len()];
        self.backend.download(vector, &mut found)?;
        let scale = wanted.iter().fold(1.0, |peak: f64, v| peak.max(v.abs()));
        for (i, (found, &wanted)) in found.iter().zip(wanted).enumerate() {
            close::<T>(format_args!("value {i}"), found.wide(), wanted, scale)?;
        }
        let energy: f64 = found.iter().map(|v| v.wide() * v.wide()).sum();
        self.expect_number(self.backend.dot(vector, vector, None)?, energy, energy)
    }

    fn expect_number(&mut self, found: f64, wanted: f64, scale: f64) -> crate::Result<()> {
        self.passed.checks += 1;
        close::<T>(format_args!("a reduction"), found, wanted, scale)
    }
}

fn close<T: Real>(what: std::fmt::Arguments<'_>, found: f64, wanted: f64, scale: f64) -> crate::Result<()> {
    // 8e-6 in f32. The f64 bound also covers the rounding of the oracle's own long sums.
    let tolerance = (64.0 * T::epsilon().wide()).max(1e-12);
    if (found - wanted).abs() <= tolerance * scale {
        Ok(())
    } else {
        Err(Error::invalid("result", format!("{what} is {found:e} where the oracle has {wanted:e}")))
    }
}
