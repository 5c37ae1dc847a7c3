//! Shapes, edges and missing samples with known answers.

use cs_core::restore::{Boundary, Options, Warning, deblur, recover};
use cs_core::{Error, KernelKind, Operator, Prior, Psf, Random, Status};

use crate::skies::{Scene, assert_close, engine, mse, peak, seeing, star};

#[test]
fn a_star_stays_in_place_under_an_asymmetric_psf() {
    let values: Vec<f64> = (0..25).map(|k| f64::from(1 + k / 5) * f64::from(1 + k % 5).powi(2)).collect();
    let scene = Scene::new(16, Psf::new(&[5, 5], &values).unwrap(), 0.0, star((5, 9), 100.0));
    for boundary in [Boundary::Open, Boundary::Periodic] {
        for options in [Options::new(), Options::new().prior(Prior::pixel()), Options::new().alpha(1e-3)] {
            let x = scene.deblur(&options.boundary(boundary)).x;
            assert_eq!(peak(&x), 5 * 16 + 9);
            assert!(x[5 * 16 + 9] > 90.0, "{boundary}: {}", x[5 * 16 + 9]);
        }
    }
}

#[test]
fn a_star_in_the_corner_leaves_no_flux_at_the_opposite_edges() {
    let scene = Scene::new(32, seeing(), 0.0, star((0, 0), 1000.0));
    for options in [Options::new(), Options::new().alpha(1e-2), Options::new().prior(Prior::tv()).alpha(1e-2)] {
        let x = scene.deblur(&options).x;
        assert_eq!(peak(&x), 0);
        let far: f64 = (0..x.len()).filter(|i| i / 32 >= 28 || i % 32 >= 28).map(|i| x[i].abs()).sum();
        assert!(far < 1.0, "{far} with {options:?}");
    }
}

#[test]
fn every_way_to_mark_a_missing_pixel_gives_the_same_result() {
    let mut scene = Scene::galaxies(40, 2.0);
    let at = 15 * 40 + 17;
    scene.seen[at] = f64::NAN;
    let expected = scene.deblur(&Options::new().residual(true));
    assert!((expected.x[at] / scene.truth[at] - 1.0).abs() < 0.05);
    assert_eq!(expected.residual.unwrap().iter().position(|r| r.is_nan()), Some(at));

    scene.seen[at] = 1e9;
    assert_eq!(scene.deblur(&Options::new().mask((0..1600).map(|i| i == at).collect())).x, expected.x);
    assert_eq!(scene.deblur(&Options::new().saturation(1e6)).x, expected.x);
    for missing in [0.0, f64::NAN] {
        let weights = (0..1600).map(|i| if i == at { missing } else { 1.0 }).collect();
        assert_close(&scene.deblur(&Options::new().weights(weights)).x, &expected.x, 0.1);
    }
    scene.seen[at] = f64::INFINITY;
    assert_eq!(scene.deblur(&Options::new()).x, expected.x);
}

#[test]
fn no_usable_sample_is_an_error_that_says_so() {
    let masked = Options::new().mask(vec![true; 64]);
    for (value, options) in [(f64::NAN, Options::new()), (1.0, masked), (1.0, Options::new().saturation(0.5))] {
        let error = deblur(&engine(), &[8, 8], &[value; 64], &seeing(), &options).unwrap_err();
        assert!(error.to_string().contains("every sample is missing"), "{error}");
    }
}

#[test]
fn axes_of_length_one_change_nothing() {
    let scene = Scene::new(8, Psf::gaussian(1.5, 2).unwrap(), 0.1, star((3, 4), 100.0));
    let expected = scene.deblur(&Options::new()).x;
    for shape in [&[1, 1, 8, 8][..], &[8, 8, 1], &[8, 1, 8]] {
        assert_eq!(deblur(&engine(), shape, &scene.seen, &scene.psf, &Options::new()).unwrap().x, expected);
    }
    let line = Psf::gaussian(2.0, 1).unwrap();
    let spectrum = |shape: &[usize]| deblur(&engine(), shape, &scene.seen, &line, &Options::new()).unwrap().x;
    assert_eq!(spectrum(&[1, 64]), spectrum(&[64]));
    assert_eq!(spectrum(&[64, 1]), spectrum(&[64]));
}

#[test]
fn a_stack_is_its_frames_in_the_memory_of_one() {
    let scene = Scene::new(12, Psf::gaussian(2.0, 2).unwrap(), 0.5, star((4, 7), 100.0));
    let mut stack: Vec<f64> =
        (1..=100).flat_map(|frame| scene.seen.iter().map(move |v| v * f64::from(frame))).collect();
    stack[..144].fill(f64::NAN);
    let options = Options::new().prior(Prior::smooth()).alpha(0.01).residual(true);
    let all = deblur(&engine(), &[100, 12, 12], &stack, &scene.psf, &options).unwrap();
    let one = deblur(&engine(), &[12, 12], &stack[99 * 144..], &scene.psf, &options).unwrap();
    assert_eq!(all.x[99 * 144..], one.x);
    assert_eq!(all.residual.unwrap()[99 * 144..], one.residual.unwrap());
    assert!(all.x[..144].iter().all(|v| v.is_nan()) && all.x[144..].iter().all(|v| v.is_finite()));
    assert_eq!((all.warnings, all.recipes.len()), (vec![Warning::EmptyFrames { count: 1 }], 100));
    assert!(all.report.iterations > 50 * one.report.iterations);
    assert!(all.report.working_bytes <= one.report.working_bytes * 3 / 2);
}

#[test]
fn a_box_blurs_one_image_and_a_line_blurs_a_stack_of_spectra() {
    let data = Scene::galaxies(16, 1.0).seen;
    let frames = |psf: Psf| deblur(&engine(), &[16, 16], &data, &psf, &Options::new()).unwrap().recipes.len();
    assert_eq!(frames(Psf::from_formula("box:3", 2).unwrap().unwrap()), 1);
    assert_eq!(frames(Psf::boxcar(3).unwrap()), 16);
}

#[test]
fn spectra_and_cubes_are_sharpened() {
    for (shape, width) in [(&[400][..], 4.0), (&[14, 15, 16], 2.0)] {
        let psf = Psf::gaussian(width, shape.len()).unwrap();
        let len: usize = shape.iter().product();
        let grid = cs_core::Shape::new(shape).unwrap();
        let distance = |i| {
            grid.position(i)
                .iter()
                .zip(grid.dims())
                .map(|(&at, len)| (at as f64 - (len / 2) as f64).powi(2))
                .sum::<f64>()
        };
        let truth: Vec<f64> = (0..len).map(|i| 50.0 + 1000.0 * (-distance(i) / 3.0).exp()).collect();
        let mut random = Random::new(3);
        let blurred = Operator::identity(shape).unwrap().with_psf(psf.clone()).unwrap().apply(&truth).unwrap();
        let seen: Vec<f64> = blurred.iter().map(|v| v + random.normal()).collect();
        let restored = deblur(&engine(), shape, &seen, &psf, &Options::new()).unwrap();
        assert!(mse(&restored.x, &truth) < 0.05 * mse(&seen, &truth), "{shape:?}");
        // Data this small hold few blocks, and the source is in most of the cube's.
        assert!((restored.noise.unwrap() - 1.0).abs() < 0.4, "{:?}", restored.noise);
    }
}

#[test]
fn flat_data_come_back_flat() {
    for level in [0.0, 7.5] {
        let restored = deblur(&engine(), &[9, 10], &[level; 90], &seeing(), &Options::new()).unwrap();
        assert_close(&restored.x, &[level; 90], 1e-6);
        assert_eq!(restored.report.status, Status::Converged);
    }
    let operator = Operator::seeded(&[64], KernelKind::Gaussian, 1, 32).unwrap();
    for options in [Options::new(), Options::new().prior(Prior::pixel()), Options::new().prior(Prior::tv())] {
        let restored = recover(&engine(), &operator, &[0.0; 32], &options).unwrap();
        assert_eq!((restored.x, restored.report.status), (vec![0.0; 64], Status::Converged));
    }
}

#[test]
fn tiny_and_awkward_shapes_give_finite_results() {
    let mut random = Random::new(5);
    for shape in [&[1][..], &[2], &[3], &[7], &[1, 64], &[2, 2], &[2, 33], &[17, 19], &[3, 2, 5]] {
        let len: usize = shape.iter().product();
        let data: Vec<f64> = (0..len).map(|_| 3.0 + random.normal()).collect();
        let psf = Psf::gaussian(1.5, shape.len()).unwrap();
        let operator = Operator::seeded(shape, KernelKind::Phase, 2, len.div_ceil(2)).unwrap();
        for options in [Options::new(), Options::new().prior(Prior::tv()), Options::new().prior(Prior::pixel())] {
            let sensed = recover(&engine(), &operator, &operator.apply(&data).unwrap(), &options);
            for x in [deblur(&engine(), shape, &data, &psf, &options).unwrap().x, sensed.unwrap().x] {
                assert!(x.len() == len && x.iter().all(|v| v.abs() < 100.0), "{shape:?} {options:?}: {x:?}");
            }
        }
    }
}

#[test]
fn bad_input_is_refused_by_name() {
    let refusal =
        |shape: &[usize], options: Options| deblur(&engine(), shape, &[1.0; 16], &seeing(), &options).unwrap_err();
    assert!(matches!(refusal(&[4, 5], Options::new()), Error::LengthMismatch { expected: 20, found: 16, .. }));
    for (shape, options, word) in [
        (&[0, 4][..], Options::new(), "shape"),
        (&[16], Options::new(), "more axes"),
        (&[4, 4], Options::new().mask(vec![false; 3]), "mask"),
        (&[4, 4], Options::new().weights(vec![1.0; 17]), "inverse variances"),
        (&[4, 4], Options::new().weights(vec![-1.0; 16]), "negative"),
        (&[4, 4], Options::new().noise(-1.0), "noise"),
        (&[4, 4], Options::new().alpha(f64::NAN), "alpha"),
        (&[4, 4], Options::new().saturation(f64::NAN), "saturation"),
        (&[4, 4], Options::new().prior(Prior::tv()).debias(true), "pixel prior"),
        (&[4, 4], Options::new().prior(Prior::tv()).reweight(2), "smooth prior"),
        (&[4, 4], Options::new().prior(Prior::pixel().weights(vec![1.0; 5])), "weights"),
    ] {
        let error = refusal(shape, options).to_string();
        assert!(error.contains(word), "{error}");
    }
    let operator = Operator::identity(&[4]).unwrap();
    for y in [&[][..], &[1.0; 6]] {
        assert!(matches!(recover(&engine(), &operator, y, &Options::new()), Err(Error::LengthMismatch { .. })));
    }
}
