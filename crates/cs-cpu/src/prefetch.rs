//! Fetching what will be needed next while the FFT computes on what is in cache, so that the two overlap.

/// The bytes in a cache line.
pub const LINE: usize = 64;

/// Some memory, by its address alone: nothing is ever read through it, so it may belong to anyone.
#[derive(Clone, Copy, Default)]
pub struct Region {
    start: usize,
    bytes: usize,
}

impl Region {
    pub fn new<T>(start: *const T, len: usize) -> Self {
        Self { start: start.addr(), bytes: len * size_of::<T>() }
    }

    pub fn of<T>(values: &[T]) -> Self {
        Self::new(values.as_ptr(), values.len())
    }

    /// Asks for the next `lines` of it, if any of it is left.
    #[inline(always)]
    pub fn fetch(&mut self, lines: usize) {
        if self.bytes > 0 {
            for line in 0..lines {
                hint(self.start + line * LINE);
            }
            (self.start, self.bytes) = (self.start + lines * LINE, self.bytes.saturating_sub(lines * LINE));
        }
    }
}

/// The first of the regions that is not yet fetched.
pub fn pending(regions: &mut [Region]) -> Option<&mut Region> {
    regions.iter_mut().find(|region| region.bytes > 0)
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn hint(address: usize) {
    use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
    // SAFETY: every x86-64 processor has the instruction, and it never faults.
    unsafe { _mm_prefetch::<_MM_HINT_T1>(std::ptr::without_provenance(address)) };
}

#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
fn hint(_address: usize) {}
