//! The dispatches that wait for one submission, and the bind groups that outlive it.

use std::collections::HashMap;

use cs_gpu::device::{Kernel, SLOTS};

use crate::receipt::Receipt;

/// What every device allows on one axis of a dispatch.
pub(crate) const GROUPS_PER_AXIS: u32 = 65_535;
/// The bytes set aside for one dispatch's arguments, which is the coarsest alignment that a device may ask for.
const BLOCK: usize = 256;
/// The distinct sets of arguments in one submission.
const BLOCKS: usize = 256;

/// A kernel and the identities of its buffers, with 0 for none.
pub(crate) type Binding = (Kernel, [u64; SLOTS]);

pub(crate) struct Batch {
    pub receipt: Receipt,
    dispatches: Vec<Dispatch>,
    /// Each distinct set of arguments once, so that a run of like iterations has a handful.
    arguments: Vec<u8>,
    uniforms: wgpu::Buffer,
    /// Stands in for absent buffers: one for each slot, since writable bindings may not alias.
    blanks: [wgpu::Buffer; SLOTS],
    groups: HashMap<Binding, wgpu::BindGroup>,
    layouts: HashMap<Kernel, wgpu::BindGroupLayout>,
}

struct Dispatch {
    pipeline: wgpu::ComputePipeline,
    group: wgpu::BindGroup,
    offset: u32,
    workgroups: u32,
}

pub(crate) fn buffer(device: &wgpu::Device, size: u64, usage: wgpu::BufferUsages) -> wgpu::Buffer {
    device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false })
}

impl Batch {
    pub fn new(device: &wgpu::Device, receipt: Receipt) -> Self {
        use wgpu::BufferUsages as Usage;
        Self {
            receipt,
            dispatches: Vec::new(),
            arguments: Vec::new(),
            uniforms: buffer(device, (BLOCK * BLOCKS) as u64, Usage::UNIFORM | Usage::COPY_DST),
            blanks: std::array::from_fn(|_| buffer(device, 32, Usage::STORAGE)),
            groups: HashMap::new(),
            layouts: HashMap::new(),
        }
    }

    /// The kernel's buffers from binding 0 on, and its arguments at the binding after the last slot.
    pub fn layout(&mut self, device: &wgpu::Device, kernel: Kernel) -> wgpu::BindGroupLayout {
        let entry = |binding: usize, ty| wgpu::BindGroupLayoutEntry {
            binding: binding as u32,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset: binding == SLOTS, min_binding_size: None },
            count: None,
        };
        let create = || {
            let storage = kernel.writes().map(|writes| wgpu::BufferBindingType::Storage { read_only: !writes });
            let mut entries: Vec<_> = storage.enumerate().map(|(slot, ty)| entry(slot, ty)).collect();
            entries.push(entry(SLOTS, wgpu::BufferBindingType::Uniform));
            device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
        };
        self.layouts.entry(kernel).or_insert_with(create).clone()
    }

    /// The bind group, if an earlier launch made it.
    pub fn known(&self, binding: &Binding) -> Option<wgpu::BindGroup> {
        self.groups.get(binding).cloned()
    }

    pub fn bind<'a>(
        &mut self,
        device: &wgpu::Device,
        binding: Binding,
        buffers: impl Iterator<Item = Option<&'a wgpu::Buffer>>,
    ) -> wgpu::BindGroup {
        let layout = self.layout(device, binding.0);
        let buffers = buffers.zip(&self.blanks).map(|(buffer, blank)| buffer.unwrap_or(blank));
        let mut entries: Vec<_> = (0..)
            .zip(buffers)
            .map(|(binding, buffer)| wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() })
            .collect();
        entries.push(wgpu::BindGroupEntry {
            binding: SLOTS as u32,
            resource: wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                buffer: &self.uniforms,
                offset: 0,
                size: wgpu::BufferSize::new(BLOCK as u64),
            }),
        });
        let group =
            device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout: &layout, entries: &entries });
        self.groups.insert(binding, group.clone());
        group
    }

    /// Drops the bind groups that would keep a buffer alive.
    pub fn forget(&mut self, identity: u64) {
        self.groups.retain(|(_, buffers), _| !buffers.contains(&identity));
    }

    pub fn is_full(&self) -> bool {
        self.arguments.len() == BLOCK * BLOCKS
    }

    pub fn push(
        &mut self,
        pipeline: &wgpu::ComputePipeline,
        group: wgpu::BindGroup,
        arguments: &[u8],
        workgroups: u32,
    ) {
        let block = self.arguments.chunks(BLOCK).rposition(|block| block.starts_with(arguments));
        let offset = block.map_or(self.arguments.len(), |block| block * BLOCK);
        if block.is_none() {
            self.arguments.extend(arguments);
            self.arguments.resize(offset + BLOCK, 0);
        }
        self.dispatches.push(Dispatch { pipeline: pipeline.clone(), group, offset: offset as u32, workgroups });
    }

    /// Records the dispatches and the receipt as one compute pass, and leaves the batch empty.
    pub fn record(&mut self, queue: &wgpu::Queue, encoder: &mut wgpu::CommandEncoder) {
        if !self.arguments.is_empty() {
            queue.write_buffer(&self.uniforms, 0, &self.arguments);
            self.arguments.clear();
        }
        let mut pass = encoder.begin_compute_pass(&Default::default());
        for Dispatch { pipeline, group, offset, workgroups } in self.dispatches.drain(..) {
            let rows = workgroups.div_ceil(GROUPS_PER_AXIS);
            pass.set_pipeline(&pipeline);
            pass.set_bind_group(0, &group, &[offset]);
            pass.dispatch_workgroups(workgroups.div_ceil(rows), rows, 1);
        }
        self.receipt.sign(queue, &mut pass);
    }
}
