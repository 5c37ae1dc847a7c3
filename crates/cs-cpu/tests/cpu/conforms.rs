use cs_core::conformance;
use cs_cpu::{Cpu, Simd};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{double, single};

fn each_instruction_set() -> impl Iterator<Item = Cpu> {
    println!("this processor runs {:?}; any other instruction set is not tested here", Simd::available());
    Simd::available().into_iter().map(|simd| Cpu::builder().simd(simd).threads(3).build().unwrap())
}

#[test]
fn every_instruction_set_conforms_in_both_precisions() {
    for cpu in each_instruction_set() {
        let single = conformance::run::<f32, _>(&cpu).unwrap_or_else(|failure| panic!("{cpu:?}, f32: {failure}"));
        let double = conformance::run::<f64, _>(&cpu).unwrap_or_else(|failure| panic!("{cpu:?}, f64: {failure}"));
        assert!(single.skipped().is_empty() && double.skipped().is_empty());
    }
}

#[test]
fn grids_that_are_shared_between_threads_conform() {
    let shapes: [&[usize]; 3] = [&[33_013], &[280, 250], &[13, 37, 34]];
    conformance::run_on::<f32, _>(&Cpu::builder().threads(3).build().unwrap(), &shapes).unwrap();
}

#[test]
fn every_solver_reaches_the_minimum() {
    for engine in [double(), single()] {
        let passed = conformance::solvers(&engine).unwrap_or_else(|failure| panic!("{engine:?}: {failure}"));
        assert_eq!(passed.skipped(), [""; 0]);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_small_grid_conforms(axes in prop_oneof![
        prop::collection::vec(1..900usize, 1),
        prop::collection::vec(1..40usize, 2),
        prop::collection::vec(1..10usize, 3),
    ]) {
        conformance::run_on::<f32, _>(&Cpu::new(), &[&axes]).unwrap();
    }
}
