//! Text tables, and FITS cards given as text.
#![no_main]

use cs_io::{Header, ReadOptions};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let options = if bytes.ends_with(b" ") { ReadOptions::new().column("2") } else { ReadOptions::new() };
    cs_fuzz::check(bytes, &options);

    let text = String::from_utf8_lossy(bytes);
    let mut header = Header::parse(&text);
    header.set_text(text.lines().next().unwrap_or(""), &text, &text);
    header.add_history(&text);
    assert!(header.cards().iter().all(|card| card.len() == 80 && card.is_ascii()));
});
