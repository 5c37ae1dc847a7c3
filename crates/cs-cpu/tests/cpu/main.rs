//! The CPU backend against the oracles, and the solvers at sizes that need its speed.

mod conforms;
mod control;
mod recovery;

use cs_core::{Engine, KernelKind, Operator, Random};
use cs_cpu::Cpu;

fn single() -> Engine {
    Engine::new::<f32, _>(Cpu::new())
}

fn double() -> Engine {
    Engine::new::<f64, _>(Cpu::new())
}

/// The paper's setting, m = n/2 and k = n/10: the operator, the signal and its measurements.
fn paper(shape: &[usize], seed: u64) -> (Operator, Vec<f64>, Vec<f64>) {
    let n: usize = shape.iter().product();
    let operator = Operator::seeded(shape, KernelKind::Gaussian, seed, n / 2).unwrap();
    let x = Random::new(seed).sparse_signal(n, n / 10).unwrap();
    let y = operator.apply(&x).unwrap();
    (operator, x, y)
}

fn scaled(values: &[f64], factor: f64) -> Vec<f64> {
    values.iter().map(|v| v * factor).collect()
}

fn mse(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / a.len() as f64
}
