//! Writers of the binary formats, from their published layouts. They share no code with the readers.

// The tests of the binary use their own part of this.
#![allow(dead_code)]

use std::io::Write;

use chrono::{DateTime, Datelike, Timelike};

pub(crate) const SECOND: i64 = 1_000_000_000;

pub(crate) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A 512-byte miniSEED 2 record of `XX.STA..channel` with this payload, from `start` in nanoseconds.
fn miniseed2_record(
    channel: &str,
    start: i64,
    rate: i16,
    count: usize,
    encoding: u8,
    data: &[u8],
) -> Vec<u8> {
    let time = DateTime::from_timestamp_nanos(start);
    let words = |words: &[u16]| words.iter().flat_map(|word| word.to_be_bytes()).collect::<Vec<_>>();
    let mut record = [
        format!("000001D STA    {channel}XX").as_bytes(),
        &words(&[time.year() as u16, time.ordinal() as u16]),
        &[time.hour() as u8, time.minute() as u8, time.second() as u8, 0],
        &words(&[(time.nanosecond() / 100_000) as u16, count as u16, rate as u16, 1]),
        &[0, 0, 0, 1, 0, 0, 0, 0],
        &words(&[64, 48, 1000, 0]),
        &[encoding, 1, 9, 0, 0, 0, 0, 0, 0, 0, 0, 0],
        data,
    ]
    .concat();
    record.resize(512, 0);
    record
}

/// Records of 100 samples as 32-bit integers. A negative `rate` is a period.
pub(crate) fn miniseed2(channel: &str, start: i64, rate: i16, counts: &[i32]) -> Vec<u8> {
    let step = if rate > 0 { SECOND / i64::from(rate) } else { -SECOND * i64::from(rate) };
    let record = |(i, counts): (i64, &[i32])| {
        let data: Vec<u8> = counts.iter().flat_map(|count| count.to_be_bytes()).collect();
        miniseed2_record(channel, start + 100 * i * step, rate, counts.len(), 3, &data)
    };
    (0..).zip(counts.chunks(100)).flat_map(record).collect()
}

/// One record at 1 Hz with one Steim-1 frame: up to 52 samples that differ by a byte.
pub(crate) fn steim1(channel: &str, start: i64, counts: &[i32]) -> Vec<u8> {
    let ends = [0x0155_5555, counts[0], counts[counts.len() - 1]].map(i32::to_be_bytes).concat();
    let differences = counts.windows(2).map(|pair| (pair[1] - pair[0]) as u8);
    let data: Vec<u8> = ends.into_iter().chain([0]).chain(differences).collect();
    miniseed2_record(channel, start, 1, counts.len(), 10, &data)
}

/// One miniSEED 3 record of 64-bit floats.
pub(crate) fn miniseed3(channel: &str, start: i64, rate: f64, values: &[f64]) -> Vec<u8> {
    let time = DateTime::from_timestamp_nanos(start);
    let sid = format!("FDSN:XX_STA__{}", channel.split("").collect::<Vec<_>>()[1..=3].join("_"));
    let mut record = [
        &b"MS\x03\0"[..],
        &time.nanosecond().to_le_bytes(),
        &(time.year() as u16).to_le_bytes(),
        &(time.ordinal() as u16).to_le_bytes(),
        &[time.hour() as u8, time.minute() as u8, time.second() as u8, 5],
        &rate.to_le_bytes(),
        &(values.len() as u32).to_le_bytes(),
        &[0, 0, 0, 0, 1, sid.len() as u8, 0, 0],
        &(8 * values.len() as u32).to_le_bytes(),
        sid.as_bytes(),
        &values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>(),
    ]
    .concat();
    let bit = |crc: u32, _| (crc >> 1) ^ (0x82f6_3b78 * (crc & 1));
    let crc = !record.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), bit));
    record[28..32].copy_from_slice(&crc.to_le_bytes());
    record
}

/// A WIN channel block with this size code.
pub(crate) fn win_channel(channel: u16, code: u8, counts: &[i32]) -> Vec<u8> {
    let differences: Vec<i32> = counts.windows(2).map(|pair| pair[1].wrapping_sub(pair[0])).collect();
    let data: Vec<u8> = match code {
        0 => differences.chunks(2).map(|two| (two[0] << 4 | two.get(1).unwrap_or(&0) & 0xf) as u8).collect(),
        5 => counts[1..].iter().flat_map(|count| count.to_be_bytes()).collect(),
        _ => {
            differences.iter().flat_map(|step| step.to_be_bytes()[4 - usize::from(code)..].to_vec()).collect()
        }
    };
    let size = u16::from(code) << 12 | counts.len() as u16;
    [&channel.to_be_bytes()[..], &size.to_be_bytes(), &counts[0].to_be_bytes(), &data].concat()
}

fn bcd(second: i64, format: &str) -> Vec<u8> {
    let digits = DateTime::from_timestamp(second, 0).unwrap().format(format).to_string();
    digits.as_bytes().chunks(2).map(|pair| (pair[0] - b'0') << 4 | (pair[1] - b'0')).collect()
}

pub(crate) fn win_second(second: i64, channels: &[Vec<u8>]) -> Vec<u8> {
    let body = channels.concat();
    [&(10 + body.len() as u32).to_be_bytes()[..], &bcd(second, "%y%m%d%H%M%S"), &body].concat()
}

/// A WIN32 file is four zeros and then these.
pub(crate) fn win32_second(second: i64, channels: &[Vec<u8>]) -> Vec<u8> {
    let body: Vec<u8> = channels.iter().flat_map(|block| [&[1, 1], &block[..]].concat()).collect();
    [&bcd(second, "%Y%m%d%H%M%S00")[..], &10u32.to_be_bytes(), &(body.len() as u32).to_be_bytes(), &body]
        .concat()
}

/// A K-NET record of one second at 4 Hz, whose first sample is at 2024-03-01T00:00:00Z.
pub(crate) const KNET: &str = "\
Origin Time       2024/03/01 09:00:00
Lat.              35.000
Long.             139.000
Depth. (km)       10
Mag.              5.0
Station Code      SIM001
Station Lat.      35.1000
Station Long.     139.1000
Station Height(m) 10
Record Time       2024/03/01 09:00:15
Sampling Freq(Hz) 4Hz
Duration Time(s)  1
Dir.              U-D
Scale Factor      2000(gal)/8000
Max. Acc. (gal)   2.000
Last Correction   2024/03/01 09:00:00
Memo.
       4       -8        0       12
";

/// A binary SAC file of `XX.STA..LAX`, whose first sample is 1.5 s after 2024-02-29T23:59:58.5Z.
pub(crate) fn sac(big_endian: bool, delta: f32, samples: &[f32]) -> Vec<u8> {
    let mut floats = [-12345f32; 70];
    (floats[0], floats[5]) = (delta, 1.5);
    let mut integers = [-12345i32; 40];
    integers[..7].copy_from_slice(&[2024, 60, 23, 59, 58, 500, 6]);
    (integers[9], integers[15], integers[35]) = (samples.len() as i32, 1, 1);
    let mut texts = ["-12345  "; 24];
    (texts[0], texts[20], texts[21]) = ("STA     ", "LAX     ", "XX      ");
    let word = |word: u32| if big_endian { word.to_be_bytes() } else { word.to_le_bytes() };
    let mut bytes: Vec<u8> =
        floats.map(f32::to_bits).into_iter().chain(integers.map(i32::cast_unsigned)).flat_map(word).collect();
    bytes.extend(texts.concat().bytes());
    bytes.extend(samples.iter().flat_map(|sample| word(sample.to_bits())));
    bytes
}

/// StationXML of the station `XX.STA` with these `Channel` elements.
pub(crate) fn station_xml(channels: &[String]) -> String {
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<FDSNStationXML xmlns=\"http://www.fdsn.org/xml/station/1\">\n\
         <Network code=\"XX\"><Station code=\"STA\">\n{}</Station></Network></FDSNStationXML>\n",
        channels.concat()
    )
}

/// A `Channel` element. `dates` are its attributes.
pub(crate) fn channel_xml(code: &str, dates: &str, azimuth: f64, response: &str) -> String {
    format!(
        "<Channel code=\"{code}\" locationCode=\"\" {dates}><Azimuth>{azimuth}</Azimuth><Dip>0</Dip>\n\
         <Response>{response}</Response></Channel>\n"
    )
}

pub(crate) fn sensitivity_xml(counts: f64, unit: &str) -> String {
    format!(
        "<InstrumentSensitivity><Value>{counts}</Value><Frequency>0</Frequency><InputUnits><Name>{unit}</Name>\
         </InputUnits><OutputUnits><Name>COUNTS</Name></OutputUnits></InstrumentSensitivity>"
    )
}

pub(crate) fn polynomial_xml(element: &str, coefficients: &[f64], unit: &str) -> String {
    let coefficients: String =
        coefficients.iter().map(|c| format!("<Coefficient>{c}</Coefficient>")).collect();
    format!("<{element}><InputUnits><Name>{unit}</Name></InputUnits>{coefficients}</{element}>")
}
