//! The library's options, from the flags and the files that they name.

use cs_pixels::arrays;
use cs_recover::restore::Options;
use cs_recover::{Prior, PriorKind, Settings};

use super::Problem;
use crate::args::shared::{Model, Solve};
use crate::console::Console;
use crate::failure::Failure;

/// What the input's own file says of its samples.
#[derive(Default)]
pub struct Own {
    pub mask: Option<Vec<bool>>,
    pub weights: Option<Vec<f64>>,
}

/// Refuses flags that would have no effect.
pub fn check(args: &Solve) -> Result<(), Failure> {
    let (model, prior) = (&args.model, args.model.prior.0);
    let smooth = prior == Some(PriorKind::Smooth);
    let needs = [
        ("--target-mse", args.iteration.target_mse.is_some(), "--truth", args.truth.is_some()),
        ("--order", model.order.is_some(), "--prior smooth", smooth),
        ("--huber", model.huber.is_some(), "--prior smooth", smooth),
        ("--bands", model.bands.is_some(), "--prior starlet", prior == Some(PriorKind::Starlet)),
        ("--prior-weights", model.prior_weights.is_some(), "a named --prior", prior.is_some()),
    ];
    match needs.into_iter().find(|&(_, given, _, met)| given && !met) {
        Some((flag, _, other, _)) => Err(Failure::usage(format!("{flag} needs {other}"))),
        None => Ok(()),
    }
}

/// The options that name the problem, as far as no file is needed.
pub fn naming(model: &Model) -> Options {
    let options = model.prior.0.map(Prior::new).into_iter().fold(Options::new(), Options::prior);
    model.alpha.0.into_iter().fold(options, Options::alpha)
}

pub fn build(args: &Solve, problem: &Problem<'_>, own: Own, console: &Console) -> Result<Options, Failure> {
    let (model, samples) = (&args.model, &args.samples);
    let mut options = naming(model).residual(args.residual.is_some() || args.preview.is_some());

    if let Some(kind) = model.prior.0 {
        let weights = problem.signal.read_once("--prior-weights", model.prior_weights.as_deref(), console)?;
        let mut prior = weights.into_iter().fold(Prior::new(kind), Prior::weights);
        prior = model.order.into_iter().fold(prior, Prior::order);
        prior = model.huber.into_iter().fold(prior, Prior::huber);
        options = options.prior(model.bands.into_iter().fold(prior, Prior::bands));
    }
    options = model.noise.0.into_iter().fold(options, Options::noise);
    options = model.background.into_iter().fold(options, Options::background);
    options = model.reweight.into_iter().fold(options, Options::reweight);
    if model.nonneg {
        options = options.nonnegative(true);
    }
    if model.debias || model.no_debias {
        options = options.debias(model.debias);
    }

    let mask = problem.samples.read_once("--mask", samples.mask.as_deref(), console)?;
    options = arrays::mask(mask, own.mask).into_iter().fold(options, Options::mask);
    let weights = problem.samples.read_once("--weights", samples.weights.as_deref(), console)?;
    options = weights.or(own.weights).into_iter().fold(options, Options::weights);
    options = samples.saturation.into_iter().fold(options, Options::saturation);

    let truth = problem.signal.read("--truth", args.truth.as_deref(), console)?;
    let mut start = problem.signal.read("--start", args.start.as_deref(), console)?;
    // A partial result is NaN in the frames that were not reached.
    start.iter_mut().for_each(|start| arrays::zero_where_nan(start));
    let settings = truth.into_iter().fold(args.iteration.settings(None, console), Settings::truth);
    Ok(options.settings(start.into_iter().fold(settings, Settings::start)))
}
