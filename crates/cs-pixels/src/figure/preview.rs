//! The picture of `--preview`: before, after, the residual and the convergence curve.

use cs_core::Progress;

use super::canvas::{AMBER, BLUE, Canvas, FAINT, GREEN, INK, Rect, Style};
use super::panel::{self, Image, Scale};
use super::plot::{Plot, Series};

const MARGIN: usize = 28;
const SIDE: usize = 480;
const WIDTH: usize = 3 * SIDE + 4 * MARGIN;
/// Where the first row of panels starts.
const TOP: usize = 132;

pub struct Preview<'a> {
    pub title: &'a str,
    pub caption: String,
    pub shape: &'a [usize],
    pub upward: bool,
    pub positions: Option<&'a [f64]>,
    /// Whether `before` and `residual` are back-projections, in other units than `after`.
    pub compressed: bool,
    pub before: &'a [f64],
    pub after: &'a [f64],
    pub residual: &'a [f64],
    pub history: &'a [Progress],
}

impl Preview<'_> {
    /// Of a stack or a cube, the middle plane is drawn.
    pub fn draw(&self) -> Canvas {
        let long: Vec<usize> = self.shape.iter().copied().filter(|&len| len > 1).collect();
        let (mut canvas, plane) = match long[..] {
            [.., height, width] => self.images(height, width),
            _ => (self.spectrum(), String::new()),
        };
        canvas.text_within(MARGIN, 48, WIDTH - 2 * MARGIN, self.title, Style::TITLE);
        canvas.text_within(MARGIN, 78, WIDTH - 2 * MARGIN, &format!("{plane}{}", self.caption), Style::BODY);
        canvas
    }

    fn headings(&self) -> [&'static str; 3] {
        match self.compressed {
            true => ["Before: the measurements, back-projected", "After", "Residual, back-projected"],
            false => ["Before", "After", "Residual: data minus model"],
        }
    }

    /// The canvas, and the words that say which plane it shows.
    fn images(&self, height: usize, width: usize) -> (Canvas, String) {
        let (len, planes) = (height * width, self.after.len() / (height * width));
        let images = [self.before, self.after, self.residual].map(|values| Image {
            values: &values[planes / 2 * len..][..len],
            width,
            upward: self.upward,
        });
        let [before, after, residual] = images;
        // One stretch for both, so that a difference in the picture is a difference in the data.
        let first = Scale::sky(before.values);
        let scales =
            [first, if self.compressed { Scale::sky(after.values) } else { first }, Scale::signed(residual.values)];
        // The zoom goes where the result has most fine detail.
        let shades: Vec<f64> = after.values.iter().map(|&value| scales[1].position(value)).collect();
        let steps: Vec<f64> = (0..len).map(|i| shades[i] - shades[i.saturating_sub(1)]).collect();
        let window = Image { values: &steps, ..after }.liveliest((height.max(width) / 4).clamp(32, 96), |v| v * v);

        let tall = (SIDE * height / width).clamp(SIDE / 6, SIDE);
        let lower = TOP + tall + 92;
        let mut canvas = Canvas::new(WIDTH, lower + SIDE + MARGIN);
        for (column, heading) in self.headings().into_iter().enumerate() {
            let x = MARGIN + column * (SIDE + MARGIN);
            let above = Rect { x, y: TOP, width: SIDE, height: tall };
            let below = Rect { x, y: lower, width: SIDE, height: SIDE };
            canvas.text(x, TOP - 12, heading, Style::HEADING);
            scales[column].bar(&mut canvas, Rect { y: above.bottom() + 10, height: 10, ..above });
            if column < 2 {
                let heading = format!("{}, {} × {} pixels", ["Before", "After"][column], window.height, window.width);
                canvas.text(x, lower - 12, &heading, Style::HEADING);
                panel::draw_with_zoom(&mut canvas, [above, below], images[column], window, &scales[column]);
            } else {
                panel::draw(&mut canvas, above, residual, residual.whole(), &scales[column]);
                self.convergence(&mut canvas, below);
            }
        }
        (canvas, if planes > 1 { format!("Plane {} of {planes}; ", planes / 2 + 1) } else { String::new() })
    }

    fn spectrum(&self) -> Canvas {
        const HEIGHT: usize = 290;
        let row =
            |row: usize| Rect { x: MARGIN, y: TOP + row * (HEIGHT + 46), width: 2 * SIDE + MARGIN, height: HEIGHT };
        let beside = |area: Rect| Rect { x: area.right() + MARGIN, width: SIDE, ..area };
        let mut canvas = Canvas::new(WIDTH, row(2).bottom() + MARGIN / 2);

        let len = self.after.len();
        let span = (len / 16).max(48).min(len);
        let peak = (0..len).max_by(|&a, &b| self.after[a].total_cmp(&self.after[b])).unwrap_or(0);
        let start = peak.saturating_sub(span / 2).min(len - span);
        let panels = [(self.before, FAINT), (self.after, BLUE), (self.residual, AMBER)];
        for (i, (heading, (values, colour))) in self.headings().into_iter().zip(panels).enumerate() {
            let mut plot = |area: Rect, heading: &str, range: std::ops::Range<usize>| {
                let points = range.map(|i| [self.positions.map_or(i as f64, |at| at[i]), values[i]]).collect();
                let x_label = if self.positions.is_some() { "position" } else { "index" };
                canvas.text(area.x, area.y - 12, heading, Style::HEADING);
                Plot { x_label, logarithmic: false, series: vec![Series { name: "", colour, points }] }
                    .draw(&mut canvas, area);
            };
            plot(row(i), heading, 0..len);
            if i < 2 {
                let heading = format!("{}, around the highest peak", ["Before", "After"][i]);
                plot(beside(row(i)), &heading, start..start + span);
            }
        }
        self.convergence(&mut canvas, beside(row(2)));
        canvas
    }

    fn convergence(&self, canvas: &mut Canvas, area: Rect) {
        let series = |name, colour, value: fn(&Progress) -> Option<f64>| Series {
            name,
            colour,
            points: self
                .history
                .iter()
                .filter_map(|p| Some([p.iteration as f64, value(p).filter(|&v| v > 0.0)?]))
                .collect(),
        };
        let objective = series("objective", INK, |p| p.objective);
        let mut series = vec![
            series("duality gap", BLUE, |p| p.gap),
            series("solver residual", GREEN, |p| p.residual),
            series("mean squared error", AMBER, |p| p.mse),
        ];
        // Stages that run a fixed number of iterations measure only their objective.
        if !series.iter().any(|series| series.points.len() > 1) {
            series.push(objective);
        }
        series.retain(|series| !series.points.is_empty());
        // A point without a height starts the axis at the first iteration.
        series.iter_mut().for_each(|series| series.points.insert(0, [0.0, f64::NAN]));
        canvas.text(area.x, area.y - 12, "Convergence", Style::HEADING);
        if series.is_empty() {
            canvas.text(area.x, area.y + 24, "There was no error left to draw.", Style::BODY);
        } else {
            Plot { x_label: "iteration", logarithmic: true, series }.draw(canvas, area);
        }
    }
}
