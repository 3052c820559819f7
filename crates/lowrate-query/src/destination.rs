//! Where output may be written: anywhere but over the observatory's own data.

use std::{
    fs,
    path::{Path, PathBuf},
};

use glob::{MatchOptions, Pattern};
use lowrate_config::{Config, Source};

use crate::{Error, Result, whole_file::folder_of};

/// The real place of the file `path`, if it lies neither in the store nor where the job finds its input.
pub fn check_destination(config: &Config, path: &Path) -> Result<PathBuf> {
    let refuse = |why: &str| Err(Error::Request(format!("{} {why}", path.display())));
    let folder = fs::canonicalize(folder_of(path))
        .map_err(|source| Error::Write { name: path.display().to_string(), source })?;
    let named = folder.join(path.file_name().unwrap_or_default());
    let target = fs::canonicalize(&named).unwrap_or_else(|_| named.clone());
    if target.exists() && !target.is_file() {
        return refuse("is not a regular file; choose another name");
    }
    if store_folders(&config.store, 2)
        .iter()
        .any(|store| named.starts_with(store) || target.starts_with(store))
    {
        return refuse("lies in the store, which only the pipeline may write; choose another folder");
    }
    match config.sources.iter().find(|source| is_input(source, &named) || is_input(source, &target)) {
        Some(source) => {
            refuse(&format!("would be read as input, as it matches `{}`; choose another name", source.path))
        }
        None => Ok(target),
    }
}

/// The real places of `folder` and of those down to `depth` below it. A stage or a year may be a link.
fn store_folders(folder: &Path, depth: usize) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten().take_while(|_| depth > 0);
    let folders = entries.filter(|entry| entry.file_type().is_ok_and(|kind| !kind.is_file()));
    folders
        .flat_map(|entry| store_folders(&entry.path(), depth - 1))
        .chain(fs::canonicalize(folder))
        .collect()
}

fn is_input(source: &Source, file: &Path) -> bool {
    let glob = Path::new(&source.path);
    let is_plain = |folder: &&Path| !folder.to_string_lossy().contains(['*', '?', '[']);
    let matches = || {
        let plain = glob.ancestors().skip(1).find(is_plain)?;
        let below = file.strip_prefix(fs::canonicalize(source.folder.join(plain).join(".")).ok()?).ok()?;
        let pattern = Pattern::new(glob.strip_prefix(plain).ok()?.to_str()?).ok()?;
        Some(pattern.matches_path_with(
            below,
            MatchOptions { require_literal_separator: true, ..MatchOptions::new() },
        ))
    };
    matches().unwrap_or(false)
}
