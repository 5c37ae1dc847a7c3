//! The checks that the tests of both backends run. Each panics when it fails.

use std::sync::{Arc, Mutex};

use cs_core::backend::{Direction, Matrix, Spectrum};
use cs_core::{
    Backend, DeviceFault, Engine, Error, KernelKind, Matvec, Operator, Precision, Prior, Random, Result, Settings,
    Shape, Solver, conformance,
};

use crate::device::{Device, Kernel, Variant, lock};
use crate::kernel::Geometry;
use crate::{Gpu, Limits};

/// Declares the tests that every GPU backend must pass. `$api` is its crate, and `$cpu` an `f32` engine to agree with.
#[macro_export]
#[doc(hidden)]
macro_rules! backend_tests {
    ($api:ident, $cpu:expr) => {
        /// One backend for all tests, so that each kernel is compiled once.
        fn shared() -> $crate::Gpu<$api::Driver> {
            static SHARED: std::sync::OnceLock<$crate::Gpu<$api::Driver>> = std::sync::OnceLock::new();
            SHARED.get_or_init(|| $api::open(None).unwrap()).clone()
        }

        $crate::backend_tests! { @each
            conforms: conforms(&shared(), $crate::Limits::new());
            conforms_with_256_invocations: conforms(&shared(), $crate::Limits::webgpu());
            conforms_with_64_invocations: conforms(&shared(), $crate::Limits::webgpu().invocations(64));
            specialised_kernels_conform: specialised_kernels_conform(&shared());
            solvers_reach_the_minimum: solvers_reach_the_minimum(&cs_core::Engine::new::<f32, _>(shared()));
            agrees_at_4096_squared: agrees(&shared(), &$cpu, &[4096, 4096], None);
            agrees_at_2_to_the_22: agrees(&shared(), &$cpu, &[1 << 22], None);
            agrees_at_a_large_prime: agrees(&shared(), &$cpu, &[131_101], None);
            direct_sums_agree_at_90_001: agrees(&shared(), &$cpu, &[90_001], Some(300));
            long_sums_lose_no_term: long_sums_lose_no_term(&shared());
            threads_share_a_backend: threads_share_a_backend(&shared());
            limits_are_typed_errors: limits_are_typed_errors(&shared());
            misuse_is_an_error: misuse_is_an_error(&shared());
            opens_by_number_or_name: opens_by_number_or_name(&$api::devices(), $api::open);
        }
    };
    (@each $($name:ident: $check:ident $arguments:tt;)+) => {$(
        #[test]
        fn $name() {
            $crate::checks::$check $arguments
        }
    )+};
}

/// The kind and the message of a device's failure.
pub fn fault_of<T>(outcome: Result<T>) -> (DeviceFault, String) {
    match outcome.err() {
        Some(Error::Device { fault, message }) => (fault, message),
        other => panic!("expected a device's failure, and found {other:?}"),
    }
}

/// Every kernel with 64 invocations: as small grids share it, and specialised with all flags clear and all set.
pub fn variants() -> Vec<Variant> {
    use Kernel as K;
    let passes = [K::ADMM, K::CENTRE, K::EXCHANGE, K::PROXIMAL, K::RELAY, K::SPECTRUM, K::VAMP];
    let others = [K::ADVANCE, K::COMBINE, K::MULTIPLY, K::POSTERIOR, K::REDUCE, K::RESIDUAL, K::SHRINK, K::STENCIL];
    let special = Some(Geometry { radices: 0x875432, stages: 6, length: 6720, width: 1 });
    let forms = [(None, 0, 0), (special, u32::MAX, 0), (special, u32::MAX, u32::MAX)];
    let (precision, threads, tile) = (Precision::F32, 64, 6720);
    let of = |kernel| {
        forms.map(|(geometry, fixed, flags)| Variant { kernel, precision, threads, tile, geometry, fixed, flags })
    };
    passes.into_iter().chain(others).flat_map(of).collect()
}

fn engine<D: Device>(gpu: &Gpu<D>) -> Engine {
    Engine::new::<f32, _>(gpu.clone())
}

/// An operator, and measurements of no signal in particular.
pub fn problem(axes: &[usize], rows: Option<usize>) -> (Operator, Vec<f64>) {
    let rows = rows.unwrap_or(axes.iter().product::<usize>() / 2);
    let mut random = Random::new(3);
    (Operator::seeded(axes, KernelKind::Gaussian, 1, rows).unwrap(), (0..rows).map(|_| random.sign()).collect())
}

/// Settings that run exactly this many iterations.
pub fn exactly(iterations: usize) -> Settings {
    Settings::new().alpha(0.05).tolerance(0.0).max_iterations(iterations)
}

/// The whole conformance suite, with nothing skipped.
pub fn conforms<D: Device>(gpu: &Gpu<D>, limits: Limits) {
    assert_eq!(conformance::run::<f32, _>(&gpu.limited(limits).unwrap()).unwrap().skipped(), [""; 0]);
}

/// With the smallest tiles a modest grid is specialised, and takes every radix through four passes.
pub fn specialised_kernels_conform<D: Device>(gpu: &Gpu<D>) {
    let small = gpu.limited(Limits::new().workgroup_memory(1 << 10)).unwrap();
    conformance::run_on::<f32, _>(&small, &[&[35, 24, 20]]).unwrap();
}

/// Every solver, product and prior.
pub fn solvers_reach_the_minimum(engine: &Engine) {
    assert_eq!(conformance::solvers(engine).unwrap().skipped(), [""; 0]);
}

/// A few iterations match another engine's: of ADMM by FFT, or given `rows`, of ISTA by the direct sums.
pub fn agrees<D: Device>(gpu: &Gpu<D>, other: &Engine, axes: &[usize], rows: Option<usize>) {
    let (operator, y) = problem(axes, rows);
    let (solver, matvec) = if rows.is_some() { (Solver::Ista, Matvec::Direct) } else { (Solver::Admm, Matvec::Fft) };
    let settings = exactly(3).solver(solver).matvec(matvec);
    let [found, wanted] = [&engine(gpu), other].map(|engine| engine.solve(&operator, &y, &settings).unwrap());
    assert!(wanted.x.iter().filter(|&&x| x != 0.0).count() > wanted.x.len() / 10, "the iterate is nearly empty");
    let bound = 1e-3 * wanted.x.iter().fold(0.0, |peak: f64, x| peak.max(x.abs()));
    assert!(found.x.iter().zip(&wanted.x).all(|(found, wanted)| (found - wanted).abs() <= bound));
    assert!((found.report.objective / wanted.report.objective - 1.0).abs() < 1e-3);
}

/// Sums of ones, longer than any one loop or dispatch may be, are exact.
pub fn long_sums_lose_no_term<D: Device>(gpu: &Gpu<D>) {
    let n = (1 << 20) + 3;
    let [mut ones, mut sum, row] = [n, 1, 1].map(|len| Backend::<f32>::allocate(gpu, len, None).unwrap());
    gpu.upload(&vec![1.0; n], &mut ones).unwrap();
    assert_eq!(gpu.dot(&ones, &ones, None).unwrap(), n as f64);
    let shape = Shape::new(&[n]).unwrap();
    let circulant = Matrix::Circulant { shape: &shape, first_row: &ones, rows: Some(&row) };
    for matrix in [circulant, Matrix::Dense { rows: 1, columns: n, entries: &ones }] {
        let mut found = [0.0];
        gpu.multiply(matrix, Direction::Forward, 1.0, &ones, 0.0, &mut sum).unwrap();
        gpu.download(&sum, &mut found).unwrap();
        assert_eq!(found, [n as f32]);
    }
}

/// Counts the dispatches, bytes and transfers of ADMM at 1024 × 1024, within WebGPU's default limits.
///
/// `gpu` must be in no other use.
pub fn iterations_stay_on_the_device<D: Device>(gpu: &Gpu<D>) {
    let (gpu, n) = (gpu.limited(Limits::webgpu()).unwrap(), 1 << 20);
    let (operator, y) = problem(&[1024, 1024], None);
    let mut prepared = engine(&gpu).prepare(&operator, Matvec::Fft).unwrap();
    prepared.load(&y, None).unwrap();
    // The dispatches, and the bytes for each value: of an iteration, and of starting a run of them.
    let laplacian = Prior::smooth().order(2).weights(vec![2.0; n]);
    for (prior, [each, start], bytes) in [(Prior::pixel(), [4, 1], [88, 12]), (laplacian, [6, 2], [126, 20])] {
        let readings = Arc::new(Mutex::new(Vec::new()));
        let (log, watched) = (readings.clone(), gpu.clone());
        let settings = exactly(5).solver(Solver::Admm).prior(prior).rho(1.0).sigma(1.0);
        prepared.solve(&settings.observer(move |p| lock(&log).push((p.iteration as u64, watched.counters())))).unwrap();
        // The solver reports after each run of iterations, and the last report follows a check.
        let readings = lock(&readings);
        let (before, after) = (readings[0], readings[readings.len() - 2]);
        let (iterations, runs, work) = (after.0 - before.0, readings.len() as u64 - 2, after.1.since(before.1));
        if runs == 0 {
            // A hardware GPU takes all five in one run, so only the whole can be counted.
            let whole = readings[1].1.since(before.1);
            assert!(whole.transfer_bytes < 256 && whole.dispatches <= 5 * each + 64, "{whole:?}");
            continue;
        }
        assert_eq!((work.dispatches, work.transfers), (each * iterations + start * runs, 0));
        assert_eq!(work.kernel_bytes / n as u64, bytes[0] * iterations + bytes[1] * runs);
    }
}

/// Solves on several threads give the bits of one alone, and cutting a solve into single iterations changes none.
pub fn threads_share_a_backend<D: Device>(gpu: &Gpu<D>) {
    let (operator, y) = problem(&[90, 60], None);
    for prior in [Prior::pixel(), Prior::tv()] {
        let (kind, settings) = (prior.kind(), exactly(12).prior(prior));
        let solve = |settings: &Settings| engine(gpu).solve(&operator, &y, settings).unwrap().x;
        let (alone, stepwise) = (solve(&settings), settings.clone().truth(vec![9.0; 5400]).target_mse(1e-9));
        std::thread::scope(|scope| {
            for (name, settings) in [("first", &settings), ("second", &settings), ("stepwise", &stepwise)] {
                let (solve, alone) = (&solve, &alone);
                scope.spawn(move || assert!(solve(settings) == *alone, "the {name} {kind} solve differs"));
            }
        });
    }
}

/// Problems and limits that cannot work are refused before anything is allocated.
pub fn limits_are_typed_errors<D: Device>(gpu: &Gpu<D>) {
    let (operator, y) = problem(&[512, 512], None);
    let cramped = gpu.limited(Limits::new().buffer(1 << 20)).unwrap();
    let (fault, message) = fault_of(engine(&cramped).solve(&operator, &y, &exactly(1)));
    assert!(fault == DeviceFault::Limit && message.contains("2.0 MiB, and the limit is 1.0 MiB"), "{message}");
    assert_eq!(cramped.limited(Limits::new()).unwrap().limits(), cramped.limits());
    assert_eq!(fault_of(Backend::<f32>::allocate(gpu, usize::MAX, None)).0, DeviceFault::Limit);
    for limits in [Limits::new().invocations(0), Limits::new().workgroup_memory(1000)] {
        assert_eq!(fault_of(gpu.limited(limits)).0, DeviceFault::Limit);
    }
    let fits = |axes: &[usize]| gpu.description().fits(&Shape::new(axes).unwrap(), Precision::F32);
    assert!(fits(&[1024, 1024]) && !fits(&[40_001, 40_001]));
}

/// Vectors that do not belong together never reach a kernel.
pub fn misuse_is_an_error<D: Device>(gpu: &Gpu<D>) {
    let (shape, other) = (Shape::new(&[64]).unwrap(), Shape::new(&[8, 8]).unwrap());
    let mut plan = Backend::<f32>::plan(gpu, &shape).unwrap();
    let [mut short, mut long] = [63, 64].map(|len| gpu.allocate(len, Some(&plan)).unwrap());
    let flat = |shape: &Shape| Spectrum::from_response(shape, vec![1.0; 64]).unwrap();
    let filter = gpu.filter(&plan, &flat(&shape)).unwrap();
    let matrix = Matrix::Dense { rows: 64, columns: 63, entries: &short };
    for outcome in [
        gpu.multiply(matrix, Direction::Forward, 1.0, &short, 0.0, &mut long),
        gpu.combine(1.0, &short, 0.0, &mut long),
        gpu.dot(&long, &short, None).map(drop),
        gpu.upload(&[0.0; 64], &mut short),
        gpu.convolve(&mut plan, &filter, Direction::Forward, &mut short),
    ] {
        assert!(matches!(outcome, Err(Error::LengthMismatch { .. })), "{outcome:?}");
    }
    assert!(gpu.filter(&plan, &flat(&other)).is_err());
    assert!(gpu.stencil(&plan, 1, &[(0, 1.0)], &short, 0.0, &mut long).is_err());
}

/// A device opens by its number or a part of its name, and a wrong one brings the list.
pub fn opens_by_number_or_name<D: Device>(devices: &[crate::Description], open: fn(Option<&str>) -> Result<Gpu<D>>) {
    let first = devices[0].info();
    for wanted in ["0", &first.name().to_uppercase()[1..]] {
        assert_eq!(open(Some(wanted)).unwrap().description().info(), first);
    }
    for wanted in [&devices.len().to_string(), "no such device"] {
        let (fault, message) = fault_of(open(Some(wanted)));
        assert!(fault == DeviceFault::NotFound && message.contains(first.name()), "{message}");
    }
}

/// Runs the test called `name` again with its drivers hidden by these variables, and there checks the error.
pub fn without_drivers<D: Device>(name: &str, hiding: &[&str], hint: &str, open: fn(Option<&str>) -> Result<Gpu<D>>) {
    const NOWHERE: &str = "/nonexistent/drivers";
    if std::env::var(hiding[0]).is_ok_and(|value| value == NOWHERE) {
        let (fault, message) = fault_of(open(None));
        return assert!(fault == DeviceFault::NotFound && message.contains(hint), "{message}");
    }
    let mut again = std::process::Command::new(std::env::current_exe().unwrap());
    let output = again.args(["--exact", name]).envs(hiding.iter().map(|name| (name, NOWHERE))).output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && report.contains("1 passed"), "{report}");
}
