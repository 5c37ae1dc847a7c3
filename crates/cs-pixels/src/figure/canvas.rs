//! An RGB picture with antialiased text and lines. Whatever falls outside it is left out.

use ab_glyph::{Font, FontRef, PxScale, ScaleFont, point};

/// Red, green and blue.
pub type Colour = [u8; 3];

pub const PAPER: Colour = [17, 19, 24];
pub const WELL: Colour = [26, 29, 36];
pub const RULE: Colour = [52, 57, 68];
pub const INK: Colour = [232, 234, 238];
pub const FAINT: Colour = [156, 163, 176];
pub const BLUE: Colour = [96, 176, 255];
pub const AMBER: Colour = [255, 184, 76];
pub const GREEN: Colour = [110, 214, 150];

/// A rectangle of pixels, from its top left corner.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rect {
    pub x: usize,
    pub y: usize,
    pub width: usize,
    pub height: usize,
}

impl Rect {
    pub fn right(self) -> usize {
        self.x + self.width
    }

    pub fn bottom(self) -> usize {
        self.y + self.height
    }
}

/// How text is set.
#[derive(Clone, Copy)]
pub struct Style {
    size: f32,
    bold: bool,
    colour: Colour,
    /// The part of the text that lies left of its anchor.
    anchor: f32,
}

impl Style {
    pub const TITLE: Self = Self { size: 34.0, bold: true, colour: INK, anchor: 0.0 };
    pub const HEADING: Self = Self { size: 25.0, bold: true, colour: INK, anchor: 0.0 };
    pub const BODY: Self = Self { size: 23.0, bold: false, colour: FAINT, anchor: 0.0 };
    pub const SMALL: Self = Self { size: 19.0, bold: false, colour: FAINT, anchor: 0.0 };

    pub fn centred(self) -> Self {
        Self { anchor: 0.5, ..self }
    }

    pub fn right(self) -> Self {
        Self { anchor: 1.0, ..self }
    }

    pub fn coloured(self, colour: Colour) -> Self {
        Self { colour, ..self }
    }
}

pub struct Canvas {
    width: usize,
    height: usize,
    pixels: Vec<Colour>,
    /// Regular, then bold.
    fonts: [FontRef<'static>; 2],
}

impl Canvas {
    pub fn new(width: usize, height: usize) -> Self {
        let fonts = [notosans::REGULAR_TTF, notosans::BOLD_TTF]
            .map(|bytes| FontRef::try_from_slice(bytes).expect("the embedded font is valid"));
        Self { width, height, pixels: vec![PAPER; width * height], fonts }
    }

    /// Sets each pixel of `area` to `colour(column, row)`, counted from the area's corner.
    pub fn paint(&mut self, area: Rect, colour: impl Fn(usize, usize) -> Colour) {
        for y in area.y..area.bottom().min(self.height) {
            for x in area.x..area.right().min(self.width) {
                self.pixels[y * self.width + x] = colour(x - area.x, y - area.y);
            }
        }
    }

    pub fn fill(&mut self, area: Rect, colour: Colour) {
        self.paint(area, |_, _| colour);
    }

    /// A line of one pixel just outside `area`.
    pub fn outline(&mut self, area: Rect, colour: Colour) {
        let (x, y) = (area.x.saturating_sub(1), area.y.saturating_sub(1));
        for y in [y, area.bottom()] {
            self.fill(Rect { x, y, width: area.width + 2, height: 1 }, colour);
        }
        for x in [x, area.right()] {
            self.fill(Rect { x, y, width: 1, height: area.height + 2 }, colour);
        }
    }

    /// Joins the points with a line `thickness` pixels wide, cut to `area`. A point that is not finite leaves a break.
    pub fn polyline(&mut self, area: Rect, points: &[[f64; 2]], thickness: f64, colour: Colour) {
        // Coverage is gathered first, so that joints are no darker than the rest.
        let mut coverage = vec![0f32; area.width * area.height];
        let reach = thickness / 2.0 + 0.5;
        let local = |p: &[f64; 2]| [p[0] - area.x as f64, p[1] - area.y as f64];
        let finite = |p: &&[f64; 2]| p[0].is_finite() && p[1].is_finite();
        for (i, from) in points.iter().enumerate().filter(|(_, p)| finite(p)) {
            let (a, b) = (local(from), local(points.get(i + 1).filter(finite).unwrap_or(from)));
            let span = |axis: usize, len: usize| {
                (a[axis].min(b[axis]) - reach) as usize..((a[axis].max(b[axis]) + reach + 1.0) as usize).min(len)
            };
            let along = [b[0] - a[0], b[1] - a[1]];
            let squared = (along[0] * along[0] + along[1] * along[1]).max(1e-12);
            for y in span(1, area.height) {
                for x in span(0, area.width) {
                    let to = [x as f64 + 0.5 - a[0], y as f64 + 0.5 - a[1]];
                    let t = ((to[0] * along[0] + to[1] * along[1]) / squared).clamp(0.0, 1.0);
                    let distance = (to[0] - t * along[0]).hypot(to[1] - t * along[1]);
                    let covered = &mut coverage[y * area.width + x];
                    *covered = covered.max((reach - distance) as f32);
                }
            }
        }
        for (i, &covered) in coverage.iter().enumerate().filter(|(_, c)| **c > 0.0) {
            self.blend((area.x + i % area.width) as i64, (area.y + i / area.width) as i64, colour, covered);
        }
    }

    /// The width of `text`, in pixels.
    pub fn measure(&self, text: &str, style: Style) -> usize {
        let font = self.fonts[usize::from(style.bold)].as_scaled(style.size);
        text.chars().map(|c| font.h_advance(font.glyph_id(c))).sum::<f32>().ceil() as usize
    }

    /// Sets one line of text with its baseline at `y`.
    pub fn text(&mut self, x: usize, y: usize, text: &str, style: Style) {
        let font = self.fonts[usize::from(style.bold)].clone();
        let mut pen = x as f32 - (style.anchor * self.measure(text, style) as f32).round();
        for id in text.chars().map(|c| font.glyph_id(c)) {
            let glyph = id.with_scale_and_position(PxScale::from(style.size), point(pen, y as f32));
            if let Some(outline) = font.outline_glyph(glyph) {
                let corner = outline.px_bounds().min;
                outline.draw(|dx, dy, covered| {
                    self.blend(corner.x as i64 + i64::from(dx), corner.y as i64 + i64::from(dy), style.colour, covered);
                });
            }
            pen += font.as_scaled(style.size).h_advance(id);
        }
    }

    /// As [`text`](Self::text), shortened with an ellipsis to `width` pixels.
    pub fn text_within(&mut self, x: usize, y: usize, width: usize, text: &str, style: Style) {
        let mut text = text.to_owned();
        if self.measure(&text, style) > width {
            while self.measure(&format!("{text}…"), style) > width && text.pop().is_some() {}
            text.push('…');
        }
        self.text(x, y, &text, style);
    }

    fn blend(&mut self, x: i64, y: i64, colour: Colour, covered: f32) {
        if (0..self.width as i64).contains(&x) && (0..self.height as i64).contains(&y) {
            for (old, new) in self.pixels[y as usize * self.width + x as usize].iter_mut().zip(colour) {
                *old = (f32::from(*old) + covered.min(1.0) * (f32::from(new) - f32::from(*old))).round() as u8;
            }
        }
    }

    /// The bytes of a PNG file.
    pub fn png(&self) -> std::io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        writer.finish()?;
        Ok(bytes)
    }
}
