//! The one error type of the mathematics and of every backend.

use std::fmt;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a problem could not be set up or solved. Each message names the cause and the remedy.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Two inputs that must agree in length do not.
    #[error("{what} has {found} values where {expected} are needed; check that the inputs belong together")]
    LengthMismatch {
        /// The input at fault.
        what: &'static str,
        /// The length that the other inputs imply.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// A row index lies beyond the signal.
    #[error("row index {index} is out of range for a signal of {len} values; indices are flat, row-major and count from 0{}",
        if index == len { " (if they are 1-based, as MATLAB writes them, subtract 1)" } else { "" })]
    RowOutOfRange {
        /// The index given.
        index: usize,
        /// The length of the signal.
        len: usize,
    },
    /// A row index occurs twice.
    #[error("row index {index} is repeated; list each row once, and average its measurements")]
    RepeatedRow {
        /// The repeated index.
        index: usize,
    },
    /// An input holds NaN or an infinity.
    #[error("{what} is NaN or infinite at position {position}; replace or remove that value")]
    NotFinite {
        /// The input at fault.
        what: &'static str,
        /// The flat position of the first such value.
        position: usize,
    },
    /// An input or a setting has a value that makes no sense.
    #[error("invalid {what}: {reason}")]
    Invalid {
        /// The input or setting at fault.
        what: &'static str,
        /// What is wrong with it, and what to give instead.
        reason: String,
    },
    /// A solver, product or backend cannot serve the request.
    #[error("{0}")]
    Unsupported(String),
    /// The problem does not fit in memory.
    #[error("{what} needs about {} of memory, which is more than is available; {remedy}", Bytes(*needed))]
    OutOfMemory {
        /// What was to be allocated.
        what: &'static str,
        /// Its size in bytes.
        needed: u64,
        /// What to do about it.
        remedy: &'static str,
    },
    /// The iterates became NaN or grew without bound.
    #[error("the solve diverged after {iterations} iterations; leave the step and penalties automatic, or use f64")]
    Diverged {
        /// The iterations run until it was noticed.
        iterations: usize,
    },
    /// A compute device is missing or failed.
    #[error("{message}")]
    Device {
        /// The kind of failure.
        fault: DeviceFault,
        /// The cause and the remedy.
        message: String,
    },
}

/// The ways in which a compute device fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DeviceFault {
    /// There is no driver, or no device that matches the request.
    NotFound,
    /// The problem is beyond one of the device's limits.
    Limit,
    /// The device refused an allocation.
    Allocation,
    /// A kernel did not compile.
    Build,
    /// The device stopped responding.
    Lost,
    /// Any other failure that the driver reports.
    Driver,
}

impl Error {
    /// An [`Error::Invalid`].
    pub fn invalid(what: &'static str, reason: impl Into<String>) -> Self {
        Self::Invalid { what, reason: reason.into() }
    }

    /// An [`Error::Device`].
    pub fn device(fault: DeviceFault, message: impl Into<String>) -> Self {
        Self::Device { fault, message: message.into() }
    }

    /// Fails with [`Error::LengthMismatch`] unless the two lengths agree.
    pub fn check_length(what: &'static str, expected: usize, found: usize) -> Result<()> {
        if expected == found { Ok(()) } else { Err(Self::LengthMismatch { what, expected, found }) }
    }

    pub(crate) fn check_finite(what: &'static str, values: &[f64]) -> Result<()> {
        match values.iter().position(|v| !v.is_finite()) {
            Some(position) => Err(Self::NotFinite { what, position }),
            None => Ok(()),
        }
    }

    pub(crate) fn check_weights(what: &'static str, values: &[f64]) -> Result<()> {
        Self::check_finite(what, values)?;
        match values.iter().position(|&v| v < 0.0) {
            Some(at) => {
                Err(Self::invalid(what, format!("the value at position {at} is negative; weights are zero or more")))
            }
            None => Ok(()),
        }
    }
}

/// A byte count that prints in binary units.
struct Bytes(u64);

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units = ["bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
        let power = self.0.max(1).ilog2() / 10;
        let value = self.0 as f64 / (1u64 << (10 * power)) as f64;
        write!(f, "{value:.*} {}", usize::from(power > 0), units[power as usize])
    }
}
