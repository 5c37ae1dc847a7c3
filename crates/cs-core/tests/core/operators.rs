use cs_core::{Error, KernelKind, Operator, Psf, Random, Shape};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn normals(random: &mut Random, len: usize) -> Vec<f64> {
    (0..len).map(|_| random.normal()).collect()
}

/// Compares a product with the sum that defines it, and the transpose with the product.
fn check_definition(axes: &[usize], seed: u64) {
    let (n, mut random) = (axes.iter().product(), Random::new(seed));
    let (kernel, x) = (normals(&mut random, n), normals(&mut random, n));
    let mut rows = random.subset(n, n.div_ceil(2)).unwrap();
    rows.reverse();
    let operator = Operator::new(axes, &kernel, &rows).unwrap();
    assert_eq!(operator.shape(), axes);
    let offset = |j: usize, i: usize| {
        let mut stride = n;
        axes.iter().fold(0, |flat, &len| {
            stride /= len;
            flat * len + (j / stride % len + len - i / stride % len) % len
        })
    };
    let y = operator.apply(&x).unwrap();
    for (&i, y) in rows.iter().zip(&y) {
        let sum: f64 = (0..n).map(|j| kernel[offset(j, i)] * x[j]).sum();
        assert!((y - sum).abs() < 1e-10, "{axes:?}, row {i}: {y} against {sum}");
    }
    let r = normals(&mut random, rows.len());
    assert!((dot(&y, &r) - dot(&x, &operator.apply_transpose(&r).unwrap())).abs() < 1e-9, "{axes:?}");
}

#[test]
fn awkward_shapes_follow_the_definition() {
    for axes in [&[45, 45][..], &[17, 19], &[1, 64], &[1], &[2], &[3], &[3, 1, 5, 7]] {
        check_definition(axes, 1);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_shape_follows_the_definition(axes in prop::collection::vec(1..9usize, 1..4), seed: u64) {
        check_definition(&axes, seed);
    }
}

#[test]
fn a_long_prime_keeps_its_period() {
    let n = 1_030_703;
    let (mut kernel, mut x) = (vec![0.0; n], vec![0.0; n]);
    (kernel[5], x[2]) = (2.0, 1.0);
    let y = Operator::new(&[n], &kernel, &[n - 4, n - 3, 0]).unwrap().apply(&x).unwrap();
    assert!(y[0].abs() < 1e-9 && (y[1] - 2.0).abs() < 1e-9 && y[2].abs() < 1e-9, "{y:?}");
}

#[test]
fn the_centre_of_an_even_psf_is_half_its_length() {
    let blur = Operator::identity(&[8]).unwrap().with_psf(Psf::new(&[4], &[1.0, 2.0, 3.0, 4.0]).unwrap()).unwrap();
    let y = blur.apply(&[1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]).unwrap();
    assert!(
        y.iter().zip([0.3, 0.4, 0.0, 0.0, 0.0, 0.0, 0.1, 0.2]).all(|(y, wanted)| (y - wanted).abs() < 1e-15),
        "{y:?}"
    );
}

#[test]
fn a_difference_has_norm_two() {
    let operator = Operator::new(&[6], &[1.0, -1.0, 0.0, 0.0, 0.0, 0.0], &[0, 1, 2, 3, 4, 5]).unwrap();
    assert!((operator.norm_bound().unwrap() - 2.0).abs() < 1e-14);
}

#[test]
fn each_kernel_has_the_power_of_one_over_m() {
    for kind in [KernelKind::Gaussian, KernelKind::Bernoulli, KernelKind::Phase] {
        let operator = Operator::seeded(&[50, 100], kind, 3, 1000).unwrap();
        let kernel = operator.kernel().unwrap();
        assert!((dot(&kernel, &kernel) / 5.0 - 1.0).abs() < 0.06, "{kind}");
        let flat = (operator.norm_bound().unwrap() - 5f64.sqrt()).abs() < 1e-9;
        assert_eq!(flat, kind == KernelKind::Phase);
    }
}

#[test]
fn bad_operators_are_refused_with_their_cause() {
    let new = |kernel: &[f64], rows: &[usize]| Operator::new(&[3], kernel, rows).unwrap_err();
    assert!(matches!(new(&[1.0, 2.0], &[0]), Error::LengthMismatch { expected: 3, found: 2, .. }));
    assert!(matches!(new(&[1.0; 3], &[0, 2, 0]), Error::RepeatedRow { index: 0 }));
    assert!(matches!(new(&[1.0, f64::NAN, 0.0], &[0]), Error::NotFinite { position: 1, .. }));
    assert!(new(&[1.0; 3], &[1, 3]).to_string().contains("1-based"));
    assert!(new(&[0.0; 3], &[1]).to_string().contains("zero everywhere"));
    assert!(new(&[1.0; 3], &[]).to_string().contains("at least one measurement"));
    for axes in [&[][..], &[4, 0], &[2, 2, 2, 2], &[1 << 40, 1 << 40]] {
        assert!(matches!(Shape::new(axes), Err(Error::Invalid { what: "shape", .. })), "{axes:?}");
    }
}
