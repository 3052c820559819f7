//! An event on tape: a header record, then a record a second.

use std::ops::RangeInclusive;

use chrono::{NaiveDate, NaiveDateTime, TimeDelta};
use lowrate_config::time::Zone;

use super::cells::{CELL_WORDS, Cells, Fault, WORD, word};

/// The samples a second.
pub const RATE: usize = 120;

/// The header's layout needs 6 channels; 18 and 19 have been seen.
const CHANNELS: RangeInclusive<i32> = 6..=255;
const NAME_WORDS: usize = 3;
const CHANNEL_COUNT_AT: usize = 5;
const TIME_WORDS: usize = 6;
/// The words before a second's frames: its time, and one unknown.
const SECOND_HEAD: usize = TIME_WORDS + 1;
const TWELVE_BITS: RangeInclusive<i32> = -2048..=2047;
/// Triggers came 10 to 25 s after the first second. One further than this from its record is a spoilt word.
const TRIGGER_REACH: TimeDelta = TimeDelta::hours(1);

/// What an event's header says. Times are on the recorder's clock, whose zone the tape does not give.
#[derive(Clone, Debug, PartialEq)]
pub struct Header {
    /// Where it is in the image.
    pub offset: usize,
    /// The name of its tape file, such as `S1880614`.
    pub name: String,
    /// Each channel as `STATION.COMPONENT`. A name that comes again gets `#2`, `#3` and so on.
    pub channels: Vec<String>,
    /// When it triggered.
    pub trigger: NaiveDateTime,
    /// The time of its first second.
    pub first: NaiveDateTime,
    /// Its length.
    pub seconds: usize,
}

/// A whole event.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    /// Its header.
    pub header: Header,
    /// The counts, frame after frame.
    pub frames: Vec<i16>,
}

impl Event {
    /// The counts of one channel.
    pub fn counts(&self, channel: usize) -> impl ExactSizeIterator<Item = i16> + '_ {
        self.frames.chunks_exact(self.header.channels.len()).map(move |frame| frame[channel])
    }
}

/// A quick test of whether a cell that begins an event could stand at the start of `bytes`.
pub(super) fn may_begin(bytes: &[u8]) -> bool {
    let Some(words) = bytes.as_chunks().0.get(1..=CHANNEL_COUNT_AT + 1) else { return false };
    is_text(&words[..NAME_WORDS]) && CHANNELS.contains(&word(words[CHANNEL_COUNT_AT]))
}

fn is_text(words: &[[u8; WORD]]) -> bool {
    words.as_flattened().iter().all(|byte| (b' '..=b'~').contains(byte))
}

fn text(words: &[[u8; WORD]]) -> String {
    String::from_utf8_lossy(words.as_flattened()).trim().into()
}

fn time(words: &[[u8; WORD]]) -> Option<NaiveDateTime> {
    // A negative word becomes too great for any field.
    let [year, month, day, hour, minute, second] = words.first_chunk()?.map(|bytes| word(bytes) as u32);
    let year = match year {
        0..70 => year + 2000,
        70..100 => year + 1900,
        1900..2100 => year,
        _ => return None,
    };
    NaiveDate::from_ymd_opt(year as i32, month, day)?.and_hms_opt(hour, minute, second)
}

fn record_words(channels: usize) -> usize {
    (SECOND_HEAD + RATE * channels).next_multiple_of(CELL_WORDS)
}

/// Where the three times of a header of `n` channels are, and its length in seconds: its last known word.
fn field_places(n: usize) -> [usize; 4] {
    [7 + 30 * n, 7 + 31 * n, 7 + 32 * n, 7 + 32 * n + TIME_WORDS]
}

impl Header {
    /// Its first second in seconds since 1970, if the recorder's clock kept the time of `zone`.
    pub fn start(&self, zone: Zone) -> Result<i64, String> {
        zone.instants(self.first).single().ok_or_else(|| {
            let Self { offset, first, .. } = self;
            format!("byte {offset}: {first} falls in a clock change of {zone}; give --timezone as an offset from UTC")
        })
    }

    /// Reads the cells that hold the known fields.
    pub(super) fn read(cells: &mut Cells) -> Result<Self, Fault> {
        let (start, mut words) = (cells.clone(), Vec::new());
        let fault = |index, cause: &str| Fault { offset: start.offset_of(index), cause: cause.into() };
        cells.fill(&mut words, 1)?;
        let n = word(words[CHANNEL_COUNT_AT]);
        if !is_text(&words[..NAME_WORDS]) || !CHANNELS.contains(&n) {
            return Err(fault(0, "the header of an event was expected here, but is missing"));
        }
        let n = n as usize;
        let [trigger_at, first_at, last_at, seconds_at] = field_places(n);
        cells.fill(&mut words, seconds_at + 1)?;

        let codes_at = 7 + 2 * n;
        let codes = &words[codes_at..][..2 * n];
        if !is_text(codes) {
            return Err(fault(codes_at, "the station codes or components are not text"));
        }
        let mut channels = Vec::new();
        for index in 0..n {
            let plain = format!("{}.{}", text(&codes[index..][..1]), text(&codes[n + index..][..1]));
            let mut name = plain.clone();
            for copy in 2.. {
                if !channels.contains(&name) {
                    break;
                }
                name = format!("{plain}#{copy}");
            }
            channels.push(name);
        }

        let time_at = |index| {
            time(&words[index..])
                .ok_or_else(|| fault(index, "a time in the header of an event is not a valid date"))
        };
        let (trigger, first, last) = (time_at(trigger_at)?, time_at(first_at)?, time_at(last_at)?);
        let seconds = word(words[seconds_at]);
        if seconds < 1 || (last - first).num_seconds() + 1 != i64::from(seconds) {
            return Err(fault(
                seconds_at,
                &format!("a header gives a length of {seconds} s, but times from {first} to {last}"),
            ));
        }
        if !(first - TRIGGER_REACH..=last + TRIGGER_REACH).contains(&trigger) {
            return Err(fault(trigger_at, &format!("a record from {first} has its trigger at {trigger}")));
        }
        let name = text(&words[..NAME_WORDS]);
        Ok(Self { offset: start.offset(), name, channels, trigger, first, seconds: seconds as usize })
    }

    /// Reads on to the event's end. With no checksum on the tape, all that can be checked is.
    pub(super) fn read_seconds(self, cells: &mut Cells) -> Result<Event, Fault> {
        let n = self.channels.len();
        let (record, mut words, mut frames) = (record_words(n), Vec::new(), Vec::new());
        let [.., last_known] = field_places(n);
        cells.fill(&mut words, record - (last_known + 1).next_multiple_of(CELL_WORDS))?;
        for second in 0..self.seconds {
            let start = cells.clone();
            let fault = |index, cause| Err(Fault { offset: start.offset_of(index), cause });
            words.clear();
            cells.fill(&mut words, record)?;
            let due = self.first + TimeDelta::seconds(second as i64);
            match time(&words) {
                Some(found) if found == due => {}
                Some(found) => {
                    return fault(0, format!("the second {due} was expected here, but {found} was found"));
                }
                None => {
                    return fault(
                        0,
                        format!("the second {due} was expected here, but no valid time was found"),
                    );
                }
            }
            let (samples, padding) = words[SECOND_HEAD..].split_at(RATE * n);
            if let Some(index) = samples.iter().position(|&bytes| !TWELVE_BITS.contains(&word(bytes))) {
                return fault(
                    SECOND_HEAD + index,
                    format!("{} is outside the range of a 12-bit sample", word(samples[index])),
                );
            }
            if let Some(index) = padding.iter().position(|&bytes| word(bytes) != 0) {
                return fault(
                    SECOND_HEAD + RATE * n + index,
                    "the padding after a second's samples is not all zeros".into(),
                );
            }
            frames.extend(samples.iter().map(|&bytes| word(bytes) as i16));
        }
        // A wiped stretch that begins in the last samples looks like padding, and shows only in the next cell.
        if frames.last().is_some_and(|count| count % 256 == 0) && cells.is_wiped() {
            let cause =
                "the tape is erased here, and the last samples of the event seem to be erased too".into();
            return Err(Fault { offset: cells.offset(), cause });
        }
        Ok(Event { header: self, frames })
    }
}
