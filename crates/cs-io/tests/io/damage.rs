//! Files that are cut off, changed, or claim more than they hold.

use std::sync::LazyLock;

use cs_io::{Contents, ErrorKind, Metadata, ReadOptions, open_bytes};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::support::*;
use crate::{heap, pictures};

/// One sound file of each binary kind.
static FILES: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let own =
        ["fits", "fits.gz", "npy", "png", "tif"].map(|kind| written(kind, &[6, 8], &ramp(48), &Metadata::default()).0);
    let stored = ["seeded.npz", "explicit.npz", "colour.npz"].map(|name| std::fs::read(fixture(name)).unwrap());
    [&own[..], &stored, &[tiled("RICE_1", rice), tiled("GZIP_1", gzip), pictures::jpeg()]].concat()
});

fn values(bytes: &[u8]) -> Option<Vec<f64>> {
    match open_bytes(bytes, &ReadOptions::new()) {
        Ok(Contents::Data(data)) => Some(data.values().to_vec()),
        Ok(Contents::Measurements(file)) => Some(file.y().to_vec()),
        Ok(_) => unreachable!(),
        Err(error) => {
            // These are the words of the last resort, which catches another crate's panic.
            assert!(!error.to_string().contains("data cannot be decoded"), "{error}");
            None
        }
    }
}

#[test]
fn a_cut_off_file_is_an_error_unless_only_padding_is_lost() {
    for file in FILES.iter() {
        let whole = values(file).unwrap();
        for len in (0..file.len()).step_by(file.len() / 300 + 1) {
            assert!(values(&file[..len]).is_none_or(|values| values == whole), "{len} of {:?}", &file[..8]);
        }
    }
}

#[test]
fn false_sizes_are_refused_before_anything_is_allocated() {
    let image = |axes: &str| hdu(&format!("SIMPLE  = T|BITPIX  = 8|{axes}"), &[0; 9]);
    let tiles = |new: &str| replaced(&tiled("RICE_1", rice), &format!("{} ", &new[..9]), new);
    let seeded = |side: f64| {
        let shape = ("shape", doubles("2,", &[side, side]));
        npz(&[
            ("y", doubles("1,", &[1.0])),
            shape,
            ("seed", doubles("", &[1.0])),
            ("kernel_kind", npy("|S5", "", b"phase")),
        ])
    };
    let mut jpeg = pictures::jpeg();
    jpeg[76..80].copy_from_slice(&[0x70, 0, 0x70, 0]);
    for (file, kind, words) in [
        (image("NAXIS   = 2|NAXIS1  = 2000000000|NAXIS2  = 2000000000"), ErrorKind::Limit, "GiB"),
        (image("NAXIS   = 2|NAXIS1  = 40000|NAXIS2  = 40000"), ErrorKind::Damaged, "cut off"),
        (gzip(&image("NAXIS   = 2|NAXIS1  = 40000|NAXIS2  = 40000")), ErrorKind::Damaged, "cut off"),
        (image("NAXIS   = 1|NAXIS1  = -5"), ErrorKind::Damaged, "NAXIS1"),
        (image("NAXIS   = 999"), ErrorKind::Limit, "999 axes"),
        (tiles("ZNAXIS1 = 2000000000"), ErrorKind::Limit, "GiB"),
        (tiles("ZNAXIS1 = 500000000"), ErrorKind::Damaged, "does not hold"),
        (tiles("ZNAXIS2 = 500000000"), ErrorKind::Damaged, "tiles do not make"),
        (tiles("ZNAXIS1 = -3"), ErrorKind::Damaged, "ZNAXIS1"),
        (tiles("PCOUNT  = 9000000000"), ErrorKind::Damaged, "cut off"),
        (doubles("40000, 40000", &[0.0]), ErrorKind::Damaged, "cut off"),
        (doubles("4294967296, 4294967296", &[0.0]), ErrorKind::Limit, "GiB"),
        (npz(&[("a", doubles("40000, 40000", &[0.0]))]), ErrorKind::Damaged, "cut off"),
        (b"\x93NUMPY\x02\x00\xff\xff\xff\xff".to_vec(), ErrorKind::Limit, "header"),
        (seeded(1e6), ErrorKind::Limit, "GiB"),
        (jpeg, ErrorKind::Damaged, "cut off"),
    ] {
        let ((), peak) = heap::peak(|| refused(&file, kind, words));
        assert!(peak < 4 << 20, "{words}: {peak}");
    }
}

#[test]
fn a_header_without_end_meets_the_limit() {
    let cards = format!("{:80}{}", "SIMPLE  = T", format!("{:80}", "COMMENT").repeat(110_000));
    refused(cards, ErrorKind::Limit, "no END");
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn changed_bytes_never_panic(file: Index, changes in prop::collection::vec((any::<Index>(), any::<u8>()), 1..4)) {
        let mut bytes = file.get(&FILES).clone();
        let telling: Vec<usize> = (0..bytes.len()).filter(|&at| bytes.len() < 2880 || !b" \0".contains(&bytes[at])).collect();
        changes.iter().for_each(|(at, byte)| bytes[*at.get(&telling)] = *byte);
        prop_assert!(values(&bytes).is_none_or(|values| !values.is_empty()));
    }

    #[test]
    fn changed_cards_never_panic(
        card in 36..57usize,
        value in "-?[0-9]{1,3}|[0-9]{9,22}|1E[0-9]{1,3}|'[0-9]{0,3}[A-Z]{1,2}'|[TF]|",
        method in prop::sample::select(&["RICE_1", "HCOMPRESS_1", "PLIO_1", "NOCOMPRESS"]),
    ) {
        let mut bytes = tiled(method, rice);
        bytes[80 * card + 10..][..70].copy_from_slice(format!("{value:70}").as_bytes());
        prop_assert!(values(&bytes).is_none_or(|values| !values.is_empty()));
    }
}
