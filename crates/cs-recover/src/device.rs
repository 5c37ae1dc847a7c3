//! The devices of this machine.

use cs_core::Precision;
use cs_core::backend::DeviceInfo;

use crate::auto::{Candidate, Job};
use crate::compute::Open;
use crate::{BackendKind, Compute};

/// A device that a compiled backend can run on.
#[derive(Clone, Debug)]
pub struct Device {
    pub(crate) info: DeviceInfo,
    pub(crate) backend: BackendKind,
    pub(crate) number: usize,
    pub(crate) double: bool,
    pub(crate) memory: Option<u64>,
}

impl Device {
    /// Its name and kind.
    pub fn info(&self) -> &DeviceInfo {
        &self.info
    }

    /// The backend that drives it. One GPU may be listed under several.
    pub fn backend(&self) -> BackendKind {
        self.backend
    }

    /// Its number within that backend, from 0.
    pub fn number(&self) -> usize {
        self.number
    }

    /// Whether it computes in this precision.
    pub fn supports(&self, precision: Precision) -> bool {
        precision == Precision::F32 || self.double
    }

    /// Its memory in bytes, if the driver tells.
    pub fn memory(&self) -> Option<u64> {
        self.memory
    }

    /// The choice of exactly this device.
    pub fn compute(&self) -> Compute {
        Compute::new().on(self)
    }

    /// Runs the conformance suite on it, and returns the number of results that agreed with the oracle.
    #[cfg(feature = "conformance")]
    pub fn check(&self, precision: Precision) -> cs_core::Result<usize> {
        use cs_core::backend::{Backend, Real};
        use cs_core::{Engine, conformance};

        struct Suite;

        impl crate::compute::Task for Suite {
            type Output = usize;

            fn run<T: Real, B: Backend<T>>(self, backend: B) -> cs_core::Result<usize> {
                let operations = conformance::run::<T, B>(&backend).map_err(faulty)?;
                let solves = conformance::solvers(&Engine::new::<T, B>(backend)).map_err(faulty)?;
                Ok(operations.checks() + solves.checks())
            }
        }

        self.compute().precision(precision).run(Suite)
    }
}

#[cfg(any(feature = "conformance", feature = "opencl", feature = "wgpu"))]
pub(crate) fn faulty(failure: cs_core::conformance::Failure) -> cs_core::Error {
    let message = format!("{failure}; update the driver, or use another device");
    cs_core::Error::device(cs_core::DeviceFault::Driver, message)
}

/// Every device of every compiled backend: the reference, the CPU, then those of each driver. It starts the drivers.
pub fn devices() -> Vec<Device> {
    let on_host = [BackendKind::Reference, BackendKind::Cpu].into_iter().filter_map(|backend| {
        let info = Compute::new().backend(backend).run(Open).ok()?.device();
        Some(Device { info, backend, number: 0, double: true, memory: None })
    });
    on_host.chain(DRIVERS.iter().flat_map(|driver| (driver.list)(None)).map(|listed| listed.device)).collect()
}

/// The compiled GPU backends that find no device, each with what to install.
pub fn missing_drivers() -> Vec<(BackendKind, &'static str)> {
    DRIVERS.iter().filter(|driver| (driver.list)(None).is_empty()).map(|driver| (driver.backend, driver.hint)).collect()
}

/// The devices that `auto` may consider, in order of preference.
pub(crate) fn candidates(job: &Job) -> Vec<Candidate> {
    if DRIVERS.is_empty() || !may_have_gpu() {
        return Vec::new();
    }
    // wgpu comes first, because it knows a discrete GPU from an integrated one.
    DRIVERS.iter().rev().flat_map(|driver| (driver.list)(Some(job))).collect()
}

/// On Linux a GPU needs a device node. Looking for one spares a machine without any the time and memory of loading
/// software drivers, which would not be taken.
fn may_have_gpu() -> bool {
    const NODES: [&str; 8] = ["dri", "nvidia", "nvgpu", "nvhost", "kfd", "dxg", "mali", "kgsl"];
    let is_node = |name: std::ffi::OsString| NODES.iter().any(|node| name.to_string_lossy().starts_with(node));
    !cfg!(target_os = "linux")
        || std::fs::read_dir("/dev").map_or(true, |entries| entries.flatten().any(|entry| is_node(entry.file_name())))
}

/// A compiled GPU backend.
struct Driver {
    backend: BackendKind,
    hint: &'static str,
    list: fn(Option<&Job>) -> Vec<Candidate>,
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
            let device = Device { info, backend, number, double, memory: found.memory() };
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
