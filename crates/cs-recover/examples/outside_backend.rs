//! A backend of one's own: only the required methods, in `f64`, on plain vectors. Every solver and prior then runs on it.
//!
//! ```text
//! cargo run --release -p cs-recover --example outside_backend
//! ```

use cs_recover::backend::{DeviceInfo, Direction, MISSING, Norms, Samples, Shrink, Spectrum, filled};
use cs_recover::{Backend, DeviceKind, Engine, Result, Shape, conformance};

struct Homemade;

/// Stands for a buffer on a device.
type Buffer = Vec<f64>;

/// `keep · old`, where a `keep` of zero discards even a NaN.
fn kept(keep: f64, old: f64) -> f64 {
    if keep == 0.0 { 0.0 } else { keep * old }
}

/// The weight and the Euclidean length of a group at one position.
fn weight_and_length(rule: &Shrink<'_, f64, Buffer>, group: &[Buffer], i: usize) -> (f64, f64) {
    let values = group.iter().map(|member| if rule.nonnegative { member[i].max(0.0) } else { member[i] });
    (rule.weights.map_or(1.0, |weights| weights[i]), values.map(|v| v * v).sum::<f64>().sqrt())
}

impl Backend<f64> for Homemade {
    type Vector = Buffer;
    type Plan = Shape;
    type Filter = Spectrum;

    fn device(&self) -> DeviceInfo {
        DeviceInfo::new("homemade", "this processor", DeviceKind::Cpu)
    }

    fn plan(&self, grid: &Shape) -> Result<Shape> {
        Ok(*grid)
    }

    fn allocate(&self, len: usize, _: Option<&Shape>) -> Result<Buffer> {
        filled(len, 0.0)
    }

    fn upload(&self, host: &[f64], buffer: &mut Buffer) -> Result<()> {
        buffer.copy_from_slice(host);
        Ok(())
    }

    fn download(&self, buffer: &Buffer, host: &mut [f64]) -> Result<()> {
        host.copy_from_slice(buffer);
        Ok(())
    }

    fn filter(&self, _: &Shape, eigenvalues: &Spectrum) -> Result<Spectrum> {
        Ok(eigenvalues.clone())
    }

    /// A real device would run its own FFT here, and multiply by the eigenvalues that `filter` uploaded.
    fn convolve(&self, _: &mut Shape, filter: &Spectrum, direction: Direction, x: &mut Buffer) -> Result<()> {
        *x = filter.apply(direction, std::mem::take(x))?;
        Ok(())
    }

    fn stencil(
        &self,
        grid: &Shape,
        axis: usize,
        taps: &[(isize, f64)],
        x: &Buffer,
        keep: f64,
        y: &mut Buffer,
    ) -> Result<()> {
        // One step along the axis is `stride` values, and it wraps within a block of `period`.
        let (stride, period) = (grid.stride(axis), grid.stride(axis) * grid.axes()[axis]);
        y.iter_mut().for_each(|y| *y = kept(keep, *y));
        for &(offset, weight) in taps {
            let shift = offset.rem_euclid(grid.axes()[axis] as isize) as usize * stride;
            for (x, y) in x.chunks(period).zip(y.chunks_mut(period)) {
                y.iter_mut().zip(x[shift..].iter().chain(x)).for_each(|(y, x)| *y += weight * x);
            }
        }
        Ok(())
    }

    fn combine(&self, scale: f64, x: &Buffer, keep: f64, y: &mut Buffer) -> Result<()> {
        y.iter_mut().zip(x).for_each(|(y, x)| *y = scale * x + kept(keep, *y));
        Ok(())
    }

    fn residual(&self, samples: Samples<'_, Buffer>, damping: f64, x: &mut Buffer) -> Result<()> {
        for (i, x) in x.iter_mut().enumerate() {
            let (measured, variance) = (samples.values[i], samples.variances.map_or(1.0, |variances| variances[i]));
            *x = if measured > MISSING / 2.0 { 0.0 } else { (measured - *x) / (variance + damping) };
        }
        Ok(())
    }

    fn shrink(&self, rule: Shrink<'_, f64, Buffer>, group: &mut [Buffer]) -> Result<()> {
        for i in 0..group[0].len() {
            let (weight, length) = weight_and_length(&rule, group, i);
            for member in group.iter_mut() {
                member[i] *= if rule.nonnegative && member[i] < 0.0 { 0.0 } else { rule.factor(length, weight) };
            }
        }
        Ok(())
    }

    fn dot(&self, a: &Buffer, b: &Buffer, weights: Option<&Buffer>) -> Result<f64> {
        Ok(a.iter().zip(b).enumerate().map(|(i, (a, b))| a * b * weights.map_or(1.0, |weights| weights[i])).sum())
    }

    fn norms(&self, rule: Shrink<'_, f64, Buffer>, group: &[Buffer]) -> Result<Norms> {
        let huber = |r: f64| if r < rule.knee { r * r / (2.0 * rule.knee) } else { r - rule.knee / 2.0 };
        let points = || (0..group[0].len()).map(|i| weight_and_length(&rule, group, i));
        let peak = points().filter(|&(weight, _)| weight > 0.0).map(|(weight, r)| r / weight).fold(0.0, f64::max);
        Ok(Norms::new(points().map(|(weight, r)| weight * huber(r)).sum(), peak))
    }
}

fn main() -> Result<(), conformance::Failure> {
    let operations = conformance::run(&Homemade)?;
    println!("The operations passed {} checks, without: {}", operations.checks(), operations.skipped().join(", "));
    let solves = conformance::solvers(&Engine::new(Homemade))?;
    println!("The solvers passed {} checks", solves.checks());
    Ok(())
}

#[test]
fn it_passes_the_conformance_suite() {
    main().unwrap();
}
