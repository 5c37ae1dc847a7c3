//! A generated field of stars and galaxies, as a telescope's press picture would show it.

use std::f64::consts::{PI, TAU};

use cs_core::backend::filled;
use cs_core::{Random, Result};

/// The side that the sizes below are meant for. A smaller field holds the same number of objects per pixel.
const FULL: f64 = 1024.0;

/// Light below this level, in units where white is about 50, is not drawn.
const DARK: f64 = 0.02;

/// A square field, row-major, in whole grey levels from 0 to 255.
pub fn generate(side: usize, seed: u64) -> Result<Vec<f64>> {
    let mut sky = Sky { side, light: filled(side * side, 0.0)?, random: Random::new(seed) };
    let scale = side as f64 / FULL;
    let count = |in_full: f64| (in_full * scale * scale).ceil() as usize;
    let at = |x: f64, y: f64| [x * side as f64, y * side as f64];

    // A cluster around two giant ellipticals, with the arcs of the galaxies that it lenses.
    let core = at(0.62, 0.40);
    sky.elliptical(core, 17.0 * scale, 110.0, 0.72, 0.6);
    sky.elliptical(at(0.735, 0.49), 9.0 * scale, 90.0, 0.85, 2.0);
    for _ in 0..count(60.0) {
        let centre = core.map(|c| c + 125.0 * scale * sky.random.normal());
        let (radius, peak) = (sky.power_law(1.6, 7.0, 2.0), sky.between(14.0, 70.0));
        let (squash, angle) = (sky.between(0.35, 1.0), sky.between(0.0, PI));
        sky.elliptical(centre, radius, peak, squash, angle);
    }
    for (radius, angle, length) in [(104.0, 4.1, 0.26), (122.0, 1.9, 0.16), (96.0, 5.6, 0.12)] {
        sky.arc(core, radius * scale, angle, length);
    }

    sky.spiral(at(0.25, 0.71), 24.0 * scale, 0.74, 0.5);
    sky.spiral(at(0.19, 0.2), 11.0 * scale, 0.5, 2.3);
    sky.spiral(at(0.8, 0.83), 14.0 * scale, 0.17, 2.6);
    for _ in 0..count(14.0) {
        let (centre, radius) = (sky.anywhere(), sky.between(3.0, 6.5));
        let (squash, angle) = (sky.between(0.2, 0.95), sky.between(0.0, PI));
        sky.spiral(centre, radius, squash, angle);
    }
    for _ in 0..count(520.0) {
        let (centre, radius, peak) = (sky.anywhere(), sky.power_law(0.7, 2.4, 2.5), sky.power_law(1.2, 14.0, 1.3));
        let (squash, angle) = (sky.between(0.3, 1.0), sky.between(0.0, PI));
        sky.add(centre, 6.0 * radius, squash, angle, |x, y| peak * (-x.hypot(y) / radius).exp());
    }

    for _ in 0..count(330.0) {
        let (centre, peak) = (sky.anywhere(), sky.power_law(3.0, 900.0, 0.6));
        sky.star(centre, peak);
    }
    for (x, y, peak) in [(0.43, 0.14, 9000.0), (0.53, 0.79, 5000.0), (0.9, 0.17, 2500.0), (0.1, 0.46, 2000.0)] {
        sky.star(at(x, y), peak * scale * scale);
    }
    Ok(sky.expose())
}

struct Sky {
    side: usize,
    light: Vec<f64>,
    random: Random,
}

impl Sky {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.random.uniform()
    }

    fn anywhere(&mut self) -> [f64; 2] {
        [(); 2].map(|()| self.between(0.0, self.side as f64))
    }

    /// A value from `low` to `high`, where the number above v falls as v to the power of −`slope`.
    fn power_law(&mut self, low: f64, high: f64, slope: f64) -> f64 {
        self.between(high.powf(-slope), low.powf(-slope)).powf(-1.0 / slope)
    }

    /// Adds a source whose `profile` is given face on, out to `reach`, then tilted by `squash` and turned by `angle`.
    fn add(&mut self, centre: [f64; 2], reach: f64, squash: f64, angle: f64, profile: impl Fn(f64, f64) -> f64) {
        let span = |c: f64| (c - reach) as usize..((c + reach + 1.0) as usize).min(self.side);
        let (sin, cos) = angle.sin_cos();
        for row in span(centre[1]) {
            for column in span(centre[0]) {
                let (dx, dy) = (column as f64 - centre[0], row as f64 - centre[1]);
                let (x, y) = (dx * cos + dy * sin, (dy * cos - dx * sin) / squash);
                // The taper hides the edge of the patch.
                let taper = 1.0 - ((x * x + y * y) / (reach * reach)).powi(2);
                if taper > 0.0 {
                    self.light[row * self.side + column] += taper * profile(x, y);
                }
            }
        }
    }

    /// A Sérsic profile of index 2.
    fn elliptical(&mut self, centre: [f64; 2], radius: f64, peak: f64, squash: f64, angle: f64) {
        let profile = |x: f64, y: f64| 2.0 * peak * (-3.67 * ((x * x + y * y + 0.5).sqrt() / radius).sqrt()).exp();
        self.add(centre, 6.0 * radius, squash, angle, profile);
    }

    /// A bulge, and an exponential disc with two logarithmic arms that are strewn with star-forming knots.
    fn spiral(&mut self, centre: [f64; 2], radius: f64, squash: f64, angle: f64) {
        let winding = self.between(2.4, 3.2) * self.random.sign();
        let arm = move |r: f64| winding * (0.25 + r / radius).ln();
        self.add(centre, 5.0 * radius, squash, angle, |x, y| {
            let r = x.hypot(y);
            let crest = (y.atan2(x) - arm(r)).cos().powi(4);
            let contrast = (r / radius).min(1.0);
            11.0 * (-r / radius).exp() * (1.0 - 0.8 * contrast + 1.25 * contrast * crest)
        });
        self.elliptical(centre, 0.4 * radius, 50.0, squash.sqrt(), angle);
        let (sin, cos) = angle.sin_cos();
        for knot in 0..(0.6 * radius * radius * squash) as usize {
            let r = radius * self.between(0.7, 3.8);
            let turn = arm(r) + PI * (knot % 2) as f64 + 0.16 * self.random.normal();
            let (x, y) = (r * turn.cos(), squash * r * turn.sin());
            let peak = self.power_law(3.0, 70.0, 1.0) * (-0.3 * r / radius).exp();
            self.star([centre[0] + x * cos - y * sin, centre[1] + x * sin + y * cos], peak);
        }
    }

    /// A distant galaxy, stretched along a circle about the lens.
    fn arc(&mut self, lens: [f64; 2], radius: f64, angle: f64, length: f64) {
        self.add(lens, 1.4 * radius, 1.0, angle, |x, y| {
            let across = (x.hypot(y) - radius) / 1.4;
            if across.abs() > 4.0 {
                return 0.0;
            }
            let along = y.atan2(x) / length;
            4.0 * (-across * across - along * along).exp() * (1.0 + 0.4 * (TAU * along).sin())
        });
    }

    /// A Moffat core, with the diffraction spikes of a four-vane spider.
    fn star(&mut self, centre: [f64; 2], peak: f64) {
        let reach = (1.6 * (peak / DARK).powf(0.2)).max(0.9 * peak.sqrt());
        self.add(centre, reach, 1.0, 0.35, |x, y| {
            let spike = |along: f64, across: f64| (-across * across / 0.7).exp() / (1.0 + along * along / 16.0);
            peak * ((1.0 + (x * x + y * y) / 1.7).powf(-2.5) + 0.025 * (spike(x, y) + spike(y, x)))
        });
    }

    /// Adds photon and read noise, and stretches the light into grey levels.
    fn expose(mut self) -> Vec<f64> {
        for value in &mut self.light {
            let noisy = *value + 0.035 * (0.5 + *value).sqrt() * self.random.normal();
            *value = (255.0 * (noisy / 0.7).asinh() / 70f64.asinh()).clamp(0.0, 255.0).round();
        }
        self.light
    }
}
