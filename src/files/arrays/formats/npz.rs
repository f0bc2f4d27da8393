//! NumPy's `.npz`: a zip archive of `.npy` arrays.
//!
//! `zip` reads the directory. The members are unpacked by [`Stream`], which can skip and resume.

use std::cell::RefCell;
use std::io::BufReader;
use std::rc::Rc;

use risqc_base::{Error, Result, refuse};
use zip::read::{ArchiveOffset, Config};
use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

use super::npy;
use crate::arrays::storage::{Bytes, Compression, FileBytes, Stream, damaged};
use crate::arrays::value::{self, Document, FileValue, Notation};

pub(super) fn open(source: &FileBytes) -> Result<Document> {
    let size = source.size();
    let broken = move |cause: ZipError| {
        damaged(format!(
            "the zip archive, which ends at byte {size}, is truncated or corrupt: {cause}"
        ))
    };
    let config = Config { archive_offset: ArchiveOffset::Known(0) };
    let reader = BufReader::new(source.reader(0));
    let archive = ZipArchive::with_config(config, reader).map_err(broken)?;
    value::check_names(archive.len())?;
    let files: Vec<String> =
        archive.file_names_raw().map(|raw| String::from_utf8_lossy(raw).into_owned()).collect();
    if files.iter().any(|file| file == "[Content_Types].xml" || file == "content.xml") {
        refuse!("it is a spreadsheet workbook or other office file"; "save the sheet as CSV");
    } else if files.iter().any(|file| file.ends_with("data.pkl")) {
        refuse!("it is a PyTorch file, {}", super::PICKLE; "{}", super::SAVE_NUMBERS);
    } else if ["format.npy", "shape.npy", "data.npy"]
        .iter()
        .all(|part| files.iter().any(|file| file == part))
        && files.len() <= 6
    {
        refuse!("it is a SciPy sparse matrix"; "save it with np.save(file, H.toarray())");
    } else if !files.is_empty() && !files.iter().any(|file| file.ends_with(".npy")) {
        refuse!("it is a zip archive with no .npy array in it"; "unpack it, and name a file inside");
    }

    let names = files.iter().map(|file| file.strip_suffix(".npy").unwrap_or(file).to_owned());
    let (source, archive) = (source.clone(), RefCell::new(archive));
    let root = FileValue::record(names.collect(), move |index| {
        if !files[index].ends_with(".npy") {
            return Ok(FileValue::other("file", None));
        }
        let mut archive = archive.borrow_mut();
        let member = archive.by_index_raw(index).map_err(broken)?;
        let compression = match member.compression() {
            _ if member.encrypted() => return Ok(unreadable("it is encrypted")),
            CompressionMethod::STORE => Compression::Stored { crc: member.crc32() },
            CompressionMethod::DEFLATE => Compression::Deflate { crc: member.crc32() },
            _ => return Ok(unreadable("it is compressed in a way that NumPy never uses")),
        };
        if let Err(why) = source.check_unpacked(member.size()) {
            return Ok(FileValue::refused("array", None, why));
        }
        let start = member.data_start().unwrap_or(size);
        source.require(start, member.compressed_size())?;
        let packed = start..start + member.compressed_size();
        npy::read(Rc::new(Stream::new(&source, packed, compression, member.size())))
    })?;
    Ok(Document::new("NumPy .npz", Notation::NumPy, root))
}

fn unreadable(cause: &str) -> FileValue {
    FileValue::refused("array", None, Error::input(cause).with_hint("save it again with np.savez"))
}
