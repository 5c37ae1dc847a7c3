//! The test vectors of `docs/measurement-file.md`. They come from `tests/python/seeded_operator.py`, and must never change.

use cs_core::{KernelKind, Operator, Random};

#[track_caller]
fn close(found: &[f64], expected: &[f64]) {
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-15),
        "{found:?}"
    );
}

#[test]
fn the_samplers_are_pinned() {
    let mut random = Random::new(7);
    assert_eq!([random.uniform(), random.uniform()], [0.171122112561509, 0.9567028752804199]);
    let mut random = Random::new(7);
    let normals: Vec<f64> = (0..100_001).map(|_| random.normal()).collect();
    close(&normals[..4], &[0.7742505807065918, -0.04073267837307917, -0.30595541676559446, 0.9238599852514132]);
    close(&normals[100_000..], &[0.39057292416954664]);
}

#[test]
fn kernels_and_rows_are_pinned() {
    let gaussian = [
        -0.17399473172971866,
        -0.17890925445853662,
        0.33543099934174614,
        -0.06268776875174732,
        -0.09022243221974238,
        0.1697861302007171,
    ];
    let phase = [
        -0.8287093446398697,
        -0.8028980675418758,
        0.4068625407901567,
        0.03868568139796302,
        -0.03951107349240762,
        0.0008253920944444049,
    ];
    for (kind, kernel) in [
        (KernelKind::Gaussian, gaussian),
        (KernelKind::Bernoulli, [0.5, 0.5, 0.5, 0.5, -0.5, 0.5]),
        (KernelKind::Phase, phase),
    ] {
        let operator = Operator::seeded(&[2, 3], kind, 7, 4).unwrap();
        close(&operator.kernel().unwrap(), &kernel);
        assert!(operator.indices().eq([1, 2, 3, 5]));
    }
    let long = Operator::seeded(&[10_000], KernelKind::Gaussian, u64::MAX, 3000).unwrap();
    assert_eq!((long.indices().sum::<usize>(), long.indices().last()), (14_731_981, Some(9989)));
    close(&long.kernel().unwrap()[9999..], &[-0.031920986976391515]);
}
