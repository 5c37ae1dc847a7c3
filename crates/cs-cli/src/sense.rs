//! `csrec sense`: from a signal to a measurement file.

use cs_recover::io::{self, Destination, Sensing};
use indicatif::HumanBytes;
use serde_json::{Value, json};

use crate::args::Sense;
use crate::console::Console;
use crate::failure::Failure;
use crate::inputs::Layout;
use crate::{info, psf, report};

/// Sensing holds a frame, its spectrum and the kernel's, in `f64`. A frame has at least so many `axes`.
fn least_working_bytes(shape: &[usize], axes: usize) -> u64 {
    24 * shape.iter().rev().take(axes).map(|&len| len as u64).product::<u64>()
}

pub fn run(args: &Sense, console: &Console) -> Result<Value, Failure> {
    if !args.output.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("npz")) {
        let name = args.output.display();
        return Err(Failure::usage(format!("{name}: a measurement file is an NPZ archive; end its name in .npz")));
    }
    let destination = Destination::new(&args.output, args.overwrite)?;
    let options = args.selection.options().working_bytes(match args.frame_axes {
        Some(0 | 1) => |shape| least_working_bytes(shape, 1),
        _ => |shape| least_working_bytes(shape, 2),
    });
    let data = io::read(&args.input, &options)?;
    console.relay(data.notes());

    psf::refuse_auto(&args.blur)?;
    let signal = Layout { shape: data.shape(), metadata: data.metadata(), chip: Some(data.chip()) };
    let psf = psf::single(&args.blur, None, args.frame_axes.unwrap_or(signal.round_axes()), signal, console)?;
    let mut sensing =
        Sensing::new().ratio(args.ratio).kernel(args.kernel).seed(args.seed).noise(args.noise).explicit(args.explicit);
    sensing = psf.into_iter().fold(sensing, Sensing::psf);
    sensing = args.frame_axes.into_iter().fold(sensing, Sensing::frame_axes);
    console.busy("sensing");
    let measurements = sensing.measure(data)?;
    console.relay(measurements.notes());
    console.cancel();
    measurements.write(&destination)?;
    console.idle();

    let bytes = std::fs::metadata(destination.path())?.len();
    console.say(format_args!("Wrote {} ({})", args.output.display(), HumanBytes(bytes)));
    let mut object = info::describe(&measurements, console);
    object["noise"] = json!(args.noise);
    object["output"] = report::path(&args.output);
    object["bytes"] = json!(bytes);
    Ok(object)
}
