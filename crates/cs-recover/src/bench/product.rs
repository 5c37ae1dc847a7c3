//! The time of one product with a square circulant.

use std::time::{Duration, Instant};

use cs_core::backend::{Direction, Matrix, Real, Spectrum, reserved};
use cs_core::{Backend, Cancel, Error, KernelKind, Matvec, Operator, Random, Result, Shape};

use super::timing::{MOST_REPEATS, Spread, wrong};

/// The side of a matrix of 1 GiB in `f32`. A benchmark should not be what exhausts a machine's memory.
const MAX_DENSE: usize = 1 << 14;

/// A sample is the mean of up to about this many products.
const MAX_BATCH: f64 = 200.0;

pub(super) fn time<T: Real, B: Backend<T>>(
    backend: &B,
    cancel: &Cancel,
    len: usize,
    matvec: Matvec,
    budget: Duration,
) -> Result<Spread> {
    if matvec == Matvec::Dense && len > MAX_DENSE {
        return Err(Error::Unsupported(format!(
            "the dense product is timed up to n = {MAX_DENSE}; give a smaller size"
        )));
    }
    let shape = Shape::new(&[len])?;
    // Unit gain at every frequency, so that the FFT product can be repeated in place without overflow.
    let circulant = Operator::seeded(&[len], KernelKind::Phase, 0, len)?;
    let (row, input) = (circulant.kernel()?, Random::new(0).sparse_signal(len, len)?);
    let narrow = |values: &[f64]| values.iter().map(|&v| T::of(v)).collect::<Vec<T>>();
    let put = |values: &[T], plan: Option<&B::Plan>| -> Result<B::Vector> {
        let mut vector = backend.allocate(values.len(), plan)?;
        backend.upload(values, &mut vector)?;
        Ok(vector)
    };
    let timer = Timer { backend, cancel, wanted: circulant.apply(&input)?, budget };

    if matvec == Matvec::Fft {
        let column = (0..len).map(|i| row[(len - i) % len]).collect();
        let mut plan = backend.plan(&shape)?;
        let filter = backend.filter(&plan, &Spectrum::from_response(&shape, column)?)?;
        let vector = put(&narrow(&input), Some(&plan))?;
        return timer.run(vector, &mut |vector| backend.convolve(&mut plan, &filter, Direction::Forward, vector));
    }
    let (row, rows) = (narrow(&row), if matvec == Matvec::Dense { len } else { 1 });
    let mut entries = reserved(rows * len)?;
    (0..rows).for_each(|i| entries.extend(row[len - i..].iter().chain(&row[..len - i])));
    let (entries, input) = (put(&entries, None)?, put(&narrow(&input), None)?);
    let matrix = match matvec {
        Matvec::Dense => Matrix::Dense { rows, columns: len, entries: &entries },
        _ => Matrix::Circulant { shape: &shape, first_row: &entries, rows: None },
    };
    timer.run(backend.allocate(len, None)?, &mut |output| {
        backend.multiply(matrix, Direction::Forward, T::one(), &input, T::zero(), output)
    })
}

struct Timer<'a, B> {
    backend: &'a B,
    cancel: &'a Cancel,
    wanted: Vec<f64>,
    budget: Duration,
}

impl<B> Timer<'_, B> {
    fn run<T: Real>(
        &self,
        mut output: B::Vector,
        multiply: &mut dyn FnMut(&mut B::Vector) -> Result<()>,
    ) -> Result<Spread>
    where
        B: Backend<T>,
    {
        let mut found = vec![T::zero(); self.wanted.len()];
        multiply(&mut output)?;
        self.backend.download(&output, &mut found)?;
        // The values are of order 1.
        if let Some(i) = found.iter().zip(&self.wanted).position(|(a, b)| !(-1e-2..=1e-2).contains(&(a.wide() - b))) {
            return Err(wrong(format!("value {i} of the product is {:?}, not {}", found[i], self.wanted[i])));
        }

        let began = Instant::now();
        let mut mean_of = |count: usize| -> Result<f64> {
            let began = Instant::now();
            (0..count).try_for_each(|_| multiply(&mut output))?;
            self.backend.wait()?;
            Ok(began.elapsed().as_secs_f64() / count as f64)
        };
        let count = (self.budget.as_secs_f64() / MOST_REPEATS as f64 / mean_of(1)?).min(MAX_BATCH) as usize + 1;
        let mut samples = vec![mean_of(count)?];
        while samples.len() < MOST_REPEATS && began.elapsed() < self.budget && !self.cancel.is_cancelled() {
            samples.push(mean_of(count)?);
        }
        Ok(Spread::of(&samples))
    }
}
