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
