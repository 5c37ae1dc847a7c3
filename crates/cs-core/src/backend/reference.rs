//! The plainest backend: one thread, one loop for each operation, and transforms in `f64`.

use crate::backend::{Backend, DeviceInfo, Direction, MISSING, Matrix, Norms, Real, Samples, Shrink, Spectrum};
use crate::support::memory::{collect, filled};
use crate::{DeviceKind, Error, Result, Shape};

/// A backend written to be read, and to check others against. It fuses nothing.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Reference;

impl Reference {
    /// The reference backend.
    pub fn new() -> Self {
        Self
    }
}

/// A vector's value at `i`, where `None` stands for all ones.
fn or_one<T: Real>(vector: Option<&Vec<T>>, i: usize) -> T {
    vector.map_or(T::one(), |values| values[i])
}

fn accumulate<T: Real>(new: T, keep: T, output: &mut T) {
    *output = if keep == T::zero() { new } else { new + keep * *output };
}

fn length<T: Real>(group: &[Vec<T>], nonnegative: bool, i: usize) -> T {
    group.iter().filter(|v| !(nonnegative && v[i] < T::zero())).fold(T::zero(), |sum, v| sum + v[i] * v[i]).sqrt()
}

impl<T: Real> Backend<T> for Reference {
    type Vector = Vec<T>;
    type Plan = Shape;
    type Filter = Spectrum;

    fn device(&self) -> DeviceInfo {
        DeviceInfo::new("reference", "host, one thread", DeviceKind::Cpu)
    }

    fn plan(&self, shape: &Shape) -> Result<Shape> {
        Ok(*shape)
    }

    fn allocate(&self, len: usize, _plan: Option<&Shape>) -> Result<Vec<T>> {
        filled(len, T::zero())
    }

    fn upload(&self, values: &[T], vector: &mut Vec<T>) -> Result<()> {
        Error::check_length("the upload", vector.len(), values.len())?;
        vector.copy_from_slice(values);
        Ok(())
    }

    fn download(&self, vector: &Vec<T>, values: &mut [T]) -> Result<()> {
        Error::check_length("the download", vector.len(), values.len())?;
        values.copy_from_slice(vector);
        Ok(())
    }

    fn filter(&self, _plan: &Shape, spectrum: &Spectrum) -> Result<Spectrum> {
        Ok(spectrum.clone())
    }

    fn filter_bytes(&self, filter: &Spectrum) -> usize {
        size_of_val(filter.half())
    }

    fn convolve(&self, _plan: &mut Shape, filter: &Spectrum, direction: Direction, vector: &mut Vec<T>) -> Result<()> {
        let product = filter.apply(direction, collect(vector.iter().map(|v| v.wide()))?)?;
        vector.iter_mut().zip(product).for_each(|(v, p)| *v = T::of(p));
        Ok(())
    }

    fn stencil(
        &self,
        plan: &Shape,
        axis: usize,
        taps: &[(isize, T)],
        input: &Vec<T>,
        keep: T,
        output: &mut Vec<T>,
    ) -> Result<()> {
        let (len, stride) = (plan.axes()[axis], plan.stride(axis));
        for (i, out) in output.iter_mut().enumerate() {
            let at = i / stride % len;
            let tap = |offset: isize| {
                input[i - at * stride + (at as isize + offset).rem_euclid(len as isize) as usize * stride]
            };
            accumulate(taps.iter().fold(T::zero(), |sum, &(offset, weight)| sum + weight * tap(offset)), keep, out);
        }
        Ok(())
    }

    fn combine(&self, scale: T, input: &Vec<T>, keep: T, output: &mut Vec<T>) -> Result<()> {
        output.iter_mut().zip(input).for_each(|(out, &x)| accumulate(scale * x, keep, out));
        Ok(())
    }

    fn residual(&self, samples: Samples<'_, Vec<T>>, damping: T, vector: &mut Vec<T>) -> Result<()> {
        for (i, (v, &y)) in vector.iter_mut().zip(samples.values).enumerate() {
            *v = if y > T::of(MISSING / 2.0) { T::zero() } else { (y - *v) / (or_one(samples.variances, i) + damping) };
        }
        Ok(())
    }

    fn shrink(&self, rule: Shrink<'_, T, Vec<T>>, group: &mut [Vec<T>]) -> Result<()> {
        for i in 0..group[0].len() {
            let factor = rule.factor(length(group, rule.nonnegative, i), or_one(rule.weights, i));
            for vector in &mut *group {
                vector[i] = if rule.nonnegative && vector[i] < T::zero() { T::zero() } else { vector[i] * factor };
            }
        }
        Ok(())
    }

    fn dot(&self, a: &Vec<T>, b: &Vec<T>, weights: Option<&Vec<T>>) -> Result<f64> {
        Ok((0..a.len()).map(|i| or_one(weights, i).wide() * a[i].wide() * b[i].wide()).sum())
    }

    fn norms(&self, rule: Shrink<'_, T, Vec<T>>, group: &[Vec<T>]) -> Result<Norms> {
        let (mut norms, knee) = (Norms::default(), rule.knee.wide());
        for i in 0..group[0].len() {
            let (r, weight) = (length(group, rule.nonnegative, i).wide(), or_one(rule.weights, i).wide());
            norms.penalty += weight * if r < knee { r * r / (2.0 * knee) } else { r - knee / 2.0 };
            if weight > 0.0 {
                norms.peak = norms.peak.max(r / weight);
            }
        }
        Ok(norms)
    }

    fn multiply(
        &self,
        matrix: Matrix<'_, Vec<T>>,
        direction: Direction,
        scale: T,
        input: &Vec<T>,
        keep: T,
        output: &mut Vec<T>,
    ) -> Result<()> {
        let entry = |row: usize, column: usize| match matrix {
            Matrix::Circulant { shape, first_row, rows } => {
                first_row[shape.difference(column, rows.map_or(row, |rows| rows[row].wide() as usize))]
            }
            Matrix::Dense { columns, entries, .. } => entries[row * columns + column],
        };
        for (i, out) in output.iter_mut().enumerate() {
            let term = |(j, x): (usize, &T)| {
                x.wide() * if direction == Direction::Forward { entry(i, j) } else { entry(j, i) }.wide()
            };
            accumulate(scale * T::of(input.iter().enumerate().map(term).sum()), keep, out);
        }
        Ok(())
    }
}
