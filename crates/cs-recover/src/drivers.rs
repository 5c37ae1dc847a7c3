//! Asking the compiled backends for their devices.

use std::process;
use std::sync::OnceLock;

use cs_core::{Matvec, Precision, Shape};

use crate::open::{Open, Target};
use crate::{BackendKind, Device};

/// What is to be solved.
pub(crate) struct Job {
    pub shape: Shape,
    pub precision: Precision,
    pub matvec: Matvec,
}

/// A device, and whether it has room for the job.
pub(crate) struct Candidate {
    pub device: Device,
    pub fits: bool,
}

/// Every device of every compiled backend: the reference, the CPU, then those of each driver. It starts the drivers.
pub fn devices() -> Vec<Device> {
    let on_host = [BackendKind::Reference, BackendKind::Cpu].into_iter().filter_map(|backend| {
        let info = Target { backend, ..Target::default() }.run(Open).ok()?.device();
        Some(Device { info, backend, number: 0, double: true, memory: None, make: String::new() })
    });
    on_host.chain(DRIVERS.iter().flat_map(|driver| driver.devices(None)).map(|listed| listed.device)).collect()
}

/// The compiled GPU backends that find no device, each with what to install.
pub fn missing_drivers() -> Vec<(BackendKind, &'static str)> {
    DRIVERS
        .iter()
        .filter(|driver| driver.devices(None).is_empty())
        .map(|driver| (driver.backend, driver.hint))
        .collect()
}

/// The devices of one backend.
pub(crate) fn of_backend(backend: BackendKind) -> Vec<Candidate> {
    DRIVERS.iter().filter(|driver| driver.backend == backend).flat_map(|driver| driver.devices(None)).collect()
}

/// The devices that `auto` may consider, in order of preference.
pub(crate) fn candidates(job: &Job) -> Vec<Candidate> {
    if DRIVERS.is_empty() || drivers_are_inherited() || !may_have_gpu() {
        return Vec::new();
    }
    // wgpu comes first, because it knows a discrete GPU from an integrated one.
    DRIVERS.iter().rev().flat_map(|driver| driver.devices(Some(job))).collect()
}

/// The process that first started a driver.
static OWNER: OnceLock<u32> = OnceLock::new();

/// To be called before a driver is started.
pub(crate) fn claim() {
    OWNER.get_or_init(process::id);
}

/// Whether this process was forked from one that had started the drivers. It lacks their threads, so a call would hang.
#[doc(hidden)]
pub fn drivers_are_inherited() -> bool {
    OWNER.get().is_some_and(|&owner| owner != process::id())
}

/// On Linux a GPU needs a device node. Looking for one spares a machine without any the time and memory of loading
/// software drivers, which would not be taken. A driver that is named by hand may reach its device in some other way.
fn may_have_gpu() -> bool {
    const NODES: [&str; 8] = ["dri", "nvidia", "nvgpu", "nvhost", "kfd", "dxg", "mali", "kgsl"];
    let is_node = |name: std::ffi::OsString| NODES.iter().any(|node| name.to_string_lossy().starts_with(node));
    const NAMING: [&str; 4] = ["OPENCL_DYLIB_PATH", "OCL_ICD_FILENAMES", "VK_DRIVER_FILES", "VK_ICD_FILENAMES"];
    !cfg!(target_os = "linux")
        || NAMING.iter().any(|name| std::env::var_os(name).is_some())
        || std::fs::read_dir("/dev").map_or(true, |entries| entries.flatten().any(|entry| is_node(entry.file_name())))
}

/// A compiled GPU backend.
struct Driver {
    backend: BackendKind,
    hint: &'static str,
    list: fn(Option<&Job>) -> Vec<Candidate>,
}

impl Driver {
    fn devices(&self, job: Option<&Job>) -> Vec<Candidate> {
        claim();
        (self.list)(job)
    }
}

const DRIVERS: &[Driver] = &[
    #[cfg(feature = "opencl")]
    Driver {
        backend: BackendKind::Opencl,
        hint: cs_opencl::INSTALL_HINT,
        list: |job| gpu::listed(BackendKind::Opencl, cs_opencl::devices(), job),
    },
    #[cfg(feature = "wgpu")]
    Driver {
        backend: BackendKind::Wgpu,
        hint: cs_wgpu::INSTALL_HINT,
        list: |job| gpu::listed(BackendKind::Wgpu, cs_wgpu::devices(), job),
    },
];

#[cfg(any(feature = "opencl", feature = "wgpu"))]
mod gpu {
    use cs_core::{Matvec, Precision, Shape};
    #[cfg(feature = "opencl")]
    use cs_opencl::Description;
    #[cfg(not(feature = "opencl"))]
    use cs_wgpu::Description;

    use super::{BackendKind, Candidate, Device, Job};

    /// Padding and the priors other than `pixel` need up to this many times the memory of a plain solve.
    const HEADROOM: usize = 4;

    pub fn listed(backend: BackendKind, descriptions: Vec<Description>, job: Option<&Job>) -> Vec<Candidate> {
        let candidate = |(number, found): (usize, Description)| {
            let (info, double) = (found.info().clone(), found.supports(Precision::F64));
            let device = Device { info, backend, number, double, memory: found.memory(), make: found.make().into() };
            Candidate { device, fits: job.is_some_and(|job| fits(&found, job)) }
        };
        descriptions.into_iter().enumerate().map(candidate).collect()
    }

    fn fits(device: &Description, job: &Job) -> bool {
        let mut axes = job.shape.axes().to_vec();
        axes[0] = axes[0].saturating_mul(HEADROOM);
        let entry = if job.precision == Precision::F64 { 8 } else { 4 };
        let matrix = (job.shape.len() as u64).pow(2).saturating_mul(entry);
        Shape::new(&axes).is_ok_and(|roomy| device.fits(&roomy, job.precision))
            && (job.matvec != Matvec::Dense || matrix <= device.largest_buffer())
    }
}
