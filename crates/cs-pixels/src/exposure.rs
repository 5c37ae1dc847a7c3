//! The frame that `csrec bench` deblurs.

use cs_core::backend::filled;
use cs_core::{Random, Result};

/// The level of the sky in electrons, and the FWHM of the stars in pixels.
const SKY: f64 = 800.0;
const FWHM: f64 = 4.0;

/// The pixels for each star, for each galaxy and for each hot pixel.
const AREAS: [usize; 3] = [2200, 6000, 4000];

/// Stars and wider, flattened galaxies with Moffat profiles, photon noise and hot pixels.
pub fn generate(rows: usize, columns: usize) -> Result<Vec<f64>> {
    let (mut random, mut light) = (Random::new(1), filled(rows * columns, SKY)?);
    let [stars, galaxies, hot] = AREAS.map(|area| light.len() / area);
    for source in 0..stars + galaxies {
        let [x, y] = [columns, rows].map(|len| len as f64 * random.uniform());
        let peak = SKY.sqrt() * 3.0 * if source < stars { 400f64 } else { 40.0 }.powf(random.uniform().powi(2));
        let [across, down] =
            [(); 2].map(|()| FWHM * if source < stars { 1.0 } else { 1.5 * 4f64.powf(random.uniform()) });
        let span =
            |at: f64, width: f64, len: usize| (at - 8.0 * width) as usize..((at + 8.0 * width) as usize).min(len);
        for row in span(y, down, rows) {
            for column in span(x, across, columns) {
                let r2 = ((column as f64 - x) / across).powi(2) + ((row as f64 - y) / down).powi(2);
                light[row * columns + column] += peak * (1.0 + 1.04 * r2).powi(-3);
            }
        }
    }
    light.iter_mut().for_each(|value| *value += value.sqrt() * random.normal());
    (0..hot).for_each(|_| light[(random.uniform() * (rows * columns) as f64) as usize] += 3.0 * SKY);
    Ok(light)
}
