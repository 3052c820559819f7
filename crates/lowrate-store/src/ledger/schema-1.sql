-- Times are seconds since 1970, UTC.
CREATE TABLE entries (
    id          INTEGER PRIMARY KEY,
    channel     TEXT NOT NULL,
    kind        TEXT NOT NULL,
    level       TEXT,
    from_time   INTEGER NOT NULL,
    to_time     INTEGER NOT NULL,
    count       INTEGER,
    amount      REAL,
    method      TEXT,
    fit_before  INTEGER,
    fit_after   INTEGER,
    cancels     INTEGER UNIQUE REFERENCES entries (id),
    proposed_by TEXT NOT NULL,
    suggestion  TEXT,
    author      TEXT NOT NULL,
    note        TEXT,
    entered     INTEGER NOT NULL
);
CREATE TRIGGER never_changed BEFORE UPDATE ON entries
BEGIN SELECT RAISE(ABORT, 'entries are only added; use `pipeline edit undo`'); END;
CREATE TRIGGER never_removed BEFORE DELETE ON entries
BEGIN SELECT RAISE(ABORT, 'entries are only added; use `pipeline edit undo`'); END;
