//! Reading the whole store to find damage. Nothing is changed.

use std::path::{Path, PathBuf};

use lowrate_store::{Folder, Store, StoreError, events, ledger, table};
use rayon::prelude::*;
use serde::Serialize;

use crate::{Observer, Result, Stage, catalog, ingest};

/// A file that is not as it should be.
#[derive(Clone, Debug, Serialize)]
pub struct Fault {
    /// The file.
    pub file: String,
    /// What is wrong with it.
    pub cause: String,
    /// What to do.
    pub remedy: &'static str,
}

/// What reading the store showed.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Findings {
    /// The files read.
    pub files: usize,
    /// Those that are damaged, missing or out of place.
    pub damaged: Vec<Fault>,
}

const REMAKE: &str = "delete it and run again";
const RESTORE: &str = "it is part of the record: restore it from a backup";

impl Findings {
    fn add(&mut self, path: &Path, checked: lowrate_store::Result<()>, remedy: &'static str) -> Result<()> {
        let cause = match checked {
            Err(error) if error.is_not_found() => return Ok(()),
            Ok(()) => None,
            Err(StoreError::Damaged { cause, .. }) => Some(cause),
            Err(StoreError::Io { cause, .. }) => Some(cause.to_string()),
            Err(error) => return Err(error.into()),
        };
        self.files += 1;
        self.damaged.extend(cause.map(|cause| fault(path.into(), cause, remedy)));
        Ok(())
    }
}

fn fault(path: PathBuf, cause: impl Into<String>, remedy: &'static str) -> Fault {
    Fault { file: path.display().to_string(), cause: cause.into(), remedy }
}

/// Reads every file of the store, and checks it against its checksums.
pub fn store(store: &Store, observer: &dyn Observer) -> Result<Findings> {
    let mut findings = Findings::default();
    for folder in Folder::ALL {
        let listing = store.list(folder)?;
        observer.begin(Stage::of(folder), listing.files.len(), "files");
        let check = |(&day, _): (&i64, _)| {
            let checked = catalog::verify(store, folder, day);
            observer.advance();
            (day, checked)
        };
        for (day, checked) in listing.files.par_iter().map(check).collect::<Vec<_>>() {
            findings.add(
                &store.path(folder, day),
                checked,
                if folder == Folder::Second { RESTORE } else { REMAKE },
            )?;
        }
        let stranger = |path| {
            fault(
                path,
                "it is no file of this stage, and other readers would take it for one",
                "move it out of the store",
            )
        };
        findings.damaged.extend(listing.strangers.into_iter().map(stranger));
        if folder == Folder::Second {
            let (path, days) = ingest::stored_days(store);
            let missing = days.iter().flatten().filter(|day| !listing.files.contains_key(day));
            findings
                .damaged
                .extend(missing.map(|&day| fault(store.path(folder, day), "it is missing", RESTORE)));
            if path.exists() {
                findings.add(&path, days.map(drop), "a run replaces it, reading every source file again")?;
            }
        }
    }
    let channels = store.root().join(table::CHANNELS);
    findings.add(&channels, table::read(&channels).map(drop), REMAKE)?;
    for (path, checked) in events::verify(store)? {
        let origin = path.file_stem().and_then(|id| events::Origin::of(&id.to_string_lossy()));
        let checked = checked.map_err(|error| {
            if error.is_not_found() { StoreError::damaged(&path, "it is missing") } else { error }
        });
        let is_imported = origin == Some(events::Origin::Tape);
        findings.add(
            &path,
            checked,
            if is_imported { "restore it from a backup, or import its tape again" } else { REMAKE },
        )?;
    }
    let path = store.root().join(ledger::FILE);
    if path.exists() {
        let cause =
            |error: ledger::LedgerError| error.to_string().replacen(&format!("{}: ", path.display()), "", 1);
        let checked = ledger::verify(store.root()).map_err(|error| StoreError::damaged(&path, cause(error)));
        findings.add(&path, checked.map(drop), RESTORE)?;
    }
    Ok(findings)
}
