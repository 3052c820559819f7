use std::thread;

use tempfile::tempdir;

use super::*;

fn offset(id: i64) -> Entry {
    Entry {
        id,
        level: Some(Level::Minute),
        amount: Some(0.1 + 0.2),
        method: Some(Method::Estimated),
        note: Some("'); DROP TABLE entries; --\n\"地震\"".into()),
        ..Entry::new(Kind::Offset, "A", 60..240)
    }
}

fn undo(id: i64, cancels: i64) -> Entry {
    Entry { id, cancels: Some(cancels), ..Entry::new(Kind::Undo, "A", 60..240) }
}

#[test]
fn reading_creates_nothing() {
    let folder = tempdir().unwrap();
    let store = folder.path().join("store");
    assert_eq!(edits_in_force(&store).unwrap(), []);
    assert_eq!(verify(&store).unwrap(), 0);
    assert!(!store.exists());
}

#[test]
fn entries_come_back_as_written_and_undone_ones_are_not_in_force() {
    let folder = tempdir().unwrap();
    let store = folder.path().join("store");
    let written = [offset(1), offset(2), undo(3, 1)];
    assert!(append(&store, &written).unwrap());
    assert_eq!(entries(&store).unwrap(), written);
    assert_eq!(edits_in_force(&store).unwrap(), [written[1].edit().unwrap()]);
    assert_eq!(from_text(&to_text(&written).unwrap()).unwrap(), written);
    assert_eq!(fs::read_dir(&store).unwrap().count(), 2, "the ledger and its mark");
}

#[test]
fn a_stale_or_unsound_batch_adds_nothing() {
    let store = tempdir().unwrap();
    assert!(append(store.path(), &[offset(1)]).unwrap());
    assert!(!append(store.path(), &[offset(1), offset(2)]).unwrap());
    assert!(append(store.path(), &[offset(2), undo(3, 9)]).is_err());
    assert!(append(store.path(), &[undo(2, 1), undo(3, 1)]).is_err());
    assert_eq!(verify(store.path()).unwrap(), 1);
}

#[test]
fn writers_that_race_to_make_the_ledger_lose_nothing() {
    let store = tempdir().unwrap();
    let next = || offset(entries(store.path()).unwrap().len() as i64 + 1);
    thread::scope(|scope| {
        for _ in 0..6 {
            scope.spawn(|| while !append(store.path(), &[next()]).unwrap() {});
        }
    });
    assert_eq!(verify(store.path()).unwrap(), 6);
}

#[test]
fn entries_cannot_be_changed_or_removed() {
    let store = tempdir().unwrap();
    append(store.path(), &[offset(1)]).unwrap();
    let ledger = Connection::open(store.path().join(FILE)).unwrap();
    for change in ["UPDATE entries SET amount = 1", "DELETE FROM entries"] {
        assert!(ledger.execute(change, []).unwrap_err().to_string().contains("only added"));
    }
}

#[test]
fn a_newer_cut_or_foreign_ledger_is_an_error_that_names_it() {
    let store = tempdir().unwrap();
    let path = store.path().join(FILE);
    let fault = || edits_in_force(store.path()).unwrap_err().to_string();
    append(store.path(), &[offset(1)]).unwrap();
    let whole = fs::read(&path).unwrap();
    Connection::open(&path).unwrap().pragma_update(None, "user_version", 3).unwrap();
    assert!(fault().contains("ledger.sqlite: its schema is version 3"));
    for bytes in [&whole[..whole.len() / 2], &[], b"not a database, though long enough to have a header"] {
        fs::write(&path, bytes).unwrap();
        assert!(fault().contains("ledger.sqlite: "));
    }
}

#[test]
fn bad_text_is_refused_by_line() {
    let text = to_text(&[offset(1), undo(2, 1)]).unwrap();
    let fault = |old, new| from_text(&text.replace(old, new)).unwrap_err();
    assert!(fault("lowrate_ledger\":2", "lowrate_ledger\":7").contains("version 7"));
    assert!(fault("lowrate_ledger", "other").contains("not an exported ledger"));
    assert!(fault("\"estimated\"", "\"linear\"").starts_with("line 2: an offset needs"));
    assert!(fault("\"cancels\":1", "\"cancels\":5").starts_with("line 3: an undo must"));
    assert!(fault("00:01:00Z", "00:61:00Z").starts_with("line 2: `1970-01-01T00:61:00Z` is not a time"));
}

#[test]
fn a_ledger_of_schema_1_is_read_as_it_is_and_migrated_by_the_first_write() {
    let store = tempdir().unwrap();
    let path = store.path().join(FILE);
    let schema = include_str!("schema-1.sql");
    let old = format!(
        "PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = 1; {schema}
         INSERT INTO entries (channel, kind, level, from_time, to_time, amount, method, proposed_by, author, entered)
         VALUES ('A', 'offset', 'minute', 60, 240, 5, 'estimated', 'person', '', 0);"
    );
    Connection::open(&path).unwrap().execute_batch(&old).unwrap();
    let bytes = fs::read(&path).unwrap();
    let first = Entry { amount: Some(5.0), note: None, ..offset(1) };
    assert_eq!(entries(store.path()).unwrap(), std::slice::from_ref(&first));
    assert!(append(store.path(), &[undo(2, 9)]).is_err());
    assert_eq!(fs::read(&path).unwrap(), bytes, "neither a read nor a refused write migrates it");

    let raw =
        RawCounts { before: RawCount { time: 0, count: 1.5 }, after: RawCount { time: 240, count: 6.5 } };
    bind(store.path(), &[(1, raw), (1, RawCounts { before: raw.after, ..raw })]).unwrap();
    let drift = Entry {
        kind: Kind::Drift,
        method: Some(Method::Reading),
        reading: Some(10.0),
        keep: Some(true),
        on_samples: true,
        ..offset(2)
    };
    let earlier_side = Entry { side: Some(Side::Before), ..offset(3) };
    let all = [Entry { raw: Some(raw), ..first }, drift, earlier_side];
    assert!(append(store.path(), &all[1..]).unwrap());
    assert_eq!(entries(store.path()).unwrap(), all);
    assert_eq!(from_text(&to_text(&all).unwrap()).unwrap(), all);
    let changed =
        Connection::open(&path).unwrap().execute("UPDATE entries SET raw_after = 1 WHERE id = 1", []);
    assert!(changed.unwrap_err().to_string().contains("only added"));
}
