//! Choices that have a name on the command line, in reports and in files.

/// Declares a non-exhaustive enum with `name`, `NAMES`, `Display` and `FromStr`.
macro_rules! named_enum {
    ($(#[$meta:meta])* $kind:ident, $what:literal { $($(#[$doc:meta])* $variant:ident = $name:literal,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $kind {
            $($(#[$doc])* $variant,)+
        }

        impl $kind {
            /// Every name that [`str::parse`] accepts.
            pub const NAMES: &'static [&'static str] = &[$($name),+];

            /// The name used on the command line and in reports.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                }
            }
        }

        impl std::fmt::Display for $kind {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }

        impl std::str::FromStr for $kind {
            type Err = $crate::Error;

            fn from_str(text: &str) -> $crate::Result<Self> {
                match text {
                    $($name => Ok(Self::$variant),)+
                    _ => Err($crate::Error::invalid($what, format!("{text:?} is unknown; choose one of {}", Self::NAMES.join(", ")))),
                }
            }
        }
    };
}
#[allow(unused_imports)]
pub(crate) use named_enum;

named_enum! {
    /// The floating-point type of the iterates. Inputs and results are always `f64`.
    #[derive(Default)]
    Precision, "precision" {
        /// Single precision: twice as fast, and enough for measured data.
        #[default]
        F32 = "f32",
        /// Double precision.
        F64 = "f64",
    }
}

named_enum! {
    /// The iteration that finds the estimate.
    #[derive(Default)]
    Solver, "solver" {
        /// VAMP for the `learned` prior, and ADMM for every other; FISTA where ADMM would need a dense inversion.
        #[default]
        Auto = "auto",
        /// Iterative soft thresholding: the paper's Algorithm 1.
        Ista = "ista",
        /// ISTA with momentum, restart and continuation.
        Fista = "fista",
        /// The paper's Algorithm 3, or Algorithm 2 with the dense product.
        Admm = "admm",
        /// Message passing, which serves the `learned` prior and no other.
        Vamp = "vamp",
    }
}

named_enum! {
    /// How products with the operator are computed.
    #[derive(Default)]
    Matvec, "matvec" {
        /// By FFT: O(n log n) time and O(n) memory.
        #[default]
        Fft = "fft",
        /// By the paper's sums over the first row: O(n²) time and O(n) memory.
        Direct = "direct",
        /// With the stored matrix: O(n²) time and memory.
        Dense = "dense",
    }
}

named_enum! {
    /// The family of a random sensing kernel. With m rows kept, the entries of each have mean square 1/m.
    #[derive(Default)]
    KernelKind, "kernel kind" {
        /// Independent normal entries.
        #[default]
        Gaussian = "gaussian",
        /// Independent signs.
        Bernoulli = "bernoulli",
        /// Random phases and equal gain at every frequency.
        Phase = "phase",
    }
}

named_enum! {
    /// The family of a [`Prior`](crate::Prior).
    PriorKind, "prior" {
        /// ‖x‖₁: few pixels differ from zero.
        Pixel = "pixel",
        /// Isotropic total variation.
        Tv = "tv",
        /// The ℓ₁ norm of the starlet detail bands.
        Starlet = "starlet",
        /// A quadratic or Huber penalty on the gradient.
        Smooth = "smooth",
        /// Each value is zero or not, with odds and a spread that are learned from the data and from its neighbours.
        Learned = "learned",
    }
}

named_enum! {
    /// Why a solve ended.
    Status, "status" {
        /// The gap fell to the tolerance. Where there is no gap the residuals did, or under reweighting the change in a round.
        /// Message passing has fitted the data exactly, or has come to rest.
        Converged = "converged",
        /// The error against the given truth fell to the target.
        TargetReached = "target_reached",
        /// The iteration limit came first.
        MaxIterations = "max_iterations",
        /// Rounding keeps the gap above the tolerance: more iterations will not help, though `f64` will.
        /// Message passing has wandered, and the result is the best estimate that it passed.
        Stalled = "stalled",
        /// The caller cancelled it. The result is the current estimate.
        Cancelled = "cancelled",
    }
}

named_enum! {
    /// What sort of hardware a device is.
    DeviceKind, "device kind" {
        /// The host's processor, programmed directly.
        Cpu = "cpu",
        /// A hardware GPU or accelerator.
        Gpu = "gpu",
        /// A GPU interface that runs on the host's processor, such as PoCL or lavapipe.
        Software = "software",
    }
}
