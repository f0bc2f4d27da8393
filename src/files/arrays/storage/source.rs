//! A file read at offsets, so that only the bytes asked for are ever in memory.
//!
//! Plain reads, not a memory map: a map turns a file that MATLAB is rewriting into a crash.

use std::io::{self, BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use risqc_base::{Error, Result, refuse};

use super::Bytes;
use crate::arrays::limits;
use crate::text;

trait Seekable: Read + Seek + Send {}
impl<T: Read + Seek + Send> Seekable for T {}

/// What all the handles on one file share.
struct SharedFile {
    reader: BufReader<Box<dyn Seekable>>,
    /// Where the reader stands, if that is known.
    offset: Option<u64>,
    /// The bytes that its compressed parts have been unpacked to so far.
    unpacked: u64,
}

/// A shared handle on a file's bytes.
#[derive(Clone)]
pub(in crate::arrays) struct FileBytes {
    file: Arc<Mutex<SharedFile>>,
    size: u64,
}

impl FileBytes {
    pub fn open(path: &Path) -> Result<Self> {
        let file = text::open(path)?;
        match file.metadata() {
            Ok(metadata) if metadata.is_file() => Ok(Self::new(file, metadata.len())),
            // A pipe can be read only once.
            _ => text::drain(file).map(Self::from).map_err(|error| error.within(path.display())),
        }
    }

    fn new(reader: impl Seekable + 'static, size: u64) -> Self {
        let file =
            SharedFile { reader: BufReader::new(Box::new(reader)), offset: None, unpacked: 0 };
        Self { file: Arc::new(Mutex::new(file)), size }
    }

    /// A reader that begins at `offset`.
    pub fn reader(&self, offset: u64) -> FileReader {
        FileReader { source: self.clone(), offset }
    }

    /// Refuses a declared size that the file may not unpack to, before any work is done on it.
    pub fn check_unpacked(&self, bytes: u64) -> Result<()> {
        let limit = limits::unpacked_bytes(self.size);
        if bytes > limit {
            refuse!(
                "it unpacks to at least {bytes} bytes, past the decompression limit of {limit} for \
                 a file of this size";
                "save the channel alone, or without compression"
            );
        }
        Ok(())
    }

    /// Counts unpacked bytes towards the limit for the whole file.
    pub fn count_unpacked(&self, bytes: u64) -> Result<()> {
        let mut file = self.lock();
        file.unpacked = file.unpacked.saturating_add(bytes);
        self.check_unpacked(file.unpacked)
    }

    fn lock(&self) -> MutexGuard<'_, SharedFile> {
        self.file.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn fill(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut file = self.lock();
        match file.offset.take() {
            // A relative seek keeps the buffer, which matters when walking many small headers.
            Some(current) => file.reader.seek_relative(offset.wrapping_sub(current) as i64)?,
            None => drop(file.reader.seek(SeekFrom::Start(offset))?),
        }
        file.reader.read_exact(buffer)?;
        file.offset = Some(offset + buffer.len() as u64);
        Ok(())
    }
}

impl From<Vec<u8>> for FileBytes {
    fn from(bytes: Vec<u8>) -> Self {
        let size = bytes.len() as u64;
        Self::new(Cursor::new(bytes), size)
    }
}

impl Bytes for FileBytes {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.require(offset, buffer.len() as u64)?;
        self.fill(offset, buffer)
            .map_err(|cause| Error::input(format!("cannot read byte {offset}: {cause}")))
    }
}

/// See [`FileBytes::reader`].
pub(in crate::arrays) struct FileReader {
    source: FileBytes,
    offset: u64,
}

impl Read for FileReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.source.size.saturating_sub(self.offset).min(buffer.len() as u64) as usize;
        if length > 0 {
            self.source.fill(self.offset, &mut buffer[..length])?;
            self.offset += length as u64;
        }
        Ok(length)
    }
}

impl Seek for FileReader {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let offset = match target {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(step) => self.offset.checked_add_signed(step),
            SeekFrom::End(step) => self.source.size.checked_add_signed(step),
        };
        self.offset = offset.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.offset)
    }
}
