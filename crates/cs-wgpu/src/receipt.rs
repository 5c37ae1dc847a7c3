//! Proof that every submission ran.
//!
//! A driver may kill a submission and report nothing, as Metal does through wgpu. Buffers then keep their old bytes. So
//! each submission is numbered, and its last dispatch counts it on the device, if the one before was counted.

use crate::batch::buffer;

pub(crate) const SOURCE: &str = "
struct Receipt { counted: u32, number: u32 }
@group(0) @binding(0) var<storage, read_write> receipt: Receipt;

@compute @workgroup_size(1)
fn run() {
    if receipt.counted + 1u == receipt.number { receipt.counted = receipt.number; }
}";

/// The bytes of the count.
pub(crate) const SIZE: u64 = 4;

pub(crate) struct Receipt {
    /// The number of the latest submission.
    number: u32,
    buffer: wgpu::Buffer,
    pipeline: wgpu::ComputePipeline,
    group: wgpu::BindGroup,
}

impl Receipt {
    pub fn new(device: &wgpu::Device, cache: Option<&wgpu::PipelineCache>) -> Self {
        use wgpu::BufferUsages as Usage;
        let (label, source) = (Some("receipt"), wgpu::ShaderSource::Wgsl(SOURCE.into()));
        let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: None,
            module: &device.create_shader_module(wgpu::ShaderModuleDescriptor { label, source }),
            entry_point: Some("run"),
            compilation_options: Default::default(),
            cache,
        });
        let buffer = buffer(device, 2 * SIZE, Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST);
        let group = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label,
            layout: &pipeline.get_bind_group_layout(0),
            entries: &[wgpu::BindGroupEntry { binding: 0, resource: buffer.as_entire_binding() }],
        });
        Self { number: 0, buffer, pipeline, group }
    }

    /// Ends a submission's pass. The number travels with the queued writes, so it vouches for those too.
    pub fn sign(&mut self, queue: &wgpu::Queue, pass: &mut wgpu::ComputePass<'_>) {
        self.number = self.number.wrapping_add(1);
        queue.write_buffer(&self.buffer, SIZE, &self.number.to_le_bytes());
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.group, &[]);
        pass.dispatch_workgroups(1, 1, 1);
    }

    /// Copies the count to the start of `staging`.
    pub fn copy_to(&self, encoder: &mut wgpu::CommandEncoder, staging: &wgpu::Buffer) {
        encoder.copy_buffer_to_buffer(&self.buffer, 0, staging, 0, SIZE);
    }

    /// What the count is once every submission so far has run.
    pub fn due(&self) -> [u8; SIZE as usize] {
        self.number.to_le_bytes()
    }
}
