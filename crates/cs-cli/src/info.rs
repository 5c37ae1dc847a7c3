//! `csrec info`: how a file is read.

use cs_recover::io::{self, Contents, Data, Measurements};
use serde_json::{Value, json};

use crate::args::Info;
use crate::console::Console;
use crate::failure::Failure;
use crate::report::{self, dimensions, row};

pub fn run(args: &Info, console: &Console) -> Result<Value, Failure> {
    let mut object = match io::open(&args.file, &args.selection.options())? {
        Contents::Data(data) => {
            console.relay(data.notes());
            console.say(args.file.display());
            array(&data, console)
        }
        Contents::Measurements(measurements) => {
            console.relay(measurements.notes());
            console.say(args.file.display());
            let mut object = describe(&measurements, console);
            let y = measurements.into_parts().1;
            statistics(&Data::new(&[y.len()], y)?, &mut object, console);
            object
        }
        _ => return Err(Failure::new(format!("{} holds something that csrec cannot describe", args.file.display()))),
    };
    object["file"] = report::path(&args.file);
    Ok(object)
}

fn array(data: &Data, console: &Console) -> Value {
    let (format, metadata) = (data.format().map(|format| format.name()), data.metadata());
    let hdu = data.hdu().map_or(String::new(), |hdu| format!(", HDU {hdu}"));
    row(console, "format", format_args!("{}{hdu}, {}", format.unwrap_or("unknown"), data.stored_type()));
    let colour = metadata.colour().is_some();
    row(console, "shape", format_args!("{}{}", dimensions(data.shape()), if colour { ", in colour" } else { "" }));
    let axes = metadata.axis_letters(data.shape()).filter(|letters| letters.contains(['Z', 'C', 'T', 'N']));
    axes.iter().for_each(|letters| row(console, "axes", letters));
    let unit = metadata.header().text("BUNIT");
    unit.iter().for_each(|unit| row(console, "unit", unit.escape_debug()));
    let positions = metadata.positions().and_then(|all| Some([*all.first()?, *all.last()?]));
    positions.iter().for_each(|[first, last]| row(console, "positions", format_args!("{first} to {last}")));
    let mut object = json!({
        "kind": "array",
        "format": format,
        "hdu": data.hdu(),
        "dtype": data.stored_type(),
        "shape": data.shape(),
        "colour": colour,
        "axes": axes,
        "unit": unit,
        "position_range": positions,
    });
    statistics(data, &mut object, console);
    object
}

fn statistics(data: &Data, object: &mut Value, console: &Console) {
    let summary = data.summary();
    row(console, "missing", summary.missing);
    object["missing"] = json!(summary.missing);
    for (name, value) in [("sum", summary.sum), ("min", summary.min), ("max", summary.max)] {
        row(console, name, if value.is_nan() { "none".into() } else { format!("{value:?}") });
        object[name] = json!(value);
    }
}

/// Prints what a measurement file holds, and returns it as JSON.
pub fn describe(measurements: &Measurements, console: &Console) -> Value {
    let (operator, seed) = (measurements.operator(), measurements.seed());
    let (rows, frames) = (operator.rows(), measurements.frames());
    let ratio = rows as f64 / operator.columns() as f64;
    row(console, "signal", dimensions(&measurements.shape()));
    let each = if frames > 1 { format!(" in each of {frames} frames") } else { String::new() };
    row(console, "measurements", format_args!("{rows}{each} ({:.1}% of the signal)", 100.0 * ratio));
    row(console, "kernel", seed.map_or("explicit".into(), |(kind, seed)| format!("{kind}, seed {seed}")));
    row(console, "psf", operator.psf().map_or("none".into(), |psf| dimensions(psf.shape())));
    json!({
        "kind": "measurements",
        "format": "npz",
        "form": if seed.is_some() { "seeded" } else { "explicit" },
        "shape": measurements.shape(),
        "frames": frames,
        "measurements": rows,
        "ratio": ratio,
        "kernel_kind": seed.map(|(kind, _)| kind.name()),
        "seed": seed.map(|(_, seed)| seed),
        "psf_shape": operator.psf().map(|psf| psf.shape()),
    })
}
