//! Page headers, in Thrift's compact protocol.

use super::{put_signed, take_signed};

/// The byte that opens the next field when it is a 32-bit integer.
const NEXT_INTEGER: u8 = 0x15;
/// The bytes that open fields 5 (a data page's part) and 7 (a dictionary page's) after field 3.
const DATA_PART: u8 = 0x2c;
const DICTIONARY_PART: u8 = 0x4c;
/// Parquet's number for run-length encoding, in which levels are written.
const RLE: i64 = 3;

/// What a page holds. The values are Parquet's numbers for the encodings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Plain = 0,
    Delta = 5,
    Indices = 8,
    /// No data page, but a plain dictionary.
    Dictionary = -1,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    pub(crate) encoding: Encoding,
    pub(crate) rows: usize,
    pub(crate) plain_len: usize,
    pub(crate) stored_len: usize,
}

impl Header {
    pub(crate) fn write(self, out: &mut Vec<u8>) {
        let integers = |values: &[i64], out: &mut Vec<u8>| {
            for &value in values {
                out.push(NEXT_INTEGER);
                put_signed(value, out);
            }
        };
        let (rows, plain, stored) = (self.rows as i64, self.plain_len as i64, self.stored_len as i64);
        if self.encoding == Encoding::Dictionary {
            integers(&[2, plain, stored], out);
            out.push(DICTIONARY_PART);
            integers(&[rows, Encoding::Plain as i64], out);
        } else {
            integers(&[0, plain, stored], out);
            out.push(DATA_PART);
            integers(&[rows, self.encoding as i64, RLE, RLE], out);
        }
        out.extend([0, 0]);
    }

    /// Takes a data page's header off `bytes`.
    pub(crate) fn take(bytes: &mut &[u8]) -> Option<Self> {
        let expect = |bytes: &mut &[u8], byte: u8| (*bytes.split_off_first()? == byte).then_some(());
        let integer = |bytes: &mut &[u8]| {
            expect(bytes, NEXT_INTEGER)?;
            usize::try_from(take_signed(bytes)?).ok()
        };
        let [_, plain_len, stored_len] = [integer(bytes)?, integer(bytes)?, integer(bytes)?];
        expect(bytes, DATA_PART)?;
        let [rows, number, _, _] = [integer(bytes)?, integer(bytes)?, integer(bytes)?, integer(bytes)?];
        expect(bytes, 0).and(expect(bytes, 0))?;
        let encoding = [Encoding::Plain, Encoding::Delta, Encoding::Indices]
            .into_iter()
            .find(|e| *e as usize == number)?;
        Some(Self { encoding, rows, plain_len, stored_len })
    }
}
