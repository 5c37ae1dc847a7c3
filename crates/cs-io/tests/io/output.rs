use std::{fs, io};

use cs_core::Precision;
use cs_io::{Destination, ErrorKind, Header, Metadata, Output, ReadOptions};
use proptest::prelude::*;

use crate::support::*;

#[test]
fn a_bad_place_is_refused_up_front() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    fs::write(at("old.fits"), "old").unwrap();
    fs::create_dir(at("folder.fits")).unwrap();
    for (name, overwrite, kind) in [
        ("old.fits", false, ErrorKind::Exists),
        ("folder.fits", true, ErrorKind::Invalid),
        ("absent/new.fits", true, ErrorKind::Io),
        ("new.jpg", true, ErrorKind::Unsupported),
        ("new.npy.gz", true, ErrorKind::Unsupported),
        ("new", true, ErrorKind::Unsupported),
    ] {
        assert_eq!(Output::new(at(name), overwrite).unwrap_err().kind(), kind, "{name}");
    }
    for (name, shape) in [("a.png", &[5, 4, 4][..]), ("a.csv", &[2, 2, 2]), ("a.TIF", &[2, 2, 2, 2])] {
        let error = Output::new(at(name), false).unwrap().check(shape, &Metadata::default()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unsupported);
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn a_failed_write_leaves_the_old_file_whole() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.html");
    let (new, replacing) = (Destination::new(&path, false).unwrap(), Destination::new(&path, true).unwrap());
    new.write_bytes(b"old").unwrap();
    assert_eq!(new.write_bytes(b"new").unwrap_err().kind(), ErrorKind::Exists);
    let full = replacing.write_with(|out| {
        out.write_all(&[0; 1 << 17])?;
        assert_eq!(fs::read(&path)?, b"old");
        Err(io::ErrorKind::StorageFull.into())
    });
    assert_eq!(full.unwrap_err().io_kind(), Some(io::ErrorKind::StorageFull));
    assert_eq!((fs::read(&path).unwrap(), fs::read_dir(folder.path()).unwrap().count()), (b"old".to_vec(), 1));
    replacing.write_bytes(b"new").unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"new");
}

#[cfg(unix)]
#[test]
fn links_and_permissions_are_kept() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let [file, link, fresh] = ["file", "link", "fresh"].map(|name| folder.path().join(name));
    let mode = |path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    fs::write(&file, "old").unwrap();
    Destination::new(&fresh, false).unwrap().write_bytes(b"").unwrap();
    assert_eq!(mode(&fresh), mode(&file));
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&file, &link).unwrap();
    Destination::new(&link, true).unwrap().write_bytes(b"new").unwrap();
    assert_eq!((link.is_symlink(), fs::read(&file).unwrap(), mode(&file)), (true, b"new".to_vec(), 0o640));
}

#[test]
fn a_partial_result_takes_a_free_name() {
    let folder = tempfile::tempdir().unwrap();
    let output = Output::new(folder.path().join("m31.v2.fits.gz"), true).unwrap();
    for name in ["m31.v2.partial.fits.gz", "m31.v2.partial2.fits.gz"] {
        output.partial().write(&[1], &[1.0], &Metadata::default(), &Header::new()).unwrap();
        assert!(folder.path().join(name).exists() && !output.path().exists());
    }
}

#[test]
fn single_precision_is_used_only_where_the_values_fit() {
    let folder = tempfile::tempdir().unwrap();
    let output = Output::new(folder.path().join("a.npy"), true).unwrap().with_precision(Precision::F32);
    for (value, stored) in [(0.5, "float32"), (1e60, "float64"), (1e-60, "float64")] {
        output.write(&[1], &[value], &Metadata::default(), &Header::new()).unwrap();
        let data = cs_io::read(output.path(), &ReadOptions::new()).unwrap();
        assert_eq!((data.values(), data.stored_type()), (&[value][..], stored));
    }
}

fn array(axes: std::ops::RangeInclusive<usize>, least: usize) -> impl Strategy<Value = (Vec<usize>, Vec<f64>)> {
    let value = prop_oneof![9 => prop::num::f64::NORMAL, 9 => -1e3..1e3, 1 => Just(0.0), 1 => Just(NAN)];
    let filled = move |shape: Vec<usize>| {
        (Just(shape.clone()), prop::collection::vec(value.clone(), shape.iter().product::<usize>()))
    };
    prop::collection::vec(least..7, axes).prop_flat_map(filled)
}

fn comes_back(extension: &str, shape: &[usize], values: &[f64]) {
    let write = || written(extension, shape, values, &Metadata::default()).0;
    holds(&read(write()), shape, values);
    assert_eq!(write(), write());
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn fits_and_npy_round_trip((shape, values) in array(1..=4, 1)) {
        ["fits", "fits.gz", "npy"].iter().for_each(|extension| comes_back(extension, &shape, &values));
    }

    #[test]
    fn tiff_round_trips((shape, values) in array(2..=3, 2)) {
        comes_back("tiff", &shape, &values);
    }

    #[test]
    fn text_round_trips((shape, values) in array(1..=2, 3)) {
        prop_assume!(values.iter().any(|value| !value.is_nan()));
        ["csv", "tsv", "txt"].iter().for_each(|extension| comes_back(extension, &shape, &values));
    }

    #[test]
    fn png_round_trips(values in prop::collection::vec(any::<u16>().prop_map(f64::from), 24)) {
        comes_back("png", &[4, 6], &values);
        comes_back("png", &[4, 2, 3], &values);
    }
}
