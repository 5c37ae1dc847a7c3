use std::io::Cursor;

use cs_core::{Operator, Psf};
use cs_io::{ColourAxis, Data, ErrorKind, Metadata, ReadOptions, RowOrder};
use png::{BitDepth, ColorType};
use tiff::encoder::{TiffEncoder, colortype};
use tiff::tags::Tag;

use crate::support::*;

pub fn png(columns: u32, rows: u32, colour: ColorType, depth: BitDepth, samples: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, columns, rows);
    encoder.set_color(colour);
    encoder.set_depth(depth);
    encoder.write_header().unwrap().write_image_data(samples).unwrap();
    bytes
}

/// A flat grey JPEG of 8 × 8 pixels: one block whose only coefficient lifts it from 128 to 136.
pub fn jpeg() -> Vec<u8> {
    let table = |class: u8, symbol: u8| [&[0xff, 0xc4, 0, 20, class, 1][..], &[0; 15], &[symbol]].concat();
    let frame = [0xff, 0xc0, 0, 11, 8, 0, 8, 0, 8, 1, 1, 0x11, 0];
    let scan = [0xff, 0xda, 0, 8, 1, 1, 0, 0, 63, 0, 0b0100_0000, 0b0111_1111, 0xff, 0xd9];
    [&[0xff, 0xd8, 0xff, 0xdb, 0, 67, 0][..], &[1; 64], &frame, &table(0, 7), &table(0x10, 0), &scan].concat()
}

fn grey_tiff(tags: &[(Tag, &[u16])]) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut bytes).unwrap();
    let mut image = encoder.new_image::<colortype::Gray8>(3, 2).unwrap();
    tags.iter().for_each(|&(tag, value)| image.encoder().write_tag(tag, value).unwrap());
    image.write_data(&[0, 1, 2, 3, 4, 5]).unwrap();
    bytes.into_inner()
}

fn oriented(rows: RowOrder, shape: &[usize], values: &[f64]) -> Data {
    Data::new(shape, values.to_vec()).unwrap().with_metadata(Metadata::default().with_rows(rows))
}

#[test]
fn png_and_jpeg_keep_their_depth() {
    holds(&read(png(2, 1, ColorType::Grayscale, BitDepth::Sixteen, &[1, 2, 255, 255])), &[1, 2], &[258.0, 65535.0]);
    holds(&read(png(2, 1, ColorType::Grayscale, BitDepth::Two, &[0b0111_0000])), &[1, 2], &[1.0, 3.0]);
    holds(&read(png(2, 1, ColorType::GrayscaleAlpha, BitDepth::Eight, &[5, 9, 6, 0])), &[1, 2], &[5.0, NAN]);
    let colour = read(png(1, 1, ColorType::Rgba, BitDepth::Eight, &[100, 200, 50, 255]));
    holds(&colour, &[1, 1, 3], &[100.0, 200.0, 50.0]);
    assert_eq!(colour.metadata().colour(), Some(ColourAxis::Last));
    holds(&colour.clone().into_grey().unwrap(), &[1, 1], &[153.0]);
    holds(&colour.into_planes().unwrap().into_grey().unwrap(), &[1, 1], &[153.0]);
    holds(&read(jpeg()), &[8, 8], &[136.0; 64]);
}

#[test]
fn tiff_pages_are_a_stack_if_they_are_alike() {
    let mut bytes = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut bytes).unwrap();
    encoder.write_image::<colortype::GrayI16>(2, 1, &[-300, 1]).unwrap();
    encoder.write_image::<colortype::GrayI16>(2, 1, &[2, 3]).unwrap();
    holds(&read(bytes.get_ref()), &[2, 1, 2], &[-300.0, 1.0, 2.0, 3.0]);

    let mut bytes = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut bytes).unwrap();
    encoder.write_image::<colortype::Gray8>(2, 1, &[0, 1]).unwrap();
    encoder.write_image::<colortype::Gray32Float>(1, 1, &[0.5]).unwrap();
    refused(bytes.get_ref(), ErrorKind::Ambiguous, "page 1 differs");
    holds(&read_with(bytes.get_ref(), &ReadOptions::new().hdu("1")), &[1, 1], &[0.5]);
}

#[test]
fn tiff_orientation_is_applied_and_a_display_table_only_on_request() {
    holds(&read(grey_tiff(&[(Tag::Orientation, &[6])])), &[3, 2], &[3.0, 0.0, 4.0, 1.0, 5.0, 2.0]);
    let palette: Vec<u16> = (0..768).map(|i| (255 - i % 256) * 257).collect();
    let file = grey_tiff(&[(Tag::PhotometricInterpretation, &[3]), (Tag::ColorMap, &palette)]);
    holds(
        &read_with(&file, &ReadOptions::new().colour_table(true)),
        &[2, 3],
        &[255.0, 254.0, 253.0, 252.0, 251.0, 250.0],
    );
    holds(&read(&file), &[2, 3], &ramp(6));
    assert!(warns(read(&file).notes(), "--colour-table"));
}

#[test]
fn an_image_stays_the_same_way_up() {
    let (stored, flipped) = (ramp(6), [3.0, 4.0, 5.0, 0.0, 1.0, 2.0]);
    for (rows, as_fits, as_picture) in [
        (RowOrder::Up, &stored[..], &flipped[..]),
        (RowOrder::Down, &flipped, &stored),
        (RowOrder::Unspecified, &stored, &stored),
    ] {
        let data = oriented(rows, &[2, 3], &stored);
        for (extension, values) in
            [("fits", as_fits), ("png", as_picture), ("tif", as_picture), ("npy", &stored), ("csv", &stored)]
        {
            holds(&converted(&data, extension), &[2, 3], values);
        }
    }
}

#[test]
fn colour_is_planes_in_fits_and_last_elsewhere() {
    let picture = read(png(1, 2, ColorType::Rgb, BitDepth::Eight, &[0, 1, 2, 3, 4, 5]));
    for data in [picture.clone(), picture.into_planes().unwrap()] {
        let fits = converted(&data, "fits");
        holds(&fits, &[3, 2, 1], &[3.0, 0.0, 4.0, 1.0, 5.0, 2.0]);
        for back in [converted(&fits, "png"), converted(&fits, "tif"), converted(&data, "npy")] {
            holds(&back, &[2, 1, 3], &ramp(6));
        }
    }
}

#[test]
fn png_says_when_it_rescales_or_clips() {
    let (bytes, notes) = written("png", &[1, 3], &[-1.0, 0.0, 4.0], &Metadata::default());
    holds(&read(bytes), &[1, 3], &[0.0, 13107.0, 65535.0]);
    assert!(warns(&notes, "rescaled"));

    let picture = read(png(3, 1, ColorType::Grayscale, BitDepth::Eight, &[0; 3]));
    let (bytes, notes) = written("png", &[1, 3], &[-3.0, 7.4, 300.5], picture.metadata());
    holds(&read(bytes), &[1, 3], &[0.0, 7.0, 255.0]);
    assert!(warns(&notes, "2 are clipped"));

    let (bytes, notes) = written("png", &[1, 2], &[1.0, 60000.0], &Metadata::default());
    holds(&read(bytes), &[1, 2], &[1.0, 60000.0]);
    assert_eq!(notes, []);
}

#[test]
fn a_psf_of_the_other_row_order_blurs_the_picture_alike() {
    let star: Vec<f64> = (0..35).map(|i| f64::from(i == 12)).collect();
    let blurred = |image: &Data, psf: Data| {
        let psf = psf.psf_for(image.metadata()).unwrap();
        let operator = Operator::identity(&[7, 5]).unwrap().with_psf(Psf::new(psf.shape(), psf.values()).unwrap());
        let values = operator.unwrap().apply(image.values()).unwrap();
        converted(&Data::new(&[7, 5], values).unwrap().with_metadata(image.metadata().clone()), "fits")
    };
    let fits = oriented(RowOrder::Up, &[7, 5], &star);
    for rows in [3, 4] {
        let psf = oriented(RowOrder::Up, &[rows, 2], &ramp(2 * rows));
        let (direct, through_png) = (blurred(&fits, psf.clone()), blurred(&converted(&fits, "png"), psf));
        assert!(direct.values().iter().zip(through_png.values()).all(|(a, b)| (a - b).abs() < 1e-12));
    }
}

#[test]
fn a_mask_lines_up_with_the_image() {
    let image = read(png(2, 2, ColorType::Rgb, BitDepth::Eight, &[0; 12]));
    let planes = image.clone().into_planes().unwrap();
    let align = |data: Data, image: &Data| data.aligned_to(image.shape(), image.metadata());
    let mask = || oriented(RowOrder::Up, &[1, 2, 2], &ramp(4));
    holds(&align(mask(), &planes).unwrap(), &[3, 2, 2], &[2.0, 3.0, 0.0, 1.0].repeat(3));
    holds(&align(mask(), &image).unwrap(), &[2, 2, 3], &[2.0, 3.0, 0.0, 1.0].map(|v| [v; 3]).concat());
    let truth = Data::new(&[2, 2, 3], ramp(12)).unwrap();
    holds(&align(truth, &planes).unwrap(), &[3, 2, 2], &[0.0, 3.0, 6.0, 9.0, 1.0, 4.0, 7.0, 10.0, 2.0, 5.0, 8.0, 11.0]);
    let error = Data::new(&[3, 2], ramp(6)).unwrap().aligned_to(&[2, 3], &Metadata::default()).unwrap_err();
    assert!(error.to_string().contains("transpose"), "{error}");
}

#[test]
fn a_page_whose_strips_cannot_be_counted_is_refused_before_it_is_decoded() {
    let mut bytes = grey_tiff(&[(Tag::SamplesPerPixel, &[4]), (Tag::PlanarConfiguration, &[2])]);
    let rows = bytes.windows(12).position(|entry| entry == [1, 1, 4, 0, 1, 0, 0, 0, 2, 0, 0, 0]).unwrap();
    bytes[rows + 11] = 0xf8;
    let error = cs_io::open_bytes(&bytes, &ReadOptions::new()).unwrap_err();
    assert!(error.to_string().contains("billions of rows"), "{error}");
}
