//! Zeroed memory that starts on a cache line, or if it is large on a huge page.

use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};

use cs_core::Result;
use cs_core::backend::reserved;

use crate::prefetch::LINE;
use crate::simd::Element;

const HUGE_PAGE: usize = 2 << 20;

pub struct Buffer<T> {
    /// What lies before `start` is never touched, and so takes no memory.
    room: Vec<MaybeUninit<T>>,
    start: usize,
}

impl<T: Element> Buffer<T> {
    pub fn zeros(len: usize) -> Result<Self> {
        let bytes = len.saturating_mul(size_of::<T>());
        // Only whole huge pages are granted, and first touching half of one in small pages takes longer than all of it.
        let boundary = if cfg!(target_os = "linux") && bytes >= HUGE_PAGE / 2 { HUGE_PAGE } else { LINE };
        let mut room: Vec<MaybeUninit<T>> =
            reserved((bytes.div_ceil(boundary) + 1).saturating_mul(boundary / size_of::<T>()))?;
        let start = room.as_ptr().addr().wrapping_neg() % boundary / size_of::<T>();
        room.resize_with(start, MaybeUninit::uninit);
        room.resize(start + len, MaybeUninit::new(T::zero()));
        Ok(Self { room, start })
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        // SAFETY: `zeros` has written every value from `start` on.
        unsafe { self.room[self.start..].assume_init_ref() }
    }
}

impl<T> DerefMut for Buffer<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as above.
        unsafe { self.room[self.start..].assume_init_mut() }
    }
}
