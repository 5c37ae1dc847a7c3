//! The tables that the host computes in `f64` for the passes: twiddles, and the order of the frequencies.

use std::f64::consts::TAU;

use cs_core::backend::{Histogram, Real, Spectrum, reserved};
use cs_core::{Precision, Result};

use crate::kernel::push_real;
use crate::limits::real_bytes;
use crate::passes::Stage;

/// The frequency of each block that some stages leave, in the order of memory.
#[derive(Clone)]
struct Digits {
    frequencies: Vec<[usize; 3]>,
    /// The length that the stages so far have transformed on each axis.
    done: [usize; 3],
}

impl Digits {
    fn start(frequency: [usize; 3], done: [usize; 3]) -> Self {
        Self { frequencies: vec![frequency], done }
    }

    fn after(mut self, stages: impl IntoIterator<Item = Stage>) -> Self {
        for Stage { axis, radix } in stages {
            let step = self.done[axis];
            let split = |frequency: [usize; 3]| {
                (0..radix)
                    .map(move |digit| std::array::from_fn(|a| frequency[a] + if a == axis { digit * step } else { 0 }))
            };
            self.frequencies = self.frequencies.into_iter().flat_map(split).collect();
            self.done[axis] *= radix;
        }
        self
    }

    fn of(stages: impl IntoIterator<Item = Stage>) -> Self {
        Self::start([0; 3], [1; 3]).after(stages)
    }
}

/// A pass's twiddles, laid out as `Arguments::period` says.
///
/// A block of frequency κ, on an axis of which a length M is done, turns leg q of a radix-r butterfly by qκ/(Mr) of a
/// circle. That holds within passes and between them alike. An entry is the cosine and sine for q = 1 and q = 4.
pub(crate) struct Twiddles {
    pub bytes: Vec<u8>,
    pub period: usize,
    pub prefixed: usize,
    pub entries: usize,
}

impl Twiddles {
    pub fn new(earlier: &[Stage], stages: &[Stage], precision: Precision) -> Result<Self> {
        let axis = stages.first().map(|stage| stage.axis);
        let prefixes = Digits::of(earlier.iter().copied().filter(|stage| Some(stage.axis) == axis));
        let continued = stages.iter().take_while(|stage| Some(stage.axis) == axis).count();
        let entries_of = |stages: &[Stage]| stages.iter().rev().fold(0, |later, stage| 1 + stage.radix * later);
        let (period, prefixed, entries) =
            (prefixes.frequencies.len(), entries_of(&stages[..continued]), entries_of(stages));

        let mut bytes = reserved(((period - 1) * prefixed + entries) * 4 * real_bytes(precision))?;
        for (row, &prefix) in prefixes.frequencies.iter().enumerate() {
            let mut digits = Digits::start(prefix, prefixes.done);
            let stages = if row + 1 < period { &stages[..continued] } else { stages };
            for (k, &stage) in stages.iter().enumerate() {
                let unit = TAU / (digits.done[stage.axis] * stage.radix) as f64;
                for frequency in &digits.frequencies {
                    let (sin, cos) = (unit * frequency[stage.axis] as f64).sin_cos();
                    let (sin4, cos4) = (4.0 * unit * frequency[stage.axis] as f64).sin_cos();
                    [cos, sin, cos4, sin4].into_iter().for_each(|value| push_real(&mut bytes, precision, value));
                }
                if k + 1 < stages.len() {
                    digits = digits.after([stage]);
                }
            }
        }
        Ok(Self { bytes, period, prefixed, entries })
    }
}

/// Which frequencies each workgroup of the centre sees: one line of each opposite pair, and each position in it.
pub(crate) struct Order {
    lines: Vec<[usize; 3]>,
    /// For each of them 2, or 1 if it is its own opposite.
    counts: Vec<f64>,
    positions: Vec<[usize; 3]>,
}

impl Order {
    /// The order, and for each workgroup the numbers of its line and of the opposite one.
    pub fn new(earlier: &[Stage], centre: &[Stage]) -> (Self, Vec<u32>) {
        let Digits { frequencies, done } = Digits::of(earlier.iter().copied());
        let flat = |frequency: [usize; 3]| (frequency[0] * done[1] + frequency[1]) * done[2] + frequency[2];
        let mut line_of = vec![0; frequencies.len()];
        frequencies.iter().enumerate().for_each(|(line, &frequency)| line_of[flat(frequency)] = line);
        let (mut lines, mut pairs) = (Vec::new(), Vec::new());
        for (line, &frequency) in frequencies.iter().enumerate() {
            let opposite = line_of[flat([0, 1, 2].map(|a| (done[a] - frequency[a]) % done[a]))];
            if line <= opposite {
                lines.push(frequency);
                pairs.extend([line as u32, opposite as u32]);
            }
        }
        let counts = pairs.chunks(2).map(|pair| 1.0 + f64::from(pair[0] != pair[1])).collect();
        (
            Self { lines, counts, positions: Digits::start([0; 3], done).after(centre.iter().copied()).frequencies },
            pairs,
        )
    }

    /// The eigenvalues that a filter holds: a little over half of them.
    pub fn len(&self) -> usize {
        self.lines.len() * self.positions.len()
    }

    /// The squared gains of a filter with imaginary parts.
    pub fn gains<T: Real>(&self, filter: &[T]) -> Histogram {
        let ((real, imaginary), mut gains) = (filter.split_at(self.len()), Histogram::default());
        let lines = real.chunks(self.positions.len()).zip(imaginary.chunks(self.positions.len()));
        for ((real, imaginary), &count) in lines.zip(&self.counts) {
            real.iter().zip(imaginary).for_each(|(&re, &im)| gains.add((re * re + im * im).wide(), count));
        }
        gains
    }

    /// The spectrum's real parts in this order, and then its imaginary parts unless it has none.
    pub fn arrange(&self, spectrum: &Spectrum, precision: Precision) -> Result<Vec<u8>> {
        let (part, complex) = (self.len() * real_bytes(precision), !spectrum.is_real());
        let (mut real, mut imaginary) =
            (reserved(part << usize::from(complex))?, reserved(part * usize::from(complex))?);
        for line in &self.lines {
            for position in &self.positions {
                let [re, im] = spectrum.at([0, 1, 2].map(|a| line[a] + position[a]));
                push_real(&mut real, precision, re);
                if complex {
                    push_real(&mut imaginary, precision, im);
                }
            }
        }
        real.append(&mut imaginary);
        Ok(real)
    }
}
