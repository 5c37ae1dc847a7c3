use cs_core::{Engine, conformance};
use cs_cpu::{Cpu, Simd};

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
    let shapes: [&[usize]; 4] = [&[1 << 16], &[33_013], &[280, 250], &[13, 40, 70]];
    conformance::run_on::<f32, _>(&Cpu::builder().threads(3).build().unwrap(), &shapes).unwrap();
}

#[test]
fn every_solver_reaches_the_minimum() {
    for engine in [Engine::new::<f64, _>(Cpu::new()), Engine::new::<f32, _>(Cpu::new())] {
        let passed = conformance::solvers(&engine).unwrap_or_else(|failure| panic!("{engine:?}: {failure}"));
        assert_eq!(passed.skipped(), [""; 0]);
    }
}
