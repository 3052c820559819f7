//! The ledger: one SQLite database to which entries are only added.
//!
//! It keeps SQLite's rollback journal, so that it is one file at rest and can be read from read-only media.
//! A ledger of an older schema is read as it is, and is migrated when something is first written to it.

mod edit;
mod entry;
mod presence;
pub mod rfc3339;
mod text;
mod withdrawal;
mod words;

use std::{
    error::Error,
    fs,
    path::{Path, PathBuf},
    process,
    str::FromStr,
    sync::atomic::{AtomicU64, Ordering},
    time::Duration,
};

pub use edit::{Action, Edit, RawCount, RawCounts};
pub use entry::{Entry, in_force};
pub use presence::{expect, is_lost, lost};
use rusqlite::{Connection, OpenFlags, Row, Transaction, TransactionBehavior, params, types::FromSql};
pub use text::{from_text, to_text};
pub use words::{Fill, Kind, Level, Method, Proposer, Side};

/// The ledger's name in the store.
pub const FILE: &str = "ledger.sqlite";
/// Of the schema and of the text form.
const VERSION: i64 = 2;
/// "LOWR", in SQLite's header.
const APPLICATION_ID: i64 = 0x4c4f_5752;
const BUSY_TIMEOUT: Duration = Duration::from_secs(30);
const COLUMNS: &str = "id, channel, kind, level, from_time, to_time, count, amount, method, fit_before, \
                       fit_after, cancels, proposed_by, suggestion, author, note, entered, \
                       side, keep, reading, on_samples, raw_before_time, raw_before, raw_after_time, raw_after";

type Cause = Box<dyn Error + Send + Sync>;

/// A ledger that cannot be read or written.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct LedgerError {
    path: PathBuf,
    cause: Cause,
}

fn with_path<T>(store_root: &Path, work: impl FnOnce(&Path) -> Result<T, Cause>) -> Result<T, LedgerError> {
    let path = store_root.join(FILE);
    work(&path).map_err(|cause| LedgerError { path, cause })
}

/// Every entry, in order of id. There are none in a store that has never had a ledger.
pub fn entries(store_root: &Path) -> Result<Vec<Entry>, LedgerError> {
    with_path(store_root, |path| open(path)?.map_or(Ok(Vec::new()), |ledger| read(&ledger)))
}

/// The edits that are not undone, in order of id.
pub fn edits_in_force(store_root: &Path) -> Result<Vec<Edit>, LedgerError> {
    Ok(in_force(&entries(store_root)?).filter_map(Entry::edit).collect())
}

/// Checks every page and every entry of the ledger, if there is one, and counts the entries.
pub fn verify(store_root: &Path) -> Result<usize, LedgerError> {
    with_path(store_root, |path| {
        let Some(ledger) = open(path)? else { return Ok(0) };
        match ledger.pragma_query_value(None, "integrity_check", |row| row.get::<_, String>(0))?.as_str() {
            "ok" => Ok(read(&ledger)?.len()),
            fault => Err(format!("it is damaged: {fault}").into()),
        }
    })
}

/// The bytes of the ledger, if there is one, taken while nobody is changing it.
pub fn snapshot(store_root: &Path) -> Result<Option<Vec<u8>>, LedgerError> {
    with_path(store_root, |path| {
        let Some(mut ledger) = open(path)? else { return Ok(None) };
        // From its first read to its end, a transaction keeps writers out.
        let ledger = ledger.transaction()?;
        read(&ledger)?;
        Ok(Some(fs::read(path)?))
    })
}

/// Adds all of `new`, whose ids must go on from the ledger's last, or none of them.
///
/// Returns false if someone else has taken the first id: what the entries were checked against is then stale.
/// A ledger that is lost is begun anew, even with no entry.
pub fn append(store_root: &Path, new: &[Entry]) -> Result<bool, LedgerError> {
    if new.is_empty() && !is_lost(store_root) {
        return Ok(true);
    }
    with_path(store_root, |path| {
        if !path.try_exists()? {
            fs::create_dir_all(store_root)?;
            create(path)?;
        }
        expect(store_root)?;
        let mut ledger = open(path)?.ok_or("it was removed while it was being written")?;
        let ledger = begin_writing(&mut ledger)?;
        let mut all = read(&ledger)?;
        if all.last().zip(new.first()).is_some_and(|(last, first)| last.id >= first.id) {
            return Ok(false);
        }
        for entry in new {
            entry.check(&all).map_err(|fault| format!("cannot add entry {}: {fault}", entry.id))?;
            insert(&ledger, entry)?;
            all.push(entry.clone());
        }
        ledger.commit()?;
        Ok(true)
    })
}

/// Gives entries, by their ids, the raw counts that they lack. One that has them keeps its own.
pub fn bind(store_root: &Path, counts: &[(i64, RawCounts)]) -> Result<(), LedgerError> {
    if counts.is_empty() {
        return Ok(());
    }
    with_path(store_root, |path| {
        let mut ledger = open(path)?.ok_or("it was removed while it was being written")?;
        let ledger = begin_writing(&mut ledger)?;
        for (id, raw) in counts {
            ledger.execute(
                "UPDATE entries SET raw_before_time = ?, raw_before = ?, raw_after_time = ?, raw_after = ? \
                 WHERE id = ? AND raw_after IS NULL",
                params![raw.before.time, raw.before.count, raw.after.time, raw.after.count, id],
            )?;
        }
        Ok(ledger.commit()?)
    })
}

/// Keeps other writers out, and brings the schema up to date. Unless the result is committed, nothing changes.
fn begin_writing(ledger: &mut Connection) -> Result<Transaction<'_>, Cause> {
    // A commit is the removal of the journal, so the folder must be synced after it.
    ledger.pragma_update(None, "synchronous", "EXTRA")?;
    let ledger = ledger.transaction_with_behavior(TransactionBehavior::Immediate)?;
    if ledger.pragma_query_value(None, "user_version", |row| row.get::<_, i64>(0))? == 1 {
        ledger.execute_batch(include_str!("schema-2.sql"))?;
    }
    Ok(ledger)
}

/// Puts a whole, empty ledger in place, so that a file without the schema is always damage.
fn create(path: &Path) -> Result<(), Cause> {
    static DRAFTS: AtomicU64 = AtomicU64::new(0);
    let number = DRAFTS.fetch_add(1, Ordering::Relaxed);
    let draft = path.with_file_name(format!(".ledger-{}-{number}.new", process::id()));
    let place = || -> Result<(), Cause> {
        fs::write(&draft, [])?;
        Connection::open(&draft)?.execute_batch(&format!(
            "BEGIN; PRAGMA application_id = {APPLICATION_ID}; {} {} COMMIT;",
            include_str!("schema-1.sql"),
            include_str!("schema-2.sql")
        ))?;
        // A link never replaces a ledger that another process has just made, but not every disk has links.
        if fs::hard_link(&draft, path).is_err() && !path.try_exists()? {
            fs::rename(&draft, path)?;
        }
        Ok(())
    };
    let result = place();
    // A draft left behind harms nothing.
    let _ = fs::remove_file(&draft);
    result
}

fn open(path: &Path) -> Result<Option<Connection>, Cause> {
    if path.parent().is_some_and(is_lost) {
        return Err(presence::LOST.into());
    }
    if !path.try_exists()? {
        return Ok(None);
    }
    // Readers too ask to write, to roll back what a killed writer left. SQLite settles for reading if it must.
    let ledger = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    ledger.busy_timeout(BUSY_TIMEOUT)?;
    let header = |name| ledger.pragma_query_value(None, name, |row| row.get::<_, i64>(0));
    match (header("application_id")?, header("user_version")?) {
        (APPLICATION_ID, 1..=VERSION) => Ok(Some(ledger)),
        (APPLICATION_ID, newer) if newer > VERSION => {
            Err(format!("its schema is version {newer} and this program knows {VERSION}; upgrade lowrate")
                .into())
        }
        _ => Err("it is damaged or is not a ledger; restore it from a backup".into()),
    }
}

fn read(ledger: &Connection) -> Result<Vec<Entry>, Cause> {
    let mut query = ledger.prepare("SELECT * FROM entries ORDER BY id")?;
    let (mut rows, mut all) = (query.query([])?, Vec::new());
    while let Some(row) = rows.next()? {
        let id: i64 = row.get(0)?;
        let entry = parse(row).and_then(|entry| Ok(entry.check(&all).map(|()| entry)?));
        all.push(entry.map_err(|fault| format!("entry {id} is damaged: {fault}"))?);
    }
    Ok(all)
}

fn parse(row: &Row) -> Result<Entry, Cause> {
    fn word<T: FromStr<Err = String>>(text: Option<String>) -> Result<Option<T>, String> {
        text.map(|text| text.parse()).transpose()
    }
    /// A column that schema 1 lacks.
    fn added<T: FromSql>(row: &Row, index: usize) -> rusqlite::Result<Option<T>> {
        if index < row.as_ref().column_count() { row.get(index) } else { Ok(None) }
    }
    let raw_count = |index: usize| -> rusqlite::Result<Option<RawCount>> {
        Ok(added(row, index)?.zip(added(row, index + 1)?).map(|(time, count)| RawCount { time, count }))
    };
    Ok(Entry {
        id: row.get(0)?,
        channel: row.get(1)?,
        kind: row.get::<_, String>(2)?.parse()?,
        level: word(row.get(3)?)?,
        from: row.get(4)?,
        to: row.get(5)?,
        count: row.get(6)?,
        amount: row.get(7)?,
        method: word(row.get(8)?)?,
        before: row.get(9)?,
        after: row.get(10)?,
        cancels: row.get(11)?,
        proposed_by: row.get::<_, String>(12)?.parse()?,
        suggestion: row.get(13)?,
        author: row.get(14)?,
        note: row.get(15)?,
        entered: row.get(16)?,
        side: word(added(row, 17)?)?,
        keep: added(row, 18)?,
        reading: added(row, 19)?,
        on_samples: added(row, 20)?.unwrap_or(false),
        raw: raw_count(21)?.zip(raw_count(23)?).map(|(before, after)| RawCounts { before, after }),
    })
}

fn insert(ledger: &Connection, entry: &Entry) -> rusqlite::Result<usize> {
    let places = vec!["?"; COLUMNS.split(',').count()].join(", ");
    ledger.execute(
        &format!("INSERT INTO entries ({COLUMNS}) VALUES ({places})"),
        params![
            entry.id,
            entry.channel,
            entry.kind.to_string(),
            entry.level.map(|level| level.to_string()),
            entry.from,
            entry.to,
            entry.count,
            entry.amount,
            entry.method.map(|method| method.to_string()),
            entry.before,
            entry.after,
            entry.cancels,
            entry.proposed_by.to_string(),
            entry.suggestion,
            entry.author,
            entry.note,
            entry.entered,
            entry.side.map(|side| side.to_string()),
            entry.keep,
            entry.reading,
            entry.on_samples,
            entry.raw.map(|raw| raw.before.time),
            entry.raw.map(|raw| raw.before.count),
            entry.raw.map(|raw| raw.after.time),
            entry.raw.map(|raw| raw.after.count),
        ],
    )
}

#[cfg(test)]
mod tests;
