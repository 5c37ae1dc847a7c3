//! A given prior and α, with only the extras that were asked for.

use cs_core::restore::{Background, Boundary, Options, Restorer, recover};
use cs_core::{Engine, KernelKind, Operator, Prior, PriorKind, Random, Reference, Settings};

use crate::skies::{Scene, assert_close, engine};

const Y: [f64; 4] = [3.0, -1.0, 0.5, -2.0];

fn precise() -> (Engine, Options) {
    (Engine::new::<f64, _>(Reference::new()), Options::new().settings(Settings::new().tolerance(1e-11)))
}

#[test]
fn the_base_case_and_its_variants() {
    let (engine, options) = precise();
    let solve = |y: &[f64], options: Options| {
        recover(&engine, &Operator::identity(&[4]).unwrap(), y, &options.alpha(1.0)).unwrap()
    };
    let plain = solve(&Y, options.clone().residual(true));
    assert_close(&plain.x, &[2.0, 0.0, 0.0, -1.0], 1e-4);
    assert_close(&plain.residual.unwrap(), &[1.0, -1.0, 0.5, -1.0], 1e-4);
    assert!((plain.report.objective - 4.625).abs() < 1e-8);
    assert_eq!(
        (plain.report.prior, plain.automatic, plain.noise, plain.background),
        (PriorKind::Pixel, false, None, None)
    );

    assert_close(&solve(&Y, options.clone().nonnegative(true)).x, &[2.0, 0.0, 0.0, 0.0], 1e-4);
    let weighted = Prior::pixel().weights(vec![0.0, 0.0, 1.0, 1.0]);
    assert_close(&solve(&Y, options.clone().prior(weighted)).x, &[3.0, -1.0, 0.0, -1.0], 1e-4);
    assert_close(&solve(&Y, options.clone().weights(vec![2.0, 4.0, 1.0, 0.25])).x, &[2.5, -0.75, 0.0, 0.0], 1e-4);
    let raised = solve(&Y.map(|y| y + 10.0), options.clone().background(Background::Value(10.0)));
    assert_close(&raised.x, &[12.0, 10.0, 10.0, 9.0], 1e-4);

    let debiased = solve(&[3.0, -0.9, 0.5, -2.0], options.clone().debias(true));
    assert_close(&debiased.x, &[3.0, 0.0, 0.0, -2.0], 1e-4);
    assert!((debiased.report.objective - 5.53).abs() < 1e-4);
    let two = solve(&[Y, Y.map(|y| -y)].concat(), options);
    assert_close(&two.x, &[2.0, 0.0, 0.0, -1.0, -2.0, 0.0, 0.0, 1.0], 1e-4);
    assert!((two.report.objective - 9.25).abs() < 1e-8);
}

#[test]
fn a_free_background_is_found_and_its_recipe_fixes_it() {
    let (engine, options) = precise();
    // The residuals sum to zero: four of −0.25 on the background, and α on the source.
    let (operator, y) = (Operator::identity(&[5]).unwrap(), [7.0, 7.0, 12.0, 7.0, 7.0]);
    let free = recover(&engine, &operator, &y, &options.clone().alpha(1.0).background(Background::Auto)).unwrap();
    assert_close(&free.x, &[7.25, 7.25, 11.0, 7.25, 7.25], 1e-6);
    assert_close(&[free.background.unwrap()], &[7.25], 1e-6);
    assert_close(&recover(&engine, &operator, &y, &options.recipe(&free.recipe)).unwrap().x, &free.x, 1e-4);
}

#[test]
fn every_prior_matches_the_bare_solver_over_a_bright_sky() {
    let (engine, _) = precise();
    let scene = Scene::galaxies(20, 2.0);
    let operator = Operator::identity(&[20, 20]).unwrap().with_psf(scene.psf.clone()).unwrap();
    for prior in
        [Prior::pixel(), Prior::tv(), Prior::starlet(), Prior::smooth().order(2), Prior::tv().nonnegative(true)]
    {
        let settings = Settings::new().prior(prior).alpha(0.5).tolerance(1e-6).max_iterations(3000);
        let bare = engine.solve(&operator, &scene.seen, &settings).unwrap().report.objective;
        let options = Options::new().settings(settings).boundary(Boundary::Periodic);
        let restored = cs_core::restore::deblur(&engine, &[20, 20], &scene.seen, &scene.psf, &options).unwrap();
        assert!((restored.report.objective / bare - 1.0).abs() < 1e-3, "{} against {bare}", restored.report.objective);
    }
}

#[test]
fn a_path_reaches_each_minimum_sooner_than_cold_starts() {
    let operator = Operator::seeded(&[1024], KernelKind::Gaussian, 4, 512).unwrap();
    let y = operator.apply(&Random::new(4).sparse_signal(1024, 60).unwrap()).unwrap();
    let alphas: Vec<f64> = (0..12).map(|step| 0.8f64.powi(step)).collect();
    let mut restorer = Restorer::for_recovery(&engine(), &operator, &Options::new()).unwrap();
    let path = restorer.path(&y, &alphas, &Options::new()).unwrap();
    let mut saved = 0;
    assert_eq!(path.len(), alphas.len());
    for (warm, &alpha) in path.iter().zip(&alphas) {
        let cold = restorer.run(&y, &Options::new().alpha(alpha)).unwrap().report;
        assert_eq!(warm.report.alpha, alpha);
        assert!((warm.report.objective / cold.objective - 1.0).abs() < 2e-4);
        saved += cold.iterations as i64 - warm.report.iterations as i64;
    }
    assert!(saved > 0, "{saved}");
}
