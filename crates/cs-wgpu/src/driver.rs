//! Buffers, pipelines and the queue, with every wgpu error turned into a value.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, mpsc};

use cs_core::{DeviceFault, Error, Result};
use cs_gpu::Description;
use cs_gpu::device::{Device, Kernel, Launch, Variant, failure, lock};
use pollster::block_on;
use wgpu::{BufferUsages as Usage, ErrorFilter};

use crate::batch::{Batch, Binding, buffer};
use crate::pipelines::Pipelines;
use crate::receipt::{self, Receipt};

/// A copy to or from the host goes in pieces of this many bytes, which bounds the staging memory.
const PIECE: usize = 16 << 20;

/// A wgpu device and queue, as the device of a [`Wgpu`](crate::Wgpu) backend.
pub struct Driver {
    description: Description,
    batch: Arc<Mutex<Batch>>,
    /// The buffer that the host reads through, held for the whole of a read.
    staging: Mutex<Option<wgpu::Buffer>>,
    submitted: Mutex<Option<wgpu::SubmissionIndex>>,
    /// Why the device was lost.
    lost: Arc<OnceLock<String>>,
    allocations: AtomicU64,
    pipelines: Option<Pipelines>,
    queue: wgpu::Queue,
    device: wgpu::Device,
}

/// A storage buffer.
pub struct Buffer {
    pub(crate) raw: wgpu::Buffer,
    pub(crate) identity: u64,
    batch: Arc<Mutex<Batch>>,
}

impl Drop for Buffer {
    fn drop(&mut self) {
        lock(&self.batch).forget(self.identity);
    }
}

/// A compute pipeline.
pub struct Program {
    pub(crate) kernel: Kernel,
    pub(crate) pipeline: wgpu::ComputePipeline,
}

pub(crate) fn source(variant: &Variant) -> String {
    variant.source(cs_shaders::SOURCES, |name, value| format!("const {name} = {value}u;"))
}

/// Runs `work` and returns the first error that it raised, which wgpu would otherwise turn into a panic.
fn scoped<R>(device: &wgpu::Device, work: impl FnOnce() -> R) -> Result<R, wgpu::Error> {
    let scopes = [ErrorFilter::Validation, ErrorFilter::Internal, ErrorFilter::OutOfMemory]
        .map(|filter| device.push_error_scope(filter));
    let result = work();
    let errors: Vec<_> = scopes.into_iter().rev().filter_map(|scope| block_on(scope.pop())).collect();
    errors.into_iter().next().map_or(Ok(result), Err)
}

impl Driver {
    /// Compiled pipelines are kept in the folder `cache`, if the device can do that.
    pub(crate) fn new(
        description: Description,
        (device, queue): (wgpu::Device, wgpu::Queue),
        cache: Option<&Path>,
    ) -> Result<Self> {
        let pipelines = cache.and_then(|folder| scoped(&device, || Pipelines::load(&device, folder)).ok()?);
        let receipt = scoped(&device, || Receipt::new(&device, pipelines.as_ref().map(|kept| &kept.cache)))
            .map_err(|e| failure(&description, DeviceFault::Build, e))?;
        let batch = scoped(&device, || Batch::new(&device, receipt))
            .map_err(|e| failure(&description, DeviceFault::Allocation, e))?;
        Ok(Self {
            description,
            batch: Arc::new(Mutex::new(batch)),
            staging: Mutex::default(),
            submitted: Mutex::default(),
            lost: Arc::default(),
            allocations: AtomicU64::new(0),
            pipelines,
            queue,
            device,
        })
    }

    /// Takes the device's one callback for its loss. Without it a loss shows when the next submission fails.
    pub(crate) fn hear_of_loss(&self) {
        let lost = self.lost.clone();
        self.device.set_device_lost_callback(move |reason, message| {
            lost.get_or_init(|| format!("{reason:?} {message}").trim().to_owned());
        });
    }

    fn lose(&self, reason: impl ToString) -> Error {
        failure(&self.description, DeviceFault::Lost, self.lost.get_or_init(|| reason.to_string()))
    }

    /// Runs calls to wgpu. An error is of the kind `fault`, unless it comes of a lack of memory or of a lost device.
    fn guarded<R>(&self, fault: DeviceFault, work: impl FnOnce() -> R) -> Result<R> {
        if let Some(reason) = self.lost.get() {
            return Err(self.lose(reason));
        }
        scoped(&self.device, work).map_err(|error| match error {
            wgpu::Error::OutOfMemory { .. } => failure(&self.description, DeviceFault::Allocation, error),
            // What a lost device creates is invalid, and using that is reported as the caller's mistake.
            _ if self.is_lost() => self.lose("the device was lost"),
            _ => failure(&self.description, fault, error.to_string().trim()),
        })
    }

    /// Only a lost device fails to map a new buffer.
    fn is_lost(&self) -> bool {
        scoped(&self.device, || self.map(&buffer(&self.device, 4, Usage::MAP_READ), 4).is_err()).unwrap_or(true)
    }

    /// Waits for a submission, or for all.
    fn finish(&self, submission_index: Option<wgpu::SubmissionIndex>) -> Result<()> {
        // wgpu panics here when the driver reports a lost device.
        catch_unwind(AssertUnwindSafe(|| self.device.poll(wgpu::PollType::Wait { submission_index, timeout: None })))
            .map_err(|_| self.lose("the device was lost"))?
            .map_err(|error| self.lose(error))?;
        Ok(())
    }

    fn map(&self, buffer: &wgpu::Buffer, size: u64) -> Result<wgpu::BufferView> {
        let (sender, receiver) = mpsc::channel();
        buffer.map_async(wgpu::MapMode::Read, ..size, move |outcome| drop(sender.send(outcome)));
        self.finish(None)?;
        match receiver.recv() {
            Ok(Ok(())) => buffer.get_mapped_range(..size).map_err(|error| self.lose(error)),
            _ => Err(self.lose("its results cannot be read")),
        }
    }

    /// Takes the bytes out of `staging`, if the count before them shows that they are those of the latest submission.
    fn collect(&self, staging: &wgpu::Buffer, due: [u8; receipt::SIZE as usize], bytes: &mut [u8]) -> Result<()> {
        self.guarded(DeviceFault::Driver, || {
            let view = self.map(staging, receipt::SIZE + bytes.len() as u64)?;
            let fresh = view.strip_prefix(&due).ok_or_else(|| self.lose("work that was submitted never ran"))?;
            bytes.copy_from_slice(fresh);
            drop(view);
            staging.unmap();
            Ok(())
        })?
    }

    /// Submits the batch, and after it whatever `then` records.
    fn send(
        &self,
        batch: &mut Batch,
        then: impl FnOnce(&mut wgpu::CommandEncoder, &Receipt),
    ) -> Result<wgpu::SubmissionIndex> {
        self.guarded(DeviceFault::Driver, || {
            let mut encoder = self.device.create_command_encoder(&Default::default());
            batch.record(&self.queue, &mut encoder);
            then(&mut encoder, &batch.receipt);
            self.queue.submit([encoder.finish()])
        })?
        // Polling lets the callback give the reason first.
        .ok_or_else(|| self.finish(None).err().unwrap_or_else(|| self.lose("it refused a submission")))
    }

    fn compile(&self, name: &str, source: &str, layout: &wgpu::BindGroupLayout) -> Result<wgpu::ComputePipeline> {
        let (label, source, mut log) = (Some(name), wgpu::ShaderSource::Wgsl(source.into()), String::new());
        let built = self.guarded(DeviceFault::Build, || {
            let module = self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source });
            let messages = block_on(module.get_compilation_info()).messages.into_iter();
            log.extend(messages.filter(|m| m.message_type == wgpu::CompilationMessageType::Error).map(|m| m.message));
            let layout =
                wgpu::PipelineLayoutDescriptor { label, bind_group_layouts: &[Some(layout)], immediate_size: 0 };
            self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label,
                layout: Some(&self.device.create_pipeline_layout(&layout)),
                module: &module,
                entry_point: Some("run"),
                // Every kernel writes its workgroup memory before it reads it.
                compilation_options: wgpu::PipelineCompilationOptions {
                    constants: &[],
                    zero_initialize_workgroup_memory: false,
                },
                cache: self.pipelines.as_ref().map(|kept| &kept.cache),
            })
        });
        match built {
            // The error for a faulty source only points to its log.
            Err(Error::Device { fault: DeviceFault::Build, .. }) if !log.is_empty() => {
                Err(failure(&self.description, DeviceFault::Build, log.trim()))
            }
            built => built,
        }
    }
}

impl Device for Driver {
    type Buffer = Buffer;
    type Program = Program;

    fn description(&self) -> &Description {
        &self.description
    }

    fn allocate(&self, bytes: u64) -> Result<Buffer> {
        let usage = Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST;
        let raw = self.guarded(DeviceFault::Allocation, || buffer(&self.device, bytes, usage))?;
        Ok(Buffer { raw, identity: self.allocations.fetch_add(1, Ordering::Relaxed) + 1, batch: self.batch.clone() })
    }

    fn write(&self, buffer: &mut Buffer, bytes: &[u8]) -> Result<()> {
        for (offset, piece) in (0..).step_by(PIECE).zip(bytes.chunks(PIECE)) {
            // A queued write runs before the next submission, so what came earlier has to go first.
            self.submit()?;
            self.guarded(DeviceFault::Driver, || self.queue.write_buffer(&buffer.raw, offset, piece))?;
        }
        Ok(())
    }

    fn read(&self, source: &Buffer, bytes: &mut [u8]) -> Result<()> {
        let mut kept = lock(&self.staging);
        let size = receipt::SIZE + bytes.len().min(PIECE) as u64;
        // A read that fails may leave the buffer mapped, so it goes back only after success.
        let staging = match kept.take() {
            Some(staging) if staging.size() >= size => staging,
            _ => {
                self.guarded(DeviceFault::Allocation, || buffer(&self.device, size, Usage::MAP_READ | Usage::COPY_DST))?
            }
        };
        for (offset, piece) in (0..).step_by(PIECE).zip(bytes.chunks_mut(PIECE)) {
            let size = piece.len() as u64;
            let mut due = Default::default();
            self.send(&mut lock(&self.batch), |encoder, receipt| {
                encoder.copy_buffer_to_buffer(&source.raw, offset, &staging, receipt::SIZE, size);
                receipt.copy_to(encoder, &staging);
                due = receipt.due();
            })?;
            self.collect(&staging, due, piece)?;
        }
        *kept = Some(staging);
        Ok(())
    }

    fn build(&self, variant: &Variant) -> Result<Program> {
        let kernel = variant.kernel();
        let layout = self.guarded(DeviceFault::Build, || lock(&self.batch).layout(&self.device, kernel))?;
        let pipeline = self.compile(kernel.name(), &source(variant), &layout)?;
        self.pipelines.iter().for_each(Pipelines::save);
        Ok(Program { kernel, pipeline })
    }

    fn launch(&self, launch: &Launch<'_, Self>) -> Result<()> {
        let batch = &mut *lock(&self.batch);
        if batch.is_full() {
            self.send(batch, |_, _| ())?;
        }
        let Program { kernel, pipeline } = launch.program();
        let identity = |slot: usize| launch.buffers().get(slot).copied().flatten().map_or(0, |buffer| buffer.identity);
        let binding: Binding = (*kernel, std::array::from_fn(identity));
        let buffers = launch.buffers().iter().map(|slot| slot.map(|buffer| &buffer.raw));
        let group = match batch.known(&binding) {
            Some(group) => group,
            None => self.guarded(DeviceFault::Driver, || batch.bind(&self.device, binding, buffers))?,
        };
        batch.push(pipeline, group, launch.arguments(), launch.groups());
        Ok(())
    }

    fn submit(&self) -> Result<()> {
        let index = self.send(&mut lock(&self.batch), |_, _| ())?;
        let earlier = lock(&self.submitted).replace(index);
        earlier.map_or(Ok(()), |index| self.finish(Some(index)))
    }

    fn wait(&self) -> Result<()> {
        let index = self.send(&mut lock(&self.batch), |_, _| ())?;
        self.finish(Some(index))
    }
}

#[cfg(test)]
mod tests;
