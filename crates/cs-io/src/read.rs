//! Opening a file, whatever its format.

use std::fs::File;
use std::io::{BufReader, Cursor};
use std::path::{Path, PathBuf};

use crate::npz::Archive;
use crate::source::{Source, read_up_to};
use crate::{Data, Error, Format, Measurements, Note, ReadOptions, Result, columns, fits, limits, npy, picture, text};

/// What a file turned out to hold.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Contents {
    /// A signal, an image or a cube.
    Data(Data),
    /// A measurement file.
    Measurements(Measurements),
}

/// Reads a signal, an image or a cube. The format is known from the content.
///
/// `sky.fits[2]` and `sky.fits[ERR]` pick an HDU, unless a file has that very name.
pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Data> {
    match open(&path, options)? {
        Contents::Data(data) => Ok(data),
        Contents::Measurements(_) => Err(Error::invalid(
            "this is a measurement file, not a signal or an image; recover the signal from it first",
        )
        .at(path.as_ref())),
    }
}

/// As [`read()`], but a measurement file is welcome too.
pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Contents> {
    let path = path.as_ref();
    match split_selector(path) {
        Some((file, hdu)) => open_file(&file, &options.clone().hdu(hdu)),
        None => open_file(path, options),
    }
    .map_err(|error| error.at(path))
}

/// As [`open`], for a file that is already in memory.
pub fn open_bytes(bytes: &[u8], options: &ReadOptions) -> Result<Contents> {
    decode(Source::new(Cursor::new(bytes), bytes.len() as u64)?, options)
}

impl Measurements {
    /// Reads a measurement file of either form.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        match open(&path, &ReadOptions::new())? {
            Contents::Measurements(measurements) => Ok(measurements),
            Contents::Data(data) => Err(Error::invalid(format!(
                "this is not a measurement file, but {} data of shape {:?}; deblur or sense it instead, or give an NPZ \
                 archive with \"y\", \"kernel\" and \"indices\"",
                data.format.map_or("plain", Format::name),
                data.shape
            ))
            .at(path.as_ref())),
        }
    }
}

pub(crate) fn split_selector(path: &Path) -> Option<(PathBuf, &str)> {
    let (file, hdu) = path.to_str()?.strip_suffix(']')?.rsplit_once('[')?;
    (!path.exists()).then(|| (file.into(), hdu))
}

fn open_file(path: &Path, options: &ReadOptions) -> Result<Contents> {
    if path.is_dir() {
        return Err(Error::invalid("this is a directory; name a file in it"));
    }
    let mut file = File::open(path).map_err(Error::reading)?;
    let facts = file.metadata().map_err(Error::reading)?;
    if facts.is_file() {
        return decode(Source::new(BufReader::new(file), facts.len())?, options);
    }
    let bytes = read_up_to(&mut file, limits::TEXT + 1)?;
    if bytes.len() as u64 > limits::TEXT {
        return Err(Error::limit(format!("a pipe may hold at most {} MiB; save it as a file", limits::TEXT >> 20)));
    }
    open_bytes(&bytes, options)
}

fn decode(mut source: Source, options: &ReadOptions) -> Result<Contents> {
    let format = recognise(&source.up_to(1024)?)?;
    source.go_to(0)?;
    if source.is_gzip() && format == Format::Npz {
        return Err(Error::unsupported("an NPZ archive cannot be read through gzip; unpack it with gunzip"));
    }
    let mut data = match format {
        Format::Fits => fits::read(&mut source, options)?,
        Format::Npy => {
            let available = source.remaining();
            npy::Array::open(&mut source, available)?.into_data(options)?
        }
        Format::Npz => {
            let mut archive = Archive::open(&mut source)?;
            if options.hdu.is_none() && Measurements::are_in(&archive) {
                return Measurements::from_archive(&mut archive).map(Contents::Measurements);
            }
            archive.choose(options)?
        }
        Format::Png => picture::png::read(&source.up_to(u64::MAX)?, options)?,
        Format::Jpeg => picture::jpeg::read(&source.up_to(u64::MAX)?, options)?,
        Format::Tiff => picture::tiff::read(source.up_to(u64::MAX)?, options)?,
        Format::Text => text::read(&mut source, options)?,
    };
    source.verify()?;
    if options.hdu.is_some() && !matches!(format, Format::Fits | Format::Npz | Format::Tiff) {
        data.notes.push(Note::warning(format!("--hdu is ignored: a {} file has only one part", format.name())));
    }
    let mut has_columns = matches!(format, Format::Fits | Format::Text);
    if matches!(format, Format::Npy | Format::Npz) {
        (data, has_columns) = columns::as_spectrum(data, options)?;
    }
    if options.named_column().is_some() && !has_columns {
        data.notes.push(Note::warning(format!("--column is ignored: a {} file is not a table", format.name())));
    }
    data.format = Some(format);
    Ok(Contents::Data(data.without_infinities()))
}

/// Formats that users are likely to try, by their first bytes, and what to do with each.
const FOREIGN: &[(&[u8], &str, &str)] = &[
    (b"BZh", "compressed with bzip2", "unpack it with bunzip2"),
    (b"\xfd7zXZ", "compressed with xz", "unpack it with unxz"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd", "unpack it with unzstd"),
    (b"\x1f\x9d", "compressed with compress", "unpack it with gunzip"),
    (b"\x1f\x8b", "compressed with gzip twice", "unpack it with gunzip"),
    (b"\x89HDF", "an HDF5 file", "save the array as NPY or FITS"),
    (b"MATLAB ", "a MATLAB file", "load it with scipy.io.loadmat, and save it with numpy.save or numpy.savez"),
    (b"#ASDF", "an ASDF file", "save the array as NPY or FITS"),
    (b"XISF0", "an XISF image", "save it as FITS"),
    (b"GIF8", "a GIF image", "save it as PNG"),
    (b"RIFF", "a WebP, WAV or AVI file", "save it as PNG or NPY"),
    (b"%PDF", "a PDF document", "give the image itself"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook", "save the sheet as CSV"),
    (b"\x80\x04\x95", "a Python pickle, which could run code", "save the array with numpy.save"),
    (b"\x80\x05\x95", "a Python pickle, which could run code", "save the array with numpy.save"),
    (b"version https://git-lfs", "a Git LFS pointer, not the data", "fetch them with git lfs pull"),
    (b"<!DOCTYPE", "a web page, not data", "download the file again"),
    (b"<!doctype", "a web page, not data", "download the file again"),
    (b"<html", "a web page, not data", "download the file again"),
    (b"<?xml", "an XML document", "save the table as CSV or FITS"),
];

fn recognise(start: &[u8]) -> Result<Format> {
    Ok(match start {
        [] => return Err(Error::damaged("the file is empty")),
        _ if fits::starts(start) => Format::Fits,
        _ if start.starts_with(npy::MAGIC) => Format::Npy,
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Format::Npz,
        [0x89, b'P', b'N', b'G', ..] => Format::Png,
        [0xff, 0xd8, 0xff, ..] => Format::Jpeg,
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Format::Tiff,
        _ => match FOREIGN.iter().find(|foreign| start.starts_with(foreign.0)) {
            Some((_, what, remedy)) => return Err(Error::unsupported(format!("this is {what}; {remedy}"))),
            None if text::starts(start) => Format::Text,
            None => {
                return Err(Error::unsupported(
                    "the format is not recognised; give FITS, NPY, NPZ, PNG, TIFF, JPEG or a text table",
                ));
            }
        },
    })
}
