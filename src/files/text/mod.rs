//! Opens the user's files, and is the one place that turns their bytes into text.
//!
//! Readers get UTF-8 with `\n` line ends and no byte-order mark, whatever wrote the file.

mod stream;

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use risqc_base::{Error, Result, refuse};

pub use self::stream::TextStream;

/// The largest text file, and the most that is taken from a pipe.
const LIMIT_BYTES: u64 = 512 << 20;

/// How much of a file is looked at to tell its encoding, or that it is not text.
const HEAD_BYTES: usize = 4096;

/// Reads a text file.
pub fn read(path: &Path) -> Result<String> {
    let file = open(path)?;
    let size = file.metadata().map_or(0, |metadata| metadata.len());
    read_from(file, size).map_err(|error| error.within(path.display()))
}

/// The error for a read that the system has failed.
pub fn unreadable(cause: io::Error) -> Error {
    Error::input(format!("cannot be read: {cause}"))
}

/// Opens a file, with an error that tells a missing file from a folder or a forbidden one.
pub fn open(path: &Path) -> Result<File> {
    let shown = path.display();
    if path.is_dir() {
        refuse!("cannot read {shown}: it is a folder"; "name a file inside it");
    }
    File::open(path).map_err(|cause| match cause.kind() {
        ErrorKind::NotFound | ErrorKind::NotADirectory => {
            Error::input(format!("cannot read {shown}: there is no such file"))
                .with_hint("check the path, and put it in quotes if it holds spaces or brackets")
        }
        ErrorKind::PermissionDenied => {
            Error::input(format!("cannot read {shown}: permission denied"))
                .with_hint("make the file readable, or close the program that has locked it")
        }
        _ => Error::input(format!("cannot read {shown}: {cause}")),
    })
}

/// Reads text from a reader that is expected to give `size` bytes.
pub(crate) fn read_from(mut reader: impl Read, size: u64) -> Result<String> {
    // The head alone shows a binary file, so a large one is refused without being read.
    let mut bytes = drain((&mut reader).take(HEAD_BYTES as u64))?;
    let encoding = Encoding::of(&bytes)?;
    check_size(size)?;
    bytes.reserve_exact((size as usize).saturating_sub(bytes.len()));
    append(reader, &mut bytes)?;
    let text = tidy(encoding.decode(bytes)?);
    match text.find('\0') {
        Some(at) => Err(not_text(&format!("line {}", text[..at].split('\n').count()))),
        None => Ok(text),
    }
}

/// All that a reader gives, up to the limit.
pub(crate) fn drain(reader: impl Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    append(reader, &mut bytes).map(|()| bytes)
}

fn append(reader: impl Read, bytes: &mut Vec<u8>) -> Result<()> {
    let outcome = reader.take(LIMIT_BYTES + 1).read_to_end(bytes);
    outcome.map_err(unreadable)?;
    check_size(bytes.len() as u64)
}

/// Bytes, such as a digest's, as lower-case hexadecimal digits.
pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn check_size(size: u64) -> Result<()> {
    if size > LIMIT_BYTES {
        refuse!(
            "it is past the limit of {} MiB for text and pipes", LIMIT_BYTES >> 20;
            "keep large arrays in a .npy or .mat file"
        );
    }
    Ok(())
}

fn not_text(place: &str) -> Error {
    Error::input(format!("it is binary data, not text: {place} holds a zero byte"))
        .with_hint("check that this is the file you meant, and that it was copied whole")
}

#[derive(Clone, Copy)]
enum Encoding {
    /// UTF-8, or else a legacy code page.
    Narrow,
    Utf16(&'static encoding_rs::Encoding),
    Utf32(fn([u8; 4]) -> u32),
}

impl Encoding {
    /// Goes by the byte-order mark. Without one, zero bytes show UTF-16 or UTF-32, since digits and
    /// punctuation fill only the low byte of each unit.
    fn of(head: &[u8]) -> Result<Self> {
        let mostly_ascii = |width: usize, low: usize| {
            let is_ascii = |unit: &&[u8]| (0..width).all(|at| (unit[at] != 0) == (at == low));
            2 * head.chunks_exact(width).filter(is_ascii).count() > head.len() / width
        };
        if head.starts_with(b"\xff\xfe\0\0") || mostly_ascii(4, 0) {
            Ok(Self::Utf32(u32::from_le_bytes))
        } else if head.starts_with(b"\0\0\xfe\xff") || mostly_ascii(4, 3) {
            Ok(Self::Utf32(u32::from_be_bytes))
        } else if head.starts_with(b"\xff\xfe") || mostly_ascii(2, 0) {
            Ok(Self::Utf16(UTF_16LE))
        } else if head.starts_with(b"\xfe\xff") || mostly_ascii(2, 1) {
            Ok(Self::Utf16(UTF_16BE))
        } else if let Some(at) = head.iter().position(|&byte| byte == 0) {
            Err(not_text(&format!("offset {at}")))
        } else {
            Ok(Self::Narrow)
        }
    }

    fn decode(self, bytes: Vec<u8>) -> Result<String> {
        let broken = |name: &str| {
            Error::input(format!("it begins as {name} text, but is cut short or damaged"))
                .with_hint("save it again as UTF-8")
        };
        match self {
            // Code pages cannot be told apart, but they agree on ASCII, and all that we take from
            // text is ASCII. A wrong guess can only garble a title or a comment.
            Self::Narrow => Ok(String::from_utf8(bytes).unwrap_or_else(|invalid| {
                let bytes = invalid.as_bytes();
                let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
                WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned()
            })),
            Self::Utf16(encoding) => encoding
                .decode_without_bom_handling_and_without_replacement(&bytes)
                .map(String::from)
                .ok_or_else(|| broken("UTF-16")),
            Self::Utf32(unit) => match bytes.as_chunks() {
                (units, []) => units.iter().map(|&raw| char::from_u32(unit(raw))).collect(),
                _ => None,
            }
            .ok_or_else(|| broken("UTF-32")),
        }
    }
}

/// Drops byte-order marks and the end-of-file mark of DOS, and makes every line end `\n`.
fn tidy(mut text: String) -> String {
    text.truncate(text.trim_end_matches('\u{1a}').len());
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    if text.contains('\r') {
        // In place, since the text may be hundreds of megabytes.
        let mut bytes = text.into_bytes();
        let mut previous = 0;
        bytes.retain_mut(|byte| {
            let ends_pair = std::mem::replace(&mut previous, *byte) == b'\r' && *byte == b'\n';
            if *byte == b'\r' {
                *byte = b'\n';
            }
            !ends_pair
        });
        text = String::from_utf8(bytes).expect("only ASCII was changed");
    }
    text
}
