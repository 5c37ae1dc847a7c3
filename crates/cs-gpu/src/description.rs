//! What is known of a device before it is opened.

use cs_core::backend::DeviceInfo;
use cs_core::cache::digest;
use cs_core::{Precision, Shape};

use crate::Limits;
use crate::limits::real_bytes;
use crate::passes::padded;

/// The vectors of the signal's size that ADMM holds at most with the common priors, checks included.
const VECTORS: u64 = 14;
/// The reals for each value of the transform's grid: the work buffer, the filters and the twiddles.
const PADDED_REALS: u64 = 6;

/// A device's name and abilities.
#[derive(Clone, Debug)]
pub struct Description {
    info: DeviceInfo,
    double: bool,
    memory: Option<u64>,
    pub(crate) limits: Limits,
    make: String,
}

impl Description {
    #[doc(hidden)]
    pub fn new(info: DeviceInfo, double: bool, memory: Option<u64>, limits: Limits) -> Self {
        Self { info, double, memory, limits, make: String::new() }
    }

    #[doc(hidden)]
    #[must_use]
    pub fn of_make(self, driver: &str, sources: &[(&str, &str)]) -> Self {
        Self { make: format!("{driver} {}", digest(sources.iter().map(|(_, source)| source))), ..self }
    }

    /// The driver's version, the class of the device, and a digest of the kernels. Like cards of one machine share it.
    #[doc(hidden)]
    pub fn make(&self) -> &str {
        &self.make
    }

    /// The backend, the device's name, and whether it is hardware or software.
    pub fn info(&self) -> &DeviceInfo {
        &self.info
    }

    /// Whether the device computes in this precision.
    pub fn supports(&self, precision: Precision) -> bool {
        precision == Precision::F32 || self.double
    }

    /// The device's memory in bytes, if its driver tells.
    pub fn memory(&self) -> Option<u64> {
        self.memory
    }

    /// The most bytes in one buffer.
    pub fn largest_buffer(&self) -> u64 {
        self.limits.buffer
    }

    /// Whether ADMM with the FFT product should find room on this grid. Other programs' use of the memory is not known.
    pub fn fits(&self, shape: &Shape, precision: Precision) -> bool {
        let real = real_bytes(precision) as u64;
        self.supports(precision)
            && padded(shape).is_ok_and(|grid| {
                let total = (VECTORS * shape.len() as u64 + PADDED_REALS * grid.len() as u64) * real;
                2 * grid.len() as u64 * real <= self.limits.buffer && self.memory.is_none_or(|memory| total <= memory)
            })
    }
}
