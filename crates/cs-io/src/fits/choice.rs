//! Which HDU of a file is read, and which others could have been meant.

use super::hdu::{self, Hdu};
use super::{roles, tabular};
use crate::error::{listed, quoted};
use crate::source::{CHECKSUM_REACH, Source};
use crate::{Error, ErrorKind, Note, ReadOptions, Result};

/// The HDUs of a file, as far as they have been looked at.
#[derive(Default)]
pub struct Index {
    pub hdus: Vec<Hdu>,
    cards: usize,
    /// Whether there are no more.
    pub is_whole: bool,
}

impl Index {
    /// Looks at one more HDU, and says whether there was one.
    fn advance(&mut self, source: &mut Source) -> Result<bool> {
        match self.hdus.last() {
            _ if self.is_whole => return Ok(false),
            Some(last) => last.skip(source).map_err(|error| error.within(format!("HDU {}", last.number)))?,
            None => source.go_to(0)?,
        }
        let next = Hdu::read(source, self.hdus.len())?;
        self.is_whole = next.is_none();
        self.cards += next.as_ref().map_or(0, |hdu| hdu.header.cards().len());
        self.hdus.extend(next);
        hdu::within_limits(self.hdus.len(), self.cards)?;
        Ok(!self.is_whole)
    }

    /// Looks at the other HDUs. Their faults are no concern, and a long gzip stream is not followed to its end.
    pub fn complete(&mut self, source: &mut Source) {
        let reach = if source.is_gzip() { source.position().saturating_add(CHECKSUM_REACH) } else { u64::MAX };
        while self.hdus.last().is_none_or(|last| last.end() <= reach) && self.advance(source).unwrap_or(false) {}
    }

    /// The number of the HDU that was asked for, or else of the first science image, or else of the likeliest other.
    pub fn choose(&mut self, source: &mut Source, options: &ReadOptions) -> Result<(usize, Option<Note>)> {
        if let Some(found) = self.for_chip(source, options)? {
            return Ok(found);
        }
        let has_data = |hdu: &Hdu| hdu.is_image() || hdu.is_table();
        let wants_table = options.named_column().is_some();
        let is_it = |hdu: &Hdu| match &options.hdu {
            Some(wanted) => hdu.is_called(wanted) && has_data(hdu),
            None if wants_table => tabular::has_column(hdu, options.column.as_deref().unwrap_or_default()),
            // A mask or a weight map is not science.
            None if options.chip.is_some() => hdu.is_image(),
            None => roles::may_be_science(hdu) && !hdu.long_axes().is_empty(),
        };
        let mut at = 0;
        while at < self.hdus.len() || self.advance(source)? {
            if is_it(&self.hdus[at]) {
                return Ok((at, None));
            }
            at += 1;
        }
        let tests: [&dyn Fn(&Hdu) -> bool; 5] = [
            &|hdu| wants_table && hdu.is_table(),
            &roles::may_be_science,
            &tabular::has_signal,
            &Hdu::is_image,
            &Hdu::is_table,
        ];
        let found = tests.iter().find_map(|test| self.hdus.iter().position(test));
        found.filter(|_| options.hdu.is_none()).map(|at| (at, None)).ok_or_else(|| self.not_found(options))
    }

    fn not_found(&self, options: &ReadOptions) -> Error {
        let labels = listed(self.hdus.iter().map(Hdu::label));
        Error::invalid(match &options.hdu {
            Some(wanted) => match self.hdus.iter().position(|hdu| hdu.is_called(wanted)) {
                Some(number) => format!("HDU {number} holds no image or table; choose another with --hdu: {labels}"),
                None => format!("there is no HDU {}; the file has {labels}", quoted(wanted)),
            },
            None => format!("no HDU holds an image or a table: the file has {labels}; check that it is not cut off"),
        })
    }

    /// The image that belongs to the options' chip, and any doubt of that.
    fn for_chip(&mut self, source: &mut Source, options: &ReadOptions) -> Result<Option<(usize, Option<Note>)>> {
        let Some(chip) = &options.chip else { return Ok(None) };
        self.complete(source);
        let is_wanted = |hdu: &&Hdu| hdu.is_image() && options.hdu.as_ref().is_none_or(|wanted| hdu.is_called(wanted));
        let images: Vec<&Hdu> = self.hdus.iter().filter(is_wanted).collect();
        let labels = || listed(images.iter().map(|hdu| hdu.label()));
        match (chip.among(&Vec::from_iter(images.iter().map(|hdu| (hdu.name(), hdu.version())))), &images[..]) {
            (_, []) => Ok(None),
            (_, [only]) => {
                let is_another = only.header.text("EXTVER").is_some()
                    && chip.place.is_some_and(|place| place.1 > 1)
                    && chip.version.is_some_and(|version| version != only.version());
                let doubt = format!("HDU {} has another version than the image, and may be another chip's", labels());
                Ok(Some((only.number, is_another.then(|| Note::warning(doubt)))))
            }
            (Some(at), _) => Ok(Some((images[at].number, None))),
            (None, _) if chip.is_one_of_all => Err(Error::new(
                ErrorKind::Ambiguous,
                format!(
                    "it is not clear which image is this chip's; give one for each chip, or name them as in FILE[DQ]: {}",
                    labels()
                ),
            )),
            (None, [first, ..]) => {
                let doubt = format!("the first of several images is used; choose as in FILE[2]: {}", labels());
                Ok(Some((first.number, Some(Note::warning(doubt)))))
            }
        }
    }

    /// The science images, if all of them are known.
    pub fn science(&self) -> Vec<&Hdu> {
        let groups = if self.is_whole { roles::groups(&self.hdus) } else { Vec::new() };
        groups.iter().map(|group| &self.hdus[group.science]).collect()
    }

    /// Tells of the HDUs that were not read: with a warning, if one of them could have been meant.
    pub fn others(&self, chosen: &Hdu, options: &ReadOptions) -> Option<Note> {
        let others = || self.hdus.iter().filter(|hdu| hdu.number != chosen.number);
        let science: Vec<usize> = roles::groups(&self.hdus).iter().map(|group| group.science).collect();
        let is_rival = |hdu: &&Hdu| match &options.hdu {
            Some(wanted) => hdu.is_called(wanted) && !hdu.is_empty(),
            None if chosen.is_table() => science.contains(&hdu.number) || tabular::has_signal(hdu),
            None => science.contains(&hdu.number) || tabular::has_spectrum(hdu),
        };
        let (label, rivals) = (chosen.label(), listed(others().filter(is_rival).map(Hdu::label)));
        if !rivals.is_empty() {
            let all = if others().filter(is_rival).any(Hdu::is_image) { ", and deblur takes --hdu all" } else { "" };
            return Some(Note::warning(format!("read HDU {label}; the file also has {rivals}; --hdu chooses{all}")));
        }
        let images = listed(others().filter(|hdu| hdu.is_image() && options.hdu.is_none()).map(Hdu::label));
        (!images.is_empty()).then(|| Note::remark(format!("read HDU {label}; the file also has {images}")))
    }
}
