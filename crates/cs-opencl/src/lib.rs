//! The OpenCL backend of cs-recover, for OpenCL 1.2 and later. It computes in `f32`, and in `f64` where the device can.
//!
//! The OpenCL library is loaded at run time, so a program starts on a machine that has none.
//!
//! ```no_run
//! use cs_core::Backend;
//!
//! for (number, device) in cs_opencl::devices().iter().enumerate() {
//!     println!("{number}: {}", device.info().name());
//! }
//! let backend = cs_opencl::open(None)?;
//! let mut vector = backend.allocate(2, None)?;
//! backend.upload(&[3.0f32, 4.0], &mut vector)?;
//! assert_eq!(Backend::<f32>::dot(&backend, &vector, &vector, None)?, 25.0);
//! # Ok::<(), cs_core::Error>(())
//! ```

mod driver;

use std::sync::Arc;

use cs_core::backend::DeviceInfo;
use cs_core::{DeviceFault, DeviceKind, Error, Result};
use cs_gpu::device::{choose, failure, lock};
pub use cs_gpu::{Counters, Description, Gpu, Limits};
pub use driver::Driver;
pub use opencl3;
use opencl3::context::Context;
use opencl3::device::{CL_DEVICE_TYPE_ACCELERATOR, CL_DEVICE_TYPE_ALL, CL_DEVICE_TYPE_CPU, CL_DEVICE_TYPE_GPU, Device};
use opencl3::error_codes::ClError;

/// A backend on one OpenCL device.
pub type OpenCl = Gpu<Driver>;

/// What to install when there is no device.
pub const INSTALL_HINT: &str = "install your GPU vendor's OpenCL driver (on Debian and Ubuntu: nvidia-opencl-icd, \
    intel-opencl-icd or mesa-opencl-icd), or pocl-opencl-icd to run on the processor";

/// The usable devices, hardware first. A device's position is its number. Without a driver the list is empty.
pub fn devices() -> Vec<Description> {
    found().into_iter().map(|(description, _)| description).collect()
}

/// Opens the device with this number, or the first whose name holds this text in any case. `None` opens the first.
pub fn open(device: Option<&str>) -> Result<OpenCl> {
    let (description, device) = choose("OpenCL", INSTALL_HINT, found(), device)?;
    let context = Context::from_device(&device).map_err(|error| failure(&description, DeviceFault::Driver, error))?;
    Gpu::new(Driver::new(description, Arc::new(context))?)
}

/// Works on the first device of the caller's context, through a queue of its own.
pub fn from_context(context: Arc<Context>) -> Result<OpenCl> {
    let description = context.devices().first().and_then(|&id| describe(Device::new(id)).ok()).ok_or_else(|| {
        Error::device(DeviceFault::NotFound, "the OpenCL context has no device that answers; create it anew")
    })?;
    Gpu::new(Driver::new(description, context)?)
}

fn found() -> Vec<(Description, Device)> {
    // Some drivers, PoCL among them, list nothing to a thread that asks while another is starting them.
    static LISTING: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _alone = lock(&LISTING);
    let platforms = opencl3::platform::get_platforms().unwrap_or_default();
    let mut found: Vec<_> = platforms
        .iter()
        .flat_map(|platform| platform.get_devices(CL_DEVICE_TYPE_ALL).unwrap_or_default())
        .map(Device::new)
        .filter(|device| device.available() == Ok(true) && device.compiler_available() == Ok(true))
        .filter_map(|device| Some((describe(device).ok()?, device)))
        .collect();
    // A GPU with memory of its own is nearly always the faster one.
    found.sort_by_key(|(description, device)| {
        (description.info().kind() != DeviceKind::Gpu, device.host_unified_memory().unwrap_or(true))
    });
    found
}

fn describe(device: Device) -> Result<Description, ClError> {
    let (name, class) = (device.name()?, device.dev_type()?);
    // Simulators claim every type at once, and translation layers call their software rasteriser a GPU.
    let hardware = class & (CL_DEVICE_TYPE_GPU | CL_DEVICE_TYPE_ACCELERATOR) != 0
        && class & CL_DEVICE_TYPE_CPU == 0
        && !["llvmpipe", "Basic Render", "Emulation"].iter().any(|word| name.contains(word));
    let first_axis = device.max_work_item_sizes()?.first().copied().unwrap_or(1);
    let limits = Limits::new()
        .invocations(device.max_work_group_size()?.min(first_axis))
        .workgroup_memory(usize::try_from(device.local_mem_size()?).unwrap_or(usize::MAX))
        .buffer(device.max_mem_alloc_size()?);
    let info = DeviceInfo::new("opencl", name.trim(), if hardware { DeviceKind::Gpu } else { DeviceKind::Software });
    let double = device.extensions()?.split_whitespace().any(|extension| extension == "cl_khr_fp64");
    let unified = device.host_unified_memory().unwrap_or(true);
    let driver = format!("{} {} {unified}", device.vendor()?, device.driver_version()?);
    Ok(Description::new(info, double, Some(device.global_mem_size()?), limits).of_make(&driver, cs_kernels::SOURCES))
}
