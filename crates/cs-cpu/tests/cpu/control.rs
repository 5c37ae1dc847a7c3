//! Progress, cancellation, and the refusal of bad input.

use std::sync::{Arc, Mutex};

use cs_core::{Cancel, Error, KernelKind, Matvec, Operator, Prior, Settings, Solver, Status};
use cs_cpu::Cpu;

use crate::{paper, single};

#[test]
fn a_tolerance_of_zero_runs_every_iteration() {
    let operator = Operator::identity(&[4]).unwrap();
    for solver in [Solver::Ista, Solver::Fista, Solver::Admm] {
        for (y, iterations) in [([3.0, -1.0, 0.5, -2.0], 0), ([3.0, -1.0, 0.5, -2.0], 777), ([0.0; 4], 33)] {
            let settings = Settings::new().solver(solver).alpha(1.0).tolerance(0.0).max_iterations(iterations);
            let report = single().solve(&operator, &y, &settings).unwrap().report;
            assert_eq!((report.status, report.iterations), (Status::MaxIterations, iterations), "{solver}");
            assert!(report.gap.is_some());
        }
    }
}

#[test]
fn an_observer_can_cancel_and_the_estimate_is_kept() {
    let (operator, _, y) = paper(&[2048], 1);
    let (cancel, seen) = (Cancel::new(), Arc::new(Mutex::new(Vec::new())));
    let (switch, log) = (cancel.clone(), seen.clone());
    let settings = Settings::new().alpha(1e-3).cancel(cancel).observer(move |progress| {
        log.lock().unwrap().push(progress.iteration);
        if progress.iteration == 20 {
            switch.cancel();
        }
    });
    let cancelled = single().solve(&operator, &y, &settings).unwrap();
    assert_eq!((cancelled.report.status, &seen.lock().unwrap()[..]), (Status::Cancelled, &[0, 10, 20, 30][..]));
    assert_eq!(cancelled.x, single().solve(&operator, &y, &Settings::new().alpha(1e-3).max_iterations(30)).unwrap().x);
}

#[test]
fn a_nan_sample_is_a_row_that_was_not_measured() {
    let (operator, _, mut y) = paper(&[256], 2);
    let fewer = operator.clone().with_rows(&operator.indices().skip(1).collect::<Vec<_>>()).unwrap();
    y[0] = f64::NAN;
    let solve = |operator, y| single().solve(operator, y, &Settings::new().alpha(0.01)).unwrap().x;
    assert_eq!(solve(&operator, &y), solve(&fewer, &y[1..]));
}

#[test]
fn a_step_that_is_too_long_is_an_error() {
    let (operator, _, y) = paper(&[256], 3);
    for tolerance in [1e-4, 0.0] {
        let settings = Settings::new().solver(Solver::Ista).step(50.0).tolerance(tolerance).max_iterations(500);
        assert!(matches!(single().solve(&operator, &y, &settings), Err(Error::Diverged { .. })));
    }
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let (operator, x, y) = paper(&[64], 4);
    let refusal = |y: &[f64], settings: Settings| single().solve(&operator, y, &settings).unwrap_err().to_string();
    let plain = Settings::new;
    let cases = [
        (refusal(&y[1..], plain()), "31 values where 32"),
        (refusal(&[f64::NAN; 32], plain()), "every sample is missing"),
        (refusal(&[f64::INFINITY; 32], plain()), "infinite at position 0"),
        (refusal(&y, plain().alpha(-1.0)), "invalid alpha"),
        (refusal(&y, plain().tolerance(f64::NAN)), "invalid tolerance"),
        (refusal(&y, plain().rho(0.0)), "invalid rho"),
        (refusal(&y, plain().target_mse(0.1)), "no truth"),
        (refusal(&y, plain().start(x[1..].to_vec())), "starting estimate has 63"),
        (refusal(&y, plain().prior(Prior::pixel().weights(vec![-1.0; 64]))), "negative"),
        (refusal(&y, plain().prior(Prior::tv().huber(1.0))), "belongs to the smooth prior"),
        (refusal(&y, plain().prior(Prior::tv()).solver(Solver::Fista)), "use admm"),
        (refusal(&y, plain().prior(Prior::tv()).matvec(Matvec::Direct)), "use the fft product"),
        (Cpu::builder().threads(0).build().unwrap_err().to_string(), "number of threads"),
    ];
    for (message, cause) in cases {
        assert!(message.contains(cause), "{message:?} does not say {cause:?}");
    }
}

#[test]
fn a_dense_matrix_beyond_memory_is_refused() {
    let operator = Operator::seeded(&[1 << 22], KernelKind::Bernoulli, 0, 1 << 21).unwrap();
    let error = single().prepare(&operator, Matvec::Dense).unwrap_err();
    assert!(matches!(error, Error::OutOfMemory { .. }) && error.to_string().contains("fft product"), "{error}");
}
