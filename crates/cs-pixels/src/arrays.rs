//! Single passes over whole arrays.

use cs_core::Precision;

/// True where a value of `given`, which repeats for each frame, is not zero, or where `own` is true.
pub fn mask(given: Option<Vec<f64>>, own: Option<Vec<bool>>) -> Option<Vec<bool>> {
    let Some(given) = given else { return own };
    let marks = given.iter().map(|&value| value != 0.0);
    Some(match own {
        Some(own) => own.iter().zip(marks.cycle()).map(|(own, given)| own | given).collect(),
        None => marks.collect(),
    })
}

pub fn zero_where_nan(values: &mut [f64]) {
    values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = 0.0);
}

pub fn widened(codes: &[u8]) -> Vec<f64> {
    codes.iter().map(|&code| f64::from(code)).collect()
}

/// The precision of the solve, unless `f32` would lose the values' range, or their detail above a high level.
pub fn enough(solved: Precision, values: &[f64]) -> Precision {
    // Lanes that do not wait for each other, and comparisons that pass NaN by, make this a vector loop.
    let (mut low, mut high) = ([f64::INFINITY; 8], [f64::NEG_INFINITY; 8]);
    for run in values.chunks(8) {
        for ((low, high), &value) in low.iter_mut().zip(&mut high).zip(run) {
            (*low, *high) = (if value < *low { value } else { *low }, if value > *high { value } else { *high });
        }
    }
    let (low, high) =
        (low.into_iter().fold(f64::INFINITY, f64::min), high.into_iter().fold(f64::NEG_INFINITY, f64::max));
    let peak = high.max(-low);
    let fits = peak == 0.0 || (1e-25..1e35).contains(&peak) && peak <= 100.0 * (high - low);
    if fits { solved } else { Precision::F64 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn single_precision_is_written_only_where_it_loses_nothing() {
        for (values, wanted) in [
            ([0.0, 255.0], Precision::F32),
            ([0.0, 0.0], Precision::F32),
            ([0.0, 1e60], Precision::F64),
            ([0.0, -1e-60], Precision::F64),
            ([1e9, 1e9 + 5.0], Precision::F64),
        ] {
            assert_eq!(enough(Precision::F32, &values), wanted, "{values:?}");
        }
    }
}
