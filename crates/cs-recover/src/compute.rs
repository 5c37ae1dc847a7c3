//! The choice of a backend at run time.

use cs_core::{DeviceFault, Engine, Error, Matvec, Precision, Result, Shape};

use crate::drivers::{self, Job};
use crate::open::{Open, Target, Verify, is_part};
use crate::{BackendKind, Device, auto};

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
    target: Target,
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
        Self { target: Target { backend, ..self.target }, ..self }
    }

    /// Names a device, by its [number](Device::number) within the named backend or by part of its name in any case.
    pub fn device(self, device: impl Into<String>) -> Self {
        Self { target: Target { device: Some(device.into()), ..self.target }, ..self }
    }

    /// The type of the iterates.
    pub fn precision(self, precision: Precision) -> Self {
        Self { target: Target { precision, ..self.target }, ..self }
    }

    /// The number of threads of the CPU backend. Results do not depend on it.
    pub fn threads(self, threads: usize) -> Self {
        Self { target: Target { threads: Some(threads), ..self.target }, ..self }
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
        let (engine, why) = match (self.target.backend, &self.target.device) {
            (BackendKind::Auto, None) => self.automatic(shape)?,
            (BackendKind::Auto, Some(name)) => {
                (named(name)?.target(&self.target).run(Open)?, "it was asked for".into())
            }
            _ => (self.target.run(Open)?, "it was asked for".into()),
        };
        let device = engine.device();
        let reason = format!("Took the {} backend on {}: {why}.", device.backend(), device.name());
        Ok(Choice { engine, reason })
    }

    fn automatic(&self, shape: &[usize]) -> Result<(Engine, String)> {
        // A stack may have more axes than a grid, and is solved a frame at a time.
        let long: Vec<usize> = std::iter::once(1).chain(shape.iter().copied().filter(|&len| len != 1)).collect();
        let shape = Shape::new(&long[long.len().saturating_sub(3)..])?;
        let job = Job { shape, precision: self.target.precision, matvec: self.matvec };
        let open = |device: &Device| device.target(&self.target).run(Verify);
        let (engine, why) = auto::decide(&job, || drivers::candidates(&job), open);
        let host = if cfg!(feature = "cpu") { BackendKind::Cpu } else { BackendKind::Reference };
        Ok((engine.map_or_else(|| Target { backend: host, ..self.target.clone() }.run(Open), Ok)?, why))
    }
}

impl Device {
    /// The choice of exactly this device.
    pub fn compute(&self) -> Compute {
        Compute { target: self.target(&Target::default()), ..Compute::new() }
    }
}

/// The first device of any backend whose name holds `part`.
fn named(part: &str) -> Result<Device> {
    if part.parse::<usize>().is_ok() {
        let reason = format!("each backend numbers its own devices; name the backend that {part} belongs to");
        return Err(Error::invalid("device", reason));
    }
    let devices = drivers::devices();
    devices.iter().find(|device| is_part(part, device.info().name())).cloned().ok_or_else(|| {
        let names: Vec<_> = devices.iter().map(|d| format!("{} ({})", d.info().name(), d.backend())).collect();
        let message = format!("no device has {part:?} in its name; choose among: {}", names.join("; "));
        Error::device(DeviceFault::NotFound, message)
    })
}
