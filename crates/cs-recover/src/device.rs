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
    /// Equal for like cards under one driver.
    pub(crate) make: String,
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
    ///
    /// The outcome for a hardware GPU is remembered, and `auto` passes over one that failed.
    #[cfg(feature = "conformance")]
    pub fn check(&self, precision: Precision) -> cs_core::Result<usize> {
        use cs_check::{Extent, faulty, operations};
        use cs_core::backend::{Backend, Real};
        use cs_core::{Engine, conformance};

        use crate::open::Task;

        struct Suite(BackendKind);

        impl Task for Suite {
            type Output = usize;

            fn run<T: Real, B: Backend<T>>(self, backend: B) -> cs_core::Result<usize> {
                let mut checks = operations(&backend, T::PRECISION, Extent::Whole)?;
                if self.0.has_driver() {
                    checks += operations(&backend, T::PRECISION, Extent::Specialised)?;
                }
                Ok(checks + conformance::solvers(&Engine::new::<T, B>(backend)).map_err(faulty)?.checks())
            }
        }

        let outcome = self.target(&Target { precision, ..Target::default() }).run(Suite(self.backend));
        let verdict = outcome.as_ref().map(drop).map_err(ToString::to_string);
        crate::records::Records::of_user().keep_verdict(self, precision, verdict);
        outcome
    }
}
