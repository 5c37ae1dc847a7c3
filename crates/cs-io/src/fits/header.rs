//! A list of FITS cards.

use super::card::{self, WIDTH};
use crate::RowOrder;

/// The longest key that leaves a HIERARCH card room for any number.
const LONGEST_KEY: usize = 28;

/// FITS cards, in order. Whatever text goes in, each card is 80 columns of printable ASCII.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Header {
    cards: Vec<String>,
}

impl Header {
    /// No cards.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads cards that are one to a line, or run together in 80 columns each. Small faults are mended.
    pub fn parse(text: &str) -> Self {
        let mut header = Self::new();
        for line in text.lines() {
            let bytes: Vec<u8> = line.trim_end().chars().map(|c| u8::try_from(c).unwrap_or(b'?')).collect();
            if !bytes.chunks(WIDTH).all(|bytes| header.push_raw(bytes)) {
                break;
            }
        }
        header
    }

    /// The cards, without END.
    pub fn cards(&self) -> &[String] {
        &self.cards
    }

    /// The value of the first card with this key, as text. A string is joined over its CONTINUE cards.
    pub fn text(&self, key: &str) -> Option<String> {
        let entry = self.entries().find(|entry| key_of(entry).eq_ignore_ascii_case(key))?;
        let value = card::split(&entry[0]).1?;
        let Some((mut text, _)) = card::string(value) else { return Some(card::bare(value).into()) };
        for (more, _) in entry[1..].iter().filter_map(|next| card::string(card::split(next).1?)) {
            if text.ends_with('&') {
                text.pop();
                text += &more;
            }
        }
        Some(text.trim_end().into())
    }

    /// The value of the first card with this key, if it is a number.
    pub fn number(&self, key: &str) -> Option<f64> {
        card::number(self.text(key)?.trim())
    }

    /// The electrons for each unit of the data, if a card records that. It may be wrong for a stack or a calibrated frame.
    pub fn gain(&self) -> Option<f64> {
        // Where there is an EGAIN, GAIN is the camera's setting.
        self.first_positive(&["EGAIN", "GAIN", "CCDGAIN", "ATODGAIN", "GAINA"])
    }

    /// The level at which the detector saturates, if a card records that. It may be in other units than the data.
    pub fn saturation(&self) -> Option<f64> {
        self.first_positive(&["SATURATE", "SATLEVEL", "SATURATA"])
    }

    /// The side of a pixel on the sky, in arcseconds.
    pub(crate) fn pixel_scale(&self) -> Option<f64> {
        let matrix = |stem: &str, diagonal: f64| {
            let entry = |i, j| self.number(&format!("{stem}{i}_{j}")).unwrap_or(if i == j { diagonal } else { 0.0 });
            (entry(1, 1) * entry(2, 2) - entry(1, 2) * entry(2, 1)).abs()
        };
        let steps =
            self.number("CDELT1").zip(self.number("CDELT2")).map_or(0.0, |(x, y)| (x * y).abs() * matrix("PC", 1.0));
        let side = [matrix("CD", 0.0), steps].into_iter().find(|&area| area > 0.0).map(f64::sqrt);
        let side = match self.text("CUNIT1").unwrap_or_default().trim() {
            "arcsec" => side,
            // A step near a degree is a default, or in pixels.
            "" | "deg" => side.filter(|&side| side < 0.05).map(|side| 3600.0 * side),
            _ => None,
        };
        side.or(self.first_positive(&["PIXELSCL", "PIXSCALE", "PIXSCAL1", "SECPIX"]))
    }

    fn first_positive(&self, keys: &[&str]) -> Option<f64> {
        keys.iter().filter_map(|key| self.number(key)).find(|&value| value > 0.0 && value.is_finite())
    }

    /// Sets a string of any length. Characters that FITS does not allow are written as escapes, such as `\u{e9}`.
    pub fn set_text(&mut self, key: &str, value: &str, comment: &str) {
        self.set(key, |key| card::text_cards(key, value, comment));
    }

    /// Sets a number, with all its digits. FITS has no NaN or infinity, so those are set as text.
    pub fn set_number(&mut self, key: &str, value: f64, comment: &str) {
        if !value.is_finite() {
            return self.set_text(key, &value.to_string(), comment);
        }
        let text = format!("{value:?}").to_uppercase();
        let text = if text.contains('.') { text } else { text.replace('E', ".0E") };
        self.set(key, |key| vec![card::value_card(key, &text, comment)]);
    }

    /// Sets a whole number.
    pub fn set_integer(&mut self, key: &str, value: impl TryInto<i128>, comment: &str) {
        let text = value.try_into().map_or(String::new(), |value| value.to_string());
        self.set(key, |key| vec![card::value_card(key, &text, comment)]);
    }

    /// Sets a logical value.
    pub fn set_flag(&mut self, key: &str, value: bool, comment: &str) {
        self.set(key, |key| vec![card::value_card(key, if value { "T" } else { "F" }, comment)]);
    }

    /// Appends HISTORY cards for text of any length.
    pub fn add_history(&mut self, text: &str) {
        self.cards.extend(card::commentary("HISTORY", text));
    }

    fn set(&mut self, key: &str, make: impl FnOnce(&str) -> Vec<String>) {
        let allowed =
            |c: char| if c.is_ascii_alphanumeric() || c == '-' || c == ' ' { c.to_ascii_uppercase() } else { '_' };
        let mut key = key.trim().chars().take(LONGEST_KEY).map(allowed).collect::<String>().trim_end().to_owned();
        if card::is_commentary(&key) || matches!(key.as_str(), "END" | "CONTINUE" | "HIERARCH") {
            key.push('_');
        }
        self.retain(|old| old != key);
        self.cards.extend(make(&key));
    }

    /// Appends a card as a file holds it, and says whether more may follow: END is not kept.
    pub(crate) fn push_raw(&mut self, bytes: &[u8]) -> bool {
        let cards = card::mended(bytes);
        let more = !cards[0].starts_with("END     ");
        if more {
            self.cards.extend(cards);
        }
        more
    }

    /// Each card with the CONTINUE cards that follow it.
    pub(crate) fn entries(&self) -> impl Iterator<Item = &[String]> {
        self.cards.chunk_by(|_, next| next.starts_with("CONTINUE"))
    }

    pub(crate) fn extend(&mut self, cards: &[String]) {
        self.cards.extend_from_slice(cards);
    }

    pub(crate) fn retain(&mut self, keep: impl Fn(&str) -> bool) {
        if !self.entries().all(|entry| keep(key_of(entry))) {
            self.cards = self.entries().filter(|entry| keep(key_of(entry))).flatten().cloned().collect();
        }
    }

    /// Drops the blank cards that reserve room at the end.
    pub(crate) fn trim(&mut self) {
        while self.cards.pop_if(|card| card.trim().is_empty()).is_some() {}
    }

    pub(crate) fn flag(&self, key: &str) -> Option<bool> {
        self.text(key).map(|text| text == "T")
    }

    pub(crate) fn has_coordinates(&self) -> bool {
        self.text("CRVAL1").is_some()
    }

    /// Which way is up, where a camera's program has recorded it.
    pub(crate) fn row_order(&self) -> Option<RowOrder> {
        match self.text("ROWORDER")?.trim().to_uppercase().as_str() {
            "TOP-DOWN" => Some(RowOrder::Down),
            "BOTTOM-UP" => Some(RowOrder::Up),
            _ => None,
        }
    }

    /// Whether an image of this shape is a raw frame from behind a colour filter, whose pixels repeat in blocks of 2 × 2.
    pub fn is_bayer(&self, shape: &[usize]) -> bool {
        let is_pattern = |text: String| text.len() == 4 && text.to_uppercase().contains('G');
        // The card stays in a frame that has been given three planes of colour.
        let is_raw = matches!(shape, [.., (2..), (2..)]) && !matches!(shape, [.., 3, _, _]);
        is_raw && ["BAYERPAT", "COLORTYP"].into_iter().filter_map(|key| self.text(key)).any(is_pattern)
    }

    /// Adds the cards of another header, in the place of those with the same keys.
    pub fn update(&mut self, other: &Self) {
        self.retain(|key| card::is_commentary(key) || other.entries().all(|entry| key_of(entry) != key));
        self.extend(other.cards());
    }

    pub(crate) fn remove(&mut self, key: &str) {
        self.retain(|own| !own.eq_ignore_ascii_case(key));
    }
}

pub fn key_of(entry: &[String]) -> &str {
    card::split(&entry[0]).0
}
