//! Writing an output file, so that it appears whole or not at all.

use std::{
    fs::{self, File},
    io::{BufWriter, Write},
    path::Path,
};

use crate::{Error, Result};

/// Lets `write` fill a hidden draft, and then renames that to `target`. Errors call the file `name`.
pub fn write_whole(
    target: &Path,
    name: &str,
    write: impl FnOnce(&mut (dyn Write + Send)) -> Result<()>,
) -> Result<()> {
    let failed = |source| Error::Write { name: name.into(), source };
    // Opened by hand, so that it gets the usual permissions and not a temporary file's.
    let draft = tempfile::Builder::new()
        .prefix(&draft_prefix())
        .make_in(folder_of(target), |path| File::create_new(path))
        .map_err(failed)?;
    let mut out = BufWriter::new(draft.as_file());
    write(&mut out)?;
    out.into_inner().map_err(|error| error.into_error()).and_then(File::sync_all).map_err(failed)?;
    draft.persist(target).map(drop).map_err(|error| failed(error.error))
}

/// Removes this process's drafts from beside `target`, as it must before it ends on a signal.
pub fn remove_drafts(target: &Path) {
    for entry in fs::read_dir(folder_of(target)).into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(&draft_prefix()) {
            let _ = fs::remove_file(entry.path());
        }
    }
}

pub(crate) fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn draft_prefix() -> String {
    format!(".export-{}-", std::process::id())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn removing_the_drafts_leaves_only_the_old_file() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("figure.svg");
        fs::write(&target, "old").unwrap();
        let count = || fs::read_dir(&folder).unwrap().count();
        let written = write_whole(&target, "figure.svg", |_| {
            assert_eq!(count(), 2);
            remove_drafts(&target);
            assert_eq!(count(), 1);
            Ok(())
        });
        assert!(written.is_err());
        assert_eq!(fs::read_to_string(&target).unwrap(), "old");
    }
}
