//! FITS headers, images, tables and tiles, plain or through gzip.
#![no_main]

use cs_io::ReadOptions;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let options = match bytes.last() {
        Some(1) => ReadOptions::new().hdu("SCI,2"),
        Some(2) => ReadOptions::new().hdu("1"),
        Some(3) => ReadOptions::new().column("2"),
        Some(4) => ReadOptions::new().column("all"),
        _ => ReadOptions::new(),
    };
    cs_fuzz::check(bytes, options);
});
