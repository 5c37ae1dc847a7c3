//! How few samples each prior needs: the paper's signal, measured more and more sparingly.

use cs_recover::{Cancel, Engine, Error, KernelKind, Operator, Prior, Random, Settings};

use super::method::ALPHA;
use super::results::Sampled;

/// The most values worth taking: the transitions are sharp by then.
pub const SIZE: usize = 1 << 13;

const RATIOS: [f64; 9] = [0.15, 0.2, 0.225, 0.25, 0.3, 0.325, 0.35, 0.4, 0.5];

/// The most iterations of one solve, and about how many all take.
const LIMIT: usize = 1000;
pub const ITERATIONS: usize = RATIOS.len() * LIMIT * 2 / 3;

const SEED: u64 = 1;

/// The error of the LASSO and of the learned prior at each ratio. A cancelled run has the ratios that it finished.
pub fn measure(engine: &Engine, shape: &[usize], cancel: &Cancel) -> Result<Vec<Sampled>, Error> {
    let n: usize = shape.iter().product();
    let (signal, mut found) = (Random::new(SEED).sparse_signal(n, n.div_ceil(10))?, Vec::new());
    let common = Settings::new().max_iterations(LIMIT).cancel(cancel.clone());
    for ratio in RATIOS {
        let operator = Operator::seeded(shape, KernelKind::Gaussian, SEED, (ratio * n as f64).ceil() as usize)?;
        let y = operator.apply(&signal)?;
        for settings in [common.clone().alpha(ALPHA), common.clone().prior(Prior::learned())] {
            let solution = engine.solve(&operator, &y, &settings)?;
            if cancel.is_cancelled() {
                return Ok(found);
            }
            let mse = solution.x.iter().zip(&signal).map(|(x, truth)| (x - truth).powi(2)).sum::<f64>() / n as f64;
            found.push(Sampled { n, ratio, prior: solution.report.prior.to_string(), mse });
        }
    }
    Ok(found)
}
