-- From schema 1 to 2. The entries that are there keep their meaning, with nulls in the new columns.
ALTER TABLE entries ADD COLUMN side            TEXT;
ALTER TABLE entries ADD COLUMN keep            INTEGER;
ALTER TABLE entries ADD COLUMN reading         REAL;
ALTER TABLE entries ADD COLUMN on_samples      INTEGER;
ALTER TABLE entries ADD COLUMN raw_before_time INTEGER;
ALTER TABLE entries ADD COLUMN raw_before      REAL;
ALTER TABLE entries ADD COLUMN raw_after_time  INTEGER;
ALTER TABLE entries ADD COLUMN raw_after       REAL;
-- An entry that has no raw counts may be given them, once. Nothing else ever changes.
DROP TRIGGER IF EXISTS never_changed;
CREATE TRIGGER never_changed BEFORE UPDATE OF
    id, channel, kind, level, from_time, to_time, count, amount, method, fit_before, fit_after, cancels,
    proposed_by, suggestion, author, note, entered, side, keep, reading, on_samples ON entries
BEGIN SELECT RAISE(ABORT, 'entries are only added; use `pipeline edit undo`'); END;
CREATE TRIGGER bound_once BEFORE UPDATE OF raw_before_time, raw_before, raw_after_time, raw_after ON entries
WHEN OLD.raw_after IS NOT NULL
BEGIN SELECT RAISE(ABORT, 'entries are only added; use `pipeline edit undo`'); END;
PRAGMA user_version = 2;
