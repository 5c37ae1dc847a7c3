//! The turn between the two passes.
//!
//! The vertical pass transforms the left and right halves of a panel as one complex signal `Z = A + iB`. Rows k and −k
//! give back the spectra of both, of which only half the rows are needed. A tile holds one register's worth of those
//! rows for each column of the panel, transposed so that the horizontal pass has the rows in its lanes.

use fearless_simd::Simd;

use crate::prefetch::{LINE, Region};
use crate::simd::{Complex, Element, MAX_LANES, Pack};

/// The positions of a frequency and of its negative.
pub type Pair = [u32; 2];

/// `tile ← (2A, 2B)` at the rows in `pairs`.
#[inline(always)]
pub fn split<T: Element, S: Simd>(simd: S, panel: &[T], pairs: &[Pair], tile: &mut [T], mut ahead: Region) {
    let lanes = Pack::<T, S>::LANES;
    let (panel, pairs) = (Complex::view(simd, panel), &pairs[..lanes]);
    let (left, right) = Complex::view_mut(simd, tile)[..2 * lanes].split_at_mut(lanes);
    let mut rows = [Pack::of(simd, 0.0); MAX_LANES];
    // One matrix at a time, as one fills half the registers.
    macro_rules! turn {
        ($out:ident.$part:ident = |$z:ident, $mirrored:ident| $value:expr) => {
            for (row, &[k, mirror]) in rows.iter_mut().zip(pairs) {
                let ($z, $mirrored) = (&panel[k as usize], &panel[mirror as usize]);
                *row = $value;
            }
            ahead.fetch((lanes * size_of::<Pack<T, S>>()).div_ceil(LINE));
            rows = Pack::transposed(rows);
            for i in 0..lanes {
                $out[i].$part = rows[i];
            }
        };
    }
    turn!(left.re = |z, mirrored| z.re + mirrored.re);
    turn!(left.im = |z, mirrored| z.im - mirrored.im);
    turn!(right.re = |z, mirrored| z.im + mirrored.im);
    turn!(right.im = |z, mirrored| mirrored.re - z.re);
}

/// The reverse of [`split`], times 2.
#[inline(always)]
pub fn merge<T: Element, S: Simd>(simd: S, tile: &[T], pairs: &[Pair], panel: &mut [T], mut ahead: Region) {
    let lanes = Pack::<T, S>::LANES;
    let (panel, pairs) = (Complex::view_mut(simd, panel), &pairs[..lanes]);
    let (left, right) = Complex::view(simd, tile)[..2 * lanes].split_at(lanes);
    let mut rows = [Pack::of(simd, 0.0); MAX_LANES];
    macro_rules! turn {
        ($side:literal, $part:ident = |$a:ident, $b:ident| $value:expr) => {
            for i in 0..lanes {
                let ($a, $b) = (&left[i], &right[i]);
                rows[i] = $value;
            }
            ahead.fetch((lanes * size_of::<Pack<T, S>>()).div_ceil(LINE));
            rows = Pack::transposed(rows);
            for i in 0..lanes {
                panel[pairs[i][$side] as usize].$part = rows[i];
            }
        };
    }
    turn!(0, re = |a, b| a.re - b.im);
    turn!(0, im = |a, b| b.re + a.im);
    turn!(1, re = |a, b| a.re + b.im);
    turn!(1, im = |a, b| b.re - a.im);
}

/// Multiplies the columns of a block by the twiddles of a folded signal, or by their conjugates.
///
/// The twiddle of a column is the product of one for its tile and one for its place in the tile.
#[inline(always)]
pub fn twiddle<T: Element, S: Simd, const INVERSE: bool>(simd: S, factors: &[T], block: &mut [T]) {
    let (places, tiles) = Complex::view(simd, factors).split_at(2 * Pack::<T, S>::LANES);
    for (columns, &tile) in Complex::view_mut(simd, block).chunks_mut(places.len()).zip(tiles) {
        for (value, &place) in columns.iter_mut().zip(places) {
            *value = if INVERSE { value.mul_conj(tile * place) } else { *value * (tile * place) };
        }
    }
}
