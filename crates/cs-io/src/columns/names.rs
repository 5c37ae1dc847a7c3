//! What the name of a column says of its purpose. Every word of it counts.

/// The purpose of a column. Those that are likelier to be the signal come first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Meaning {
    /// Such as `flux`.
    Values,
    /// Such as `sap_flux`.
    QualifiedValues,
    Unknown,
    /// Such as `channel`, which numbers the samples in one table and names a signal in another.
    Index,
    /// Such as `sky`: a signal, but not the one that was measured.
    Auxiliary,
    /// Such as `wavelength`.
    Position,
    /// Errors, weights and quality flags.
    Uncertainty,
}

const VALUES: &str = "flux fluxes fluxdensity fnu flam flambda counts count cts cps rate intensity irradiance radiance \
    value values signal data spectrum spec adu absorbance absorption transmittance transmission reflectance amplitude \
    voltage power brightness mag magnitude y";

const INDICES: &str = "channel chan pixel pixels pix index idx bin sample row point x";

const POSITIONS: &str = "wavelength wavelengths wave wav wl wvl lam lambda loglam wavenumber wavenumbers frequency freq \
    energy velocity vel position distance angle theta shift time times second seconds mjd jd bjd hjd bkjd btjd";

const AUXILIARIES: &str = "sky background backgr bkg bkgd bg continuum cont model fit baseline dark blaze telluric gross \
    residual residuals wdisp resolution order sporder segment id cadenceno exptime centr corr timecorr";

const UNCERTAINTIES: &str = "err errs error errors sigma unc uncert uncertainty uncertainties std stddev stdev stderr sd sem \
    rms noise var variance ivar invvar weight weights wgt wht snr dq qual quality flag flags mask bad bpm status npix \
    npixels nelem";

/// What marks an error before or after the name of a quantity, as in `dflux`, `e_Flux`, `yerr` and `fluxivar`.
const PREFIXES: [&str; 8] = ["d", "e", "delta", "err", "error", "sig", "sigma", "unc"];
const SUFFIXES: [&str; 8] = ["e", "sig", "sigma", "unc", "var", "ivar", "std", "stat"];

fn among(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|known| known == word)
}

/// The name without a unit in brackets at its end, and that unit.
pub fn split_unit(name: &str) -> (&str, Option<&str>) {
    let inside = |[open, close]: [char; 2]| name.trim_end().strip_suffix(close)?.split_once(open);
    match inside(['[', ']']).or_else(|| inside(['(', ')'])) {
        // In `f(x)` the brackets hold no unit.
        Some((name, unit)) if name.trim().len() > 1 => (name, Some(unit.trim())),
        _ => (name, None),
    }
}

/// The words of a name in lower case. `fluxErr` is two.
fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut last) = (String::new(), ' ');
    for c in name.chars().take(200) {
        if c.is_uppercase() && last.is_lowercase() {
            spaced.push(' ');
        }
        spaced.extend(c.to_lowercase());
        last = c;
    }
    let spelled = spaced.replace('λ', "lambda").replace(['σ', '±'], " sigma ");
    spelled.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).map(Into::into).collect()
}

pub fn meaning(name: &str) -> Meaning {
    let (name, unit) = split_unit(name);
    let words = words(name);
    let (joined, any) = (words.concat(), |list: &str| words.iter().any(|word| among(list, word)));
    let is_quantity = |rest: Option<&str>| rest.is_some_and(|rest| among(VALUES, rest) || among(POSITIONS, rest));
    let is_error = |word: &String| {
        ["err", "error"].iter().any(|end| word.ends_with(end))
            || PREFIXES.iter().any(|start| is_quantity(word.strip_prefix(start)))
            || SUFFIXES.iter().any(|end| is_quantity(word.strip_suffix(end)) && !is_quantity(Some(word)))
    };
    // `Voltage (rms)` is a signal.
    let is_doubt = |unit: &str| unit != "rms" && among(UNCERTAINTIES, unit);
    match () {
        _ if unit.is_some_and(|unit| is_doubt(&unit.to_lowercase())) => Meaning::Uncertainty,
        _ if among(VALUES, &joined) => Meaning::Values,
        _ if any(UNCERTAINTIES) || words.iter().chain([&joined]).any(is_error) => Meaning::Uncertainty,
        _ if any(AUXILIARIES) => Meaning::Auxiliary,
        _ if any(VALUES) || joined.ends_with("flux") => Meaning::QualifiedValues,
        _ if any(POSITIONS) => Meaning::Position,
        // `Channel 1` is one of several signals, and `f(x)` is one too.
        _ if any(INDICES) && !name.contains(|c: char| c.is_ascii_digit() || c == '(') => Meaning::Index,
        _ => Meaning::Unknown,
    }
}

#[cfg(test)]
mod tests {
    use super::Meaning::*;

    #[test]
    fn the_whole_name_counts() {
        for (wanted, names) in [
            (Values, "flux|flux density|FNU|f_lambda|Flux (erg/s/cm2/A)|Counts [e-]|Voltage (rms)|y"),
            (QualifiedValues, "pixel value|PDCSAP_FLUX|psfFlux|flux per wavelength"),
            (Unknown, "Channel 1|CH2|f(x)||dec|temperature"),
            (Index, "pixel|x|Channel"),
            (Auxiliary, "sky_flux|SAP_BKG|model"),
            (Position, "wave|Wavelength (nm)|λ|Second|obs_wave|Raman shift"),
            (
                Uncertainty,
                "flux_err|fluxErr|FLUXERR|e_Flux|dflux|yerr|dy|flux ivar|sigma_flux|flux (error)|and_mask|DQ",
            ),
        ] {
            names.split('|').for_each(|name| assert_eq!(super::meaning(name), wanted, "{name}"));
        }
    }
}
