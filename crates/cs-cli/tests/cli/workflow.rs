//! The main jobs, and what they report.

use cs_recover::{Operator, Psf, Random};
use serde_json::json;

use crate::sandbox::{Sandbox, assert_close, number, squared_error, stars};

/// Writes x.npy and its measurements m.npz.
fn sensed(shape: &[usize]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.save("x.npy", shape, &stars(shape.iter().product(), 1));
    sandbox.ok("sense x.npy -o m.npz --seed 5");
    sandbox
}

fn blur() -> Operator {
    Operator::identity(&[48, 48]).unwrap().with_psf(Psf::gaussian(2.0, 2).unwrap()).unwrap()
}

/// Writes a noisy, blurred star field over a sky of 50 as sky.fits, and returns it without the blur and noise.
fn observed(sandbox: &Sandbox) -> Vec<f64> {
    let truth: Vec<f64> = stars(48 * 48, 4).iter().map(|v| v + 50.0).collect();
    let mut noise = Random::new(9);
    sandbox.save(
        "sky.fits",
        &[48, 48],
        &blur().apply(&truth).unwrap().iter().map(|v| v + 0.1 * noise.normal()).collect::<Vec<_>>(),
    );
    truth
}

#[test]
fn a_sparse_signal_comes_back_with_no_flags_and_a_full_report() {
    let sandbox = sensed(&[2048]);
    let report = sandbox.ok("recover m.npz -o back.npy --truth x.npy");
    let mse = squared_error(&sandbox.values("back.npy"), &sandbox.values("x.npy"));
    assert!(mse < 1e-3 && (number(&report, "mse") - mse).abs() < 1e-6, "{mse} in {report}");
    for field in ["status", "solver", "backend", "device", "prior", "backend_reason"] {
        assert!(report[field].is_string(), "{field}");
    }
    for field in ["alpha", "iterations", "objective", "setup_seconds", "solve_seconds", "working_bytes"] {
        assert!(number(&report, field) >= 0.0, "{field}");
    }
    assert!(report.get("gap").is_some());
}

#[test]
fn the_seeded_and_explicit_forms_hold_the_same_problem() {
    let sandbox = sensed(&[32, 32]);
    sandbox.ok("sense x.npy -o explicit.npz --seed 5 --explicit");
    let [seeded, explicit] = ["m", "explicit"].map(|name| {
        sandbox.ok(&format!("recover {name}.npz -o {name}.npy --alpha 0.01"));
        sandbox.ok(&format!("info {name}.npz"))
    });
    assert_eq!((&seeded["form"], &explicit["form"]), (&json!("seeded"), &json!("explicit")));
    assert_eq!((&seeded["shape"], &seeded["measurements"]), (&json!([32, 32]), &json!(512)));
    assert_close(&sandbox.values("m.npy"), &sandbox.values("explicit.npy"), 0.01);
}

#[test]
fn a_recorded_psf_is_removed_in_the_same_solve() {
    let sandbox = sensed(&[32, 32]);
    sandbox.ok("sense x.npy -o blurred.npz --psf box:3 --kernel phase --ratio 0.6");
    assert!(number(&sandbox.ok("recover blurred.npz -o a.npy --alpha 0.001 --truth x.npy"), "mse") < 0.01);
    assert!(number(&sandbox.ok("recover blurred.npz -o b.npy --alpha 0.001 --truth x.npy --psf box:1"), "mse") > 1.0);
}

#[test]
fn stopping_flags_do_what_they_say() {
    let sandbox = sensed(&[1024]);
    let solve = |flags: &str| sandbox.ok(&format!("recover m.npz -o out.npy --overwrite --alpha 0.01 {flags}"));
    let exact = solve("--tol 0 --max-iter 137");
    assert!(exact["iterations"] == 137 && exact["status"] == "max_iterations" && exact["warnings"] == json!([]));
    assert!(solve("--max-iter 2")["warnings"][0].as_str().unwrap().contains("did not converge"));

    let reached = solve("--truth x.npy --target-mse 0.1");
    let (iterations, with_truth) = (reached["iterations"].as_u64().unwrap(), sandbox.bytes("out.npy"));
    assert!(reached["status"] == "target_reached" && number(&reached, "mse") <= 0.1);
    assert!(number(&solve(&format!("--truth x.npy --tol 0 --max-iter {}", iterations - 1)), "mse") > 0.1);
    solve(&format!("--tol 0 --max-iter {iterations}"));
    assert!(sandbox.bytes("out.npy") == with_truth, "the truth changed the iterates");

    let [cold, warm] =
        ["", "--start x.npy"].map(|start| number(&solve(&format!("--max-iter 3 --truth x.npy {start}")), "mse"));
    assert!(warm < cold / 100.0, "{warm} against {cold}");
}

#[test]
fn threads_do_not_change_a_byte() {
    let sandbox = sensed(&[256, 256]);
    observed(&sandbox);
    for job in ["recover m.npz --alpha 0.01 --max-iter 30", "deblur sky.fits --psf gaussian:2"] {
        let [one, three] = [1, 3].map(|threads| {
            sandbox.ok(&format!("{job} --threads {threads} --overwrite -o out.fits"));
            sandbox.bytes("out.fits")
        });
        assert!(one == three, "{job}");
    }
}

#[test]
fn automatic_deblurring_gains_and_can_be_repeated_from_its_report() {
    let sandbox = Sandbox::new();
    let truth = observed(&sandbox);
    let report = sandbox.ok("deblur sky.fits --psf gaussian:2 -o auto.fits --residual rest.fits --preview look.png");
    let (sky, sharp) = (sandbox.values("sky.fits"), sandbox.values("auto.fits"));
    assert!(squared_error(&sharp, &truth) < squared_error(&sky, &truth) / 2.0);
    assert!(report["automatic"] == true && report["reasons"][0].is_string());
    // Away from the edges, open and periodic blur agree.
    let (model, rest) = (blur().apply(&sharp).unwrap(), sandbox.values("rest.fits"));
    assert!((24 * 48 + 8..24 * 48 + 40).all(|i| (sky[i] - model[i] - rest[i]).abs() < 1e-3));
    assert!(sandbox.read("look.png").shape()[1] > 1000);

    let flags: Vec<&str> = report["repeat"].as_array().unwrap().iter().map(|flag| flag.as_str().unwrap()).collect();
    let again = sandbox.ok(&format!("deblur sky.fits --psf gaussian:2 -o again.fits {}", flags.join(" ")));
    assert_eq!((&again["prior"], &again["alpha"]), (&report["prior"], &report["alpha"]));
    assert!(squared_error(&sandbox.values("again.fits"), &sharp) < 1e-3 * squared_error(&sky, &truth));
}

#[test]
fn negative_numbers_are_values() {
    let sandbox = Sandbox::new();
    observed(&sandbox);
    let line = "deblur sky.fits --psf gaussian:2 --alpha 1 --max-iter 5 -o x.npy";
    assert_eq!(sandbox.ok(&format!("{line} --background -1.5e-3"))["background"], -1.5e-3);
    sandbox.fails(&format!("{line} --overwrite --saturation -1e-2"), 1, "missing");
    sandbox.fails(&format!("{line} --tol -1e-3"), 2, "zero or more");
}

#[test]
fn a_spectrum_keeps_its_positions() {
    let sandbox = Sandbox::new();
    let line = |i: i32| format!("{};{}\n", 5000 + 2 * i, 100.0 * (-f64::from(i - 40).powi(2) / 6.0).exp());
    std::fs::write(sandbox.path("arc.txt"), format!("wavelength;flux\n{}", (0..96).map(line).collect::<String>()))
        .unwrap();
    sandbox.ok("deblur arc.txt --column flux --psf gaussian:4 --alpha 0.1 --nonneg -o lines.csv --preview p.png");
    let lines = sandbox.read("lines.csv");
    assert_eq!(lines.metadata().positions().unwrap()[40], 5080.0);
    assert!(lines.values()[40] > 200.0);
}

#[test]
fn a_faulty_psf_is_named_with_the_flag_that_mends_it() {
    let sandbox = Sandbox::new();
    observed(&sandbox);
    let spot = |i: i32| 1000.0 + 5000.0 * (-f64::from((i / 21 - 13).pow(2) + (i % 21 - 10).pow(2)) / 1.5).exp();
    sandbox.save("psf.fits", &[21, 21], &(0..441).map(spot).collect::<Vec<_>>());
    let line = "deblur sky.fits --psf psf.fits --alpha 1 --tol 0 --max-iter 2 --overwrite -o x.fits";
    let (_, warnings) = sandbox.text(line);
    for flag in ["--recentre-psf", "--subtract-pedestal"] {
        assert_eq!(warnings.matches(flag).count(), 1, "{warnings}");
    }
    assert_eq!(sandbox.ok(&format!("{line} --recentre-psf --subtract-pedestal"))["warnings"], json!([]));
}

#[test]
fn info_counts_missing_values_apart() {
    let sandbox = Sandbox::new();
    sandbox.save("x.fits", &[2, 2], &[1.0, f64::NAN, -2.0, 8.0]);
    let info = sandbox.ok("info x.fits");
    let found = ["shape", "missing", "sum", "min", "max"].map(|field| info[field].clone());
    assert_eq!(found, [json!([2, 2]), json!(1), json!(7.0), json!(-2.0), json!(8.0)]);
    assert!(sandbox.text("info x.fits").0.contains("2 × 2"));
}

#[test]
fn every_command_has_examples_and_completions() {
    let sandbox = Sandbox::new();
    for command in ["", "demo", "sense", "recover", "deblur", "info", "devices", "completions"] {
        assert!(sandbox.text(&format!("{command} --help")).0.contains("Examples:"), "{command}");
    }
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(sandbox.text(&format!("completions {shell}")).0.contains("target-mse"), "{shell}");
    }
}

#[test]
fn a_quarter_of_the_samples_is_enough_on_every_backend() {
    let sandbox = Sandbox::new();
    let signal = cs_recover::Random::new(1).sparse_signal(1 << 14, 1638).unwrap();
    sandbox.save("x.npy", &[128, 128], &signal);
    sandbox.ok("sense x.npy --ratio 0.25 -o m.npz");
    for backend in crate::sandbox::backends() {
        let report = sandbox.ok(&format!("recover m.npz -o {backend}.fits --truth x.npy --backend {backend}"));
        assert!(report["solver"] == "vamp" && report["prior"] == "learned" && report["status"] == "converged");
        assert!(number(&report, "mse") < 1e-10 && number(&report, "predicted_mse") < 1e-10, "{report}");
    }
    sandbox.ok("recover m.npz -o again.fits --backend cpu --prior learned --alpha 0 --preview look.png");
    assert_eq!(sandbox.values("again.fits"), sandbox.values("cpu.fits"));
    assert!(sandbox.ok("recover m.npz -o lasso.npy --alpha 0.01")["predicted_mse"].is_null());

    sandbox.ok("sense x.npy --ratio 0.1 -o few.npz");
    let report = sandbox.ok("recover few.npz -o few.npy --quiet");
    assert!(report["warnings"][0].as_str().unwrap().contains("too few samples"), "{report}");
}
