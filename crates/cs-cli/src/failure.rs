//! Why a command gave no result.

use std::fmt::Display;

use cs_recover::io;
use serde_json::{Value, json};

/// The exit status of a failure.
pub const FAILED: i32 = 1;
/// The exit status of wrong usage.
pub const USAGE: i32 = 2;
/// The exit status after Ctrl-C.
pub const INTERRUPTED: i32 = 130;

/// A message that names the cause and the remedy, and the exit status that goes with it.
#[derive(Debug)]
pub struct Failure {
    pub message: String,
    pub status: i32,
}

impl Failure {
    pub fn new(message: impl Display) -> Self {
        Self { message: message.to_string(), status: FAILED }
    }

    /// The flags contradict each other, whatever the files hold.
    pub fn usage(message: impl Display) -> Self {
        Self { status: USAGE, ..Self::new(message) }
    }

    pub fn interrupted() -> Self {
        Self { status: INTERRUPTED, ..Self::new("interrupted before there was a result to save") }
    }

    /// Whether it would be the same with any file.
    pub fn is_usage(&self) -> bool {
        self.status == USAGE
    }

    /// Its JSON object.
    pub fn described(&self) -> Value {
        json!({ "status": if self.status == INTERRUPTED { "cancelled" } else { "error" }, "error": self.message })
    }

    /// Names the flag whose value is at fault.
    pub fn of_flag(self, flag: &str) -> Self {
        Self { message: format!("{flag}: {}", self.message), ..self }
    }
}

impl From<cs_recover::Error> for Failure {
    fn from(error: cs_recover::Error) -> Self {
        Self::new(error)
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::new(error)
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Self::new(error)
    }
}
