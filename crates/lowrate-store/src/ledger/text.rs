//! The ledger as text: a line that gives the version, then one JSON object a line.

use serde::{Deserialize, Serialize};

use super::{Entry, VERSION};

#[derive(Serialize, Deserialize)]
struct Heading {
    lowrate_ledger: i64,
}

/// The text form of `entries`.
pub fn to_text(entries: &[Entry]) -> serde_json::Result<String> {
    let heading = serde_json::to_string(&Heading { lowrate_ledger: VERSION });
    [heading]
        .into_iter()
        .chain(entries.iter().map(serde_json::to_string))
        .map(|line| Ok(line? + "\n"))
        .collect()
}

/// Reads what [`to_text`] wrote, in this or an earlier version. An error names the line.
pub fn from_text(text: &str) -> Result<Vec<Entry>, String> {
    let mut lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
    match lines.next().and_then(|(_, line)| serde_json::from_str(line).ok()) {
        Some(Heading { lowrate_ledger: 1..=VERSION }) => {}
        Some(Heading { lowrate_ledger: other }) => {
            return Err(format!("it is version {other} and this program knows {VERSION}; upgrade lowrate"));
        }
        None => {
            return Err(format!(
                "it is not an exported ledger; such a file begins with {{\"lowrate_ledger\":{VERSION}}}"
            ));
        }
    }
    let mut entries: Vec<Entry> = Vec::new();
    for (number, line) in lines {
        let entry: Entry = serde_json::from_str(line)
            .map_err(|error| format!("line {number}: {}", error.to_string().replace(" line 1 ", " ")))?;
        entry.check(&entries).map_err(|fault| format!("line {number}: {fault}"))?;
        entries.push(entry);
    }
    Ok(entries)
}
