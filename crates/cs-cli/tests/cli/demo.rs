//! The paper's experiment.

use crate::sandbox::{Sandbox, backends, number, squared_error};

#[test]
fn it_runs_twice_and_replaces_nothing_unasked() {
    let sandbox = Sandbox::new();
    let (words, _) = sandbox.text("demo --size 96");
    for wanted in ["brightest 10%", "time", "MSE", "normalised MSE", "mean error", "mean intensity", "memory"] {
        assert!(words.contains(wanted), "{wanted} is not in {words}");
    }
    let first = sandbox.bytes("demo/demo.png");
    let figure = |flags: &str| sandbox.path(sandbox.ok(&format!("demo --size 96 {flags}"))["figure"].as_str().unwrap());
    assert_eq!(figure(""), sandbox.path("demo/demo.png"));
    assert_eq!(figure("--seed 1"), sandbox.path("demo/demo-2.png"));
    assert!(sandbox.bytes("demo/demo.png") == first);
    assert_eq!(figure("--seed 1 --overwrite"), sandbox.path("demo/demo.png"));
    assert!(sandbox.bytes("demo/demo.png") == sandbox.bytes("demo/demo-2.png"));
}

#[test]
fn every_backend_draws_the_same_picture() {
    let sandbox = Sandbox::new();
    let picture = |backend: &str| {
        let report = sandbox.ok(&format!("demo --size 64 --tol 0 --backend {backend} -o {backend}"));
        assert!(report["backend"] == backend && number(&report, "nmse") < 1e-4, "{report}");
        sandbox.values(&format!("{backend}/demo.png"))
    };
    let wanted = picture("cpu");
    for backend in backends().iter().filter(|&&backend| backend != "cpu") {
        let difference = squared_error(&picture(backend), &wanted).sqrt();
        assert!(difference < 4.0, "{backend} differs by {difference} grey levels");
    }
}

#[test]
fn it_takes_the_centre_of_any_image_and_refuses_what_is_none() {
    let sandbox = Sandbox::new();
    sandbox.save("wide.fits", &[30, 90], &crate::sandbox::stars(2700, 1));
    let report = sandbox.ok("demo wide.fits --size 64 --target-mse 0.01");
    assert!(report["shape"] == serde_json::json!([30, 64]) && report["status"] == "target_reached", "{report}");
    sandbox.save("line.npy", &[64], &[1.0; 64]);
    sandbox.fails("demo line.npy", 1, "two axes");
    sandbox.save("blank.npy", &[20, 20], &[0.0; 400]);
    sandbox.fails("demo blank.npy", 1, "blank");
}

#[test]
fn the_ratio_sets_the_number_of_samples() {
    let sandbox = Sandbox::new();
    let [half, few] = ["", "--ratio 0.125"].map(|flags| sandbox.ok(&format!("demo --size 64 {flags}")));
    assert!(half["measurements"] == 2048 && few["measurements"] == 512 && few["prior"] == "pixel");
    assert!(number(&few, "nmse") > 100.0 * number(&half, "nmse"));
    sandbox.fails("demo --ratio 2", 2, "--ratio");
}
