//! Binary numbers, as FITS, NPY and the picture formats store them.

use std::io::{self, Read, Write};
use std::ops::RangeInclusive;

use cs_core::Precision;

use crate::{Error, Result, limits};

/// Values are converted this many at a time, so that no array is held twice.
const BATCH: usize = 1 << 13;

/// A type of number, by its NumPy name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    Bool,
    U8,
    U16,
    U32,
    U64,
    I8,
    I16,
    I32,
    I64,
    F16,
    F32,
    F64,
    /// The 80-bit type of x86, padded to 16 bytes.
    LongDouble,
}

impl Element {
    pub fn size(self) -> usize {
        match self {
            Self::Bool | Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 | Self::F16 => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::U64 | Self::I64 | Self::F64 => 8,
            Self::LongDouble => 16,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Bool => "bool",
            Self::U8 => "uint8",
            Self::U16 => "uint16",
            Self::U32 => "uint32",
            Self::U64 => "uint64",
            Self::I8 => "int8",
            Self::I16 => "int16",
            Self::I32 => "int32",
            Self::I64 => "int64",
            Self::F16 => "float16",
            Self::F32 => "float32",
            Self::F64 => "float64",
            Self::LongDouble => "float128",
        }
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::F16 | Self::F32 | Self::F64 | Self::LongDouble)
    }

    /// Appends the values in `bytes`.
    pub fn decode(self, bytes: &[u8], big_endian: bool, values: &mut Vec<f64>) {
        macro_rules! convert {
            ($type:ty, $to_f64:expr) => {{
                let words = bytes.as_chunks().0.iter();
                if big_endian {
                    values.extend(words.map(|&word| <$type>::from_be_bytes(word)).map($to_f64))
                } else {
                    values.extend(words.map(|&word| <$type>::from_le_bytes(word)).map($to_f64))
                }
            }};
        }
        match self {
            Self::Bool => convert!(u8, |v| f64::from(v != 0)),
            Self::U8 => convert!(u8, f64::from),
            Self::U16 => convert!(u16, f64::from),
            Self::U32 => convert!(u32, f64::from),
            Self::U64 => convert!(u64, |v| v as f64),
            Self::I8 => convert!(i8, f64::from),
            Self::I16 => convert!(i16, f64::from),
            Self::I32 => convert!(i32, f64::from),
            Self::I64 => convert!(i64, |v| v as f64),
            Self::F16 => convert!(half::f16, f64::from),
            Self::F32 => convert!(f32, f64::from),
            Self::F64 => convert!(f64, |v| v),
            Self::LongDouble => convert!(u128, long_double),
        }
    }

    /// Reads `count` values from a stream that holds at most `available` bytes. `decode` appends each batch.
    pub fn read(
        self,
        stream: &mut dyn Read,
        available: u64,
        count: usize,
        mut decode: impl FnMut(&[u8], &mut Vec<f64>),
    ) -> Result<Vec<f64>> {
        let needed = count as u64 * self.size() as u64;
        if needed > available {
            return Err(Error::damaged(format!(
                "the file is cut off (truncated): its header promises {needed} bytes of data, and at most {available} follow"
            )));
        }
        let mut values = limits::reserved(count)?;
        let mut buffer = vec![0; count.min(BATCH) * self.size()];
        for start in (0..count).step_by(BATCH) {
            let bytes = &mut buffer[..(count - start).min(BATCH) * self.size()];
            stream.read_exact(bytes).map_err(Error::reading)?;
            decode(bytes, &mut values);
        }
        Ok(values)
    }

    /// The type in which to store results: `f32` if that is asked for and the values lie within its range.
    pub fn for_results(precision: Precision, values: &[f64]) -> Self {
        let fits = || {
            let any = |sizes: RangeInclusive<f64>| values.iter().any(|value| sizes.contains(&value.abs()));
            let too_small = !any(1e-30..=f64::MAX) && any(0f64.next_up()..=1e-30);
            !too_small && !any(f64::from(f32::MAX).next_up()..=f64::MAX)
        };
        if precision == Precision::F32 && fits() { Self::F32 } else { Self::F64 }
    }

    /// Writes values as `f32` or `i64` if this is that type, and otherwise as `f64`.
    pub fn write(self, out: &mut dyn Write, mut values: impl Iterator<Item = f64>, big_endian: bool) -> io::Result<()> {
        let batch = || Some(Vec::from_iter(values.by_ref().take(BATCH))).filter(|batch| !batch.is_empty());
        std::iter::from_fn(batch).try_for_each(|batch| self.write_slice(out, &batch, big_endian))
    }

    /// The same for values that lie in order, which is quicker.
    pub fn write_slice(self, out: &mut dyn Write, values: &[f64], big_endian: bool) -> io::Result<()> {
        fn each<const N: usize>(out: &mut dyn Write, values: &[f64], bytes: impl Fn(f64) -> [u8; N]) -> io::Result<()> {
            let encoded = |batch: &[f64]| Vec::from_iter(batch.iter().map(|&value| bytes(value)));
            values.chunks(8 * BATCH).try_for_each(|batch| out.write_all(encoded(batch).as_flattened()))
        }
        match (self, big_endian) {
            (Self::F32, true) => each(out, values, |value| (value as f32).to_be_bytes()),
            (Self::F32, false) => each(out, values, |value| (value as f32).to_le_bytes()),
            (Self::I64, true) => each(out, values, |value| (value as i64).to_be_bytes()),
            (Self::I64, false) => each(out, values, |value| (value as i64).to_le_bytes()),
            (_, true) => each(out, values, f64::to_be_bytes),
            (_, false) => each(out, values, f64::to_le_bytes),
        }
    }
}

/// The whole number in up to eight bytes.
pub fn unsigned(bytes: &[u8], big_endian: bool) -> u64 {
    let join = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
    if big_endian { bytes.iter().fold(0, join) } else { bytes.iter().rev().fold(0, join) }
}

fn long_double(bits: u128) -> f64 {
    let (mantissa, exponent) = (bits as u64, (bits >> 64) as i32 & 0x7fff);
    let size = match exponent {
        0x7fff if mantissa << 1 == 0 => f64::INFINITY,
        0x7fff => f64::NAN,
        // In two steps, since the power alone may be out of range where the product is not.
        _ => {
            let power = (exponent - 16383 - 63).clamp(-2000, 2000);
            mantissa as f64 * 2f64.powi(power / 2) * 2f64.powi(power - power / 2)
        }
    };
    if bits >> 79 & 1 == 1 { -size } else { size }
}
