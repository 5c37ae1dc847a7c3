//! What the numbers of a column show of its purpose.

/// How the values of a column run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Course {
    /// The values that are not missing, and the others.
    filled: usize,
    missing: usize,
    rises: usize,
    falls: usize,
    /// The steps of exactly 1.
    ones: usize,
    first: f64,
}

impl Course {
    pub fn of(values: impl Iterator<Item = f64>) -> Self {
        let (mut course, mut last) = (Self::default(), f64::NAN);
        for value in values {
            if !value.is_finite() {
                course.missing += 1;
                continue;
            }
            if course.filled == 0 {
                course.first = value;
            }
            course.filled += 1;
            course.rises += usize::from(value > last);
            course.falls += usize::from(value < last);
            course.ones += usize::from(value == last + 1.0);
            last = value;
        }
        course
    }

    pub fn is_empty(self) -> bool {
        self.filled == 0
    }

    pub fn is_constant(self) -> bool {
        self.filled > 2 && self.rises + self.falls == 0
    }

    /// Whether the values only rise or only fall, as positions do. Rounding may make some equal, and a few may be missing.
    pub fn is_ordered(self) -> bool {
        self.rises.min(self.falls) == 0
            && 4 * (self.rises + self.falls) >= 3 * ((self.filled + self.missing).max(2) - 1)
    }

    /// Whether each value is beyond the one before it.
    pub fn is_strictly_ordered(self) -> bool {
        self.is_ordered() && self.missing == 0 && self.rises + self.falls + 1 == self.filled
    }

    /// Whether the values count from 0 or from 1.
    pub fn counts(self) -> bool {
        self.missing == 0 && self.ones + 1 == self.filled && (self.first == 0.0 || self.first == 1.0)
    }
}

/// The first position and the step, if every position is within `tolerance` steps of that line.
pub fn line_through(positions: &[f64], tolerance: f64) -> Option<(f64, f64)> {
    let [first, .., last] = *positions else { return None };
    let step = (last - first) / (positions.len() - 1) as f64;
    let on_line = |(i, at): (usize, &f64)| (first + i as f64 * step - at).abs() <= tolerance * step.abs();
    (step != 0.0 && step.is_finite() && positions.iter().enumerate().all(on_line)).then_some((first, step))
}
