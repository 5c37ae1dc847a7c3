//! `csrec bench`: compares the devices, repeats the paper's experiments, and merges results.

mod args;
mod campaign;
mod chart;
mod comparison;
mod crossover;
mod deblurring;
mod document;
mod format;
mod machine;
mod method;
mod paper;
mod plan;
mod results;
mod sampling;
mod setback;

use std::path::{Path, PathBuf};

pub use args::Args;
use cs_recover::io::Destination;
use serde_json::{Value, json};

use self::campaign::Campaign;
use self::results::{Results, Run};
use crate::console::Console;
use crate::failure::Failure;
use crate::report;

pub fn run(args: &Args, console: &Console) -> Result<Value, Failure> {
    if args.deblur && plan::jobs(args, true).is_empty() {
        let side = deblurring::LEAST_SIDE;
        return Err(Failure::usage(format!("--deblur needs an image; give --sizes of at least {side}x{side}")));
    }
    let (results, stem) = if args.merge.is_empty() {
        let benches = machine::open(args, console)?;
        let stem = stem(args)?;
        (Results::new(vec![measure(args, console, benches)]), stem)
    } else {
        (merge(&args.merge)?, stem(args)?)
    };
    let interrupted = console.cancel().is_cancelled();

    let (papers, comparisons): (Vec<&Run>, Vec<&Run>) = results.runs.iter().partition(|run| run.paper);
    let mut blocks = comparison::blocks(&comparisons);
    blocks.extend(papers.into_iter().flat_map(paper::blocks));
    console.say(document::markdown(&blocks));

    // Results that are cut short never take the place of whole ones.
    let [data, page] = match interrupted {
        true => destinations(&free(&suffixed(&stem, ".partial")), false)?,
        false => destinations(&stem, args.overwrite)?,
    };
    let mut object = json!(results);
    data.write_bytes(format!("{object}\n").as_bytes())?;
    page.write_bytes(document::html(&blocks).as_bytes())?;
    console.say(format_args!("\nWrote {} and {}", page.path().display(), data.path().display()));

    object["page"] = report::path(page.path());
    object["output"] = report::path(data.path());
    if interrupted {
        object["status"] = json!("cancelled");
    } else if let Some(fault) = results.runs.iter().filter(|_| args.merge.is_empty()).find_map(fault) {
        object["error"] = json!(fault);
    }
    Ok(object)
}

fn measure(args: &Args, console: &Console, benches: Vec<machine::Opened>) -> Run {
    let (mut campaign, processor) = (Campaign::new(args, console), machine::processor());
    let mut timed = campaign.run(benches);
    if !args.paper && !console.cancel().is_cancelled() {
        crossover::record(&mut timed, console);
    }
    Run {
        label: args.label.clone().unwrap_or_else(|| processor.clone()),
        processor,
        cores: std::thread::available_parallelism().map_or(1, Into::into),
        system: format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
        version: env!("CARGO_PKG_VERSION").into(),
        debug_build: cfg!(debug_assertions),
        precision: args.precision.to_string(),
        paper: args.paper,
        seconds: campaign.seconds(),
        interrupted: console.cancel().is_cancelled(),
        devices: timed.into_iter().map(|timed| timed.device).collect(),
    }
}

/// Why a run is a failure: a device went wrong, or nothing could be measured.
fn fault(run: &Run) -> Option<String> {
    let nothing = run.devices.iter().all(|device| device.solves.is_empty() && device.deblurs.is_empty());
    run.devices.iter().find_map(|device| {
        let omitted = device.omitted.iter().find(|omitted| omitted.failed || nothing)?;
        Some(format!("{} on {}: {}", omitted.job, device.title(), omitted.reason))
    })
}

/// The runs of all the files, each once, and each with a label of its own.
fn merge(paths: &[PathBuf]) -> Result<Results, Failure> {
    let mut runs: Vec<Run> = Vec::new();
    for path in paths {
        for mut run in Results::read(path)?.runs {
            if runs.iter().any(|known| known.seconds == run.seconds && known.devices == run.devices) {
                continue;
            }
            let (label, mut number) = (run.label.clone(), 1);
            while runs.iter().any(|known| known.label == run.label && known.paper == run.paper) {
                number += 1;
                run.label = format!("{label} ({number})");
            }
            runs.push(run);
        }
    }
    Ok(Results::new(runs))
}

/// The name of both files without its extension, once it is known that they can be written.
fn stem(args: &Args) -> Result<PathBuf, Failure> {
    let extension = args.output.extension().unwrap_or_default();
    let stem = if extension == "html" || extension == "json" {
        args.output.with_extension("")
    } else {
        std::fs::create_dir_all(&args.output).map_err(|error| {
            Failure::new(format!("cannot make the folder {} ({error}); name another with -o", args.output.display()))
        })?;
        let stem = args.output.join(if !args.merge.is_empty() {
            "merged"
        } else if args.paper {
            "paper"
        } else {
            "bench"
        });
        if args.overwrite { stem } else { free(&stem) }
    };
    destinations(&stem, args.overwrite)?;
    Ok(stem)
}

const EXTENSIONS: [&str; 2] = [".json", ".html"];

fn destinations(stem: &Path, overwrite: bool) -> Result<[Destination; 2], Failure> {
    let [data, page] = EXTENSIONS.map(|extension| Destination::new(suffixed(stem, extension), overwrite));
    Ok([data?, page?])
}

/// The first of `stem`, `stem-2` and so on that neither file has.
fn free(stem: &Path) -> PathBuf {
    let (mut name, mut number) = (stem.to_owned(), 1);
    while EXTENSIONS.iter().any(|extension| suffixed(&name, extension).symlink_metadata().is_ok()) {
        number += 1;
        name = suffixed(stem, &format!("-{number}"));
    }
    name
}

fn suffixed(stem: &Path, suffix: &str) -> PathBuf {
    let mut name = stem.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}
