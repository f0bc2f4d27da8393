//! Large text files, read piece by piece.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use risqc_base::Result;

use super::{Encoding, HEAD_BYTES, drain, open, read, read_from, unreadable};

/// A text that a reader can take piece by piece, so that a large file is never held whole.
pub struct TextStream(StreamSource);

enum StreamSource {
    Decoded(String),
    /// A large file of UTF-8, with the offset of its text and its size. Its lines may end in `\r\n`.
    Plain(File, u64, u64),
}

impl From<String> for TextStream {
    fn from(text: String) -> Self {
        Self(StreamSource::Decoded(text))
    }
}

impl TextStream {
    pub fn open(path: &Path) -> Result<Self> {
        /// A smaller file takes little memory, and gets all the repairs of [`read`].
        const LARGE_BYTES: u64 = 16 << 20;
        let file = open(path)?;
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        if size > LARGE_BYTES {
            let head = drain((&file).take(HEAD_BYTES as u64))?;
            let has_bare_returns = head.contains(&b'\r') && !head.contains(&b'\n');
            if matches!(Encoding::of(&head), Ok(Encoding::Narrow)) && !has_bare_returns {
                let start = if head.starts_with(b"\xef\xbb\xbf") { 3 } else { 0 };
                return Ok(Self(StreamSource::Plain(file, start, size)));
            }
            return read(path).map(Self::from);
        }
        read_from(file, size).map(Self::from).map_err(|error| error.within(path.display()))
    }

    /// Reads from the start. `progress` gets the bytes that have been read, and all of them.
    pub fn reader<'a>(
        &'a self,
        progress: impl Fn(usize, usize) + 'a,
    ) -> Result<BufReader<Box<dyn Read + 'a>>> {
        let reader: Box<dyn Read> = match &self.0 {
            StreamSource::Decoded(text) => Box::new(text.as_bytes()),
            StreamSource::Plain(file, start, size) => {
                let mut inner = file;
                inner.seek(SeekFrom::Start(*start)).map_err(unreadable)?;
                Box::new(Reporting { inner, done: 0, total: *size as usize, progress })
            }
        };
        Ok(BufReader::with_capacity(1 << 18, reader))
    }

    /// The whole text, as [`read`] gives it.
    pub fn whole(&self) -> Result<Cow<'_, str>> {
        match &self.0 {
            StreamSource::Decoded(text) => Ok(Cow::Borrowed(text)),
            StreamSource::Plain(_, _, size) => {
                read_from(self.reader(|_, _| ())?, *size).map(Cow::Owned)
            }
        }
    }
}

struct Reporting<R, F> {
    inner: R,
    done: usize,
    total: usize,
    progress: F,
}

impl<R: Read, F: Fn(usize, usize)> Read for Reporting<R, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (self.progress)(self.done, self.total);
        self.inner.read(buffer).inspect(|length| self.done += length)
    }
}
