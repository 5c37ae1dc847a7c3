//! The report on the paper's experiments: its six plots, one of error against samples, and its claims beside what was measured.

use cs_recover::bench::Spread;

use super::chart::{Across, Chart, Point, Series};
use super::comparison::{description, rate, remarks};
use super::document::Block;
use super::format::{Table, Unit, digits, length_text};
use super::plan::CURVE_SIZE;
use super::results::{Device, Run, Solve, mapped};

/// A method has the same colour in every plot.
const METHODS: [&str; 7] = ["PADMM", "CPADMM", "FFT ADMM", "PISTA", "CPISTA", "FFT ISTA", "ADMM"];

const LEGEND: &str = "P is the dense product, CP the direct one and FFT the fast one, all with the paper's parameters. \
    Plain ADMM is the LASSO's default solver. The mark -I includes the set-up, and so the inversion. A recovery that did not finish in \
    time is estimated (≈, hollow points): its measured time for an iteration, times the iterations that the same \
    iteration needed at the nearest size.";

pub fn blocks(run: &Run) -> Vec<Block> {
    let mut blocks =
        vec![Block::Heading(format!("The paper's experiments on {}", run.label)), Block::Text(description(run))];
    let Some(main) = run.devices.first().map(Experiments) else { return blocks };
    let with_inversion =
        |method| Series { name: format!("{method}-I"), dashed: true, ..series(method, main.recovery(method, true)) };
    let admm = ["PADMM", "CPADMM", "FFT ADMM", "ADMM"].into_iter();
    let admm = admm.flat_map(|method| [series(method, main.recovery(method, false)), with_inversion(method)]);
    let ista = ["PISTA", "CPISTA", "FFT ISTA"].map(|method| series(method, main.recovery(method, false)));
    let products = ["dense", "direct", "fft"].into_iter().enumerate();
    let products =
        products.map(|(colour, name)| Series { name: name.into(), colour, dashed: false, points: main.product(name) });
    let (n, curves) = (main.curve_size(), METHODS.map(|method| series(method, main.curve(method))));

    let mut charts = vec![
        Chart::new("Memory", Unit::Bytes, METHODS[..6].iter().map(|method| series(method, main.memory(method)))),
        Chart::new("ADMM recovery time", Unit::Seconds, admm),
        Chart::new("ISTA recovery time", Unit::Seconds, ista),
        Chart::new("Time of one n × n product", Unit::Seconds, products),
        Chart {
            across: Across::Time,
            ..Chart::new(format!("MSE against time, n = {}", length_text(n)), Unit::Scientific, curves)
        },
        main.sampling(),
    ];
    let rates = run.devices.iter().map(|device| {
        let series = METHODS[..6].iter().map(|method| series(method, Experiments(device).rate(method)));
        Chart::new(format!("Iterations a second on {}", device.title()), Unit::Count, series)
    });
    let rates: Vec<Chart> = rates.collect();
    charts.retain(|chart| !chart.series.is_empty());
    let mut tables = Vec::new();
    for chart in charts.iter().chain(&rates).filter(|chart| chart.across != Across::Time && !chart.series.is_empty()) {
        tables.extend([Block::Subheading(chart.title.clone()), Block::Table(chart.table())]);
    }

    blocks.extend([Block::Text(LEGEND.into()), Block::Charts(format!("On {}", main.0.title()), charts)]);
    blocks.push(Block::Charts("On each device".into(), rates));
    let float = if run.precision == "f64" { 8.0 } else { 4.0 };
    blocks.extend([Block::Subheading(format!("Claims, on {}", main.0.title())), Block::Table(main.claims(float))]);
    blocks.extend(tables);
    for (device, remarks) in run.devices.iter().map(|device| (device, remarks(device))) {
        blocks.extend((!remarks.is_empty()).then(|| Block::Subheading(format!("Notes on {}", device.title()))));
        blocks.extend(remarks.into_iter().map(Block::Text));
    }
    blocks
}

fn series(method: &str, points: Vec<Point>) -> Series {
    let colour = METHODS.iter().position(|known| *known == method).unwrap_or_default();
    Series { name: method.into(), colour, dashed: false, points }
}

/// The measurements of one device, which are in order of size.
struct Experiments<'a>(&'a Device);

impl Experiments<'_> {
    fn points(&self, method: &str, value: impl Fn(&Solve) -> Spread) -> Vec<Point> {
        self.solves(method).map(|solve| Point::new(solve.n(), value(solve))).collect()
    }

    fn solves(&self, method: &str) -> impl Iterator<Item = &Solve> {
        self.0.solves.iter().filter(move |solve| solve.method() == method)
    }

    fn memory(&self, method: &str) -> Vec<Point> {
        self.points(method, |solve| Spread::of(&[solve.found.working_bytes as f64]))
    }

    fn rate(&self, method: &str) -> Vec<Point> {
        self.points(method, rate)
    }

    fn product(&self, matvec: &str) -> Vec<Point> {
        let products = self.0.products.iter().filter(|product| product.matvec == matvec);
        products.map(|product| Point::new(product.n as f64, product.seconds)).collect()
    }

    fn recovery(&self, method: &str, with_setup: bool) -> Vec<Point> {
        // The product changes only the rounding, except that dense ADMM is another algorithm.
        let iteration = |solve: &Solve| (solve.solver.clone(), solve.paper_parameters, solve.method() == "PADMM");
        let estimate = |solve: &Solve| {
            let distance = |other: &&Solve| (other.n() / solve.n()).ln().abs();
            let alike = self
                .0
                .solves
                .iter()
                .filter(|other| other.found.recovery.is_some() && iteration(other) == iteration(solve));
            let needed =
                alike.min_by(|a, b| distance(a).total_cmp(&distance(b)))?.found.iterations.max(solve.found.iterations);
            Some(mapped(solve.found.iteration, |seconds| seconds * needed as f64))
        };
        let point = |solve: &Solve| {
            let setup = if with_setup { solve.found.setup.median } else { 0.0 };
            let y = mapped(solve.found.recovery.or_else(|| estimate(solve))?, |seconds| seconds + setup);
            Some(Point { x: solve.n(), y, estimated: solve.found.recovery.is_none() })
        };
        self.solves(method).filter_map(point).collect()
    }

    /// The paper's size if the direct product ran there, and otherwise the nearest at which it did.
    fn curve_size(&self) -> f64 {
        let distance = |n: &f64| (n / CURVE_SIZE as f64).ln().abs();
        let nearest = self.solves("CPADMM").map(Solve::n).min_by(|a, b| distance(a).total_cmp(&distance(b)));
        nearest.unwrap_or(CURVE_SIZE as f64)
    }

    fn curve(&self, method: &str) -> Vec<Point> {
        let curve = self.solves(method).find(|solve| solve.n() == self.curve_size()).map(|solve| &solve.found.curve);
        curve.into_iter().flatten().map(|&(seconds, mse)| Point::new(seconds, Spread::of(&[mse]))).collect()
    }

    fn sampling(&self) -> Chart {
        let priors =
            [("pixel", "ℓ₁, by ADMM", 6), ("learned", "learned prior, by VAMP", 7)].map(|(prior, name, colour)| {
                let own = self.0.sampling.iter().filter(|sampled| sampled.prior == prior);
                let points = own.map(|sampled| Point::new(sampled.ratio, Spread::of(&[sampled.mse]))).collect();
                Series { name: name.into(), colour, dashed: false, points }
            });
        let n = length_text(self.0.sampling.first().map_or(1, |sampled| sampled.n) as f64);
        Chart { across: Across::Ratio, ..Chart::new(format!("MSE against m/n, n = {n}"), Unit::Scientific, priors) }
    }

    fn claims(&self, float: f64) -> Table {
        let last = |points: Vec<Point>, show: &dyn Fn(f64, f64) -> String| {
            let Point { x: n, y, estimated } = *points.last()?;
            Some(format!("{}{} at n = {}", if estimated { "≈ " } else { "" }, show(n, y.median), length_text(n)))
        };
        let floats = |method, power, name| {
            last(self.memory(method), &|n, bytes| format!("{}{name}", digits(bytes / float / n.powi(power))))
        };
        let times = |above: Vec<Point>, below: Vec<Point>| last(ratios(&above, &below), &|_, ratio| digits(ratio));
        let (without, with) = (|method| self.recovery(method, false), |method| self.recovery(method, true));
        let setup = last(self.points("CPADMM", |solve| solve.found.setup), &|_, seconds| Unit::Seconds.show(seconds));
        let overall = ratios(&with("PADMM"), &with("CPADMM"));
        let reached = |method| self.curve(method).iter().find(|point| point.y.median <= 0.06).map(|point| point.x);
        let race = reached("CPISTA").zip(reached("CPADMM"));

        let claims = [
            ("Floats that CPISTA holds", "4n", floats("CPISTA", 1, "n")),
            ("Floats that CPADMM holds", "10n", floats("CPADMM", 1, "n")),
            ("Floats that PISTA holds", "about n²", floats("PISTA", 2, "n²")),
            ("Floats that PADMM holds", "grows as n²", floats("PADMM", 2, "n²")),
            ("Recovery time, PADMM over CPADMM", "about 10", times(without("PADMM"), without("CPADMM"))),
            ("Recovery time, PADMM-I over PADMM", "over 10", times(with("PADMM"), without("PADMM"))),
            ("Recovery time, PADMM-I over CPADMM-I", "10 to 1,000", range(&overall)),
            ("Set-up of CPADMM, with its inversion", "under 1 s", setup),
            ("Recovery time, PISTA over CPISTA", "10 at large n", times(without("PISTA"), without("CPISTA"))),
            (
                "Power of n in CPISTA's time for an iteration",
                "recovery time almost linear",
                slope(&self.rate("CPISTA")),
            ),
            ("Iterations a second, CPADMM over PADMM", "over 1", times(self.rate("CPADMM"), self.rate("PADMM"))),
            ("Iterations a second, CPISTA over PISTA", "over 1", times(self.rate("CPISTA"), self.rate("PISTA"))),
            (
                "Product time, dense over direct",
                "over 1 at large n",
                times(self.product("dense"), self.product("direct")),
            ),
            (
                "Time to an MSE of 0.06, CPISTA over CPADMM",
                "under 1",
                race.map(|(ista, admm)| format!("{} at n = {}", digits(ista / admm), length_text(self.curve_size()))),
            ),
            ("Product time, direct over FFT", "not tried", times(self.product("direct"), self.product("fft"))),
            ("Recovery time, CPADMM-I over the default ADMM-I", "not tried", times(with("CPADMM"), with("ADMM"))),
        ];
        let row = |(claim, paper, here): (&str, &str, Option<String>)| {
            vec![claim.into(), paper.into(), here.unwrap_or_else(|| "not measured".into())]
        };
        Table { rows: claims.map(row).into(), ..Table::new(&["Quantity", "Paper", "Here"]) }
    }
}

/// One series over another, at the sizes that both have.
fn ratios(above: &[Point], below: &[Point]) -> Vec<Point> {
    let ratio = |a: &Point| {
        let b = below.iter().find(|b| b.x == a.x)?;
        Some(Point { x: a.x, y: Spread::of(&[a.y.median / b.y.median]), estimated: a.estimated || b.estimated })
    };
    above.iter().filter_map(ratio).collect()
}

fn range(points: &[Point]) -> Option<String> {
    let values = || points.iter().map(|point| point.y.median);
    let (low, high) = (digits(values().reduce(f64::min)?), digits(values().reduce(f64::max)?));
    let about = if points.iter().any(|point| point.estimated) { "≈ " } else { "" };
    let extent = if low == high { low } else { format!("{low} to {high}") };
    Some(format!("{about}{extent}, up to n = {}", length_text(points.last()?.x)))
}

/// The power of n by which a rate falls between the last two sizes.
fn slope(rates: &[Point]) -> Option<String> {
    let [.., a, b] = rates else { return None };
    let power = (a.y.median / b.y.median).ln() / (b.x / a.x).ln();
    Some(format!("{power:.1} at n = {}", length_text(b.x)))
}
