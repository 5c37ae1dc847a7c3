//! Opening a backend whose type is known only at run time.

use cs_core::backend::Real;
use cs_core::{Backend, DeviceFault, Engine, Error, Precision, Reference, Result};

use crate::BackendKind;

/// What to open.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Target {
    pub backend: BackendKind,
    /// A number within the backend, or part of a name.
    pub device: Option<String>,
    pub precision: Precision,
    pub threads: Option<usize>,
}

impl Target {
    /// Opens the named backend and hands it to `task`.
    pub(crate) fn run<K: Task>(&self, task: K) -> Result<K::Output> {
        if self.backend.has_driver() {
            crate::drivers::claim();
        }
        match self.backend {
            BackendKind::Reference => self.run_on_host(Reference::new(), task),
            #[cfg(feature = "cpu")]
            BackendKind::Cpu => {
                let builder = cs_cpu::Cpu::builder();
                let builder = if let Some(threads) = self.threads { builder.threads(threads) } else { builder };
                self.run_on_host(builder.build()?, task)
            }
            #[cfg(feature = "opencl")]
            BackendKind::Opencl => {
                let gpu = cs_opencl::open(self.device.as_deref())?;
                gpu.require(self.precision)?;
                self.run_in_precision(gpu, task)
            }
            #[cfg(feature = "wgpu")]
            BackendKind::Wgpu => {
                let gpu = cs_wgpu::open(self.device.as_deref())?;
                gpu.require(self.precision)?;
                task.run::<f32, _>(gpu)
            }
            kind => Err(Error::Unsupported(format!(
                "the {kind} backend is not part of this build; build with the cargo feature `{kind}`"
            ))),
        }
    }

    fn run_on_host<B: Backend<f32> + Backend<f64> + Clone, K: Task>(&self, backend: B, task: K) -> Result<K::Output> {
        let info = Backend::<f32>::device(&backend);
        match self.device.as_deref() {
            Some(wanted) if !wanted.parse().map_or(is_part(wanted, info.name()), |number: usize| number == 0) => {
                let (backend, name) = (info.backend(), info.name());
                let message = format!("the {backend} backend has no device {wanted:?}; its only one is 0, {name}");
                Err(Error::device(DeviceFault::NotFound, message))
            }
            _ => self.run_in_precision(backend, task),
        }
    }

    fn run_in_precision<B: Backend<f32> + Backend<f64> + Clone, K: Task>(
        &self,
        backend: B,
        task: K,
    ) -> Result<K::Output> {
        if self.precision == Precision::F64 { task.run::<f64, B>(backend) } else { task.run::<f32, B>(backend) }
    }
}

pub(crate) fn is_part(part: &str, name: &str) -> bool {
    name.to_lowercase().contains(&part.to_lowercase())
}

/// Work on a backend whose type is known only at run time.
pub(crate) trait Task {
    type Output;

    fn run<T: Real, B: Backend<T> + Clone>(self, backend: B) -> Result<Self::Output>;
}

/// Makes an engine.
pub(crate) struct Open;

impl Task for Open {
    type Output = Engine;

    fn run<T: Real, B: Backend<T> + Clone>(self, backend: B) -> Result<Engine> {
        Ok(Engine::new::<T, B>(backend))
    }
}

/// Makes an engine of a backend that passes the quick check.
pub(crate) struct Verify;

impl Task for Verify {
    type Output = Engine;

    fn run<T: Real, B: Backend<T> + Clone>(self, backend: B) -> Result<Engine> {
        #[cfg(any(feature = "opencl", feature = "wgpu"))]
        cs_check::operations(&backend, T::PRECISION, cs_check::Extent::Quick)?;
        Open.run::<T, B>(backend)
    }
}
