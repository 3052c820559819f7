//! The verdict on an anomaly.

use lowrate_stages::watch::{self, Listed, Scope};

use crate::{Editor, Entry, Kind, Result, refuse, unknown};

impl Editor<'_> {
    /// The entry that explains the anomaly `id`, still without its note.
    pub(crate) fn explanation(&self, id: &str) -> Result<Entry> {
        let Some(Listed { anomaly, .. }) = watch::find(self.config, id)? else {
            let all = watch::anomalies(self.config, Scope::All)?;
            let reason = unknown("anomaly", id, all.iter().map(|listed| listed.anomaly.id.as_str()));
            return refuse(format!("{reason} (`pipeline anomalies --channels` lists them all)"));
        };
        let entry = Entry::new(Kind::Explanation, anomaly.subject(), anomaly.start..anomaly.end);
        Ok(Entry { suggestion: Some(anomaly.id), ..entry })
    }
}
