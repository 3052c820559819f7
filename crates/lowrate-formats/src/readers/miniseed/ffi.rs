//! The few calls into libmseed 3.1.3, behind a safe decoder.

use std::{
    cell::RefCell,
    ffi::{CStr, c_char, c_int, c_void},
    ptr, slice,
};

use libmseed_sys as _;

use crate::samples::Values;

/// `MS3Record` of libmseed.h.
#[repr(C)]
struct Ms3Record {
    record: *const c_char,
    reclen: i32,
    swapflag: u8,
    sid: [u8; 64],
    formatversion: u8,
    flags: u8,
    starttime: i64,
    samprate: f64,
    encoding: i16,
    pubversion: u8,
    samplecnt: i64,
    crc: u32,
    extralength: u16,
    datalength: u32,
    extra: *mut c_char,
    datasamples: *mut c_void,
    datasize: u64,
    numsamples: i64,
    sampletype: u8,
}

type Printer = extern "C" fn(*const c_char);

unsafe extern "C" {
    fn msr3_parse(record: *mut u8, len: u64, out: *mut *mut Ms3Record, flags: u32, verbose: i8) -> c_int;
    fn msr3_unpack_data(record: *mut Ms3Record, verbose: i8) -> i64;
    fn msr3_free(record: *mut *mut Ms3Record);
    fn ms_rloginit(
        log: Printer,
        prefix: *const c_char,
        errors: Printer,
        error_prefix: *const c_char,
        kept: c_int,
    );
}

const MSF_VALIDATECRC: u32 = 0x4;
const MSF_ATENDOFFILE: u32 = 0x10;
const MS_INVALIDCRC: c_int = -7;
/// libmseed follows a damaged record's 16-bit offsets, and copies whole frames, past its end.
const SLACK: usize = (1 << 16) + 1024;

thread_local! {
    /// libmseed's last message on this thread. A failed Steim check is reported in no other way.
    static MESSAGE: RefCell<String> = const { RefCell::new(String::new()) };
}

extern "C" fn keep(message: *const c_char) {
    // SAFETY: libmseed passes a terminated string that lives through the call.
    MESSAGE.set(unsafe { CStr::from_ptr(message) }.to_string_lossy().trim().into());
}

/// What a record says before its samples.
pub(super) struct RecordHeader {
    /// Its FDSN source identifier, padded with zeros.
    pub(super) sid: [u8; 64],
    /// In nanoseconds since 1970, with any correction applied.
    pub(super) start: i64,
    /// Samples a second; 0 for a record that is no series.
    pub(super) rate: f64,
    pub(super) samples: usize,
    pub(super) text: bool,
    /// Whether it is flagged as holding an added leap second.
    pub(super) leap: bool,
    /// Its publication version, which libmseed makes of the quality letter in version 2.
    pub(super) quality: u8,
}

/// Decodes one record at a time, on the thread that made it.
pub(super) struct Decoder {
    parsed: *mut Ms3Record,
    /// A copy of the record, aligned and followed by `SLACK`: libmseed writes to it while it checks the CRC.
    copy: Vec<u64>,
    len: usize,
    floats: Vec<f64>,
}

impl Decoder {
    pub(super) fn new() -> Self {
        // SAFETY: the prefixes are static, and the settings belong to this thread.
        unsafe { ms_rloginit(keep, c"".as_ptr(), keep, c"".as_ptr(), 0) };
        Self { parsed: ptr::null_mut(), copy: Vec::new(), len: 0, floats: Vec::new() }
    }

    /// Takes one whole record.
    pub(super) fn header(&mut self, record: &[u8]) -> Result<RecordHeader, String> {
        self.len = record.len();
        self.copy.resize(self.copy.len().max((record.len() + SLACK).div_ceil(8)), 0);
        let copy: &mut [u8] = bytemuck::cast_slice_mut(&mut self.copy);
        copy[..record.len()].copy_from_slice(record);
        let flags = MSF_VALIDATECRC | MSF_ATENDOFFILE;
        // SAFETY: `copy` holds the record and slack; `parsed` is null or libmseed's own.
        let status = unsafe { msr3_parse(copy.as_mut_ptr(), self.len as u64, &mut self.parsed, flags, 0) };
        if status != 0 {
            self.free();
        }
        // SAFETY: it is null or points to the record that was just parsed.
        let Some(parsed) = (unsafe { self.parsed.as_ref() }) else {
            return Err(if status == MS_INVALIDCRC {
                "its checksum is wrong"
            } else {
                "its header is corrupt"
            }
            .into());
        };
        let extra = match parsed.extra.is_null() {
            true => &[][..],
            // SAFETY: `extra` holds `extralength` bytes.
            false => unsafe { slice::from_raw_parts(parsed.extra.cast::<u8>(), parsed.extralength.into()) },
        };
        let leap =
            |at: usize| extra[at..].iter().find(|byte| matches!(byte, b'-' | b'0'..=b'9')) == Some(&b'1');
        Ok(RecordHeader {
            sid: parsed.sid,
            start: parsed.starttime,
            // A negative rate is a period.
            rate: if parsed.samprate < 0.0 { -1.0 / parsed.samprate } else { parsed.samprate },
            samples: parsed.samplecnt as usize,
            text: parsed.encoding == 0,
            quality: parsed.pubversion,
            leap: extra.windows(12).position(|key| key == b"\"LeapSecond\"").is_some_and(leap),
        })
    }

    /// The samples of the record whose header was read last.
    pub(super) fn samples(&mut self) -> Result<Values<'_>, String> {
        // SAFETY: it is null or points to the record that `header` parsed.
        let parsed = unsafe { self.parsed.as_ref() }.ok_or("its header is corrupt")?;
        // libmseed trusts the header's lengths, so they are held against the record's own.
        let bits = match parsed.encoding {
            -1 | 10 | 11 => 4,
            1 | 13 | 14 | 16 | 30 | 32 => 16,
            12 => 24,
            3 | 4 => 32,
            5 => 64,
            other => return Err(format!("its encoding, number {other}, is not one that libmseed reads")),
        };
        let (count, payload) = (parsed.samplecnt as usize, parsed.datalength as usize);
        if parsed.reclen as usize != self.len || payload > self.len || count * bits > payload * 8 {
            return Err(format!("its header gives {count} samples, which is more than the record can hold"));
        }
        if !matches!(parsed.encoding, -1 | 10 | 11) {
            return self.unpack_plain(count * bits / 8);
        }
        self.unpack()
    }

    /// libmseed copies unaligned samples by a length that it cuts to 16 bits, so long ones are aligned first.
    fn unpack_plain(&mut self, bytes: usize) -> Result<Values<'_>, String> {
        // SAFETY: `samples` has seen that it is not null.
        let parsed = unsafe { &mut *self.parsed };
        if bytes > usize::from(u16::MAX) {
            let shift = (self.len - parsed.datalength as usize).wrapping_neg() % 8;
            let copy: &mut [u8] = bytemuck::cast_slice_mut(&mut self.copy);
            copy.copy_within(..self.len, shift);
            parsed.record = copy[shift..].as_ptr().cast();
        }
        self.unpack()
    }

    fn unpack(&mut self) -> Result<Values<'_>, String> {
        MESSAGE.with_borrow_mut(String::clear);
        // SAFETY: the record still lies in `copy`, and its samples fit in it.
        let count = unsafe { msr3_unpack_data(self.parsed, 0) };
        if MESSAGE.with_borrow(|message| message.contains("integrity check")) {
            return Err("its Steim data fail their check".into());
        }
        // SAFETY: `samples` has seen that it is not null.
        let parsed = unsafe { &*self.parsed };
        if count <= 0 || count != parsed.samplecnt {
            return Err("its samples cannot be decoded".into());
        }
        let (data, count) = (parsed.datasamples, count as usize);
        // SAFETY: libmseed allocated and wrote `count` samples of `sampletype`; they last until the next call.
        unsafe {
            Ok(match parsed.sampletype {
                b'i' => Values::I32(slice::from_raw_parts(data.cast(), count)),
                b'd' => Values::F64(slice::from_raw_parts(data.cast(), count)),
                b'f' => {
                    self.floats.clear();
                    self.floats.extend(
                        slice::from_raw_parts(data.cast::<f32>(), count).iter().map(|&v| f64::from(v)),
                    );
                    Values::F64(&self.floats)
                }
                _ => return Err("its samples are not numbers".into()),
            })
        }
    }

    fn free(&mut self) {
        // SAFETY: it is null or libmseed's own, and is left null.
        unsafe { msr3_free(&mut self.parsed) };
    }
}

impl Drop for Decoder {
    fn drop(&mut self) {
        self.free();
    }
}
