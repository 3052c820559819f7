//! The weather download of the Japan Meteorological Agency (過去の気象データ・ダウンロード).
//!
//! Its header has several rows: stations, elements, and what each column says about its element. Beside a value
//! stand a quality code and other notes, or else the value carries a sign of its quality.

use lowrate_config::Format;

use crate::{
    facts::Logger,
    input::Input,
    names,
    recognition::{FileStart, Fit},
    report::{Report, Stop},
    scan::{FormatReader, Scan},
    table::{self, Declared, cells},
};

pub(super) const READER: FormatReader = FormatReader { format: Format::Text, recognise, read };

const QUALITY: &str = "品質情報";
/// The columns that are notes on a value: its quality, whether the phenomenon was absent, and the station's history.
const NOTES: [&str; 3] = [QUALITY, "現象なし情報", "均質番号"];
/// The codes for a normal value, and for one that lacks so few readings that the agency treats it as normal.
const GOOD: [f64; 2] = [8.0, 5.0];
const TIME_NAMES: [&str; 8] = ["年月日時", "年月日", "年月", "年", "月", "日", "時", "分"];
/// Parts of the names of the elements for which `--`, "there was none", is zero.
const AMOUNTS: [&str; 4] = ["降水", "日照", "日射", "雪"];
const DOUBTFUL: &str = "value(s) that JMA marks as doubtful or incomplete were taken as no data";

fn names_elements(line: &str) -> bool {
    line.trim_start_matches(['"', ' ']).starts_with('年')
}

fn recognise(start: &FileStart) -> Fit {
    let top: Vec<&str> = start.lines().take(10).collect();
    let has_notes = |line: &str| NOTES.iter().any(|note| line.contains(note));
    let is_marked = top.iter().any(|line| line.contains("ダウンロードした時刻") || has_notes(line));
    // Its columns may have been moved, which `read` refuses.
    let is_header = |line: &&str| {
        names_elements(line) || line.contains("集計開始") || (line.contains("年月日") && !has_notes(line))
    };
    Fit::by_signature(is_marked && top.iter().any(is_header))
}

/// A column of values.
struct ValueColumn {
    index: usize,
    quality: Option<usize>,
    is_amount: bool,
}

fn read(input: &Input, scan: &mut Scan) -> Result<(), Stop> {
    scan.facts.form = "JMA download".into();
    let text = input.heading(scan.source.encoding)?;
    let lines: Vec<&str> = text.lines().collect();
    let periods = "the file holds values of months or of several days; download hourly or daily values";
    let moved =
        "the file looks like a download from JMA, but its first column is not the time; download it again";
    let top = lines.iter().position(|line| names_elements(line));
    let top = top.ok_or(if text.contains("集計開始") { periods } else { moved })?;
    let delimiter =
        scan.source.delimiter.map_or(cells::delimiter_of(lines[top].as_bytes()), |stated| stated as u8);
    let split = |line: &str| cells::split(line.as_bytes(), delimiter);
    let elements = split(lines[top]);
    let time_columns = elements.iter().take_while(|name| TIME_NAMES.contains(&name.as_str())).count();
    if !elements[..time_columns].iter().any(|name| name.contains('日'))
        || lines[..top].iter().any(|line| line.contains("集計開始"))
    {
        return Err(periods.into());
    }
    let below: Vec<Vec<String>> =
        lines[top + 1..].iter().map(|line| split(line)).take_while(|cells| cells[0].is_empty()).collect();
    let above =
        lines[..top].iter().map(|line| split(line)).rfind(|cells| cells.iter().any(|cell| !cell.is_empty()));
    let stations = above.filter(|cells| cells[0].is_empty()).unwrap_or_default();
    let station = |index: usize| stations.get(index).filter(|station| !station.is_empty());
    let has_several = (time_columns..elements.len())
        .any(|index| station(index).is_some() && station(index) != station(time_columns));

    let (mut columns, mut values) = (elements[..time_columns].to_vec(), Vec::<ValueColumn>::new());
    for (index, element) in elements.iter().enumerate().skip(time_columns) {
        let details: Vec<&str> = below
            .iter()
            .filter_map(|cells| Some(cells.get(index)?.as_str()))
            .filter(|cell| !cell.is_empty())
            .collect();
        if let Some(note) = NOTES.iter().find(|note| details.contains(note) || element == *note) {
            if let Some(value) = values.last_mut().filter(|_| *note == QUALITY) {
                value.quality.get_or_insert(index);
            }
            scan.facts.left_out.push(note.to_string());
            columns.push(String::new());
            continue;
        }
        let prefix = station(index).filter(|_| has_several).map(String::as_str);
        columns
            .push(prefix.into_iter().chain([element.as_str()]).chain(details).collect::<Vec<_>>().join("."));
        values.push(ValueColumn {
            index,
            quality: None,
            is_amount: AMOUNTS.iter().any(|word| element.contains(word)),
        });
    }
    names::number_repeats(&mut columns);
    let rewrite = |line: &[u8], number: u64, row: &mut Vec<u8>, report: &mut Report| {
        let mut cells = cells::split(line, delimiter);
        if !cells[0].starts_with(|c: char| c.is_ascii_digit()) {
            return row.extend(line);
        }
        for value in &values {
            if !value.clean(&mut cells) {
                report.note(DOUBTFUL, 1, || format!("line {number}, column `{}`", columns[value.index]));
            }
        }
        let quoted =
            |cell: String| if cell.as_bytes().contains(&delimiter) { format!("\"{cell}\"") } else { cell };
        row.extend(
            cells
                .into_iter()
                .map(quoted)
                .collect::<Vec<_>>()
                .join(&char::from(delimiter).to_string())
                .as_bytes(),
        );
    };
    let declared = Declared {
        form: Some("JMA download"),
        heading_lines: (top + 1 + below.len()) as u64,
        columns: columns.clone(),
        offset: Some(9 * 3600),
        logger: Logger { site: station(time_columns).filter(|_| !has_several).cloned(), serial: None },
        is_marker: Some(|line| line.starts_with("ダウンロード".as_bytes())),
        names_columns: Some(|line| {
            let is_header = line.starts_with(b",") && !line.iter().any(u8::is_ascii_digit);
            is_header || names_elements(&String::from_utf8_lossy(line))
        }),
        rewrite: Some(&rewrite),
        ..Declared::default()
    };
    table::read(input, &declared, scan)
}

impl ValueColumn {
    /// Makes its cell a plain number, or empty. False if a value was there that cannot be trusted.
    fn clean(&self, cells: &mut [String]) -> bool {
        let is_good = |quality: usize| {
            cells.get(quality).and_then(|code| code.parse().ok()).is_some_and(|code| GOOD.contains(&code))
        };
        let has_bad_code = self.quality.is_some_and(|quality| !is_good(quality));
        let Some(cell) = cells.get_mut(self.index).filter(|cell| !cell.is_empty()) else { return true };
        // `]` marks a value from too few readings and `#` a doubtful one. `)` is the code 5.
        if has_bad_code || cell.ends_with([']', '#']) {
            cell.clear();
            return false;
        }
        *cell = cell.trim_end_matches([')', ' ']).into();
        if self.is_amount && cell == "--" {
            *cell = "0".into();
        }
        true
    }
}
