//! Every science image of a FITS file, read one by one with its errors and quality flags.

use std::path::{Path, PathBuf};

use crate::error::listed;
use crate::fits;
use crate::fits::hdu::Hdu;
use crate::fits::roles::{self, Group};
use crate::source::Source;
use crate::{Data, Error, Format, Header, Note, Result, limits};

/// A quality image that flags more than this share of the pixels marks the good ones, or something else.
const MOST_FLAGGED: f64 = 0.9;

/// The science images of a FITS file. The names and cards of its HDUs tell them from errors, flags and tables.
pub struct Chips {
    pub(crate) path: PathBuf,
    pub(crate) hdus: Vec<Hdu>,
    pub(crate) groups: Vec<Group>,
}

/// A science image, with what the file says of its pixels.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Exposure {
    /// The image. Its notes name the other HDUs that were read.
    pub data: Data,
    /// Inverse variances, from its errors, variances or weights.
    pub weights: Option<Vec<f64>>,
    /// True where its quality flags say that a pixel is unusable.
    pub mask: Option<Vec<bool>>,
}

impl Chips {
    /// Reads the headers. It is an error if there is no science image.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let open = || {
            let mut source = Source::open(path)?;
            if !fits::starts(&source.up_to(80)?) {
                return Err(Error::unsupported("only a FITS file has chips; leave out --hdu all"));
            }
            let hdus = Hdu::all(&mut source)?;
            source.verify()?;
            match roles::groups(&hdus) {
                groups if groups.is_empty() => Err(Error::invalid(format!(
                    "no HDU is a science image; choose one with --hdu: {}",
                    listed(hdus.iter().map(Hdu::label))
                ))),
                groups => Ok(Self { path: path.into(), hdus, groups }),
            }
        };
        open().map_err(|error| error.at(path))
    }

    /// The number of each one's HDU, from 0.
    pub fn hdus(&self) -> Vec<usize> {
        self.groups.iter().map(|group| group.science).collect()
    }

    /// The cards of one of those HDUs as they are stored, if there is such an HDU.
    pub fn header(&self, hdu: usize) -> Option<&Header> {
        self.hdus.get(hdu).map(|hdu| &hdu.header)
    }

    /// Names the images that are neither science nor describe any, if there are such.
    pub fn left_alone(&self) -> Option<Note> {
        let is_used = |number: usize| {
            let uses = |group: &Group| [Some(group.science), group.error.map(|error| error.0), group.quality];
            self.groups.iter().any(|group| uses(group).contains(&Some(number)))
        };
        let others = listed(self.hdus.iter().filter(|hdu| hdu.is_image() && !is_used(hdu.number)).map(Hdu::label));
        (!others.is_empty())
            .then(|| Note::remark(format!("not taken for science, and copied as they are: HDU {others}")))
    }

    /// Reads the science image in this HDU. Its errors are read only if `weights` are wanted.
    pub fn read(&self, hdu: usize, weights: bool) -> Result<Exposure> {
        let read = || {
            let index = self.groups.iter().position(|group| group.science == hdu);
            let index =
                index.ok_or_else(|| Error::invalid(format!("HDU {hdu} is no science image; choose one that is")))?;
            let (group, mut source) = (self.groups[index], Source::open(&self.path)?);
            let mut image = |number: usize| fits::decode(&mut source, &self.hdus[number], self.primary(), None);
            let mut data = Data { format: Some(Format::Fits), ..image(hdu)?.without_infinities() };
            data.chip.place_among(&Vec::from_iter(self.groups.iter().map(|group| &self.hdus[group.science])), hdu);
            data.chip.is_one_of_all = true;
            let mut exposure = Exposure { data, weights: None, mask: None };
            if let Some((number, spread)) = group.error.filter(|_| weights) {
                let mut values = image(number)?.values;
                values.iter_mut().for_each(|value| *value = spread.weight(*value));
                exposure.weigh(values, &self.hdus[number]);
            }
            if let Some(number) = group.quality {
                exposure.flag(&image(number)?, &self.hdus[number])?;
            }
            Ok(exposure)
        };
        read().map_err(|error: Error| error.at(&self.path))
    }

    fn primary(&self) -> Option<&Header> {
        self.hdus.first().filter(|hdu| hdu.is_empty()).map(|hdu| &hdu.header)
    }
}

impl Exposure {
    fn weigh(&mut self, weights: Vec<f64>, from: &Hdu) {
        self.weights = weights.iter().any(|&weight| weight > 0.0).then_some(weights);
        self.data.notes.push(match self.weights {
            Some(_) => Note::remark(format!("the weights come from HDU {}", from.label())),
            None => Note::warning(format!("HDU {} holds no errors, so the noise is measured", from.label())),
        });
    }

    fn flag(&mut self, quality: &Data, from: &Hdu) -> Result<()> {
        let bits = roles::unusable_bits(&quality.metadata.header);
        let is_bad = |&flags: &f64| if bits == u64::MAX { flags != 0.0 } else { flags as i64 as u64 & bits != 0 };
        let mask = limits::collect(quality.values.len(), quality.values.iter().map(is_bad))?;
        let (count, label) = (mask.iter().filter(|&&bad| bad).count(), from.label());
        self.mask = (count as f64 <= MOST_FLAGGED * mask.len() as f64).then_some(mask);
        self.data.notes.push(match self.mask {
            Some(_) => Note::remark(format!("HDU {label} flags {count} pixels, which are left out")),
            None => {
                Note::warning(format!("HDU {label} flags nearly every pixel, and is not used; give a mask with --mask"))
            }
        });
        Ok(())
    }
}
