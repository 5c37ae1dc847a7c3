//! The distribution of many positive numbers, small enough to average over in every iteration.

/// The bits of an `f32` below those that number its bin, which leaves eight bins in an octave.
const DROPPED_BITS: u32 = 20;

/// Numbers of zero or more, in bins that each keep their count and their sum.
#[derive(Clone, Debug)]
pub struct Histogram {
    bins: Vec<[f64; 2]>,
    greatest: f64,
}

impl Default for Histogram {
    fn default() -> Self {
        Self { bins: vec![[0.0; 2]; 1 << (31 - DROPPED_BITS)], greatest: 0.0 }
    }
}

impl Histogram {
    /// Counts `value` so many times.
    #[inline]
    pub fn add(&mut self, value: f64, count: f64) {
        let bin = &mut self.bins[((value as f32).abs().to_bits() >> DROPPED_BITS) as usize];
        *bin = [bin[0] + count, bin[1] + count * value];
        if value > self.greatest {
            self.greatest = value;
        }
    }

    pub(crate) fn greatest(&self) -> f64 {
        self.greatest
    }

    /// The mean of a smooth function of the numbers, to about a part in a thousand.
    pub(crate) fn mean(&self, function: impl Fn(f64) -> f64) -> f64 {
        let filled = self.bins.iter().filter(|[count, _]| *count > 0.0);
        let (total, count) =
            filled.fold((0.0, 0.0), |(total, all), [count, sum]| (total + count * function(sum / count), all + count));
        total / count
    }
}
