//! Message passing, and the automatic recovery around it, judged against the truth.

use cs_core::restore::{Background, Options, Restored, Warning, deblur, recover};
use cs_core::{Error, KernelKind, Matvec, Operator, Prior, PriorKind, Psf, Random, Settings, Solver, Status};

use crate::automatic::noisy;
use crate::skies::{engine, galaxies, mse, seeing};

const N: usize = 1 << 14;

fn sensing(shape: &[usize], ratio: f64, seed: u64) -> Operator {
    let rows = (ratio * shape.iter().product::<usize>() as f64).ceil();
    Operator::seeded(shape, KernelKind::Gaussian, seed, rows as usize).unwrap()
}

fn spikes(len: usize) -> Vec<f64> {
    Random::new(2).sparse_signal(len, len / 10).unwrap()
}

fn solved(operator: &Operator, truth: &[f64], noise: f64, options: &Options) -> Restored {
    recover(&engine(), operator, &noisy(&operator.apply(truth).unwrap(), noise), options).unwrap()
}

/// The squared error over the signal's energy.
fn relative(x: &[f64], truth: &[f64]) -> f64 {
    mse(x, truth) / mse(&vec![0.0; truth.len()], truth)
}

fn is_doubted(restored: &Restored) -> bool {
    restored.warnings.iter().any(|warning| matches!(warning, Warning::Undetermined { .. }))
}

/// The brightest tenth of a field of galaxies with a rough surface.
fn clumps(side: usize) -> Vec<f64> {
    let smooth: Vec<f64> = (0..side * side).map(|i| galaxies((i / side % 64) as f64, (i % side % 64) as f64)).collect();
    let sky = noisy(&smooth, 1.0);
    let mut ranked = sky.clone();
    ranked.sort_by(f64::total_cmp);
    sky.iter().map(|&v| if v > ranked[side * side * 9 / 10] { v - 500.0 } else { 0.0 }).collect()
}

#[test]
fn half_the_samples_take_ten_iterations() {
    for shape in [&[N][..], &[128, 128], &[127, 131]] {
        let (operator, truth) = (sensing(shape, 0.5, 1), spikes(shape.iter().product()));
        let watched = Options::new().settings(Settings::new().truth(truth.clone()).target_mse(1e-4));
        let report = solved(&operator, &truth, 0.0, &watched).report;
        assert!(report.status == Status::TargetReached && report.iterations <= 10, "{shape:?}: {report:?}");
        let Restored { x, report, warnings, .. } = solved(&operator, &truth, 0.0, &Options::new());
        assert_eq!(
            (report.status, report.solver, report.alpha, report.gap),
            (Status::Converged, Solver::Vamp, 0.0, None)
        );
        assert!(report.iterations <= 40 && mse(&x, &truth) < 1e-9 && warnings.is_empty(), "{shape:?}");
    }
}

#[test]
fn too_few_samples_for_the_lasso_are_enough_for_values_of_any_kind() {
    let kinds = [
        ("normal", 0.25, (|v| v) as fn(f64) -> f64),
        ("of one sign", 0.25, f64::abs),
        ("heavy-tailed", 0.25, |v| (3.0 * v).sinh()),
        ("±1", 0.32, f64::signum),
    ];
    for (kind, ratio, value) in kinds {
        let truth: Vec<f64> = spikes(N).into_iter().map(|v| if v == 0.0 { v } else { value(v) }).collect();
        let restored = solved(&sensing(&[N], ratio, 1), &truth, 0.0, &Options::new());
        assert!(relative(&restored.x, &truth) < 1e-9 && restored.warnings.is_empty(), "{kind}");
    }
}

#[test]
fn sources_in_clumps_need_fewer_samples_than_the_same_values_scattered() {
    let (operator, truth) = (sensing(&[128, 128], 0.17, 1), clumps(128));
    let restored = solved(&operator, &truth, 0.0, &Options::new());
    assert!(relative(&restored.x, &truth) < 1e-9 && restored.reasons.concat().contains("clumps"));
    let mut random = Random::new(5);
    let mut keyed: Vec<_> = truth.iter().map(|&v| (random.uniform(), v)).collect();
    keyed.sort_by(|a, b| a.0.total_cmp(&b.0));
    let scattered: Vec<f64> = keyed.into_iter().map(|(_, v)| v).collect();
    let restored = solved(&operator, &scattered, 0.0, &Options::new());
    assert!(relative(&restored.x, &scattered) > 1e-4 && !restored.reasons.concat().contains("clumps"));
}

#[test]
fn a_small_error_that_is_not_noise_gets_a_warning_too() {
    // The neighbours predict each source to a few percent, but there are more sources than samples.
    let rough = noisy(&[30.0; N], 1.0);
    let truth: Vec<f64> = (0..N).map(|i| if i / 128 % 64 < 20 && i % 64 < 20 { rough[i] } else { 0.0 }).collect();
    let (operator, options) = (sensing(&[128, 128], 0.085, 1), Options::new().prior(Prior::learned()));
    let restored = solved(&operator, &truth, 0.0, &options);
    let error = relative(&restored.x, &truth);
    assert!((1e-4..2e-3).contains(&error) && is_doubted(&restored), "{error}: {:?}", restored.reasons);
}

#[test]
fn the_noise_and_the_error_are_known_without_the_truth() {
    let (operator, truth) = (sensing(&[N], 0.5, 1), spikes(N));
    let restored = solved(&operator, &truth, 0.02, &Options::new());
    let error = mse(&restored.x, &truth);
    assert!(error < 1e-4 && restored.warnings.is_empty(), "{error}");
    assert!((restored.report.predicted_mse.unwrap() / error - 1.0).abs() < 0.2);
    assert!((restored.noise.unwrap() / 0.02 - 1.0).abs() < 0.05);
    let repeated = solved(&operator, &truth, 0.02, &Options::new().recipe(&restored.recipe));
    assert!(repeated.x == restored.x && !repeated.automatic);
    assert_eq!(restored.recipe.flags(), ["--prior", "learned"]);
    assert_eq!(solved(&operator, &truth, 0.02, &Options::new().alpha(0.02)).report.predicted_mse, None);
}

#[test]
fn weights_tell_good_samples_from_bad_ones() {
    let (operator, truth) = (sensing(&[N], 0.6, 1), spikes(N));
    let (mut random, mut y) = (Random::new(4), operator.apply(&truth).unwrap());
    let deviations: Vec<f64> = (0..y.len()).map(|i| if i % 4 == 0 { 30.0 } else { 1.0 }).collect();
    y.iter_mut().zip(&deviations).for_each(|(y, deviation)| *y += 0.01 * deviation * random.normal());
    y[5] = f64::NAN;
    let options = Options::new().prior(Prior::learned());
    let plain = recover(&engine(), &operator, &y, &options).unwrap();
    let weights = deviations.iter().map(|deviation| deviation.powi(-2)).collect();
    let weighted = recover(&engine(), &operator, &y, &options.weights(weights)).unwrap();
    let error = mse(&weighted.x, &truth);
    assert!(
        error < 0.02 * mse(&plain.x, &truth) && (weighted.noise.unwrap() / 0.01 - 1.0).abs() < 0.1,
        "{error} {} {:?} {:?}",
        mse(&plain.x, &truth),
        weighted.noise,
        weighted.report.predicted_mse
    );
    assert!((weighted.report.predicted_mse.unwrap() / error - 1.0).abs() < 0.3);
}

#[test]
fn units_change_nothing_else() {
    let (operator, truth) = (sensing(&[2048], 0.5, 1), spikes(2048));
    let (kernel, rows) = (operator.kernel().unwrap(), operator.indices().collect::<Vec<_>>());
    let y = noisy(&operator.apply(&truth).unwrap(), 0.02);
    let base = recover(&engine(), &operator, &y, &Options::new()).unwrap();
    for (signal, gain) in [(1e60, 1.0), (1e-60, 1e30), (1.0, 1e-40)] {
        let operator = Operator::new(&[2048], &kernel.iter().map(|v| v * gain).collect::<Vec<_>>(), &rows).unwrap();
        let y: Vec<f64> = y.iter().map(|v| v * signal * gain).collect();
        let scaled = recover(&engine(), &operator, &y, &Options::new()).unwrap();
        assert!(relative(&scaled.x.iter().map(|v| v / signal).collect::<Vec<_>>(), &base.x) < 1e-8);
        let predicted = scaled.report.predicted_mse.unwrap() / (signal * signal);
        assert!((predicted / base.report.predicted_mse.unwrap() - 1.0).abs() < 1e-3);
    }
}

#[test]
fn five_spikes_come_back_from_82_samples() {
    for seed in 0..10 {
        let values = Random::new(seed).sparse_signal(4096, 5).unwrap();
        let truth: Vec<f64> = values.iter().map(|&v| if v == 0.0 { v } else { v + v.signum() }).collect();
        let restored = solved(&sensing(&[4096], 0.02, seed), &truth, 0.0, &Options::new());
        assert!(relative(&restored.x, &truth) < 1e-6 && restored.warnings.is_empty(), "seed {seed}");
    }
}

#[test]
fn every_wrong_answer_to_a_small_or_hopeless_problem_has_a_warning() {
    let (mut random, mut wrong) = (Random::new(1), 0);
    for seed in 0..150 {
        let n = (4.0 + 5.0 * random.uniform()).exp2() as usize;
        let operator = sensing(&[n], 0.02 + 0.5 * random.uniform(), seed);
        let count = ((1.2 * random.uniform() * operator.rows() as f64) as usize).max(1);
        let truth = random.sparse_signal(n, count).unwrap();
        let options = if seed % 3 == 0 { Options::new().prior(Prior::learned()) } else { Options::new() };
        let restored = solved(&operator, &truth, if seed % 4 == 0 { 0.01 } else { 0.0 }, &options);
        let error = relative(&restored.x, &truth);
        assert!(error < 0.01 || (error.is_finite() && is_doubted(&restored)), "seed {seed}: {error}, {restored:?}");
        wrong += usize::from(error >= 0.01);
    }
    assert!((50..120).contains(&wrong), "{wrong} are wrong, so the sweep does not try both kinds");
}

#[test]
fn samples_that_see_one_value_each_prove_nothing_of_the_others() {
    let rows = Random::new(1).subset(4096, 2048).unwrap();
    let operator = Operator::identity(&[4096]).unwrap().with_rows(&rows).unwrap();
    assert!(is_doubted(&solved(&operator, &spikes(4096), 0.0, &Options::new())));
    let asked = solved(&operator, &spikes(4096), 0.0, &Options::new().prior(Prior::learned()));
    assert!(asked.warnings.contains(&Warning::Unsuited));
}

#[test]
fn the_papers_blur_falls_back_to_the_lasso() {
    let (operator, truth) = (sensing(&[128, 128], 0.5, 1).with_psf(Psf::boxcar(5).unwrap()).unwrap(), clumps(128));
    let restored = solved(&operator, &truth, 0.0, &Options::new());
    assert!(
        restored.report.prior == PriorKind::Pixel && relative(&restored.x, &truth) < 1e-5,
        "{:?}",
        restored.reasons
    );
}

#[test]
fn a_solve_that_wanders_says_so_and_stays_finite() {
    let (operator, truth) = (sensing(&[64, 64], 0.5, 1).with_psf(seeing()).unwrap(), clumps(64));
    for tolerance in [1e-4, 0.0] {
        let settings = Settings::new().solver(Solver::Vamp).tolerance(tolerance).max_iterations(400);
        let restored = solved(&operator, &truth, 0.0, &Options::new().settings(settings));
        assert!(restored.x.iter().all(|v| v.is_finite()) && restored.warnings.contains(&Warning::Unsuited));
        assert!(tolerance == 0.0 || restored.report.status == Status::Stalled);
    }
}

#[test]
fn options_that_it_cannot_follow_are_refused_by_name() {
    let (operator, learned) = (sensing(&[64], 0.5, 1), || Options::new().prior(Prior::learned()));
    let with = |settings: Settings| learned().settings(settings);
    for (options, words) in [
        (learned().alpha(0.1), "has no α"),
        (with(Settings::new().rho(1.0)), "has no ρ"),
        (with(Settings::new().solver(Solver::Admm)), "use vamp"),
        (with(Settings::new().matvec(Matvec::Direct)), "use the fft product"),
        (Options::new().prior(Prior::tv()).settings(Settings::new().solver(Solver::Vamp)), "use the learned prior"),
        (Options::new().prior(Prior::learned().weights(vec![1.0; 64])), "takes no weights"),
        (learned().background(Background::Auto), "cannot estimate a background"),
    ] {
        let error = recover(&engine(), &operator, &noisy(&[0.0; 32], 1.0), &options).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
    assert!(matches!(deblur(&engine(), &[32, 32], &[1.0; 1024], &seeing(), &learned()), Err(Error::Unsupported(_))));
}

#[test]
fn a_sign_constraint_a_background_and_a_stack_are_followed() {
    let operator = sensing(&[2048], 0.5, 1);
    let truth: Vec<f64> = spikes(2048).iter().map(|v| 7.0 + v.abs()).collect();
    let options = Options::new().prior(Prior::learned()).background(Background::Value(7.0)).nonnegative(true);
    let one = solved(&operator, &truth, 0.01, &options);
    assert!(one.x.iter().all(|&v| v >= 7.0) && mse(&one.x, &truth) < 5e-5);

    let contradicted = solved(&operator, &spikes(2048), 0.0, &Options::new().nonnegative(true));
    assert!(contradicted.x.iter().all(|&v| v >= 0.0) && is_doubted(&contradicted));

    let y = noisy(&operator.apply(&spikes(2048)).unwrap(), 0.01);
    let alone = recover(&engine(), &operator, &y, &Options::new()).unwrap().report.predicted_mse.unwrap();
    let stack = recover(&engine(), &operator, &[y, vec![0.0; 1024]].concat(), &Options::new()).unwrap();
    assert!(stack.x[2048..].iter().all(|&v| v == 0.0) && stack.report.predicted_mse == Some(alone / 2.0));
}

#[test]
fn a_high_level_does_not_pass_for_an_exact_fit() {
    let (operator, faint) = (sensing(&[4096], 0.2, 1), noisy(&[0.0; 4096], 1.0));
    let truth: Vec<f64> = faint.iter().map(|v| 1e6 + v).collect();
    assert!(is_doubted(&solved(&operator, &truth, 0.0, &Options::new())));
}
