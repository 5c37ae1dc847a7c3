//! Files built by hand, so that the readers are not tested against the writers alone.

use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};

use cs_io::{Contents, Data, ErrorKind, Header, Measurements, Metadata, Note, Output, ReadOptions, open_bytes};
use proptest::test_runner::{Config, RngSeed};

pub const NAN: f64 = f64::NAN;

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

pub fn ramp(len: usize) -> Vec<f64> {
    (0..len).map(|i| i as f64).collect()
}

#[track_caller]
pub fn read_with(bytes: &[u8], options: &ReadOptions) -> Data {
    match open_bytes(bytes, options) {
        Ok(Contents::Data(data)) => data,
        other => panic!("expected data, not {other:?}"),
    }
}

#[track_caller]
pub fn read(bytes: impl AsRef<[u8]>) -> Data {
    read_with(bytes.as_ref(), &ReadOptions::new())
}

#[track_caller]
pub fn measurements(bytes: &[u8]) -> Measurements {
    match open_bytes(bytes, &ReadOptions::new()) {
        Ok(Contents::Measurements(file)) => file,
        other => panic!("expected measurements, not {other:?}"),
    }
}

#[track_caller]
pub fn refused(bytes: impl AsRef<[u8]>, kind: ErrorKind, words: &str) {
    let error = open_bytes(bytes.as_ref(), &ReadOptions::new()).expect_err(words);
    assert!(error.kind() == kind && error.to_string().contains(words), "{:?}: {error}", error.kind());
}

/// Asserts the shape and the values, with NaN equal to NaN.
#[track_caller]
pub fn holds(data: &Data, shape: &[usize], values: &[f64]) {
    assert_eq!((data.shape(), format!("{:?}", data.values())), (shape, format!("{values:?}")));
}

pub fn warns(notes: &[Note], words: &str) -> bool {
    notes.iter().any(|note| note.is_warning() && note.to_string().contains(words))
}

/// The bytes of an output with this extension, and the notes on it.
pub fn written(extension: &str, shape: &[usize], values: &[f64], metadata: &Metadata) -> (Vec<u8>, Vec<Note>) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(format!("out.{extension}"));
    let notes = Output::new(&path, false).unwrap().write(shape, values, metadata, &Header::new()).unwrap();
    (std::fs::read(path).unwrap(), notes)
}

pub fn converted(data: &Data, extension: &str) -> Data {
    read(written(extension, data.shape(), data.values(), data.metadata()).0)
}

/// An HDU from cards that are separated by `|`.
pub fn hdu(cards: &str, data: &[u8]) -> Vec<u8> {
    let mut bytes: Vec<u8> =
        cards.split('|').chain(["END"]).flat_map(|card| format!("{card:80}").into_bytes()).collect();
    bytes.resize(bytes.len().next_multiple_of(2880), b' ');
    bytes.extend(data);
    bytes.resize(bytes.len().next_multiple_of(2880), 0);
    bytes
}

pub fn empty_primary(cards: &str) -> Vec<u8> {
    hdu(&format!("SIMPLE  = T|BITPIX  = 8|NAXIS   = 0|{cards}"), &[])
}

pub fn npy(descr: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

pub fn doubles(shape: &str, values: &[f64]) -> Vec<u8> {
    npy("<f8", shape, &values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>())
}

pub fn npz(fields: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in fields {
        zip.start_file(format!("{name}.npy"), zip::write::SimpleFileOptions::default().large_file(true)).unwrap();
        zip.write_all(bytes).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// The bytes with the first `old` changed to `new`.
#[track_caller]
pub fn replaced(bytes: &[u8], old: &str, new: &str) -> Vec<u8> {
    let at = bytes.windows(old.len()).position(|window| window == old.as_bytes()).expect(old);
    [&bytes[..at], format!("{new:0$}", old.len()).as_bytes(), &bytes[at + old.len().max(new.len())..]].concat()
}

/// A 2 × 3 image of 1 to 6 in two tiles, with `tile` as its compression.
pub fn tiled(method: &str, tile: impl Fn(&[u8]) -> Vec<u8>) -> Vec<u8> {
    let tiles = [tile(&[0, 1, 0, 2, 0, 3]), tile(&[0, 4, 0, 5, 0, 6])];
    let rows = [tiles[0].len(), 0, tiles[1].len(), tiles[0].len()].map(|number| (number as u32).to_be_bytes());
    let cards = format!(
        "XTENSION= 'BINTABLE'|BITPIX  = 8|NAXIS   = 2|NAXIS1  = 8|NAXIS2  = 2|PCOUNT  = {}|GCOUNT  = 1|TFIELDS = 1|\
         TTYPE1  = 'COMPRESSED_DATA'|TFORM1  = '1PB'|ZIMAGE  = T|ZCMPTYPE= '{method}'|ZBITPIX = 16|ZNAXIS  = 2|\
         ZNAXIS1 = 3|ZNAXIS2 = 2|ZNAME1  = 'BLOCKSIZE'|ZVAL1   = 32|ZNAME2  = 'BYTEPIX'|ZVAL2   = 2|OBJECT  = 'M31'",
        tiles.concat().len()
    );
    [empty_primary(""), hdu(&cards, &[rows.concat(), tiles.concat()].concat())].concat()
}

/// The Rice code of three values that rise by 1: the first, a split of 0 bits, and differences of 0, 1 and 1.
pub fn rice(row: &[u8]) -> Vec<u8> {
    vec![row[0], row[1], 0b0001_1001, 0b0010_0000]
}
