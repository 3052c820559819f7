//! Where the files of a job lie in a copy of it.

use std::{
    fs,
    path::{Component, Path, PathBuf},
};

use toml::de::DeTable;

use crate::{ConfigError, encoding};

/// The folder in which the job file is looked for when none is given.
const DEFAULT_FOLDER: &str = "pipelines";

/// A copy of a job that stands alone. Its paths are from the copy's folder, and never lead out of it.
#[derive(Debug)]
pub struct JobCopy {
    /// The place of the job file.
    pub job: PathBuf,
    /// Its content. Only a path that led out of the copy has been changed.
    pub job_bytes: Vec<u8>,
    /// The place of the constants file.
    pub constants: PathBuf,
    /// Its content.
    pub constants_bytes: Vec<u8>,
    /// The place of the store.
    pub store: PathBuf,
}

/// How many folders a relative path goes up before it only goes down. `None` for any other path.
fn steps_up(path: &Path) -> Option<usize> {
    let parts: Vec<Component> = path.components().filter(|part| *part != Component::CurDir).collect();
    let up = parts.iter().take_while(|part| **part == Component::ParentDir).count();
    parts[up..].iter().all(|part| matches!(part, Component::Normal(_))).then_some(up)
}

/// `path` seen from `folder`, without `.` and `..`.
fn resolved(folder: &Path, path: &Path) -> PathBuf {
    let mut resolved = folder.to_owned();
    for part in path.components() {
        match part {
            Component::ParentDir => drop(resolved.pop()),
            Component::Normal(name) => resolved.push(name),
            _ => {}
        }
    }
    resolved
}

impl JobCopy {
    /// Reads a job file that [`crate::Config::load`] accepts, and its constants file.
    pub fn of(job_file: &Path) -> Result<Self, ConfigError> {
        let failed = |path: &Path, cause: &dyn ToString| {
            ConfigError(vec![format!("{}: cannot read it: {}", path.display(), cause.to_string())])
        };
        let read = |path: &Path| fs::read(path).map_err(|error| failed(path, &error));
        let mut job_bytes = read(job_file)?;
        let text = encoding::decode(&job_bytes);
        let table = DeTable::parse(&text).map_err(|error| failed(job_file, &error.message()))?;
        let value = |key: &str| {
            let value =
                table.get_ref().get(key).ok_or_else(|| failed(job_file, &"it has just been changed"))?;
            Ok((PathBuf::from(value.get_ref().as_str().unwrap_or_default()), value.span()))
        };
        let ((mut constants, constants_place), (mut store, store_place)) =
            (value("channels")?, value("store")?);

        let folder = job_file.parent().unwrap_or(Path::new("")).join(".");
        let constants_bytes = read(&folder.join(&constants))?;
        let folder = folder.canonicalize().map_err(|error| failed(job_file, &error))?;
        let least_depth = usize::from(folder.ends_with(DEFAULT_FOLDER));
        let depth = steps_up(&constants).max(steps_up(&store)).unwrap_or(0).max(least_depth);
        let mut names: Vec<_> = folder.iter().skip(1).collect();
        while names.len() < depth {
            names.insert(0, DEFAULT_FOLDER.as_ref());
        }
        let job_folder = PathBuf::from_iter(&names[names.len() - depth..]);

        let mut keys =
            [(&mut constants, constants_place, "channels.toml"), (&mut store, store_place, "store")];
        // The later one first, so that the place of the other stays true.
        keys.sort_by_key(|(_, place, _)| std::cmp::Reverse(place.start));
        let mut changed = text.clone();
        for (path, place, name_in_copy) in keys {
            if steps_up(path).is_none() {
                *path = format!("{}{name_in_copy}", "../".repeat(depth)).into();
                changed.replace_range(place, &format!("\"{}\"", path.display()));
            }
        }
        if changed != text {
            job_bytes = changed.into_bytes();
        }
        Ok(Self {
            job: job_folder.join(job_file.file_name().unwrap_or_default()),
            job_bytes,
            constants: resolved(&job_folder, &constants),
            constants_bytes,
            store: resolved(&job_folder, &store),
        })
    }
}
