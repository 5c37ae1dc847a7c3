//! Faults of measured PSFs.

use cs_core::Psf;
use cs_core::restore::{Options, Warning};

use crate::skies::{Scene, assert_close, peak};

fn gaussian(side: usize, centre: [f64; 2], pedestal: f64) -> Psf {
    let value =
        |i: usize| (-(((i / side) as f64 - centre[0]).powi(2) + ((i % side) as f64 - centre[1]).powi(2)) / 5.0).exp();
    Psf::new(&[side, side], &(0..side * side).map(|i| value(i) + pedestal).collect::<Vec<_>>()).unwrap()
}

#[test]
fn sound_psfs_draw_no_warning() {
    let formulas = ["box:1", "box:4", "box:9", "gaussian:0.5", "gaussian:6", "moffat:3", "moffat:2,1.5"];
    for (formula, axes) in formulas.into_iter().flat_map(|formula| [1, 2, 3].map(|axes| (formula, axes))) {
        assert_eq!(Psf::from_formula(formula, axes).unwrap().unwrap().inspect(), [], "{formula} on {axes}");
    }
    assert_eq!(gaussian(20, [10.0, 10.0], 0.0).inspect(), []);
}

#[test]
fn an_off_centre_peak_is_found_and_moved() {
    for (side, centre, expected) in [(20, [9.5, 9.5], [-0.5, -0.5]), (21, [12.0, 9.0], [2.0, -1.0])] {
        let psf = gaussian(side, centre, 0.0);
        let [Warning::PsfOffCentre { offset }] = &psf.inspect()[..] else { panic!("no warning") };
        assert_close(offset, &expected, 1e-6);
        let moved = psf.recentred().unwrap();
        let &[rows, columns] = moved.shape() else { panic!("not an image") };
        assert_eq!((moved.inspect(), peak(moved.values())), (vec![], rows / 2 * columns + columns / 2));
        assert!((moved.values()[peak(moved.values())] * 5.0 * std::f64::consts::PI - 1.0).abs() < 0.03);
    }
}

#[test]
fn a_pedestal_is_found_subtracted_and_reported_with_the_result() {
    let psf = gaussian(25, [12.0, 12.0], 0.03);
    let [Warning::PsfPedestal { fraction }] = psf.inspect()[..] else { panic!("no warning") };
    assert_close(&[fraction], &[18.75 / (18.75 + 5.0 * std::f64::consts::PI)], 1e-4);
    assert_close(psf.without_pedestal().unwrap().values(), gaussian(25, [12.0, 12.0], 0.0).values(), 1e-9);
    let scene = Scene { psf, ..Scene::galaxies(16, 1.0) };
    assert!(scene.deblur(&Options::new()).warnings.contains(&Warning::PsfPedestal { fraction }));
}
