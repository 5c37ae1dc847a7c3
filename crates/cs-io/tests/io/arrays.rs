use cs_io::{ErrorKind, ReadOptions};

use crate::support::*;

#[test]
fn every_real_dtype_is_read_in_both_byte_orders() {
    let long_double = (0xc000_u128 << 64 | 1 << 63).to_le_bytes();
    let cases: [(&str, &[u8], f64); 13] = [
        ("b1", &[1], 1.0),
        ("u1", &[254], 254.0),
        ("i1", &[254], -2.0),
        ("u2", &65534u16.to_le_bytes(), 65534.0),
        ("i2", &(-2i16).to_le_bytes(), -2.0),
        ("u4", &4_000_000_000u32.to_le_bytes(), 4e9),
        ("i4", &(-2i32).to_le_bytes(), -2.0),
        ("u8", &10_000_000_000_000_000_000u64.to_le_bytes(), 1e19),
        ("i8", &(-2i64).to_le_bytes(), -2.0),
        ("f2", &[0, 0xc0], -2.0),
        ("f4", &(-2f32).to_le_bytes(), -2.0),
        ("f8", &(-2f64).to_le_bytes(), -2.0),
        ("f16", &long_double, -2.0),
    ];
    for (code, bytes, value) in cases {
        holds(&read(npy(&format!("<{code}"), "1,", bytes)), &[1], &[value]);
        let reversed: Vec<u8> = bytes.iter().rev().copied().collect();
        holds(&read(npy(&format!(">{code}"), "1, 1", &reversed)), &[1, 1], &[value]);
    }
}

#[test]
fn fortran_order_is_undone() {
    let file = replaced(&doubles("2, 3, 2", &ramp(12)), "False", "True");
    holds(&read(file), &[2, 3, 2], &[0.0, 6.0, 2.0, 8.0, 4.0, 10.0, 1.0, 7.0, 3.0, 9.0, 5.0, 11.0]);
}

#[test]
fn other_arrays_are_refused_by_name() {
    for (descr, words) in [("<c16", "complex"), ("|O", "pickled"), ("<U1", "text"), ("<M8[s]", "not a real number")] {
        refused(npy(descr, "1,", &[0; 16]), ErrorKind::Unsupported, words);
    }
    refused(npy("<f16", "1,", &(0x3fff_u128 << 112).to_le_bytes()), ErrorKind::Unsupported, "long doubles");
    refused(doubles("0, 3", &[]), ErrorKind::Invalid, "empty");
    refused(b"BZh91AY", ErrorKind::Unsupported, "bunzip2");
    refused([1, 2, 3, 4, 5], ErrorKind::Unsupported, "not recognised");
}

#[test]
fn infinities_are_missing() {
    let data = read(doubles("3,", &[1.0, f64::NEG_INFINITY, 4.0]));
    let summary = data.summary();
    assert_eq!((summary.missing, summary.sum, summary.min, summary.max), (1, 5.0, 1.0, 4.0));
    assert!(warns(data.notes(), "infinite"));
}

#[test]
fn an_archive_gives_its_only_array_or_the_named_one() {
    holds(&read(npz(&[("arr_0", doubles("2,", &ramp(2)))])), &[2], &ramp(2));
    let two = npz(&[("image", doubles("1,", &[1.0])), ("psf", doubles("1,", &[2.0]))]);
    refused(&two, ErrorKind::Ambiguous, "\"image\", \"psf\"");
    holds(&read_with(&two, &ReadOptions::new().hdu("psf")), &[1], &[2.0]);
}
