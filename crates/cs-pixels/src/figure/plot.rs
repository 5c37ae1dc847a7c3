//! Line plots with labelled axes.

use super::canvas::{Canvas, Colour, RULE, Rect, Style, WELL};
use super::short;

/// A line of at most this many points shows each as a dot.
const MARKED: usize = 40;

/// One line. A point that is not finite leaves a break in it.
pub struct Series<'a> {
    pub name: &'a str,
    pub colour: Colour,
    pub points: Vec<[f64; 2]>,
}

pub struct Plot<'a> {
    pub x_label: &'a str,
    pub logarithmic: bool,
    pub series: Vec<Series<'a>>,
}

/// The range of one axis.
#[derive(Clone, Copy)]
struct Axis {
    low: f64,
    high: f64,
}

impl Axis {
    /// Spans the finite values, with `margin` of their range to spare at each end.
    fn over(values: impl Iterator<Item = f64>, margin: f64) -> Self {
        let (low, high) = values
            .filter(|v| v.is_finite())
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), v| (low.min(v), high.max(v)));
        if low > high {
            return Self { low: 0.0, high: 1.0 };
        }
        let flat = high - low <= 1e-9 * high.abs();
        let spare = if flat { (0.1 * high.abs()).max(1.0) } else { margin * (high - low) };
        Self { low: low - spare, high: high + spare }
    }

    fn fraction(self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }

    /// At most `most` + 1 round values, at least `least` apart.
    fn ticks(self, most: usize, least: f64) -> Vec<f64> {
        let rough = ((self.high - self.low) / most as f64).max(least);
        let decade = 10f64.powf(rough.log10().floor());
        let step = [1.0, 2.0, 5.0].into_iter().map(|k| k * decade).find(|&step| step >= rough).unwrap_or(10.0 * decade);
        let first = (self.low / step).ceil();
        (0..=most).map(|k| (first + k as f64) * step).filter(|&tick| tick <= self.high).collect()
    }
}

impl Plot<'_> {
    /// Draws the plot with its labels inside `area`, and a legend of the series that have names.
    pub fn draw(&self, canvas: &mut Canvas, area: Rect) {
        let height_of = |y: f64| if self.logarithmic { y.log10() } else { y };
        let points = || self.series.iter().flat_map(|series| &series.points);
        let across = Axis::over(points().map(|p| p[0]), 0.0);
        let mut up = Axis::over(points().map(|p| height_of(p[1])), 0.06);
        if self.logarithmic {
            up = Axis { low: up.low.floor(), high: up.high.ceil() };
        }
        let well = Rect { x: area.x + 62, y: area.y, width: area.width - 62, height: area.height - 44 };
        let x_at = |x: f64| well.x as f64 + across.fraction(x) * well.width as f64;
        let y_at = |y: f64| well.bottom() as f64 - up.fraction(y) * well.height as f64;

        canvas.fill(well, WELL);
        for tick in up.ticks((well.height / 42).max(3), if self.logarithmic { 1.0 } else { 0.0 }) {
            let y = y_at(tick) as usize;
            canvas.fill(Rect { y, height: 1, ..well }, RULE);
            let label = if self.logarithmic { format!("1e{}", tick as i64) } else { short(tick, 6) };
            canvas.text(well.x - 7, y + 5, &label, Style::SMALL.right());
        }
        let whole = points().all(|p| p[0].fract() == 0.0);
        for tick in across.ticks(well.width / 64, f64::from(whole)) {
            let x = x_at(tick) as usize;
            canvas.fill(Rect { x, width: 1, ..well }, RULE);
            canvas.text(x, well.bottom() + 19, &short(tick, 7), Style::SMALL.centred());
        }
        canvas.outline(well, RULE);
        canvas.text_within(well.x, well.bottom() + 40, well.width, self.x_label, Style::SMALL);

        for series in &self.series {
            let line = thinned(series.points.iter().map(|p| [x_at(p[0]), y_at(height_of(p[1]))]));
            canvas.polyline(well, &line, 1.5, series.colour);
            if series.points.len() <= MARKED {
                let dots: Vec<[f64; 2]> = line.iter().flat_map(|&point| [point, [f64::NAN; 2]]).collect();
                canvas.polyline(well, &dots, 6.0, series.colour);
            }
        }
        for (row, series) in self.series.iter().filter(|series| !series.name.is_empty()).enumerate() {
            let style = Style::SMALL.right().coloured(series.colour);
            canvas.text(well.right() - 10, well.y + 22 + 20 * row, series.name, style);
        }
    }
}

/// Keeps the lowest and the highest point of each run in one pixel column, so that no narrow line is lost.
fn thinned(points: impl Iterator<Item = [f64; 2]>) -> Vec<[f64; 2]> {
    let mut kept: Vec<[f64; 2]> = Vec::new();
    for point in points {
        let beside = |other: &[f64; 2]| other[0].floor() == point[0].floor() && (other[1] + point[1]).is_finite();
        match kept.as_mut_slice() {
            [.., a, b] if beside(a) && beside(b) => {
                if (point[1] - a[1]) * (b[1] - a[1]) < 0.0 {
                    (*a, *b) = (*b, point);
                } else if (point[1] - a[1]).abs() > (b[1] - a[1]).abs() {
                    *b = point;
                }
            }
            _ => kept.push(point),
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_both_extremes_of_a_column() {
        let line = thinned([3.0, 4.0, 9.0, 5.0, -2.0, 0.0].into_iter().map(|y| [0.5, y]));
        assert_eq!(line, [[0.5, 9.0], [0.5, -2.0]]);
    }

    #[test]
    fn ticks_are_round() {
        assert_eq!(Axis { low: 3.0, high: 98.0 }.ticks(5, 0.0), [20.0, 40.0, 60.0, 80.0]);
    }
}
