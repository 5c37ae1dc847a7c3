//! The choices made from the data, judged against the truth.

use cs_core::restore::{Background, Options, Warning, deblur, overlap, recover};
use cs_core::{KernelKind, Matvec, Operator, Prior, PriorKind, Psf, Random, Settings, Solver, Status};

use crate::skies::{Scene, assert_close, engine, galaxies, mse, seeing};

fn half(shape: &[usize]) -> Operator {
    Operator::seeded(shape, KernelKind::Gaussian, 7, shape.iter().product::<usize>() / 2).unwrap()
}

pub fn noisy(values: &[f64], noise: f64) -> Vec<f64> {
    let mut random = Random::new(11);
    values.iter().map(|v| v + noise * random.normal()).collect()
}

#[test]
fn noise_free_sparse_signals_are_recovered_exactly_and_quickly() {
    for (shape, level) in [(&[4096][..], 0.0), (&[45, 45], 0.0), (&[256], 0.0), (&[2048], 30.0)] {
        let operator = half(shape);
        let sparse = Random::new(2).sparse_signal(operator.columns(), operator.columns() / 10).unwrap();
        let truth: Vec<f64> = sparse.iter().map(|v| v + level).collect();
        for (solver, prior, most) in [(Solver::Auto, PriorKind::Learned, 80), (Solver::Admm, PriorKind::Pixel, 300)] {
            let options = Options::new().settings(Settings::new().solver(solver));
            let restored = recover(&engine(), &operator, &operator.apply(&truth).unwrap(), &options).unwrap();
            assert_close(&restored.x, &truth, 1e-3);
            // Only the pixel prior takes a high level out before it rounds to `f32`.
            let (prior, most) = if level == 0.0 {
                (prior, most)
            } else {
                (PriorKind::Pixel, 300 + 40 * usize::from(solver == Solver::Auto))
            };
            assert_eq!((restored.report.prior, restored.report.status), (prior, Status::Converged));
            assert!(restored.report.iterations <= most, "{shape:?}: {}", restored.report.iterations);
            assert_eq!(restored.background.map(f64::round), (level != 0.0).then_some(level));
        }
    }
}

#[test]
fn solvers_that_serve_only_the_pixel_prior_get_it() {
    let (operator, truth) = (half(&[256]), Random::new(2).sparse_signal(256, 12).unwrap());
    for settings in [
        Settings::new().solver(Solver::Fista),
        Settings::new().matvec(Matvec::Direct),
        Settings::new().matvec(Matvec::Dense),
    ] {
        let restored =
            recover(&engine(), &operator, &operator.apply(&truth).unwrap(), &Options::new().settings(settings))
                .unwrap();
        assert_close(&restored.x, &truth, 1e-2);
    }
}

#[test]
fn a_noisy_sparse_signal_is_debiased_and_its_noise_is_measured() {
    let (operator, truth) = (half(&[4096]), Random::new(2).sparse_signal(4096, 100).unwrap());
    let y = noisy(&operator.apply(&truth).unwrap(), 0.01);
    let options = Options::new().prior(Prior::pixel());
    let restored = recover(&engine(), &operator, &y, &options).unwrap();
    assert!(restored.recipe.debias && (restored.noise.unwrap() / 0.01 - 1.0).abs() < 0.2, "{restored:?}");
    let shrunk = recover(&engine(), &operator, &y, &options.debias(false)).unwrap();
    assert!(mse(&restored.x, &truth) < 0.7 * mse(&shrunk.x, &truth));
}

#[test]
fn a_sky_is_deblurred_up_to_its_edges_and_its_recipe_repeats_that() {
    let scene = Scene::galaxies(64, 2.0);
    let restored = scene.deblur(&Options::new());
    assert!(scene.gain(&restored.x) > 13.0, "{}", scene.gain(&restored.x));
    assert!(mse(&restored.x[..128], &scene.truth[..128]) < 0.3 * mse(&scene.seen[..128], &scene.truth[..128]));
    assert!((restored.noise.unwrap() / 2.0 - 1.0).abs() < 0.1, "{:?}", restored.noise);
    assert!((505.0..520.0).contains(&restored.background.unwrap()));
    assert!(restored.automatic && restored.warnings.is_empty() && restored.report.status == Status::Converged);

    let repeated = scene.deblur(&Options::new().recipe(&restored.recipe));
    assert_eq!(repeated.x, restored.x);
    assert!(!repeated.automatic && restored.report.iterations <= 3 * repeated.report.iterations);
    assert_eq!(
        restored.recipe.flags()[..8],
        ["--prior", "smooth", "--order", "2", "--alpha", "0.1", "--reweight", "5"]
    );
}

#[test]
fn a_sky_is_recovered_from_half_its_samples_with_its_level() {
    let truth: Vec<f64> = (0..48 * 48).map(|i| galaxies(f64::from(i / 48), f64::from(i % 48))).collect();
    let blurred = Operator::identity(&[48, 48]).unwrap().with_psf(seeing()).unwrap().apply(&truth).unwrap();
    let operator = half(&[48, 48]).with_psf(seeing()).unwrap();
    let y = noisy(&operator.apply(&truth).unwrap(), 1.0);
    let restored = recover(&engine(), &operator, &y, &Options::new()).unwrap();
    assert!(mse(&restored.x, &truth) < 0.1 * mse(&blurred, &truth));
    assert!((restored.noise.unwrap() - 1.0).abs() < 0.3, "{:?}", restored.noise);
    let repeated = recover(&engine(), &operator, &y, &Options::new().recipe(&restored.recipe)).unwrap();
    assert_eq!(repeated.x, restored.x);
    assert!(restored.report.iterations <= 4 * repeated.report.iterations);
}

#[test]
fn the_alpha_of_a_given_prior_is_near_the_best() {
    let scene = Scene::galaxies(48, 3.0);
    for prior in [Prior::tv(), Prior::starlet(), Prior::smooth()] {
        let options = Options::new().prior(prior).settings(Settings::new().tolerance(1e-3));
        let chosen = scene.deblur(&options);
        for factor in [0.1, 10.0] {
            let other = scene.deblur(&options.clone().alpha(factor * chosen.recipe.alpha));
            assert!(scene.gain(&chosen.x) > scene.gain(&other.x) - 1.0, "{:?} times {factor}", chosen.recipe);
        }
    }
}

/// Sixteen stars of signal-to-noise 30 to 1,000 at noise 10: row, column and flux.
fn stars() -> Vec<(f64, f64, f64)> {
    let (mut random, width) = (Random::new(9), seeing().values().iter().map(|p| p * p).sum::<f64>().powf(-0.5));
    let mut near = |cell: i32| f64::from(12 + 20 * cell) + random.uniform() - 0.5;
    (0..16).map(|i| (near(i / 4), near(i % 4), 300.0 * width * (100.0f64 / 3.0).powf(f64::from(i) / 15.0))).collect()
}

#[test]
fn stars_over_a_bright_sky_keep_their_fluxes_and_positions() {
    let point = |d: f64| (1.0 - d.abs()).max(0.0);
    let resolved = |d: f64| (-d * d / 2.0).exp() / std::f64::consts::TAU.sqrt();
    for (profile, prior) in [(&point as &dyn Fn(f64) -> f64, PriorKind::Pixel), (&resolved, PriorKind::Smooth)] {
        let stars = stars();
        let sky = |row: f64, column: f64| {
            5000.0 + stars.iter().map(|(r, c, flux)| flux * profile(row - r) * profile(column - c)).sum::<f64>()
        };
        let restored = Scene::new(84, seeing(), 10.0, sky).deblur(&Options::new());
        assert_eq!(restored.report.prior, prior);
        let (mut fluxes, mut shifts) = (Vec::new(), Vec::new());
        for &(row, column, flux) in &stars {
            let pixels = (0..49).map(|k| (row.round() as usize + k / 7 - 3, column.round() as usize + k % 7 - 3));
            let moment = |arm: &dyn Fn(f64, f64) -> f64| -> f64 {
                pixels
                    .clone()
                    .map(|(r, c)| (restored.x[r * 84 + c] - 5000.0) * arm(r as f64 - row, c as f64 - column))
                    .sum()
            };
            fluxes.push((moment(&|_, _| 1.0) / flux - 1.0).abs());
            shifts.push(moment(&|r, _| r).hypot(moment(&|_, c| c)) / flux);
        }
        fluxes.sort_by(f64::total_cmp);
        shifts.sort_by(f64::total_cmp);
        assert!(fluxes[8] < 0.02 && shifts[8] < 0.1, "{prior}: {fluxes:?} {shifts:?}");
    }
}

#[test]
fn results_follow_the_scale_of_the_data() {
    let mut scene = Scene::galaxies(32, 2.0);
    let (seen, plain) = (scene.seen.clone(), scene.deblur(&Options::new()));
    let operator = half(&[32, 32]);
    let y = noisy(&operator.apply(&scene.truth).unwrap(), 1.0);
    let sensed = recover(&engine(), &operator, &y, &Options::new()).unwrap();
    for scale in [1e-60, 3e45] {
        let times = |values: &[f64], factor: f64| values.iter().map(|v| v * factor).collect::<Vec<_>>();
        scene.seen = times(&seen, scale);
        assert_close(&times(&scene.deblur(&Options::new()).x, 1.0 / scale), &plain.x, 0.1);
        let louder =
            Operator::new(&[32, 32], &times(&operator.kernel().unwrap(), 1e6), &operator.indices().collect::<Vec<_>>());
        let scaled = recover(&engine(), &louder.unwrap(), &times(&y, scale), &Options::new()).unwrap();
        assert_close(&times(&scaled.x, 1e6 / scale), &sensed.x, 0.1);
    }
}

#[test]
fn cosmic_rays_and_photon_noise_are_not_amplified() {
    let mut scene = Scene::new(64, seeing(), 0.0, |row, column| 40.0 * (galaxies(row, column) - 0.3 * row - 499.0));
    let mut random = Random::new(1);
    scene.seen.iter_mut().for_each(|v| *v += v.sqrt() * random.normal());
    assert!(scene.gain(&scene.deblur(&Options::new()).x) > 8.0);
    scene.seen[55 * 64 + 45] += 3000.0;
    let x = scene.deblur(&Options::new()).x;
    assert!(x[50 * 64..60 * 64].iter().all(|v| v.abs() < 6000.0));
}

#[test]
fn inverse_variances_tame_a_noisy_half() {
    let mut scene = Scene::galaxies(48, 1.0);
    let deviation = |i: usize| if i % 2 == i / 48 % 2 { 1.0 } else { 30.0 };
    let mut random = Random::new(1);
    (0..48 * 48).filter(|&i| deviation(i) > 1.0).for_each(|i| scene.seen[i] += 30.0 * random.normal());
    let weighted = scene.deblur(&Options::new().weights((0..48 * 48).map(|i| f64::powi(deviation(i), -2)).collect()));
    assert!((weighted.noise.unwrap() - 1.0).abs() < 0.2, "{:?}", weighted.noise);
    assert!(scene.gain(&weighted.x) > scene.gain(&scene.deblur(&Options::new()).x) + 3.0);
}

#[test]
fn the_noise_is_found_among_scattered_gaps() {
    let mut scene = Scene::galaxies(48, 2.0);
    let mask: Vec<bool> = Random::new(3).sparse_signal(48 * 48, 500).unwrap().iter().map(|&v| v != 0.0).collect();
    scene.seen.iter_mut().zip(&mask).filter(|(_, gap)| **gap).for_each(|(v, _)| *v = 0.0);
    let restored = scene.deblur(&Options::new().mask(mask));
    assert!((restored.noise.unwrap() / 2.0 - 1.0).abs() < 0.25, "{:?}", restored.noise);
    assert!(mse(&restored.x, &scene.truth) < 0.1 * mse(&Scene::galaxies(48, 2.0).seen, &scene.truth));
}

#[test]
fn a_psf_that_is_too_wide_rings_unless_the_sign_is_constrained() {
    let line = |i: usize, width: f64| (-4.0 * 2f64.ln() * ((i as f64 - 100.0) / width).powi(2)).exp();
    let seen = noisy(&(0..200).map(|i| 20.0 + 1e4 * line(i, 4.0)).collect::<Vec<_>>(), 1.0);
    let sharpen =
        |options: &Options| deblur(&engine(), &[200], &seen, &Psf::gaussian(4.4, 1).unwrap(), options).unwrap();
    assert!(matches!(sharpen(&Options::new()).warnings[..], [Warning::Ringing { .. }]));
    let floored = sharpen(&Options::new().nonnegative(true).background(Background::Value(15.0)));
    assert!(floored.warnings.is_empty() && floored.x.iter().all(|&v| v >= 15.0));
    assert!((floored.x.iter().sum::<f64>() / seen.iter().sum::<f64>() - 1.0).abs() < 0.1);
}

#[test]
fn tiles_that_share_a_recipe_leave_no_seam() {
    let scene = Scene::galaxies(96, 2.0);
    let whole = scene.deblur(&Options::new());
    let margin = overlap(&scene.psf, &[3, 96, 96]).unwrap();
    assert_eq!(margin[0], 0);
    let rows = 34 + margin[1];
    let tile =
        deblur(&engine(), &[rows, 96], &scene.seen[..rows * 96], &scene.psf, &Options::new().recipe(&whole.recipe));
    assert_close(&tile.unwrap().x[30 * 96..34 * 96], &whole.x[30 * 96..34 * 96], 1.0);
}
