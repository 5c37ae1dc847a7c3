//! A zip archive of NumPy arrays.

use std::io::{self, Read};

use zip::ZipArchive;
use zip::result::ZipError;

use crate::error::{guarded, listed, quoted};
use crate::npy::Array;
use crate::source::Source;
use crate::{Data, Error, ErrorKind, ReadOptions, Result, limits};

/// How many bytes after an array are read to reach the entry's checksum.
const SLACK: u64 = 1 << 20;

pub struct Archive<'s, 'a> {
    zip: ZipArchive<&'s mut Source<'a>>,
    len: u64,
    /// The name and the place in the archive of each array.
    arrays: Vec<(String, usize)>,
}

impl<'s, 'a> Archive<'s, 'a> {
    pub fn open(source: &'s mut Source<'a>) -> Result<Self> {
        let len = source.remaining();
        let zip = guarded("zip", || ZipArchive::new(source).map_err(zip_error))?;
        if zip.len() > limits::PARTS {
            return Err(Error::limit(format!(
                "the archive has over {} entries; save fewer arrays in it",
                limits::PARTS
            )));
        }
        let names: Vec<String> = zip.file_names_raw().map(|name| String::from_utf8_lossy(name).into()).collect();
        let arrays: Vec<_> =
            names.iter().enumerate().filter_map(|(at, name)| Some((name.strip_suffix(".npy")?.into(), at))).collect();
        if arrays.is_empty() {
            return Err(Error::unsupported(
                if names.iter().any(|name| name.starts_with("xl/") || name == "content.xml") {
                    "this is a spreadsheet workbook; save the sheet as CSV"
                } else {
                    "this zip archive holds no NumPy arrays; unpack it, and name one of its files"
                },
            ));
        }
        Ok(Self { zip, len, arrays })
    }

    pub fn has(&self, name: &str) -> bool {
        self.arrays.iter().any(|array| array.0 == name)
    }

    pub fn names(&self) -> String {
        listed(self.arrays.iter().map(|array| quoted(&array.0)))
    }

    /// Reads the array of this name with `take`, if there is one.
    pub fn get<T>(&mut self, name: &str, take: impl FnOnce(Array<&mut dyn Read>) -> Result<T>) -> Result<Option<T>> {
        let Some(&(_, index)) = self.arrays.iter().find(|array| array.0 == name) else { return Ok(None) };
        let read = || {
            let mut entry = self.zip.by_index(index).map_err(zip_error)?;
            let ratio = if entry.compression() == zip::CompressionMethod::Stored { 1 } else { limits::DEFLATE_RATIO };
            let available = entry.size().min(entry.compressed_size().min(self.len).saturating_mul(ratio));
            let value = take(Array::open(&mut entry as &mut dyn Read, available)?)?;
            if io::copy(&mut entry.take(SLACK), &mut io::sink()).map_err(Error::reading)? > 0 {
                return Err(Error::damaged("it holds more data than its header says"));
            }
            Ok(Some(value))
        };
        guarded("zip", read).map_err(|error| error.within(format!("field {}", quoted(name))))
    }

    /// The array with this name or number, or the only one.
    pub fn choose(&mut self, options: &ReadOptions) -> Result<Data> {
        let wanted = options.hdu.as_deref();
        let name = match wanted {
            Some(name) if self.has(name) => Some(name.to_owned()),
            Some(number) => number.parse().ok().and_then(|at: usize| self.arrays.get(at)).map(|array| array.0.clone()),
            None if self.arrays.len() == 1 => Some(self.arrays[0].0.clone()),
            None => {
                return Err(Error::new(
                    ErrorKind::Ambiguous,
                    format!(
                        "the archive holds several arrays ({}), and is not a measurement file, which needs \"y\" with \
                         \"kernel\" and \"indices\"; choose one array with --hdu NAME, such as --hdu {}",
                        self.names(),
                        self.arrays[0].0.chars().take(60).collect::<String>()
                    ),
                ));
            }
        };
        let data = name.map(|name| self.get(&name, |array| array.into_data(options))).transpose()?.flatten();
        data.ok_or_else(|| {
            Error::invalid(format!(
                "there is no array {}; choose one of {}",
                quoted(wanted.unwrap_or("")),
                self.names()
            ))
        })
    }
}

fn zip_error(error: ZipError) -> Error {
    match error {
        ZipError::Io(error) => Error::reading(error),
        ZipError::InvalidArchive(_) => {
            Error::damaged(format!("the archive is cut off (truncated) or damaged ({error})"))
        }
        _ => Error::unsupported(format!("{error}; write the archive with numpy.savez or numpy.savez_compressed")),
    }
}
