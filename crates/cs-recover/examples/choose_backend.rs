//! Embeds the solver: takes a backend by name, prepares one problem, and solves it for several signals.
//!
//! ```text
//! cargo run --release -p cs-recover --example choose_backend --features opencl -- opencl
//! ```

use cs_recover::{BackendKind, Compute, KernelKind, Matvec, Operator, Psf, Random, Result, Settings};

fn main() -> std::process::ExitCode {
    let backend = std::env::args().nth(1).map_or(Ok(BackendKind::Auto), |name| name.parse());
    match backend.and_then(recover_frames) {
        Ok(_) => std::process::ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            std::process::ExitCode::FAILURE
        }
    }
}

/// Returns the largest mean squared error of any frame.
fn recover_frames(backend: BackendKind) -> Result<f64> {
    let (shape, len) = ([128, 128], 128 * 128);
    let choice = Compute::new().backend(backend).choose(&shape)?;
    println!("{}", choice.reason);

    // The plans, spectra and buffers are made once, and stay on the device.
    let operator = Operator::seeded(&shape, KernelKind::Phase, 7, len / 2)?.with_psf(Psf::boxcar(3)?)?;
    let mut problem = choice.engine.prepare(&operator, Matvec::Fft)?;

    let mut worst: f64 = 0.0;
    for frame in 0..3 {
        let truth = Random::new(frame).sparse_signal(len, len / 20)?;
        problem.load(&operator.apply(&truth)?, None)?;
        let report = problem.solve(&Settings::new().alpha(1e-3).truth(truth))?.report;
        let mse = report.mse.unwrap_or(f64::INFINITY);
        println!("frame {frame}: {} after {} iterations, MSE {mse:.1e}", report.status, report.iterations);
        worst = worst.max(mse);
    }
    Ok(worst)
}

#[test]
fn every_frame_is_recovered() {
    assert!(recover_frames(BackendKind::Auto).unwrap() < 1e-5);
}
