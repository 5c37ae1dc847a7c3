//! `cargo bench -p cs-benches`: the time of an iteration, a set-up and a recovery, for following a change to the code.

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput};
use cs_recover::bench::{Bench, Problem};
use cs_recover::cpu::{Cpu, Simd};
use cs_recover::{BackendKind, Engine, Matvec, Precision, Prior, PriorKind, Settings, Solver, Status};

/// The iterations of each timed solve, which dwarf its last check and its download.
const ITERATIONS: u32 = 100;

const IMAGE: &[usize] = &[1024, 1024];
const SHAPES: [&[usize]; 6] = [&[1 << 15], &[1 << 20], &[1_030_703], IMAGE, &[1000, 1200], &[64, 128, 128]];

fn main() {
    let (warm_up, measurement) = (Duration::from_secs(1), Duration::from_secs(3));
    let criterion = Criterion::default().sample_size(10).warm_up_time(warm_up).measurement_time(measurement);
    let criterion = &mut criterion.configure_from_args();
    let cpu = on_cpu(Cpu::new());
    let settings = Settings::new().alpha(1e-4).tolerance(0.0);

    for shape in SHAPES {
        iteration(criterion, "admm", &name(shape), &cpu, shape, &settings);
        set_up_and_recovery(criterion, &cpu, shape, &settings);
    }
    for solver in [Solver::Ista, Solver::Fista] {
        iteration(criterion, "solver", solver.name(), &cpu, IMAGE, &settings.clone().solver(solver));
    }
    for prior in [PriorKind::Tv, PriorKind::Starlet, PriorKind::Smooth] {
        iteration(criterion, "prior", prior.name(), &cpu, IMAGE, &settings.clone().prior(Prior::new(prior)));
    }
    for matvec in [Matvec::Fft, Matvec::Direct, Matvec::Dense] {
        iteration(
            criterion,
            "matvec",
            matvec.name(),
            &cpu,
            &[4096],
            &settings.clone().solver(Solver::Ista).matvec(matvec),
        );
    }
    for simd in Simd::available() {
        let engine = on_cpu(Cpu::builder().simd(simd).threads(1).build().unwrap());
        iteration(criterion, "one thread", &simd.to_string(), &engine, IMAGE, &settings);
    }
    for device in
        cs_recover::devices().iter().filter(|d| matches!(d.backend(), BackendKind::Opencl | BackendKind::Wgpu))
    {
        let (engine, info) = (device.compute().engine(IMAGE).unwrap(), device.info());
        let name = format!("{} {} ({})", info.backend(), device.number(), info.kind());
        iteration(criterion, "device", &name, &engine, IMAGE, &settings);
    }
    criterion.final_summary();
}

fn on_cpu(cpu: Cpu) -> Engine {
    Bench::on_cpu(cpu, Precision::F32).unwrap().engine().clone()
}

fn name(shape: &[usize]) -> String {
    shape.iter().map(usize::to_string).collect::<Vec<_>>().join("x")
}

fn iteration(
    criterion: &mut Criterion,
    group: &str,
    name: &str,
    engine: &Engine,
    shape: &[usize],
    settings: &Settings,
) {
    let settings = settings.clone().max_iterations(ITERATIONS as usize);
    let mut group = criterion.benchmark_group(format!("{ITERATIONS} iterations/{group}"));
    group.throughput(Throughput::Elements(ITERATIONS.into())).bench_function(name, |bencher| {
        let problem = Problem::new(shape).unwrap();
        let seconds = |_| engine.solve(problem.operator(), problem.y(), &settings).unwrap().report.solve_seconds;
        bencher.iter_custom(|count| Duration::from_secs_f64((0..count).map(seconds).sum()));
    });
}

fn set_up_and_recovery(criterion: &mut Criterion, engine: &Engine, shape: &[usize], settings: &Settings) {
    let mut group = criterion.benchmark_group("whole");
    group.bench_function(BenchmarkId::new("set-up", name(shape)), |bencher| {
        let problem = Problem::new(shape).unwrap();
        bencher.iter(|| engine.prepare(problem.operator(), Matvec::Fft).unwrap().load(problem.y(), None).unwrap());
    });
    group.bench_function(BenchmarkId::new("recovery", name(shape)), |bencher| {
        let problem = Problem::new(shape).unwrap();
        let solve = |settings: &Settings| engine.solve(problem.operator(), problem.y(), settings).unwrap().report;
        let watched = solve(&settings.clone().truth(problem.signal().to_vec()).target_mse(Problem::TARGET_MSE));
        assert_eq!(watched.status, Status::TargetReached);
        let settings = settings.clone().max_iterations(watched.iterations);
        bencher.iter(|| solve(&settings));
    });
}
