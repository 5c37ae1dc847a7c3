//! The measurements on the device, scaled to a root mean square of 1.

use super::product::{Product, put};
use crate::backend::{Backend, Histogram, MISSING, Real, Samples};
use crate::support::memory::filled;
use crate::support::real::{peak, rms, sums};
use crate::{Error, Operator, Result};

/// Samples with less than this fraction of the greatest weight count as missing, which keeps `f32` in range.
const FAINTEST: f64 = 1e-18;

pub(crate) struct Data<V> {
    values: V,
    variances: Option<V>,
    /// The stored length.
    len: usize,
    /// What the measurements were divided by.
    pub scale: f64,
    /// What the inverse variances were divided by: their mean.
    pub precision: f64,
    /// The greatest inverse variance, after that.
    pub heaviest: f64,
    /// The samples that are not missing.
    pub count: usize,
    /// `Σ y²/variance`: `count`, unless every sample is zero.
    pub energy: f64,
    /// The samples' variance over their mean square, which is small where they lie on a high level.
    pub contrast: f64,
}

impl<V> Data<V> {
    pub fn new<T: Real, B: Backend<T, Vector = V>>(
        backend: &B,
        operator: &Operator,
        product: &Product<T, B>,
        y: &[f64],
        weights: Option<&[f64]>,
    ) -> Result<Self> {
        Error::check_length("the measurement vector", operator.rows(), y.len())?;
        if let Some(weights) = weights {
            Error::check_length("the inverse variances", y.len(), weights.len())?;
            Error::check_weights("the inverse variances", weights)?;
        }
        let top = weights.map_or(1.0, |weights| {
            weights.iter().zip(y).fold(0.0, |top, (&w, y)| if y.is_nan() { top } else { w.max(top) })
        });
        let weight = |i: usize| weights.map_or(1.0, |weights| weights[i] / top);
        let present = |i: &usize| !y[*i].is_nan() && weight(*i) > FAINTEST;
        let taken = (0..y.len()).filter(present);
        let highest = peak(y);
        if highest.is_infinite()
            && let Some(position) = taken.clone().find(|&i| y[i].is_infinite())
        {
            return Err(Error::NotFinite { what: "the measurement vector", position });
        }
        let unit = highest.max(f64::MIN_POSITIVE).recip();
        let [known, sum, squares] =
            sums(y, |v| if v.is_nan() { [0.0; 3] } else { [1.0, v * unit, (v * unit).powi(2)] });
        let (count, total) = match weights {
            Some(_) => taken.clone().fold((0, 0.0), |(count, total), i| (count + 1, total + weight(i))),
            None => (known as usize, known),
        };
        if count == 0 {
            return Err(Error::invalid(
                "measurements",
                "every sample is missing (NaN, masked or of zero weight); check the input and its mask",
            ));
        }
        let mean = total / count as f64;
        let size = match weights {
            Some(_) => rms(taken.map(|i| y[i] * weight(i).sqrt())) / mean.sqrt(),
            None => (squares / known).sqrt() / unit,
        };
        let scale = if size > 0.0 { size } else { 1.0 };

        let compact = product.is_compact();
        let len = if compact { operator.rows() } else { operator.columns() };
        let (mut values, mut variances) = (filled(len, T::of(MISSING))?, filled(weights.map_or(0, |_| len), T::one())?);
        for ((i, row), y) in operator.indices().enumerate().zip(y).filter(|((i, _), _)| present(i)) {
            let at = if compact { i } else { row };
            values[at] = T::of(y / scale);
            if weights.is_some() {
                variances[at] = T::of(mean / weight(i));
            }
        }
        Ok(Self {
            values: put(backend, product.plan(), &values)?,
            variances: weights.map(|_| put(backend, product.plan(), &variances)).transpose()?,
            len,
            scale,
            precision: mean * top,
            heaviest: mean.recip(),
            count,
            contrast: 1.0 - sum * sum / (known * squares),
            energy: if size > 0.0 { count as f64 } else { 0.0 },
        })
    }

    pub fn samples(&self) -> Samples<'_, V> {
        Samples { values: &self.values, variances: self.variances.as_ref() }
    }

    /// A normalised objective in the units of the problem as given.
    pub fn restored(&self, objective: f64) -> f64 {
        objective * self.precision * self.scale * self.scale
    }

    /// The variances of the samples that are not missing, if there are any.
    pub fn variances<T: Real, B: Backend<T, Vector = V>>(&self, backend: &B) -> Result<Option<Histogram>> {
        let Some(variances) = &self.variances else { return Ok(None) };
        let (mut host, mut histogram) =
            ([filled(self.len, T::zero())?, filled(self.len, T::zero())?], Histogram::default());
        backend.download(&self.values, &mut host[0])?;
        backend.download(variances, &mut host[1])?;
        let taken = host[0].iter().zip(&host[1]).filter(|(value, _)| value.wide() < MISSING / 2.0);
        taken.for_each(|(_, variance)| histogram.add(variance.wide(), 1.0));
        Ok(Some(histogram))
    }

    /// The values held on the device.
    pub fn stored(&self) -> usize {
        self.len * (1 + usize::from(self.variances.is_some()))
    }
}
