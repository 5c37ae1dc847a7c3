use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use cs_recover::backend::{DeviceInfo, Direction, Norms, Samples, Shrink, Spectrum};
use cs_recover::bench::{Bench, Measurement, Problem, Spread};
use cs_recover::io::{self, Contents, Header, Measurements, Metadata, Output, ReadOptions};
use cs_recover::restore::{self, Background, Boundary, Options, Recipe, Restorer, Warning};
use cs_recover::{
    Backend, BackendKind, Cancel, Choice, Compute, DeviceFault, DeviceKind, Engine, Error, KernelKind, Matvec,
    Operator, Precision, Prior, PriorKind, Psf, Random, Reference, Result, Settings, Shape, Solution, Solver, Status,
    conformance, devices, fast_length, summary,
};

const SHAPE: [usize; 2] = [16, 24];

fn engine() -> Result<Engine> {
    Compute::new().backend(BackendKind::Cpu).precision(Precision::F64).threads(2).matvec(Matvec::Fft).engine(&SHAPE)
}

fn measured() -> Result<(Vec<f64>, Operator, Vec<f64>)> {
    let signal = Random::new(1).sparse_signal(384, 20)?;
    let operator = Operator::seeded(&SHAPE, KernelKind::Gaussian, 7, 192)?;
    let y = operator.apply(&signal)?;
    Ok((signal, operator, y))
}

/// One number that depends on every value and on its place.
fn digest(values: &[f64]) -> f64 {
    values.iter().enumerate().map(|(i, value)| value * (1.5 + (i as f64).sin())).sum()
}

#[track_caller]
fn assert_recorded(found: &[f64], recorded: &[f64]) {
    let same = found.iter().zip(recorded).all(|(a, b)| (a - b).abs() <= 1e-3 * b.abs());
    assert!(same && found.len() == recorded.len(), "found {found:?}");
}

#[test]
fn named_problems_have_the_same_solutions() -> Result<()> {
    let ((_, operator, y), engine) = (measured()?, engine()?);
    let common = Settings::new().alpha(1e-2).tolerance(1e-9).max_iterations(20_000);
    let mut found = vec![digest(&y)];
    for settings in [
        common.clone(),
        common.clone().solver(Solver::Fista).matvec(Matvec::Dense),
        common.clone().solver(Solver::Ista).step(0.1).tolerance(0.0).max_iterations(50),
        common.clone().rho(0.1).sigma(0.1).matvec(Matvec::Direct).tolerance(0.0).max_iterations(50),
        common.clone().prior(Prior::new(PriorKind::Pixel).nonnegative(true).weights(vec![2.0; 384])),
        common.clone().prior(Prior::pixel().free_level(true)),
        common.clone().prior(Prior::tv()),
        common.clone().prior(Prior::starlet().bands(2)),
        common.clone().prior(Prior::smooth().order(2).huber(0.1)),
    ] {
        let Solution { x, report, .. } = engine.solve(&operator, &y, &settings)?;
        found.extend([report.objective, digest(&x)]);
    }
    assert_recorded(
        &found,
        &[
            3.234447, 0.1335245, -0.9550572, 0.1335245, -0.9550572, 0.2955841, 1.186053, 0.1336151, -0.9874158,
            1.477149, 99.241, 0.1335228, -0.7923828, 0.4452084, -0.310068, 0.2656877, -2.642098, 0.7471821, 4.85079,
        ],
    );
    Ok(())
}

#[test]
fn a_prepared_problem_is_watched_and_cancelled() -> Result<()> {
    let ((signal, operator, y), calls) = (measured()?, Arc::new(AtomicUsize::new(0)));
    let mut prepared = engine()?.prepare(&operator, Matvec::Fft)?;
    prepared.load(&y, Some(&[4.0; 192]))?;
    assert_recorded(&[prepared.alpha_max(&Prior::default())?], &[13.12834]);

    let seen = calls.clone();
    let watched = Settings::new().observer(move |progress| _ = seen.fetch_add(progress.iteration, Ordering::Relaxed));
    let report = prepared.solve(&watched.alpha(1e-3).truth(signal).target_mse(1e-4))?.report;
    assert_eq!((report.status, report.solver, report.prior), (Status::TargetReached, Solver::Admm, PriorKind::Pixel));
    assert!(report.mse.is_some_and(|mse| mse <= 1e-4) && calls.load(Ordering::Relaxed) > 0);
    assert_eq!(report.history.last().map(|end| end.iteration), Some(report.iterations));

    let cancel = Cancel::new();
    cancel.cancel();
    assert_eq!(prepared.finish(&Settings::new().resume(true).cancel(cancel))?.report.status, Status::Cancelled);
    Ok(())
}

#[test]
fn restoration_gives_the_same_results() -> Result<()> {
    let ((signal, operator, y), engine, psf) = (measured()?, engine()?, Psf::gaussian(2.0, 2)?);
    let automatic = restore::recover(&engine, &operator, &y, &Options::new())?;
    assert!(automatic.automatic && automatic.x.iter().zip(&signal).all(|(x, truth)| (x - truth).abs() < 1e-3));
    assert!(automatic.warnings.is_empty() && !automatic.reasons.is_empty());

    let blurred = Operator::identity(&SHAPE)?.with_psf(psf.clone())?.apply(&signal)?;
    let options = Options::new().settings(Settings::new().tolerance(1e-9)).boundary(Boundary::Periodic).residual(true);
    let lasso = options.clone().alpha(1e-2).background(Background::Value(0.01)).debias(false).nonnegative(false);
    let sharp = restore::deblur(&engine, &SHAPE, &blurred, &psf, &lasso)?;
    let Recipe { prior, alpha, reweight, .. } = sharp.recipe;
    assert_eq!((prior, alpha, reweight), (PriorKind::Pixel, 1e-2, 0));
    assert_eq!(sharp.recipe.flags(), ["--prior", "pixel", "--alpha", "0.01", "--background", "0.01"]);
    assert_eq!(summary(&sharp).header().number("CSALPHA"), Some(0.01));

    let masked = options.mask((0..384).map(|i| i % 50 == 0).collect()).prior(Prior::smooth());
    let path = Restorer::for_deblurring(&engine, &SHAPE, &psf, &masked)?.path(&blurred, &[0.1, 0.01], &masked)?;
    assert_recorded(
        &[sharp.report.objective, digest(&sharp.x), digest(&path[0].x), digest(&path[1].x)],
        &[0.1322963, 2.023132, -2.83388, -1.130491],
    );

    let shifted = Psf::new(&[5], &[0.0, 0.1, 0.2, 1.0, 0.2])?;
    assert!(
        matches!(shifted.inspect()[..], [Warning::PsfOffCentre { .. }]) && shifted.recentred()?.inspect().is_empty()
    );
    assert_eq!((restore::overlap(&Psf::boxcar(5)?, &[100])?, fast_length(1001)), (vec![17], 1024));
    Ok(())
}

#[test]
fn files_go_round() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let (signal, operator, y) = measured()?;
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR"));
    let (image, archive) = (folder.join("f718925.fits"), folder.join("f718925.npz"));
    let mut cards = Header::new();
    cards.set_number("EXPTIME", 30.0, "seconds");
    Output::new(&image, true)?.with_precision(Precision::F64).write(&SHAPE, &signal, &Metadata::default(), &cards)?;
    let data = io::read(&image, &ReadOptions::new().hdu("0"))?;
    assert_eq!((data.shape(), data.values()), (&SHAPE[..], &signal[..]));
    assert_eq!(data.metadata().header().number("EXPTIME"), Some(30.0));

    Measurements::new(operator, y.clone())?.write(&io::Destination::new(&archive, true)?)?;
    assert!(matches!(io::open(&archive, &ReadOptions::new())?, Contents::Measurements(_)));
    assert_eq!(Measurements::read(&archive)?.y(), y);
    Ok(())
}

#[test]
fn devices_are_chosen_and_timed() -> Result<()> {
    let Choice { engine, reason, .. } = Compute::new().choose(&SHAPE)?;
    assert!(engine.device().backend() == "cpu" && !reason.is_empty());
    let missing = Compute::new().backend("cpu".parse()?).device("9").engine(&SHAPE);
    assert!(matches!(missing, Err(Error::Device { fault: DeviceFault::NotFound, .. })));
    assert!(matches!(Operator::new(&[2], &[1.0, 0.0], &[2]), Err(Error::RowOutOfRange { index: 2, len: 2 })));

    let (device, patience) = (&devices()[0], Duration::from_secs(600));
    assert_eq!(device.compute(), Compute::new().backend(BackendKind::Reference).device("0"));
    let bench = Bench::open(device, Precision::F32)?;
    let found = bench.solve(&Problem::new(&[256])?, &Settings::new().alpha(1e-4), Duration::ZERO, patience)?;
    let Some(Measurement { recovery: Some(Spread { repeats, .. }), mse, .. }) = found else { panic!("{found:?}") };
    assert!(repeats > 0 && mse <= Problem::TARGET_MSE);
    Ok(())
}

/// A backend with the methods that were required, and no others.
struct Outside(Reference);

type Vector = <Reference as Backend<f64>>::Vector;
type Plan = <Reference as Backend<f64>>::Plan;
type Filter = <Reference as Backend<f64>>::Filter;

macro_rules! pass_on {
    ($($name:ident($($argument:ident: $kind:ty),*) -> $result:ty;)*) => {$(
        fn $name(&self, $($argument: $kind),*) -> Result<$result> {
            Backend::<f64>::$name(&self.0, $($argument),*)
        }
    )*};
}

impl Backend<f64> for Outside {
    type Vector = Vector;
    type Plan = Plan;
    type Filter = Filter;

    fn device(&self) -> DeviceInfo {
        DeviceInfo::new("outside", "this processor", DeviceKind::Cpu)
    }

    pass_on! {
        plan(shape: &Shape) -> Plan;
        allocate(len: usize, plan: Option<&Plan>) -> Vector;
        upload(values: &[f64], vector: &mut Vector) -> ();
        download(vector: &Vector, values: &mut [f64]) -> ();
        filter(plan: &Plan, spectrum: &Spectrum) -> Filter;
        convolve(plan: &mut Plan, filter: &Filter, direction: Direction, x: &mut Vector) -> ();
        stencil(plan: &Plan, axis: usize, taps: &[(isize, f64)], x: &Vector, keep: f64, y: &mut Vector) -> ();
        combine(scale: f64, x: &Vector, keep: f64, y: &mut Vector) -> ();
        residual(samples: Samples<'_, Vector>, damping: f64, x: &mut Vector) -> ();
        shrink(rule: Shrink<'_, f64, Vector>, group: &mut [Vector]) -> ();
        dot(a: &Vector, b: &Vector, weights: Option<&Vector>) -> f64;
        norms(rule: Shrink<'_, f64, Vector>, group: &[Vector]) -> Norms;
    }
}

#[test]
fn an_outside_backend_conforms() -> std::result::Result<(), conformance::Failure> {
    assert!(conformance::run(&Outside(Reference::new()))?.checks() > 0);
    Ok(())
}
