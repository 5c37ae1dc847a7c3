//! Small inputs with known answers, through files and flags.

use cs_recover::io::{Header, Metadata};
use cs_recover::{Operator, Psf};

use crate::sandbox::{Sandbox, assert_close, backends, number, stars};

const Y: [f64; 4] = [3.0, -1.0, 0.5, -2.0];
const X: [f64; 4] = [2.0, 0.0, 0.0, -1.0];

/// Writes m.npz with A = gain·I and y = scale·Y.
fn base(sandbox: &Sandbox, gain: f64, scale: f64) {
    let operator = Operator::new(&[4], &[gain, 0.0, 0.0, 0.0], &[0, 1, 2, 3]).unwrap();
    sandbox.save_measurements("m.npz", operator, &Y.map(|y| y * scale));
}

fn peak(values: &[f64]) -> usize {
    (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap()
}

#[test]
fn the_base_case_and_its_variants_on_every_backend() {
    let sandbox = Sandbox::new();
    sandbox.save("w.npy", &[4], &[0.0, 0.0, 1.0, 1.0]);
    for backend in backends() {
        let solve = |flags: &str| {
            let line =
                format!("recover m.npz -o x.npy --overwrite --prior pixel --tol 1e-6 --backend {backend} {flags}");
            (sandbox.ok(&line), sandbox.values("x.npy"))
        };
        base(&sandbox, 1.0, 1.0);
        let (report, x) = solve("--alpha 1");
        assert_close(&x, &X, 3e-3);
        assert!((number(&report, "objective") - 4.625).abs() < 1e-4 && report["backend"] == *backend);
        assert_close(&solve("--alpha 1 --prior-weights w.npy").1, &[3.0, -1.0, 0.0, -1.0], 3e-3);
        assert_close(&solve("--alpha 1 --nonneg").1, &[2.0, 0.0, 0.0, 0.0], 3e-3);
        assert_close(&solve("--alpha 1.5 --debias").1, &[3.0, 0.0, 0.0, -2.0], 3e-3);
        let (report, x) = solve("--alpha 3");
        assert!(x == [0.0; 4] && report["status"] == "converged");

        base(&sandbox, 1.0, 1e4);
        assert_close(&solve("--alpha 1e4").1, &X.map(|x| 1e4 * x), 30.0);
        base(&sandbox, 1.0, 1e60);
        assert_close(&solve("--alpha 1e60").1, &X.map(|x| 1e60 * x), 3e57);
        base(&sandbox, 1e3, 1e3);
        assert_close(&solve("--alpha 1e6").1, &X, 3e-3);
    }
}

#[test]
fn every_solver_and_product_is_reached_by_its_flag() {
    let sandbox = Sandbox::new();
    base(&sandbox, 1.0, 1.0);
    for solver in ["ista", "fista", "admm"] {
        for matvec in ["fft", "direct", "dense"] {
            let flags = format!("--solver {solver} --matvec {matvec} --precision f64 --tol 1e-10");
            let line = format!("recover m.npz -o x.npy --overwrite --prior pixel --alpha 1 {flags}");
            if (solver, matvec) == ("admm", "dense") && !cfg!(feature = "dense") {
                sandbox.fails(&line, 1, "dense");
                continue;
            }
            let report = sandbox.ok(&line);
            assert!(report["solver"] == solver && report["matvec"] == matvec && report["precision"] == "f64");
            assert_close(&sandbox.values("x.npy"), &X, 1e-4);
        }
    }
}

#[test]
fn nothing_measured_is_zero_recovered_with_no_flags() {
    let sandbox = Sandbox::new();
    base(&sandbox, 1.0, 0.0);
    assert_eq!(sandbox.ok("recover m.npz -o x.npy --preview p.png")["status"], "converged");
    assert_eq!(sandbox.values("x.npy"), [0.0; 4]);
}

#[test]
fn a_psf_file_is_a_convolution_about_its_centre() {
    let sandbox = Sandbox::new();
    sandbox.save("blurred.npy", &[8], &[0.3, 0.4, 0.0, 0.0, 0.0, 0.0, 0.1, 0.2]);
    sandbox.save("psf.npy", &[4], &[1.0, 2.0, 3.0, 4.0]);
    sandbox.ok("deblur blurred.npy --psf psf.npy --boundary periodic --prior pixel --alpha 1e-4 -o x.npy");
    assert_close(&sandbox.values("x.npy"), &[1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0], 2e-3);
}

#[test]
fn an_asymmetric_psf_leaves_the_star_in_place() {
    let sandbox = Sandbox::new();
    let psf: Vec<f64> = (0..25).map(|i| f64::from(1 + i * i % 11 + i / 5)).collect();
    let blur = Operator::identity(&[16, 16]).unwrap().with_psf(Psf::new(&[5, 5], &psf).unwrap()).unwrap();
    let star: Vec<f64> = (0..256).map(|i| f64::from(i == 5 * 16 + 9)).collect();
    sandbox.save("sky.fits", &[16, 16], &blur.apply(&star).unwrap());
    sandbox.save("psf.fits", &[5, 5], &psf);
    for backend in backends() {
        sandbox.ok(&format!("deblur sky.fits --psf psf.fits -o {backend}.fits --alpha 1e-4 --backend {backend}"));
        assert_eq!(peak(&sandbox.values(&format!("{backend}.fits"))), 5 * 16 + 9);
    }
}

#[test]
fn odd_shapes_are_kept() {
    let sandbox = Sandbox::new();
    for shape in [&[45, 45][..], &[17, 19], &[1, 64], &[1], &[2], &[3], &[5, 6, 7]] {
        let len = shape.iter().product();
        sandbox.save("x.npy", shape, &(0..len).map(|i| f64::from(i % 29 == 0)).collect::<Vec<_>>());
        sandbox.ok("sense x.npy -o m.npz --overwrite");
        sandbox.ok("recover m.npz -o back.npy --overwrite --alpha 1e-3 --preview p.png");
        assert_eq!(sandbox.read("back.npy").shape(), shape);
    }
}

#[test]
fn a_star_in_the_corner_puts_no_flux_on_the_opposite_edges() {
    let sandbox = Sandbox::new();
    let psf = Psf::gaussian(2.0, 2).unwrap();
    let (width, half) = (psf.shape()[1], psf.shape()[1] / 2);
    let at = |row: usize, column: usize| match row.max(column) <= half {
        true => psf.values()[(row + half) * width + column + half],
        false => 0.0,
    };
    sandbox.save("sky.npy", &[32, 32], &(0..1024).map(|i| at(i / 32, i % 32)).collect::<Vec<_>>());
    sandbox.ok("deblur sky.npy --psf gaussian:2 --prior pixel --alpha 1e-4 -o x.npy");
    let x = sandbox.values("x.npy");
    assert!(x[0] > 0.9, "{}", x[0]);
    assert!((0..32).all(|i| x[31 * 32 + i].abs() < 1e-3 && x[i * 32 + 31].abs() < 1e-3));
}

#[test]
fn a_nan_a_mask_saturation_and_a_zero_weight_all_mean_a_missing_sample() {
    let sandbox = Sandbox::new();
    let sky = stars(400, 1);
    let with = |mut values: Vec<f64>, value: f64| {
        values[77] = value;
        values
    };
    sandbox.save("nan.npy", &[20, 20], &with(sky.clone(), f64::NAN));
    sandbox.save("hot.npy", &[20, 20], &with(sky, 1e5));
    sandbox.save("mask.npy", &[20, 20], &with(vec![0.0; 400], 1.0));
    sandbox.save("weights.npy", &[20, 20], &with(vec![1.0; 400], 0.0));
    let solve = |input: &str| {
        sandbox.ok(&format!("deblur {input} --psf gaussian:1.2 --prior tv --alpha 1 --tol 1e-6 --overwrite -o x.npy"));
        sandbox.values("x.npy")
    };
    let wanted = solve("nan.npy");
    for input in ["hot.npy --mask mask.npy", "hot.npy --saturation 9e4", "hot.npy --weights weights.npy"] {
        assert_close(&solve(input), &wanted, 0.1);
    }
    sandbox.save("void.npy", &[20, 20], &[f64::NAN; 400]);
    sandbox.fails("deblur void.npy --psf gaussian:2 -o none.npy", 1, "missing");
}

#[test]
fn degenerate_axes_and_the_wcs_survive_both_routes() {
    let sandbox = Sandbox::new();
    let mut header = Header::new();
    header.set_text("CTYPE1", "RA---TAN", "");
    header.set_number("CRVAL1", 150.25, "");
    header.set_text("BUNIT", "Jy/beam", "");
    sandbox.save_with("sky.fits", &[1, 1, 8, 8], &stars(64, 2), &Metadata::default().with_header(header));
    sandbox.ok("deblur sky.fits --psf gaussian:1.5 --alpha 0.5 -o sharp.fits");
    sandbox.ok("sense sky.fits -o m.npz");
    sandbox.ok("recover m.npz --alpha 0.5 -o back.fits");
    for name in ["sharp.fits", "back.fits"] {
        let data = sandbox.read(name);
        let header = data.metadata().header();
        assert_eq!(data.shape(), [1, 1, 8, 8]);
        assert_eq!((header.number("CRVAL1"), header.text("BUNIT").as_deref()), (Some(150.25), Some("Jy/beam")));
        assert_eq!((header.number("CSALPHA"), header.text("CSPRIOR").as_deref()), (Some(0.5), Some("pixel")));
    }
}

#[test]
fn a_stack_needs_the_working_memory_of_one_frame() {
    let sandbox = Sandbox::new();
    sandbox.save("one.npy", &[16, 16], &stars(256, 3));
    sandbox.save("stack.npy", &[100, 16, 16], &stars(256, 3).repeat(100));
    let [one, stack] = ["one", "stack"].map(|name| {
        sandbox.ok(&format!("deblur {name}.npy --psf gaussian:1.5 --alpha 1 --max-iter 20 -o {name}.fits"))
    });
    assert_eq!(stack["frames"], 100);
    assert!(number(&stack, "working_bytes") < 1.5 * number(&one, "working_bytes"));
    assert_close(&sandbox.values("stack.fits")[99 * 256..], &sandbox.values("one.fits"), 1e-3);
}
