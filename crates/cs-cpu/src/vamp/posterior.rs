//! The posterior mean under the learned prior, and the sums that the prior is learned from, on one panel.

use cs_core::Precision;
use cs_core::backend::messages::{Component, LEAST_ODDS, LEAST_SPREAD, Mixture, Moments, UNLIKELY};
use fearless_simd::{Level, Simd};

use crate::layout::Layout;
use crate::simd::{Element, Pack, dispatch};

/// In the order of [`Moments::from_sums`].
pub type Sums = [f64; Moments::LEN];

/// The registers that are summed in their own precision before the sums move to `f64`.
const RUN: usize = 256;

/// The registers whose likelihoods are found before any is used. Two short loops overlap their iterations, where one
/// long one waits for its own results.
const BATCH: usize = 16;

/// The places of the local part and of the zeros, after the four components.
const LOCAL: usize = 4;
const ZEROS: usize = 5;

pub struct Panel<'a, T> {
    pub layout: &'a Layout,
    pub index: usize,
    pub noisy: &'a [T],
    pub estimate: &'a mut [T],
    /// Presence and energy.
    pub own: Option<[&'a mut [T]; 2]>,
    /// Their sums over the window, with the others' weight in it, and the echo.
    pub near: Option<[&'a [T]; 2]>,
    pub count: f64,
    pub echo: f64,
}

/// A normal distribution as seen through the noise.
#[derive(Clone, Copy)]
struct Part<T: Element, S: Simd> {
    mean: Pack<T, S>,
    /// The weight over the standard deviation.
    height: Pack<T, S>,
    /// One over the variance.
    precision: Pack<T, S>,
    /// The posterior variance.
    doubt: Pack<T, S>,
}

impl<T: Element, S: Simd> Part<T, S> {
    #[inline(always)]
    fn new(simd: S, [weight, mean, variance]: [Pack<T, S>; 3], noise: Pack<T, S>) -> Self {
        let precision = Pack::of(simd, 1.0) / (variance + noise);
        Self { mean, height: weight * precision.sqrt(), precision, doubt: variance * precision * noise }
    }

    #[inline(always)]
    fn constant(simd: S, part: Component, noise: Pack<T, S>) -> Self {
        Self::new(simd, [Pack::of(simd, part.weight), Pack::of(simd, part.mean), Pack::of(simd, part.variance)], noise)
    }
}

/// `exp(x/2)`, or 0 once that exponent is below `−UNLIKELY`: a Taylor series at a 64th of it, squared six times.
#[inline(always)]
fn likelihood<T: Element, S: Simd>(simd: S, x: Pack<T, S>) -> Pack<T, S> {
    let (least, degree) = (Pack::of(simd, -2.0 * UNLIKELY), if T::PRECISION == Precision::F32 { 6 } else { 14 });
    let small = x.max(least) * Pack::of(simd, 1.0 / 128.0);
    let mut coefficient = 1.0 / (1..=degree).map(f64::from).product::<f64>();
    let mut value = Pack::of(simd, coefficient);
    for power in (1..=degree).rev() {
        coefficient *= f64::from(power);
        value = value.mul_add(small, Pack::of(simd, if power == 1 { 1.0 } else { coefficient }));
    }
    for _ in 0..6 {
        value = value * value;
    }
    x.if_below(least, Pack::of(simd, 0.0), value)
}

/// Runs a statement for each part that is in use. A closure would not be compiled for the instruction set.
macro_rules! each_part {
    ($near:ident, |$k:ident| $body:expr) => {
        each_part!($near, $k, $body, 0 1 2 3 4 5)
    };
    ($near:ident, $k:ident, $body:expr, $($index:literal)+) => {$(
        if $near || $index != LOCAL {
            let $k = $index;
            $body;
        }
    )+};
}

/// What is known of one register of values between the two loops.
#[derive(Clone, Copy)]
struct Judged<T: Element, S: Simd> {
    /// The likelihood of each part, up to a common factor.
    likelihoods: [Pack<T, S>; 6],
    local: Part<T, S>,
    /// The root of the neighbours' spread.
    root: Pack<T, S>,
    /// The share of the zeros' weight that is local.
    absent: Pack<T, S>,
}

impl<T: Element> Panel<'_, T> {
    /// Writes the estimate, and the presence and energy if they are wanted. The misfit is left at zero.
    pub fn denoise(self, level: Level, mixture: &Mixture, noise: f64) -> Sums {
        match self.near {
            Some(_) => dispatch!(level, simd => self.run::<_, true>(simd, mixture, noise)),
            None => dispatch!(level, simd => self.run::<_, false>(simd, mixture, noise)),
        }
    }

    #[inline(always)]
    fn run<S: Simd, const NEAR: bool>(mut self, simd: S, mixture: &Mixture, noise: f64) -> Sums {
        let (zero, noise, len) = (Pack::of(simd, 0.0), Pack::of(simd, noise), self.noisy.len() / Pack::<T, S>::LANES);
        let mut parts = [Part::new(simd, [Pack::of(simd, mixture.zero), zero, zero], noise); 6];
        for (part, &component) in parts.iter_mut().zip(&mixture.components) {
            *part = Part::constant(simd, component, noise);
        }
        // 1 where the panel is not padding: in both halves of every row but the last, and then of that one.
        let last = self.layout.rows() - 1;
        let columns = [self.layout.columns(self.index).len(), self.layout.indices(self.index, last).len()];
        let mut inside = [zero; 4];
        for (k, inside) in inside.iter_mut().enumerate() {
            let column = Pack::indices(simd) + Pack::of(simd, (k % 2 * Pack::<T, S>::LANES) as f64);
            *inside = column.if_below(Pack::of(simd, columns[k / 2] as f64), Pack::of(simd, 1.0), zero);
        }

        let mut batch = [Judged { likelihoods: [zero; 6], local: parts[LOCAL], root: zero, absent: zero }; BATCH];
        let mut totals = [0.0; Moments::LEN];
        for run in (0..len).step_by(RUN) {
            let mut sums = [zero; Moments::LEN];
            for first in (run..len.min(run + RUN)).step_by(BATCH) {
                for (i, judged) in (first..len).zip(&mut batch) {
                    self.judge::<S, NEAR>(simd, mixture, parts, noise, i, judged);
                }
                for (i, judged) in (first..len).zip(&batch) {
                    let inside = inside[i % 2 + 2 * usize::from(i / 2 == last)];
                    self.average::<S, NEAR>(simd, parts, [noise, inside], i, judged, &mut sums);
                }
            }
            for (total, sum) in totals.iter_mut().zip(sums) {
                *total += sum.sum();
            }
        }
        totals
    }

    /// Finds how likely each part is to have given register `i`.
    #[inline(always)]
    fn judge<S: Simd, const NEAR: bool>(
        &self,
        simd: S,
        mixture: &Mixture,
        mut parts: [Part<T, S>; 6],
        noise: Pack<T, S>,
        i: usize,
        judged: &mut Judged<T, S>,
    ) {
        let (at, one) = (i * Pack::<T, S>::LANES, Pack::of(simd, 1.0));
        if NEAR && let (Some(near), Some(own)) = (&self.near, &self.own) {
            let (least, each) = (Pack::of(simd, LEAST_ODDS), Pack::of(simd, 1.0 / self.count));
            let own = [Pack::load(simd, &own[0][at..]), Pack::load(simd, &own[1][at..])];
            let presence = (Pack::load(simd, &near[0][at..]) - own[0]) * each;
            let energy = (Pack::load(simd, &near[1][at..]) - own[1]) * each;
            let odds = (presence - own[0] * Pack::of(simd, self.echo)).max(least).min(one - least);
            let spread = (energy / presence.max(least)).max(Pack::of(simd, LEAST_SPREAD));
            let (following, root) = (Pack::of(simd, mixture.local.weight), spread.sqrt());
            let (mean, variance) = (Pack::of(simd, mixture.local.mean), Pack::of(simd, mixture.local.variance));
            let (absent, zero) = (following * (one - odds), Pack::of(simd, mixture.zero));
            parts[LOCAL] = Part::new(simd, [following * odds, mean * root, variance * spread], noise);
            parts[ZEROS].height = (zero + absent) * parts[ZEROS].precision.sqrt();
            (judged.local, judged.root, judged.absent) = (parts[LOCAL], root, absent / (zero + absent));
        }
        let (r, mut squares) = (Pack::load(simd, &self.noisy[at..]), [one; 6]);
        let mut least = Pack::splat(simd, T::max_value());
        each_part!(NEAR, |k| {
            squares[k] = (r - parts[k].mean) * (r - parts[k].mean) * parts[k].precision;
            least = least.min(squares[k]);
        });
        each_part!(NEAR, |k| judged.likelihoods[k] = parts[k].height * likelihood(simd, least - squares[k]));
    }

    /// Takes the posterior's mean and variance over the parts, and adds to the sums. Padding gets no share of any part.
    #[inline(always)]
    fn average<S: Simd, const NEAR: bool>(
        &mut self,
        simd: S,
        mut parts: [Part<T, S>; 6],
        [noise, inside]: [Pack<T, S>; 2],
        i: usize,
        judged: &Judged<T, S>,
        sums: &mut [Pack<T, S>; Moments::LEN],
    ) {
        let (at, zero) = (i * Pack::<T, S>::LANES, Pack::of(simd, 0.0));
        let (r, [mut offsets, mut pulls, mut shares]) = (Pack::load(simd, &self.noisy[at..]), [[zero; 6]; 3]);
        let (mut total, mut pull, mut variance) = (zero, zero, zero);
        parts[LOCAL] = judged.local;
        each_part!(NEAR, |k| total = total + judged.likelihoods[k]);
        let scale = inside / total;
        each_part!(NEAR, |k| {
            offsets[k] = r - parts[k].mean;
            (shares[k], pulls[k]) = (judged.likelihoods[k] * scale, offsets[k] * (parts[k].precision * noise));
            pull = shares[k].mul_add(pulls[k], pull);
        });
        each_part!(NEAR, |k| {
            let apart = pulls[k] - pull;
            variance = shares[k].mul_add(apart.mul_add(apart, parts[k].doubt), variance);
        });
        let mean = r - pull;
        mean.store(&mut self.estimate[at..]);
        if let Some([presence, energy]) = &mut self.own {
            (shares[0] + shares[1] + shares[2] + shares[3] + shares[LOCAL]).store(&mut presence[at..]);
            mean.mul_add(mean, variance).store(&mut energy[at..]);
        }

        sums[1] = sums[1] + variance;
        for k in 0..LOCAL {
            let first = shares[k] * offsets[k];
            sums[2 + 3 * k] = sums[2 + 3 * k] + shares[k];
            sums[3 + 3 * k] = sums[3 + 3 * k] + first;
            sums[4 + 3 * k] = first.mul_add(offsets[k], sums[4 + 3 * k]);
        }
        if NEAR {
            let (local, share, unit) = (judged.local, shares[LOCAL], Pack::of(simd, 1.0) / judged.root);
            let scaled = (offsets[LOCAL] * local.doubt).mul_add(parts[ZEROS].precision, local.mean) * unit;
            sums[14] = sums[14] + share;
            sums[15] = share.mul_add(scaled, sums[15]);
            sums[16] = share.mul_add(scaled.mul_add(scaled, local.doubt * unit * unit), sums[16]);
            sums[17] = shares[ZEROS].mul_add(judged.absent, sums[17]);
        }
    }
}
