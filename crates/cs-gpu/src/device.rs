//! The seam between the shared logic and a graphics API. It serves `cs-opencl` and `cs-wgpu` only, and may change.

use std::sync::{Mutex, MutexGuard, PoisonError};

use cs_core::{DeviceFault, Error, Result};

use crate::Description;
pub use crate::kernel::{Kernel, SLOTS, Variant};

/// Buffers, programs and one queue that runs in order.
pub trait Device: Send + Sync + 'static {
    /// Memory on the device. Dropping it while queued work uses it is harmless.
    type Buffer: Send + Sync;
    /// A compiled kernel.
    type Program: Send + Sync;

    /// The device's name and limits.
    fn description(&self) -> &Description;

    /// A buffer of zeros. `bytes` is a positive multiple of four.
    fn allocate(&self, bytes: u64) -> Result<Self::Buffer>;

    /// Overwrites the start of a buffer, after all work queued so far.
    fn write(&self, buffer: &mut Self::Buffer, bytes: &[u8]) -> Result<()>;

    /// Reads the start of a buffer, after all work queued so far.
    fn read(&self, buffer: &Self::Buffer, bytes: &mut [u8]) -> Result<()>;

    /// Compiles a kernel.
    fn build(&self, variant: &Variant) -> Result<Self::Program>;

    /// The largest workgroup that the program runs with, where the device's own limit does not settle that.
    fn most_threads(&self, _program: &Self::Program) -> usize {
        usize::MAX
    }

    /// Queues a dispatch.
    fn launch(&self, launch: &Launch<'_, Self>) -> Result<()>;

    /// Starts the queued work, and waits for what the call before started, so that the queue stays short and never idle.
    fn submit(&self) -> Result<()>;

    /// Returns when all queued work is done.
    fn wait(&self) -> Result<()>;
}

/// One dispatch. Only this crate makes them, having checked that the kernel stays inside its buffers.
pub struct Launch<'a, D: Device + ?Sized> {
    pub(crate) program: &'a D::Program,
    pub(crate) buffers: &'a [Option<&'a D::Buffer>],
    pub(crate) arguments: &'a [u8],
    pub(crate) groups: u32,
}

impl<D: Device + ?Sized> Launch<'_, D> {
    /// The kernel.
    pub fn program(&self) -> &D::Program {
        self.program
    }

    /// One entry for each of the kernel's buffers. It does not touch those that are `None`.
    pub fn buffers(&self) -> &[Option<&D::Buffer>] {
        self.buffers
    }

    /// The kernel's `Arguments` structure: at most 256 bytes.
    pub fn arguments(&self) -> &[u8] {
        self.arguments
    }

    /// The number of workgroups, which is positive.
    pub fn groups(&self) -> u32 {
        self.groups
    }
}

/// Takes a device from a list: the first, the one with a number, or the first whose name holds a text in any case.
pub fn choose<T>(
    api: &str,
    hint: &str,
    found: Vec<(Description, T)>,
    wanted: Option<&str>,
) -> Result<(Description, T)> {
    let missing = |message: String| Error::device(DeviceFault::NotFound, message);
    if found.is_empty() {
        return Err(missing(format!("no {api} device was found; {hint}")));
    }
    let names: Vec<&str> = found.iter().map(|(description, _)| description.info().name()).collect();
    let wanted = wanted.map_or("0", str::trim);
    // Model names are often numbers too, such as 4090, but never of one digit.
    let number = wanted.parse::<usize>().ok().filter(|&number| number < names.len().max(10));
    let position =
        number.or_else(|| names.iter().position(|name| name.to_lowercase().contains(&wanted.to_lowercase())));
    let list: Vec<String> = names.iter().enumerate().map(|(number, name)| format!("{number} ({name})")).collect();
    position
        .and_then(|position| found.into_iter().nth(position))
        .ok_or_else(|| missing(format!("no {api} device matches {wanted:?}; choose one of {}", list.join(", "))))
}

/// A failure of the device with this description, with the remedy for its kind.
pub fn failure(description: &Description, fault: DeviceFault, detail: impl std::fmt::Display) -> Error {
    let (what, remedy) = match fault {
        DeviceFault::Limit => ("cannot hold the problem", "solve a smaller part at a time, or use the cpu backend"),
        DeviceFault::Allocation => {
            ("refused an allocation", "close other programs that use it, solve a smaller part, or use the cpu backend")
        }
        DeviceFault::Build => ("could not compile a kernel", "update its driver, or use another backend"),
        DeviceFault::Lost => ("stopped responding", "open it again, or use another backend"),
        _ => ("failed", "update its driver, or use another backend"),
    };
    let info = description.info();
    Error::device(fault, format!("the {} device {:?} {what}: {detail}; {remedy}", info.backend(), info.name()))
}

/// Locks state that stays usable even if a thread panicked while holding it.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
