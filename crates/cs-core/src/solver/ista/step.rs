//! The length τ of a gradient step.

use std::slice::from_ref;

use super::constants::{LONGEST, MARGIN, NEARLY_ALL, NEARLY_EVEN, POWER_ITERATIONS};
use crate::backend::{Backend, Direction, Real, VectorOps};
use crate::solver::problem::Problem;
use crate::support::memory::collect;
use crate::{Random, Result};

/// The step that is safe whatever the rows.
pub(super) fn safe_step<T: Real, B: Backend<T>>(problem: &Problem<'_, T, B>) -> f64 {
    1.0 / (problem.sensing.norm.powi(2) * problem.data.heaviest)
}

/// The longest step that is likely to be safe for the rows that were measured.
pub(super) fn estimated_step<T: Real, B: Backend<T>>(problem: &mut Problem<'_, T, B>) -> Result<f64> {
    let (safe, sampled) = (safe_step(problem), problem.data.count as f64 / problem.shape.len() as f64);
    if sampled >= NEARLY_ALL && problem.data.heaviest <= NEARLY_EVEN {
        return Ok(safe);
    }
    Ok((MARGIN / largest_eigenvalue(problem)?).clamp(safe, LONGEST * safe))
}

/// An estimate from below of `‖A‖²`, with the inverse variances, by power iteration.
fn largest_eigenvalue<T: Real, B: Backend<T>>(problem: &mut Problem<'_, T, B>) -> Result<f64> {
    // Against a vector this long the measurements vanish, and the residual is a linear map.
    const LENGTH: f64 = 1e8;
    let (len, mut random) = (problem.shape.len(), Random::new(0));
    let mut v = problem.put(&collect((0..len).map(|_| random.uniform() - 0.5))?, 1.0)?;
    let (mut spare, mut norm) = (None, problem.backend.energy(from_ref(&v))?.sqrt());
    for _ in 0..POWER_ITERATIONS {
        if norm < f64::from(f32::MIN_POSITIVE) {
            break;
        }
        let scale = T::of(LENGTH / norm);
        let (backend, product) = (problem.backend, &mut problem.sensing.product);
        if product.plan().is_some() {
            let mut scaled = spare.take().map_or_else(|| backend.allocate(len, product.plan()), Ok)?;
            backend.assign_scaled(&mut scaled, scale.wide(), &v)?;
            spare = Some(std::mem::replace(&mut v, scaled));
        }
        product.multiply(backend, &problem.shape, Direction::Forward, scale, T::zero(), &mut v)?;
        problem.fit(0.0, &mut v)?;
        problem.backward(&mut v)?;
        norm = problem.backend.energy(from_ref(&v))?.sqrt();
    }
    Ok(norm / LENGTH)
}
