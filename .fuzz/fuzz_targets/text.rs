//! Text tables, and FITS cards given as text.
#![no_main]

use cs_io::{Header, ReadOptions};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // The blanks that end the text choose the options.
    let options = match bytes.iter().rev().take_while(|&&byte| byte == b' ').count() {
        1 => ReadOptions::new().column("2"),
        2 => ReadOptions::new().column("all"),
        blanks @ (3 | 4) => ReadOptions::new().header(blanks == 3),
        blanks @ (5 | 6) => ReadOptions::new().decimal_comma(blanks == 5),
        _ => ReadOptions::new(),
    };
    cs_fuzz::check(bytes, options);

    let text = String::from_utf8_lossy(bytes);
    let mut header = Header::parse(&text);
    header.set_text(text.lines().next().unwrap_or(""), &text, &text);
    header.add_history(&text);
    assert!(header.cards().iter().all(|card| card.len() == 80 && card.is_ascii()));
});
