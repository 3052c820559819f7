//! Finding the source files.

use std::{
    ffi::OsStr,
    fs,
    path::{Path, PathBuf},
};

use lowrate_config::{Config, Source};
use lowrate_store::Stat;
use rayon::prelude::*;

use super::source_index::Key;
use crate::plan::fingerprint::hash;

/// A file that a source's glob matches.
#[derive(Debug)]
pub(super) struct SourceFile<'a> {
    pub(super) key: Key,
    pub(super) path: PathBuf,
    pub(super) source: &'a Source,
    pub(super) stat: Stat,
}

#[derive(Debug, Default)]
pub(super) struct Discovered<'a> {
    /// In order of path.
    pub(super) files: Vec<SourceFile<'a>>,
    /// The sources that match no file.
    pub(super) barren: Vec<&'a Source>,
    /// Folders and files that could not be looked at.
    pub(super) problems: Vec<String>,
}

pub(super) fn barren_message(source: &Source) -> String {
    let path = source.folder.join(&source.path);
    let hint = if path.is_dir() { "; it is a folder, so add /* for its files" } else { "" };
    format!("no file matches the source `{}` (looked for {}){hint}", source.path, path.display())
}

pub(super) fn discover(config: &Config) -> Discovered<'_> {
    let mut found = Discovered::default();
    let store = config.store.canonicalize().ok();
    for source in &config.sources {
        let settings = hash(&serde_json::to_string(source).expect("settings are plain data"));
        let mut paths = matches(source, &mut found.problems);
        // A wide glob must not feed the store its own files.
        let mut last: Option<(PathBuf, bool)> = None;
        paths.retain(|path| {
            let folder = path.parent().unwrap_or(Path::new(""));
            let inside = |folder: &Path| {
                store.as_ref().zip(folder.canonicalize().ok()).is_some_and(|(s, f)| f.starts_with(s))
            };
            let known = last.take_if(|(known, _)| known.as_os_str() == folder.as_os_str());
            !last.insert(known.unwrap_or_else(|| (folder.into(), inside(folder)))).1
        });
        let before = found.files.len();
        let looked: Vec<_> =
            paths.into_par_iter().with_min_len(256).map(|path| (fs::metadata(&path), path)).collect();
        for (metadata, path) in looked {
            match metadata {
                Ok(metadata) if metadata.is_file() => {
                    let name =
                        path.strip_prefix(&source.folder).unwrap_or(&path).to_string_lossy().into_owned();
                    found.files.push(SourceFile {
                        key: Key { name, settings },
                        path,
                        source,
                        stat: metadata.into(),
                    });
                }
                Err(error) if path.symlink_metadata().is_ok() => {
                    found.problems.push(format!("{}: {error}", path.display()))
                }
                _ => {}
            }
        }
        if found.files.len() == before {
            found.barren.push(source);
        }
    }
    found.files.sort_by(|a, b| a.key.cmp(&b.key));
    found.files.dedup_by(|a, b| a.key == b.key);
    found
}

fn matches(source: &Source, problems: &mut Vec<String>) -> Vec<PathBuf> {
    let folder = glob::Pattern::escape(&source.folder.to_string_lossy());
    let pattern = Path::new(&folder).join(&source.path);
    // As in a shell, a wildcard passes over hidden files: rsync writes its unfinished ones so.
    let hidden = |name: Option<&OsStr>| name.is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    let wants_hidden = hidden(pattern.file_name());
    let Ok(paths) = glob::glob(&pattern.to_string_lossy()) else { return Vec::new() };
    let paths = paths.filter_map(|path| {
        path.map_err(|e| problems.push(format!("{}: {}", e.path().display(), e.error()))).ok()
    });
    paths.filter(|path| wants_hidden || !hidden(path.file_name())).collect()
}
