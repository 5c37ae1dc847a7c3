//! The bytes of a file, with any gzip layer taken off as they are read.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use flate2::bufread::GzDecoder;

use crate::{Error, Result, limits};

/// How far past the wanted data a gzip stream is followed to reach its checksum.
pub const CHECKSUM_REACH: u64 = 256 << 20;

pub trait Stream: BufRead + Seek {}
impl<T: BufRead + Seek> Stream for T {}

enum Body<'a> {
    Plain(Box<dyn Stream + 'a>),
    Gzip(Box<GzDecoder<Box<dyn Stream + 'a>>>),
}

/// Reads on through the members of a gzip file. Zeros may pad it, as on a tape.
fn unzip<'a>(decoder: &mut GzDecoder<Box<dyn Stream + 'a>>, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        let count = decoder.read(buffer)?;
        if count > 0 || buffer.is_empty() {
            return Ok(count);
        }
        let stream = decoder.get_mut();
        while let zeros @ 1.. = stream.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
            stream.consume(zeros);
        }
        if stream.fill_buf()?.is_empty() {
            return Ok(0);
        }
        *decoder = GzDecoder::new(std::mem::replace(stream, Box::new(io::empty())));
    }
}

/// A seekable stream that knows how many bytes it can hold at most.
pub struct Source<'a> {
    body: Body<'a>,
    position: u64,
    bound: u64,
    /// The first fault of a gzip stream, which a reader that was only looking around may have passed over.
    fault: Option<Error>,
}

impl<'a> Source<'a> {
    pub fn new(stream: impl Stream + 'a, len: u64) -> Result<Self> {
        let mut stream: Box<dyn Stream + 'a> = Box::new(stream);
        Ok(if stream.fill_buf().map_err(Error::reading)?.starts_with(&[0x1f, 0x8b]) {
            let bound = len.saturating_mul(limits::DEFLATE_RATIO).min(limits::DECOMPRESSED);
            Self { body: Body::Gzip(Box::new(GzDecoder::new(stream))), position: 0, bound, fault: None }
        } else {
            Self { body: Body::Plain(stream), position: 0, bound: len, fault: None }
        })
    }

    /// An ordinary file, which can be read more than once.
    pub fn open(path: &Path) -> Result<Self> {
        let facts = path.metadata().map_err(Error::reading)?;
        if !facts.is_file() {
            return Err(Error::invalid("this is a directory or a pipe; name an ordinary file"));
        }
        Self::new(BufReader::new(File::open(path).map_err(Error::reading)?), facts.len())
    }

    pub fn is_gzip(&self) -> bool {
        matches!(self.body, Body::Gzip(_))
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// The most bytes that it holds: exact for a plain file.
    pub fn length(&self) -> u64 {
        self.bound
    }

    /// The most bytes that can follow: exact for a plain file.
    pub fn remaining(&self) -> u64 {
        self.bound.saturating_sub(self.position)
    }

    /// Moves to `position`, or to the end if that comes first.
    pub fn go_to(&mut self, position: u64) -> Result<()> {
        self.seek(SeekFrom::Start(position.min(self.bound))).map(drop).map_err(Error::reading)
    }

    /// The next `len` bytes, or all that are left.
    pub fn up_to(&mut self, len: u64) -> Result<Vec<u8>> {
        let expected = if self.is_gzip() { 0 } else { len.min(self.remaining()) };
        read_into(limits::reserved(expected as usize)?, self, len)
    }

    /// Reads on to the end of a gzip stream, whose checksum is the only proof that the data came through whole.
    pub fn verify(&mut self) -> Result<()> {
        if let Some(fault) = self.fault.take() {
            return Err(fault);
        }
        if self.is_gzip() {
            io::copy(&mut self.take(CHECKSUM_REACH), &mut io::sink()).map_err(Error::reading)?;
        }
        Ok(())
    }
}

/// Reads at most `len` bytes, and allocates only for those that come.
pub fn read_up_to(stream: &mut dyn Read, len: u64) -> Result<Vec<u8>> {
    read_into(Vec::new(), stream, len)
}

fn read_into(mut bytes: Vec<u8>, stream: &mut dyn Read, len: u64) -> Result<Vec<u8>> {
    let (mut rest, mut buffer) = (stream.take(len), vec![0; len.min(1 << 16) as usize]);
    loop {
        match rest.read(&mut buffer) {
            Ok(0) => return Ok(bytes),
            Ok(count) => {
                limits::grow(&mut bytes, count)?;
                bytes.extend_from_slice(&buffer[..count]);
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(Error::reading(error)),
        }
    }
}

impl Read for Source<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = match &mut self.body {
            Body::Plain(stream) => stream.read(buffer),
            Body::Gzip(decoder) => unzip(decoder, buffer).inspect_err(|error| {
                self.fault.get_or_insert_with(|| Error::reading(io::Error::new(error.kind(), error.to_string())));
            }),
        }?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Source<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        match (&mut self.body, to) {
            (Body::Plain(stream), _) => self.position = stream.seek(to)?,
            (Body::Gzip(decoder), SeekFrom::Start(position)) => {
                if position < self.position {
                    let mut stream = std::mem::replace(decoder.get_mut(), Box::new(io::empty()));
                    stream.rewind()?;
                    (**decoder, self.position) = (GzDecoder::new(stream), 0);
                }
                let ahead = position - self.position;
                io::copy(&mut self.take(ahead), &mut io::sink())?;
            }
            _ => return Err(io::ErrorKind::NotSeekable.into()),
        }
        Ok(self.position)
    }
}
