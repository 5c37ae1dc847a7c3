//! Checks of the FFT, direct and dense products.

use super::Trial;
use super::oracle::{Circulant, dot, mix};
use crate::backend::Direction::{Forward, Transposed};
use crate::backend::{Backend, Matrix, Real, Spectrum};
use crate::{Error, Result};

/// Above this size matrices are thinned, to keep the oracle quick.
const FULL: usize = 2048;

impl<T: Real, B: Backend<T>> Trial<'_, T, B> {
    pub(super) fn products(&mut self) -> Result<()> {
        let n = self.shape.len();
        let matrix = Circulant::random(self.shape, if n <= FULL { n } else { 24 }, &mut self.random);
        for (matrix, symmetric) in [(matrix.clone(), false), (matrix.symmetrised(0.5, 0.0), true)] {
            let filter = self.filter(&matrix, symmetric)?;
            for (direction, oracle) in [(Transposed, matrix.transposed()), (Forward, matrix)] {
                self.check = format!("convolve ({direction:?}, symmetric: {symmetric})");
                let x = self.signal();
                let mut vector = self.put(&x)?;
                self.backend.convolve(&mut self.plan, &filter, direction, &mut vector)?;
                self.expect(&vector, &oracle.apply(&x))?;
            }
        }
        self.circulant(&matrix)?;
        if n > 1 << 20 {
            return Ok(());
        }

        let shape = self.shape;
        let kernel: Vec<f64> = self.signal().iter().map(|v| T::of(v / (n as f64).sqrt()).wide()).collect();
        let mut kept = self.random.subset(n, if n <= FULL { n.div_ceil(3) } else { 5 })?;
        kept.reverse();
        let rows_of = |rows: &[usize]| -> Vec<f64> {
            rows.iter().flat_map(|&i| (0..n).map(move |j| shape.difference(j, i))).map(|k| kernel[k]).collect()
        };
        let entries = rows_of(&kept);
        let first_row = self.put_for(&kernel, None)?;
        let rows = self.put_for(&kept.iter().map(|&i| i as f64).collect::<Vec<_>>(), None)?;
        self.multiplies(
            "direct product",
            Matrix::Circulant { shape: &shape, first_row: &first_row, rows: Some(&rows) },
            &entries,
        )?;
        if n <= FULL {
            self.multiplies(
                "direct product",
                Matrix::Circulant { shape: &shape, first_row: &first_row, rows: None },
                &rows_of(&(0..n).collect::<Vec<_>>()),
            )?;
        }
        let stored = self.put_for(&entries, None)?;
        self.multiplies("dense product", Matrix::Dense { rows: kept.len(), columns: n, entries: &stored }, &entries)
    }

    /// The backend's own transform of a first row. Parseval's theorem gives the mean of its squared gains.
    fn circulant(&mut self, matrix: &Circulant) -> Result<()> {
        self.check = "circulant".into();
        let first_row = matrix.transposed().response();
        let row = self.put(&first_row)?;
        let Some((filter, gains)) = self.backend.circulant(&mut self.plan, &row)? else { return Ok(()) };
        let x = self.signal();
        let mut vector = self.put(&x)?;
        self.backend.convolve(&mut self.plan, &filter, Forward, &mut vector)?;
        self.expect(&vector, &matrix.apply(&x))?;
        let energy = dot(&first_row, &first_row);
        self.expect_number(gains.mean(|gain| gain), energy, energy)?;
        let peak = Spectrum::from_response(&self.shape, matrix.response())?.gains().0.powi(2);
        self.expect_number(gains.greatest(), peak, peak)
    }

    fn multiplies(&mut self, name: &'static str, matrix: Matrix<'_, B::Vector>, entries: &[f64]) -> Result<()> {
        let n = self.shape.len();
        let (x, r) = (self.signal(), self.normals(entries.len() / n));
        let forward: Vec<f64> = entries.chunks(n).map(|row| dot(row, &x)).collect();
        let transposed = entries.chunks(n).zip(&r).fold(vec![0.0; n], |sum, (row, &r)| mix(1.0, &sum, r, row));
        for (direction, input, old, product) in [(Forward, &x, &r, forward), (Transposed, &r, &x, transposed)] {
            for keep in [0.0, -0.5] {
                self.check = format!("{name} ({direction:?}, {} rows, keep {keep})", r.len());
                let (input, mut output) = (self.put_for(input, None)?, self.put_for(old, None)?);
                match self.backend.multiply(matrix, direction, T::of(1.5), &input, T::of(keep), &mut output) {
                    Err(Error::Unsupported(_)) => self.passed.skip(name),
                    outcome => outcome.and_then(|()| self.expect(&output, &mix(1.5, &product, keep, old)))?,
                }
            }
        }
        Ok(())
    }
}
