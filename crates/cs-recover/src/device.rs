//! One device of this machine.

use cs_core::Precision;
use cs_core::backend::DeviceInfo;

use crate::BackendKind;
use crate::open::Target;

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

    /// This device, with the other choices of `like`.
    pub(crate) fn target(&self, like: &Target) -> Target {
        Target { backend: self.backend, device: Some(self.number.to_string()), ..like.clone() }
    }

    /// Runs the conformance suite on it, and returns the number of results that agreed with the oracle.
    #[cfg(feature = "conformance")]
    pub fn check(&self, precision: Precision) -> cs_core::Result<usize> {
        use cs_core::backend::{Backend, Real};
        use cs_core::{Engine, conformance};

        use crate::open::{Task, faulty};

        struct Suite;

        impl Task for Suite {
            type Output = usize;

            fn run<T: Real, B: Backend<T>>(self, backend: B) -> cs_core::Result<usize> {
                let operations = conformance::run::<T, B>(&backend).map_err(faulty)?;
                let solves = conformance::solvers(&Engine::new::<T, B>(backend)).map_err(faulty)?;
                Ok(operations.checks() + solves.checks())
            }
        }

        self.target(&Target { precision, ..Target::default() }).run(Suite)
    }
}
