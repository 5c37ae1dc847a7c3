//! A folder to run `csrec` in.

use std::path::PathBuf;
use std::process::{Command, Output};
use std::sync::OnceLock;

use cs_recover::io::{self, Destination, Header, Measurements, Metadata, ReadOptions};
use cs_recover::{Operator, Random};
use serde_json::Value;

pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn files(&self) -> Vec<String> {
        let entries = std::fs::read_dir(&self.0).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn save(&self, name: &str, shape: &[usize], values: &[f64]) {
        self.save_with(name, shape, values, &Metadata::default());
    }

    pub fn save_with(&self, name: &str, shape: &[usize], values: &[f64], metadata: &Metadata) {
        io::Output::new(self.path(name), true).unwrap().write(shape, values, metadata, &Header::new()).unwrap();
    }

    pub fn save_measurements(&self, name: &str, operator: Operator, y: &[f64]) {
        let destination = Destination::new(self.path(name), true).unwrap();
        Measurements::new(operator, y.to_vec()).unwrap().write(&destination).unwrap();
    }

    pub fn read(&self, name: &str) -> io::Data {
        io::read(self.path(name), &ReadOptions::new()).unwrap()
    }

    pub fn values(&self, name: &str) -> Vec<f64> {
        self.read(name).into_parts().1
    }

    /// `line` is split at spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_csrec"));
        command.env("CSREC_CACHE", "").current_dir(&self.0).args(line.split_whitespace());
        command
    }

    /// Runs with `--json`, and returns the object of a success.
    pub fn ok(&self, line: &str) -> Value {
        ended(self.command(line).arg("--json").output().unwrap(), 0, line)
    }

    /// Runs with `--json`, and asserts the exit status and that both reports of the error hold `words`.
    pub fn fails(&self, line: &str, status: i32, words: &str) {
        refused(self.command(line).arg("--json").output().unwrap(), status, words, line);
    }

    /// Runs without `--json`, and returns standard output and standard error of a success.
    pub fn text(&self, line: &str) -> (String, String) {
        let output = self.command(line).output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(output.status.success(), "{line}: {err}");
        (out, err)
    }
}

/// Asserts the exit status, and that standard output is exactly one JSON object.
pub fn ended(output: Output, status: i32, line: &str) -> Value {
    let stderr = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(status), "{line}: {stderr}");
    assert!(!stderr.contains("panicked"), "{line}: {stderr}");
    let object: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(object.is_object());
    object
}

pub fn refused(output: Output, status: i32, words: &str, line: &str) {
    let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
    let object = ended(output, status, line);
    assert!(stderr.contains(words) && object["error"].as_str().unwrap().contains(words), "{line}: {stderr}");
}

/// The reference, the CPU, and each compiled GPU backend. One without a device is a failure.
pub fn backends() -> &'static [&'static str] {
    static FOUND: OnceLock<Vec<&str>> = OnceLock::new();
    FOUND.get_or_init(|| {
        assert_eq!(cs_recover::missing_drivers(), [], "a backend has no device to be tested on");
        let mut names: Vec<_> = cs_recover::devices().iter().map(|device| device.backend().name()).collect();
        names.dedup();
        names
    })
}

pub fn number(object: &Value, field: &str) -> f64 {
    object[field].as_f64().unwrap_or_else(|| panic!("{field} is no number in {object}"))
}

#[track_caller]
pub fn assert_close(found: &[f64], wanted: &[f64], tolerance: f64) {
    assert_eq!(found.len(), wanted.len());
    for (i, (a, b)) in found.iter().zip(wanted).enumerate() {
        assert!((a - b).abs() <= tolerance, "value {i} is {a}, not {b}");
    }
}

pub fn squared_error(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>() / a.len() as f64
}

/// A twentieth of the values are stars.
pub fn stars(len: usize, seed: u64) -> Vec<f64> {
    Random::new(seed).sparse_signal(len, len / 20).unwrap().iter().map(|v| 100.0 * v.abs()).collect()
}
