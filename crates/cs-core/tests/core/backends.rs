use cs_core::{Engine, Reference, conformance};

#[test]
fn the_reference_conforms_in_both_precisions() {
    let single = conformance::run::<f32, _>(&Reference::new()).unwrap();
    let double = conformance::run::<f64, _>(&Reference::new()).unwrap();
    assert!(single.skipped().is_empty() && double.skipped().is_empty());
}

#[test]
fn every_solver_reaches_the_minimum_on_the_reference() {
    for engine in [Engine::new::<f64, _>(Reference::new()), Engine::new::<f32, _>(Reference::new())] {
        let passed = conformance::solvers(&engine).unwrap_or_else(|failure| panic!("{engine:?}: {failure}"));
        assert_eq!(passed.skipped(), [""; 0]);
    }
}
