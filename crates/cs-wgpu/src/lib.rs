//! The wgpu backend of cs-recover, for Vulkan, Metal and Direct3D 12. It computes in `f32`.
//!
//! ```no_run
//! use cs_core::Backend;
//!
//! let backend = cs_wgpu::open(None)?;
//! let zeros = Backend::<f32>::allocate(&backend, 1024, None)?;
//! assert_eq!(Backend::<f32>::dot(&backend, &zeros, &zeros, None)?, 0.0);
//! println!("{:?} on {}", backend.counters(), backend.description().info().name());
//! # Ok::<(), cs_core::Error>(())
//! ```

mod batch;
mod driver;
mod pipelines;
mod receipt;

use std::path::Path;
use std::sync::OnceLock;

use cs_core::backend::DeviceInfo;
use cs_core::{DeviceFault, DeviceKind, Result};
use cs_gpu::device::{SLOTS, choose, failure};
pub use cs_gpu::{Counters, Description, Gpu, Limits};
pub use driver::Driver;
use pollster::block_on;
pub use wgpu;
use wgpu::DeviceType;

/// A backend on one wgpu device.
pub type Wgpu = Gpu<Driver>;

/// What to install when there is no device.
pub const INSTALL_HINT: &str = "install your GPU's Vulkan driver (on Debian and Ubuntu: nvidia-vulkan-icd or \
    mesa-vulkan-drivers, which also runs on the processor); macOS and Windows need only an up-to-date graphics driver";

/// The usable devices, hardware first. A device's position is its number. Without a driver the list is empty.
///
/// A GPU that two APIs reach is listed once for each.
pub fn devices() -> Vec<Description> {
    found().into_iter().map(|(description, _)| description).collect()
}

/// Opens the device with this number, or the first whose name holds this text in any case. `None` opens the first.
///
/// On Vulkan, compiled pipelines are kept in the user's cache folder, or in the one that `CSREC_CACHE` names.
pub fn open(device: Option<&str>) -> Result<Wgpu> {
    Gpu::new(driver(device, cs_core::cache::folder().as_deref())?)
}

fn driver(device: Option<&str>, cache: Option<&Path>) -> Result<Driver> {
    let (description, adapter) = choose("wgpu", INSTALL_HINT, found(), device)?;
    let required_features = adapter.features() & wgpu::Features::PIPELINE_CACHE;
    let wanted = wgpu::DeviceDescriptor { required_features, required_limits: adapter.limits(), ..Default::default() };
    let opened =
        block_on(adapter.request_device(&wanted)).map_err(|error| failure(&description, DeviceFault::Driver, error))?;
    let driver = Driver::new(description, opened, cache)?;
    driver.hear_of_loss();
    Ok(driver)
}

/// Works on the caller's device and queue, within the limits that the device was created with. The defaults are enough.
///
/// The device's error handler and its device-lost callback stay the caller's.
pub fn from_device(device: wgpu::Device, queue: wgpu::Queue) -> Result<Wgpu> {
    let description = describe(&device.adapter_info(), &device.limits());
    if !is_enough(&device.limits()) {
        let detail =
            "it allows fewer than 8 storage buffers, or 65,535 workgroups, in a dispatch (`Limits::default` has both)";
        return Err(failure(&description, DeviceFault::Limit, detail));
    }
    Gpu::new(Driver::new(description, (device, queue), None)?)
}

fn is_enough(limits: &wgpu::Limits) -> bool {
    limits.max_storage_buffers_per_shader_stage as usize >= SLOTS
        && limits.max_compute_workgroups_per_dimension >= batch::GROUPS_PER_AXIS
}

fn found() -> Vec<(Description, wgpu::Adapter)> {
    // Loading and unloading drivers is slow, and not every driver survives it on several threads.
    static INSTANCE: OnceLock<wgpu::Instance> = OnceLock::new();
    let instance = INSTANCE.get_or_init(|| {
        let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
        // No dispatch is indirect, and validating those would compile a shader for each device that is opened.
        (descriptor.backends, descriptor.flags) = (wgpu::Backends::PRIMARY, wgpu::InstanceFlags::empty());
        wgpu::Instance::new(descriptor.with_env())
    });
    let mut adapters = block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    adapters.retain(|adapter| is_enough(&adapter.limits()));
    adapters.sort_by_key(|adapter| {
        let info = adapter.get_info();
        (kind(&info) != DeviceKind::Gpu, info.device_type != DeviceType::DiscreteGpu)
    });
    adapters.into_iter().map(|adapter| (describe(&adapter.get_info(), &adapter.limits()), adapter)).collect()
}

fn kind(info: &wgpu::AdapterInfo) -> DeviceKind {
    if info.device_type == DeviceType::Cpu { DeviceKind::Software } else { DeviceKind::Gpu }
}

fn describe(info: &wgpu::AdapterInfo, limits: &wgpu::Limits) -> Description {
    let limits = Limits::new()
        .invocations(limits.max_compute_invocations_per_workgroup.min(limits.max_compute_workgroup_size_x) as usize)
        .workgroup_memory(limits.max_compute_workgroup_storage_size as usize)
        .buffer(limits.max_storage_buffer_binding_size.min(limits.max_buffer_size));
    let named = DeviceInfo::new("wgpu", format!("{} on {}", info.name, info.backend), kind(info));
    let driver = format!("{} {} {} {:?}", info.backend, info.driver, info.driver_info, info.device_type);
    Description::new(named, false, None, limits).of_make(&driver, cs_shaders::SOURCES)
}
