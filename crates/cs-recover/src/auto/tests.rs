use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, Ordering};

use cs_core::backend::DeviceInfo;
use cs_core::restore::{self, Options, Warning};
use cs_core::{DeviceFault, Error, KernelKind, Operator, Precision, Random, Reference, Settings, Shape};

use super::mock::Mock;
use super::*;
use crate::BackendKind;

/// Devices whose names say what is wrong with them.
struct MadeUp {
    names: &'static [&'static str],
    left: Arc<AtomicIsize>,
    listings: Cell<usize>,
    checks: Cell<usize>,
}

fn device(name: &str) -> Device {
    let kind = if name == "software" { DeviceKind::Software } else { DeviceKind::Gpu };
    let (info, double) = (DeviceInfo::new("opencl", name, kind), name != "single");
    Device { info, backend: BackendKind::Opencl, number: 0, double, memory: None, make: "driver 1".into() }
}

impl Machine for MadeUp {
    fn gpus(&self, _: &Job) -> Vec<Candidate> {
        self.listings.update(|count| count + 1);
        self.names.iter().map(|&name| Candidate { device: device(name), fits: name != "cramped" }).collect()
    }

    fn open(&self, device: &Device, check: bool) -> Result<Engine> {
        self.checks.update(|count| count + usize::from(check));
        match device.info().name() {
            "broken" => Err(Error::device(DeviceFault::Driver, "wrong sum")),
            _ => Ok(Engine::new(Mock { info: device.info().clone(), left: self.left.clone() })),
        }
    }
}

fn machine(names: &'static [&'static str]) -> MadeUp {
    MadeUp { names, left: Arc::new(isize::MAX.into()), listings: Cell::new(0), checks: Cell::new(0) }
}

fn host() -> Engine {
    Engine::new::<f64, _>(Reference::new())
}

fn job(len: usize) -> Job {
    Job { shape: Shape::new(&[len]).unwrap(), precision: Precision::F32, matvec: Matvec::Fft }
}

/// The GPU that was taken, if any, and why.
fn outcome(job: &Job, records: &Records, machine: &MadeUp) -> (Option<String>, String) {
    let (engine, why) = decide(job, host(), records, machine);
    (Some(engine.device()).filter(|taken| *taken != host().device()).map(|taken| taken.name().into()), why)
}

const LARGE: usize = FFT_PER_THREAD;
const FORGETFUL: &Records = &Records(None);

#[test]
fn a_megapixel_starts_no_driver() {
    let machine = machine(&["good"]);
    let (taken, why) = outcome(&job(1 << 20), FORGETFUL, &machine);
    assert!(taken.is_none() && why.contains("too small to gain") && machine.listings.get() == 0);
}

#[test]
#[cfg(feature = "cpu")]
fn more_threads_need_a_larger_problem() {
    let host = || Engine::new::<f32, _>(cs_cpu::Cpu::builder().threads(4).build().unwrap());
    let kind = |len| decide(&job(len), host(), FORGETFUL, &machine(&["good"])).0.device().kind();
    assert_eq!([4 * LARGE - 1, 4 * LARGE].map(kind), [DeviceKind::Cpu, DeviceKind::Gpu]);
}

#[test]
fn a_software_device_is_never_taken() {
    assert_eq!(outcome(&job(LARGE), FORGETFUL, &machine(&["software"])), (None, "no hardware GPU is available".into()));
    assert_eq!(outcome(&job(LARGE), FORGETFUL, &machine(&["software", "good"])).0.unwrap(), "good");
}

#[test]
fn unfit_and_faulty_gpus_are_passed_over_by_name() {
    let (taken, why) = outcome(&job(LARGE), FORGETFUL, &machine(&["cramped", "broken", "good", "single"]));
    assert_eq!(taken.unwrap(), "good");
    assert!(why.contains("cramped (opencl) is too small") && why.contains("wrong sum"), "{why}");
    assert_eq!(outcome(&job(LARGE), FORGETFUL, &machine(&["cramped", "broken"])).0, None);
}

#[test]
fn f64_needs_a_device_that_has_it() {
    let (double, machine) = (Job { precision: Precision::F64, ..job(LARGE) }, machine(&["single"]));
    assert_eq!(outcome(&double, FORGETFUL, &machine), (None, "single (opencl) has no f64".into()));
    assert_eq!(outcome(&job(LARGE), FORGETFUL, &machine).0.unwrap(), "single");
}

#[test]
fn quadratic_products_gain_sooner() {
    let machine = machine(&["good"]);
    assert!(outcome(&Job { matvec: Matvec::Direct, ..job(LEAST_QUADRATIC) }, FORGETFUL, &machine).0.is_some());
    assert!(outcome(&job(LEAST_QUADRATIC), FORGETFUL, &machine).0.is_none());
}

#[test]
fn a_measured_crossover_overrules_the_estimate_for_its_own_gpu() {
    let folder = tempfile::tempdir().unwrap();
    let (records, machine) = (Records(Some(folder.path().into())), machine(&["slow", "untimed", "fast"]));
    for (name, least) in [("fast", 5), ("slow", usize::MAX), ("fast", 1000)] {
        records.keep_crossover(&host(), device(name).info(), least).unwrap();
    }
    let taken = |len| outcome(&job(len), &records, &machine).0;
    assert_eq!((taken(999), machine.listings.get()), (None, 0));
    assert_eq!([1000, LARGE].map(|len| taken(len).unwrap()), ["fast", "untimed"]);
    let single = Engine::new::<f32, _>(Reference::new());
    assert_eq!(decide(&job(1000), single, &records, &machine).0.device(), host().device());
}

#[test]
fn a_check_is_remembered_until_the_driver_changes() {
    let folder = tempfile::tempdir().unwrap();
    let (records, machine) = (Records(Some(folder.path().into())), machine(&["broken", "good"]));
    for checks in [2, 3] {
        assert_eq!(
            (outcome(&job(LARGE), &records, &machine).0.unwrap().as_str(), machine.checks.get()),
            ("good", checks)
        );
    }
    assert_eq!(records.verdict(&Device { make: "driver 2".into(), ..device("good") }, Precision::F32), None);
    assert_eq!(records.verdict(&device("good"), Precision::F64), None);

    records.keep_verdict(&device("good"), Precision::F32, Err("a wrong twiddle".into()));
    let (taken, why) = outcome(&job(LARGE), &records, &machine);
    assert!(taken.is_none() && why.contains("a wrong twiddle"), "{why}");
}

/// The engine that `auto` gives for a GPU that will serve so many operations, and the count of those left.
fn failing_after(operations: isize) -> (Engine, Arc<AtomicIsize>) {
    let machine = machine(&["good"]);
    machine.left.store(operations, Ordering::Relaxed);
    (decide(&job(LARGE), host(), FORGETFUL, &machine).0, machine.left)
}

/// Runs `work` on a sound GPU, and then on GPUs that fail at points from its first operation to its last.
fn at_each_failure(work: impl Fn(&Engine, bool)) {
    let (sound, left) = failing_after(isize::MAX);
    work(&sound, false);
    assert!(sound.failure().is_none() && sound.device().kind() == DeviceKind::Gpu);
    let all = isize::MAX - left.load(Ordering::Relaxed);
    for operations in (0..12).chain((1..24).map(|part| all * part / 24)).chain(all - 8..all) {
        let engine = failing_after(operations).0;
        work(&engine, true);
        assert!(engine.failure().is_some() && engine.device() == host().device(), "after {operations} of {all}");
    }
}

fn problem() -> (Operator, Vec<f64>, Vec<f64>) {
    let (operator, signal) =
        (Operator::seeded(&[256], KernelKind::Gaussian, 1, 128), Random::new(1).sparse_signal(256, 12));
    let (operator, signal) = (operator.unwrap(), signal.unwrap());
    (operator.clone(), operator.apply(&signal).unwrap(), signal)
}

fn is_near(found: &[f64], wanted: &[f64], tolerance: f64) -> bool {
    found.len() == wanted.len() && found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < tolerance)
}

#[test]
fn a_recovery_is_right_and_says_so_wherever_the_gpu_fails() {
    let (operator, y, signal) = problem();
    at_each_failure(|engine, fails| {
        let restored = restore::recover(engine, &operator, &y, &Options::new()).unwrap();
        assert!(is_near(&restored.x, &signal, 0.01));
        assert_eq!(restored.report.device.kind() == DeviceKind::Cpu, fails);
        let told = |warning: &Warning| warning.to_string().contains("reference backend finished the work: it refused");
        assert_eq!(restored.warnings.iter().any(told), fails);
    });
}

#[test]
fn a_prepared_problem_moves_with_its_data_and_its_estimate() {
    let (operator, y, signal) = problem();
    let (settings, weights) = (Settings::new().alpha(1e-4).tolerance(1e-6), vec![4.0; 128]);
    let wanted = 4.0 * operator.apply_transpose(&y).unwrap().iter().fold(0.0, |peak: f64, v| peak.max(v.abs()));
    at_each_failure(|engine, _| {
        let mut prepared = engine.prepare(&operator, Matvec::Fft).unwrap();
        prepared.load(&y, Some(&weights)).unwrap();
        assert!(prepared.load(&y[1..], None).is_err());
        assert!(is_near(&prepared.solve(&settings).unwrap().x, &signal, 0.01));
        assert!(is_near(&prepared.fitted().unwrap(), &y, 0.01));
        assert!((prepared.alpha_max(&Default::default()).unwrap() / wanted - 1.0).abs() < 1e-9);
        // One iteration from nothing would be far off.
        assert!(is_near(&prepared.finish(&settings.clone().resume(true).max_iterations(1)).unwrap().x, &signal, 0.01));
    });
}

#[test]
fn bad_input_is_no_failure_of_the_device() {
    let ((operator, y, _), engine) = (problem(), failing_after(isize::MAX).0);
    assert!(matches!(engine.solve(&operator, &y[1..], &Settings::new()), Err(Error::LengthMismatch { .. })));
    let wild = Settings::new().solver(cs_core::Solver::Ista).step(1e30).tolerance(0.0).max_iterations(200);
    assert!(engine.solve(&operator, &y, &wild).is_err() && engine.failure().is_none());
}
