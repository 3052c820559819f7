//! Where each file of a store lies, and which span of time it holds.

use std::{
    collections::BTreeMap,
    fmt, fs,
    io::ErrorKind,
    ops::Range,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use chrono::{Datelike, NaiveDate};
use serde::{Deserialize, Serialize};

use crate::{FORMAT_VERSION, Result, StoreError, landing::InFlight};

/// The seconds of a day.
pub const DAY: i64 = 86_400;

/// The date of a day counted from 1970-01-01.
pub fn date_of(day: i64) -> NaiveDate {
    NaiveDate::from_epoch_days(day.clamp(-90_000_000, 90_000_000) as i32).unwrap_or_default()
}

/// The UTC day, counted from 1970-01-01, that holds a second.
pub fn day_of(second: i64) -> i64 {
    second.div_euclid(DAY)
}

/// Evenly spaced times, in seconds since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Grid {
    /// The first time.
    pub start: i64,
    /// The seconds from one to the next.
    pub step: i64,
    /// How many there are.
    pub len: usize,
}

impl Grid {
    /// The time of a row.
    pub fn time(&self, row: usize) -> i64 {
        self.start + self.step * row as i64
    }

    /// The rows whose times lie in `span`.
    pub fn rows(&self, span: Range<i64>) -> Range<usize> {
        let row = |time: i64| {
            (time - self.start + self.step - 1).div_euclid(self.step).clamp(0, self.len as i64) as usize
        };
        row(span.start)..row(span.end.max(span.start))
    }

    /// The grid of some of the rows.
    pub fn part(&self, rows: Range<usize>) -> Self {
        Self { start: self.time(rows.start), step: self.step, len: rows.len() }
    }

    /// From the first time to one step past the last.
    pub fn span(&self) -> Range<i64> {
        self.start..self.time(self.len)
    }
}

/// A stage's folder. Each of its files holds a period, which is named by its first day.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[allow(missing_docs)]
pub enum Folder {
    Second,
    Minute,
    Physical,
    Hourly,
    Daily,
}

impl Folder {
    /// All, in the order in which they are made.
    pub const ALL: [Self; 5] = [Self::Second, Self::Minute, Self::Physical, Self::Hourly, Self::Daily];

    /// The days of the file that holds `day`.
    pub fn period(self, day: i64) -> Range<i64> {
        let (before, len) = match self {
            Self::Hourly => (date_of(day).day0(), date_of(day).num_days_in_month().into()),
            Self::Daily => (date_of(day).ordinal0(), 365 + i64::from(date_of(day).leap_year())),
            _ => (0, 1),
        };
        day - i64::from(before)..day - i64::from(before) + len
    }

    /// The path of the file that holds `day`, from the store's root.
    pub fn file(self, day: i64) -> String {
        let date = date_of(day);
        let (year, month, day) = (date.year(), date.month(), date.day());
        match self {
            Self::Hourly => format!("{self}/{year:04}-{month:02}.parquet"),
            Self::Daily => format!("{self}/{year:04}.parquet"),
            _ => format!("{self}/{year:04}/{year:04}-{month:02}-{day:02}.parquet"),
        }
    }

    /// The first day of a file named `name` in the subfolder `year`, if that is where such a file belongs.
    fn first_day(self, year: Option<&str>, name: &str) -> Option<i64> {
        let stem = name.strip_suffix(".parquet")?;
        let (length, subfolder) = match self {
            Self::Daily => (4, None),
            Self::Hourly => (7, None),
            _ => (10, stem.get(..4)),
        };
        let shaped = stem
            .bytes()
            .enumerate()
            .all(|(i, c)| if i == 4 || i == 7 { c == b'-' } else { c.is_ascii_digit() });
        if stem.len() != length || !shaped || year != subfolder {
            return None;
        }
        let field = |at: Range<usize>| stem.get(at).map_or(Some(1), |digits| digits.parse::<u32>().ok());
        let date = NaiveDate::from_ymd_opt(field(0..4)? as i32, field(5..7)?, field(8..10)?)?;
        Some(date.to_epoch_days().into())
    }
}

impl fmt::Display for Folder {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(["second", "minute", "physical", "hourly", "daily"][*self as usize])
    }
}

/// What the file system knows of a file. While this is unchanged, so is the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stat {
    /// Its length in bytes.
    pub size: u64,
    modified: (i64, i64),
    /// Unlike `modified`, a copying program cannot set this back.
    changed: (i64, i64),
}

impl From<fs::Metadata> for Stat {
    fn from(file: fs::Metadata) -> Self {
        Self {
            size: file.len(),
            modified: (file.mtime(), file.mtime_nsec()),
            changed: (file.ctime(), file.ctime_nsec()),
        }
    }
}

impl Stat {
    /// That of the file at `path`.
    pub fn of(path: &Path) -> Result<Self> {
        fs::metadata(path).map(Self::from).map_err(StoreError::io("read", path))
    }
}

/// What a stage's folder holds.
#[derive(Debug, Default)]
pub struct Listing {
    /// Its files, by first day.
    pub files: BTreeMap<i64, Stat>,
    /// Whatever else is there.
    pub strangers: Vec<PathBuf>,
}

/// A store's folder, which need not exist yet.
#[derive(Clone, Debug)]
pub struct Store {
    root: PathBuf,
    pub(crate) in_flight: InFlight,
}

impl Store {
    pub(crate) const VERSION_FILE: &str = "format-version";

    /// The store at `root`, unless its format is newer than this program.
    pub fn open(root: impl Into<PathBuf>) -> Result<Self> {
        let root = root.into();
        let path = root.join(Self::VERSION_FILE);
        match fs::read(&path) {
            Ok(text) => match String::from_utf8_lossy(&text).trim().parse() {
                Ok(version) if version > FORMAT_VERSION => Err(StoreError::Newer { path: root, version }),
                Ok(_) => Ok(Self { root, in_flight: InFlight::default() }),
                Err(_) => {
                    Err(StoreError::damaged(&path, "it holds no version number; delete it and run again"))
                }
            },
            Err(error) if error.kind() == ErrorKind::NotFound => {
                Ok(Self { root, in_flight: InFlight::default() })
            }
            Err(error) => Err(StoreError::io("read", &path)(error)),
        }
    }

    /// Its folder.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// The file of `folder` that holds `day`.
    pub fn path(&self, folder: Folder, day: i64) -> PathBuf {
        self.root.join(folder.file(day))
    }

    /// The files of `folder`.
    pub fn list(&self, folder: Folder) -> Result<Listing> {
        let mut listing = Listing::default();
        listing.add(folder, &self.root.join(folder.to_string()), None)?;
        Ok(listing)
    }
}

impl Listing {
    fn add(&mut self, folder: Folder, path: &Path, year: Option<&str>) -> Result<()> {
        let failed = StoreError::io("list", path);
        let entries = match fs::read_dir(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
            entries => entries.map_err(failed)?,
        };
        for entry in entries {
            let entry = entry.map_err(failed)?;
            let name = entry.file_name();
            let name = name.to_string_lossy();
            if let Some(day) = folder.first_day(year, &name) {
                // Old years may be links to another disk.
                match entry
                    .metadata()
                    .and_then(|m| if m.is_symlink() { fs::metadata(entry.path()) } else { Ok(m) })
                {
                    Ok(metadata) => drop(self.files.insert(day, metadata.into())),
                    Err(error) if error.kind() == ErrorKind::NotFound => {}
                    Err(error) => return Err(failed(error)),
                }
            } else if year.is_none() && folder < Folder::Hourly && name.len() == 4 && entry.path().is_dir() {
                self.add(folder, &entry.path(), Some(&name))?;
            } else {
                self.strangers.push(entry.path());
            }
        }
        Ok(())
    }
}
