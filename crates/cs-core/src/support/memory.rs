//! Host allocation that fails with an error where the allocator would abort or the kernel would kill.

use super::control_group;
use crate::{Error, Result};

/// Requests below this size are not worth asking the operating system about.
const TRIVIAL: u64 = 64 << 20;

pub(crate) const SMALLER: &str = "solve a smaller part at a time, or use a machine with more memory";

const LIMITED: &str = "raise the memory limit of this job, service or container, or solve a smaller part at a time";

/// Refuses at once a job that will need `needed` more bytes of host memory than there are.
pub(crate) fn ensure(what: &'static str, needed: u64, remedy: &'static str) -> Result<()> {
    // Reserving without touching costs nothing, and meets any cap on the address space.
    let reservable = || {
        let mut probe = Vec::<u8>::new();
        let granted = usize::try_from(needed).is_ok_and(|n| probe.try_reserve_exact(n).is_ok());
        std::hint::black_box(&probe);
        granted
    };
    if needed < TRIVIAL {
        return Ok(());
    }
    let (free, allowed) = available().unwrap_or((u64::MAX, u64::MAX));
    match () {
        _ if needed > free || !reservable() => Err(Error::OutOfMemory { what, needed, remedy }),
        _ if needed > allowed => Err(Error::OutOfMemory { what, needed, remedy: LIMITED }),
        _ => Ok(()),
    }
}

/// [`Error::OutOfMemory`], if `what` would need more bytes than the system, a cap on this process or its group allows.
pub fn affordable(what: &'static str, needed: u64) -> Result<()> {
    ensure(what, needed, SMALLER)
}

/// `len` copies of `value`, or [`Error::OutOfMemory`].
pub fn filled<T: Clone>(len: usize, value: T) -> Result<Vec<T>> {
    let mut values = reserved(len)?;
    values.resize(len, value);
    Ok(values)
}

/// An empty vector with room for `len` values, or [`Error::OutOfMemory`].
pub fn reserved<T>(len: usize) -> Result<Vec<T>> {
    let mut values = Vec::new();
    values.try_reserve_exact(len).map_err(|_| Error::OutOfMemory {
        what: "a working array",
        needed: (len as u64).saturating_mul(size_of::<T>() as u64),
        remedy: SMALLER,
    })?;
    prefer_huge_pages(&mut values);
    Ok(values)
}

/// With small pages, first touching a large array takes longer than a pass over it, and so do strided passes.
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

pub(crate) fn collect<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut values = reserved(items.len())?;
    values.extend(items);
    Ok(values)
}

/// The free memory and swap, and what this process may use. Only Linux promises more than it has, so only it is asked.
fn available() -> Option<(u64, u64)> {
    if !cfg!(target_os = "linux") {
        return None;
    }
    let meminfo = std::fs::read_to_string("/proc/meminfo").ok()?;
    let field = |name: &str| -> Option<u64> {
        let rest = meminfo.lines().find_map(|line| line.strip_prefix(name))?;
        Some(rest.split_whitespace().next()?.parse::<u64>().ok()? * 1024)
    };
    let swap = field("SwapFree:").unwrap_or(0);
    Some((field("MemAvailable:")? + swap, control_group::room("/".as_ref(), swap).unwrap_or(u64::MAX)))
}
