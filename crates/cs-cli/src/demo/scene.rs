//! The scene that the flags ask for: generated, or from a file.

use std::path::Path;

use cs_pixels::demo::scene::{Scene, centre, keep_brightest, to_grey_levels};
use cs_pixels::demo::sky;
use cs_recover::io::{self, RowOrder};

use crate::args::Demo;
use crate::console::Console;
use crate::failure::Failure;
use crate::report::dimensions;

pub fn chosen(args: &Demo, console: &Console) -> Result<Scene, Failure> {
    let mut scene = match &args.image {
        Some(path) => read(path, args, console)?,
        None => Scene {
            name: "A generated field of stars and galaxies".into(),
            shape: [args.size; 2],
            values: sky::generate(args.size, args.seed)?,
            upward: false,
            linear: false,
        },
    };
    keep_brightest(&mut scene.values)?;
    if scene.values.iter().all(|&v| v == 0.0) {
        return Err(Failure::new("the centre of the image is blank, so there is nothing to recover; give another"));
    }
    Ok(scene)
}

fn read(path: &Path, args: &Demo, console: &Console) -> Result<Scene, Failure> {
    let data = io::read(path, &args.selection.options())?;
    let linear = data.stored_type() != "uint8";
    let data = data.into_grey()?;
    console.relay(data.notes());
    let long: Vec<usize> = data.shape().iter().copied().filter(|&len| len > 1).collect();
    let [height, width] = long[..] else {
        let (name, shape) = (path.display(), dimensions(data.shape()));
        return Err(Failure::new(format!("{name} has the shape {shape}; the demo needs one image with two axes")));
    };
    let shape = [height.min(args.size), width.min(args.size)];
    let mut values = centre(data.values(), width, shape);
    let (low, high) = to_grey_levels(&mut values, linear);
    if linear && low < high {
        console.note(format_args!("scaled the values from {low} to {high} onto 0 to 255"));
    }
    let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
    let name = if shape == [height, width] { name.into() } else { format!("The centre of {name}") };
    Ok(Scene { name, shape, values, upward: data.metadata().rows() == RowOrder::Up, linear })
}
