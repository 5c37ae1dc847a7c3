//! Complex transforms of many signals at once, one in each SIMD lane.
//!
//! A convolution needs no reordering, so the spectrum stays in the digit-reversed order that the stages leave.

mod butterfly;
pub mod tiles;

use std::f64::consts::TAU;

use butterfly::Stage;
use fearless_simd::Level;

use crate::prefetch::{Region, pending};
use crate::simd::{Element, dispatch};

/// Groups of up to this many bytes are finished stage by stage, as they stay in the first-level cache.
const NEAR: usize = 16 << 10;

/// `exp(−2πi·turn/len)`.
fn root<T: Element>(turn: usize, len: usize) -> [T; 2] {
    let (sin, cos) = (TAU * (turn % len) as f64 / len as f64).sin_cos();
    [T::of(cos), T::of(-sin)]
}

/// Every [`root`] of a long transform, each as the product of a coarse one and a fine one.
pub struct Roots {
    len: usize,
    coarse: Vec<[f64; 2]>,
    fine: Vec<[f64; 2]>,
}

impl Roots {
    pub fn new(len: usize) -> Self {
        let step = len.isqrt();
        let fine = (0..step).map(|turn| root(turn, len)).collect();
        Self { len, coarse: (0..len).step_by(step).map(|turn| root(turn, len)).collect(), fine }
    }

    pub fn at<T: Element>(&self, turn: usize) -> [T; 2] {
        let (turn, step) = (turn % self.len, self.fine.len());
        let (a, b) = (self.coarse[turn / step], self.fine[turn % step]);
        [T::of(a[0] * b[0] - a[1] * b[1]), T::of(a[0] * b[1] + a[1] * b[0])]
    }
}

/// The radices of a length, or `None` if it has a prime factor above 7.
///
/// Radix 16 has no twiddled form, so it needs `wide` (32 registers, and no faster axis) and comes last.
pub fn radices(len: usize, wide: bool) -> Option<Vec<usize>> {
    let (mut radices, mut twos) = (Vec::new(), len.trailing_zeros());
    let mut rest = len >> twos;
    for prime in [7, 5, 3] {
        while rest.is_multiple_of(prime) {
            radices.push(prime);
            rest /= prime;
        }
    }
    let tail: &[usize] = match twos % 3 {
        0 => &[],
        2 => &[4],
        _ if twos == 1 => &[2],
        _ if wide => &[16],
        _ => &[4, 4],
    };
    twos -= tail.iter().map(|radix| radix.ilog2()).sum::<u32>();
    // The odd radices go first, where their strides keep the others off multiples of the page size for longest.
    radices.extend(std::iter::repeat_n(8, twos as usize / 3).chain(tail.iter().copied()));
    (rest == 1).then_some(radices)
}

/// A transform over one or two axes, of rows that each hold a register of real parts and one of imaginary parts.
pub struct Fft<T> {
    level: Level,
    /// The values in a row.
    width: usize,
    stages: Vec<Stage<T>>,
    /// The flat frequency at each position of the spectrum.
    pub frequencies: Vec<usize>,
}

impl<T: Element> Fft<T> {
    /// Every length must have [`radices`].
    pub fn new(level: Level, width: usize, axes: &[usize]) -> Self {
        let (mut stages, mut frequencies) = (Vec::new(), vec![0]);
        let mut inner: usize = axes.iter().product();
        for &len in axes {
            inner /= len;
            let mut span = len;
            let roots: Vec<[T; 2]> = (0..len).map(|turn| root(turn, len)).collect();
            for radix in radices(len, inner == 1 && width * size_of::<T>() == 128).unwrap_or_default() {
                let (weight, stride) = (len / span, span / radix * inner);
                let twiddles = (0..stride * radix).map(|i| roots[i / radix / inner * (i % radix) * weight]).collect();
                stages.push(Stage { radix, stride, twiddles, roots: std::array::from_fn(|k| root(k, radix)) });
                frequencies =
                    frequencies.iter().flat_map(|k| (0..radix).map(move |q| k + q * weight * inner)).collect();
                span /= radix;
            }
        }
        Self { level, width, stages, frequencies }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.frequencies[..]) + self.stages.iter().map(|s| size_of_val(&s.twiddles[..])).sum::<usize>()
    }

    pub fn forward(&self, values: &mut [T], ahead: &mut [Region]) {
        self.descend(0, 0, &mut [values], [true, false], ahead, &|_, _| {});
    }

    /// The inverse, times the length.
    pub fn inverse(&self, values: &mut [T], ahead: &mut [Region]) {
        self.descend(0, 0, &mut [values], [false, true], ahead, &|_, _| {});
    }

    /// Forward, `mix`, and inverse. `mix` gets parts of the spectra, and their first position, while they are in cache.
    pub fn filter<const N: usize>(
        &self,
        channels: &mut [&mut [T]; N],
        ahead: &mut [Region],
        mix: &dyn Fn(usize, &mut [&mut [T]; N]),
    ) {
        self.descend(0, 0, channels, [true, true], ahead, mix);
    }

    fn descend<const N: usize>(
        &self,
        depth: usize,
        first: usize,
        channels: &mut [&mut [T]; N],
        [forward, inverse]: [bool; 2],
        ahead: &mut [Region],
        mix: &dyn Fn(usize, &mut [&mut [T]; N]),
    ) {
        let near =
            size_of_val(channels[0]) <= NEAR || self.stages[depth].stride * self.width * size_of::<T>() < NEAR / 8;
        let stages = if near { &self.stages[depth..] } else { &self.stages[depth..=depth] };
        for values in channels.iter_mut().filter(|_| forward) {
            stages.iter().for_each(|stage| self.stage::<false>(stage, values, ahead));
        }
        if near {
            mix(first, channels);
        } else {
            let (radix, stride, len) = (stages[0].radix, stages[0].stride, stages[0].stride * self.width);
            for q in 0..radix {
                let mut parts = channels.each_mut().map(|values| &mut values[q * len..][..len]);
                self.descend(depth + 1, first + q * stride, &mut parts, [forward, inverse], ahead, mix);
            }
        }
        for values in channels.iter_mut().rev().filter(|_| inverse) {
            stages.iter().rev().for_each(|stage| self.stage::<true>(stage, values, ahead));
        }
    }

    #[inline(never)]
    fn stage<const INVERSE: bool>(&self, stage: &Stage<T>, values: &mut [T], ahead: &mut [Region]) {
        let nothing = &mut Region::default();
        let ahead = pending(ahead).unwrap_or(nothing);
        *ahead = dispatch!(self.level, simd => butterfly::run::<T, _, INVERSE>(simd, stage, values, *ahead));
    }
}
