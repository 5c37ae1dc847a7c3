//! The pages, descriptions and colour tables of TIFF files, and the palettes of PNG.
#![no_main]

use cs_io::ReadOptions;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let options = match bytes.last() {
        Some(1) => ReadOptions::new().hdu("1"),
        Some(byte @ (2 | 3)) => ReadOptions::new().colour_table(*byte == 2),
        _ => ReadOptions::new(),
    };
    cs_fuzz::check(bytes, options);
});
