use cs_core::{Reference, conformance};

#[test]
fn the_reference_conforms_in_both_precisions() {
    let single = conformance::run::<f32, _>(&Reference::new()).unwrap();
    let double = conformance::run::<f64, _>(&Reference::new()).unwrap();
    assert!(single.skipped().is_empty() && double.skipped().is_empty());
}
