//! The names of the backends.

use std::fmt;
use std::str::FromStr;

use cs_core::{Error, Result};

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

impl BackendKind {
    /// Whether it works through a GPU driver.
    pub(crate) fn has_driver(self) -> bool {
        matches!(self, Self::Opencl | Self::Wgpu)
    }
}
