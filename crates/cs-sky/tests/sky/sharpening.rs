//! What becomes of stars, galaxies and the sky.

use cs_core::Status;
use cs_sky::{Options, Resolution, Warning};

use crate::frames::{Frame, NOISE, SKY, assert_stars, grid_of_stars, moffat, psf, rms};

#[test]
fn every_star_becomes_the_same_gaussian_with_no_psf_given() {
    for fwhm in [3.0, 4.5, 6.5] {
        let (result, sharpened) = Frame::field(200, fwhm).sharpen(&Options::new());
        let (target, verified) = (sharpened.resolution.unwrap(), sharpened.verified.unwrap());
        assert!((sharpened.psf_fwhm.unwrap() / fwhm - 1.0).abs() < 0.02 && sharpened.psf_stars >= 12);
        assert!(target >= 2.0 && target <= f64::max(0.5 * fwhm, 2.0), "{target}");
        assert_stars(&result, &grid_of_stars(200), target);
        assert!(result.deepest() > -5.0 && (verified.deepest_hole - result.deepest()).abs() < 0.4);
        assert!(
            (verified.fwhm.unwrap() / target - 1.0).abs() < 0.02
                && (0.99..1.05).contains(&verified.flux_ratio.unwrap())
        );
        assert!(sharpened.warnings.is_empty() && sharpened.restored.report.status == Status::Converged);
        let (centre, kernel) = (sharpened.psf.shape()[0] / 2, sharpened.psf.values());
        for r in [0, 2, 5, 9] {
            let (found, wanted) = (kernel[centre * (2 * centre + 1) + centre + r], moffat(fwhm, (r * r) as f64));
            assert!(
                (found - wanted).abs() < 0.03 * wanted + 5e-4 * moffat(fwhm, 0.0),
                "the PSF at {r}: {found} for {wanted}"
            );
        }
    }
}

#[test]
fn one_star_is_enough_beside_a_double_a_galaxy_and_a_cosmic_ray() {
    let stars = [[30.3, 30.6, 40_000.0], [90.0, 30.0, 90_000.0], [93.0, 31.5, 70_000.0]];
    let galaxy = |x: f64, y: f64| 3000.0 * (-(x - 40.0).hypot((y - 90.0) / 0.7) / 3.0).exp();
    let mut frame = Frame::sky(128).with_stars(&stars, |_, _| 4.0).with_scene(4.0, galaxy).with_noise(2);
    (0..4).for_each(|k| frame.values[(100 + k) * 128 + 100 + k / 2] += 4000.0);
    let (result, sharpened) = frame.sharpen(&Options::new());
    assert!(sharpened.psf_stars == 1 && (sharpened.psf_fwhm.unwrap() - 4.0).abs() < 0.12);
    assert_stars(&result, &stars[..1], 2.0);
    assert!(result.at(92, 31) - SKY < 0.8 * (result.at(93, 32) - SKY), "the double is not split");
}

#[test]
fn without_a_star_the_psf_is_asked_for() {
    let galaxy = |x: f64, y: f64| 3000.0 * (-(x - 60.0).hypot((y - 50.0) / 0.5) / 5.0).exp();
    let checks = |x: f64, y: f64| if ((x / 11.0).floor() + (y / 17.0).floor()) % 2.0 == 0.0 { 2000.0 } else { 0.0 };
    for frame in [Frame::sky(100), Frame::sky(100).with_scene(4.0, galaxy), Frame::sky(100).with_scene(3.0, checks)] {
        let error = frame.with_noise(3).try_sharpen(&Options::new()).unwrap_err();
        assert!(
            matches!(&error, cs_core::Error::Invalid { what: "PSF", reason } if reason.ends_with("give one")),
            "{error}"
        );
    }
}

#[test]
fn a_galaxy_stays_smooth_and_its_dust_lane_deepens() {
    // Gaussians, so that the scene at any resolution is known.
    let scene = |blur: f64| {
        let (disc, lane) = (400.0 + blur, 1.5 + blur);
        move |x: f64, y: f64| {
            let light = 2500.0 * 400.0 / disc * (-((x - 80.0).powi(2) + (y - 80.0).powi(2)) / (2.0 * disc)).exp();
            light * (1.0 - 0.7 * (1.5 / lane).sqrt() * (-(x - 88.0).powi(2) / (2.0 * lane)).exp())
        }
    };
    let frame = Frame::sky(160).with_scene(4.5, scene(0.0)).with_noise(4);
    let (result, _) = frame.sharpen(&Options::new().psf(psf(4.5)).resolution(Resolution::Fwhm(2.3)).denoise(true));
    let truth = Frame::of(160, |x, y| SKY + scene((2.3f64 / 2.35482).powi(2))(x, y));
    let error =
        |frame: &Frame, at| rms(truth.near(at, 9.0).into_iter().map(|(i, _)| frame.values[i] - truth.values[i]));
    assert!(error(&result, [88.0, 80.0]) < 0.4 * error(&frame, [88.0, 80.0]), "the lane");
    assert!(error(&result, [62.0, 80.0]) < 0.04 * (truth.at(62, 80) - SKY), "the smooth side");
}

#[test]
fn a_sloping_sky_keeps_its_level_and_its_noise_unless_denoised() {
    let sky = Frame::of(200, |x, y| SKY + 0.8 * x - 0.004 * (y - 100.0).powi(2));
    let frame = sky.clone().with_stars(&grid_of_stars(200)[..4], |_, _| 4.0).with_noise(5);
    let (result, _) = frame.sharpen(&Options::new());
    let (denoised, _) = frame.sharpen(&Options::new().denoise(true));
    let differs = |a: &Frame, b: &Frame| rms((80 * 200..200 * 200).map(|i| a.values[i] - b.values[i])) / NOISE;
    assert!(differs(&result, &frame) < 0.12 && (differs(&result, &sky) / differs(&frame, &sky) - 1.0).abs() < 0.03);
    assert!(differs(&denoised, &sky) < 0.25);
}

#[test]
fn the_gain_comes_from_the_data_when_the_header_is_wrong() {
    let frame = Frame::field(200, 4.0);
    let lit = Frame::of(200, |x, y| SKY + 20_000.0 * (-((x - 100.0).powi(2) + (y - 100.0).powi(2)) / 800.0).exp());
    let lit = lit.with_stars(&grid_of_stars(200), |_, _| 4.0).with_noise(6);
    let says = |frame: &Frame, gain, words: &str| {
        let reasons = frame.sharpen(&Options::new().recorded(Some(gain), None)).1.restored.reasons;
        reasons
            .iter()
            .find_map(|reason| reason.strip_prefix(words).map(str::to_owned))
            .unwrap_or_else(|| panic!("{reasons:?}"))
    };
    assert!(says(&frame, 2.5, "The gain is 2.500").contains("from the header"));
    let measured: f64 = says(&lit, 120.0, "The gain is about ").split(' ').next().unwrap().parse().unwrap();
    assert!((2.0..3.1).contains(&measured), "{measured}");
}

#[test]
fn stars_that_grow_towards_the_corners_come_out_alike_with_no_seam() {
    let (side, stars) = (640, grid_of_stars(640));
    let fwhm = |x: f64, y: f64| 3.6 * (1.0 + 0.35 * ((x - 320.0).powi(2) + (y - 320.0).powi(2)) / 204_800.0);
    let frame = Frame::sky(side).with_stars(&stars, fwhm).with_noise(8);
    let (result, sharpened) = frame.sharpen(&Options::new().resolution(Resolution::Fwhm(2.2)));
    assert_stars(&result, &stars, 2.2);
    let peak = |at| sharpened.psf_at(at).values().iter().copied().fold(0.0, f64::max);
    assert!((peak([0.1, 0.1]) / peak([0.5, 0.5]) * (fwhm(64.0, 64.0) / 3.6).powi(2) - 1.0).abs() < 0.04);
    // Between the rows of stars the result is the input, whichever tiles meet there.
    for x in 0..side {
        let changes = (44..side).step_by(40).map(|y| result.at(x, y) - frame.at(x, y));
        assert!(rms(changes) < 0.5 * NOISE, "column {x}");
    }
    assert_eq!(frame.sharpen(&Options::new().resolution(Resolution::Fwhm(2.2)).threads(1)).0.values, result.values);
}

#[test]
fn an_undersampled_frame_is_left_as_it_is() {
    let frame = Frame::field(160, 1.7);
    let (result, sharpened) = frame.sharpen(&Options::new());
    assert!(
        sharpened.defect_count <= 2 && sharpened.restored.reasons.iter().any(|reason| reason.contains("undersampled"))
    );
    let changed =
        result.values.iter().zip(&frame.values).filter(|(after, before)| (*after - *before).abs() > 1e-5 * *before);
    assert!(changed.count() <= sharpened.defect_count);
}

#[test]
fn a_psf_of_the_wrong_width_is_named_as_the_cause() {
    let frame = Frame::field(160, 4.0);
    for given in [3.4, 5.2] {
        let (result, sharpened) = frame.sharpen(&Options::new().psf(psf(given)).resolution(Resolution::Fwhm(2.2)));
        let named = matches!(sharpened.warnings[..], [Warning::PsfWidth { psf, stars, .. }] if (psf - given).abs() < 0.1 && (stars - 4.0).abs() < 0.1);
        assert!(named && result.deepest() > -6.0, "{:?}", sharpened.warnings);
    }
    assert_eq!(frame.sharpen(&Options::new().psf(psf(4.0))).1.warnings, []);
}

#[test]
fn a_noise_that_is_given_too_low_is_named_and_makes_no_defects() {
    let options = Options::new().restore(cs_core::restore::Options::new().noise(NOISE / 2.0));
    let (_, sharpened) = Frame::field(160, 4.0).sharpen(&options);
    assert!(
        matches!(sharpened.warnings[0], Warning::Noisier { ratio, .. } if (ratio - 2.0).abs() < 0.2)
            && sharpened.defect_count < 5
    );
}

#[test]
fn the_halo_of_a_very_bright_star_has_no_ring() {
    let frame =
        Frame::sky(200).with_stars(&grid_of_stars(200)[..4], |_, _| 4.0).with_stars(&[[100.2, 120.4, 1e8]], |_, _| 4.0);
    let (result, _) = frame.with_noise(3).sharpen(&Options::new());
    let ring = |r: f64| {
        let pixels: Vec<_> = result.near([100.2, 120.4], r + 2.0).into_iter().filter(|&(_, r2)| r2 > r * r).collect();
        (pixels.iter().map(|&(i, _)| result.values[i]).sum::<f64>() / pixels.len() as f64 - SKY) / NOISE
    };
    assert!(ring(22.0) < ring(14.0) + 0.5 && ring(26.0) < ring(18.0), "{} {}", ring(14.0), ring(22.0));
}
