//! The checks that the tests of both backends run. Each panics when it fails.

use cs_core::{DeviceFault, Error, Result};

/// The kind and the message of a device's failure.
pub fn fault_of<T>(outcome: Result<T>) -> (DeviceFault, String) {
    match outcome.err() {
        Some(Error::Device { fault, message }) => (fault, message),
        other => panic!("expected a device's failure, and found {other:?}"),
    }
}
