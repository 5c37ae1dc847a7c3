//! The picture of `--preview` for a frame at a target resolution: the whole, the PSF, and three details.

use cs_sky::Sharpened;

use super::canvas::{AMBER, BLUE, Canvas, GREEN, Rect, Style};
use super::panel::{self, Image, Scale};
use super::short;

const MARGIN: usize = 28;
const SIDE: usize = 520;
const WIDTH: usize = 3 * SIDE + 4 * MARGIN;
/// Where the first row of panels starts.
const TOP: usize = 160;
/// The room between two panels that belong together.
const GAP: usize = 8;

/// The widths before and after, in words.
pub fn widths(sharpened: &Sharpened) -> String {
    let [from, to] = [sharpened.psf_fwhm, sharpened.resolution].map(|width| short(width.unwrap_or(0.0), 3));
    if from == to { format!("FWHM {to} pixels, as it was") } else { format!("FWHM {to} pixels, from {from}") }
}

/// What was measured on the result, in words.
pub fn checks(sharpened: &Sharpened) -> Option<String> {
    let verified = sharpened.verified?;
    let stars = verified.fwhm.map(|fwhm| format!("stars {fwhm:.2} pixels wide"));
    let flux = verified.flux_ratio.map(|ratio| format!("flux {ratio:.3} of the input's"));
    let hole = format!("deepest hole {:.1} σ", verified.deepest_hole);
    Some(stars.into_iter().chain([hole]).chain(flux).collect::<Vec<_>>().join(", "))
}

pub fn draw(title: &str, before: Image<'_>, after: Image<'_>, sharpened: &Sharpened) -> Canvas {
    let (whole, detail) = (before.whole(), (SIDE - GAP) / 2);
    let tall = (SIDE * whole.height / whole.width).clamp(SIDE / 2, SIDE);
    let lower = TOP + tall + 96;
    let mut canvas = Canvas::new(WIDTH, lower + detail + 44);
    let caption = [widths(sharpened)].into_iter().chain(checks(sharpened).map(|checks| format!("Measured: {checks}")));
    canvas.text_within(MARGIN, 48, WIDTH - 2 * MARGIN, title, Style::TITLE);
    canvas.text_within(MARGIN, 78, WIDTH - 2 * MARGIN, &caption.collect::<Vec<_>>().join(". "), Style::BODY);
    if let Some(warning) = sharpened.warnings.first() {
        canvas.text_within(
            MARGIN,
            106,
            WIDTH - 2 * MARGIN,
            &format!("Warning: {warning}"),
            Style::SMALL.coloured(AMBER),
        );
    }

    // One stretch for every panel, so that a difference in the picture is a difference in the data.
    let (sky, noise) = (sharpened.restored.background.unwrap_or(0.0), roughness(before).max(f64::MIN_POSITIVE));
    let scale = Scale::over_noise(before.values, sky, noise);
    let column = |index: usize| Rect { x: MARGIN + index * (SIDE + MARGIN), y: TOP, width: SIDE, height: tall };
    let places = [("Before", before, column(0)), ("After", after, column(1))].map(|(heading, image, area)| {
        canvas.text(area.x, TOP - 12, heading, Style::HEADING);
        scale.bar(&mut canvas, Rect { y: area.bottom() + 10, height: 10, ..area });
        panel::draw(&mut canvas, area, image, whole, &scale)
    });
    psf(&mut canvas, column(2), sharpened, before.upward);

    let (fwhm, landmarks) = (sharpened.psf_fwhm.unwrap_or(0.0), sharpened.landmarks);
    let details = [
        ("A bright star", landmarks.bright_star, 9.0, AMBER),
        ("A faint star", landmarks.faint_star, 7.0, BLUE),
        ("A galaxy or nebula", landmarks.galaxy, 20.0, GREEN),
    ];
    for (index, (heading, at, widths, colour)) in details.into_iter().enumerate() {
        let x = column(index).x;
        canvas.text(x, lower - 12, heading, Style::HEADING.coloured(colour));
        let Some(at) = at else {
            canvas.text(x, lower + 24, "None was found.", Style::BODY);
            continue;
        };
        canvas.text(x + SIDE, lower - 12, &format!("column {:.0}, row {:.0}", at[0], at[1]), Style::SMALL.right());
        let window = before.around(at, ((widths * fwhm) as usize).max(24));
        for (side, (label, image)) in [("before", before), ("after", after)].into_iter().enumerate() {
            let area = Rect { x: x + side * (detail + GAP), y: lower, width: detail, height: detail };
            panel::draw(&mut canvas, area, image, window, &scale);
            canvas.text(area.x, area.bottom() + 22, label, Style::SMALL);
            canvas.outline(image.mark(places[side], window), colour);
        }
    }
    canvas
}

/// The deviation of the noise, from the differences between pixels a few apart.
fn roughness(image: Image<'_>) -> f64 {
    let pairs = image.values.iter().zip(image.values.iter().skip(4)).step_by((image.values.len() / 50_000) | 1);
    let mut steps: Vec<f64> =
        pairs.map(|(a, b)| (a - b).abs()).filter(|&step| step > 0.0 && step.is_finite()).collect();
    let middle = steps.len() / 2;
    if steps.is_empty() { 1.0 } else { 1.048 * *steps.select_nth_unstable_by(middle, f64::total_cmp).1 }
}

/// Draws the PSF: once, or at nine places if it varies over the frame.
fn psf(canvas: &mut Canvas, area: Rect, sharpened: &Sharpened, upward: bool) {
    let source = match sharpened.psf_stars {
        0 => "as given".into(),
        1 => "from one star".into(),
        stars => format!("from {stars} stars"),
    };
    let nine =
        [0.1, 0.5, 0.9].map(|y| [0.1, 0.5, 0.9].map(|x| sharpened.psf_at([x, if upward { 1.0 - y } else { y }])));
    let varies = nine.as_flattened().iter().any(|psf| *psf != nine[1][1]);
    let (count, heading) = if varies { (3, "The PSF across the frame") } else { (1, "The PSF") };
    canvas.text(area.x, area.y - 12, &format!("{heading}, {source}"), Style::HEADING);
    let scale = Scale::wings(nine[1][1].values().iter().copied().fold(0.0, f64::max));
    scale.bar(canvas, Rect { y: area.bottom() + 10, height: 10, ..area });
    let (cell, side) =
        (area.height / count, (if varies { 5.0 } else { 9.0 } * sharpened.psf_fwhm.unwrap_or(0.0)) as usize | 1);
    for (row, column) in (0..count).flat_map(|row| (0..count).map(move |column| (row, column))) {
        let psf = &nine[row][column];
        let image = Image { values: psf.values(), width: psf.shape()[psf.shape().len() - 1], upward };
        let centre = [image.width / 2, image.whole().height / 2].map(|at| at as f64);
        let x = area.x + (area.width - count * cell) / 2 + column * cell;
        panel::draw(
            canvas,
            Rect { x, y: area.y + row * cell, width: cell, height: cell },
            image,
            image.around(centre, side),
            &scale,
        );
    }
}
