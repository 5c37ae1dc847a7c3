//! The sparse grey image that the experiment starts from.

use std::path::Path;

use cs_recover::backend::reserved;
use cs_recover::io::{self, RowOrder};

use super::sky;
use crate::args::Demo;
use crate::console::Console;
use crate::failure::Failure;
use crate::report::dimensions;

/// The part of the pixels that is not set to zero.
pub const KEPT: f64 = 0.1;

/// The length of the paper's blur.
pub const BOX: usize = 5;

pub struct Scene {
    pub name: String,
    /// Rows, then columns.
    pub shape: [usize; 2],
    /// From 0 to 255.
    pub values: Vec<f64>,
    pub upward: bool,
    /// Whether the values are proportional to light, and need a stretch to be seen.
    pub linear: bool,
}

impl Scene {
    pub fn new(args: &Demo, console: &Console) -> Result<Self, Failure> {
        let mut scene = match &args.image {
            Some(path) => Self::read(path, args, console)?,
            None => Self {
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

    fn read(path: &Path, args: &Demo, console: &Console) -> Result<Self, Failure> {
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
        let rows = data.values().chunks(width).skip((height - shape[0]) / 2).take(shape[0]);
        let mut values: Vec<f64> = rows.flat_map(|row| &row[(width - shape[1]) / 2..][..shape[1]]).copied().collect();

        let finite = || values.iter().copied().filter(|v| v.is_finite());
        let (low, high) = (finite().fold(f64::INFINITY, f64::min), finite().fold(f64::NEG_INFINITY, f64::max));
        if linear && low < high {
            console.note(format_args!("scaled the values from {low} to {high} onto 0 to 255"));
        }
        for value in &mut values {
            let level = if linear { 255.0 * ((*value - low) / (high - low)) } else { *value };
            *value = if level.is_finite() { level } else { 0.0 };
        }
        let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
        let name = if shape == [height, width] { name.into() } else { format!("The centre of {name}") };
        Ok(Self { name, shape, values, upward: data.metadata().rows() == RowOrder::Up, linear })
    }
}

/// Sets all but the brightest [`KEPT`] of the values to zero. Among equals the first are kept.
fn keep_brightest(values: &mut [f64]) -> Result<(), Failure> {
    let count = ((KEPT * values.len() as f64).round() as usize).max(1);
    let mut ranked = reserved(values.len())?;
    ranked.extend_from_slice(values);
    let (brighter, &mut least, _) = ranked.select_nth_unstable_by(count - 1, |a, b| b.total_cmp(a));
    let mut equals = 1 + brighter.iter().filter(|&&v| v == least).count();
    for value in values {
        if *value == least && equals > 0 {
            equals -= 1;
        } else if *value <= least {
            *value = 0.0;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exactly_a_tenth_is_kept_among_equals() {
        let mut values = vec![5.0; 30];
        values[20] = 9.0;
        keep_brightest(&mut values).unwrap();
        let kept: Vec<usize> = (0..30).filter(|&i| values[i] > 0.0).collect();
        assert_eq!(kept, [0, 1, 20]);
    }
}
