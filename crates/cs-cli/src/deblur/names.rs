//! The names of the files that are made for each input and each chip.

use std::ffi::OsString;
use std::path::{Path, PathBuf, is_separator};

use crate::restore::outputs::Paths;

/// Whether a name ends as a folder's does, or is that of a folder and could be no result's.
pub fn is_folder(path: &Path) -> bool {
    path.to_string_lossy().ends_with(is_separator) || (path.is_dir() && !names_a_result(path))
}

/// Whether a name ends as that of a file that can be written.
pub fn names_a_result(path: &Path) -> bool {
    matches!(
        extension(path).as_str(),
        "fits" | "fit" | "fts" | "gz" | "npy" | "png" | "tif" | "tiff" | "csv" | "tsv" | "txt" | "dat"
    )
}

/// `look.hdu3.png` for `look.png`.
pub fn of_chip(path: &Path, hdu: usize) -> PathBuf {
    path.with_extension(format!("hdu{hdu}.png"))
}

/// The file that an input names: `raw.fits` for `raw.fits[SCI]`.
pub fn file_of(input: &Path) -> &Path {
    let selected = input.to_str().and_then(|text| text.strip_suffix(']')?.rsplit_once('['));
    selected.filter(|_| !input.exists()).map_or(input, |(file, _)| Path::new(file))
}

/// An input's files in these folders. The result has the input's name, and its format if that can be written.
pub fn within(folders: &Paths, input: &Path) -> Paths {
    let name = Path::new(file_of(input).file_name().unwrap_or_default());
    let packed = matches!(extension(name).as_str(), "gz" | "fz");
    let plain = if packed { name.with_extension("") } else { name.into() };
    let ended = |stem: &Path, ending: &str| PathBuf::from(OsString::from_iter([stem.as_os_str(), ending.as_ref()]));
    let (stem, result) = match (plain.with_extension(""), extension(&plain).as_str()) {
        (stem, "fits" | "fit" | "fts") if extension(name) == "gz" => (stem, name.into()),
        (stem, "jpg" | "jpeg") => (stem, plain.with_extension("png")),
        (stem, "npz") => (stem, plain.with_extension("npy")),
        (stem, _) if names_a_result(&plain) => (stem, plain),
        _ => (plain.clone(), ended(&plain, ".fits")),
    };
    let beside =
        |folder: &Option<PathBuf>, ending: &str| folder.as_ref().map(|folder| folder.join(ended(&stem, ending)));
    Paths {
        result: folders.result.join(result),
        residual: beside(&folders.residual, ".residual.fits"),
        psf: beside(&folders.psf, ".psf.fits"),
        defects: beside(&folders.defects, ".defects.fits"),
        preview: beside(&folders.preview, ".preview.png"),
        overwrite: folders.overwrite,
    }
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_result_keeps_its_name_and_a_format_that_can_be_written() {
        let folders = Paths { result: "out".into(), psf: Some("psfs".into()), ..Paths::default() };
        for (input, result, psf) in [
            ("night/m31.r.fits", "m31.r.fits", "m31.r"),
            ("A.FIT", "A.FIT", "A"),
            ("a.fits.fz", "a.fits", "a"),
            ("a.fits.gz", "a.fits.gz", "a"),
            ("a.fz", "a.fits", "a"),
            ("a.fits[SCI,2]", "a.fits", "a"),
            ("a.JPG", "a.png", "a"),
            ("a.csv.gz", "a.csv", "a"),
            ("ccd.0042", "ccd.0042.fits", "ccd.0042"),
        ] {
            let paths = within(&folders, Path::new(input));
            assert_eq!(paths.result, Path::new("out").join(result));
            assert_eq!(paths.psf.unwrap(), Path::new("psfs").join(format!("{psf}.psf.fits")));
        }
    }
}
