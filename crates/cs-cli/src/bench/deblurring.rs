//! What `csrec deblur` does with no flags, from one FITS file to another, on a generated exposure.

use std::path::Path;
use std::time::{Duration, Instant};

use cs_pixels::exposure;
use cs_recover::bench::Spread;
use cs_recover::io::{self, Header, Metadata, Output, ReadOptions};
use cs_recover::{Cancel, Engine, Settings, Status, restore, sky};

use super::results::Deblurred;
use super::setback::Setback;

/// The least side of a frame that is worth timing.
pub const LEAST_SIDE: usize = 256;

/// It takes about as long as so many ADMM iterations on the whole frame, once to warm up and once more.
pub const ITERATIONS: f64 = 500.0;

const REPEATS: usize = 5;

/// A result is wrong if its stars miss the width that was aimed at by more than this share.
const MISS: f64 = 0.1;

/// Times it for about `budget`, after a first run that compiles any kernels. `None` if it was cancelled.
pub fn measure(
    engine: &Engine,
    shape: &[usize],
    budget: Duration,
    cancel: &Cancel,
) -> Result<Option<Deblurred>, Setback> {
    let folder = tempfile::tempdir()
        .map_err(|error| Setback::failure(format!("no temporary folder can be made ({error}); check TMPDIR")))?;
    let [input, output] = ["exposure.fits", "sharp.fits"].map(|name| folder.path().join(name));
    write(&input, shape, &exposure::generate(shape[0], shape[1])?, &Metadata::default())?;

    let options = sky::Options::new().restore(restore::Options::new().settings(Settings::new().cancel(cancel.clone())));
    let (began, mut seconds) = (Instant::now(), Vec::new());
    while seconds.len() < 2 || (seconds.len() <= REPEATS && began.elapsed() < budget) {
        let start = Instant::now();
        let frame = io::read(&input, &ReadOptions::new())?;
        let sharpened = sky::deblur(engine, shape, frame.values(), &options)?;
        write(&output, shape, &sharpened.restored.x, frame.metadata())?;
        seconds.push(start.elapsed().as_secs_f64());
        if sharpened.restored.report.status == Status::Cancelled || cancel.is_cancelled() {
            return Ok(None);
        }
        let widths = sharpened.verified.and_then(|verified| verified.fwhm).zip(sharpened.resolution);
        if !widths.is_some_and(|(found, aim)| (found / aim - 1.0).abs() <= MISS) {
            return Err(Setback::failure("the stars did not come out at the resolution that was aimed at"));
        }
    }
    Ok(Some(Deblurred { shape: shape.to_vec(), seconds: Spread::of(&seconds[1..]) }))
}

fn write(path: &Path, shape: &[usize], values: &[f64], metadata: &Metadata) -> io::Result<()> {
    Output::new(path, true)?.write(shape, values, metadata, &Header::new()).map(drop)
}
