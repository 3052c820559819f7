//! What every figure of the store's data has at its top, and the language of its words.

use crate::canvas::{Canvas, GREY, LEFT, Point, RIGHT, Type};

/// The language of a figure's own words. Names and titles are drawn as given.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Language {
    #[default]
    English,
    Japanese,
}

impl Language {
    /// The one of two wordings that is in this language.
    pub fn pick<T>(self, english: T, japanese: T) -> T {
        match self {
            Self::English => english,
            Self::Japanese => japanese,
        }
    }
}

/// A figure's title, language and clock.
#[derive(Clone, Debug, Default)]
pub struct Heading {
    /// The first line.
    pub title: String,
    /// The second line: what the values are.
    pub subtitle: String,
    /// The language of keys, axes and dates.
    pub language: Language,
    /// The seconds by which the times shown are ahead of UTC.
    pub utc_offset: i64,
}

impl Heading {
    /// The room that it takes.
    pub(crate) const HEIGHT: f64 = 50.0;

    /// A sheet with this heading on it.
    pub(crate) fn sheet(&self, height: f64) -> Canvas {
        let mut canvas = Canvas::new(height, &self.title);
        for (y, text, style) in
            [(24.0, &self.title, Type::TITLE), (41.0, &self.subtitle, Type::BODY.coloured(GREY))]
        {
            canvas.text(Point::new(LEFT, y), &style.fit(text, RIGHT - LEFT), style);
        }
        canvas
    }

    /// The clock's name.
    pub(crate) fn zone(&self) -> String {
        let (sign, minutes) = (if self.utc_offset < 0 { '−' } else { '+' }, self.utc_offset.abs() / 60);
        if minutes == 0 { "UTC".into() } else { format!("UTC{sign}{:02}:{:02}", minutes / 60, minutes % 60) }
    }

    pub(crate) fn no_data(&self) -> &'static str {
        self.language.pick("no data", "欠測")
    }

    pub(crate) fn filled(&self) -> &'static str {
        self.language.pick("interpolated", "補間値")
    }

    pub(crate) fn off_scale(&self) -> &'static str {
        self.language.pick("goes off scale", "スケールオーバーあり")
    }
}
