//! The demo's figure: original, blurred, recovered and error, each with a zoom.

use cs_core::restore::Restored;

use super::errors::Errors;
use super::scene::{BOX, KEPT, Scene};
use crate::figure::canvas::{Canvas, Rect, Style};
use crate::figure::panel::{self, Image, Scale};
use crate::figure::{dimensions, short};

const MARGIN: usize = 24;
const SIDE: usize = 384;
const WIDTH: usize = 4 * SIDE + 5 * MARGIN;
const TOP: usize = 134;
/// The side of the zoom, in the image's pixels.
const ZOOM: usize = 96;

/// It shows no time, so that the same solve gives the same file. `share` says how many samples were taken.
pub fn draw(scene: &Scene, share: &str, blurred: &[f64], restored: &Restored, errors: &Errors) -> Canvas {
    let [height, width] = scene.shape;
    let image = |values| Image { values, width, upward: scene.upward };
    let grey = if scene.linear { Scale::sky(&scene.values) } else { Scale::grey(0.0, 255.0) };
    // The zoom goes where the blur took most away.
    let lost: Vec<f64> = scene.values.iter().zip(blurred).map(|(&a, &b)| grey.position(a) - grey.position(b)).collect();
    let window = image(&lost).liveliest(ZOOM.min(height.max(width).div_ceil(2)), |v| v.abs().sqrt());
    let worst = errors.absolute.iter().copied().fold(0.0, f64::max);

    let tall = (SIDE * height / width).clamp(SIDE / 6, SIDE);
    let lower = TOP + tall + 14;
    let mut canvas = Canvas::new(WIDTH, lower + SIDE + 96);
    canvas.text(MARGIN, 48, &format!("Recovered and deblurred from {share} the samples"), Style::TITLE);
    let caption =
        format!("{}, {}; the brightest {}% of the pixels kept", scene.name, dimensions(&scene.shape), 100.0 * KEPT);
    canvas.text_within(MARGIN, 80, WIDTH - 2 * MARGIN, &caption, Style::BODY);

    let panels = [
        ("Original", format!("Zoom: {}", dimensions(&[window.height, window.width])), &*scene.values, grey),
        ("Blurred", format!("A box of {BOX}, then sensed at {share} the samples"), blurred, grey),
        (
            "Recovered",
            format!("{} iterations, normalised MSE {}", restored.report.iterations, short(errors.normalised_mse, 2)),
            &restored.x,
            grey,
        ),
        (
            "Absolute error",
            format!("Mean {} grey levels, on its own scale", short(errors.mean, 2)),
            &errors.absolute,
            Scale::heat(worst),
        ),
    ];
    for (column, (heading, remark, values, scale)) in panels.into_iter().enumerate() {
        let x = MARGIN + column * (SIDE + MARGIN);
        let above = Rect { x, y: TOP, width: SIDE, height: tall };
        let below = Rect { x, y: lower, width: SIDE, height: SIDE };
        canvas.text(x, TOP - 12, heading, Style::HEADING);
        panel::draw_with_zoom(&mut canvas, [above, below], image(values), window, &scale);
        scale.bar(&mut canvas, Rect { y: below.bottom() + 12, height: 10, ..below });
        canvas.text_within(x, below.bottom() + 72, SIDE, &remark, Style::BODY);
    }
    canvas
}
