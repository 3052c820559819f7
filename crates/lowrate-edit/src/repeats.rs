//! Entries that overlap or repeat one another.

use lowrate_signal::span::meet;
use lowrate_store::ledger::in_force;

use crate::{Entry, Kind, Result, refuse};

/// Whether both are edits of one channel with some time in common. A drift voids nothing, so it meets only its like.
pub(crate) fn overlap(a: &Entry, b: &Entry) -> bool {
    let alike = (a.kind == Kind::Drift) == (b.kind == Kind::Drift);
    a.channel == b.channel
        && alike
        && a.level.is_some()
        && b.level.is_some()
        && meet(&(a.from..a.to), &(b.from..b.to))
}

/// Refuses an entry that says again what one in force says.
pub(crate) fn refuse_repeat(new: &Entry, entries: &[Entry]) -> Result<()> {
    let place = |entry: &Entry| (entry.kind, entry.level, entry.from, entry.to);
    let same = |old: &&Entry| {
        let later = || in_force(entries).filter(|other| other.id > old.id);
        old.channel == new.channel
            && place(old) == place(new)
            && match new.kind {
                // A gap that a later entry has overruled may be entered again.
                Kind::Gap => {
                    (old.method, old.before, old.after) == (new.method, new.before, new.after)
                        && !later().any(|other| overlap(old, other))
                }
                Kind::Review => {
                    !later().any(|other| other.kind == Kind::Review && other.channel == new.channel)
                }
                Kind::Note => old.note == new.note,
                Kind::Dismissal => old.suggestion == new.suggestion,
                Kind::Explanation => old.suggestion == new.suggestion && old.note == new.note,
                Kind::Withdrawal | Kind::WithdrawalForGood => false,
                Kind::Offset | Kind::Drift | Kind::ValveOpen | Kind::Undo => true,
            }
    };
    match in_force(entries).find(same) {
        Some(Entry { id, kind, channel, .. }) => refuse(format!(
            "entry {id} already records this {kind} of `{channel}`; to change it, undo it first"
        )),
        None => Ok(()),
    }
}
