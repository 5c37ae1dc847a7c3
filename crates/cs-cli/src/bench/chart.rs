//! Plots of a logarithmic quantity, as SVG. The SVG takes its colours from the page's style sheet.

use cs_recover::bench::Spread;

use super::format::{Table, Unit, escaped, length_text};

const SIZE: (f64, f64) = (440.0, 300.0);
const LEFT: f64 = 80.0;
const RIGHT: f64 = SIZE.0 - 22.0;
const TOP: f64 = 12.0;
const BOTTOM: f64 = SIZE.1 - 44.0;

/// The style sheet has this many colours.
const COLOURS: usize = 10;

const MOST_TICKS: f64 = 7.0;

pub struct Chart {
    pub title: String,
    pub across: Across,
    pub unit: Unit,
    pub series: Vec<Series>,
}

/// What runs along the horizontal axis.
#[derive(Clone, Copy, PartialEq)]
pub enum Across {
    Unknowns,
    Time,
    /// Measurements for each unknown.
    Ratio,
}

impl Across {
    /// Its symbol, and its meaning.
    fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Unknowns => ("n", "unknowns, n"),
            Self::Time => ("t", "time, set-up included"),
            Self::Ratio => ("m/n", "measurements for each unknown, m/n"),
        }
    }

    fn show(self, value: f64) -> String {
        match self {
            Self::Unknowns => length_text(value),
            Self::Time => Unit::Seconds.show(value),
            Self::Ratio => ((value * 1e3).round() / 1e3).to_string(),
        }
    }

    fn scale(self) -> Scale {
        match self {
            Self::Unknowns => Scale::Powers(2.0),
            Self::Time => Scale::Powers(10.0),
            Self::Ratio => Scale::Multiples(0.05),
        }
    }
}

pub struct Series {
    pub name: String,
    pub colour: usize,
    pub dashed: bool,
    pub points: Vec<Point>,
}

#[derive(Clone, Copy)]
pub struct Point {
    pub x: f64,
    pub y: Spread,
    pub estimated: bool,
}

impl Point {
    pub fn new(x: f64, y: Spread) -> Self {
        Self { x, y, estimated: false }
    }

    fn is_drawable(&self) -> bool {
        [self.x, self.y.median, self.y.min, self.y.max].iter().all(|value| (1e-30..1e30).contains(value))
    }

    fn text(&self, unit: Unit) -> String {
        format!("{}{}", if self.estimated { "≈ " } else { "" }, unit.show(self.y.median))
    }
}

impl Chart {
    /// Against the number of unknowns. It drops what a logarithmic axis cannot show, and series that are then empty.
    pub fn new(title: impl Into<String>, unit: Unit, series: impl IntoIterator<Item = Series>) -> Self {
        let mut series: Vec<Series> = series.into_iter().collect();
        for series in &mut series {
            series.points.retain(Point::is_drawable);
            series.points.sort_by(|a, b| a.x.total_cmp(&b.x));
        }
        series.retain(|series| !series.points.is_empty());
        Self { title: title.into(), across: Across::Unknowns, unit, series }
    }

    /// A row for each place along the horizontal axis, and a column for each series.
    pub fn table(&self) -> Table {
        let mut sizes: Vec<f64> = self.points().map(|point| point.x).collect();
        sizes.sort_by(f64::total_cmp);
        sizes.dedup();
        let mut table = Table::new(&[self.across.names().0]);
        table.header.extend(self.series.iter().map(|series| series.name.clone()));
        for n in sizes {
            let cell =
                |series: &Series| series.points.iter().find(|p| p.x == n).map_or("-".into(), |p| p.text(self.unit));
            table.rows.push(std::iter::once(self.across.show(n)).chain(self.series.iter().map(cell)).collect());
        }
        table
    }

    fn points(&self) -> impl Iterator<Item = &Point> {
        self.series.iter().flat_map(|series| &series.points)
    }

    /// A figure with its caption and its key, or nothing if there are no points.
    pub fn html(&self) -> String {
        if self.series.is_empty() {
            return String::new();
        }
        let x = Axis::new(self.points().map(|point| point.x), self.across.scale(), LEFT, RIGHT);
        let y = Axis::new(self.points().flat_map(|point| [point.y.min, point.y.max]), Scale::Powers(10.0), BOTTOM, TOP);
        let (across, (symbol, meaning)) = (|value| self.across.show(value), self.across.names());
        let mut svg = String::new();
        for (value, at) in x.ticks() {
            svg += &format!("<path class=\"grid\" d=\"M{at:.1} {TOP}V{BOTTOM}\"/>");
            svg += &text(at, BOTTOM + 18.0, "middle", &across(value));
        }
        for (value, at) in y.ticks() {
            svg += &format!("<path class=\"grid\" d=\"M{LEFT} {at:.1}H{RIGHT}\"/>");
            svg += &text(LEFT - 8.0, at + 4.0, "end", &self.unit.show(value));
        }
        svg += &text((LEFT + RIGHT) / 2.0, BOTTOM + 38.0, "middle", meaning);

        let mut key = String::new();
        for series in &self.series {
            let class = format!("c{}{}", series.colour % COLOURS, if series.dashed { " dashed" } else { "" });
            let corner = |point: &Point| format!("{:.1},{:.1} ", x.place(point.x), y.place(point.y.median));
            let (line, name): (String, _) = (series.points.iter().map(corner).collect(), escaped(&series.name));
            svg += &format!("\n<g class=\"{class}\"><polyline points=\"{line}\"><title>{name}</title></polyline>");
            for point in series.points.iter().filter(|_| self.across != Across::Time) {
                let (at, [low, middle, high]) =
                    (x.place(point.x), [point.y.min, point.y.median, point.y.max].map(|v| y.place(v)));
                let (class, value) = (if point.estimated { " class=\"hollow\"" } else { "" }, point.text(self.unit));
                svg += &format!(
                    "<path d=\"M{at:.1} {low:.1}V{high:.1}\"/><circle{class} cx=\"{at:.1}\" cy=\"{middle:.1}\" r=\"3\">\
                     <title>{name}, {symbol} = {}: {value}</title></circle>",
                    across(point.x)
                );
            }
            svg += "</g>";
            key += &format!("<li><i class=\"{class}\"></i>{name}</li>");
        }
        let (title, (width, height)) = (escaped(&self.title), SIZE);
        format!(
            "<figure><figcaption>{title}</figcaption>\n\
             <svg viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"{title}\">{svg}</svg>\n\
             <ul>{key}</ul></figure>\n"
        )
    }
}

fn text(x: f64, y: f64, anchor: &str, content: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{}</text>", escaped(content))
}

/// What a whole step along an axis is.
#[derive(Clone, Copy)]
enum Scale {
    Powers(f64),
    Multiples(f64),
}

impl Scale {
    fn steps(self, value: f64) -> f64 {
        match self {
            Self::Powers(base) => value.log(base),
            Self::Multiples(unit) => value / unit,
        }
    }

    fn value(self, steps: i32) -> f64 {
        match self {
            Self::Powers(base) => base.powi(steps),
            Self::Multiples(unit) => unit * f64::from(steps),
        }
    }
}

/// Whole steps of a scale from `low` to `high`, drawn from `start` to `end`.
struct Axis {
    scale: Scale,
    low: f64,
    high: f64,
    start: f64,
    end: f64,
}

impl Axis {
    fn new(values: impl Iterator<Item = f64>, scale: Scale, start: f64, end: f64) -> Self {
        let powers = values.map(|value| scale.steps(value));
        let (low, high) = powers.fold((f64::MAX, f64::MIN), |(low, high), power| (low.min(power), high.max(power)));
        // A value just beyond a power overhangs the frame a little, which is better than adding a whole step.
        let (low, high) = ((low + 0.03).floor(), (high - 0.03).ceil());
        let margin = f64::from(low >= high);
        Self { scale, low: low - margin, high: high + margin, start, end }
    }

    fn place(&self, value: f64) -> f64 {
        self.start + (self.end - self.start) * (self.scale.steps(value) - self.low) / (self.high - self.low)
    }

    fn ticks(&self) -> impl Iterator<Item = (f64, f64)> {
        let step = ((self.high - self.low) / MOST_TICKS).ceil() as usize;
        let powers = (self.low as i32..=self.high as i32).step_by(step);
        powers.map(|power| self.scale.value(power)).map(|value| (value, self.place(value)))
    }
}
