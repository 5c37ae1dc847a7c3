//! The contract with the kernels' sources: their names, buffers, constants and arguments.

use cs_core::Precision;

/// The most buffers that a kernel takes, which is what WebGPU promises.
pub const SLOTS: usize = 8;

/// A kernel, as both `cs-kernels` and `cs-shaders` define it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Kernel {
    name: &'static str,
    /// One letter for each buffer: `w` if the kernel may write it, else `r`.
    access: &'static str,
}

impl Kernel {
    pub(crate) const ADMM: Self = Self { name: "admm", access: "wrwrrwrw" };
    pub(crate) const ADVANCE: Self = Self { name: "advance", access: "rrwwwwww" };
    pub(crate) const CENTRE: Self = Self { name: "centre", access: "wrrrrr" };
    pub(crate) const COMBINE: Self = Self { name: "combine", access: "rw" };
    pub(crate) const EXCHANGE: Self = Self { name: "exchange", access: "wrww" };
    pub(crate) const MULTIPLY: Self = Self { name: "multiply", access: "rrrw" };
    pub(crate) const POSTERIOR: Self = Self { name: "posterior", access: "rrwwwrrw" };
    pub(crate) const PROXIMAL: Self = Self { name: "proximal", access: "wrwwrrr" };
    pub(crate) const REDUCE: Self = Self { name: "reduce", access: "rrrrrrrw" };
    pub(crate) const RELAY: Self = Self { name: "relay", access: "wrrrr" };
    pub(crate) const RESIDUAL: Self = Self { name: "residual", access: "rrw" };
    pub(crate) const SHRINK: Self = Self { name: "shrink", access: "rwww" };
    pub(crate) const SPECTRUM: Self = Self { name: "spectrum", access: "wrrw" };
    pub(crate) const STENCIL: Self = Self { name: "stencil", access: "rw" };
    pub(crate) const VAMP: Self = Self { name: "vamp", access: "wrwrrwrw" };

    /// The name of its source.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// For each of its buffers, whether the kernel may write it.
    pub fn writes(self) -> impl ExactSizeIterator<Item = bool> {
        self.access.bytes().map(|letter| letter == b'w')
    }
}

/// Declares the flag bits, and the list that hands them to the sources.
macro_rules! flags {
    ($($(#[$doc:meta])* $name:ident,)+) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms, reason = "named like the constants")]
        enum Bit { $($name),+ }
        $($(#[$doc])* pub const $name: u32 = 1 << Bit::$name as u32;)+
        pub const NAMED: &[(&str, u32)] = &[$((stringify!($name), $name)),+];
    };
}

/// What a launch asks of a kernel.
pub(crate) mod flag {
    flags! {
        /// A sweep starts with the inverse stages. For a step: an iteration has just ended, and is to be applied.
        INVERSE,
        /// A sweep ends with the forward stages.
        FORWARD,
        /// A sweep's step takes its value straight from the work buffer.
        FETCH,
        /// A sweep's step puts its value straight into the work buffer.
        STASH,
        /// The transform's grid is larger than the signal's.
        PADDED,
        /// There are at least two vectors, or axes.
        TWO,
        /// There are three.
        THREE,
        /// The weights are present.
        WEIGHTS,
        /// The variances are present.
        VARIANCES,
        /// Shrinking clips negative values first.
        NONNEGATIVE,
        /// The prior has a term on the pixels.
        IDENTITY,
        /// The prior has a term on differences.
        STENCIL,
        /// Those are the Laplacian's, not the gradient's.
        LAPLACIAN,
        /// FISTA, not ISTA.
        MOMENTUM,
        /// The step is the residual, not the update.
        RESIDUAL,
        /// The sensing filter has imaginary parts, which follow its real parts.
        COMPLEX,
        /// The product is with the transpose.
        TRANSPOSED,
        /// The product is `Projection::Divide`.
        DIVIDE,
        /// The product is `Projection::Blocks`.
        BLOCKS,
        /// The prior's filter is present.
        PRIOR,
        /// The list of kept rows is present.
        ROWS,
        /// The matrix is stored.
        DENSE,
        /// The reduction is `Norms`.
        NORMS,
        /// The reduction is `Travel`.
        TRAVEL,
        /// The reduction's terms are the results of the level below.
        PARTIALS,
        /// The posterior writes each value's presence and energy.
        OWN,
        /// Their sums over the neighbours are present.
        NEAR,
    }

    /// What a specialised kernel still takes at launch: each costs a uniform branch, and saves compiling it again.
    pub const LIGHT: u32 = WEIGHTS | VARIANCES | NONNEGATIVE | MOMENTUM | COMPLEX | DIVIDE | BLOCKS | PRIOR | ROWS;

    /// `flag` if the condition holds.
    pub fn when(condition: bool, flag: u32) -> u32 {
        if condition { flag } else { 0 }
    }

    /// The flags for a number of vectors or axes.
    pub fn counting(count: usize) -> u32 {
        when(count > 1, TWO) | when(count > 2, THREE)
    }
}

/// The shape of a pass's tile.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Geometry {
    /// Four bits for each stage, the first stage lowest.
    pub radices: u32,
    pub stages: usize,
    /// The product of the radices.
    pub length: usize,
    /// The elements in a row of the tile.
    pub width: usize,
}

/// A kernel with all that is fixed when it is compiled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Variant {
    pub(crate) kernel: Kernel,
    pub(crate) precision: Precision,
    pub(crate) threads: usize,
    /// The elements that a pass's tile has room for.
    pub(crate) tile: usize,
    /// Without it a pass reads its geometry from the arguments, and so serves every size.
    pub(crate) geometry: Option<Geometry>,
    /// The flags that are constants, and their values.
    pub(crate) fixed: u32,
    pub(crate) flags: u32,
}

impl Variant {
    /// The kernel.
    pub fn kernel(&self) -> Kernel {
        self.kernel
    }

    /// The size of its workgroups.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// The whole program: a line from `declare` for each constant, and then the kernel's entry in `sources`.
    pub fn source(&self, sources: &[(&str, &str)], declare: impl Fn(&str, u32) -> String) -> String {
        let geometry = self.geometry.unwrap_or_default();
        let constants = [
            ("DOUBLE", u32::from(self.precision == Precision::F64)),
            ("THREADS", self.threads as u32),
            ("TILE", self.tile as u32),
            ("FIXED", self.fixed),
            ("FLAGS", self.flags),
            ("SPECIALISED", u32::from(self.geometry.is_some())),
            ("RADICES", geometry.radices),
            ("STAGES", geometry.stages as u32),
            ("LENGTH", geometry.length as u32),
            ("WIDTH", geometry.width as u32),
        ];
        let mut text: String =
            flag::NAMED.iter().chain(&constants).map(|&(name, value)| declare(name, value) + "\n").collect();
        text.extend(sources.iter().filter(|(name, _)| *name == self.kernel.name).map(|(_, source)| *source));
        text
    }
}

/// The scalars of one launch. Each kernel reads the few that concern it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Arguments {
    pub tap_weights: [f64; 8],
    /// The strides of message passing, or its prior, as those kernels lay them out.
    pub terms: [f64; 20],
    /// The factor on a product, or τ.
    pub scale: f64,
    pub keep: f64,
    pub damping: f64,
    pub relaxation: f64,
    pub ratio: f64,
    pub threshold: f64,
    pub knee: f64,
    pub momentum: f64,
    pub tap_offsets: [usize; 8],
    pub flags: u32,
    /// The values of a vector, the outputs of a product, or the eigenvalues of a filter.
    pub count: usize,
    pub groups: usize,
    /// The signal's planes, rows and columns.
    pub dims: [usize; 3],
    /// The rows and columns of the transform's grid.
    pub padded: [usize; 2],
    /// A product uses only `length`, for its grid's size, and `width`, for the outputs of a workgroup.
    pub geometry: Geometry,
    /// The flat distance between the rows of a tile.
    pub stride: usize,
    /// The twiddle table has `period` rows of `prefixed` entries, for the stages that go on with an axis that an earlier
    /// pass began, and then one row for the other stages. A workgroup uses `entries` of them.
    pub period: usize,
    pub prefixed: usize,
    pub entries: usize,
    /// The range of inputs that a product sums.
    pub first: usize,
    pub last: usize,
    pub taps: usize,
    /// A stencil's stride times its axis's length, the tiles in a sweep's slab, or the terms of a reduction's workgroup.
    pub extent: usize,
}

impl Arguments {
    /// The same launch with smaller workgroups than `variant` has. Passes and reductions just take more turns.
    pub fn for_threads(mut self, variant: &Variant, threads: usize) -> Self {
        use Kernel as K;
        match variant.kernel {
            _ if threads == variant.threads => {}
            K::ADVANCE | K::COMBINE | K::RESIDUAL | K::SHRINK | K::STENCIL => {
                self.groups = self.count.div_ceil(threads)
            }
            K::MULTIPLY => {
                self.geometry.width = self.geometry.width.min(threads);
                self.groups = self.count.div_ceil(self.geometry.width);
            }
            _ => {}
        }
        self
    }

    /// Writes the structure as the sources lay it out. Every index fits 31 bits.
    pub fn encode(&self, precision: Precision, bytes: &mut Vec<u8>) {
        let Self { scale, keep, damping, relaxation, ratio, threshold, knee, momentum, geometry, .. } = *self;
        let reals = [scale, keep, damping, relaxation, ratio, threshold, knee, momentum];
        self.tap_weights.iter().chain(&self.terms).chain(&reals).for_each(|&value| push_real(bytes, precision, value));
        let words: [&[usize]; 7] = [
            &self.tap_offsets,
            &[self.flags as usize, self.count, self.groups],
            &self.dims,
            &self.padded,
            &[geometry.radices as usize, geometry.stages, geometry.length, geometry.width],
            &[self.stride, self.period, self.prefixed, self.entries],
            &[self.first, self.last, self.taps, self.extent],
        ];
        words.into_iter().flatten().for_each(|&word| bytes.extend((word as u32).to_ne_bytes()));
    }
}

pub(crate) fn push_real(bytes: &mut Vec<u8>, precision: Precision, value: f64) {
    match precision {
        Precision::F64 => bytes.extend(value.to_ne_bytes()),
        _ => bytes.extend((value as f32).to_ne_bytes()),
    }
}
