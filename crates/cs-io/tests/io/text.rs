use cs_io::{ErrorKind, ReadOptions};

use crate::support::*;

#[track_caller]
fn is_the_spectrum(bytes: impl AsRef<[u8]>) {
    let data = read(bytes);
    holds(&data, &[3], &[1234.5, -2.0, 0.25]);
    assert_eq!(data.metadata().positions(), Some(&[10.0, 10.5, 11.0][..]));
}

#[test]
fn a_spectrum_reads_the_same_however_it_was_saved() {
    for text in [
        "10,1234.5\n10.5,-2\n11,0.25",
        "10, 1234.5,\r\n10.5, -2,\r\n11, 0.25,\r\n,,\r\n",
        "10;1234,5\r10,5;-2\r11;0,25\r",
        "sep=;\nλ;Fluss\n10;1.234,5\n10,5;−2\n11;,25\n",
        "10\t1 234,5\n10,5\t-2\n11\t0,25\n",
        "  10\t\t1.2345D3\n\n  10.5\t-2.\n  11   +.25  # last\n\x1a",
        "10 1234,5\n10,5 -2\n11 0,25\n",
        "\"x\",\"y, z\"\n\"10\",\"1,234.5\"\n\"10.5\",\"-2\"\n\"11\",\"0.25\"\n",
        "Arc lamp, night 2\n\n% remark 1 2\nwavelength,flux\n-,-\n10,1234.5\n10.5,-2\n11,0.25\nEND\n",
        "flux,wavelength\n1234.5,10\n-2,10.5\n0.25,11\n",
        ",x,y\n0,10,1234.5\n1,10.5,-2\n2,11,0.25\n",
        "# wave error flux\n10 1 1234.5\n10.5 1 -2\n11 1 0.25\n",
        "id|x|y\na|10|1234.5\nb|10.5|-2\nc|11|0.25\n",
    ] {
        is_the_spectrum(text);
        is_the_spectrum(format!("\u{feff}{text}"));
        is_the_spectrum(gzip(text.as_bytes()));
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            is_the_spectrum(format!("\u{feff}{text}").encode_utf16().flat_map(order).collect::<Vec<u8>>());
        }
    }
    is_the_spectrum(b"\xc5ngstr\xf6m,flux\n10,1234.5\n10.5,-2\n11,0.25");
    is_the_spectrum("10,1234.5\n10.5,-2\n11,0.25".encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
}

#[test]
fn rows_columns_and_images_keep_their_shape() {
    holds(&read("1 2 1\n"), &[3], &[1.0, 2.0, 1.0]);
    holds(&read("nan\n2\n1\n"), &[3], &[NAN, 2.0, 1.0]);
    holds(&read("0,1,2\n3,,#N/A\n"), &[2, 3], &[0.0, 1.0, 2.0, 3.0, NAN, NAN]);
    holds(&read("0\t\t2\n3\t4\t5\n"), &[2, 3], &[0.0, NAN, 2.0, 3.0, 4.0, 5.0]);
    holds(&read(",0,1,2\n0,0,1,2\n1,3,4,5\n"), &[2, 3], &ramp(6));
    holds(&read("1,2,1\n2,4,2\n1,2,1\n"), &[3, 3], &[1.0, 2.0, 1.0, 2.0, 4.0, 2.0, 1.0, 2.0, 1.0]);
}

#[test]
fn a_lone_comma_is_settled_by_evidence_or_refused() {
    holds(&read("0,7\n1,3\n2,9\n"), &[3], &[7.0, 3.0, 9.0]);
    holds(&read("5,7\n1,03\n2,9\n"), &[3], &[5.7, 1.03, 2.9]);
    holds(&read("5,7\n1\n2,9\n"), &[3], &[5.7, 1.0, 2.9]);
    holds(&read("value\n5,7\n1,3\n2,9\n"), &[3], &[5.7, 1.3, 2.9]);
    refused("5,7\n1,3\n2,9\n", ErrorKind::Ambiguous, "decimal comma");
    assert!(warns(read("1\t1,234\n2\t5,678\n3\t2,500\n").notes(), "decimals or thousands"));
}

#[test]
fn a_column_is_chosen_by_number_or_name() {
    for column in ["3", "Error"] {
        let data = read_with(b"x,flux,error\n1,5,8\n2,6,7\n3,4,9\n", &ReadOptions::new().column(column));
        holds(&data, &[3], &[8.0, 7.0, 9.0]);
        assert_eq!(data.metadata().positions(), Some(&[1.0, 2.0, 3.0][..]));
    }
    let error = cs_io::open_bytes(b"x,flux\n1,5.5\n", &ReadOptions::new().column("0")).unwrap_err();
    assert!(error.to_string().contains("2 (\"flux\")"), "{error}");
}

#[test]
fn no_row_is_lost_in_silence() {
    refused("1,2.5\n2,oops\n3,4.5\n", ErrorKind::Invalid, "line 2: \"oops\" in column 2");
    refused("1,oops\n2,2.5\n3,4.5\n", ErrorKind::Invalid, "line 1");
    refused("1,2.5\r\n2,3.5\r\n3", ErrorKind::Invalid, "line 3");
    refused("1.5\noops\n2.5\n", ErrorKind::Invalid, "line 2");
    refused("1 2 3\n4 5 6 7\n8 9 1\n", ErrorKind::Invalid, "line 2");
    refused("only words\n", ErrorKind::Unsupported, "no table of numbers");
    assert!(warns(read("about 1.5\n2.5\n3.5\n").notes(), "line 1"));
    assert!(warns(read("1,2.5\n2,3.5\n3,1\nTotal,7\n").notes(), "line 4"));
    refused("wave,flux\n1.5,\n2.5,\n3.5,\n", ErrorKind::Invalid, "(\"flux\") is empty");
}

#[test]
fn a_long_table_with_no_room_for_the_work_is_refused_before_its_rows_are_read() {
    // Parsing would end at the bad last line.
    let text = "1.5\n".repeat(1_200_000) + "2oops\n2.5\n";
    let fault = |options| cs_io::open_bytes(text.as_bytes(), &options).unwrap_err().to_string();
    assert!(fault(ReadOptions::new()).contains("line 1200001"));
    let refusal = fault(ReadOptions::new().working_bytes(|shape| (shape[1] as u64) << 30));
    assert!(refusal.contains("the work on an array of this size"), "{refusal}");
}

proptest::proptest! {
    #![proptest_config(seeded(500))]
    #[test]
    fn decimals_are_rounded_as_the_standard_library_rounds_them(text in "-?[0-9]{1,9}\\.[0-9]{1,9}") {
        let data = read_with(format!("{text}\n0.5\n").as_bytes(), &ReadOptions::new().decimal_comma(false));
        assert_eq!(data.values()[0].to_bits(), text.parse::<f64>().unwrap().to_bits());
    }
}

#[test]
fn uneven_positions_are_a_warning() {
    assert!(warns(read("1 5\n2 5\n3 5\n9 5\n").notes(), "uneven"));
    assert!(!warns(read("0.33 5\n0.67 5\n1 5\n1.33 5\n").notes(), ""));
}

#[test]
fn positions_and_names_come_back_as_text() {
    let data = read("\"x, nm\";=cmd()\n1,5;2\n2,5;nan\n4;-1e-30\n");
    let (bytes, _) = written("csv", data.shape(), data.values(), data.metadata());
    assert_eq!(String::from_utf8(bytes).unwrap(), "\"x, nm\",'=cmd()\n1.5,2.0\n2.5,nan\n4.0,-1e-30\n");
}
