//! From a list of files to the job file's sources.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    fmt::Write,
    path::Path,
};

use lowrate_config::{Format, some_of, time::Zone};
use lowrate_formats::{InputSurvey, Proposal};

use super::{
    CONSTANTS_FILE, Found, JOB_FILE,
    globs::{Reach, literal},
    quoted,
};

/// Files that one `[[source]]` reads.
pub(super) struct Group<'a> {
    /// An absolute glob.
    glob: String,
    pub(super) files: Vec<&'a Found>,
    pub(super) prefix: String,
}

/// Whether two files give different values to one name at the same times, as two stations would.
fn clash(a: &InputSurvey, b: &InputSurvey) -> bool {
    let (Some((a0, a1)), Some((b0, b1))) = (a.span(), b.span()) else { return false };
    let inside = |a: (f64, f64), b: (f64, f64)| a.0 >= b.0 && a.1 <= b.1;
    // A later copy of a growing file begins alike and spans the earlier one's counts.
    let copy = a0 == b0
        && a.range
            .zip(b.range)
            .is_some_and(|(x, y)| x == y || (a1 < b1 && inside(x, y)) || (b1 < a1 && inside(y, x)));
    a1.min(b1) - a0.max(b0) > (a1 - a0).min(b1 - b0) / 2 && !copy
}

/// Pairs of files that clash.
fn clashes(found: &[Found]) -> Vec<(&Found, &Found)> {
    let mut by_name = HashMap::<&str, Vec<(&InputSurvey, &Found)>>::new();
    // A miniSEED name holds its station.
    for file in found.iter().filter(|file| file.survey.format != Some(Format::Miniseed)) {
        file.survey
            .inputs
            .iter()
            .for_each(|input| by_name.entry(&input.name).or_default().push((input, file)));
    }
    let mut pairs = Vec::new();
    for inputs in by_name.values_mut() {
        inputs.sort_by_key(|(input, _)| input.span());
        pairs.extend(
            inputs.windows(2).filter(|pair| clash(pair[0].0, pair[1].0)).map(|pair| (pair[0].1, pair[1].1)),
        );
    }
    pairs
}

/// Groups the files under the widest globs that match no others.
pub(super) fn group<'a>(found: &'a [Found], unknown: &mut Vec<String>) -> Vec<Group<'a>> {
    let clashes = clashes(found);
    let (mut groups, mut rest) = (Vec::new(), found.iter().collect::<Vec<_>>());
    for reach in Reach::WIDEST_FIRST {
        let mut by_shape = BTreeMap::<String, Vec<&Found>>::new();
        rest.drain(..).for_each(|file| by_shape.entry(reach.shape(&file.path)).or_default().push(file));
        for files in by_shape.into_values() {
            let paths: HashSet<&Path> = files.iter().map(|file| file.path.as_path()).collect();
            let one_station =
                !clashes.iter().any(|(a, b)| paths.contains(&*a.path) && paths.contains(&*b.path));
            match (one_station && read_alike(&files)).then(|| Reach::glob(&paths)).flatten() {
                Some(glob) => groups.push(Group { glob, files, prefix: String::new() }),
                None => rest.extend(files),
            }
        }
    }
    groups.extend(rest.into_iter().map(|file| Group {
        glob: literal(&file.path),
        files: vec![file],
        prefix: String::new(),
    }));
    groups.sort_by(|a, b| a.files[0].path.cmp(&b.files[0].path));
    add_prefixes(&mut groups, &clashes, unknown);
    let headerless = groups.iter().filter(|group| !group.files[0].survey.proposal.columns.is_empty());
    let headerless: Vec<String> = headerless.map(|group| stem(&group.files[0].path)).collect();
    if !headerless.is_empty() {
        let files = some_of(headerless.iter().map(String::as_str));
        unknown.push(format!(
            "The names of the columns of {files}: there is no header. They are numbered in `columns` in {JOB_FILE}; \
             check which give the time."
        ));
    }
    for group in groups.iter().filter(|group| group.needed_setting().is_some()) {
        unknown.push(format!(
            "The setting that is named above for {}. It is not read until its source has it.",
            stem(&group.files[0].path)
        ));
    }
    groups
}

/// Whether one source's settings serve all the files.
fn read_alike(files: &[&Found]) -> bool {
    let (first, proposals) = (&files[0].survey.proposal, files.iter().map(|file| &file.survey.proposal));
    let orders: HashSet<_> =
        proposals.clone().filter_map(|proposal| proposal.time_format.as_ref()?.get(..2)).collect();
    let same =
        |other: &Proposal| other.columns == first.columns && other.channel_column == first.channel_column;
    orders.len() <= 1 && proposals.into_iter().all(same)
}

fn stem(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.trim_end_matches(".gz").rsplit_once('.').map_or(&*name, |(stem, _)| stem).into()
}

/// Keeps apart the sources whose names would meet, by their files' names or their folders'.
fn add_prefixes(groups: &mut [Group], clashes: &[(&Found, &Found)], unknown: &mut Vec<String>) {
    let clashing: HashSet<&Path> = clashes.iter().flat_map(|(a, b)| [&*a.path, &*b.path]).collect();
    let numbered = |group: &Group| !group.files[0].survey.proposal.columns.is_empty();
    let several_numbered = groups.iter().filter(|group| numbered(group)).count() > 1;
    let meets = |group: &Group| {
        (several_numbered && numbered(group)) || group.files.iter().any(|file| clashing.contains(&*file.path))
    };
    let mut meeting: Vec<&mut Group> = groups.iter_mut().filter(|group| meets(group)).collect();
    let undated = |path: &Path| {
        stem(path)
            .split(['_', '-', '.', ' '])
            .take_while(|word| word.contains(char::is_alphabetic))
            .collect::<Vec<_>>()
            .join("_")
    };
    let folder = |path: &Path| {
        stem(
            &path
                .ancestors()
                .skip(1)
                .find(|folder| stem(folder).contains(char::is_alphabetic))
                .unwrap_or(path)
                .with_extension("x"),
        )
    };
    let labellers: [&dyn Fn(&Path) -> String; 3] = [&undated, &folder, &stem];
    let labels = labellers
        .iter()
        .map(|label| meeting.iter().map(|group| label(&group.files[0].path)).collect::<Vec<_>>());
    let mut distinct = labels.filter(|labels| {
        labels.iter().filter(|label| !label.is_empty()).collect::<HashSet<_>>().len() == labels.len()
    });
    let labels = distinct
        .next()
        .unwrap_or_else(|| (1..=meeting.len()).map(|number| format!("source{number}")).collect());
    meeting.iter_mut().zip(&labels).for_each(|(group, label)| group.prefix = format!("{label}."));
    if !labels.is_empty() {
        unknown.push(format!(
            "Whether {} are one station. They use the same names, so each has a `prefix` in {JOB_FILE}.",
            some_of(labels.iter().map(String::as_str))
        ));
    }
}

impl Group<'_> {
    fn time_format(&self) -> Option<&String> {
        self.files.iter().find_map(|file| file.survey.proposal.time_format.as_ref())
    }

    /// Its files' faults. One file that settles the order of day and month does so for its siblings.
    pub(super) fn damage(&self) -> impl Iterator<Item = (&Found, &String)> {
        let settled = self.time_format().is_some();
        let all = self
            .files
            .iter()
            .flat_map(|&file| file.survey.report.damage.iter().map(move |damage| (file, damage)));
        all.filter(move |(file, damage)| !(settled && file.survey.guessed && damage.contains("time_format")))
    }

    /// The message that names a setting that it still needs.
    fn needed_setting(&self) -> Option<&String> {
        self.damage().find(|(file, _)| file.survey.guessed).map(|(_, damage)| damage)
    }
}

/// The job file of the observatory in `root`.
pub(super) fn text(groups: &[Group], root: &Path, zone: Option<Zone>) -> String {
    let mut text = format!(
        "# The job file: where things are. Paths are relative to this file's folder.\n\
         channels = \"../{CONSTANTS_FILE}\"\nstore = \"../store\"\n"
    );
    let zone_line = match zone {
        Some(zone) => format!("timezone = \"{zone}\"  # of times that carry none\n"),
        None => "timezone = \"UTC\"  # CHECK: the logger's zone, as \"+09:00\" or \"Asia/Tokyo\"\n".into(),
    };
    if groups.is_empty() {
        text += "\n[[source]]\npath = \"../incoming/*\"\n";
        text += &zone_line;
    }
    let inside = format!("{}/", literal(root));
    for group in groups {
        let (survey, count) = (&group.files[0].survey, group.files.len());
        let path = group.glob.strip_prefix(&inside).map_or(group.glob.clone(), |path| format!("../{path}"));
        let _ = writeln!(text, "\n# {count} {}: {}", if count == 1 { "file" } else { "files" }, survey.form);
        let alone = group.glob == literal(&group.files[0].path);
        let how =
            if alone { "this file alone; with * for part of its name, others too" } else { "new files too" };
        let _ = writeln!(text, "[[source]]\npath = {}  # {how}", quoted(&path));
        if group.files.iter().any(|file| file.survey.local_times) {
            text += &zone_line;
        }
        if !survey.proposal.columns.is_empty() {
            let names: Vec<String> = survey.proposal.columns.iter().map(|name| quoted(name)).collect();
            let _ = writeln!(
                text,
                "# CHECK: there is no header. If you rename a column, rename its channel's `source` too."
            );
            let _ = writeln!(text, "columns = [{}]", names.join(", "));
        }
        let keys = [
            ("time_format", group.time_format(), "the order of day and month, which these files show"),
            (
                "channel_column",
                survey.proposal.channel_column.as_ref(),
                "CHECK: it seems to name each row's series",
            ),
            (
                "prefix",
                Some(&group.prefix).filter(|prefix| !prefix.is_empty()),
                "other files use the same names",
            ),
        ];
        for (key, value, why) in keys {
            value.iter().for_each(|value| text += &format!("{key} = {}  # {why}\n", quoted(value)));
        }
        if let Some(damage) = group.needed_setting() {
            let _ = writeln!(text, "# CHECK: {}", damage.replace(char::is_control, " "));
        }
    }
    text
}
