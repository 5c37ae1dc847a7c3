//! The paper's synthetic problem, and the check of an answer to it.

use cs_core::{KernelKind, Operator, Random, Result, Solution};

use super::timing::wrong;

const SEED: u64 = 1;

/// A signal of which a tenth is standard normal and the rest zero, and half as many Gaussian circulant measurements.
#[derive(Clone, Debug)]
pub struct Problem {
    operator: Operator,
    /// The same operator. It keeps the spectrum that products on the host leave, which a timed set-up must not find.
    host: Operator,
    signal: Vec<f64>,
    y: Vec<f64>,
}

impl Problem {
    /// The mean squared error at which the paper calls a signal recovered.
    pub const TARGET_MSE: f64 = 1e-4;

    /// The problem of this shape, which is always the same one.
    pub fn new(shape: &[usize]) -> Result<Self> {
        let len = Operator::identity(shape)?.columns();
        let host = Operator::seeded(shape, KernelKind::Gaussian, SEED, len.div_ceil(2))?;
        let operator = Operator::new(shape, &host.kernel()?, &host.indices().collect::<Vec<_>>())?;
        let signal = Random::new(SEED).sparse_signal(len, len.div_ceil(10))?;
        Ok(Self { y: host.apply(&signal)?, operator, host, signal })
    }

    /// A.
    pub fn operator(&self) -> &Operator {
        &self.operator
    }

    /// The true signal.
    pub fn signal(&self) -> &[f64] {
        &self.signal
    }

    /// The measurements.
    pub fn y(&self) -> &[f64] {
        &self.y
    }

    /// The estimate's mean squared error, if the host agrees in `f64` with what was reported and the error has fallen.
    pub(super) fn check(&self, Solution { x, report, .. }: &Solution) -> Result<f64> {
        let distance = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>();
        let len = x.len() as f64;
        let (mse, first) = (distance(x, &self.signal) / len, self.signal.iter().map(|v| v * v).sum::<f64>() / len);
        let penalty = report.alpha * x.iter().map(|v| v.abs()).sum::<f64>();
        let objective = 0.5 * distance(&self.host.apply(x)?, &self.y) + penalty;
        for (what, told, found) in [("objective", report.objective, objective), ("MSE", report.mse.unwrap_or(mse), mse)]
        {
            let agrees = (told - found).abs() <= 0.01 * found;
            if !agrees {
                return Err(wrong(format!("the device reports an {what} of {told:.3e}, where it is {found:.3e}")));
            }
        }
        if mse < first { Ok(mse) } else { Err(wrong(format!("the MSE went from {first:.3e} to {mse:.3e}"))) }
    }
}

#[cfg(test)]
mod tests {
    use cs_core::{Engine, Reference, Settings};

    use super::*;

    #[test]
    fn the_check_refuses_an_estimate_that_is_not_the_one_reported() {
        let problem = Problem::new(&[16, 32]).unwrap();
        let settings = Settings::new().alpha(1e-4).max_iterations(100);
        let engine = Engine::new::<f32, _>(Reference::new());
        let mut solution = engine.solve(problem.operator(), problem.y(), &settings).unwrap();
        assert!(problem.check(&solution).unwrap() < Problem::TARGET_MSE);

        solution.x[7] += 0.1;
        assert!(problem.check(&solution).unwrap_err().to_string().contains("objective"));

        solution.x.fill(0.0);
        solution.report.objective = 0.5 * problem.y().iter().map(|v| v * v).sum::<f64>();
        assert!(problem.check(&solution).unwrap_err().to_string().contains("MSE went"));
    }
}
