//! The backend's handle: its device, its compiled kernels, its counters, and its buffers.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use cs_core::backend::Real;
use cs_core::{DeviceFault, Error, Precision, Result};

use crate::call::Call;
use crate::device::{Device, Launch, failure, lock};
use crate::kernel::{Arguments, Kernel, Variant, flag};
use crate::vector::Vector;
use crate::{Description, Limits};

/// A submission ends at this many dispatches, or at this much effort, which keeps it clear of a GPU's watchdog.
const BATCH_DISPATCHES: usize = 256;
const BATCH_EFFORT: u64 = 4 << 30;

/// From this many values on, a kernel is worth compiling for its own flags. Smaller problems share one variant.
const LARGE: usize = 1 << 18;

/// A [`Backend`](cs_core::Backend) on one device, for `f32` and, where the device has it, `f64`.
///
/// Clones share the device, the compiled kernels and the counters, and may be used from several threads at once.
pub struct Gpu<D: Device> {
    pub(crate) shared: Arc<Shared<D>>,
    pub(crate) limits: Limits,
}

pub(crate) struct Shared<D: Device> {
    /// The two buffers that the levels of a reduction take turns to write, held for the whole of one.
    pub partials: Mutex<Vec<Vector<D, u8>>>,
    queue: Mutex<Queue<D>>,
    counters: Mutex<Counters>,
    pub device: D,
}

struct Queue<D: Device> {
    /// Each with the size of its workgroups, which may be less than the variant asks for.
    programs: HashMap<Variant, (D::Program, usize)>,
    arguments: Vec<u8>,
    /// The dispatches and the effort since the last submission.
    dispatches: usize,
    effort: u64,
}

/// What a backend and its clones have done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Counters {
    /// Kernel launches.
    pub dispatches: u64,
    /// The bytes of device memory that kernels read, plus those they wrote. A byte counts once in each dispatch, as if
    /// caches served every repeated read.
    pub kernel_bytes: u64,
    /// Copies between the host and a buffer, in either direction. A kernel's scalar arguments are not among them.
    pub transfers: u64,
    /// The bytes in those copies.
    pub transfer_bytes: u64,
    /// The time spent compiling kernels. Drivers finish that job at a kernel's first dispatch, so it is included.
    pub compile_seconds: f64,
}

impl Counters {
    /// What was done between an `earlier` reading and this one.
    #[must_use]
    pub fn since(self, earlier: Self) -> Self {
        Self {
            dispatches: self.dispatches.saturating_sub(earlier.dispatches),
            kernel_bytes: self.kernel_bytes.saturating_sub(earlier.kernel_bytes),
            transfers: self.transfers.saturating_sub(earlier.transfers),
            transfer_bytes: self.transfer_bytes.saturating_sub(earlier.transfer_bytes),
            compile_seconds: self.compile_seconds - earlier.compile_seconds,
        }
    }
}

impl<D: Device> Clone for Gpu<D> {
    fn clone(&self) -> Self {
        Self { shared: self.shared.clone(), limits: self.limits }
    }
}

impl<D: Device> fmt::Debug for Gpu<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Gpu").field("device", self.description().info()).field("limits", &self.limits).finish()
    }
}

impl<D: Device> Gpu<D> {
    #[doc(hidden)]
    pub fn new(device: D) -> Result<Self> {
        let limits = device.description().limits.within(Limits::new())?;
        let queue = Mutex::new(Queue { programs: HashMap::new(), arguments: Vec::new(), dispatches: 0, effort: 0 });
        Ok(Self {
            shared: Arc::new(Shared { partials: Mutex::default(), queue, counters: Mutex::default(), device }),
            limits,
        })
    }

    /// The device's name and abilities.
    pub fn description(&self) -> &Description {
        self.shared.device.description()
    }

    /// The limits in force: the device's own, unless they were lowered.
    pub fn limits(&self) -> Limits {
        self.limits
    }

    /// A clone that also keeps within `limits`. It can only lower them.
    pub fn limited(&self, limits: Limits) -> Result<Self> {
        Ok(Self { shared: self.shared.clone(), limits: self.limits.within(limits)? })
    }

    /// What this backend and its clones have done so far.
    pub fn counters(&self) -> Counters {
        *lock(&self.shared.counters)
    }

    /// Fails with [`Error::Unsupported`] unless the device computes in this precision.
    pub fn require(&self, precision: Precision) -> Result<()> {
        let info = self.description().info();
        if self.description().supports(precision) {
            return Ok(());
        }
        Err(Error::Unsupported(format!(
            "the {} device {:?} has no {precision}; use f32, the cpu backend, or an OpenCL device with double precision",
            info.backend(),
            info.name()
        )))
    }

    /// Fails unless one buffer may hold `len` values. The kernels index with 32 bits, and add two indices.
    pub(crate) fn ensure_room<T>(&self, len: usize) -> Result<()> {
        let size = size_of::<T>() as u64;
        let (bytes, most) = ((len as u64).saturating_mul(size), self.limits.buffer.min(i32::MAX as u64 * size));
        if bytes <= most {
            return Ok(());
        }
        let mebibytes = |bytes: u64| bytes as f64 / f64::from(1 << 20);
        let detail =
            format!("it needs a buffer of {:.1} MiB, and the limit is {:.1} MiB", mebibytes(bytes), mebibytes(most));
        Err(failure(self.description(), DeviceFault::Limit, detail))
    }

    pub(crate) fn zeros<T>(&self, len: usize) -> Result<Vector<D, T>> {
        self.ensure_room::<T>(len)?;
        // APIs refuse an empty buffer, and one that is smaller than an element of the kernel's array.
        let buffer = self.shared.device.allocate(((len * size_of::<T>()) as u64).max(32))?;
        Ok(Vector::new(buffer, len))
    }

    /// A new vector that holds these bytes.
    pub(crate) fn holding<T>(&self, bytes: &[u8]) -> Result<Vector<D, T>> {
        let mut vector = self.zeros(bytes.len() / size_of::<T>())?;
        self.write(&mut vector.buffer, bytes)?;
        Ok(vector)
    }

    pub(crate) fn write(&self, buffer: &mut D::Buffer, bytes: &[u8]) -> Result<()> {
        if self.transfer(bytes.len()) { self.shared.device.write(buffer, bytes) } else { Ok(()) }
    }

    pub(crate) fn read(&self, buffer: &D::Buffer, bytes: &mut [u8]) -> Result<()> {
        if self.transfer(bytes.len()) { self.shared.device.read(buffer, bytes) } else { Ok(()) }
    }

    /// Counts a copy, and says whether there is anything to copy. A copy submits what was queued before it.
    fn transfer(&self, bytes: usize) -> bool {
        if bytes > 0 {
            let mut queue = lock(&self.shared.queue);
            (queue.dispatches, queue.effort) = (0, 0);
            let mut counters = lock(&self.shared.counters);
            counters.transfers += 1;
            counters.transfer_bytes += bytes as u64;
        }
        bytes > 0
    }

    /// A call with one invocation for each of `len` values.
    pub(crate) fn pointwise<'a, T: Real>(&self, kernel: Kernel, len: usize) -> Call<'a, D> {
        let threads = self.limits.threads();
        let fixed = if len >= LARGE { !flag::LIGHT } else { 0 };
        let variant = Variant { kernel, precision: T::PRECISION, threads, tile: 0, geometry: None, fixed, flags: 0 };
        Call::new(variant, Arguments { count: len, groups: len.div_ceil(threads), ..Arguments::default() }).of(len)
    }

    /// A kernel that needs many registers may not fill the device's largest workgroup, and is then made for a smaller.
    fn compile(&self, variant: Variant) -> Result<(D::Program, usize)> {
        let program = self.shared.device.build(&variant)?;
        match self.shared.device.most_threads(&program) {
            0 => Err(failure(self.description(), DeviceFault::Build, "it has no room for one work-item")),
            most if most < variant.threads => self.compile(Variant { threads: 1 << most.ilog2(), ..variant }),
            _ => Ok((program, variant.threads)),
        }
    }

    /// Queues a call, and compiles its kernel if this is the first.
    pub(crate) fn run(&self, call: &Call<'_, D>) -> Result<()> {
        let (variant, buffers) = call.checked()?;
        if call.arguments.groups == 0 {
            return Ok(());
        }
        let device = &self.shared.device;
        let queue = &mut *lock(&self.shared.queue);
        let mut launch = |(program, threads): &(D::Program, usize)| {
            let arguments = call.arguments.for_threads(&variant, *threads);
            queue.arguments.clear();
            arguments.encode(variant.precision, &mut queue.arguments);
            device.launch(&Launch { program, buffers, arguments: &queue.arguments, groups: arguments.groups as u32 })
        };
        let mut compile_seconds = 0.0;
        if let Some(program) = queue.programs.get(&variant) {
            launch(program)?;
        } else {
            device.wait()?;
            let start = Instant::now();
            let program = self.compile(variant)?;
            launch(&program)?;
            device.wait()?;
            compile_seconds = start.elapsed().as_secs_f64();
            queue.programs.insert(variant, program);
        }
        {
            let mut counters = lock(&self.shared.counters);
            counters.dispatches += 1;
            counters.kernel_bytes += call.bytes;
            counters.compile_seconds += compile_seconds;
        }
        queue.dispatches += 1;
        queue.effort += call.bytes + call.effort;
        if queue.dispatches >= BATCH_DISPATCHES || queue.effort >= BATCH_EFFORT {
            (queue.dispatches, queue.effort) = (0, 0);
            device.submit()?;
        }
        Ok(())
    }
}
