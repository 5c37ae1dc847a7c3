//! What the solvers reach, and in how many iterations.

use cs_core::{Engine, Matvec, Operator, Prior, Random, Settings, Solver, Status};
use cs_cpu::Cpu;

use crate::{double, mse, paper, scaled, single};

#[test]
fn the_default_solver_recovers_the_papers_signals_within_forty_iterations() {
    for power in 14..=20 {
        let (operator, x, y) = paper(&[1 << power], power);
        let gain = (operator.rows() as f64).sqrt();
        let rows: Vec<usize> = operator.indices().collect();
        let loud = Operator::new(operator.shape(), &scaled(&operator.kernel().unwrap(), gain), &rows).unwrap();
        let settings = Settings::new().alpha(1e-4).truth(x.clone()).target_mse(1e-4).max_iterations(40);
        for (operator, y) in [(&loud, scaled(&y, gain)), (&operator, y)] {
            let solution = single().solve(operator, &y, &settings).unwrap();
            assert_eq!(solution.report.status, Status::TargetReached, "n = 2^{power}");
            assert!(mse(&solution.x, &x) <= 1.0001e-4);
            let earlier = &solution.report.history[solution.report.iterations - 1];
            assert!(earlier.mse.unwrap() > 1e-4, "it did not stop at the first iterate on target");
        }
    }
}

#[test]
fn continuation_makes_fista_quick_and_the_papers_penalties_are_slow() {
    let (operator, x, y) = paper(&[1 << 14], 1);
    let settings = Settings::new().alpha(1e-4).truth(x).target_mse(1e-4);
    let iterations = |settings: Settings| single().solve(&operator, &y, &settings).unwrap().report.iterations;
    assert!(iterations(settings.clone().solver(Solver::Fista)) < 100);
    assert!((1500..4000).contains(&iterations(settings.rho(0.1).sigma(0.1))));
}

#[test]
fn sizes_with_large_prime_factors_converge() {
    for shape in [&[20_011][..], &[131, 137]] {
        let (operator, x, y) = paper(shape, 2);
        let solution = single().solve(&operator, &y, &Settings::new().alpha(5e-3).max_iterations(400)).unwrap();
        assert_eq!(solution.report.status, Status::Converged, "{shape:?}");
        assert!(mse(&solution.x, &x) < 1e-4);
    }
}

#[test]
fn rounding_is_reported_as_a_stall_with_an_honest_gap() {
    let (operator, _, y) = paper(&[4096], 3);
    let settings = Settings::new().alpha(1e-4).tolerance(1e-9);
    let exact = double().solve(&operator, &y, &settings).unwrap().report;
    assert_eq!(exact.status, Status::Converged);
    let rounded = single().solve(&operator, &y, &settings).unwrap();
    assert_eq!(rounded.report.status, Status::Stalled);
    assert!(rounded.report.iterations < 700);
    let misfit = mse(&operator.apply(&rounded.x).unwrap(), &y) * y.len() as f64;
    let excess = 1.0 - exact.objective / (0.5 * misfit + 1e-4 * rounded.x.iter().map(|x| x.abs()).sum::<f64>());
    assert!(excess < 1e-4 && excess <= rounded.report.gap.unwrap(), "{excess} against {:?}", rounded.report.gap);
}

#[test]
fn scaling_the_data_or_the_kernel_only_scales_the_answer() {
    let (operator, _, y) = paper(&[24, 25], 4);
    let (kernel, rows) = (operator.kernel().unwrap(), operator.indices().collect::<Vec<_>>());
    for prior in [Prior::pixel(), Prior::tv()] {
        let settings = Settings::new().prior(prior).tolerance(0.0).max_iterations(60);
        let plain = single().solve(&operator, &y, &settings.clone().alpha(0.02)).unwrap();
        for (data, gain) in [(1e60, 1.0), (1e-60, 1.0), (1.0, 1e45), (1e30, 1e-30)] {
            let operator = Operator::new(&[24, 25], &scaled(&kernel, gain), &rows).unwrap();
            let other =
                single().solve(&operator, &scaled(&y, data), &settings.clone().alpha(0.02 * data * gain)).unwrap();
            assert!(mse(&scaled(&other.x, gain / data), &plain.x) < 1e-10, "{data}, {gain}");
            assert!((other.report.objective / data / data / plain.report.objective - 1.0).abs() < 1e-5);
        }
    }
}

#[test]
fn the_bits_depend_neither_on_the_threads_nor_on_the_truth() {
    let (operator, x, y) = paper(&[768, 704], 5);
    for (solver, prior) in [
        (Solver::Admm, Prior::pixel()),
        (Solver::Admm, Prior::tv()),
        (Solver::Fista, Prior::pixel()),
        (Solver::Vamp, Prior::learned()),
    ] {
        let alpha = if solver == Solver::Vamp { 0.0 } else { 1e-2 };
        let settings = Settings::new().solver(solver).prior(prior).alpha(alpha).max_iterations(23);
        let solve = |threads, settings: &Settings| {
            let engine = Engine::new::<f32, _>(Cpu::builder().threads(threads).build().unwrap());
            engine.solve(&operator, &y, settings).map(|solution| (solution.x, solution.report.objective)).unwrap()
        };
        let alone = solve(1, &settings);
        assert!(alone == solve(5, &settings), "{solver}");
        assert!(alone == solve(2, &settings.truth(x.clone()).target_mse(0.0)), "{solver}");
    }
}

#[test]
fn warm_starts_save_iterations() {
    let (operator, _, y) = paper(&[4096], 6);
    for solver in [Solver::Admm, Solver::Fista] {
        let settings = Settings::new().solver(solver).alpha(0.02);
        let mut prepared = single().prepare(&operator, Matvec::Fft).unwrap();
        prepared.load(&y, None).unwrap();
        let cold = prepared.solve(&settings).unwrap();
        let resumed = prepared.solve(&settings.clone().resume(true)).unwrap().report;
        let started = prepared.solve(&settings.clone().start(cold.x.clone())).unwrap().report;
        prepared.load(&scaled(&y, 3.0), None).unwrap();
        let moved = prepared.solve(&settings.alpha(0.06).resume(true)).unwrap().report;
        for (warm, scale) in [(resumed, 1.0), (started, 1.0), (moved, 9.0)] {
            assert!(2 * warm.iterations < cold.report.iterations, "{solver}: {warm:?}");
            assert!((warm.objective / scale / cold.report.objective - 1.0).abs() < 1e-4);
        }
    }
}

#[test]
fn a_free_level_takes_up_a_constant() {
    let (operator, x, _) = paper(&[2048], 7);
    let raised: Vec<f64> = x.iter().map(|x| x + 5.0).collect();
    let settings = Settings::new().prior(Prior::pixel().free_level(true)).alpha(1e-3);
    let solution = double().solve(&operator, &operator.apply(&raised).unwrap(), &settings).unwrap();
    assert_eq!((solution.report.status, solution.report.gap), (Status::Converged, None));
    assert!(mse(&solution.x, &raised) < 1e-5);
}

#[test]
fn a_mean_that_was_not_measured_stays_zero() {
    let kernel: Vec<f64> = (0..64).map(|i| f64::from(i == 0) - f64::from(i == 1)).collect();
    let operator = Operator::new(&[64], &kernel, &(0..64).collect::<Vec<_>>()).unwrap();
    let x: Vec<f64> = (0..64).map(|i| if i < 32 { 1.0 } else { -1.0 }).collect();
    for prior in [Prior::tv(), Prior::smooth(), Prior::starlet()] {
        let solution =
            single().solve(&operator, &operator.apply(&x).unwrap(), &Settings::new().prior(prior).alpha(1e-4));
        assert!(mse(&solution.unwrap().x, &x) < 1e-3);
    }
}

#[test]
fn with_no_penalty_a_determined_system_is_inverted() {
    let x = Random::new(8).sparse_signal(16, 16).unwrap();
    let kernel: Vec<f64> = (0..16).map(|i| 0.3f64.powi(i)).collect();
    let operator = Operator::new(&[16], &kernel, &(0..16).collect::<Vec<_>>()).unwrap();
    for solver in [Solver::Ista, Solver::Fista, Solver::Admm] {
        let solution =
            double().solve(&operator, &operator.apply(&x).unwrap(), &Settings::new().solver(solver).alpha(0.0));
        let solution = solution.unwrap();
        assert!(solution.report.status == Status::Converged && mse(&solution.x, &x) < 1e-10, "{:?}", solution.report);
    }
}

#[test]
fn direct_ista_holds_at_most_four_values_an_unknown() {
    let (operator, x, _) = paper(&[1024], 9);
    for rows in [100, 512, 800, 1024] {
        let operator = operator.clone().with_rows(&(0..rows).collect::<Vec<_>>()).unwrap();
        let settings = Settings::new().solver(Solver::Ista).matvec(Matvec::Direct).max_iterations(25).truth(x.clone());
        let report = single().solve(&operator, &operator.apply(&x).unwrap(), &settings).unwrap().report;
        assert!((2 * 4096..=4 * 4096).contains(&report.working_bytes), "{rows} rows: {}", report.working_bytes);
    }
}
