//! What the caller can ask for, and data that are no sky.

use cs_core::restore::{self, Background};
use cs_core::{Cancel, Error, Prior, Psf, Random, Settings, Status};
use cs_sky::{Options, Resolution, Warning, deblur};

use crate::frames::{Frame, NOISE, SKY, engine, psf, rms};

fn with(restore: restore::Options) -> Options {
    Options::new().restore(restore)
}

#[test]
fn a_named_problem_a_photograph_and_a_spectrum_are_solved_as_by_restore() {
    let stars = Frame::field(96, 3.0);
    let patches =
        Frame::sky(96).with_scene(3.0, |x, y| 900.0 * ((x / 13.0).floor() * (y / 9.0).floor()).sin()).with_noise(1);
    let named = restore::Options::new().prior(Prior::tv()).alpha(3.0).settings(Settings::new().max_iterations(20));
    let cases = [
        (&[96, 96][..], &stars, psf(3.0), named),
        (&[96, 96], &patches, psf(3.0), restore::Options::new()),
        (&[96 * 96], &stars, Psf::gaussian(3.0, 1).unwrap(), restore::Options::new()),
    ];
    for (shape, frame, psf, options) in cases {
        let wanted = restore::deblur(&engine(), shape, &frame.values, &psf, &options).unwrap();
        let found = deblur(&engine(), shape, &frame.values, &with(options).psf(psf)).unwrap();
        assert!(found.restored.x == wanted.x && found.resolution.is_none() && found.repeat.is_none());
    }
}

#[test]
fn a_spectrum_takes_a_resolution_too() {
    let line =
        |fwhm: f64| Vec::from_iter((0..101).map(|i| 1e4 / fwhm * (-4.0 * (f64::from(i - 50) / fwhm).powi(2)).exp2()));
    let options = Options::new().psf(Psf::gaussian(6.0, 1).unwrap()).resolution(Resolution::Fwhm(3.0));
    let found = deblur(&engine(), &[101], &line(6.0), &options).unwrap().restored.x;
    assert!(found.iter().zip(line(3.0)).all(|(found, wanted)| (found - wanted).abs() < 0.05 * 1e4 / 3.0));
}

#[test]
fn scaling_the_data_scales_the_result() {
    let frame = Frame::field(100, 4.0);
    let (wanted, _) = frame.sharpen(&Options::new());
    for (scale, offset) in [(1e-40, 0.0), (1e40, 0.0), (1.0, 1e9)] {
        let scaled = Frame { values: frame.values.iter().map(|value| scale * value + offset).collect(), ..frame };
        let errors = scaled
            .sharpen(&Options::new())
            .0
            .values
            .into_iter()
            .zip(&wanted.values)
            .map(|(a, b)| (a - offset) / scale - b);
        assert!(rms(errors) < 0.01 * NOISE, "{scale}");
    }
}

#[test]
fn a_stack_shares_one_resolution_and_goes_on_past_empty_and_starless_frames() {
    let frames = [
        Frame::of(100, |_, _| f64::NAN),
        Frame::field(100, 5.0),
        Frame::sky(100).with_noise(2),
        Frame::field(100, 6.0),
    ];
    let data: Vec<f64> = frames.iter().flat_map(|frame| frame.values.clone()).collect();
    let stack = deblur(&engine(), &[4, 1, 100, 100], &data, &Options::new()).unwrap();
    let alone = |index: usize| {
        frames[index].sharpen(&Options::new().resolution(Resolution::Fwhm(stack.resolution.unwrap()))).0.values
    };
    let parts: Vec<&[f64]> = stack.restored.x.chunks(10_000).collect();
    assert!(parts[0].iter().all(|value| value.is_nan()) && parts[1] == alone(1) && parts[3] == alone(3));
    assert!(matches!(stack.warnings[..], [Warning::BorrowedPsf { count: 1, .. }]));
    assert_eq!(stack.restored.warnings, [restore::Warning::EmptyFrames { count: 1 }]);
}

#[test]
fn the_shared_options_hold_at_a_target_resolution() {
    let frame = Frame::field(100, 4.0);
    let limited = |settings| frame.sharpen(&with(restore::Options::new().settings(settings))).1.restored.report;
    let report = limited(Settings::new().tolerance(0.0).max_iterations(61));
    assert!(report.iterations == 61 && report.status == Status::MaxIterations);
    let cancel = Cancel::new();
    cancel.cancel();
    assert_eq!(limited(Settings::new().cancel(cancel)).status, Status::Cancelled);

    let floored = restore::Options::new().nonnegative(true).background(Background::Value(SKY - 10.0)).residual(true);
    let (result, sharpened) = frame.sharpen(&with(floored.settings(Settings::new().truth(frame.values.clone()))));
    assert!(result.deepest() >= -0.5 && (result.measure([44.0, 44.0], 10.0)[0] / 314.0).abs() < 0.15 * NOISE);
    let mse = rms(result.values.iter().zip(&frame.values).map(|(a, b)| a - b)).powi(2);
    assert!((sharpened.restored.report.mse.unwrap() / mse - 1.0).abs() < 1e-9);
    assert!((rms(sharpened.restored.residual.unwrap().into_iter().filter(|r| !r.is_nan())) / NOISE - 1.0).abs() < 0.1);
}

#[test]
fn contradictions_and_nonsense_are_errors() {
    let frame = Frame::field(64, 4.0);
    let target = |restore| with(restore).resolution(Resolution::Fwhm(2.0));
    for (options, words) in [
        (target(restore::Options::new().alpha(1.0)), "only at full resolution"),
        (target(restore::Options::new().reweight(2)), "only at full resolution"),
        (Options::new().resolution(Resolution::Fwhm(f64::NAN)), "out of range"),
        (Options::new().gain(0.0), "above zero"),
        (with(restore::Options::new().mask(vec![true; 64 * 64])), "every sample is missing"),
        (with(restore::Options::new().weights(vec![1.0; 3])), "3 values"),
    ] {
        let error = frame.try_sharpen(&options).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
    assert!(matches!(deblur(&engine(), &[65, 64], &frame.values, &Options::new()), Err(Error::LengthMismatch { .. })));
}

#[test]
fn no_data_and_no_psf_make_it_panic_or_return_nan() {
    let mut random = Random::new(11);
    let psfs = [
        psf(3.0),
        Psf::boxcar(4).and_then(|b| Psf::new(&[1, 4], b.values())).unwrap(),
        Psf::new(&[1, 1], &[1.0]).unwrap(),
        psf(30.0),
    ];
    for case in 0..60 {
        let shape = [(); 2].map(|()| 1 + (60.0 * random.uniform()) as usize);
        let (wild, gaps) = (random.uniform().powi(4), random.uniform().powi(3));
        let mut value = |i: usize| match (random.uniform(), case % 3) {
            (draw, _) if draw < gaps && i > 0 => f64::NAN,
            (draw, _) if draw > 1.0 - 0.2 * wild => random.sign() * 10f64.powf(30.0 * random.uniform()),
            (_, 0) => 7.0,
            (_, 1) => (i % 23) as f64,
            _ => random.normal(),
        };
        let data: Vec<f64> = (0..shape[0] * shape[1]).map(&mut value).collect();
        let short = restore::Options::new().settings(Settings::new().max_iterations(30));
        let options = with(short).resolution(
            [Resolution::Auto, Resolution::Fwhm(0.05), Resolution::Fwhm(2.0), Resolution::Fwhm(90.0)][case / 5 % 4],
        );
        let options = psfs.get(case % 5).cloned().into_iter().fold(options, Options::psf);
        match deblur(&engine(), &shape, &data, &options) {
            Ok(sharpened) => assert!(sharpened.restored.x.iter().all(|value| value.is_finite()), "case {case}"),
            Err(error) => assert!(matches!(error, Error::Invalid { .. }), "case {case}: {error}"),
        }
    }
}
