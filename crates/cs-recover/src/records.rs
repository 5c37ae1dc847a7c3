//! What earlier runs learned about this machine's GPUs: whether each computes correctly, and from what size it wins.

use std::path::{Path, PathBuf};

use cs_core::backend::DeviceInfo;
use cs_core::cache::{self, Entry};
use cs_core::{DeviceKind, Engine, Precision};

use crate::Device;

/// The cache folder, if there is one. Without it nothing is remembered.
pub(crate) struct Records(pub Option<PathBuf>);

/// How a check ended: well, or with this error.
pub(crate) type Verdict = Result<(), String>;

/// For each GPU that was timed, the fewest values at which it beats the CPU. `usize::MAX` is never.
#[derive(Default)]
pub(crate) struct Crossovers(Vec<(String, usize)>);

fn label(device: &DeviceInfo) -> String {
    format!("{} {:?}", device.backend(), device.name())
}

impl Crossovers {
    pub fn of(&self, device: &DeviceInfo) -> Option<usize> {
        self.0.iter().find(|(known, _)| *known == label(device)).map(|(_, least)| *least)
    }

    pub fn lowest(&self) -> Option<usize> {
        self.0.iter().map(|(_, least)| *least).min()
    }
}

impl Records {
    pub fn of_user() -> Self {
        Self(cache::folder())
    }

    /// A verdict holds until the driver or the kernels change. `auto` takes only hardware, so no other has one.
    fn verdict_entry(&self, device: &Device, precision: Precision) -> Option<Entry> {
        let folder = self.0.as_deref().filter(|_| device.info.kind() == DeviceKind::Gpu)?;
        let key = format!("{} {} {precision} {}", label(&device.info), device.make, env!("CARGO_PKG_VERSION"));
        Some(Entry::new(folder, "check", key))
    }

    pub fn verdict(&self, device: &Device, precision: Precision) -> Option<Verdict> {
        let error = String::from_utf8(self.verdict_entry(device, precision)?.read()?).ok()?;
        Some(if error.is_empty() { Ok(()) } else { Err(error) })
    }

    /// A folder that cannot be written costs only another check.
    pub fn keep_verdict(&self, device: &Device, precision: Precision, verdict: Verdict) {
        let error = verdict.err().unwrap_or_default();
        let _ = self.verdict_entry(device, precision).map(|entry| entry.write(error.as_bytes()));
    }

    /// The name of the CPU engine holds its threads and its instruction set.
    fn crossover_entry(folder: &Path, host: &Engine) -> Entry {
        let key = format!("{} {} {}", label(&host.device()), host.precision(), cfg!(debug_assertions));
        Entry::new(folder, "crossover", key)
    }

    pub fn crossovers(&self, host: &Engine) -> Crossovers {
        let bytes = self.0.as_deref().and_then(|folder| Self::crossover_entry(folder, host).read()).unwrap_or_default();
        let parsed = |line: &str| line.split_once(' ').and_then(|(least, gpu)| Some((gpu.into(), least.parse().ok()?)));
        Crossovers(String::from_utf8_lossy(&bytes).lines().filter_map(parsed).collect())
    }

    pub fn keep_crossover(&self, host: &Engine, gpu: &DeviceInfo, least: usize) -> std::io::Result<PathBuf> {
        let folder = self.0.as_deref().ok_or_else(|| std::io::Error::other("there is no cache folder"))?;
        let (Crossovers(mut known), entry) = (self.crossovers(host), Self::crossover_entry(folder, host));
        known.retain(|(other, _)| *other != label(gpu));
        known.push((label(gpu), least));
        let lines: String = known.iter().map(|(gpu, least)| format!("{least} {gpu}\n")).collect();
        entry.write(lines.as_bytes()).map(|()| entry.path().into())
    }
}
