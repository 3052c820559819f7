//! What it takes for a rename to work, and to outlast a power cut, on any disk.

use std::{
    ffi::OsString,
    fs::{self, File},
    io::{self, ErrorKind},
    path::Path,
};

/// The extension of a file that is still being written.
pub(crate) const DRAFT: &str = "draft";

pub(crate) fn is_draft(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == DRAFT)
}

/// Whether `path` is the copy of a draft that [`put_in_place`] makes on another disk.
pub(crate) fn is_copied_draft(path: &Path) -> bool {
    is_draft(path) && path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

/// Puts the entries of a folder on the disk.
pub(crate) fn sync_folder(folder: &Path) -> io::Result<()> {
    match File::open(folder)?.sync_all() {
        // Some network and FUSE file systems cannot sync a folder. There is then nothing more to do.
        Err(error) if matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => Ok(()),
        outcome => outcome,
    }
}

/// Gives a synced draft its name, in one step.
///
/// A rename cannot cross disks. Where the target's folder is a link to another disk, the draft is first copied there.
pub(crate) fn put_in_place(draft: &Path, target: &Path) -> io::Result<()> {
    match fs::rename(draft, target) {
        Err(error) if error.kind() == ErrorKind::CrossesDevices => {}
        outcome => return outcome,
    }
    let mut name = OsString::from(".");
    name.push(target.file_name().unwrap_or_default());
    let copy = target.with_file_name(name).with_extension(DRAFT);
    let outcome = fs::copy(draft, &copy)
        .and_then(|_| File::open(&copy)?.sync_data())
        .and_then(|()| fs::rename(&copy, target));
    if outcome.is_err() {
        // If this fails too, the next writer clears it.
        let _ = fs::remove_file(&copy);
    }
    outcome
}

/// After a writer has died: syncs `folder` and the folders down to `depth` below it, and clears its copied drafts.
pub(crate) fn recover(folder: &Path, depth: usize) -> io::Result<()> {
    let entries = match fs::read_dir(folder) {
        // Such as `lost+found`. We cannot have written there.
        Err(error) if error.kind() == ErrorKind::PermissionDenied => return Ok(()),
        entries => entries?,
    };
    for entry in entries {
        let path = entry?.path();
        if is_copied_draft(&path) {
            fs::remove_file(path)?;
        } else if depth > 0 && path.is_dir() {
            recover(&path, depth - 1)?;
        }
    }
    sync_folder(folder)
}
