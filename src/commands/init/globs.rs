//! Globs that match the given files and tomorrow's, but no other file and no other station's.

use std::{collections::HashSet, path::Path};

use glob::Pattern;

/// Which numbers of a path may differ between the files of a source. Dates always may.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wildcards {
    /// Any number, as in `log001.csv` and `log002.csv`.
    Numbers,
    Dates,
}

pub(super) fn literal(path: &Path) -> String {
    Pattern::escape(&path.to_string_lossy())
}

#[derive(Clone, Copy, PartialEq)]
enum Piece {
    Text,
    Number,
    Date,
}

/// A path as runs of digits and of other characters.
fn pieces(path: &Path) -> Vec<(String, Piece)> {
    // Only the file's name and the dated folders just above it vary: `/data/2019/site7` is one place.
    let named = |folder: &&Path| {
        folder.file_name().is_none_or(|name| name.to_string_lossy().contains(char::is_alphabetic))
    };
    let place = path.ancestors().skip(1).find(named).unwrap_or(Path::new("")).to_string_lossy();
    let whole = path.to_string_lossy();
    let text = &whole[place.len()..];
    let mut pieces = vec![(place.into_owned(), Piece::Text)];
    for run in text.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        let run = String::from_utf8_lossy(run).into_owned();
        let pair = |at: usize, most: u32| {
            run.get(at..at + 2).and_then(|pair| pair.parse().ok()).is_some_and(|n| (1..=most).contains(&n))
        };
        let from_year = run.len() >= 4 && run.len() != 5 && (run.starts_with("19") || run.starts_with("20"));
        let from_short_year = matches!(run.len(), 6 | 8 | 10 | 12) && pair(2, 12) && pair(4, 31);
        let continued = matches!(&pieces[..], [.., (_, Piece::Date), (mark, _)] if mark.len() == 1 && "-_./T".contains(mark));
        let piece = match run.starts_with(|c: char| c.is_ascii_digit()) {
            false => Piece::Text,
            true if from_year || from_short_year || continued => Piece::Date,
            true => Piece::Number,
        };
        pieces.push((run, piece));
    }
    pieces
}

impl Wildcards {
    pub(super) const WIDEST_FIRST: [Self; 2] = [Self::Numbers, Self::Dates];

    /// What the paths that can share a glob have in common.
    pub(super) fn shape(self, path: &Path) -> String {
        let free = |piece| piece == Piece::Date || (piece == Piece::Number && self == Self::Numbers);
        pieces(path).into_iter().map(|(text, piece)| if free(piece) { "\0".into() } else { text }).collect()
    }

    /// A glob for paths of one shape, if there is one that matches no other file with content.
    pub(super) fn glob(paths: &HashSet<&Path>) -> Option<String> {
        let all: Vec<_> = paths.iter().map(|path| pieces(path)).collect();
        let written = |any: fn(&str) -> String| -> String {
            let piece = |(i, (text, piece)): (usize, &(String, Piece))| {
                let varies = all.iter().any(|other| other[i].0 != *text || other[i].1 == Piece::Date);
                if *piece != Piece::Text && varies { any(text) } else { Pattern::escape(text) }
            };
            all[0].iter().enumerate().map(piece).collect()
        };
        let is_exact = |glob: &String| {
            let empty = |path: &Path| path.metadata().is_ok_and(|file| file.len() == 0);
            let matched: Vec<_> =
                glob::glob(glob).into_iter().flatten().flatten().filter(|path| !empty(path)).collect();
            matched.len() == paths.len() && matched.iter().all(|path| paths.contains(path.as_path()))
        };
        [written(|_| "[0-9]*".into()), written(|digits| "?".repeat(digits.len()))].into_iter().find(is_exact)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_vary_and_stations_do_not() {
        let shape = |path: &str| Wildcards::Dates.shape(Path::new(path)).replace('\0', "*");
        assert_eq!(shape("/data/2019/B024_2024-03-01.csv"), "/data/*/B024_*-*-*.csv");
        assert_eq!(shape("/data/2019/site7/24030100.05"), "/data/2019/site7/*.*");
        assert_eq!(shape("/sds/TA.121A..LHZ.2016.242"), "/sds/TA.121A..LHZ.*.*");
        assert_eq!(shape("/x/logger707910.csv"), "/x/logger707910.csv");
    }
}
