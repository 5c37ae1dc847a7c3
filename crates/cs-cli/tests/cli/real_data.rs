//! Real images, from the folder that `CS_TEST_DATA` names.

use std::path::PathBuf;

use serde_json::Value;

use crate::sandbox::{Sandbox, ended, number};

fn data(name: &str) -> PathBuf {
    std::path::absolute(std::env::var_os("CS_TEST_DATA").expect("CS_TEST_DATA is not set")).unwrap().join(name)
}

fn run_on(line: &str, name: &str) -> Value {
    let sandbox = Sandbox::new();
    ended(sandbox.command(line).arg(data(name)).arg("--json").output().unwrap(), 0, name)
}

#[test]
#[ignore = "needs CS_TEST_DATA"]
fn abell_2744_is_recovered_better_than_in_the_paper() {
    let report = run_on("demo", "images/abell2744_hubble.jpg");
    assert!(report["shape"] == serde_json::json!([1024, 1024]) && number(&report, "iterations") <= 300.0);
    assert!(number(&report, "nmse") <= 1e-5 && number(&report, "relative_mean_error") <= 0.0157, "{report}");
}

#[test]
#[ignore = "needs CS_TEST_DATA"]
fn info_reads_every_fits_form_as_astropy_does() {
    let expected: Value = serde_json::from_slice(&std::fs::read(data("fits-forms/expected.json")).unwrap()).unwrap();
    assert!(!expected.as_object().unwrap().is_empty());
    for (name, wanted) in expected.as_object().unwrap() {
        let info = run_on("info", &format!("fits-forms/{name}"));
        assert_eq!(
            [&info["shape"], &info["missing"], &info["hdu"]],
            [&wanted["shape"], &wanted["n_nan"], &wanted["hdu"]]
        );
        let exact = wanted.get("scaled_in_float64").unwrap_or(wanted);
        for (ours, theirs) in [("sum", "nansum"), ("min", "min"), ("max", "max")] {
            let (found, wanted) = (number(&info, ours), number(exact, theirs));
            assert!((found - wanted).abs() <= 1e-6 * wanted.abs(), "{name}: {ours} is {found}, not {wanted}");
        }
    }
}

#[test]
#[ignore = "needs CS_TEST_DATA"]
fn observed_frames_are_sharpened_with_no_flags_and_no_holes() {
    // The widths are those of a Gaussian or a Moffat profile fitted to each frame's isolated stars.
    for (name, widths) in [
        ("images/starfield_tnx.fits", 4.7..5.3),
        ("images/hst_wfpc2_hdfs_f606w.fits", 3.0..3.7),
        ("observed/ctio4m_saturated.fits", 6.7..8.8),
        ("observed/decam_z.fits", 3.3..3.7),
    ] {
        let report = run_on("deblur -o sharp.fits", name);
        let (before, verified) = (number(&report, "psf_fwhm"), &report["verified"]);
        assert!(widths.contains(&before) && number(verified, "fwhm") < f64::max(0.5 * before, 2.1), "{report}");
        assert!(
            number(verified, "deepest_hole") > -6.0 && (0.98..1.15).contains(&number(verified, "flux_ratio")),
            "{report}"
        );
        assert_eq!(report["warnings"], serde_json::json!([]), "{name}");
    }
}
