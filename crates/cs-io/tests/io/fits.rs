use cs_io::{ErrorKind, Header, Metadata, Output, ReadOptions, open_bytes};
use proptest::prelude::*;

use crate::support::*;

fn shorts(cards: &str) -> Vec<u8> {
    let data = [-32768i16, -1, 0, 32767].map(i16::to_be_bytes).concat();
    hdu(&format!("SIMPLE  = T|BITPIX  = 16|NAXIS   = 1|NAXIS1  = 4|{cards}"), &data)
}

fn extension(cards: &str, value: u8) -> Vec<u8> {
    hdu(&format!("XTENSION= 'IMAGE'|BITPIX  = 8|NAXIS   = 1|NAXIS1  = 1|PCOUNT  = 0|GCOUNT  = 1|{cards}"), &[value])
}

fn table() -> Vec<u8> {
    let row = |at: f32, flux: i16| [&b"ab"[..], &at.to_be_bytes(), &flux.to_be_bytes()].concat();
    let cards = "XTENSION= 'BINTABLE'|BITPIX  = 8|NAXIS   = 2|NAXIS1  = 8|NAXIS2  = 3|PCOUNT  = 0|GCOUNT  = 1|TFIELDS = 3|\
        TFORM1  = '2A'|TTYPE2  = 'WAVE'|TFORM2  = 'E'|TTYPE3  = 'FLUX'|TFORM3  = '1I'|TSCAL3  = 0.5|TNULL3  = -1|TUNIT3  = 'Jy'";
    hdu(cards, &[row(4.0, 2), row(5.0, -1), row(6.0, 7)].concat())
}

#[test]
fn integers_are_scaled_and_blanks_are_missing() {
    holds(&read(shorts("BZERO   = 32768")), &[4], &[0.0, 32767.0, 32768.0, 65535.0]);
    holds(&read(shorts("BZERO   = 32768|BLANK   = -32768")), &[4], &[NAN, 32767.0, 32768.0, 65535.0]);
    holds(&read(shorts("BSCALE  = 5.0d-1|BZERO   = 1e0")), &[4], &[-16383.0, 0.5, 1.0, 16384.5]);
    let cards = "SIMPLE  = T|BITPIX  = 64|NAXIS   = 1|NAXIS1  = 1|BZERO   = 9223372036854775808";
    let unsigned = read(hdu(cards, &(i64::MIN + 3).to_be_bytes()));
    assert_eq!((unsigned.values(), unsigned.stored_type()), (&[3.0][..], "uint64"));
    refused(shorts("BSCALE  = 'two'"), ErrorKind::Damaged, "BSCALE");
}

#[test]
fn gzip_and_missing_padding_change_nothing() {
    let (file, values) = (shorts(""), [-32768.0, -1.0, 0.0, 32767.0]);
    holds(&read(&file[..2888]), &[4], &values);
    holds(&read(gzip(&file)), &[4], &values);
    holds(&read([gzip(&file[..100]), gzip(&file[100..]), vec![0; 512]].concat()), &[4], &values);
    refused(&file[..2887], ErrorKind::Damaged, "cut off");
    let mut changed = gzip(&file);
    let checksum = changed.len() - 6;
    changed[checksum] ^= 1;
    refused(changed, ErrorKind::Damaged, "checksum");
}

#[test]
fn an_hdu_is_found_behind_a_table_or_by_number_or_name() {
    let science = [extension("EXTNAME = 'SCI'", 7), extension("EXTNAME = 'SCI'|EXTVER  = 2", 8)].concat();
    let file = [empty_primary(""), table(), science].concat();
    assert_eq!((read(&file).hdu(), read(gzip(&file)).values()), (Some(2), &[7.0][..]));
    for (wanted, value) in [("3", 8.0), ("sci", 7.0), ("SCI, 2", 8.0)] {
        holds(&read_with(&file, &ReadOptions::new().hdu(wanted)), &[1], &[value]);
    }
    for wanted in ["0", "4", "ERR"] {
        let error = open_bytes(&file, &ReadOptions::new().hdu(wanted)).unwrap_err().to_string();
        assert!(error.contains("2 \"SCI\" (image)"), "{error}");
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("a.PNG"), file).unwrap();
    holds(&cs_io::read(folder.path().join("a.PNG[3]"), &ReadOptions::new()).unwrap(), &[1], &[8.0]);
}

#[test]
fn a_table_is_a_spectrum() {
    let data = read(gzip(&[empty_primary(""), table()].concat()));
    holds(&data, &[3], &[1.0, NAN, 3.5]);
    assert_eq!(data.metadata().positions(), Some(&[4.0, 5.0, 6.0][..]));
    assert_eq!(data.metadata().header().text("BUNIT").as_deref(), Some("Jy"));
    let file = [empty_primary(""), table()].concat();
    holds(&read_with(&file, &ReadOptions::new().column("wave")), &[3], &[4.0, 5.0, 6.0]);
}

#[test]
fn tiles_are_decoded_and_their_cards_dropped() {
    for file in [tiled("RICE_1", rice), tiled("GZIP_1", gzip), tiled("NOCOMPRESS", <[u8]>::to_vec)] {
        let data = read(file);
        holds(&data, &[2, 3], &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
        assert_eq!(data.metadata().header(), &Header::parse("OBJECT  = 'M31'"));
    }
    refused(tiled("GZIP_1", |row| gzip(&row[..4])), ErrorKind::Damaged, "does not hold its 3 pixels");
    refused(tiled("GZIP_1", |_| gzip(&[0; 100_000])), ErrorKind::Damaged, "does not hold its 3 pixels");
    refused(replaced(&tiled("RICE_1", rice), "ZVAL1   = 32", "ZVAL1   = 0"), ErrorKind::Damaged, "block size");
}

#[test]
fn slightly_wrong_cards_are_mended() {
    let data = read(shorts(
        "CD1_1   = -2.7e-07 / kept|exptime=30|OBJECT  = M 31 / name|OBSERVER= 'O'Neil'|FILTER  = 'open|A B C",
    ));
    let cards: Vec<&str> = data.metadata().header().cards().iter().map(|card| card.trim_end()).collect();
    let mended = [
        "CD1_1   = -2.7E-07 / kept",
        "EXPTIME = 30",
        "OBJECT  = 'M 31    '           / name",
        "OBSERVER= 'O''Neil '",
        "FILTER  = 'open    '",
        "COMMENT A B C",
    ];
    assert_eq!(cards, mended);
}

#[test]
fn output_keeps_true_cards_and_drops_false_ones() {
    let primary = empty_primary("TELESCOP= 'HST'|BUNIT   = 'other'|EQUINOX = 1950.0|NEXTEND = 1");
    let cards = "BUNIT   = 'Jy'|CRVAL1  = 1.5|HIERARCH ESO DET = 3|LONG    = 'ab&'|CONTINUE  'cd'|CSALPHA = 1|CSNOISE = 2|HISTORY old|\
        BZERO   = 1|BLANK   = 0|DATAMAX = 9|CHECKSUM= 'x'|EXTNAME = 'SCI'|CPDIS1  = 'Lookup'|DP1     = 'EXTVER: 1'";
    let data = read([primary, extension(cards, 7)].concat());
    let mut settings = Header::new();
    settings.set_number("CSALPHA", 1e-7, "");
    settings.set_integer("NAXIS1", 99, "");
    settings.add_history("new");
    let folder = tempfile::tempdir().unwrap();
    let output = Output::new(folder.path().join("a.fits"), false).unwrap();
    assert!(warns(&output.write(&[1], &[8.0], data.metadata(), &settings).unwrap(), "distortion"));

    let bytes = std::fs::read(output.path()).unwrap();
    let header = Header::parse(str::from_utf8(&bytes[..2880]).unwrap());
    let keys: Vec<&str> = header.cards().iter().map(|card| card[..8].trim_end()).collect();
    let kept = "SIMPLE BITPIX NAXIS NAXIS1 BUNIT CRVAL1 HIERARCH LONG CONTINUE HISTORY TELESCOP COMMENT CSALPHA HISTORY LONGSTRN";
    assert_eq!(keys.join(" "), kept);
    assert_eq!(
        ["BUNIT", "LONG", "ESO DET", "CSALPHA"].map(|key| header.text(key).unwrap()),
        ["Jy", "abcd", "3", "1.0E-7"]
    );
    holds(&read(bytes), &[1], &[8.0]);
}

#[test]
fn positions_survive_fits() {
    for positions in [vec![4.0, 4.5, 5.0], vec![4.0, 4.5, 9.0]] {
        let metadata = Metadata::default().with_positions(positions.clone());
        let back = converted(&read(written("fits", &[3], &ramp(3), &metadata).0), "csv");
        assert_eq!(back.metadata().positions(), Some(&positions[..]));
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_text_stays_text(key in "\\PC{0,40}", text in "([ -~]|'|&|/|\n|é|END {77}){0,120}") {
        let mut header = Header::new();
        header.set_text("NAME", &text, &text);
        header.set_text(&format!("K{key}"), &text, "");
        header.add_history(&text);
        prop_assert!(header.cards().iter().all(|card| card.len() == 80 && card.bytes().all(|b| (32..127).contains(&b))));
        let data = read(written("fits", &[1], &[5.0], &Metadata::default().with_header(header)).0);
        let expected = text.replace('\n', "\\n").replace('é', "\\u{e9}");
        prop_assert_eq!(data.metadata().header().text("NAME").unwrap(), expected.trim_end());
        prop_assert_eq!(data.values(), [5.0]);
    }
}
