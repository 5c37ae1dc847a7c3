use cs_core::{KernelKind, Psf, Random};
use cs_io::{Data, Destination, ErrorKind, Header, Measurements, Output, RowOrder, Sensing};
use proptest::prelude::*;

use crate::heap;
use crate::support::*;

fn bytes_of(file: &Measurements) -> Vec<u8> {
    file.to_bytes().unwrap()
}

#[track_caller]
fn explains(file: &Measurements, signal: &[f64]) {
    let operator = file.operator();
    let y: Vec<f64> = signal.chunks(operator.columns()).flat_map(|frame| operator.apply(frame).unwrap()).collect();
    assert!(y.len() == file.y().len() && y.iter().zip(file.y()).all(|(a, b)| (a - b).abs() < 1e-6 * (1.0 + a.abs())));
}

/// An explicit file of a signal of four values, with these fields added or changed.
fn explicit(changes: &[(&'static str, Vec<u8>)]) -> Vec<u8> {
    let mut fields = vec![
        ("y", doubles("2, 1", &[5.0, 6.0])),
        ("kernel", npy("|i1", "4,", &[1, 2, 0, 0])),
        ("indices", npy(">u2", "2,", &[0, 3, 0, 0])),
    ];
    fields.retain(|field| changes.iter().all(|change| change.0 != field.0));
    fields.extend(changes.iter().filter(|change| !change.1.is_empty()).cloned());
    npz(&fields)
}

#[test]
fn version_1_files_still_open() {
    let signal: Vec<f64> = (0..24).map(|i| f64::from(i * i % 7)).collect();
    for (name, seed) in [("seeded.npz", Some((KernelKind::Gaussian, 7))), ("explicit.npz", None)] {
        let file = Measurements::read(fixture(name)).unwrap();
        assert_eq!((file.shape(), file.seed(), file.metadata().rows()), (vec![4, 6], seed, RowOrder::Up));
        assert_eq!(file.operator().psf(), Some(&Psf::new(&[1, 3], &[1.0, 2.0, 5.0]).unwrap()));
        assert_eq!(file.metadata().header().text("BUNIT").as_deref(), Some("Jy"));
        explains(&file, &signal);
    }

    let spectrum = Measurements::read(fixture("spectrum.npz")).unwrap();
    explains(&spectrum, &signal[..8]);
    let (table, _) = written("csv", &spectrum.shape(), &signal[..8], spectrum.metadata());
    assert!(table.starts_with(b"wavelength,flux\n500.0,0.0\n500.5,1.0\n"));

    // The second pixel was transparent, and lies halfway between its neighbours.
    let colour = Measurements::read(fixture("colour.npz")).unwrap();
    let planes: Vec<f64> = (0..36).map(|i| f64::from(i % 12 * 3 + i / 12)).collect();
    explains(&colour, &planes);
    let mut picture = ramp(36);
    picture[3..6].fill(NAN);
    holds(&read(written("tif", &colour.shape(), &planes, colour.metadata()).0), &[3, 4, 3], &picture);
    let result = Data::new(&colour.shape(), planes).unwrap().with_metadata(colour.metadata().clone());
    holds(&result.into_source().unwrap(), &[3, 4, 3], &picture);
}

#[test]
fn a_file_from_an_instrument_is_read() {
    let card = npy("|S14", "", b"BUNIT   = 'Jy'");
    let file = measurements(&explicit(&[("header", card), ("remarks", npy("|O", "", b"never loaded"))]));
    assert_eq!((file.shape(), file.frames()), (vec![4], 1));
    assert_eq!(file.metadata().header().text("BUNIT").as_deref(), Some("Jy"));
    explains(&file, &[2.0, 2.0, 0.0, 1.0]);

    let file = measurements(&explicit(&[("y", doubles("2,", &[NAN, 6.0]))]));
    assert!(file.operator().indices().eq([0]) && file.y() == [6.0] && warns(file.notes(), "NaN"));
}

#[test]
fn a_bad_file_is_refused_with_its_cause() {
    for (field, array, words) in [
        ("indices", doubles("2,", &[1.0, 4.0]), "1-based"),
        ("indices", doubles("2,", &[0.0, 9.0]), "out of range"),
        ("indices", doubles("2,", &[0.0, -1.0]), "whole numbers"),
        ("indices", doubles("2,", &[2.0, 2.0]), "repeated"),
        ("indices", doubles("3,", &[0.0, 1.0, 2.0]), "lengths must match"),
        ("indices", Vec::new(), "\"indices\" is missing"),
        ("kernel", doubles("4,", &[0.0; 4]), "zero"),
        ("kernel", doubles("4,", &[NAN; 4]), "NaN"),
        ("y", doubles("2,", &[NAN; 2]), "every measurement"),
        ("y", doubles("2,", &[1.0, f64::INFINITY]), "infinite"),
        ("psf", doubles("1,", &[0.0]), "PSF"),
        ("missing", doubles("1, 2", &[3.0, 2.0]), "does not fit"),
    ] {
        refused(explicit(&[(field, array)]), ErrorKind::Invalid, words);
    }
    refused(npz(&[("format_version", doubles("", &[2.0]))]), ErrorKind::Unsupported, "newer");
}

#[test]
fn frames_follow_the_psf() {
    let frames = |sensing: Sensing, shape: &[usize]| {
        let data = Data::new(shape, ramp(shape.iter().product())).unwrap();
        let file = measurements(&bytes_of(&sensing.measure(data).unwrap()));
        assert_eq!(file.shape(), shape);
        file.frames()
    };
    let blurred = |axes| Sensing::new().psf(Psf::gaussian(1.0, axes).unwrap());
    assert_eq!(frames(Sensing::new(), &[5, 4, 4]), 1);
    assert_eq!(frames(blurred(3), &[5, 4, 4]), 1);
    assert_eq!(frames(blurred(2), &[1, 5, 4, 4]), 5);
    assert_eq!(frames(blurred(2), &[1, 1, 4, 4]), 1);
    assert_eq!(frames(Sensing::new(), &[2, 3, 4, 4]), 6);
    assert_eq!(frames(Sensing::new().frame_axes(1), &[3, 2]), 3);
}

#[test]
fn noise_has_the_level_asked_for_and_nothing_is_made_of_nan() {
    let file = Sensing::new().noise(3.0).measure(Data::new(&[20_000], vec![0.0; 20_000]).unwrap()).unwrap();
    let variance = file.y().iter().map(|y| y * y).sum::<f64>() / 1e4;
    assert!((variance - 9.0).abs() < 0.5, "{variance}");
    let error = Sensing::new().measure(Data::new(&[2], vec![NAN; 2]).unwrap()).unwrap_err();
    assert!(error.to_string().contains("every value is missing"));
}

#[test]
fn a_seeded_file_is_small_and_is_never_held_twice() {
    let n = 512 * 512;
    let mut random = Random::new(1);
    let source =
        npy("<f4", "512, 512", &(0..n).flat_map(|_| (random.normal() as f32).to_le_bytes()).collect::<Vec<u8>>());
    let folder = tempfile::tempdir().unwrap();
    let destination = Destination::new(folder.path().join("m.npz"), false).unwrap();
    Sensing::new().measure(read(&source)).unwrap().write(&destination).unwrap();
    assert!(std::fs::metadata(destination.path()).unwrap().len() < source.len() as u64 / 2 + 2000);

    // y in f64 and the rows in u32 are 6 bytes for each unknown. All else is buffers of a fixed size.
    let (file, peak) = heap::peak(|| Measurements::read(destination.path()).unwrap());
    assert!(peak < 6 * n + 200_000, "{peak}");
    let (x, metadata) = (ramp(n), file.metadata().clone().with_rows(RowOrder::Down));
    for name in ["x.fits", "x.npy"] {
        let output = Output::new(folder.path().join(name), false).unwrap();
        let (_, peak) = heap::peak(|| output.write(&file.shape(), &x, &metadata, &Header::new()).unwrap());
        assert!(peak < 200_000, "{peak}");
    }
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn measurements_round_trip(
        shape in prop::collection::vec(1..6usize, 1..=4),
        kind in prop::sample::select(KernelKind::NAMES),
        (seed, explicit, ratio) in (any::<u64>(), any::<bool>(), 0.01..=1.0),
    ) {
        let signal = ramp(shape.iter().product());
        let sensing = Sensing::new().kernel(kind.parse().unwrap()).seed(seed).explicit(explicit).ratio(ratio);
        let made = sensing.measure(Data::new(&shape, signal.clone()).unwrap()).unwrap();
        let file = measurements(&bytes_of(&made));
        prop_assert_eq!((file.shape(), file.y(), file.seed()), (shape, made.y(), made.seed()));
        prop_assert_eq!(bytes_of(&file), bytes_of(&made));
        explains(&file, &signal);
    }
}
