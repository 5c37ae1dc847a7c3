//! The backend's two choices: threads and instruction set.

use std::fmt;
use std::num::NonZero;
use std::sync::Arc;

use cs_core::backend::DeviceInfo;
use cs_core::{DeviceFault, DeviceKind, Error, Result};
use fearless_simd::Level;

use crate::threads::Threads;

/// More threads than this is a slip of the finger.
const MAX_THREADS: usize = 4096;

/// An instruction set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Simd {
    /// The widest that the processor has.
    #[default]
    Auto,
    /// AVX-512, as on Ice Lake, Zen 4 and later.
    Avx512,
    /// AVX2 with FMA.
    Avx2,
    /// What the build may assume on every processor: SSE2 on x86-64, and NEON on AArch64.
    Portable,
}

impl Simd {
    /// The instruction sets that this processor has, widest first.
    pub fn available() -> Vec<Self> {
        [Self::Avx512, Self::Avx2, Self::Portable].into_iter().filter(|simd| simd.level().is_some()).collect()
    }

    fn level(self) -> Option<Level> {
        match self {
            Self::Auto => Some(Level::new()),
            Self::Portable => Some(Level::baseline()),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Self::Avx512 => Level::new().as_avx512().map(Level::Avx512),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Self::Avx2 => Level::new().as_avx2().map(Level::Avx2),
            #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
            _ => None,
        }
    }
}

impl fmt::Display for Simd {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Auto => "automatic",
            Self::Avx512 => "AVX-512",
            Self::Avx2 => "AVX2",
            Self::Portable => "portable SIMD",
        })
    }
}

/// The backend, for both `f32` and `f64`. Clones share their threads, which start when a problem is large enough.
#[derive(Clone)]
pub struct Cpu {
    pub(crate) level: Level,
    pub(crate) threads: Arc<Threads>,
    simd: Simd,
}

impl Cpu {
    /// Every core, with the widest instruction set.
    pub fn new() -> Self {
        Self::with(Simd::Auto, Level::new(), None)
    }

    /// Starts on a backend with other choices.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// The most threads that it uses.
    pub fn threads(&self) -> usize {
        self.threads.count()
    }

    /// The instruction set in use, never [`Simd::Auto`].
    pub fn simd(&self) -> Simd {
        self.simd
    }

    fn with(simd: Simd, level: Level, threads: Option<usize>) -> Self {
        let threads = threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, NonZero::get));
        let simd = if simd == Simd::Auto { Simd::available()[0] } else { simd };
        Self { level, threads: Arc::new(Threads::new(threads)), simd }
    }

    pub(crate) fn on_one_thread(&self) -> Self {
        Self::with(self.simd, self.level, Some(1))
    }

    pub(crate) fn info(&self) -> DeviceInfo {
        let plural = if self.threads() == 1 { "" } else { "s" };
        DeviceInfo::new("cpu", format!("host, {} thread{plural}, {}", self.threads(), self.simd), DeviceKind::Cpu)
    }
}

impl Default for Cpu {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Cpu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cpu").field("threads", &self.threads()).field("simd", &self.simd).finish()
    }
}

/// The choices for a [`Cpu`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Builder {
    threads: Option<usize>,
    simd: Simd,
}

impl Builder {
    /// Uses at most this many threads. With 1, all work is done on the calling thread.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Forces an instruction set.
    pub fn simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }

    /// The backend, or an error if the processor lacks the instruction set.
    pub fn build(self) -> Result<Cpu> {
        if let Some(count) = self.threads.filter(|count| !(1..=MAX_THREADS).contains(count)) {
            return Err(Error::invalid(
                "number of threads",
                format!("{count} is out of range; give 1 to {MAX_THREADS}"),
            ));
        }
        let message = || format!("this processor lacks {}; leave the instruction set automatic", self.simd);
        let level = self.simd.level().ok_or_else(|| Error::device(DeviceFault::NotFound, message()))?;
        Ok(Cpu::with(self.simd, level, self.threads))
    }
}
