//! Assembles one launch: its buffers in order, with their lengths checked and their traffic summed.

use cs_core::backend::{Real, Samples, Shrink};
use cs_core::{Error, Result};

use crate::device::Device;
use crate::kernel::flag::{self, NONNEGATIVE, VARIANCES, WEIGHTS};
use crate::kernel::{Arguments, SLOTS, Variant};
use crate::vector::Vector;

/// A launch in the making.
pub(crate) struct Call<'a, D: Device> {
    pub variant: Variant,
    pub arguments: Arguments,
    /// The traffic in device memory.
    pub bytes: u64,
    /// Work beyond that traffic, as the bytes that a GPU would move in the same time.
    pub effort: u64,
    buffers: [Option<&'a D::Buffer>; SLOTS],
    bound: usize,
    /// The length that the vectors bound from now on must have.
    len: usize,
    mismatch: Option<Error>,
}

impl<'a, D: Device> Call<'a, D> {
    pub fn new(variant: Variant, arguments: Arguments) -> Self {
        Self { variant, arguments, bytes: 0, effort: 0, buffers: [None; SLOTS], bound: 0, len: 0, mismatch: None }
    }

    /// Sets the length of the vectors that follow.
    pub fn of(self, len: usize) -> Self {
        Self { len, ..self }
    }

    pub fn with(mut self, set: impl FnOnce(&mut Arguments)) -> Self {
        set(&mut self.arguments);
        self
    }

    pub fn flags(self, flags: u32) -> Self {
        self.with(|arguments| arguments.flags |= flags)
    }

    /// Leaves these flags to the launch, so that one compiled kernel serves them set or clear.
    pub fn varying(mut self, flags: u32) -> Self {
        self.variant.fixed &= !flags;
        self
    }

    /// Binds the next buffer, which the kernel goes through `trips` times: once to read it, and once to write it.
    pub fn bind<T>(mut self, vector: Option<&'a Vector<D, T>>, trips: usize) -> Self {
        if let Some(vector) = vector {
            self.buffers[self.bound] = Some(&vector.buffer);
            self.bytes += (trips * vector.bytes()) as u64;
            self.mismatch = self.mismatch.or(Error::check_length("a device vector", self.len, vector.len).err());
        }
        self.bound += 1;
        self
    }

    /// Leaves the next buffers unbound.
    pub fn skip(self, count: usize) -> Self {
        Self { bound: self.bound + count, ..self }
    }

    pub fn read<T>(self, vector: &'a Vector<D, T>) -> Self {
        self.bind(Some(vector), 1)
    }

    /// Binds `output`, for `output ← … + keep·output`.
    pub fn accumulating<T: Real>(self, keep: T, output: &'a Vector<D, T>) -> Self {
        self.with(|arguments| arguments.keep = keep.wide()).bind(Some(output), if keep == T::zero() { 1 } else { 2 })
    }

    /// Binds a buffer whose presence `flag` announces.
    pub fn optional<T>(self, flag: u32, vector: Option<&'a Vector<D, T>>) -> Self {
        self.flags(flag::when(vector.is_some(), flag)).bind(vector, 1)
    }

    /// Binds three buffers, for a group of `size` vectors.
    pub fn group<T: 'a>(
        mut self,
        size: usize,
        group: impl IntoIterator<Item = &'a Vector<D, T>>,
        trips: usize,
    ) -> Self {
        let vectors: Vec<_> = group.into_iter().collect();
        if vectors.len() != size || !(1..=3).contains(&size) {
            let reason =
                format!("{} vectors were given; a group has one to three, and groups that meet agree", vectors.len());
            self.mismatch = Some(Error::invalid("group", reason));
        }
        (0..3).fold(self, |call, member| call.bind(vectors.get(member).copied(), trips))
    }

    /// Binds the values and the variances.
    pub fn samples<T>(self, samples: Samples<'a, Vector<D, T>>) -> Self {
        self.read(samples.values).optional(VARIANCES, samples.variances)
    }

    /// Takes the rule's scalars and binds its weights.
    pub fn rule<T: Real>(self, rule: Shrink<'a, T, Vector<D, T>>) -> Self {
        self.with(|arguments| (arguments.threshold, arguments.knee) = (rule.threshold.wide(), rule.knee.wide()))
            .flags(flag::when(rule.nonnegative, NONNEGATIVE))
            .optional(WEIGHTS, rule.weights)
    }

    /// The variant to run and all its buffers, unless a vector was of the wrong length.
    pub fn checked(&self) -> Result<(Variant, &[Option<&'a D::Buffer>])> {
        let variant = Variant { flags: self.arguments.flags & self.variant.fixed, ..self.variant };
        self.mismatch.clone().map_or(Ok((variant, &self.buffers[..variant.kernel.writes().len()])), Err)
    }
}
