//! Images as panels of a figure: the stretch, the zoom and the colour bar.

use super::canvas::{AMBER, Canvas, Colour, RULE, Rect, Style};
use super::short;

/// Marks missing values, and is on none of the colour scales.
const MISSING: Colour = [38, 84, 66];

/// Quantiles of more values than this are taken from an even sample.
const SAMPLE: usize = 1 << 18;

/// A row-major image.
#[derive(Clone, Copy)]
pub struct Image<'a> {
    pub values: &'a [f64],
    pub width: usize,
    /// Whether the first row is shown at the bottom, as FITS viewers do.
    pub upward: bool,
}

impl Image<'_> {
    pub fn whole(&self) -> Rect {
        Rect { x: 0, y: 0, width: self.width, height: self.values.len() / self.width }
    }

    /// Where `window` lies on the canvas, when the whole image is drawn in `place`.
    pub fn mark(&self, place: Rect, window: Rect) -> Rect {
        let whole = self.whole();
        Rect {
            x: place.x + window.x * place.width / whole.width,
            y: place.y + window.y * place.height / whole.height,
            width: window.width * place.width / whole.width,
            height: window.height * place.height / whole.height,
        }
    }

    /// The window of at most `side` pixels a side around a column and a stored row.
    pub fn around(&self, [x, y]: [f64; 2], side: usize) -> Rect {
        let whole = self.whole();
        let (width, height) = (side.min(whole.width), side.min(whole.height));
        let y = if self.upward { (whole.height - 1) as f64 - y } else { y };
        let start = |at: f64, side: usize, len: usize| (at.round() as usize).saturating_sub(side / 2).min(len - side);
        Rect { x: start(x, width, whole.width), y: start(y, height, whole.height), width, height }
    }

    /// The values of one row of `window`, whose rows count from the top as shown.
    fn row(&self, window: Rect, y: usize) -> &[f64] {
        let row = if self.upward { self.whole().height - 1 - y } else { y };
        &self.values[row * self.width..][window.x..window.right()]
    }

    /// The mean of the finite values in `window`, or NaN.
    fn mean(&self, window: Rect) -> f64 {
        let values = (window.y..window.bottom()).flat_map(|y| self.row(window, y)).filter(|v| v.is_finite());
        let (sum, count) = values.fold((0.0, 0.0), |(sum, count), v| (sum + v, count + 1.0));
        sum / count
    }

    /// The window of at most `side` pixels a side, centred on detail, where the image has the highest `interest`.
    pub fn liveliest(&self, side: usize, interest: impl Fn(f64) -> f64) -> Rect {
        let whole = self.whole();
        let (width, height) = (side.min(whole.width), side.min(whole.height));
        let starts = |len: usize, side: usize| (0..=len - side).step_by((side / 4).max(1));
        let score = |window: Rect| -> f64 {
            let inner = Rect {
                x: window.x + width / 8,
                y: window.y + height / 8,
                width: width - width / 4,
                height: height - height / 4,
            };
            let values = (inner.y..inner.bottom()).flat_map(|y| self.row(inner, y));
            values.filter(|v| v.is_finite()).map(|&v| interest(v)).sum()
        };
        starts(whole.height, height)
            .flat_map(|y| starts(whole.width, width).map(move |x| Rect { x, y, width, height }))
            .map(|window| (score(window), window))
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(whole, |(_, window)| window)
    }
}

/// The given quantiles of the finite values, or zeros if there are none.
fn quantiles<const N: usize>(values: &[f64], at: [f64; N]) -> [f64; N] {
    let step = (values.len() / SAMPLE) | 1;
    let mut sample: Vec<f64> = values.iter().step_by(step).copied().filter(|v| v.is_finite()).collect();
    at.map(|q| match sample.len() {
        0 => 0.0,
        len => *sample.select_nth_unstable_by((q * (len - 1) as f64).round() as usize, f64::total_cmp).1,
    })
}

/// A map from values to colours.
#[derive(Clone, Copy)]
pub struct Scale {
    low: f64,
    high: f64,
    /// The strength of the asinh stretch; near zero it is linear.
    stretch: f64,
    /// Where between the ends the stretch is steepest, from 0 to 1.
    pivot: f64,
    colours: Option<colorous::Gradient>,
}

const LINEAR: f64 = 1e-6;

impl Scale {
    fn new(low: f64, high: f64, stretch: f64, colours: Option<colorous::Gradient>) -> Self {
        Self { low, high: if high > low { high } else { low + low.abs().max(1.0) }, stretch, pivot: 0.0, colours }
    }

    /// Linear, from black to white.
    pub fn grey(low: f64, high: f64) -> Self {
        Self::new(low, high, LINEAR, None)
    }

    /// An asinh stretch that leaves the sky dark grey, and shows both faint structure and bright cores.
    pub fn sky(values: &[f64]) -> Self {
        let [low, median, high, top] = quantiles(values, [0.005, 0.5, 0.9995, 1.0]);
        let high = if high > low { high } else { top };
        let level = (median - low) / (high - low);
        let shade = |stretch: f64| (stretch * level).asinh() / stretch.asinh();
        let stretch = [300.0, 100.0, 30.0, 10.0, 3.0].into_iter().find(|&stretch| shade(stretch) < 0.2);
        Self::new(low, high, stretch.unwrap_or(1.0), None)
    }

    /// An asinh stretch that shows the noise on a `sky` as grey, with room for holes below it, up to the values' peaks.
    pub fn over_noise(values: &[f64], sky: f64, noise: f64) -> Self {
        let (low, [high]) = (sky - 5.0 * noise, quantiles(values, [0.9998]));
        let high = high.max(sky + 60.0 * noise);
        Self { pivot: (sky - low) / (high - low), ..Self::new(low, high, (high - low) / (3.0 * noise), None) }
    }

    /// An asinh stretch from zero to a peak, which shows four decades.
    pub fn wings(peak: f64) -> Self {
        Self::new(0.0, peak, 3000.0, Some(colorous::INFERNO))
    }

    /// Linear, from black at zero through red to yellow.
    pub fn heat(high: f64) -> Self {
        Self::new(0.0, high, LINEAR, Some(colorous::INFERNO))
    }

    /// Linear and symmetric about zero, from orange through white to purple.
    pub fn signed(values: &[f64]) -> Self {
        let [low, high] = quantiles(values, [0.002, 0.998]);
        let reach = Some(high.max(-low)).filter(|&reach| reach > 0.0).unwrap_or(1.0);
        Self::new(-reach, reach, LINEAR, Some(colorous::PURPLE_ORANGE))
    }

    /// Where `value` lies on the scale, from 0 to 1.
    pub fn position(&self, value: f64) -> f64 {
        let [bottom, top] = self.ends();
        (self.curve(((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0)) - bottom) / (top - bottom)
    }

    fn value(&self, position: f64) -> f64 {
        let [bottom, top] = self.ends();
        self.low + (self.high - self.low) * (self.pivot + (bottom + position * (top - bottom)).sinh() / self.stretch)
    }

    fn curve(&self, share: f64) -> f64 {
        (self.stretch * (share - self.pivot)).asinh()
    }

    fn ends(&self) -> [f64; 2] {
        [self.curve(0.0), self.curve(1.0)]
    }

    fn colour(&self, position: f64) -> Colour {
        match self.colours {
            _ if position.is_nan() => MISSING,
            Some(gradient) => gradient.eval_continuous(position).as_array(),
            None => [(255.0 * position).round() as u8; 3],
        }
    }

    /// Draws the scale in `area`, with the values at its ends and its middle below.
    pub fn bar(&self, canvas: &mut Canvas, area: Rect) {
        canvas.paint(area, |x, _| self.colour(x as f64 / (area.width - 1) as f64));
        canvas.outline(area, RULE);
        // A narrow range on a high level needs more digits to tell its ends apart.
        let digits = 3 + (self.low.abs() / (self.high - self.low)).log10().clamp(0.0, 6.0) as usize;
        let middle = if self.low == -self.high { 0.0 } else { self.value(0.5) };
        let y = area.bottom() + 18;
        canvas.text(area.x, y, &short(self.low, digits), Style::SMALL);
        canvas.text(area.x + area.width / 2, y, &short(middle, digits), Style::SMALL.centred());
        canvas.text(area.right(), y, &short(self.high, digits), Style::SMALL.right());
    }
}

/// Draws `window` of the image as large as fits in `area`, and returns the part of the canvas that it covers.
///
/// Pixels are averaged when it shrinks and repeated when it grows, so that no detail is made up.
pub fn draw(canvas: &mut Canvas, area: Rect, image: Image<'_>, window: Rect, scale: &Scale) -> Rect {
    let zoom = (area.width as f64 / window.width as f64).min(area.height as f64 / window.height as f64);
    let size = |len: usize, room: usize| ((len as f64 * zoom).round() as usize).clamp(room.min(8), room);
    let (width, height) = (size(window.width, area.width), size(window.height, area.height));
    let place = Rect { x: area.x + (area.width - width) / 2, y: area.y + (area.height - height) / 2, width, height };
    canvas.paint(place, |column, row| {
        let span = |at: usize, shown: usize, len: usize| {
            let start = at * len / shown;
            (start, ((at + 1) * len / shown - start).max(1))
        };
        let ((x, across), (y, down)) = (span(column, width, window.width), span(row, height, window.height));
        scale.colour(scale.position(image.mean(Rect { x: window.x + x, y: window.y + y, width: across, height: down })))
    });
    canvas.outline(place, RULE);
    place
}

/// Draws the whole image in `above` with `window` marked, and that window enlarged in `below`.
pub fn draw_with_zoom(canvas: &mut Canvas, [above, below]: [Rect; 2], image: Image<'_>, window: Rect, scale: &Scale) {
    let place = draw(canvas, above, image, image.whole(), scale);
    canvas.outline(image.mark(place, window), AMBER);
    let zoom = draw(canvas, below, image, window, scale);
    canvas.outline(zoom, AMBER);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_zoom_finds_the_star_either_way_up() {
        let mut values = vec![0.0; 100 * 80];
        values[10 * 100 + 70] = 1.0;
        for (upward, row) in [(false, 10), (true, 69)] {
            let window = Image { values: &values, width: 100, upward }.liveliest(16, |v| v);
            assert!((window.x..window.right()).contains(&70) && (window.y..window.bottom()).contains(&row));
        }
    }

    #[test]
    fn flat_and_empty_images_get_a_usable_scale() {
        for values in [[5.0; 4], [0.0; 4], [f64::NAN; 4]] {
            for scale in [Scale::sky(&values), Scale::signed(&values)] {
                assert!(scale.position(5.0).is_finite());
            }
        }
    }
}
