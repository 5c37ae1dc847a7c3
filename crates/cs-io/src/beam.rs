//! The restoring beam of a radio map, once the map has been sharpened.

use std::f64::consts::{LN_2, PI};

use crate::{Header, Note};

const KEYS: [&str; 3] = ["BMAJ", "BMIN", "BPA"];

impl Header {
    /// The cards that take the place of the beam's in a result whose points are `fwhm` pixels wide, or as sharp as the
    /// pixels. There are none if the header has no beam.
    ///
    /// Deblurring keeps the sum of the values, so a unit such as Jy/beam still means the old beam. Then that beam stays,
    /// and a warning gives the factor to the new one.
    pub fn beam_after(&self, fwhm: Option<f64>) -> (Self, Option<Note>) {
        let (mut cards, pixel) = (Self::new(), self.pixel_scale().map(|arcseconds| arcseconds / 3600.0));
        let major = self.number("BMAJ").filter(|&major| major > 0.0);
        let Some(unit) = self.text("BUNIT").filter(|unit| unit.to_lowercase().contains("beam")) else {
            match (major, fwhm.zip(pixel)) {
                (None, _) => {}
                (_, Some((fwhm, pixel))) => {
                    let values = [fwhm * pixel, fwhm * pixel, 0.0];
                    KEYS.iter()
                        .zip(values)
                        .for_each(|(key, value)| cards.set_number(key, value, "[deg] after deblurring"));
                }
                (_, None) => KEYS.iter().for_each(|key| cards.set_number(key, 0.0, "no beam is left after deblurring")),
            }
            return (cards, None);
        };
        let old = major.zip(pixel).map(|(major, pixel)| major * self.number("BMIN").unwrap_or(major) / (pixel * pixel));
        let remedy = match (old, fwhm) {
            (Some(old), Some(fwhm)) => {
                format!("multiply by {:.4e} for values per new beam, of {fwhm} pixels", fwhm * fwhm / old)
            }
            (Some(old), None) => format!("multiply by {:.4e} for values per pixel", 4.0 * LN_2 / (PI * old)),
            (None, _) => "divide by the old beam's area in pixels for values per pixel".into(),
        };
        let warning = Note::warning(format!(
            "the values are still in {unit} of the old beam, so BMAJ and BMIN stay and sums give true fluxes, but peaks \
             do not, and that beam is no longer the resolution; {remedy}"
        ));
        cards.set_text("CSBEAM", &warning.to_string(), "");
        (cards, Some(warning))
    }
}
