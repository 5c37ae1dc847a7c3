//! Real files, from the folder that CS_TEST_DATA names.

use std::path::PathBuf;

use cs_core::Psf;
use cs_io::{Data, ReadOptions};
use serde_json::{Value, json};

use crate::support::{converted, holds, warns};

fn path(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("CS_TEST_DATA").expect("CS_TEST_DATA names the folder of test data")).join(name)
}

fn sample(name: &str) -> Data {
    cs_io::read(path(name), &ReadOptions::new()).unwrap()
}

#[test]
#[ignore = "needs CS_TEST_DATA"]
fn every_fits_form_reads_as_in_astropy() {
    let all: Value = serde_json::from_slice(&std::fs::read(path("fits-forms/expected.json")).unwrap()).unwrap();
    assert_eq!(all.as_object().unwrap().len(), 20);
    for (name, expected) in all.as_object().unwrap() {
        let data = sample(&format!("fits-forms/{name}"));
        let summary = data.summary();
        let found = json!([data.hdu(), data.shape(), summary.missing]);
        assert_eq!(found, json!([expected["hdu"], expected["shape"], expected["n_nan"]]), "{name}");
        for (key, found) in [("nansum", summary.sum), ("min", summary.min), ("max", summary.max)] {
            let expected = expected.get("scaled_in_float64").unwrap_or(expected)[key].as_f64().unwrap();
            assert!((found - expected).abs() <= 1e-11 * expected.abs(), "{name}: {key} is {found}, not {expected}");
        }
        holds(&converted(&data, "fits"), data.shape(), data.values());
    }
}

#[test]
#[ignore = "needs CS_TEST_DATA"]
fn psfs_spectra_and_a_jpeg_read_as_they_come() {
    for (name, side, sum) in [
        ("hst_acs_cosmos_101", 101, 0.999717),
        ("hst_acs_aegis_f606w_20", 20, 0.923659),
        ("sdss_32", 32, 332632.0),
        ("sdss_51_softbias", 51, 2.93363e6),
    ] {
        let psf = sample(&format!("psf/{name}.fits"));
        assert!(psf.shape() == [side, side] && (psf.summary().sum / sum - 1.0).abs() < 1e-5, "{name}");
        Psf::new(psf.shape(), psf.values()).unwrap();
    }
    for (name, len, uneven) in [("sprat", 1024, false), ("fors", 2048, false), ("gmos", 3072, true)] {
        let spectrum = sample(&format!("signals/arc_{name}.csv"));
        assert_eq!((spectrum.shape(), warns(spectrum.notes(), "uneven")), (&[len][..], uneven));
        assert_eq!(
            converted(&spectrum, "csv").metadata().positions().unwrap(),
            spectrum.metadata().positions().unwrap()
        );
    }
    assert_eq!(sample("images/abell2744_hubble.jpg").shape(), [1338, 1200, 3]);
}
