//! The elementwise operations and the reductions, which are blind to the layout.

use cs_core::backend::{Norms, Samples, Shrink, Travel};
use cs_core::{Error, Result};
use fearless_simd::Simd;

use crate::proximal::{Fit, Rule, optional};
use crate::simd::{Element, Pack, dispatch};
use crate::vector::WORTH_SHARING;
use crate::{Cpu, Vector};

/// The values in one piece of work.
const PIECE: usize = 1 << 15;

/// The registers that are summed in their own precision before the sum moves to `f64`.
const RUN: usize = 32;

/// Calls a function with the size of a group as its last generic argument.
macro_rules! by_size {
    ($size:expr, $function:ident($($argument:expr),+)) => {
        match $size {
            1 => Ok($function::<_, 1>($($argument),+)),
            2 => Ok($function::<_, 2>($($argument),+)),
            3 => Ok($function::<_, 3>($($argument),+)),
            size => Err(Error::invalid("group", format!("it has {size} vectors; give one to three"))),
        }
    };
}
pub(crate) use by_size;

/// Cuts `N` vectors into pieces of `len` values, side by side.
pub fn pieces<T, const N: usize>(group: &mut [Vector<T>], len: usize) -> impl Iterator<Item = [&mut [T]; N]> {
    let count = group[0].values().len().div_ceil(len);
    let mut vectors = group.iter_mut();
    let mut chunks: [_; N] =
        std::array::from_fn(|_| vectors.next().map_or(&mut [][..], Vector::values_mut).chunks_mut(len));
    (0..count).map(move |_| chunks.each_mut().map(|chunks| chunks.next().unwrap_or_default()))
}

/// Runs `work` on each piece of `N` vectors, with the offset of the piece.
fn update<T: Element, const N: usize>(cpu: &Cpu, group: &mut [Vector<T>], work: impl Fn(usize, [&mut [T]; N]) + Sync) {
    let parallel = group[0].len() >= WORTH_SHARING;
    cpu.threads.each(parallel, pieces(group, PIECE).enumerate(), |(i, piece)| work(i * PIECE, piece));
}

/// The results of `work` on the offset and length of each piece of a vector, in order.
fn reduce<T, R: Send + Default + Clone>(
    cpu: &Cpu,
    vector: &Vector<T>,
    work: impl Fn(usize, usize) -> R + Sync,
) -> Vec<R> {
    let len = vector.values().len();
    let mut results = vec![R::default(); len.div_ceil(PIECE)];
    cpu.threads.each(len >= WORTH_SHARING, results.iter_mut().enumerate(), |(i, result)| {
        *result = work(i * PIECE, PIECE.min(len - i * PIECE));
    });
    results
}

/// The two sums of `term` over the registers in `len` values.
#[inline(always)]
fn sums<T: Element, S: Simd>(simd: S, len: usize, mut term: impl FnMut(usize) -> [Pack<T, S>; 2]) -> [f64; 2] {
    let (count, mut totals) = (len / Pack::<T, S>::LANES, [0.0; 2]);
    for start in (0..count).step_by(RUN) {
        let (mut first, mut second) = (Pack::of(simd, 0.0), Pack::of(simd, 0.0));
        for i in start..count.min(start + RUN) {
            let [a, b] = term(i);
            (first, second) = (first + a, second + b);
        }
        totals = [totals[0] + first.sum(), totals[1] + second.sum()];
    }
    totals
}

/// Register `i` of each vector of a group, counting from the value at `first`.
#[inline(always)]
fn read<T: Element, S: Simd, const N: usize>(simd: S, group: &[&[T]; N], i: usize) -> [Pack<T, S>; N] {
    let mut registers = [Pack::of(simd, 0.0); N];
    for (register, values) in registers.iter_mut().zip(group) {
        *register = Pack::load(simd, &values[i * Pack::<T, S>::LANES..]);
    }
    registers
}

fn from<T, const N: usize>(group: &[Vector<T>], first: usize) -> [&[T]; N] {
    std::array::from_fn(|k| &group[k].values()[first..])
}

pub fn combine<T: Element>(cpu: &Cpu, scale: T, input: &Vector<T>, keep: T, output: &mut Vector<T>) {
    #[inline(always)]
    fn kernel<T: Element, S: Simd>(simd: S, scale: T, input: &[T], keep: T, output: &mut [T]) {
        let (scale, kept) = (Pack::splat(simd, scale), Pack::splat(simd, keep));
        for (out, &x) in Pack::view_mut(simd, output).iter_mut().zip(Pack::view(simd, input)) {
            *out = if keep == T::zero() { scale * x } else { scale.mul_add(x, kept * *out) };
        }
    }
    update(cpu, std::slice::from_mut(output), |first, [out]| {
        dispatch!(cpu.level, simd => kernel(simd, scale, &input.values()[first..], keep, out));
    });
}

/// [`Backend::residual`](cs_core::Backend::residual) on the values that start at `first`.
pub fn residual_at<T: Element>(cpu: &Cpu, samples: Samples<'_, Vector<T>>, damping: T, first: usize, values: &mut [T]) {
    #[inline(always)]
    fn kernel<T: Element, S: Simd>(simd: S, fit: Fit<'_, T, S>, values: &mut [T]) {
        for (i, w) in Pack::view_mut(simd, values).iter_mut().enumerate() {
            *w = fit.residual(i, *w);
        }
    }
    dispatch!(cpu.level, simd => kernel(simd, Fit::new(simd, samples, damping, first), values));
}

pub fn residual<T: Element>(cpu: &Cpu, samples: Samples<'_, Vector<T>>, damping: T, vector: &mut Vector<T>) {
    update(cpu, std::slice::from_mut(vector), |first, [values]| residual_at(cpu, samples, damping, first, values));
}

pub fn shrink<T: Element>(cpu: &Cpu, rule: Shrink<'_, T, Vector<T>>, group: &mut [Vector<T>]) -> Result<()> {
    #[inline(always)]
    fn kernel<T: Element, S: Simd, const N: usize>(simd: S, rule: Rule<'_, T, S>, mut group: [&mut [T]; N]) {
        let lanes = Pack::<T, S>::LANES;
        for i in 0..group[0].len() / lanes {
            let shrunk = rule.shrink(i, read(simd, &group.each_ref().map(|values| &**values), i));
            for (values, z) in group.iter_mut().zip(shrunk) {
                z.store(&mut values[i * lanes..]);
            }
        }
    }
    fn sized<T: Element, const N: usize>(cpu: &Cpu, rule: Shrink<'_, T, Vector<T>>, group: &mut [Vector<T>]) {
        update::<T, N>(
            cpu,
            group,
            |first, piece| dispatch!(cpu.level, simd => kernel(simd, Rule::new(simd, rule, first), piece)),
        );
    }
    by_size!(group.len(), sized(cpu, rule, group))
}

pub fn dot<T: Element>(cpu: &Cpu, a: &Vector<T>, b: &Vector<T>, weights: Option<&Vector<T>>) -> f64 {
    #[inline(always)]
    fn kernel<T: Element, S: Simd>(simd: S, pair: [&[T]; 2], weights: Option<&[Pack<T, S>]>, len: usize) -> f64 {
        let zero = Pack::of(simd, 0.0);
        sums(
            simd,
            len,
            #[inline(always)]
            |i| match (read(simd, &pair, i), weights) {
                ([a, b], Some(weights)) => [weights[i] * a * b, zero],
                ([a, b], None) => [a * b, zero],
            },
        )[0]
    }
    let piece = |first: usize, len| {
        let pair = [&a.values()[first..], &b.values()[first..]];
        dispatch!(cpu.level, simd => kernel(simd, pair, optional(simd, weights, first), len))
    };
    reduce(cpu, a, piece).iter().sum()
}

pub fn norms<T: Element>(cpu: &Cpu, rule: Shrink<'_, T, Vector<T>>, group: &[Vector<T>]) -> Result<Norms> {
    #[inline(always)]
    fn kernel<T: Element, S: Simd, const N: usize>(
        simd: S,
        rule: Rule<'_, T, S>,
        group: [&[T]; N],
        len: usize,
    ) -> Norms {
        let (zero, half) = (Pack::of(simd, 0.0), Pack::of(simd, 0.5));
        let (mut peak, curvature) = (zero, half / rule.knee);
        let [penalty, _] = sums(
            simd,
            len,
            #[inline(always)]
            |i| {
                let (r, weight) = (rule.length(read(simd, &group, i)), rule.weight(i));
                peak = peak.max(zero.if_below(weight, r / weight, zero));
                [weight * r.if_below(rule.knee, r * r * curvature, r - half * rule.knee), zero]
            },
        );
        Norms::new(penalty, peak.greatest())
    }
    fn sized<T: Element, const N: usize>(cpu: &Cpu, rule: Shrink<'_, T, Vector<T>>, group: &[Vector<T>]) -> Norms {
        let piece = |first, len| dispatch!(cpu.level, simd => kernel(simd, Rule::new(simd, rule, first), from::<T, N>(group, first), len));
        let total = |a: Norms, b: &Norms| Norms::new(a.penalty + b.penalty, a.peak.max(b.peak));
        reduce(cpu, &group[0], piece).iter().fold(Norms::default(), total)
    }
    by_size!(group.len(), sized(cpu, rule, group))
}

pub fn travel<T: Element>(
    cpu: &Cpu,
    rule: Shrink<'_, T, Vector<T>>,
    before: &[Vector<T>],
    after: &[Vector<T>],
) -> Result<Travel> {
    #[inline(always)]
    fn kernel<T: Element, S: Simd, const N: usize>(
        simd: S,
        rule: Rule<'_, T, S>,
        [before, after]: [[&[T]; N]; 2],
        len: usize,
    ) -> [f64; 2] {
        sums(
            simd,
            len,
            #[inline(always)]
            |i| {
                let (old, new) = (read(simd, &before, i), read(simd, &after, i));
                let (old_z, new_z) = (rule.shrink(i, old), rule.shrink(i, new));
                let (mut primal, mut dual) = (Pack::of(simd, 0.0), Pack::of(simd, 0.0));
                for k in 0..N {
                    let z = new_z[k] - old_z[k];
                    let nu = new[k] - old[k] - z;
                    (primal, dual) = (z.mul_add(z, primal), nu.mul_add(nu, dual));
                }
                [primal, dual]
            },
        )
    }
    fn sized<T: Element, const N: usize>(
        cpu: &Cpu,
        rule: Shrink<'_, T, Vector<T>>,
        states: [&[Vector<T>]; 2],
    ) -> Travel {
        let piece = |first, len| {
            let states = states.map(|group| from::<T, N>(group, first));
            dispatch!(cpu.level, simd => kernel(simd, Rule::new(simd, rule, first), states, len))
        };
        let total = |sum: Travel, [primal, dual]: &[f64; 2]| Travel::new(sum.primal + primal, sum.dual + dual);
        reduce(cpu, &states[0][0], piece).iter().fold(Travel::default(), total)
    }
    by_size!(before.len(), sized(cpu, rule, [before, after]))
}
