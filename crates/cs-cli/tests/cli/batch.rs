//! `deblur` on many files.

use serde_json::Value;

use crate::sandbox::{Sandbox, ended};
use crate::sky::observed;

fn statuses(report: &Value) -> Vec<&str> {
    report["files"].as_array().unwrap().iter().map(|file| file["status"].as_str().unwrap()).collect()
}

fn night() -> Sandbox {
    let sandbox = observed();
    std::fs::copy(sandbox.path("sky.fits"), sandbox.path("last.fits")).unwrap();
    std::fs::write(sandbox.path("cut.fits"), &sandbox.bytes("sky.fits")[..9000]).unwrap();
    sandbox
}

#[test]
fn it_goes_on_past_a_bad_file_and_then_skips_what_is_done() {
    let (sandbox, line) = (night(), "deblur sky.fits cut.fits last.fits -o sharp/ --psf-out psfs/ --json");
    let run = |status| ended(sandbox.command(line).output().unwrap(), status, line);
    let first = run(1);
    assert_eq!(statuses(&first), ["converged", "error", "converged"]);
    assert!(first["error"].as_str().unwrap().starts_with("1 of 3 files failed:\n  cut.fits: "), "{first}");
    sandbox.ok("deblur last.fits -o alone.fits");
    assert_eq!(sandbox.values("sharp/last.fits"), sandbox.values("alone.fits"));

    std::fs::copy(sandbox.path("sky.fits"), sandbox.path("cut.fits")).unwrap();
    std::fs::remove_file(sandbox.path("psfs/last.psf.fits")).unwrap();
    assert_eq!(statuses(&run(0)), ["skipped", "converged", "converged"]);
    assert_eq!(statuses(&run(0)), ["skipped"; 3]);
    assert_eq!(statuses(&sandbox.ok("deblur sky.fits -o sharp --overwrite")), ["converged"]);
}

#[test]
fn no_input_and_no_strangers_file_is_replaced() {
    let sandbox = night();
    let raw = sandbox.bytes("sky.fits");
    std::fs::create_dir(sandbox.path("other")).unwrap();
    std::fs::write(sandbox.path("other/sky.fits"), &raw).unwrap();
    sandbox.fails("deblur sky.fits last.fits -o . --overwrite", 2, "is an input");
    sandbox.fails("deblur sky.fits other/sky.fits -o sharp/", 2, "would both become");
    sandbox.fails("deblur sky.fits last.fits -o one.fits", 2, "name a folder");
    sandbox.fails("deblur sky.fits -o other/", 1, "--overwrite");
    assert!(sandbox.bytes("sky.fits") == raw && sandbox.bytes("other/sky.fits") == raw);
}
