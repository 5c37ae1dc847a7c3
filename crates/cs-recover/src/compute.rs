//! The choice of a backend at run time.

use std::fmt;
use std::str::FromStr;

use cs_core::backend::Real;
use cs_core::{Backend, DeviceFault, Engine, Error, Matvec, Precision, Reference, Result, Shape};

use crate::auto::{self, Job};
use crate::device::{self, Device};

/// A family of devices. Each but `Auto` and `Reference` needs the cargo feature of its name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BackendKind {
    /// A hardware GPU if the problem fits and is large enough to gain, and otherwise the CPU.
    #[default]
    Auto,
    /// Plain loops on one thread, to check the others against.
    Reference,
    /// Threads and SIMD on the host.
    Cpu,
    /// An OpenCL device.
    Opencl,
    /// A Vulkan, Metal or Direct3D 12 device.
    Wgpu,
}

impl BackendKind {
    const ALL: [Self; 5] = [Self::Auto, Self::Reference, Self::Cpu, Self::Opencl, Self::Wgpu];

    /// Every name that [`str::parse`] accepts.
    pub const NAMES: &'static [&'static str] = &["auto", "reference", "cpu", "opencl", "wgpu"];

    /// The name used on the command line and in reports.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }
}

impl fmt::Display for BackendKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for BackendKind {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::ALL.into_iter().find(|kind| kind.name() == text).ok_or_else(|| {
            Error::invalid("backend", format!("{text:?} is unknown; choose one of {}", Self::NAMES.join(", ")))
        })
    }
}

/// Where and in what precision to compute. The default is [`BackendKind::Auto`], in `f32`, on every core.
///
/// ```
/// use cs_recover::{BackendKind, Compute, Precision};
///
/// let engine = Compute::new().backend(BackendKind::Reference).precision(Precision::F64).engine(&[64, 64])?;
/// assert_eq!(engine.device().backend(), "reference");
/// # Ok::<(), cs_recover::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Compute {
    backend: BackendKind,
    device: Option<String>,
    precision: Precision,
    threads: Option<usize>,
    matvec: Matvec,
}

/// An engine, and how it was arrived at.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Choice {
    /// The engine.
    pub engine: Engine,
    /// A sentence that says which device was taken, and why.
    pub reason: String,
}

impl Compute {
    /// The default choice.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names a backend. One that is named never falls back to another.
    pub fn backend(self, backend: BackendKind) -> Self {
        Self { backend, ..self }
    }

    /// Names a device, by its [number](Device::number) within the named backend or by part of its name in any case.
    pub fn device(self, device: impl Into<String>) -> Self {
        Self { device: Some(device.into()), ..self }
    }

    /// The type of the iterates.
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// The number of threads of the CPU backend. Results do not depend on it.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Tells `auto` which product the solves will use: the quadratic ones gain from a GPU at smaller sizes.
    pub fn matvec(self, matvec: Matvec) -> Self {
        Self { matvec, ..self }
    }

    /// An engine for signals of about this shape. Only `auto` looks at the shape, and the engine serves any.
    pub fn engine(&self, shape: &[usize]) -> Result<Engine> {
        Ok(self.choose(shape)?.engine)
    }

    /// As [`engine`](Self::engine), with the reason for the choice.
    pub fn choose(&self, shape: &[usize]) -> Result<Choice> {
        let (engine, why) = match (self.backend, &self.device) {
            (BackendKind::Auto, None) => self.automatic(shape)?,
            (BackendKind::Auto, Some(name)) => (self.on(&named(name)?).run(Open)?, "it was asked for".into()),
            _ => (self.run(Open)?, "it was asked for".into()),
        };
        let device = engine.device();
        let reason = format!("Took the {} backend on {}: {why}.", device.backend(), device.name());
        Ok(Choice { engine, reason })
    }

    fn automatic(&self, shape: &[usize]) -> Result<(Engine, String)> {
        // A stack may have more axes than a grid, and is solved a frame at a time.
        let long: Vec<usize> = std::iter::once(1).chain(shape.iter().copied().filter(|&len| len != 1)).collect();
        let shape = Shape::new(&long[long.len().saturating_sub(3)..])?;
        let job = Job { shape, precision: self.precision, matvec: self.matvec };
        let open = |device: &Device| self.on(device).run(Verify);
        let (engine, why) = auto::decide(&job, || device::candidates(&job), open);
        let host = if cfg!(feature = "cpu") { BackendKind::Cpu } else { BackendKind::Reference };
        Ok((engine.map_or_else(|| self.clone().backend(host).run(Open), Ok)?, why))
    }

    /// These settings on one listed device.
    pub(crate) fn on(&self, device: &Device) -> Self {
        self.clone().backend(device.backend()).device(device.number().to_string())
    }

    /// Opens the named backend and hands it to `task`.
    pub(crate) fn run<K: Task>(&self, task: K) -> Result<K::Output> {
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
                self.run_in_precision(gpu, task)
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

fn is_part(part: &str, name: &str) -> bool {
    name.to_lowercase().contains(&part.to_lowercase())
}

/// The first device of any backend whose name holds `part`.
fn named(part: &str) -> Result<Device> {
    if part.parse::<usize>().is_ok() {
        let reason = format!("each backend numbers its own devices; name the backend that {part} belongs to");
        return Err(Error::invalid("device", reason));
    }
    let devices = device::devices();
    devices.iter().find(|device| is_part(part, device.info().name())).cloned().ok_or_else(|| {
        let names: Vec<_> = devices.iter().map(|d| format!("{} ({})", d.info().name(), d.backend())).collect();
        let message = format!("no device has {part:?} in its name; choose among: {}", names.join("; "));
        Error::device(DeviceFault::NotFound, message)
    })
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
struct Verify;

impl Task for Verify {
    type Output = Engine;

    fn run<T: Real, B: Backend<T> + Clone>(self, backend: B) -> Result<Engine> {
        #[cfg(any(feature = "opencl", feature = "wgpu"))]
        cs_core::conformance::quick::<T, B>(&backend).map_err(device::faulty)?;
        Open.run::<T, B>(backend)
    }
}
