//! Seconds since 1970 as RFC 3339 in UTC, for `#[serde(with)]`.

use chrono::{DateTime, SecondsFormat};
use serde::{Deserialize, Deserializer, Serializer, de, ser};

/// Writes a time.
pub fn serialize<S: Serializer>(time: &i64, serializer: S) -> Result<S::Ok, S::Error> {
    let time = DateTime::from_timestamp(*time, 0).ok_or_else(|| ser::Error::custom("time out of range"))?;
    serializer.serialize_str(&time.to_rfc3339_opts(SecondsFormat::Secs, true))
}

pub(crate) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<i64, D::Error> {
    let text = String::deserialize(deserializer)?;
    DateTime::parse_from_rfc3339(&text)
        .map(|time| time.timestamp())
        .map_err(|_| de::Error::custom(format_args!("`{text}` is not a time like 2024-03-01T03:30:00Z")))
}
