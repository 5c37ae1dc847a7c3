//! The choice of a backend at run time.

use std::cell::Cell;

use cs_core::{DeviceFault, DeviceKind, Engine, Error, Matvec, Precision, Result, Shape};

use crate::drivers::{self, Candidate, Job};
use crate::open::{Open, Target, Verify, is_part};
use crate::records::Records;
use crate::{BackendKind, Device, auto, seat};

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
    spread: bool,
}

/// An engine, and how it was arrived at.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Choice {
    /// The engine.
    pub engine: Engine,
    /// A sentence that says which device was taken, and why.
    pub reason: String,
    /// With [`Compute::spread`], another thread might have been given another device.
    #[doc(hidden)]
    pub is_one_of_several: bool,
}

impl Choice {
    /// The [`reason`](Self::reason), and after it the fallback to the CPU if there has been one since.
    pub fn account(&self) -> String {
        let sequel = |_| format!(" It failed, and the {} backend finished the work.", self.engine.device().backend());
        self.reason.clone() + &self.engine.failure().map_or_else(String::new, sequel)
    }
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

    /// Spreads the threads and processes that choose this way over the machine's like GPUs, unless a device is named.
    pub fn spread(self, spread: bool) -> Self {
        Self { spread, ..self }
    }

    /// An engine for signals of about this shape. Only `auto` looks at the shape, and the engine serves any.
    pub fn engine(&self, shape: &[usize]) -> Result<Engine> {
        Ok(self.choose(shape)?.engine)
    }

    /// As [`engine`](Self::engine), with the reason for the choice.
    pub fn choose(&self, shape: &[usize]) -> Result<Choice> {
        let drivers = Drivers { compute: self, alike: Cell::new(0) };
        let asked = |target: &Target| target.run(Open).map(|engine| (engine, "it was asked for".into()));
        let (engine, why) = match (self.target.backend, &self.target.device) {
            (BackendKind::Auto, None) => self.automatic(shape, &drivers)?,
            (BackendKind::Auto, Some(name)) => asked(&named(name)?.target(&self.target))?,
            (backend, None) if self.spread => match &drivers.arranged(drivers::of_backend(backend))[..] {
                [Candidate { device, .. }, ..] if drivers.alike.get() > 1 => {
                    let why = format!("device {} fell to this worker", device.number());
                    (device.target(&self.target).run(Open)?, why)
                }
                _ => asked(&self.target)?,
            },
            _ => asked(&self.target)?,
        };
        let device = engine.device();
        let reason = format!("Took the {} backend on {}: {why}.", device.backend(), device.name());
        Ok(Choice { engine, reason, is_one_of_several: drivers.alike.get() > 1 })
    }

    fn automatic(&self, shape: &[usize], drivers: &Drivers<'_>) -> Result<(Engine, String)> {
        // A stack may have more axes than a grid, and is solved a frame at a time.
        let long: Vec<usize> = std::iter::once(1).chain(shape.iter().copied().filter(|&len| len != 1)).collect();
        let shape = Shape::new(&long[long.len().saturating_sub(3)..])?;
        let job = Job { shape, precision: self.target.precision, matvec: self.matvec };
        let backend = if cfg!(feature = "cpu") { BackendKind::Cpu } else { BackendKind::Reference };
        let host = Target { backend, ..self.target.clone() }.run(Open)?;
        Ok(auto::decide(&job, host, &Records::of_user(), drivers))
    }
}

/// This machine's own drivers, for one choice.
struct Drivers<'a> {
    compute: &'a Compute,
    /// The number of devices that workers are spread over.
    alike: Cell<usize>,
}

impl Drivers<'_> {
    fn arranged(&self, mut devices: Vec<Candidate>) -> Vec<Candidate> {
        if self.compute.spread {
            self.alike.set(seat::spread(&mut devices));
        }
        devices
    }
}

impl auto::Machine for Drivers<'_> {
    fn gpus(&self, job: &Job) -> Vec<Candidate> {
        let mut found = drivers::candidates(job);
        found.retain(|found| found.device.info().kind() == DeviceKind::Gpu);
        self.arranged(found)
    }

    fn open(&self, device: &Device, check: bool) -> Result<Engine> {
        let target = device.target(&self.compute.target);
        if check { target.run(Verify) } else { target.run(Open) }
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
