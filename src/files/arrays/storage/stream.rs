//! Compressed or checksummed bytes, unpacked through a small window and never held whole.

use std::cell::{Cell, RefCell};
use std::io::{BufReader, Read};
use std::ops::Range;

use flate2::Crc;
use flate2::bufread::{DeflateDecoder, ZlibDecoder};
use risqc_base::{Error, Result};

use super::{Bytes, FileBytes, damaged};

/// The window starts small, since listing a workspace reads only the head of each variable.
const WINDOW_BYTES: Range<usize> = 256..1 << 17;

/// How a stream is stored. A zlib stream carries its own checksum; an archive gives a CRC-32.
#[derive(Clone, Copy, Debug)]
pub(in crate::arrays) enum Compression {
    Zlib,
    Deflate { crc: u32 },
    Stored { crc: u32 },
}

/// The unpacked form of a range of a file. Reading behind the window starts it afresh.
pub(in crate::arrays) struct Stream {
    source: FileBytes,
    packed: Range<u64>,
    compression: Compression,
    size: u64,
    /// How far any pass has come. A second pass is not charged again.
    charged: Cell<u64>,
    verified: Cell<bool>,
    pass: RefCell<Option<StreamPass>>,
}

/// One run through the stream.
struct StreamPass {
    reader: Box<dyn Read>,
    crc: Crc,
    window: Vec<u8>,
    window_start: u64,
}

impl StreamPass {
    fn window_end(&self) -> u64 {
        self.window_start + self.window.len() as u64
    }
}

impl Stream {
    /// A stream that claims to unpack to `size` bytes.
    pub fn new(
        source: &FileBytes,
        packed: Range<u64>,
        compression: Compression,
        size: u64,
    ) -> Self {
        let (charged, verified, pass) = Default::default();
        Self { source: source.clone(), packed, compression, size, charged, verified, pass }
    }

    /// Sets the size, for a stream that declares it in its own first bytes.
    pub fn with_size(self, size: u64) -> Self {
        Self { size, ..self }
    }

    fn begin(&self) -> StreamPass {
        let section =
            self.source.reader(self.packed.start).take(self.packed.end - self.packed.start);
        let reader: Box<dyn Read> = match self.compression {
            Compression::Zlib => Box::new(ZlibDecoder::new(BufReader::new(section))),
            Compression::Deflate { .. } => Box::new(DeflateDecoder::new(BufReader::new(section))),
            Compression::Stored { .. } => Box::new(section),
        };
        StreamPass { reader, crc: Crc::new(), window: Vec::new(), window_start: 0 }
    }

    /// Moves the window on. It is left empty at the end of the stream.
    fn advance(&self, pass: &mut StreamPass) -> Result<()> {
        pass.window_start = pass.window_end();
        let length = pass.window_start.clamp(WINDOW_BYTES.start as u64, WINDOW_BYTES.end as u64);
        pass.window.resize(length as usize, 0);
        let length = pass.reader.read(&mut pass.window).map_err(|cause| self.broken(cause))?;
        pass.window.truncate(length);
        if !matches!(self.compression, Compression::Zlib) {
            pass.crc.update(&pass.window);
        }
        let charged = self.charged.replace(self.charged.get().max(pass.window_end()));
        self.source.count_unpacked(self.charged.get() - charged)
    }

    fn broken(&self, cause: impl std::fmt::Display) -> Error {
        damaged(format!("the data packed at byte {} are corrupt: {cause}", self.packed.start))
    }

    fn wrong_size(&self) -> Error {
        self.broken("they do not unpack to the size that they declare")
    }
}

impl Bytes for Stream {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, mut offset: u64, mut buffer: &mut [u8]) -> Result<()> {
        self.require(offset, buffer.len() as u64)?;
        let current = self.pass.take().filter(|pass| pass.window_start <= offset);
        let mut pass = current.unwrap_or_else(|| self.begin());
        while !buffer.is_empty() {
            while pass.window_end() <= offset {
                self.advance(&mut pass)?;
                if pass.window.is_empty() {
                    return Err(self.wrong_size());
                }
            }
            let ready = &pass.window[(offset - pass.window_start) as usize..];
            let (filled, rest) = buffer.split_at_mut(ready.len().min(buffer.len()));
            filled.copy_from_slice(&ready[..filled.len()]);
            offset += filled.len() as u64;
            buffer = rest;
        }
        self.pass.replace(Some(pass));
        Ok(())
    }

    fn verify(&self) -> Result<()> {
        if self.verified.get() {
            return Ok(());
        }
        let mut pass = self.pass.take().unwrap_or_else(|| self.begin());
        // Some writers pad a stream to a multiple of 8 bytes without counting the padding.
        let sizes = self.size..=self.size.saturating_add(7);
        loop {
            self.advance(&mut pass)?;
            if pass.window.is_empty() || pass.window_end() > *sizes.end() {
                break;
            }
        }
        if !sizes.contains(&pass.window_end()) {
            return Err(self.wrong_size());
        }
        if let Compression::Deflate { crc } | Compression::Stored { crc } = self.compression
            && crc != pass.crc.sum()
        {
            return Err(self.broken("their checksum does not match"));
        }
        self.verified.set(true);
        Ok(())
    }
}
