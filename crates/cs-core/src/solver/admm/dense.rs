//! ADMM on the stored matrix: the paper's Algorithm 2, with its O(n³) inversion.
//!
//! ```text
//! z = shrink(u)
//! x = (AᵀA + ρI)⁻¹ (Aᵀy + ρ(2z − u))
//! u += λ(x − z)
//! ```

use std::slice::{from_mut, from_ref};

use super::inversion::Table;
use super::penalties::Penalties;
use crate::backend::{Backend, Direction, MISSING, Matrix, Real, Travel, VectorOps};
use crate::solver::driver::{Method, Reader};
use crate::solver::problem::{Penalty, Problem, put, row};
use crate::solver::stopping::{Assessment, Residual, dual_bound, rounding};
use crate::support::memory::{self, collect, filled};
use crate::{Result, Settings};

/// A new penalty costs a new inversion, so it waits until it is out by this factor. A budget.
const WORTH_INVERTING: f64 = 4.0;

/// The host's memory for each entry of the matrix while it is inverted: five copies in `f64`.
const BYTES_FOR_AN_ENTRY: u64 = 40;

/// The inverse magnifies rounding in the gap by about this. Empirical.
const MAGNIFICATION: f64 = 10.0;

/// A move need not be small beside less than this share of the whole state, as where no multiplier is needed. Empirical.
const LEAST_SCALE: f64 = 1e-6;

pub(crate) struct DenseAdmm<V> {
    penalty: Penalty<V>,
    /// Its σ is the ρ of Algorithm 2.
    penalties: Penalties,
    /// Where adaptation would have taken them.
    wanted: Penalties,
    /// `AᵀA` and `Aᵀy`, with the inverse variances.
    normal: (Table, Table),
    /// `ρ(AᵀA + ρI)⁻¹`, whose norm is at most 1, so that rounding it loses nothing.
    inverse: V,
    /// `(AᵀA + ρI)⁻¹ Aᵀy`.
    offset: V,
    u: V,
    /// `u` at the last check.
    before: V,
}

impl<V: Send> DenseAdmm<V> {
    pub fn new<T: Real, B: Backend<T, Vector = V>>(
        problem: &mut Problem<'_, T, B>,
        penalty: Penalty<V>,
        settings: &Settings,
        start: Option<V>,
    ) -> Result<Self> {
        let n = problem.shape.len();
        let needed = (n as u64 * n as u64).saturating_mul(BYTES_FOR_AN_ENTRY);
        memory::ensure("inverting the dense matrix", needed, "use the fft product, or another solver")?;
        // The one penalty is the prior split's, by either name. Fixing it means the paper's plain iteration.
        let given = settings.rho.or(settings.sigma);
        let penalties =
            Penalties::initial(problem, &penalty, &Settings { rho: given, sigma: given, ..Settings::new() }, 1.0);
        let normal = normal_equations(problem)?;
        let (inverse, offset) = invert(problem, &normal, penalties.sigma)?;
        let (u, mut before) = (start.map_or_else(|| problem.grid().zeros(), Ok)?, problem.grid().zeros()?);
        problem.backend.assign(&mut before, &u)?;
        Ok(Self { penalty, penalties, wanted: penalties, normal, inverse, offset, u, before })
    }

    fn shrunk<T: Real, B: Backend<T, Vector = V>>(&self, problem: &Problem<'_, T, B>, z: &mut V) -> Result<()> {
        let rule = self.penalty.rule(self.penalty.alpha / self.penalties.sigma);
        problem.grid().shrunk(&[rule], from_ref(&self.u), from_mut(z))
    }

    /// Lends z and x of the present state to `work`, with one spare vector.
    fn update<T: Real, B: Backend<T, Vector = V>, R>(
        &mut self,
        problem: &mut Problem<'_, T, B>,
        work: impl FnOnce(&mut Self, &mut Problem<'_, T, B>, [&mut V; 3]) -> Result<R>,
    ) -> Result<R> {
        problem.with(3, |problem, lent| {
            let [z, x, reflected] = lent else { unreachable!("three vectors were lent") };
            let n = problem.shape.len();
            self.shrunk(problem, z)?;
            problem.backend.assign_scaled(reflected, 2.0, z)?;
            problem.backend.subtract(reflected, &self.u)?;
            problem.backend.assign(x, &self.offset)?;
            let matrix = Matrix::Dense { rows: n, columns: n, entries: &self.inverse };
            problem.backend.multiply(matrix, Direction::Forward, T::one(), reflected, T::one(), x)?;
            work(self, problem, [z, x, reflected])
        })
    }
}

impl<T: Real, B: Backend<T>> Method<T, B> for DenseAdmm<B::Vector> {
    fn advance(&mut self, problem: &mut Problem<'_, T, B>, count: usize) -> Result<()> {
        (0..count).try_for_each(|_| {
            self.update(problem, |this, problem, [z, x, _]| {
                problem.backend.subtract(x, z)?;
                problem.backend.add_scaled(&mut this.u, this.penalties.relaxation, x)
            })
        })
    }

    fn adapt(&mut self, problem: &mut Problem<'_, T, B>) -> Result<()> {
        let (sigma, scratch) = (self.penalties.sigma, &mut problem.sensing.scratch);
        let (rule, before) = (self.penalty.rule(self.penalty.alpha / sigma), from_ref(&self.before));
        let mut travel = problem.backend.travel(None, &problem.shape, rule, before, from_ref(&self.u), scratch)?;
        travel.dual *= (sigma / self.wanted.sigma).powi(2);
        self.wanted = self.wanted.balanced(travel, Travel::default(), 1.0);
        let keep = sigma / self.wanted.sigma;
        if keep.max(1.0 / keep) >= WORTH_INVERTING {
            problem.with(1, |problem, z| {
                self.shrunk(problem, &mut z[0])?;
                problem.backend.scale_about(&mut self.u, &z[0], keep)
            })?;
            self.penalties = self.wanted;
            (self.inverse, self.offset) = invert(problem, &self.normal, self.penalties.sigma)?;
        }
        problem.backend.assign(&mut self.before, &self.u)
    }

    fn assess(&mut self, problem: &mut Problem<'_, T, B>, _thorough: bool) -> Result<Assessment> {
        self.update(problem, |this, problem, [z, x, nu]| {
            let (penalty, objective) = (&this.penalty, this.penalty.objective(problem, z)?.0);
            if penalty.has_gap() {
                let theta = problem.residual(x)?;
                let bound = dual_bound::<T>(theta, penalty.peak(problem, x)?, penalty.alpha);
                let floor = rounding::<T>() * (1.0 + MAGNIFICATION / (penalty.alpha * penalty.typical));
                return Ok(Assessment { objective, bound: Some(bound), residual: None, floor });
            }
            let backend = problem.backend;
            backend.subtract_from(nu, z)?;
            backend.subtract(x, z)?;
            let (variables, multipliers) = (backend.energy(from_ref(z))?, backend.energy(from_ref(nu))?);
            let (moved, magnitude) = (backend.energy(from_ref(x))?, variables + multipliers);
            let scale = variables.min(multipliers).max(LEAST_SCALE * magnitude);
            Ok(Residual { moved, scale, magnitude }.assess::<T>(objective))
        })
    }

    fn estimate(&mut self, problem: &mut Problem<'_, T, B>, read: &mut Reader<'_, T, B>) -> Result<()> {
        problem.with(1, |problem, z| {
            self.shrunk(problem, &mut z[0])?;
            read(problem, &z[0])
        })
    }

    fn values(&self, len: usize) -> usize {
        len * (len + 3 + self.penalty.vectors())
    }
}

fn normal_equations<T: Real, B: Backend<T>>(problem: &mut Problem<'_, T, B>) -> Result<(Table, Table)> {
    let (first_row, samples) = (problem.sensing.spectrum()?.first_row()?, problem.data.samples());
    let m = problem.sensing.operator.rows();
    let (mut y, mut variances) = (filled(m, T::zero())?, filled(m, T::one())?);
    problem.backend.download(samples.values, &mut y)?;
    samples.variances.map(|vector| problem.backend.download(vector, &mut variances)).transpose()?;
    let n = problem.shape.len();
    let (mut matrix, mut weighted) = (Table::zeros(m, n)?, Table::zeros(m, 1)?);
    for (i, index) in problem.sensing.operator.indices().enumerate().filter(|(i, _)| y[*i].wide() < MISSING / 2.0) {
        let weight = variances[i].wide().sqrt().recip();
        weighted.values[i] = weight * y[i].wide();
        let entries = row(&problem.shape, &first_row, index);
        matrix.values[i * n..].iter_mut().zip(entries).for_each(|(place, entry)| *place = weight * entry);
    }
    Ok((matrix.gram()?, matrix.correlated(&weighted)?))
}

fn invert<T: Real, B: Backend<T>>(
    problem: &Problem<'_, T, B>,
    (gram, correlation): &(Table, Table),
    rho: f64,
) -> Result<(B::Vector, B::Vector)> {
    let (inverse, offset) = gram.inverse(rho, correlation)?;
    let entries = collect(inverse.values.iter().map(|entry| T::of(rho * entry)))?;
    Ok((put(problem.backend, None, &entries)?, problem.put(&offset.values, 1.0)?))
}
