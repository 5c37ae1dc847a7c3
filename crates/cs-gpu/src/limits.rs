//! The limits that kernels are shaped to.

use cs_core::{DeviceFault, Error, Precision, Result};

/// No kernel gains from a larger workgroup.
const MOST_THREADS: usize = 256;
/// A larger tile leaves a GPU too few workgroups in flight to hide its memory's latency.
const MOST_MEMORY: usize = 32 << 10;
/// The smallest tile that holds a radix-8 stage on whole memory segments, in `f64`.
const LEAST_MEMORY: usize = 1 << 10;
/// The workgroup memory that the direct product needs for each invocation, rounded up.
const MEMORY_PER_THREAD: usize = 32;

/// Upper bounds on what the kernels may use. See [`Gpu::limited`](crate::Gpu::limited).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    invocations: usize,
    workgroup_memory: usize,
    pub(crate) buffer: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self::new()
    }
}

impl Limits {
    /// No bounds.
    pub fn new() -> Self {
        Self { invocations: usize::MAX, workgroup_memory: usize::MAX, buffer: u64::MAX }
    }

    /// What every WebGPU device allows: 256 invocations, 16 KiB of workgroup memory, and buffers of 128 MiB.
    pub fn webgpu() -> Self {
        Self { invocations: 256, workgroup_memory: 16 << 10, buffer: 128 << 20 }
    }

    /// At most this many invocations, or work-items, in a workgroup.
    #[must_use]
    pub fn invocations(self, invocations: usize) -> Self {
        Self { invocations, ..self }
    }

    /// At most this many bytes of workgroup, or local, memory. The kernels need 1 KiB.
    #[must_use]
    pub fn workgroup_memory(self, bytes: usize) -> Self {
        Self { workgroup_memory: bytes, ..self }
    }

    /// At most this many bytes in one buffer.
    #[must_use]
    pub fn buffer(self, bytes: u64) -> Self {
        Self { buffer: bytes, ..self }
    }

    /// The lower of each pair of bounds, if the kernels can work within them.
    pub(crate) fn within(self, other: Self) -> Result<Self> {
        let invocations = self.invocations.min(other.invocations);
        let workgroup_memory = self.workgroup_memory.min(other.workgroup_memory);
        if invocations == 0 || workgroup_memory < LEAST_MEMORY {
            return Err(Error::device(
                DeviceFault::Limit,
                format!(
                    "the kernels need one invocation and {LEAST_MEMORY} bytes of memory in a workgroup, and the limits \
                     are {invocations} and {workgroup_memory}; raise them, or use another device"
                ),
            ));
        }
        Ok(Self { invocations, workgroup_memory, buffer: self.buffer.min(other.buffer) })
    }

    /// The workgroup size: a power of two.
    pub(crate) fn threads(self) -> usize {
        1 << self.invocations.min(MOST_THREADS).min(self.workgroup_memory / MEMORY_PER_THREAD).ilog2()
    }

    /// The elements, of two complex numbers each, in the largest tile: a power of two.
    pub(crate) fn tile(self, precision: Precision) -> usize {
        (1 << self.workgroup_memory.min(MOST_MEMORY).ilog2()) / (4 * real_bytes(precision))
    }
}

pub(crate) fn real_bytes(precision: Precision) -> usize {
    if precision == Precision::F64 { 8 } else { 4 }
}
