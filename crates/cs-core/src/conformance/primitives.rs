//! Checks of the transfers, the pointwise operations and the reductions.

use super::Trial;
use super::oracle::{self, Circulant, Data, Rule, mix};
use crate::backend::{Backend, Real, Scratch};
use crate::{Error, Result};

impl<T: Real, B: Backend<T>> Trial<'_, T, B> {
    pub(super) fn primitives(&mut self) -> Result<()> {
        self.transfers()?;
        self.stencils()?;
        self.residuals()?;
        // A sign constraint applies to single vectors only.
        for (size, variants) in [(1, 8), (2, 4), (3, 4)] {
            (0..variants).try_for_each(|variant| self.rules(size, variant))?;
        }
        Ok(())
    }

    fn transfers(&mut self) -> Result<()> {
        let (backend, n) = (self.backend, self.shape.len());
        let (x, y, w) = (self.signal(), self.signal(), self.signal());
        for planned in [false, true] {
            self.check = "allocate".into();
            let zeros = backend.allocate(n, planned.then_some(&self.plan))?;
            self.expect(&zeros, &vec![0.0; n])?;

            self.check = "combine".into();
            let put = |values: &[f64]| self.put_for(values, planned.then_some(&self.plan));
            let (input, mut output, weights, mut stale) = (put(&x)?, put(&y)?, put(&w)?, put(&vec![f64::NAN; n])?);
            backend.combine(T::of(0.75), &input, T::of(-1.5), &mut output)?;
            self.expect(&output, &mix(0.75, &x, -1.5, &y))?;

            self.check = "dot".into();
            let terms: Vec<f64> = x.iter().zip(&w).map(|(x, w)| x * x * w).collect();
            self.expect_number(
                backend.dot(&input, &input, Some(&weights))?,
                terms.iter().sum(),
                terms.iter().map(|t| t.abs()).sum(),
            )?;
            self.expect_number(backend.dot(&input, &weights, None)?, oracle::dot(&x, &w), n as f64)?;
            if !backend.dot(&stale, &input, None)?.is_nan() {
                return Err(Error::invalid("result", "NaN was lost, so a diverged solve would go unnoticed"));
            }

            self.check = "combine over NaN".into();
            backend.combine(T::of(2.0), &input, T::zero(), &mut stale)?;
            self.expect(&stale, &mix(2.0, &x, 0.0, &x))?;
        }
        backend.wait()
    }

    fn stencils(&mut self) -> Result<()> {
        let (x, y) = (self.signal(), self.signal());
        let input = self.put(&x)?;
        let wide = [(-64, 0.125), (-3, 0.25), (0, 0.5), (17, -1.0), (100, 0.75)];
        for axis in 0..self.shape.axes().len() {
            for (taps, keep) in [(&[(0, -1.0), (1, 1.0)][..], 0.0), (&[(-1, 0.5)], 1.0), (&wide, -0.5)] {
                self.check = format!("stencil {taps:?} along axis {axis}");
                let mut output = self.put(&y)?;
                let narrow: Vec<_> = taps.iter().map(|&(offset, weight)| (offset, T::of(weight))).collect();
                self.backend.stencil(&self.plan, axis, &narrow, &input, T::of(keep), &mut output)?;
                self.expect(&output, &mix(1.0, &Circulant::along(self.shape, axis, taps).apply(&x), keep, &y))?;
            }
        }
        Ok(())
    }

    fn residuals(&mut self) -> Result<()> {
        for (weighted, damping) in [(false, 0.0), (false, 2.5), (true, 0.0), (true, 0.5)] {
            self.check = format!("residual (weighted: {weighted}, damping {damping})");
            let (data, v) = (Data::random(self.shape.len(), weighted, &mut self.random), self.signal());
            let (samples, mut vector) = (self.put_data(&data)?, self.put(&v)?);
            self.backend.residual(oracle::samples(&samples), T::of(damping), &mut vector)?;
            self.expect(&vector, &data.residual(damping, &v))?;
        }
        Ok(())
    }

    pub(super) fn put_data(&self, data: &Data) -> Result<(B::Vector, Option<B::Vector>)> {
        Ok((self.put(&data.values)?, self.put_optional(&data.variances)?))
    }

    fn rules(&mut self, size: usize, variant: usize) -> Result<()> {
        let (backend, n) = (self.backend, self.shape.len());
        let rule = Rule::random(n, variant, &mut self.random);
        let [mut u, earlier] = [(); 2].map(|()| (0..size).map(|_| self.signal()).collect::<Vec<_>>());
        // Groups of length zero must not turn into NaN.
        u.iter_mut().for_each(|v| v.iter_mut().skip(1).step_by(7).for_each(|v| *v = 0.0));
        let (weights, mut group, before) =
            (self.put_optional(&rule.weights)?, self.put_all(&u)?, self.put_all(&earlier)?);
        let name = |what: &str| {
            format!(
                "{what} of {size} (knee {}, non-negative: {}, weighted: {})",
                rule.knee,
                rule.nonnegative,
                weights.is_some()
            )
        };

        self.check = name("norms");
        let points = || (0..n).map(|i| rule.at(&u, i));
        let penalty = points()
            .map(|(w, r)| w * if r < rule.knee { r * r / (2.0 * rule.knee) } else { r - rule.knee / 2.0 })
            .sum();
        let peak = points().filter(|&(w, _)| w > 0.0).fold(0.0, |peak: f64, (w, r)| peak.max(r / w));
        let norms = backend.norms(rule.on(&weights), &group)?;
        self.expect_number(norms.penalty, penalty, penalty)?;
        self.expect_number(norms.peak, peak, peak)?;

        self.check = name("travel");
        let (z, earlier_z) = (rule.shrink(&u), rule.shrink(&earlier));
        let (mut primal, mut dual) = (0.0, 0.0);
        for j in 0..size {
            let dz = mix(1.0, &z[j], -1.0, &earlier_z[j]);
            let dnu = mix(1.0, &mix(1.0, &u[j], -1.0, &earlier[j]), -1.0, &dz);
            (primal, dual) = (primal + oracle::dot(&dz, &dz), dual + oracle::dot(&dnu, &dnu));
        }
        let travel = backend.travel(
            Some(&self.plan),
            &self.shape,
            rule.on(&weights),
            &before,
            &group,
            &mut Scratch::default(),
        )?;
        self.expect_number(travel.primal, primal, n as f64)?;
        self.expect_number(travel.dual, dual, n as f64)?;

        self.check = name("shrink");
        backend.shrink(rule.on(&weights), &mut group)?;
        group.iter().zip(&z).try_for_each(|(found, wanted)| self.expect(found, wanted))
    }
}
