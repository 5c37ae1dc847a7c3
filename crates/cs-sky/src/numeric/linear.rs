//! Least squares with a handful of unknowns, by the normal equations.

/// The most unknowns.
pub const MOST: usize = 18;

/// A value for each unknown, and zeros after them.
pub type Vector = [f64; MOST];

/// `JᵀWJ·p = JᵀW·y`. Only the lower triangle of the matrix is kept.
#[derive(Clone)]
pub struct Normal {
    pub len: usize,
    pub matrix: [Vector; MOST],
    pub right: Vector,
}

impl Normal {
    pub fn new(len: usize) -> Self {
        Self { len, matrix: [[0.0; MOST]; MOST], right: [0.0; MOST] }
    }

    /// Adds the equation `terms·p = value`.
    pub fn add(&mut self, terms: &[f64], value: f64, weight: f64) {
        for i in 0..self.len {
            let weighted = weight * terms[i];
            self.right[i] += weighted * value;
            self.matrix[i][..=i].iter_mut().zip(terms).for_each(|(sum, term)| *sum += weighted * term);
        }
    }

    /// The Cholesky factor, with the diagonal raised by the share `damping`. `None` if an unknown is not determined.
    pub fn factor(&self, damping: f64) -> Option<Factor> {
        let mut lower = self.matrix;
        for i in 0..self.len {
            for j in 0..i {
                lower[i][j] = (lower[i][j] - dot(&lower[i][..j], &lower[j])) / lower[j][j];
            }
            let pivot = lower[i][i] * (1.0 + damping) - dot(&lower[i][..i], &lower[i]);
            lower[i][i] = (pivot > 1e-11 * lower[i][i] && pivot.is_finite()).then(|| pivot.sqrt())?;
        }
        Some(Factor { len: self.len, lower })
    }

    pub fn solve(&self) -> Option<Vector> {
        Some(self.factor(0.0)?.solve(self.right))
    }
}

pub struct Factor {
    len: usize,
    lower: [Vector; MOST],
}

impl Factor {
    pub fn solve(&self, right: Vector) -> Vector {
        let mut p = self.forward(right);
        for i in (0..self.len).rev() {
            p[i] = (p[i] - (i + 1..self.len).map(|j| self.lower[j][i] * p[j]).sum::<f64>()) / self.lower[i][i];
        }
        p
    }

    fn forward(&self, mut p: Vector) -> Vector {
        p[self.len..].fill(0.0);
        for i in 0..self.len {
            p[i] = (p[i] - dot(&self.lower[i][..i], &p)) / self.lower[i][i];
        }
        p
    }

    /// The variance of `terms·p`, if the weights were inverse variances.
    pub fn variance(&self, terms: Vector) -> f64 {
        let half = self.forward(terms);
        dot(&half[..self.len], &half)
    }

    /// The standard error of one unknown.
    pub fn error(&self, unknown: usize) -> f32 {
        self.variance(std::array::from_fn(|i| f64::from(i == unknown))).sqrt() as f32
    }
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The number of terms of a polynomial in two variables.
pub fn terms(order: usize) -> usize {
    (order + 1) * (order + 2) / 2
}

/// 1, u, v, u², uv, v², u³ and so on, up to order 4.
pub fn monomials(u: f64, v: f64) -> Vector {
    let mut powers = [0.0; MOST];
    powers[0] = 1.0;
    for order in 1..=4 {
        let (first, lower) = (terms(order) - order - 1, terms(order - 1) - order);
        (0..order).for_each(|i| powers[first + i] = u * powers[lower + i]);
        powers[first + order] = v * powers[first - 1];
    }
    powers
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_polynomial_is_recovered_with_the_error_of_a_mean() {
        let mut normal = Normal::new(terms(2));
        for (u, v) in (0..25).map(|i| (f64::from(i % 5), f64::from(i / 5))) {
            normal.add(&monomials(u, v), 1.0 - 2.0 * v + 0.5 * u * v, 1.0);
        }
        let found = normal.solve().unwrap();
        assert!([1.0, 0.0, -2.0, 0.0, 0.5, 0.0].iter().zip(found).all(|(a, b)| (a - b).abs() < 1e-9));
        normal.len = 1;
        assert!((normal.factor(0.0).unwrap().error(0) - 0.2).abs() < 1e-6);
        assert!(Normal::new(2).solve().is_none());
    }
}
