//! Defects are found without being told, and harm nothing around them.

use cs_sky::{Defect, Options, Resolution, Warning};

use crate::frames::{Frame, NOISE, SKY, assert_stars, grid_of_stars, psf, rms};

const SIDE: usize = 200;

/// A frame with each kind of defect, and the pixels of each kind.
fn spoilt(clean: &Frame) -> (Frame, Vec<(usize, Defect)>) {
    let (mut frame, mut spoilt) = (clean.clone(), Vec::new());
    let mut put = |x: usize, y: usize, value: f64, defect| {
        frame.values[y * SIDE + x] = value;
        spoilt.push((y * SIDE + x, defect));
    };
    (0..SIDE).for_each(|y| (0..9).for_each(|x| put(x, y, 0.0, Defect::Fill)));
    (0..7).for_each(|k| put(80 + k, 42 + k / 2, 3000.0 + 400.0 * k as f64, Defect::Hot));
    [(120, 45, SKY + 10.0 * NOISE), (44, 124, 1e30), (68, 65, 30_000.0)]
        .into_iter()
        .for_each(|(x, y, value)| put(x, y, value, Defect::Hot));
    (0..9).for_each(|k| put(125 + k % 3, 125 + k / 3, -9999.0, Defect::Dead));
    put(85, 85, SKY / 2.0, Defect::Dead);
    put(45, 45, f64::NAN, Defect::Missing);
    (frame, spoilt)
}

#[test]
fn each_kind_is_found_and_leaves_no_trace() {
    let clean = Frame::field(SIDE, 4.0);
    let (frame, spoilt) = spoilt(&clean);
    let (result, sharpened) = frame.sharpen(&Options::new().defect_map(true));
    let map = sharpened.defects.unwrap();
    spoilt.iter().for_each(|&(i, defect)| assert_eq!(map[i], defect as u8, "column {}, row {}", i % SIDE, i / SIDE));
    assert_eq!(sharpened.defect_count, map.iter().filter(|&&code| code > 1).count());
    assert!(sharpened.defect_count < spoilt.len() + 10 && result.deepest() > -5.0);
    assert_stars(&result, &grid_of_stars(SIDE), 2.0);
    assert!(spoilt.iter().filter(|(i, _)| i / SIDE != 65).all(|&(i, _)| (result.values[i] - SKY).abs() < 2.0 * NOISE));
}

#[test]
fn they_are_left_out_at_full_resolution_too_unless_they_are_to_be_kept() {
    let clean = Frame::field(SIDE, 4.0);
    let (mut frame, spoilt) = spoilt(&clean);
    frame.values[124 * SIDE + 44] = 9000.0;
    let options = Options::new().psf(psf(4.0)).resolution(Resolution::Full);
    let masked = cs_core::restore::Options::new()
        .mask((0..SIDE * SIDE).map(|i| spoilt.iter().any(|pixel| pixel.0 == i)).collect());
    let (wanted, _) = frame.sharpen(&options.clone().restore(masked).keep_defects(true));
    let error = |options: &Options| rms(frame.sharpen(options).0.values.iter().zip(&wanted.values).map(|(a, b)| a - b));
    assert!(error(&options) < NOISE && error(&options.keep_defects(true)) > 5.0 * NOISE);
}

#[test]
fn the_cores_of_narrow_stars_are_no_defects() {
    for fwhm in [1.5, 2.0, 2.5, 3.0] {
        let (_, sharpened) = Frame::field(SIDE, fwhm).sharpen(&Options::new().defect_map(true));
        let (map, frame) = (sharpened.defects.unwrap(), Frame::sky(SIDE));
        assert!(
            grid_of_stars(SIDE).iter().flat_map(|star| frame.near([star[0], star[1]], 3.0)).all(|(i, _)| map[i] == 0),
            "{fwhm}"
        );
    }
}

#[test]
fn a_saturated_star_with_a_bleed_gets_its_flux_and_no_ring() {
    let star = [84.3, 124.6, 2e7];
    let mut frame =
        Frame::sky(SIDE).with_stars(&grid_of_stars(SIDE), |_, _| 4.0).with_stars(&[star], |_, _| 4.0).with_noise(9);
    (105..145).for_each(|y| frame.values[y * SIDE + 84] = 1e6);
    frame.values.iter_mut().for_each(|value| *value = value.min(60_000.0));
    // The level is found with no header, with a true one, and with one in other units.
    for recorded in [None, Some(58_000.0), Some(4095.0)] {
        let (result, sharpened) = frame.sharpen(&Options::new().recorded(None, recorded).defect_map(true));
        let [flux, offset, fwhm] = result.measure([star[0], star[1]], 4.0);
        assert!(
            (flux / star[2] - 1.0).abs() < 0.15 && offset < 0.1 && (fwhm - 2.0).abs() < 0.1,
            "{flux} {offset} {fwhm}"
        );
        assert!(result.deepest() > -5.0 && (result.at(84, 107) - SKY).abs() < 5.0 * NOISE);
        let saturated = sharpened
            .defects
            .unwrap()
            .into_iter()
            .zip(&frame.values)
            .filter(|(code, _)| *code == Defect::Saturated as u8);
        assert!(saturated.clone().count() < 350 && saturated.filter(|(_, value)| **value == 60_000.0).count() > 40);
    }
    let (full, _) = frame.sharpen(&Options::new().resolution(Resolution::Full));
    assert!(full.near([star[0], star[1]], 12.0).iter().all(|&(i, _)| full.values[i] > SKY - 6.0 * NOISE));
}

#[test]
fn a_frame_full_of_gaps_still_has_its_noise_measured() {
    let (mut frame, mut random) = (Frame::field(SIDE, 4.0), cs_core::Random::new(1));
    frame.values.iter_mut().for_each(|value| *value = if random.uniform() < 0.35 { f64::NAN } else { *value });
    let (result, sharpened) = frame.sharpen(&Options::new());
    assert!(
        (sharpened.restored.noise.unwrap() / NOISE - 1.0).abs() < 0.15
            && result.values.iter().all(|value| value.is_finite())
    );
}

#[test]
fn saturation_is_found_on_many_pixels_and_is_not_invented_on_none() {
    let mut frame = Frame::field(SIDE, 4.0);
    (20..180).for_each(|y| frame.values[y * SIDE + 42..][..5].fill(65_535.0));
    let (result, sharpened) = frame.sharpen(&Options::new().defect_map(true));
    assert!(
        sharpened.defects.unwrap()[100 * SIDE + 44] == Defect::Saturated as u8
            && (result.at(44, 44) - SKY).abs() < 5.0 * NOISE
    );
    for seed in 0..8 {
        let mut blank = Frame::sky(128).with_noise(seed);
        blank.values.iter_mut().for_each(|value| *value = (*value / 8.0).round());
        assert!(
            blank.sharpen(&Options::new().psf(psf(4.0)).resolution(Resolution::Fwhm(2.0))).1.defect_count < 3,
            "{seed}"
        );
    }
}

#[test]
fn a_saturated_galaxy_does_not_become_a_star() {
    let galaxy = |x: f64, y: f64| 4e5 / (1.0 + ((x - 84.0).powi(2) + (y - 84.0).powi(2)) / 9.0).powf(0.8);
    let whole = Frame::sky(SIDE).with_stars(&grid_of_stars(SIDE), |_, _| 4.0).with_scene(4.0, galaxy).with_noise(3);
    let clipped = Frame { values: whole.values.iter().map(|value| value.min(1e5)).collect(), ..whole };
    let (result, _) = clipped.sharpen(&Options::new().psf(psf(4.0)).resolution(Resolution::Fwhm(2.0)));
    assert!((0.7..1.1).contains(&(result.measure([84.0; 2], 15.0)[0] / whole.measure([84.0; 2], 15.0)[0])));
}

#[test]
fn an_overscan_is_left_out_and_the_sky_keeps_its_noise() {
    let (mut frame, mut random) = (Frame::field(SIDE, 4.0), cs_core::Random::new(2));
    frame.values.chunks_mut(SIDE).for_each(|row| row[SIDE - 12..].fill_with(|| 20.0 + 3.0 * random.normal()));
    let (result, sharpened) = frame.sharpen(&Options::new().defect_map(true));
    let map = sharpened.defects.unwrap();
    assert!(map[SIDE - 12] == Defect::Fill as u8 && map[SIDE - 13] == 0 && result.deepest() > -5.0);
    assert!(rms((0..SIDE - 12).map(|x| result.at(x, 4) - frame.at(x, 4))) < 0.2 * NOISE);
}

#[test]
fn a_sharp_feature_that_is_kept_spoils_only_its_own_place() {
    let mut frame = Frame::field(SIDE, 4.0);
    (110..140).for_each(|y| frame.values[y * SIDE + 123..][..3].fill(20_000.0));
    let (result, _) = frame.sharpen(&Options::new().keep_defects(true));
    assert_stars(&result, &grid_of_stars(SIDE)[..8], 2.0);
    assert!(result.measure([124.0, 125.0], 18.0)[0] < 1.5 * 90.0 * 20_000.0);
}

#[test]
fn a_bright_source_that_is_sharper_than_the_other_stars_keeps_its_flux_or_is_reported() {
    for (width, explicable) in [(2.0, false), (2.8, false), (3.4, true), (3.8, true)] {
        let field = Frame::sky(SIDE).with_stars(&grid_of_stars(SIDE), |_, _| 5.0);
        let frame = field.with_stars(&[[84.1, 84.0, 5e5]], |_, _| width).with_noise(4);
        let (result, sharpened) = frame.sharpen(&Options::new());
        let kept = result.measure([84.1, 84.0], 10.0)[0] / 5e5;
        match sharpened.warnings[..] {
            [] if explicable => assert!((kept - 1.0).abs() < 0.02, "{width}: {kept}"),
            [Warning::NarrowSource { ratio, .. }] if !explicable => {
                assert!((ratio - kept).abs() < 0.05, "{width}: {ratio}, {kept}")
            }
            ref others => panic!("{width}: {kept}, {others:?}"),
        }
    }
}

#[test]
fn coarse_whole_numbers_do_not_upset_the_check_of_the_flux() {
    for step in [20.0, 30.0, 60.0] {
        let mut frame = Frame::field(SIDE, 4.0);
        frame.values.iter_mut().for_each(|value| *value = (*value / step).round());
        let ratio = frame.sharpen(&Options::new()).1.verified.unwrap().flux_ratio.unwrap();
        assert!((0.97..1.06).contains(&ratio), "{step}: {ratio}");
    }
}
