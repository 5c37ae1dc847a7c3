//! Why a job has no timing.

use cs_recover::{DeviceFault, Error, io};

pub struct Setback {
    /// Something went wrong, as opposed to the job being too large.
    pub failed: bool,
    pub reason: String,
}

impl Setback {
    pub fn failure(reason: impl Into<String>) -> Self {
        Self { failed: true, reason: reason.into() }
    }
}

impl From<Error> for Setback {
    fn from(error: Error) -> Self {
        let too_large = matches!(
            error,
            Error::OutOfMemory { .. }
                | Error::Unsupported(_)
                | Error::Device { fault: DeviceFault::Limit | DeviceFault::Allocation, .. }
        );
        Self { failed: !too_large, reason: error.to_string() }
    }
}

impl From<io::Error> for Setback {
    fn from(error: io::Error) -> Self {
        Self { failed: error.kind() != io::ErrorKind::Limit, reason: error.to_string() }
    }
}
