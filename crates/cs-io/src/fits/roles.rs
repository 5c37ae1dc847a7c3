//! Which images of a file are science, and which hold their errors and quality flags.

use super::Header;
use super::hdu::Hdu;

/// The words by which instruments and pipelines name each kind of image.
const WORDS: [(Role, &str); 6] = [
    (Role::Science, "SCI SCIENCE DATA IMAGE FLUX"),
    (
        Role::Error(Spread::Deviation),
        "ERR ERRS ERROR ERRORS SIG SIGMA RMS RMSE NOISE UNC UNCERT UNCERTAINTY STD STDDEV",
    ),
    (Role::Error(Spread::Variance), "VAR VARIANCE STAT MSE"),
    (Role::Error(Spread::Weight), "IVAR INVVAR INVMSE WHT WGT WEIGHT WEIGHTS"),
    (Role::Quality, "DQ MASK MSK QUAL QUALITY FLAG FLAGS BPM BADPIX"),
    (
        Role::Other,
        "CON CTX CONTEXT AREA SAMP TIME EXP EXPMAP COVERAGE PSF SKY BKG BACKGROUND OBJMASK SEGMAP APERTURE THUMBNAIL PREVIEW \
         WAVE WAVELENGTH POSITIONS WCSDVARR D2IMARR",
    ),
];

/// The planes of the Rubin pipelines' masks that mark a pixel as unusable. Others mark such things as detections.
const UNUSABLE_PLANES: [&str; 6] = ["BAD", "SAT", "INTRP", "CR", "NO_DATA", "UNMASKEDNAN"];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Science,
    Error(Spread),
    Quality,
    Other,
}

/// What an image of errors holds. Where there are several, the first kind is preferred.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Spread {
    Deviation,
    Variance,
    Weight,
}

impl Spread {
    /// The inverse variance, or 0 for a value that gives none.
    pub fn weight(self, value: f64) -> f64 {
        let weight = match self {
            Self::Deviation => value.powi(-2),
            Self::Variance => value.recip(),
            Self::Weight => value,
        };
        if value > 0.0 && weight.is_finite() { weight } else { 0.0 }
    }
}

/// A science image and the images that describe it, by their HDUs' numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Group {
    pub science: usize,
    pub error: Option<(usize, Spread)>,
    pub quality: Option<usize>,
}

/// An image, with the rest of its name once the word for its role is taken out: `CHIP1` for `CHIP1.ERR`.
struct Named<'a> {
    hdu: &'a Hdu,
    role: Option<Role>,
    chip: String,
}

pub fn groups(hdus: &[Hdu]) -> Vec<Group> {
    let images: Vec<Named<'_>> = hdus.iter().filter(|hdu| hdu.is_image()).map(named).collect();
    // Where no image is called science, those are that are called nothing else.
    let wanted = images.iter().any(|image| image.role == Some(Role::Science)).then_some(Role::Science);
    let is_science = |image: &&Named<'_>| image.role == wanted || (image.role.is_none() && image.hdu.number == 0);
    let science: Vec<&Named<'_>> = images.iter().filter(is_science).collect();
    let mut groups =
        Vec::from_iter(science.iter().map(|one| Group { science: one.hdu.number, error: None, quality: None }));
    for image in images.iter().filter(|image| matches!(image.role, Some(Role::Error(_) | Role::Quality))) {
        match (owner(image, &science).map(|at| &mut groups[at]), image.role) {
            (Some(group), Some(Role::Error(spread))) if group.error.is_none_or(|(_, other)| spread < other) => {
                group.error = Some((image.hdu.number, spread));
            }
            (Some(group), Some(Role::Quality)) => group.quality = group.quality.or(Some(image.hdu.number)),
            _ => {}
        }
    }
    groups
}

/// Whether an image is not called anything but science.
pub fn may_be_science(hdu: &Hdu) -> bool {
    hdu.is_image() && hdu.header.may_be_science()
}

impl Header {
    /// Whether these cards, `EXTNAME` included, do not mark an image as errors, flags or anything else but science.
    pub fn may_be_science(&self) -> bool {
        role_and_chip(self).0.is_none_or(|role| role == Role::Science)
    }
}

/// The place among the `science` images of the one that an image describes.
fn owner(image: &Named<'_>, science: &[&Named<'_>]) -> Option<usize> {
    let alike = || (0..science.len()).filter(|&at| science[at].hdu.image_shape() == image.hdu.image_shape());
    // Names may repeat from chip to chip, and then the order tells.
    let nearest = |test: &dyn Fn(&Named<'_>) -> bool| {
        let fitting = || alike().filter(|&at| test(science[at]));
        fitting().rfind(|&at| science[at].hdu.number < image.hdu.number).or(fitting().next())
    };
    let declared = image.hdu.header.text("SCIDATA");
    nearest(&|one| declared.is_some() && one.hdu.name() == declared && one.hdu.version() == image.hdu.version())
        .or_else(|| nearest(&|one| one.chip == image.chip && one.hdu.version() == image.hdu.version()))
        .or_else(|| nearest(&|one| image.chip.is_empty() && (one.role.is_none() || science.len() == 1)))
}

fn named(hdu: &Hdu) -> Named<'_> {
    let (role, chip) = role_and_chip(&hdu.header);
    Named { hdu, role, chip }
}

fn role_and_chip(header: &Header) -> (Option<Role>, String) {
    let name = header.text("EXTNAME").or_else(|| header.text("HDUNAME")).unwrap_or_default().to_uppercase();
    let mut words: Vec<&str> = name.split(|c: char| !c.is_ascii_alphanumeric()).collect();
    let mut role = None;
    for word in &mut words {
        let stem = word.trim_end_matches(|c: char| c.is_ascii_digit());
        // In `IMAGE.ERR` it is the second word that counts. astropy calls any image that it packs `COMPRESSED_IMAGE`.
        if let Some(own) = role_of(stem).filter(|_| name != "COMPRESSED_IMAGE") {
            (role, *word) = (role.filter(|&role| role != Role::Science).or(Some(own)), &word[stem.len()..]);
        }
    }
    (declared_role(header).or(role), words.concat())
}

/// The role as ESO, the Rubin pipelines or astropy record it in a card.
fn declared_role(header: &Header) -> Option<Role> {
    match header.text("UTYPE").as_deref() {
        Some("VarianceUncertainty") => Some(Role::Error(Spread::Variance)),
        Some("InverseVariance") => Some(Role::Error(Spread::Weight)),
        _ => ["HDUCLAS3", "HDUCLAS2", "EXTTYPE"].into_iter().find_map(|key| role_of(&header.text(key)?.to_uppercase())),
    }
}

fn role_of(word: &str) -> Option<Role> {
    WORDS.iter().find(|(_, words)| words.split_whitespace().any(|known| known == word)).map(|(role, _)| *role)
}

/// The bits of a quality image that mark a pixel as unusable, from its header with the primary's cards.
pub fn unusable_bits(header: &Header) -> u64 {
    let bit = |plane: &str| header.number(&format!("MP_{plane}")).and_then(|bit| 1u64.checked_shl(bit as u32));
    match (header.text("TELESCOP").as_deref(), UNUSABLE_PLANES.into_iter().filter_map(bit).reduce(|a, b| a | b)) {
        (_, Some(bits)) => bits,
        // The first bit is DO_NOT_USE, and the others only inform.
        (Some("JWST"), _) => 1,
        _ => u64::MAX,
    }
}
