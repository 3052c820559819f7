//! Each limit holds at its exact number, and its refusal names it.

use crate::{T0, read, writers::*};

const ROW: &str = "2024-03-01 00:00,1\n";

#[test]
fn lines_above_the_first_row() {
    let with = |above: usize| {
        read(format!("{}time,x\n{ROW}{}", "title\n".repeat(above - 1), ROW.replace(":00", ":01")))
    };
    assert_eq!(with(2000).seconds("x"), [0, 60]);
    assert!(with(2001).damaged("at most 2000 lines").series.is_empty());
}

#[test]
fn the_length_of_a_line() {
    let with = |len: usize| read(format!("time,x\n{ROW}#{}\n{ROW}", "a".repeat(len - 1)));
    assert_eq!(with(1 << 20).seconds("x"), [0, 0]);
    assert_eq!(with((1 << 20) + 1).damaged("line 3 is over 1 MiB").seconds("x"), [0]);
}

#[test]
fn the_channels_of_a_long_table() {
    let with = |channels: usize| {
        let rows: String = (0..channels).map(|i| format!("2024-03-01 00:00,c{i},1\n")).collect();
        read(format!("time,channel,value\n{rows}"))
    };
    assert_eq!(with(20_000).clean().len(), 20_000);
    with(20_001).damaged("over 20000 columns or channels");
}

#[test]
fn the_length_of_a_miniseed_record() {
    let with = |power: u8| {
        let mut record = miniseed2("LHZ", T0 * SECOND, 1, &[7]);
        record[54] = power;
        record.resize(1 << power, 0);
        read(record)
    };
    assert_eq!(with(17).clean()["XX.STA..LHZ"], [(0, 7.0)]);
    with(18).damaged("over 128 KiB");
    let mut record = miniseed3("LHZ", T0 * SECOND, 1.0, &[1.0]);
    record[36..40].copy_from_slice(&(10u32 << 20).to_le_bytes());
    read(record).damaged("over 10 MiB");
}

#[test]
fn the_length_of_a_second_of_win() {
    let mut bytes = win_second(T0, &[win_channel(1, 1, &[7])]);
    bytes[..4].copy_from_slice(&(16u32 << 20).to_be_bytes());
    read(&bytes).noted("half-written", 1);
    bytes[3] += 1;
    read(&bytes).damaged("over 16 MiB");
}

#[test]
fn the_depth_of_xml_and_the_channels_of_a_solinst_logger() {
    let xle = crate::declared::XLE;
    let nested = |depth: usize| {
        let inner = "<a>".repeat(depth - 1) + &"</a>".repeat(depth - 1);
        read(xle.replace("</Body_xle>", &format!("{inner}</Body_xle>")))
    };
    nested(64).clean();
    nested(65).damaged("over 64 deep");
    read(xle.replace("h2", "h16")).clean();
    read(xle.replace("h2", "h17")).damaged("over 16, the limit");
}
