//! Small problems as stored matrices, and slow solvers for them that share nothing with the real ones.

use super::oracle::{band, dot, mix};
use crate::backend::Transform;
use crate::{Operator, Prior, Random, Result, Shape};

type Rows = Vec<Vec<f64>>;

/// `½Σ (y − Ax)² + α·R(x)`, with any inverse variances folded into the rows.
pub struct Instance {
    pub operator: Operator,
    pub y: Vec<f64>,
    pub inverse_variances: Option<Vec<f64>>,
    shape: Shape,
    rows: Rows,
    targets: Vec<f64>,
}

impl Instance {
    /// Noisy samples of a sparse signal at two thirds of the rows, in descending order.
    pub fn random(axes: &[usize], weighted: bool, seed: u64) -> Result<Self> {
        let (shape, mut random) = (Shape::new(axes)?, Random::new(seed));
        let (n, m) = (shape.len(), (2 * shape.len()).div_ceil(3));
        let kernel: Vec<f64> = (0..n).map(|_| random.normal() / (m as f64).sqrt()).collect();
        let (mut indices, x) = (random.subset(n, m)?, random.sparse_signal(n, n.div_ceil(6))?);
        indices.reverse();
        let mut rows: Rows =
            indices.iter().map(|&i| (0..n).map(|j| kernel[shape.difference(j, i)]).collect()).collect();
        let y: Vec<f64> = rows.iter().map(|row| dot(row, &x) + 0.05 * random.normal()).collect();
        let inverse_variances = weighted.then(|| (0..m).map(|_| 0.25 + 2.0 * random.uniform()).collect::<Vec<_>>());
        let mut targets = y.clone();
        for (i, weight) in inverse_variances.iter().flatten().enumerate() {
            rows[i].iter_mut().chain([&mut targets[i]]).for_each(|v| *v *= weight.sqrt());
        }
        Ok(Self { operator: Operator::new(axes, &kernel, &indices)?, y, inverse_variances, shape, rows, targets })
    }

    /// The rows of W in their groups, each with the weight of its position.
    fn groups(&self, prior: &Prior) -> Result<Vec<(f64, Rows)>> {
        let (transform, n) = (prior.transform(&self.shape)?, self.shape.len());
        let (count, size) = transform.groups(&self.shape);
        let row = |filter, at| {
            band(transform, self.shape, filter, true, &(0..n).map(|i| f64::from(i == at)).collect::<Vec<_>>())
        };
        let group = |k: usize| {
            let weight = prior.weights.as_ref().map_or(1.0, |weights| weights[k % n]);
            (weight, (0..size).map(|j| row(k / n * size + j, k % n)).collect())
        };
        Ok((0..count * n).map(group).collect())
    }

    fn residual(&self, x: &[f64]) -> Vec<f64> {
        self.rows.iter().zip(&self.targets).map(|(row, y)| y - dot(row, x)).collect()
    }

    pub fn objective(&self, prior: &Prior, alpha: f64, x: &[f64]) -> Result<f64> {
        let cost = |r: f64| match prior.knee {
            Some(knee) if r < knee => r * r / (2.0 * knee),
            Some(knee) => r - knee / 2.0,
            None if prior.is_quadratic() => r * r / 2.0,
            None => r,
        };
        let length = |rows: &Rows| rows.iter().map(|row| dot(row, x).powi(2)).sum::<f64>().sqrt();
        let penalty: f64 = self.groups(prior)?.iter().map(|(weight, rows)| weight * cost(length(rows))).sum();
        let residual = self.residual(x);
        let feasible = !prior.nonnegative || x.iter().all(|&v| v >= 0.0);
        Ok(if feasible { 0.5 * dot(&residual, &residual) + alpha * penalty } else { f64::INFINITY })
    }

    /// The least objective.
    pub fn minimum(&self, prior: &Prior, alpha: f64) -> Result<f64> {
        let pixel = prior.transform(&self.shape)? == Transform::Identity;
        let x = if pixel { self.coordinate_descent(prior, alpha) } else { self.primal_dual(prior, alpha)? };
        self.objective(prior, alpha, &x)
    }

    fn coordinate_descent(&self, prior: &Prior, alpha: f64) -> Vec<f64> {
        let n = self.shape.len();
        let columns: Rows = (0..n).map(|j| self.rows.iter().map(|row| row[j]).collect()).collect();
        let (mut x, mut r, mut moved) = (vec![0.0; n], self.targets.clone(), f64::MAX);
        while moved > 1e-13 {
            moved = 0.0;
            for (j, column) in columns.iter().enumerate() {
                let (curvature, threshold) =
                    (dot(column, column), alpha * prior.weights.as_ref().map_or(1.0, |w| w[j]));
                let pull = dot(column, &r) + curvature * x[j];
                let negative = if prior.nonnegative { 0.0 } else { (pull + threshold).min(0.0) };
                let step = ((pull - threshold).max(0.0) + negative) / curvature - x[j];
                (x[j], r, moved) = (x[j] + step, mix(1.0, &r, -step, column), moved.max(step.abs()));
            }
        }
        x
    }

    /// The method of Condat and Vũ: a gradient step on the data, and a projected ascent on the prior's conjugate.
    fn primal_dual(&self, prior: &Prior, alpha: f64) -> Result<Vec<f64>> {
        let (groups, mut x) = (self.groups(prior)?, vec![0.0; self.shape.len()]);
        let mut duals: Rows = groups.iter().map(|(_, rows)| vec![0.0; rows.len()]).collect();
        // Bounds on ‖A‖² and ‖W‖².
        let data = 2.25 * self.operator.norm_bound()?.powi(2);
        let entries = || groups.iter().flat_map(|(_, rows)| rows);
        let widest_row = entries().map(|row| row.iter().map(|entry| entry.abs()).sum()).fold(0.0, f64::max);
        // Every column of a stack of circulants has the same entries.
        let bands = widest_row * entries().map(|row| row[0].abs()).sum::<f64>();
        let (descent, ascent) = (1.0 / data, 0.5 * data / bands);
        for _ in 0..200_000 {
            let mut next = x.clone();
            let data = self.rows.iter().zip(self.residual(&x).into_iter().map(|r| -r));
            let bands = groups.iter().flat_map(|(_, rows)| rows).zip(duals.iter().flatten().copied());
            for (row, weight) in data.chain(bands) {
                next.iter_mut().zip(row).for_each(|(x, entry)| *x -= descent * weight * entry);
            }
            next.iter_mut().filter(|_| prior.nonnegative).for_each(|x| *x = x.max(0.0));
            let (ahead, step) = (mix(2.0, &next, -1.0, &x), mix(1.0, &next, -1.0, &x));
            for ((weight, rows), dual) in groups.iter().zip(&mut duals) {
                let (knee, radius) =
                    if prior.is_quadratic() { (1.0, f64::MAX) } else { (prior.knee.unwrap_or(0.0), alpha * weight) };
                let damping = 1.0 + ascent * knee / (alpha * weight);
                dual.iter_mut().zip(rows).for_each(|(p, row)| *p = (*p + ascent * dot(row, &ahead)) / damping);
                let excess = (dot(dual, dual).sqrt() / radius).max(1.0);
                dual.iter_mut().for_each(|p| *p /= excess);
            }
            x = next;
            if dot(&step, &step) < 1e-21 {
                break;
            }
        }
        Ok(x)
    }
}
