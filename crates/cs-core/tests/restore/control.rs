//! Limits, progress, cancellation and the truth, across all the solves of a run.

use std::sync::{Arc, Mutex};

use cs_core::restore::{Options, Restorer, Warning, deblur, recover};
use cs_core::{Cancel, KernelKind, Operator, Prior, Settings, Status};

use crate::skies::{Scene, engine, mse};

#[test]
fn with_no_tolerance_the_iteration_limit_is_met_exactly() {
    let scene = Scene::galaxies(24, 2.0);
    let operator = Operator::seeded(&[24, 24], KernelKind::Phase, 1, 288).unwrap();
    let y = operator.apply(&scene.truth).unwrap();
    for limit in [0, 1, 7, 50, 400] {
        for options in [Options::new(), Options::new().prior(Prior::tv()), Options::new().alpha(1.0).debias(true)] {
            let options = options.settings(Settings::new().tolerance(0.0).max_iterations(limit));
            for report in [scene.deblur(&options).report, recover(&engine(), &operator, &y, &options).unwrap().report] {
                assert_eq!((report.iterations, report.status), (limit, Status::MaxIterations), "{options:?}");
            }
        }
    }
}

#[test]
fn progress_counts_on_through_rounds_and_frames() {
    let scene = Scene::galaxies(24, 2.0);
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = seen.clone();
    let options = Options::new().settings(Settings::new().observer(move |p| log.lock().unwrap().push(p.iteration)));
    let report = deblur(&engine(), &[2, 24, 24], &scene.seen.repeat(2), &scene.psf, &options).unwrap().report;
    let seen = seen.lock().unwrap();
    assert!(seen.is_sorted() && report.history.is_sorted_by_key(|p| p.iteration));
    assert_eq!(seen.last(), Some(&report.iterations));
    assert_eq!(report.iterations, 2 * scene.deblur(&Options::new()).report.iterations);
}

#[test]
fn cancelling_returns_the_estimate_so_far() {
    let scene = Scene::galaxies(32, 2.0);
    for options in [Options::new(), Options::new().prior(Prior::smooth())] {
        let cancel = Cancel::new();
        let switch = cancel.clone();
        let settings = Settings::new().cancel(cancel).observer(move |p| {
            if p.iteration >= 50 {
                switch.cancel()
            }
        });
        let restored =
            deblur(&engine(), &[3, 32, 32], &scene.seen.repeat(3), &scene.psf, &options.settings(settings)).unwrap();
        assert_eq!(restored.report.status, Status::Cancelled);
        assert!(restored.report.iterations <= 70 && restored.x[1024..].iter().all(|v| v.is_nan()));
        assert!(mse(&restored.x[..1024], &scene.truth) < 0.01 * mse(&[0.0; 1024], &scene.truth));
        assert_eq!(restored.warnings, [Warning::UnfinishedFrames { count: 2 }]);
    }
}

#[test]
fn the_truth_is_measured_on_the_frame_and_steers_nothing() {
    let scene = Scene::galaxies(32, 2.0);
    for options in [Options::new(), Options::new().prior(Prior::smooth()).alpha(1e-3)] {
        let settings = Settings::new().truth(scene.truth.clone());
        let watched = scene.deblur(&options.clone().settings(settings.clone()));
        let error = mse(&watched.x, &scene.truth);
        assert_eq!(watched.x, scene.deblur(&options).x);
        assert!((watched.report.mse.unwrap() / error - 1.0).abs() < 1e-3);

        let stopped = scene.deblur(&options.settings(settings.target_mse(2.0 * error)));
        assert_eq!(stopped.report.status, Status::TargetReached);
        assert!(
            stopped.report.iterations < watched.report.iterations && mse(&stopped.x, &scene.truth) <= 2.001 * error
        );
    }
}

#[test]
fn a_start_is_taken_in_the_shape_of_the_result() {
    let scene = Scene::galaxies(24, 2.0);
    let settings = Settings::new().start(scene.truth.clone()).max_iterations(0);
    let x = scene.deblur(&Options::new().prior(Prior::tv()).alpha(1e-6).settings(settings)).x;
    assert!(scene.gain(&x) > 3.0, "{}", scene.gain(&x));
}

#[test]
fn a_restorer_forgets_its_earlier_runs() {
    let scene = Scene::galaxies(24, 2.0);
    let mut restorer = Restorer::for_deblurring(&engine(), &[24, 24], &scene.psf, &Options::new()).unwrap();
    restorer.run(&scene.truth, &Options::new().prior(Prior::tv())).unwrap();
    let moved = std::thread::spawn({
        let seen = scene.seen.clone();
        move || restorer.run(&seen, &Options::new()).unwrap().x
    });
    assert_eq!(moved.join().unwrap(), scene.deblur(&Options::new()).x);
}
