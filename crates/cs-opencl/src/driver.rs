//! Buffers, programs and the queue, in OpenCL 1.2 calls.

use std::ptr::{null, null_mut};
use std::sync::{Arc, Mutex};

use cs_core::{DeviceFault, Error, Result};
use cs_gpu::Description;
use cs_gpu::device::{Device, Launch, Variant, failure, lock};
use opencl3::command_queue::CommandQueue;
use opencl3::context::Context;
use opencl3::error_codes::{self as code, ClError};
use opencl3::event::Event;
use opencl3::kernel::{Kernel, set_kernel_arg};
use opencl3::memory::{Buffer, CL_MEM_READ_WRITE, ClMem};
use opencl3::types::{CL_BLOCKING, cl_mem};

/// An OpenCL context and queue, as the device of an [`OpenCl`](crate::OpenCl) backend.
pub struct Driver {
    description: Description,
    events: Mutex<Events>,
    queue: CommandQueue,
    context: Arc<Context>,
}

/// A kernel that fails while it runs says so only through its event.
#[derive(Default)]
struct Events {
    latest: Option<Event>,
    submitted: Option<Event>,
}

/// A compiled kernel. Its arguments are state, so one thread at a time sets them and launches.
pub struct Program {
    kernel: Mutex<Kernel>,
    threads: usize,
    most_threads: usize,
}

fn fault(error: &ClError) -> DeviceFault {
    match error.0 {
        code::CL_MEM_OBJECT_ALLOCATION_FAILURE | code::CL_OUT_OF_HOST_MEMORY | code::CL_INVALID_BUFFER_SIZE => {
            DeviceFault::Allocation
        }
        code::CL_INVALID_WORK_GROUP_SIZE | code::CL_INVALID_WORK_ITEM_SIZE => DeviceFault::Limit,
        // OpenCL has no code for a reset device. These are what drivers answer after one.
        code::CL_DEVICE_NOT_AVAILABLE
        | code::CL_OUT_OF_RESOURCES
        | code::CL_INVALID_COMMAND_QUEUE
        | code::CL_EXEC_STATUS_ERROR_FOR_EVENTS_IN_WAIT_LIST => DeviceFault::Lost,
        _ => DeviceFault::Driver,
    }
}

impl Driver {
    pub(crate) fn new(description: Description, context: Arc<Context>) -> Result<Self> {
        let queue = CommandQueue::create_default(&context, 0).map_err(|e| failure(&description, fault(&e), e))?;
        Ok(Self { description, events: Mutex::default(), queue, context })
    }

    fn failed(&self, error: ClError) -> Error {
        failure(&self.description, fault(&error), error)
    }

    /// Waits for the kernels launched so far, and reports how they ended.
    fn settle(&self) -> Result<()> {
        let Events { latest, submitted } = std::mem::take(&mut *lock(&self.events));
        submitted.iter().chain(&latest).try_for_each(Event::wait).map_err(|e| self.failed(e))
    }

    fn compile(&self, name: &str, source: &str, threads: usize) -> Result<Program> {
        let device = self.context.default_device();
        let refused = |detail: String| failure(&self.description, DeviceFault::Build, format!("{name}: {detail}"));
        let mut program =
            opencl3::program::Program::create_from_source(&self.context, source).map_err(|e| self.failed(e))?;
        // Some drivers print their warnings on the user's terminal.
        program.build(&[device], "-w").map_err(|error| {
            refused(format!("{error} {}", program.get_build_log(device).unwrap_or_default().trim()))
        })?;
        let kernel = Kernel::create(&program, "run").map_err(|error| refused(error.to_string()))?;
        let most_threads = kernel.get_work_group_size(device).map_err(|error| refused(error.to_string()))?;
        Ok(Program { kernel: Mutex::new(kernel), threads, most_threads })
    }
}

impl Drop for Driver {
    /// Some drivers crash when a process ends while their threads are at work.
    fn drop(&mut self) {
        let _ = self.queue.finish();
    }
}

impl Device for Driver {
    type Buffer = Buffer<u8>;
    type Program = Program;

    fn description(&self) -> &Description {
        &self.description
    }

    fn allocate(&self, bytes: u64) -> Result<Buffer<u8>> {
        let refused = |error: ClError| match error.0 {
            code::CL_OUT_OF_RESOURCES => failure(&self.description, DeviceFault::Allocation, error),
            _ => self.failed(error),
        };
        let size = usize::try_from(bytes).unwrap_or(usize::MAX);
        // SAFETY: there is no host pointer.
        let mut buffer =
            unsafe { Buffer::create(&self.context, CL_MEM_READ_WRITE, size, null_mut()) }.map_err(refused)?;
        // SAFETY: the range is the whole buffer, and the call copies the pattern.
        let filled = unsafe { self.queue.enqueue_fill_buffer(&mut buffer, &[0; 4], 0, size, &[]) };
        // Drivers commit memory at its first use, so only now is it known to exist.
        filled.and_then(|event| event.wait()).map_err(refused)?;
        Ok(buffer)
    }

    fn write(&self, buffer: &mut Buffer<u8>, bytes: &[u8]) -> Result<()> {
        // SAFETY: the call blocks, so the slice outlives it, and the driver checks the range.
        unsafe { self.queue.enqueue_write_buffer(buffer, CL_BLOCKING, 0, bytes, &[]) }.map_err(|e| self.failed(e))?;
        Ok(())
    }

    fn read(&self, buffer: &Buffer<u8>, bytes: &mut [u8]) -> Result<()> {
        // SAFETY: as in `write`.
        unsafe { self.queue.enqueue_read_buffer(buffer, CL_BLOCKING, 0, bytes, &[]) }.map_err(|e| self.failed(e))?;
        self.settle()
    }

    fn build(&self, variant: &Variant) -> Result<Program> {
        let source = variant.source(cs_kernels::SOURCES, |name, value| format!("#define {name} {value}u"));
        self.compile(variant.kernel().name(), &source, variant.threads())
    }

    fn most_threads(&self, program: &Program) -> usize {
        program.most_threads
    }

    fn launch(&self, launch: &Launch<'_, Self>) -> Result<()> {
        let (kernel, threads) = (lock(&launch.program().kernel), launch.program().threads);
        let (arguments, total) = (launch.arguments(), launch.groups() as usize * threads);
        // SAFETY: every kernel takes its `Arguments` by value and then its buffers, where null is allowed. A `Launch`
        // comes only from cs-gpu, which has checked that the kernel stays inside the buffers that are present.
        let launched = unsafe {
            set_kernel_arg(kernel.get(), 0, arguments.len(), arguments.as_ptr().cast()).map_err(ClError).and_then(
                |()| {
                    for (index, buffer) in (1..).zip(launch.buffers()) {
                        kernel.set_arg::<cl_mem>(index, &buffer.map_or(null_mut(), ClMem::get))?;
                    }
                    self.queue.enqueue_nd_range_kernel(kernel.get(), 1, null(), &total, &threads, &[])
                },
            )
        };
        lock(&self.events).latest = Some(launched.map_err(|e| self.failed(e))?);
        Ok(())
    }

    fn submit(&self) -> Result<()> {
        self.queue.flush().map_err(|e| self.failed(e))?;
        let earlier = {
            let events = &mut *lock(&self.events);
            std::mem::replace(&mut events.submitted, events.latest.take())
        };
        earlier.iter().try_for_each(Event::wait).map_err(|e| self.failed(e))
    }

    fn wait(&self) -> Result<()> {
        self.queue.finish().map_err(|e| self.failed(e))?;
        self.settle()
    }
}

#[cfg(test)]
mod tests {
    use cs_gpu::checks::fault_of;

    use super::*;

    fn driver() -> Driver {
        let (description, device) = crate::found().into_iter().next().expect(crate::INSTALL_HINT);
        Driver::new(description, Arc::new(Context::from_device(&device).unwrap())).unwrap()
    }

    #[test]
    fn a_kernel_that_does_not_compile_brings_its_log() {
        let (fault, message) = fault_of(driver().compile("broken", "kernel void run() { nonesuch = 1; }", 1));
        assert_eq!(fault, DeviceFault::Build);
        assert!(message.contains("nonesuch"), "{message}");
    }

    #[test]
    fn a_refused_allocation_leaves_the_device_usable() {
        let driver = driver();
        assert_eq!(fault_of(driver.allocate(1 << 50)).0, DeviceFault::Allocation);
        let mut bytes = [1; 32];
        driver.read(&driver.allocate(32).unwrap(), &mut bytes).unwrap();
        assert_eq!(bytes, [0; 32]);
    }

    #[test]
    fn a_failed_command_is_a_lost_device() {
        let driver = driver();
        let event = opencl3::event::create_user_event(driver.context.get()).unwrap();
        opencl3::event::set_user_event_status(event, code::CL_OUT_OF_RESOURCES).unwrap();
        lock(&driver.events).latest = Some(Event::new(event));
        assert_eq!(fault_of(driver.wait()).0, DeviceFault::Lost);
    }
}
