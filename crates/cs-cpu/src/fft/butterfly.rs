//! One stage of the FFT: small transforms in registers, with a different signal in each lane.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_8};

use fearless_simd::Simd;

use crate::prefetch::{LINE, Region};
use crate::simd::{Complex, Element, Pack};

pub struct Stage<T> {
    pub radix: usize,
    /// The distance between the inputs of a butterfly. A group is `radix` times as long.
    pub stride: usize,
    /// `radix` factors for each butterfly of a group.
    pub twiddles: Vec<[T; 2]>,
    /// The roots of unity, for an odd radix.
    pub roots: [[T; 2]; 7],
}

/// Runs a stage over every group in `values`: decimation in frequency forwards, and its exact reverse backwards.
///
/// Returns what is left to fetch of `ahead`.
#[inline(always)]
pub fn run<T: Element, S: Simd, const INVERSE: bool>(
    simd: S,
    stage: &Stage<T>,
    values: &mut [T],
    ahead: Region,
) -> Region {
    let values = Complex::view_mut(simd, values);
    match stage.radix {
        2 => groups::<T, S, 2, INVERSE>(simd, stage, values, ahead),
        3 => groups::<T, S, 3, INVERSE>(simd, stage, values, ahead),
        4 => groups::<T, S, 4, INVERSE>(simd, stage, values, ahead),
        5 => groups::<T, S, 5, INVERSE>(simd, stage, values, ahead),
        7 => groups::<T, S, 7, INVERSE>(simd, stage, values, ahead),
        8 => groups::<T, S, 8, INVERSE>(simd, stage, values, ahead),
        _ => adjacent::<T, S, 16, INVERSE>(simd, stage, values, ahead),
    }
}

#[inline(always)]
fn groups<T: Element, S: Simd, const R: usize, const INVERSE: bool>(
    simd: S,
    stage: &Stage<T>,
    values: &mut [Complex<T, S>],
    mut ahead: Region,
) -> Region {
    let stride = stage.stride;
    if stride == 1 {
        return adjacent::<T, S, R, INVERSE>(simd, stage, values, ahead);
    }
    let (roots, twiddles) = (stage.roots, &stage.twiddles.as_chunks::<R>().0[..stride]);
    for group in values.chunks_exact_mut(R * stride) {
        for (j, twiddles) in twiddles.iter().enumerate() {
            ahead.fetch(lines::<T, S>(R));
            let mut x = [group[j]; R];
            for q in 0..R {
                // SAFETY: q < R and j < stride, and the group has R·stride values.
                x[q] = swapped_if::<T, S, INVERSE>(unsafe { *group.get_unchecked(q * stride + j) });
                if INVERSE && q > 0 {
                    x[q] = x[q] * Complex::splat(simd, twiddles[q]);
                }
            }
            transform(simd, &roots, &mut x);
            for q in 0..R {
                if !INVERSE && q > 0 {
                    x[q] = x[q] * Complex::splat(simd, twiddles[q]);
                }
                // SAFETY: as above.
                unsafe { *group.get_unchecked_mut(q * stride + j) = swapped_if::<T, S, INVERSE>(x[q]) };
            }
        }
    }
    ahead
}

/// The last stage, which has no twiddles.
#[inline(always)]
fn adjacent<T: Element, S: Simd, const R: usize, const INVERSE: bool>(
    simd: S,
    stage: &Stage<T>,
    values: &mut [Complex<T, S>],
    mut ahead: Region,
) -> Region {
    let roots = stage.roots;
    for group in values.as_chunks_mut::<R>().0 {
        ahead.fetch(lines::<T, S>(R));
        let mut x = [group[0]; R];
        for q in 0..R {
            x[q] = swapped_if::<T, S, INVERSE>(group[q]);
        }
        transform(simd, &roots, &mut x);
        for q in 0..R {
            group[q] = swapped_if::<T, S, INVERSE>(x[q]);
        }
    }
    ahead
}

/// The cache lines to fetch ahead during one butterfly: half of what it touches, which is about what memory can deliver.
const fn lines<T: Element, S: Simd>(radix: usize) -> usize {
    (radix * size_of::<Pack<T, S>>()).div_ceil(LINE)
}

#[inline(always)]
fn swapped_if<T: Element, S: Simd, const SWAP: bool>(value: Complex<T, S>) -> Complex<T, S> {
    if SWAP { value.swapped() } else { value }
}

#[inline(always)]
fn transform<T: Element, S: Simd, const R: usize>(simd: S, roots: &[[T; 2]; 7], values: &mut [Complex<T, S>; R]) {
    let x = values.as_mut_slice();
    match R {
        2 => (x[0], x[1]) = (x[0] + x[1], x[0] - x[1]),
        4 => [x[0], x[1], x[2], x[3]] = four([x[0], x[1], x[2], x[3]]),
        8 => eight(simd, x),
        16 => sixteen(simd, x),
        _ => odd(simd, roots, values),
    }
}

#[inline(always)]
fn four<T: Element, S: Simd>([a, b, c, d]: [Complex<T, S>; 4]) -> [Complex<T, S>; 4] {
    let (even, odd, (first, third)) = (a + c, b + d, (a - c).cross(b - d));
    [even + odd, first, even - odd, third]
}

/// `√2·exp(−iπ/4)·x`.
#[inline(always)]
fn diagonal<T: Element, S: Simd>(x: Complex<T, S>) -> Complex<T, S> {
    x.cross(x).0
}

#[inline(always)]
fn eight<T: Element, S: Simd>(simd: S, x: &mut [Complex<T, S>]) {
    let (even, odd) = (four([x[0], x[2], x[4], x[6]]), four([x[1], x[3], x[5], x[7]]));
    let (plus, minus) = (Pack::of(simd, FRAC_1_SQRT_2), Pack::of(simd, -FRAC_1_SQRT_2));
    let (first, third) = (diagonal(odd[1]), odd[3].cross(odd[3]).1);
    (x[0], x[4]) = (even[0] + odd[0], even[0] - odd[0]);
    (x[1], x[5]) = (first.scaled_add(plus, even[1]), first.scaled_add(minus, even[1]));
    (x[2], x[6]) = even[2].cross(odd[2]);
    (x[3], x[7]) = (third.scaled_add(minus, even[3]), third.scaled_add(plus, even[3]));
}

#[inline(always)]
fn sixteen<T: Element, S: Simd>(simd: S, x: &mut [Complex<T, S>]) {
    let (sin, cos) = FRAC_PI_8.sin_cos();
    let first = Complex::splat(simd, [T::of(cos), T::of(-sin)]);
    let third = Complex::splat(simd, [T::of(sin), T::of(-cos)]);
    let ninth = Complex::splat(simd, [T::of(-cos), T::of(sin)]);
    let (plus, minus) = (Pack::of(simd, FRAC_1_SQRT_2), Pack::of(simd, -FRAC_1_SQRT_2));
    let (a, b) = (four([x[0], x[4], x[8], x[12]]), four([x[1], x[5], x[9], x[13]]));
    let (c, d) = (four([x[2], x[6], x[10], x[14]]), four([x[3], x[7], x[11], x[15]]));
    let turned = Complex { re: c[2].im, im: c[2].re.negated() };
    [x[0], x[4], x[8], x[12]] = four([a[0], b[0], c[0], d[0]]);
    [x[1], x[5], x[9], x[13]] = four([a[1], b[1] * first, diagonal(c[1]).scaled(plus), d[1] * third]);
    [x[2], x[6], x[10], x[14]] = four([a[2], diagonal(b[2]).scaled(plus), turned, d[2].cross(d[2]).1.scaled(minus)]);
    [x[3], x[7], x[11], x[15]] = four([a[3], b[3] * third, c[3].cross(c[3]).1.scaled(minus), d[3] * ninth]);
}

/// Frequencies k and −k share their sums over the symmetric and the antisymmetric parts.
#[inline(always)]
fn odd<T: Element, S: Simd, const R: usize>(simd: S, roots: &[[T; 2]; 7], x: &mut [Complex<T, S>; R]) {
    let mut parts = *x;
    for j in 1..R.div_ceil(2) {
        (parts[j], parts[R - j]) = (x[j] + x[R - j], x[j] - x[R - j]);
        x[0] = x[0] + parts[j];
    }
    for k in 1..R.div_ceil(2) {
        let root = Complex::<T, S>::splat(simd, roots[k]);
        let (mut cosines, mut sines) = (parts[1].scaled_add(root.re, parts[0]), parts[R - 1].scaled(root.im));
        for j in 2..R.div_ceil(2) {
            let root = Complex::<T, S>::splat(simd, roots[j * k % R]);
            (cosines, sines) = (parts[j].scaled_add(root.re, cosines), parts[R - j].scaled_add(root.im, sines));
        }
        (x[R - k], x[k]) = cosines.cross(sines);
    }
}
