//! One science image of a camera's file, and the part that belongs to it in a file of masks, weights or PSFs.

use crate::Header;
use crate::fits::hdu::Hdu;

/// How a science image is known, so that [`ReadOptions::chip`](crate::ReadOptions::chip) finds what belongs to it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Chip {
    /// Its extension's, and its detector's.
    names: Vec<String>,
    /// Unless it has none, or shares it with other chips.
    pub(crate) version: Option<i64>,
    /// Its place among the science images and their number, if the whole file has been looked at.
    pub(crate) place: Option<(usize, usize)>,
    /// Whether every chip is being read, so that no one part of another file can be meant for this one by default.
    pub(crate) is_one_of_all: bool,
}

impl Chip {
    /// The chip that has this header, `EXTNAME` included.
    pub fn of(header: &Header) -> Self {
        let names = ["EXTNAME", "DETPOS", "CCDNAME"].into_iter().filter_map(|key| header.text(key));
        let names = names.map(|name| name.trim().to_uppercase()).filter(|name| !name.is_empty()).collect();
        Self {
            names,
            version: header.number("EXTVER").map(|version| version as i64),
            place: None,
            is_one_of_all: false,
        }
    }

    /// Gives it its place among the `science` images of its file, of which it is the HDU of this number.
    pub(crate) fn place_among(&mut self, science: &[&Hdu], number: usize) {
        let Some(at) = science.iter().position(|hdu| hdu.number == number) else { return };
        let version = science[at].version();
        self.place = Some((at, science.len()));
        self.version = (science.iter().filter(|other| other.version() == version).count() == 1).then_some(version);
    }

    /// Which of some parts, each with its name and version, is this chip's.
    pub(crate) fn among(&self, parts: &[(Option<String>, i64)]) -> Option<usize> {
        let only = |test: &dyn Fn(&Option<String>, i64) -> bool| {
            let mut found = (0..parts.len()).filter(|&at| test(&parts[at].0, parts[at].1));
            found.next().filter(|_| found.next().is_none())
        };
        let is_own = |name: &Option<String>| name.as_ref().is_some_and(|name| self.is_named(name));
        let alike = parts.iter().all(|part| part.0 == parts[0].0);
        let stem = |at: usize| parts[at].0.as_deref().map(|name| name.replace(|c: char| c.is_ascii_digit(), ""));
        let numbered = (0..parts.len()).all(|at| stem(at) == stem(0));
        only(&|_, _| true)
            .or_else(|| only(&|name, _| is_own(name)))
            .or_else(|| only(&|name, version| (alike || is_own(name)) && Some(version) == self.version))
            .or(self
                .place
                .filter(|place| place.1 == parts.len() && (self.is_one_of_all || numbered))
                .map(|place| place.0))
    }

    pub(crate) fn is_named(&self, name: &str) -> bool {
        self.names.contains(&name.trim().to_uppercase())
    }
}
