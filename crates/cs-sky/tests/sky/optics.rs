//! PSFs as users have them, and frames that are sharpened in windows.

use cs_core::{Error, Psf};
use cs_sky::{Options, Plan, PsfModel, Warning, deblur};

use crate::frames::{Frame, NOISE, assert_stars, engine, grid_of_stars, moffat, psf, rms};

/// A Moffat profile on pixels that are `factor` times finer.
fn finer(fwhm: f64, factor: usize) -> Psf {
    let (side, centre) = (30 * factor + 1, 15.0 * factor as f64);
    let fine = Frame::of(side, |x, y| moffat(fwhm * factor as f64, (x - centre).powi(2) + (y - centre).powi(2)));
    Psf::new(&[side; 2], &fine.values).unwrap()
}

#[test]
fn a_pixel_collects_the_finer_samples_that_it_covers() {
    let fine = finer(3.0, 3);
    let coarse = PsfModel::new(fine.clone()).oversampling(3.0).at([0.0; 2]).unwrap();
    let (side, centre) = (coarse.shape()[0], coarse.shape()[0] / 2);
    for (x, y) in [(0, 0), (1, 0), (2, 3)] {
        let wanted: f64 = (0..9).map(|k| fine.values()[(44 + 3 * y + k / 3) * 91 + 44 + 3 * x + k % 3]).sum();
        let found = coarse.values()[(centre + y) * side + centre + x];
        assert!((found / wanted - 1.0).abs() < 0.01, "{found} is not {wanted}");
    }
}

#[test]
fn the_stars_show_that_a_psf_is_on_finer_pixels() {
    let frame = Frame::field(200, 5.0);
    let (said, quiet) = frame.sharpen(&Options::new().psf_model(PsfModel::new(finer(5.0, 3)).oversampling(3.0)));
    let (guessed, told) = frame.sharpen(&Options::new().psf_model(PsfModel::new(finer(5.0, 3))));
    assert!(quiet.warnings.is_empty() && matches!(told.warnings[..], [Warning::PsfOversampled { .. }]));
    assert!(said.values == guessed.values);
    assert_stars(&said, &grid_of_stars(200), quiet.resolution.unwrap());
}

#[test]
fn each_plane_gets_its_own_psf() {
    let widths = [3.6, 4.4, 5.2];
    let frames = widths.map(|fwhm| Frame::field(130, fwhm).values).concat();
    let model =
        PsfModel::new(Psf::new(&[3, 41, 41], &widths.map(|fwhm| psf(fwhm).values().to_vec()).concat()).unwrap());
    let sharpened = deblur(&engine(), &[3, 130, 130], &frames, &Options::new().psf_model(model.clone())).unwrap();
    assert!(sharpened.plane_psfs.len() == 3 && sharpened.warnings.is_empty());
    for plane in sharpened.restored.x.chunks(130 * 130) {
        assert_stars(&Frame { side: 130, values: plane.to_vec() }, &grid_of_stars(130), 2.0);
    }
    let two = deblur(&engine(), &[2, 130, 130], &frames[130 * 130..], &Options::new().psf_model(model.planes(true)));
    assert!(matches!(two, Err(Error::Invalid { what: "PSF", .. })));
}

#[test]
fn a_polynomial_serves_each_place_with_its_own_psf() {
    // The width grows from 3.6 to 4.8 along the columns. A parabola through three PSFs follows that.
    let (stars, width) = (grid_of_stars(400), |x: f64| 4.2 + 1.2 * (x - 200.0) / 400.0);
    let frame = Frame::sky(400).with_stars(&stars, |x, _| width(x)).with_noise(1);
    let [left, middle, right] = [0.0, 200.0, 400.0].map(|x| psf(width(x)).values().to_vec());
    let term = |[a, b, c]: [f64; 3]| Vec::from_iter((0..41 * 41).map(|i| a * left[i] + b * middle[i] + c * right[i]));
    let images = [[0.0, 1.0, 0.0], [-1.0, 0.0, 1.0], [2.0, -4.0, 2.0]].map(term).concat();
    let model = PsfModel::polynomial([41; 2], &images, &[[0, 0], [1, 0], [2, 0]], [200.0; 2], [400.0; 2]).unwrap();
    let (result, sharpened) = frame.sharpen(&Options::new().psf_model(model));
    assert_eq!(sharpened.warnings, []);
    assert_stars(&result, &stars, 2.0);

    let (_, one) = frame.sharpen(&Options::new().psf(psf(4.2)));
    assert!(one.warnings.iter().any(|warning| matches!(warning, Warning::OnePsf { .. })), "{:?}", one.warnings);
    assert!(PsfModel::polynomial([41; 2], &images, &[[0, 0]], [0.0; 2], [1.0; 2]).is_err());
    assert!(PsfModel::polynomial([41; 2], &left, &[[0, 0]], [0.0; 2], [0.0; 2]).is_err());
}

#[test]
fn a_window_comes_out_as_that_part_of_the_whole_frame() {
    let frame = Frame::sky(520).with_stars(&grid_of_stars(520), |x, y| 3.5 + (x + y) / 800.0).with_noise(1);
    let (options, (whole, _)) = (Options::new(), frame.sharpen(&Options::new()));
    assert!(Plan::sample([520; 2]).iter().all(|spans| spans.iter().map(|span| span.len()).sum::<usize>() == 520));
    let plan = Plan::new(&engine(), [520; 2], &frame.values, &options).unwrap();
    let wanted = [100..300, 310..520];
    let [rows, columns] = wanted.clone().map(|span| span.start - plan.margin()..(span.end + plan.margin()).min(520));
    let places = || rows.clone().flat_map(|y| columns.clone().map(move |x| (x, y)));
    let data = Vec::from_iter(places().map(|(x, y)| frame.at(x, y)));
    let part = plan.deblur(&engine(), [rows.clone(), columns.clone()], wanted.clone(), &data, &options).unwrap();
    let kept = places().zip(&part.restored.x).filter(|((x, y), _)| wanted[0].contains(y) && wanted[1].contains(x));
    assert!(rms(kept.map(|((x, y), value)| value - whole.at(x, y))) < 0.2 * NOISE);
    assert!(plan.deblur(&engine(), [rows, columns], [0..9, 0..9], &data, &options).is_err());
}
