//! Seeded random numbers that are the same on every platform and in every release.
//!
//! Seeded measurement files store only a seed, so everything here is part of that format and must never change.

use rand_chacha::ChaCha20Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use crate::support::memory::reserved;
use crate::{Error, Result};

/// The stream of a seed that a sensing kernel is drawn from.
pub(crate) const KERNEL_STREAM: u64 = 0;
/// The stream of a seed that the kept rows are drawn from.
pub(crate) const ROW_STREAM: u64 = 1;

/// A reproducible source of noise and test signals.
///
/// The bits are the ChaCha20 key stream, with a 64-bit block counter from 0 and the stream number as the 64-bit nonce.
/// The key is the seed as 8 little-endian bytes, then 24 zero bytes. A word is the next 8 bytes, little-endian.
#[derive(Clone, Debug)]
pub struct Random {
    bits: ChaCha20Rng,
    spare: Option<f64>,
}

impl Random {
    /// A source that is independent of the kernel and rows made from the same seed.
    pub fn new(seed: u64) -> Self {
        Self::stream(seed, 2)
    }

    pub(crate) fn stream(seed: u64, stream: u64) -> Self {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        let mut bits = ChaCha20Rng::from_seed(key);
        bits.set_stream(stream);
        Self { bits, spare: None }
    }

    /// Uniform on [0, 1): the top 53 bits of a word, over 2⁵³.
    pub fn uniform(&mut self) -> f64 {
        (self.bits.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// −1 if the top bit of a word is set, and otherwise 1.
    pub fn sign(&mut self) -> f64 {
        1.0 - 2.0 * (self.bits.next_u64() >> 63) as f64
    }

    /// Standard normal, by the polar method: draw `a = 2·uniform − 1`, then `b` likewise, until `s = a² + b²` lies in
    /// (0, 1). With `f = √(−2·ln s / s)`, this call returns `a·f` and the next returns `b·f`.
    pub fn normal(&mut self) -> f64 {
        if let Some(value) = self.spare.take() {
            return value;
        }
        loop {
            let (a, b) = (2.0 * self.uniform() - 1.0, 2.0 * self.uniform() - 1.0);
            let s = a * a + b * b;
            if s > 0.0 && s < 1.0 {
                // The system's logarithm differs between platforms in the last bit; libm's does not.
                let f = (-2.0 * libm::log(s) / s).sqrt();
                self.spare = Some(b * f);
                return a * f;
            }
        }
    }

    /// `count` distinct indices below `len`, ascending. Index `i` takes one word, and is kept if
    /// `⌊word·(len − i) / 2⁶⁴⌋` is less than the number still wanted.
    pub fn subset(&mut self, len: usize, count: usize) -> Result<Vec<usize>> {
        self.subset_as(len, count, |i| i)
    }

    pub(crate) fn subset_as<I>(&mut self, len: usize, count: usize, convert: impl Fn(usize) -> I) -> Result<Vec<I>> {
        if count > len {
            return Err(Error::invalid(
                "number of rows",
                format!("{count} cannot be chosen from {len}; ask for at most {len}"),
            ));
        }
        let mut kept = reserved(count)?;
        for i in 0..len {
            let draw = (u128::from(self.bits.next_u64()) * (len - i) as u128) >> 64;
            if (draw as usize) < count - kept.len() {
                kept.push(convert(i));
            }
        }
        Ok(kept)
    }

    /// The paper's test signal: `len` values, of which `count` at random places are standard normal and the rest zero.
    pub fn sparse_signal(&mut self, len: usize, count: usize) -> Result<Vec<f64>> {
        let mut signal = crate::support::memory::filled(len, 0.0)?;
        for index in self.subset(len, count)? {
            signal[index] = self.normal();
        }
        Ok(signal)
    }
}
