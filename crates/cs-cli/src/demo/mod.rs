//! `csrec demo`: the paper's experiment in compressed deblurring.

mod scene;

use std::path::{Path, PathBuf};
use std::time::Instant;

use cs_pixels::demo::errors::Errors;
use cs_pixels::demo::figure;
use cs_pixels::demo::scene::{BOX, KEPT};
use cs_pixels::figure::short;
use cs_recover::io::Destination;
use cs_recover::restore::{self, Options, Warning};
use cs_recover::{KernelKind, Operator, Prior, Psf, Status};
use serde_json::{Value, json};

use crate::args::Demo;
use crate::console::Console;
use crate::failure::Failure;
use crate::report::{self, dimensions, row};

/// The paper's iteration count.
const ITERATIONS: usize = 300;

pub fn run(args: &Demo, console: &Console) -> Result<Value, Failure> {
    let scene = scene::chosen(args, console)?;
    std::fs::create_dir_all(&args.output).map_err(|error| {
        Failure::new(format!("cannot make the folder {}: {error}; name another with -o", args.output.display()))
    })?;
    let destination = Destination::new(figure_path(args, None), args.overwrite)?;
    let started = Instant::now();
    let choice = args.hardware.compute().matvec(args.iteration.matvec).choose(&scene.shape)?;
    let choosing = started.elapsed();

    let (shape, rows) = (dimensions(&scene.shape), (args.ratio * scene.values.len() as f64).ceil() as usize);
    let share = if args.ratio == 0.5 { "half".into() } else { format!("{}% of", short(100.0 * args.ratio, 3)) };
    console.say(format_args!("{}, {shape}, in grey levels from 0 to 255", scene.name));
    console.say(format_args!(
        "Kept the brightest {}% of the pixels and set the rest to zero, so that the image is sparse",
        100.0 * KEPT
    ));
    console.say(format_args!("Blurred it with a box of {BOX}, and took {rows} measurements: {share} the samples"));
    let psf = Psf::boxcar(BOX)?;
    let sensor = || Operator::seeded(&scene.shape, KernelKind::Gaussian, args.seed, rows)?.with_psf(psf.clone());
    let y = sensor()?.apply(&scene.values)?;

    // The solve gets an operator of its own, so that its time owes nothing to the sensing.
    let started = Instant::now();
    let mut settings = args.iteration.settings(Some(ITERATIONS), console);
    if args.iteration.target_mse.is_some() {
        settings = settings.truth(scene.values.clone());
    }
    let options = Options::new().settings(settings).prior(Prior::pixel()).alpha(args.alpha);
    let operator = sensor()?;
    let before = choosing + started.elapsed();
    let mut restored = restore::recover(&choice.engine, &operator, &y, &options)?;
    restored.report.setup_seconds += before.as_secs_f64();
    let fallback = restored.warnings.iter().filter(|warning| matches!(warning, Warning::FellBack { .. }));
    fallback.for_each(|warning| console.warn(warning));
    console.cancel();
    console.busy("drawing");

    let errors = Errors::between(&scene.values, &restored.x);
    let blurred = Operator::identity(&scene.shape)?.with_psf(psf)?.apply(&scene.values)?;
    let png = figure::draw(&scene, &share, &blurred, &restored, &errors).png()?;
    let path = match restored.report.status {
        Status::Cancelled => free_path(&args.output, "demo.partial", Some(&png)),
        _ => figure_path(args, Some(&png)),
    };
    if path == destination.path() {
        destination.write_bytes(&png)?;
    } else if !path.exists() {
        Destination::new(&path, false)?.write_bytes(&png)?;
    }
    console.idle();

    console.say(format_args!("Recovered it with the pixel prior and α = {}", short(args.alpha, 4)));
    report::effort(console, &restored, &choice);
    row(console, "MSE", short(errors.mse, 3));
    row(console, "normalised MSE", short(errors.normalised_mse, 3));
    let (mean, relative) = (short(errors.mean, 3), short(errors.relative_mean, 3));
    row(console, "mean error", format_args!("{mean} grey levels, or {relative} of the mean intensity"));
    row(console, "figure", path.display());

    let mut object = report::object(&cs_recover::summary(&restored), &choice, &scene.shape);
    object["mse"] = json!(errors.mse);
    object["nmse"] = json!(errors.normalised_mse);
    object["mean_error"] = json!(errors.mean);
    object["relative_mean_error"] = json!(errors.relative_mean);
    object["kept_fraction"] = json!(KEPT);
    object["ratio"] = json!(args.ratio);
    object["measurements"] = json!(rows);
    object["figure"] = report::path(&path);
    Ok(object)
}

fn figure_path(args: &Demo, png: Option<&[u8]>) -> PathBuf {
    if args.overwrite { args.output.join("demo.png") } else { free_path(&args.output, "demo", png) }
}

/// The first of `stem.png`, `stem-2.png` and so on that is free, or that holds this very `png` already.
fn free_path(folder: &Path, stem: &str, png: Option<&[u8]>) -> PathBuf {
    let same = |path: &Path| png.is_some_and(|png| path.is_file() && std::fs::read(path).is_ok_and(|old| old == png));
    let (mut path, mut number) = (folder.join(format!("{stem}.png")), 1);
    while path.symlink_metadata().is_ok() && !same(&path) {
        number += 1;
        path = folder.join(format!("{stem}-{number}.png"));
    }
    path
}
