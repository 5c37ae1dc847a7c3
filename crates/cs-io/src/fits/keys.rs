//! Which cards stay true when the data are stored anew. In the patterns, `#` stands for a number and `*` for any ending.

use std::collections::HashSet;

use super::hdu::{Hdu, Kind};
use super::header::key_of;
use super::{Header, card};

/// The key that names the extension with a spectrum's uneven positions.
pub const POSITIONS_KEY: &str = "CSPOSHDU";

/// Cards about how the values were stored, or about the file's other HDUs.
const STORAGE: &str = "SIMPLE XTENSION BITPIX NAXIS NAXIS# EXTEND PCOUNT GCOUNT GROUPS BLOCKED PTYPE# PSCAL# PZERO# \
    BSCALE BZERO BLANK DATAMIN DATAMAX IRAF-MIN IRAF-MAX CHECKSUM DATASUM CHECKVER DATAMD5 \
    EXTNAME EXTVER EXTLEVEL HDUNAME INHERIT NEXTEND SCIDATA ERRDATA QUALDATA CSPOSHDU \
    TFIELDS THEAP TTYPE# TFORM# TUNIT# TSCAL# TZERO# TNULL# TDISP# TDIM# TBCOL# TLMIN# TLMAX# TDMIN# TDMAX# TUCD# TUTYP# \
    TCOMM# TCTYP# TCUNI# TCRPX# TCRVL# TCDLT# TCROT# \
    ZIMAGE ZCMPTYPE ZBITPIX ZNAXIS ZNAXIS# ZTILE# ZNAME# ZVAL# ZMASKCMP ZSIMPLE ZTENSION ZEXTEND ZBLOCKED ZPCOUNT ZGCOUNT \
    ZHECKSUM ZDATASUM ZQUANTIZ ZDITHER# ZBLANK";

/// Those of them that stay true where an HDU keeps its place among the others.
const IDENTITY: &str = "EXTNAME EXTVER EXTLEVEL HDUNAME INHERIT NEXTEND SCIDATA ERRDATA QUALDATA CSPOSHDU";

/// Cards that a WCS is built from.
const COORDINATES: &str = "WCS* CTYPE* CUNIT* CRVAL* CRPIX* CDELT* CROTA* CNAME* CRDER* CSYER* CD#* PC#* PV#* PS#* \
    A_* B_* AP_* BP_* LONPOLE* LATPOLE* EQUINOX* EPOCH RADESYS* RADECSYS RESTFR* RESTWAV* SPECSYS* SSYS* VELOSYS* VELREF \
    VELANGL* ZSOURCE*";

/// The cards in which a run records its settings and findings.
const SETTINGS: &str = "CSVERS CSPRIOR CSALPHA CSNOISE CSBACKGR CSNONNEG CSDEBIAS CSAUTO CSSOLVER CSBACKND CSPRECIS \
    CSSTATUS CSITER CSGAP CSPREMSE CSRESOL CSPSF CSPSFWHM CSPSFSTR CSDEFECT CSVFWHM CSVHOLE CSVFLUX CSBEAM CSWARN#";

/// Cards of a distortion whose table is in another HDU.
const LOOKUP: &str = "CPDIS# CQDIS# CPERR# CQERR# DP# DQ# NPOLEXT D2IMDIS# D2IMERR* D2IM# D2IMEXT AXISCORR";

fn matches(patterns: &str, key: &str) -> bool {
    let stem = key.trim_end_matches(|c: char| c.is_ascii_digit());
    patterns.split(' ').any(|pattern| match (pattern.strip_suffix("#*"), pattern.strip_suffix('*')) {
        (Some(start), _) => key.strip_prefix(start).is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit())),
        (_, Some(start)) => key.starts_with(start),
        _ => pattern.strip_suffix('#').map_or(pattern == key, |start| start == stem && stem != key),
    })
}

pub fn is_setting(key: &str) -> bool {
    matches(SETTINGS, key)
}

pub fn drop_storage(header: &mut Header) {
    header.retain(|key| card::is_commentary(key) || !matches(STORAGE, key));
    header.trim();
}

/// The cards of an HDU that describe its data.
pub fn without_storage(hdu: &Hdu) -> Header {
    let mut header = hdu.header.clone();
    drop_storage(&mut header);
    if hdu.kind == Kind::Tiles {
        header.retain(|key| !matches!(key, "ZSCALE" | "ZZERO"));
    }
    header
}

/// The cards that name an HDU and tie it to the others.
pub fn identity(hdu: &Hdu) -> Header {
    let mut header = hdu.header.clone();
    header.retain(|key| matches(IDENTITY, key));
    header
}

/// Drops the cards of a distortion that needs a table from another HDU.
pub fn drop_lookup_distortion(header: &mut Header) {
    header.retain(|key| !matches(LOOKUP, key));
}

/// Appends the cards of an empty primary HDU that an extension lacks: they describe the observation.
///
/// Those that would change the extension's WCS are kept as comments, unless it has none and `asks` to inherit.
pub fn inherit(header: &mut Header, primary: &Header, asks: bool) {
    let takes_wcs = asks && !header.entries().any(|entry| matches(COORDINATES, key_of(entry)));
    let own: HashSet<String> = header.entries().map(|entry| key_of(entry).into()).collect();
    for entry in primary.entries() {
        match key_of(entry) {
            key if card::is_commentary(key) => header.extend(entry),
            key if own.contains(key) || matches(STORAGE, key) => {}
            key if matches(COORDINATES, key) && !takes_wcs => {
                header.extend(&card::commentary("COMMENT", &format!("Primary HDU: {}", entry[0].trim_end())));
            }
            _ => header.extend(entry),
        }
    }
    header.trim();
}
