//! Telling a store that has lost its ledger from one that never had one.

use std::{
    fs::File,
    io,
    path::{Path, PathBuf},
};

use super::{FILE, LedgerError};
use crate::disk;

/// An empty file beside the ledger, which says that the store has one.
const MARK: &str = "has-ledger";

pub(super) const LOST: &str = "it is missing, and this store had a ledger; restore it from a backup, or import \
                               an exported ledger with `pipeline edit import`";

fn mark_beside(ledger: &Path) -> PathBuf {
    ledger.with_file_name(MARK)
}

/// Whether the store had a ledger, and has none now.
pub fn is_lost(store_root: &Path) -> bool {
    let ledger = store_root.join(FILE);
    // In this order, since another process may be making both, the ledger first.
    mark_beside(&ledger).exists() && !ledger.exists()
}

/// The error for a store that has lost its ledger.
pub fn lost(store_root: &Path) -> LedgerError {
    LedgerError { path: store_root.join(FILE), cause: LOST.into() }
}

/// Notes that the store has a ledger. From now on, to find none is an error.
pub fn expect(store_root: &Path) -> io::Result<()> {
    let mark = mark_beside(&store_root.join(FILE));
    if mark.exists() {
        return Ok(());
    }
    // The ledger's own name must be on the disk before the mark is.
    disk::sync_folder(store_root)?;
    File::create(mark)?;
    disk::sync_folder(store_root)
}
