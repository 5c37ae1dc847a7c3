//! SIMD vectors of either precision, at the width of the instruction set.
//!
//! Code that takes a [`Simd`] token is `#[inline(always)]`, closures included, so that it is compiled inside the
//! `dispatch!` that enables the instructions.

use std::ops::{Add, Div, Mul, Sub};

use cs_core::backend::Real;
use fearless_simd::prelude::*;
use fearless_simd::{Level, SimdFloatElement};

/// The most lanes that any vector has.
pub const MAX_LANES: usize = 16;

/// Compiles an expression for each instruction set, and runs it with the token of `level`.
///
/// The library's own macro would also compile it for SSE4.2, which adds to the build and nothing to this arithmetic.
#[cfg(target_arch = "x86_64")]
macro_rules! dispatch {
    ($level:expr, $simd:ident => $work:expr) => {
        match $level {
            fearless_simd::Level::Avx512($simd) => fearless_simd::Simd::vectorize(
                $simd,
                #[inline(always)]
                || $work,
            ),
            fearless_simd::Level::Avx2($simd) => fearless_simd::Simd::vectorize(
                $simd,
                #[inline(always)]
                || $work,
            ),
            level => {
                let $simd = level.as_sse2().expect("every x86-64 processor has SSE2");
                $work
            }
        }
    };
}
#[cfg(target_arch = "x86_64")]
pub(crate) use dispatch;
#[cfg(not(target_arch = "x86_64"))]
pub(crate) use fearless_simd::dispatch;

/// `f32` or `f64`, with its vectors.
pub trait Element: Real + SimdFloatElement {}

impl Element for f32 {}
impl Element for f64 {}

/// The number of lanes of `T` at a level.
pub fn lanes<T: Element>(level: Level) -> usize {
    fn of<T: Element, S: Simd>(_: S) -> usize {
        Pack::<T, S>::LANES
    }
    dispatch!(level, simd => of::<T, _>(simd))
}

/// One register of values.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Pack<T: Element, S: Simd>(T::Native<S>);

/// A register of real parts, then one of imaginary parts.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Complex<T: Element, S: Simd> {
    pub re: Pack<T, S>,
    pub im: Pack<T, S>,
}

macro_rules! operators {
    ($($name:ident $method:ident $sign:tt),+) => {$(
        impl<T: Element, S: Simd> $name for Pack<T, S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0 $sign other.0)
            }
        }
    )+};
}
operators!(Add add +, Sub sub -, Mul mul *, Div div /);

/// Declares the views of aligned values as whole registers.
macro_rules! views {
    ($($name:ident),+) => {$(
        impl<T: Element, S: Simd> $name<T, S> {
            #[inline(always)]
            #[allow(dead_code, reason = "the views come in pairs")]
            pub fn view(_: S, values: &[T]) -> &[Self] {
                // SAFETY: a register is an array of `T` with a token of no size, and the caller holds such a token.
                let (before, registers, _) = unsafe { values.align_to() };
                assert!(before.is_empty(), "buffers and their parts start on a register's boundary");
                registers
            }

            #[inline(always)]
            pub fn view_mut(_: S, values: &mut [T]) -> &mut [Self] {
                // SAFETY: as above, and every register is valid as an array of `T`.
                let (before, registers, _) = unsafe { values.align_to_mut() };
                assert!(before.is_empty(), "buffers and their parts start on a register's boundary");
                registers
            }
        }
    )+};
}
views!(Pack, Complex);

impl<T: Element, S: Simd> Pack<T, S> {
    pub const LANES: usize = <T::Native<S>>::LEN;

    #[inline(always)]
    pub fn splat(simd: S, value: T) -> Self {
        Self(SimdBase::splat(simd, value))
    }

    #[inline(always)]
    pub fn of(simd: S, value: f64) -> Self {
        Self::splat(simd, T::of(value))
    }

    /// 0, 1, 2 and so on.
    #[inline(always)]
    pub fn indices(simd: S) -> Self {
        Self(SimdBase::from_fn(simd, |lane| T::of(lane as f64)))
    }

    /// The first values of a slice of any alignment.
    #[inline(always)]
    pub fn load(simd: S, values: &[T]) -> Self {
        Self(SimdBase::from_slice(simd, &values[..Self::LANES]))
    }

    #[inline(always)]
    pub fn store(self, values: &mut [T]) {
        self.0.store_slice(&mut values[..Self::LANES]);
    }

    /// `self·factor + term`.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0.mul_add(factor.0, term.0))
    }

    /// `self·factor − term`.
    #[inline(always)]
    pub fn mul_sub(self, factor: Self, term: Self) -> Self {
        Self(self.0.mul_sub(factor.0, term.0))
    }

    #[inline(always)]
    pub fn negated(self) -> Self {
        Self(-self.0)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(self.0.abs())
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }

    /// `then` in the lanes where `self < bound`, and `otherwise` in the rest.
    #[inline(always)]
    pub fn if_below(self, bound: Self, then: Self, otherwise: Self) -> Self {
        Self(self.0.simd_lt(bound.0).select(then.0, otherwise.0))
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.0.reduce_sum().wide()
    }

    #[inline(always)]
    pub fn greatest(self) -> f64 {
        self.0.reduce_max().wide()
    }

    /// Transposes the square matrix in the first [`LANES`](Self::LANES) rows, by perfect shuffles.
    #[inline(always)]
    pub fn transposed(rows: [Self; MAX_LANES]) -> [Self; MAX_LANES] {
        let rows = Self::shuffled(rows);
        let rows = if Self::LANES > 2 { Self::shuffled(rows) } else { rows };
        let rows = if Self::LANES > 4 { Self::shuffled(rows) } else { rows };
        if Self::LANES > 8 { Self::shuffled(rows) } else { rows }
    }

    #[inline(always)]
    fn shuffled(rows: [Self; MAX_LANES]) -> [Self; MAX_LANES] {
        let mut next = rows;
        for i in 0..Self::LANES / 2 {
            let (low, high) = rows[i].0.interleave(rows[i + Self::LANES / 2].0);
            (next[2 * i], next[2 * i + 1]) = (Self(low), Self(high));
        }
        next
    }
}

impl<T: Element, S: Simd> Complex<T, S> {
    #[inline(always)]
    pub fn splat(simd: S, [re, im]: [T; 2]) -> Self {
        Self { re: Pack::splat(simd, re), im: Pack::splat(simd, im) }
    }

    /// `i·conj(self)`. Swapping before and after turns a forward transform into an inverse one.
    #[inline(always)]
    pub fn swapped(self) -> Self {
        Self { re: self.im, im: self.re }
    }

    /// `self·conj(other)`.
    #[inline(always)]
    pub fn mul_conj(self, other: Self) -> Self {
        (self.swapped() * other).swapped()
    }

    #[inline(always)]
    pub fn scaled(self, factor: Pack<T, S>) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    /// `self·factor + term`.
    #[inline(always)]
    pub fn scaled_add(self, factor: Pack<T, S>, term: Self) -> Self {
        Self { re: self.re.mul_add(factor, term.re), im: self.im.mul_add(factor, term.im) }
    }

    /// `(self − i·other, self + i·other)`.
    #[inline(always)]
    pub fn cross(self, other: Self) -> (Self, Self) {
        (
            Self { re: self.re + other.im, im: self.im - other.re },
            Self { re: self.re - other.im, im: self.im + other.re },
        )
    }
}

impl<T: Element, S: Simd> Add for Complex<T, S> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<T: Element, S: Simd> Sub for Complex<T, S> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<T: Element, S: Simd> Mul for Complex<T, S> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self { re: self.re.mul_sub(other.re, self.im * other.im), im: self.re.mul_add(other.im, self.im * other.re) }
    }
}
