//! Zeroed memory that starts on a cache line.

use std::ops::{Deref, DerefMut};

use cs_core::Result;
use cs_core::backend::reserved;

use crate::prefetch::LINE;
use crate::simd::Element;

pub struct Buffer<T> {
    values: Vec<T>,
    start: usize,
}

impl<T: Element> Buffer<T> {
    pub fn zeros(len: usize) -> Result<Self> {
        let mut values: Vec<T> = reserved(len.saturating_add(LINE / size_of::<T>()))?;
        let start = values.as_ptr().addr().wrapping_neg() % LINE / size_of::<T>();
        prefer_huge_pages(&mut values);
        values.resize(start + len, T::zero());
        Ok(Self { values, start })
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.values[self.start..]
    }
}

impl<T> DerefMut for Buffer<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.values[self.start..]
    }
}

/// The transposing passes touch many pages at once, and with small ones they wait for the address translation.
#[cfg(target_os = "linux")]
fn prefer_huge_pages<T>(values: &mut Vec<T>) {
    const HUGE: usize = 2 << 20;
    let skip = values.as_ptr().addr().wrapping_neg() % HUGE;
    let len = (values.capacity() * size_of::<T>()).saturating_sub(skip) / HUGE * HUGE;
    if len > 0 {
        // SAFETY: the range lies within the allocation, and this advice never changes what memory holds.
        unsafe { libc::madvise(values.as_mut_ptr().byte_add(skip).cast(), len, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages<T>(_values: &mut Vec<T>) {}
