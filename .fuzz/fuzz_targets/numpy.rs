//! NPY arrays and the measurement file.
//!
//! Checksums would stop nearly every changed archive at the door. So an input of the form `@@name=bytes@@name=bytes…` is
//! packed into a sound archive first.
#![no_main]

use std::io::{Cursor, Write};

use cs_io::ReadOptions;
use zip::write::SimpleFileOptions;

fn pack(bytes: &[u8]) -> Option<Vec<u8>> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut rest = bytes;
    while let Some(fields) = rest.strip_prefix(b"@@") {
        let field;
        (field, rest) = fields.split_at(fields.windows(2).position(|two| two == b"@@").unwrap_or(fields.len()));
        let (name, array) = field.split_at(field.iter().position(|&byte| byte == b'=')?);
        zip.start_file(format!("{}.npy", str::from_utf8(name).ok()?), SimpleFileOptions::DEFAULT).ok()?;
        zip.write_all(&array[1..]).ok()?;
    }
    (rest.len() < bytes.len()).then_some(zip.finish().ok()?.into_inner())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| cs_fuzz::check(
    pack(bytes).as_deref().unwrap_or(bytes),
    ReadOptions::new()
));
