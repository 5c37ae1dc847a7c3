//! The rule by which `auto` takes a GPU. It touches no driver itself.

use cs_core::{DeviceKind, Matvec, Result};

use crate::Device;
use crate::drivers::{Candidate, Job};

/// With the FFT product, a smaller solve is over on the CPU in about the time that a driver takes to start and compile.
const LEAST_FFT: usize = 1 << 20;
/// The same for the products that cost O(n²).
const LEAST_QUADRATIC: usize = 1 << 13;

/// The first listed hardware GPU that suits the job and that `open` accepts, or `None` for the CPU; and why.
///
/// `list` starts the drivers, so it is called only for a job that is large enough to gain.
pub(crate) fn decide<E>(
    job: &Job,
    list: impl FnOnce() -> Vec<Candidate>,
    mut open: impl FnMut(&Device) -> Result<E>,
) -> (Option<E>, String) {
    if job.shape.len() < if job.matvec == Matvec::Fft { LEAST_FFT } else { LEAST_QUADRATIC } {
        return (None, "the problem is too small to gain from a GPU".into());
    }
    let mut refusals = Vec::new();
    for Candidate { device, fits } in list() {
        let refusal = match device.info().kind() {
            DeviceKind::Gpu if !device.supports(job.precision) => format!("has no {}", job.precision),
            DeviceKind::Gpu if !fits => "is too small for the problem".into(),
            DeviceKind::Gpu => match open(&device) {
                Ok(engine) => {
                    refusals.push("this GPU has room for the problem and passed a quick check".into());
                    return (Some(engine), refusals.join("; "));
                }
                Err(error) => format!("failed a quick check ({error})"),
            },
            _ => continue,
        };
        refusals.push(format!("{} ({}) {refusal}", device.info().name(), device.backend()));
    }
    (None, if refusals.is_empty() { "no hardware GPU is available".into() } else { refusals.join("; ") })
}

#[cfg(test)]
mod tests {
    use cs_core::backend::DeviceInfo;
    use cs_core::{DeviceFault, Error, Precision, Shape};

    use super::*;
    use crate::BackendKind;

    fn job(len: usize) -> Job {
        Job { shape: Shape::new(&[len]).unwrap(), precision: Precision::F32, matvec: Matvec::Fft }
    }

    /// A device whose name says what is wrong with it.
    fn made_up(name: &str) -> Candidate {
        let kind = if name == "software" { DeviceKind::Software } else { DeviceKind::Gpu };
        let device = Device {
            info: DeviceInfo::new("opencl", name, kind),
            backend: BackendKind::Opencl,
            number: 0,
            double: name != "single",
            memory: None,
        };
        Candidate { device, fits: name != "cramped" }
    }

    fn outcome(job: &Job, names: &[&str]) -> (Option<String>, String) {
        let open = |device: &Device| match device.info().name() {
            "broken" => Err(Error::device(DeviceFault::Driver, "wrong sum")),
            name => Ok(name.to_owned()),
        };
        decide(job, || names.iter().copied().map(made_up).collect(), open)
    }

    #[test]
    fn a_small_problem_starts_no_driver() {
        let (taken, why) = decide(&job(LEAST_FFT - 1), || panic!("the drivers were started"), |_| Ok(()));
        assert!(taken.is_none() && why.contains("too small to gain"));
    }

    #[test]
    fn a_software_device_is_never_taken() {
        assert_eq!(outcome(&job(1 << 24), &["software"]), (None, "no hardware GPU is available".into()));
        assert_eq!(outcome(&job(1 << 24), &["software", "good"]).0.unwrap(), "good");
    }

    #[test]
    fn unfit_and_faulty_gpus_are_passed_over_by_name() {
        let (taken, why) = outcome(&job(LEAST_FFT), &["cramped", "broken", "good", "single"]);
        assert_eq!(taken.unwrap(), "good");
        assert!(why.contains("cramped (opencl) is too small") && why.contains("wrong sum"), "{why}");
        assert_eq!(outcome(&job(LEAST_FFT), &["cramped", "broken"]).0, None);
    }

    #[test]
    fn f64_needs_a_device_that_has_it() {
        let double = Job { precision: Precision::F64, ..job(LEAST_FFT) };
        assert_eq!(outcome(&double, &["single"]), (None, "single (opencl) has no f64".into()));
        assert_eq!(outcome(&job(LEAST_FFT), &["single"]).0.unwrap(), "single");
    }

    #[test]
    fn quadratic_products_gain_sooner() {
        assert!(outcome(&Job { matvec: Matvec::Direct, ..job(LEAST_QUADRATIC) }, &["good"]).0.is_some());
        assert!(outcome(&job(LEAST_QUADRATIC), &["good"]).0.is_none());
    }
}
