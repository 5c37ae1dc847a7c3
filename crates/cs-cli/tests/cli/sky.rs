//! `deblur` on a frame with stars, and no PSF.

use cs_recover::Random;
use cs_recover::io::{Header, Metadata};
use serde_json::json;

use crate::sandbox::{Sandbox, backends, number, squared_error};

const SIDE: usize = 96;

/// Writes sky.fits: nine stars 4.4 pixels wide on a sky of 400 with a noise of 10, and one hot pixel.
pub fn observed() -> Sandbox {
    let (sandbox, mut random, mut header) = (Sandbox::new(), Random::new(3), Header::new());
    let star = |k: usize, x: f64, y: f64| {
        let r2 = (x - 18.2 - 29.3 * (k % 3) as f64).powi(2) + (y - 17.6 - 30.1 * (k / 3) as f64).powi(2);
        200.0 * (1 + k * k) as f64 * (1.0 + r2 / 18.6).powi(-3)
    };
    let light = |i: usize| 400.0 + (0..9).map(|k| star(k, (i % SIDE) as f64, (i / SIDE) as f64)).sum::<f64>();
    let mut values: Vec<f64> = (0..SIDE * SIDE).map(|i| light(i) + (light(i) / 4.0).sqrt() * random.normal()).collect();
    values[33 * SIDE + 62] = 5000.0;
    header.set_number("GAIN", 4.0, "");
    sandbox.save_with("sky.fits", &[SIDE; 2], &values, &Metadata::default().with_header(header));
    sandbox
}

#[test]
fn the_report_the_header_and_the_side_files_agree() {
    let sandbox = observed();
    let report =
        sandbox.ok("deblur sky.fits -o sharp.fits --preview look.png --psf-out psf.fits --defects-out bad.fits");
    assert!(
        (number(&report, "psf_fwhm") - 4.4).abs() < 0.1 && report["psf_stars"] == 9 && report["warnings"] == json!([])
    );
    assert!(report["reasons"].to_string().contains("4.000 electrons for each unit, from the header"));
    let (sharp, verified) = (sandbox.read("sharp.fits"), &report["verified"]);
    let card = |key| sharp.metadata().header().number(key).unwrap();
    for (key, wanted) in [
        ("CSRESOL", &report["resolution"]),
        ("CSVFWHM", &verified["fwhm"]),
        ("CSVHOLE", &verified["deepest_hole"]),
        ("CSVFLUX", &verified["flux_ratio"]),
    ] {
        assert!((card(key) - wanted.as_f64().unwrap()).abs() < 1e-9, "{key}");
    }
    let bad = sandbox.values("bad.fits");
    assert!(bad[33 * SIDE + 62] == 8.0 && report["defects"] == bad.iter().filter(|&&code| code > 0.0).count());
    assert!(sandbox.read("look.png").shape()[1] > 1000);

    let flags: Vec<&str> = report["repeat"].as_array().unwrap().iter().map(|flag| flag.as_str().unwrap()).collect();
    sandbox.ok(&format!("deblur sky.fits --psf auto -o again.fits {}", flags.join(" ")));
    assert_eq!(sandbox.values("again.fits"), sharp.values());
    assert_eq!(sandbox.ok("deblur sky.fits --psf psf.fits -o given.fits")["psf_stars"], 0);
    assert!(
        squared_error(&sandbox.values("given.fits"), sharp.values())
            < 1e-3 * squared_error(&sandbox.values("sky.fits"), sharp.values())
    );
    assert_eq!(sandbox.ok("deblur sky.fits --keep-defects -o kept.fits")["defects"], 0);
}

#[test]
fn every_backend_gives_the_same_frame() {
    let sandbox = observed();
    sandbox.ok("deblur sky.fits -o wanted.fits --backend cpu --precision f64");
    for backend in backends() {
        assert_eq!(sandbox.ok(&format!("deblur sky.fits -o {backend}.fits --backend {backend}"))["backend"], *backend);
        assert!(
            squared_error(&sandbox.values(&format!("{backend}.fits")), &sandbox.values("wanted.fits")) < 0.01,
            "{backend}"
        );
    }
}

#[test]
fn a_warning_is_kept_in_the_header() {
    let sandbox = observed();
    let report = sandbox.ok("deblur sky.fits --psf moffat:5.6 -o sharp.fits");
    let kept = sandbox.read("sharp.fits").metadata().header().text("CSWARN1").unwrap();
    assert!(kept.contains("5.6") && kept.contains("stars are 4.") && report["warnings"][0] == kept, "{kept}");
}

#[test]
fn what_cannot_be_done_is_refused_with_the_flag_that_helps() {
    let sandbox = observed();
    sandbox.save("blank.fits", &[40, 40], &Vec::from_iter((0..1600).map(|i| f64::from(i * 7919 % 13))));
    sandbox.fails("deblur blank.fits -o x.fits", 1, "--psf");
    sandbox.fails("deblur sky.fits -o x.fits --alpha 1 --resolution 2", 2, "--resolution");
    sandbox.fails("deblur sky.fits -o x.fits --resolution -2", 2, "out of range");
    sandbox.fails("deblur sky.fits -o x.fits --psf-out x.fits", 2, "two outputs");
    sandbox.fails("sense sky.fits -o x.npz --psf auto", 2, "only deblur");
    assert_eq!(sandbox.files(), ["blank.fits", "sky.fits"]);
}
