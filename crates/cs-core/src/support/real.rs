//! The two floating-point types that backends compute in.

use std::fmt::Debug;

use crate::Precision;

mod sealed {
    pub trait Sealed {}
    impl Sealed for f32 {}
    impl Sealed for f64 {}
}

/// `f32` or `f64`.
pub trait Real:
    num_traits::Float + num_traits::NumAssign + Default + Debug + Send + Sync + sealed::Sealed + 'static
{
    /// Which of the two this is.
    const PRECISION: Precision;
    /// The nearest value to an `f64`.
    fn of(value: f64) -> Self;
    /// The value as an `f64`.
    fn wide(self) -> f64;
}

impl Real for f32 {
    const PRECISION: Precision = Precision::F32;
    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }
    #[inline(always)]
    fn wide(self) -> f64 {
        self.into()
    }
}

impl Real for f64 {
    const PRECISION: Precision = Precision::F64;
    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn wide(self) -> f64 {
        self
    }
}

/// The root mean square, without overflow or underflow at any scale. Zero for no values.
pub(crate) fn rms(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let peak = values.clone().fold(0.0, |peak: f64, v| if v.abs() > peak { v.abs() } else { peak });
    if peak == 0.0 {
        return 0.0;
    }
    let (sum, count) = values.fold((0.0, 0usize), |(sum, count), v| (sum + (v / peak).powi(2), count + 1));
    peak * (sum / count as f64).sqrt()
}

/// The running results that a pass over a slice keeps, so that the compiler can use SIMD.
const LANES: usize = 8;

/// The greatest magnitude, leaving out NaN. Zero for no values.
pub(crate) fn peak(values: &[f64]) -> f64 {
    let higher = |peak: f64, v: &f64| if v.abs() > peak { v.abs() } else { peak };
    let (runs, rest) = values.as_chunks::<LANES>();
    let peaks = runs.iter().fold([0.0; LANES], |peaks, run| std::array::from_fn(|i| higher(peaks[i], &run[i])));
    peaks.iter().chain(rest).fold(0.0, higher)
}

/// The sums of several terms of each value.
pub(crate) fn sums<const N: usize>(values: &[f64], terms: impl Fn(f64) -> [f64; N]) -> [f64; N] {
    let mut totals = [[0.0; LANES]; N];
    let mut add =
        |lane: usize, value: f64| totals.iter_mut().zip(terms(value)).for_each(|(total, term)| total[lane] += term);
    let (runs, rest) = values.as_chunks::<LANES>();
    runs.iter().for_each(|run| run.iter().enumerate().for_each(|(lane, &value)| add(lane, value)));
    rest.iter().for_each(|&value| add(0, value));
    totals.map(|lanes| lanes.iter().sum())
}
