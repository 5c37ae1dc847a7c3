//! Checked timings of a device on the paper's problem, which is what `csrec bench` reports.
//!
//! ```
//! use std::time::Duration;
//!
//! use cs_recover::bench::{Bench, Problem};
//! use cs_recover::{Precision, Settings};
//!
//! let bench = Bench::open(&cs_recover::devices()[0], Precision::F32)?;
//! let (budget, patience) = (Duration::from_millis(50), Duration::from_secs(60));
//! let found = bench.solve(&Problem::new(&[1024])?, &Settings::new().alpha(1e-4), budget, patience)?;
//! let found = found.expect("nothing cancelled it");
//! println!("{:.0} iterations a second", 1.0 / found.iteration.median);
//! assert!(found.recovery.is_some() && found.mse <= Problem::TARGET_MSE);
//! # Ok::<(), cs_recover::Error>(())
//! ```

mod problem;
mod product;
mod solve;
mod timing;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use cs_core::backend::Real;
use cs_core::{Backend, Cancel, Engine, Matvec, Precision, Result};
pub use problem::Problem;
pub use solve::Measurement;
pub use timing::Spread;

use crate::Device;
use crate::open::{Target, Task};

/// What a GPU backend has counted so far.
#[derive(Clone, Copy, Default)]
struct Counts {
    dispatches: u64,
    bytes: u64,
    compile_seconds: f64,
}

type Counter = Arc<dyn Fn() -> Counts + Send + Sync>;
type Multiplier = dyn Fn(&Bench, usize, Matvec, Duration) -> Result<Spread> + Send + Sync;

/// A device that is open for measuring. Every timing waits for the device, and leaves kernel compilation out.
pub struct Bench {
    engine: Engine,
    counter: Option<Counter>,
    multiplier: Box<Multiplier>,
    cancel: Cancel,
}

impl Bench {
    /// Opens one of [`devices`](crate::devices).
    pub fn open(device: &Device, precision: Precision) -> Result<Self> {
        device.target(&Target { precision, ..Target::default() }).run(Mount)
    }

    /// Takes a CPU backend with threads and an instruction set of the caller's choice.
    #[cfg(feature = "cpu")]
    pub fn on_cpu(cpu: cs_cpu::Cpu, precision: Precision) -> Result<Self> {
        if precision == Precision::F64 { Mount.run::<f64, _>(cpu) } else { Mount.run::<f32, _>(cpu) }
    }

    /// Ends a measurement early once this is cancelled.
    pub fn cancel(self, cancel: Cancel) -> Self {
        Self { cancel, ..self }
    }

    /// The solvers on this device.
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// The time spent compiling kernels since the device was opened.
    pub fn compile_seconds(&self) -> f64 {
        self.counter.as_ref().map_or(0.0, |counter| counter().compile_seconds)
    }

    /// Checks one product with a `len` × `len` circulant against the host's, and then times it for about `budget`.
    pub fn product(&self, len: usize, matvec: Matvec, budget: Duration) -> Result<Spread> {
        (self.multiplier)(self, len, matvec, budget)
    }
}

/// Tells `auto` that `gpu` beats `host` from `least` values on, or never, and returns the file that says so.
#[doc(hidden)]
pub fn record_crossover(host: &Engine, gpu: &Engine, least: Option<usize>) -> std::io::Result<std::path::PathBuf> {
    crate::records::Records::of_user().keep_crossover(host, &gpu.device(), least.unwrap_or(usize::MAX))
}

impl fmt::Debug for Bench {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bench").field("engine", &self.engine).finish_non_exhaustive()
    }
}

struct Mount;

impl Task for Mount {
    type Output = Bench;

    fn run<T: Real, B: Backend<T> + Clone>(self, backend: B) -> Result<Bench> {
        let (counter, engine) = (counter(&backend), Engine::new::<T, B>(backend.clone()));
        let multiplier = move |bench: &Bench, len, matvec, budget| {
            product::time::<T, B>(&backend, &bench.cancel, len, matvec, budget)
        };
        Ok(Bench { engine, counter, multiplier: Box::new(multiplier), cancel: Cancel::new() })
    }
}

#[cfg_attr(not(any(feature = "opencl", feature = "wgpu")), expect(unused_variables))]
fn counter(backend: &dyn std::any::Any) -> Option<Counter> {
    #[cfg(any(feature = "opencl", feature = "wgpu"))]
    macro_rules! count_on {
        ($gpu:ty) => {
            if let Some(gpu) = backend.downcast_ref::<$gpu>().cloned() {
                return Some(Arc::new(move || {
                    let now = gpu.counters();
                    Counts { dispatches: now.dispatches, bytes: now.kernel_bytes, compile_seconds: now.compile_seconds }
                }));
            }
        };
    }
    #[cfg(feature = "opencl")]
    count_on!(cs_opencl::OpenCl);
    #[cfg(feature = "wgpu")]
    count_on!(cs_wgpu::Wgpu);
    None
}
