//! Writes files so that a failure leaves no partial one.

use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use risqc_base::{Error, Result, refuse};
use tempfile::NamedTempFile;

/// A finished file under a temporary name. Dropping it removes it.
///
/// Files that belong together are all staged before any is published.
pub struct Staged {
    file: NamedTempFile,
    destination: PathBuf,
}

impl Staged {
    /// Lets `fill` write the contents meant for `path`.
    pub fn new(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Self> {
        // Renaming onto a link would replace the link, so write to what it points at.
        let destination = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let file = scratch_beside(&destination)?;
        let mut writer = BufWriter::with_capacity(1 << 16, file.as_file());
        fill(&mut writer).and_then(|()| writer.flush()).map_err(|cause| failure(path, &cause))?;
        drop(writer);
        Ok(Self { file, destination })
    }

    /// Gives the file its real name.
    pub fn publish(self) -> Result<()> {
        let Self { file, destination } = self;
        file.persist(&destination).map(drop).map_err(|cause| failure(&destination, &cause.error))
    }
}

/// Writes one whole file, or nothing.
pub fn write(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    Staged::new(path, fill)?.publish()
}

/// Leaves the old contents or the new, even if the power fails. Only the user can read the file,
/// unless `permissions` say otherwise.
pub fn replace(path: &Path, contents: &[u8], permissions: Option<Permissions>) -> io::Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    let mut file = tempfile::Builder::new().prefix(".new-").tempfile_in(folder)?;
    file.as_file_mut().write_all(contents)?;
    permissions.into_iter().try_for_each(|given| file.as_file().set_permissions(given))?;
    file.as_file().sync_all()?;
    file.persist(path)?;
    sync_folder(folder)
}

/// Makes a file that has been written survive a power cut.
pub fn make_durable(path: &Path) -> io::Result<()> {
    File::options().append(true).open(path)?.sync_all()?;
    path.parent().map_or(Ok(()), sync_folder)
}

/// Makes the names in a folder durable, where the system has a way to.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    // Windows cannot open a folder, and some file systems cannot sync one.
    let Ok(folder) = File::open(folder) else { return Ok(()) };
    folder.sync_all().or_else(|cause| match cause.kind() {
        ErrorKind::InvalidInput | ErrorKind::Unsupported | ErrorKind::ReadOnlyFilesystem => Ok(()),
        _ => Err(cause),
    })
}

/// Refuses a path that could not be written, so that a long run is not lost at its end.
pub fn check_writable(path: &Path) -> Result<()> {
    scratch_beside(path).map(drop)
}

/// Refuses an output that is one of the inputs, which writing it would destroy.
pub fn check_spares<'a>(
    output: Option<&Path>,
    inputs: impl IntoIterator<Item = &'a Path>,
) -> Result<()> {
    let Some((named, real)) = output.and_then(|path| Some((path, path.canonicalize().ok()?)))
    else {
        return Ok(());
    };
    if inputs.into_iter().any(|input| input.canonicalize().is_ok_and(|input| input == real)) {
        refuse!("{} is an input, and writing it would lose what it holds", named.display(); "give `output` another name");
    }
    Ok(())
}

/// Makes a folder, and those above it.
pub fn create_folder(path: &Path) -> Result<()> {
    fs::create_dir_all(path).map_err(|cause| failure(path, &cause))
}

fn scratch_beside(path: &Path) -> Result<NamedTempFile> {
    if fs::metadata(path).is_ok_and(|found| !found.is_file()) || path.file_name().is_none() {
        refuse!("cannot write {}: it is not a regular file", path.display(); "give a file name");
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    // `File::create_new` gives the user's usual permissions, where a temporary file is private.
    tempfile::Builder::new()
        .prefix(".risqc-")
        .make_in(folder.unwrap_or(Path::new(".")), |name| File::create_new(name))
        .map_err(|cause| failure(path, &cause))
}

pub fn failure(path: &Path, cause: &io::Error) -> Error {
    let message = format!("cannot write {}: {}", path.display(), cause.kind());
    match cause.kind() {
        ErrorKind::NotFound | ErrorKind::NotADirectory => {
            Error::input(format!("cannot write {}: its folder does not exist", path.display()))
                .with_hint("create the folder, or choose another path")
        }
        ErrorKind::PermissionDenied
        | ErrorKind::ReadOnlyFilesystem
        | ErrorKind::InvalidFilename => Error::input(message).with_hint("choose another path"),
        _ => Error::system(format!("cannot write {}: {cause}", path.display())),
    }
}
