//! The report that compares devices.

use cs_recover::bench::Spread;

use super::chart::{Chart, Point, Series};
use super::document::Block;
use super::format::{Table, Unit, shape_text};
use super::results::{Deblurred, Device, Run, Solve, mapped};

const LEGEND: &str = "A sparse signal is recovered from half as many measurements. Each figure is a median, and ± is \
    half the range of its repeats. Recovery is the time from the first iteration to an MSE of 1e-4. Bandwidth is the \
    bytes that an iteration cannot avoid, over its time.";

const DEBLUR_LEGEND: &str = "csrec deblur is timed with no flags on a generated exposure, once the device is open: \
    reading the FITS file, finding the PSF, solving, checking and writing.";

type Metric = (&'static str, Unit, fn(&Solve) -> Option<Spread>);

const METRICS: [Metric; 5] = [
    ("Iterations a second", Unit::Count, |solve| Some(rate(solve))),
    ("Time to recovery", Unit::Seconds, |solve| solve.found.recovery),
    ("Set-up time", Unit::Seconds, |solve| Some(solve.found.setup)),
    ("Memory", Unit::Bytes, |solve| Some(Spread::of(&[solve.found.working_bytes as f64]))),
    ("Effective bandwidth", Unit::BytesASecond, |solve| Some(bandwidth(solve))),
];

pub fn rate(solve: &Solve) -> Spread {
    mapped(solve.found.iteration, f64::recip)
}

fn bandwidth(solve: &Solve) -> Spread {
    mapped(solve.found.iteration, |seconds| solve.found.least_bytes as f64 / seconds)
}

/// The plots of all the runs together, and then the tables of each.
pub fn blocks(runs: &[&Run]) -> Vec<Block> {
    let name = |run: &Run, device: &Device| match runs.len() {
        1 => device.title(),
        _ => format!("{}, {}, {}", run.label, run.precision, device.title()),
    };
    let devices: Vec<(String, &Device)> =
        runs.iter().flat_map(|run| run.devices.iter().map(|device| (name(run, device), device))).collect();
    let mut methods: Vec<String> = devices.iter().flat_map(|(_, device)| &device.solves).map(Solve::method).collect();
    methods.sort();
    methods.dedup();

    let mut blocks = Vec::from_iter((!methods.is_empty()).then(|| Block::Text(LEGEND.into())));
    for method in methods {
        let chart = |(title, unit, metric): Metric| {
            let series = devices.iter().enumerate().map(|(colour, (name, device))| {
                let solves = device.solves.iter().filter(|solve| solve.method() == method);
                let points = solves.filter_map(|solve| Some(Point::new(solve.n(), metric(solve)?))).collect();
                Series { name: name.clone(), colour, dashed: device.is_software(), points }
            });
            Chart::new(title, unit, series)
        };
        let charts = METRICS.map(chart).into();
        blocks.push(Block::Charts(method, charts));
    }
    if devices.iter().any(|(_, device)| !device.deblurs.is_empty()) {
        let series = devices.iter().enumerate().map(|(colour, (name, device))| {
            let points = device.deblurs.iter().map(|run| Point::new(pixels(run), run.seconds)).collect();
            Series { name: name.clone(), colour, dashed: device.is_software(), points }
        });
        blocks.push(Block::Text(DEBLUR_LEGEND.into()));
        blocks.push(Block::Charts("csrec deblur".into(), vec![Chart::new("Time for a frame", Unit::Seconds, series)]));
    }
    for run in runs {
        blocks.extend([Block::Heading(run.label.clone()), Block::Text(description(run))]);
        for device in &run.devices {
            blocks.push(Block::Subheading(device.title()));
            blocks.extend((!device.solves.is_empty()).then(|| Block::Table(table(device))));
            blocks.extend((!device.deblurs.is_empty()).then(|| Block::Table(deblur_table(device))));
            blocks.extend(remarks(device).into_iter().map(Block::Text));
        }
    }
    blocks
}

pub fn description(run: &Run) -> String {
    let Run { processor, cores, system, version, precision, seconds, .. } = run;
    let debug = if run.debug_build { " This is a debug build, which is slower than a release build." } else { "" };
    let interrupted = if run.interrupted { " It was interrupted." } else { "" };
    format!(
        "{processor}, {cores} cores, {system}; csrec {version} in {precision}, for {seconds:.0} s.{debug}{interrupted}"
    )
}

fn table(device: &Device) -> Table {
    let mut table =
        Table::new(&["Solver", "Size", "Iterations/s", "Recovery", "Iterations", "Set-up", "Memory", "Bandwidth"]);
    let counted = device.solves.iter().any(|solve| solve.found.dispatches.is_some());
    table.header.extend(["Dispatches", "Moved"].into_iter().filter(|_| counted).map(String::from));
    table.header.push("Repeats".into());
    for solve in &device.solves {
        let mut row = vec![
            solve.method(),
            shape_text(&solve.shape),
            Unit::Count.show_spread(rate(solve)),
            solve.found.recovery.map_or("not in time".into(), |seconds| Unit::Seconds.show_spread(seconds)),
            format!("{}{}", if solve.found.recovery.is_some() { "" } else { "over " }, solve.found.iterations),
            Unit::Seconds.show_spread(solve.found.setup),
            Unit::Bytes.show(solve.found.working_bytes as f64),
            Unit::BytesASecond.show(bandwidth(solve).median),
        ];
        if counted {
            row.push(solve.found.dispatches.map_or("-".into(), |count| count.to_string()));
            row.push(solve.found.kernel_bytes.map_or("-".into(), |bytes| Unit::Bytes.show(bytes as f64)));
        }
        row.push(solve.found.iteration.repeats.to_string());
        table.rows.push(row);
    }
    table
}

fn pixels(run: &Deblurred) -> f64 {
    run.shape.iter().map(|&axis| axis as f64).product()
}

fn deblur_table(device: &Device) -> Table {
    let row = |run: &Deblurred| {
        let (time, rate) = (Unit::Seconds.show_spread(run.seconds), Unit::Count.show(pixels(run) / run.seconds.median));
        vec!["csrec deblur".into(), shape_text(&run.shape), time, rate, run.seconds.repeats.to_string()]
    };
    let rows = device.deblurs.iter().map(row).collect();
    Table { rows, ..Table::new(&["Command", "Size", "Time", "Pixels/s", "Repeats"]) }
}

/// What a reader of the device's figures must know: its nature, its compile time, and what was left out and why.
pub fn remarks(device: &Device) -> Vec<String> {
    let mut remarks = Vec::new();
    if device.is_software() {
        remarks.push("This is a software device. It runs on the processor, and its times say nothing of a GPU.".into());
    }
    if device.compile_seconds > 0.0 {
        let seconds = Unit::Seconds.show(device.compile_seconds);
        remarks.push(format!("Compiling kernels took {seconds}, which no other figure includes."));
    }
    for (index, first) in device.omitted.iter().enumerate() {
        if device.omitted[..index].iter().any(|earlier| earlier.reason == first.reason) {
            continue;
        }
        let mut alike: Vec<_> = device.omitted[index..].iter().filter(|other| other.reason == first.reason).collect();
        alike.sort_by_key(|omitted| &omitted.job);
        let jobs = alike.chunk_by(|a, b| a.job == b.job).map(|same| {
            let sizes: Vec<String> = same.iter().map(|omitted| shape_text(&omitted.shape)).collect();
            format!("{} at {}", same[0].job, sizes.join(", "))
        });
        let (verdict, jobs) = (if first.failed { "FAILED" } else { "Skipped" }, jobs.collect::<Vec<_>>().join("; "));
        remarks.push(format!("{verdict} {jobs}: {}.", first.reason));
    }
    remarks
}
