//! IAGA-2002: geomagnetic components in UTC, below header lines that each end in a bar.

use lowrate_config::Format;

use crate::{
    input::Input,
    recognition::{FileStart, Fit},
    report::Stop,
    scan::{FormatReader, Scan},
    table::{self, Declared},
};

pub(super) const READER: FormatReader = FormatReader { format: Format::Text, recognise, read };

fn recognise(start: &FileStart) -> Fit {
    Fit::by_signature(
        start.lines().next().is_some_and(|line| line.split_whitespace().any(|word| word == "IAGA-2002")),
    )
}

fn read(input: &Input, scan: &mut Scan) -> Result<(), Stop> {
    let heading = input.heading(scan.source.encoding)?;
    let header = heading.lines().find(|line| line.trim_start().starts_with("DATE")).unwrap_or_default();
    let with_unit = |name: &str| {
        // Declination and inclination are angles.
        let unit = if name.ends_with(['D', 'I']) { "arcmin" } else { "nT" };
        (name.to_string(), unit.to_string())
    };
    let declared = Declared {
        form: Some("IAGA-2002"),
        units: header.split([' ', '\t', '|']).map(with_unit).collect(),
        ignored: &["DOY"],
        no_data: vec![99_999.0, 88_888.0],
        offset: Some(0),
        is_marker: Some(|line| line.ends_with(b"|")),
        ..Declared::default()
    };
    table::read(input, &declared, scan)
}
