//! The rule by which `auto` takes a GPU. It touches no driver itself.

use cs_core::{DeviceKind, Engine, Matvec, Result};

use crate::Device;
use crate::drivers::{Candidate, Job};
use crate::records::{Crossovers, Records};

/// With the FFT product, a GPU needs this many values for each of the CPU's threads. An estimate: a thread deblurs them
/// in about 3 s, half of that stays on the host in any case, and a driver starts and compiles in a second or two.
const FFT_PER_THREAD: usize = 1 << 21;
/// More threads than this wait for the memory, and add nothing.
const MOST_THREADS: usize = 16;
/// The least size for the products that cost O(n²).
const LEAST_QUADRATIC: usize = 1 << 14;

/// What `auto` needs of the machine.
pub(crate) trait Machine {
    /// Starts the drivers.
    fn gpus(&self, job: &Job) -> Vec<Candidate>;

    /// Opens a device, and if `check` is true runs the quick check on it.
    fn open(&self, device: &Device, check: bool) -> Result<Engine>;
}

/// The first listed GPU that should win, suits the job and is sound, with `host` to fall back on; or `host`. And why.
pub(crate) fn decide(job: &Job, host: Engine, records: &Records, machine: &dyn Machine) -> (Engine, String) {
    let (estimate, timed) = match job.matvec {
        Matvec::Fft => {
            let threads = host.split().map_or(1, |(_, threads)| threads);
            (FFT_PER_THREAD * threads.min(MOST_THREADS), records.crossovers(&host))
        }
        _ => (LEAST_QUADRATIC, Crossovers::default()),
    };
    let len = job.shape.len();
    if len < timed.lowest().map_or(estimate, |lowest| lowest.min(estimate)) {
        return (host, "the problem is too small to gain from a GPU".into());
    }
    let mut refusals = Vec::new();
    for Candidate { device, fits } in machine.gpus(job) {
        let (info, precision) = (device.info(), job.precision);
        let refusal = match (timed.of(info), records.verdict(&device, precision)) {
            _ if info.kind() != DeviceKind::Gpu => continue,
            _ if !device.supports(precision) => format!("has no {precision}"),
            _ if !fits => "is too small for the problem".into(),
            (Some(least), _) if len < least => "loses at this size, as `csrec bench` measured".into(),
            (None, _) if len < estimate => "is not likely to win at this size".into(),
            (_, Some(Err(error))) => format!("failed `csrec devices --check` when that last ran ({error})"),
            (_, verdict) => match machine.open(&device, verdict.is_none()) {
                Ok(engine) => {
                    if verdict.is_none() {
                        records.keep_verdict(&device, precision, Ok(()));
                    }
                    refusals.push("this GPU should win at this size, and has passed a check".into());
                    return (engine.with_fallback(host), refusals.join("; "));
                }
                Err(error) => format!("failed a quick check ({error})"),
            },
        };
        refusals.push(format!("{} ({}) {refusal}", info.name(), device.backend()));
    }
    (host, if refusals.is_empty() { "no hardware GPU is available".into() } else { refusals.join("; ") })
}

#[cfg(test)]
mod mock;
#[cfg(test)]
mod tests;
