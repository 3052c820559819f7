//! Titles and names of series, in English or Japanese.

use std::ops::Range;

use lowrate_config::Origin;
use lowrate_edit::rounded;
use lowrate_figures::Heading;
use lowrate_query::{Channel, Level, Part, Tiltmeter, spelt_as_known};
use lowrate_store::DAY;

use super::PlotRequest;

const STRAIN_ITEM: u16 = 31;

/// What the paper's item numbers measure, in its own words and in English.
const ITEMS: [(u16, &str, &str); 15] = [
    (2, "Tilt", "地殻傾斜"),
    (3, "Cross-section", "歪断面積"),
    (4, "Groundwater level", "地下水位"),
    (5, "Radon", "ラドン"),
    (6, "Acoustic emission", "AE"),
    (8, "Air pressure", "気圧"),
    (9, "Temperature", "温度"),
    (10, "Temperature change", "温度相対値"),
    (11, "Water temperature", "水温"),
    (12, "Flow rate", "流量"),
    (23, "Rain counter", "雨量積分値"),
    (24, "Flow counter", "流量積分値"),
    (STRAIN_ITEM, "Strain", "地殻歪"),
    (32, "Rain", "雨量"),
    (33, "Flow", "流量"),
];

/// What the last part of a strain channel's id stands for.
const STRAINS: [(&str, &str, &str); 6] = [
    ("areal", "Areal strain", "面積歪"),
    ("gamma1", "Shear strain γ₁", "せん断歪 γ1"),
    ("gamma2", "Shear strain γ₂", "せん断歪 γ2"),
    ("e1", "Greater principal strain", "最大主歪"),
    ("e2", "Lesser principal strain", "最小主歪"),
    ("e1_azimuth", "Azimuth of the greater principal strain", "最大主歪の方位"),
];

impl PlotRequest<'_> {
    /// The heading of a figure of `subject` over `span`. `details` say what its values are.
    pub(super) fn heading(&self, subject: &str, span: &Range<i64>, details: &[String]) -> Heading {
        let parts = [self.config.observatory.name.as_str(), subject];
        let usual = || parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(": ");
        let (from, to) = (self.time(span.start), self.time(span.end));
        let period = self.language.pick(format!("{from} to {to}"), format!("{from} ～ {to}"));
        Heading {
            title: self.args.title.clone().unwrap_or_else(usual),
            subtitle: [&[period], details].concat().join(self.language.pick(", ", "、")),
            language: self.language,
            utc_offset: self.clock().offset(),
        }
    }

    pub(super) fn time(&self, time: i64) -> String {
        self.clock().local(time).format(if time % 60 == 0 { "%F %R" } else { "%F %T" }).to_string()
    }

    pub(super) fn values(&self, level: Level, unedited: bool) -> String {
        let (english, japanese) = match level {
            Level::Second => return self.language.pick("unedited second values", "秒値 (補正前)").into(),
            Level::Minute => ("minute values", "分値"),
            Level::Hourly => ("hourly values", "時間値"),
            Level::Daily => ("daily values", "日値"),
        };
        match unedited {
            true => self.language.pick(format!("unedited {english}"), format!("{japanese} (補正前)")),
            false if self.args.selection.corrected && (self.args.vector || self.args.tensor) => {
                self.language.pick(format!("corrected {english}"), format!("{japanese} (潮汐等補正済み)"))
            }
            false => self.language.pick(english, japanese).into(),
        }
    }

    pub(super) fn since(&self, reference: i64) -> String {
        let time = self.time(reference);
        self.language.pick(format!("strain since {time}"), format!("基準時刻 {time}"))
    }

    /// The groups' titles, if they are all that is drawn.
    pub(super) fn groups(&self) -> String {
        let known = self.config.observatory.all_groups();
        let ids = self.args.selection.groups.iter().filter(|_| self.args.selection.channels.is_empty());
        let ids = ids.map(|id| spelt_as_known(id, known.iter().map(|group| group.id.as_str())));
        let groups = ids.filter_map(|id| known.iter().find(|group| group.id == id));
        groups.map(|group| group.title.as_deref().unwrap_or(&group.id)).collect::<Vec<_>>().join(", ")
    }

    /// What follows the name of a series that has had a line of `slope` a second taken off.
    pub(super) fn slope(&self, slope: f64, unit: &str) -> String {
        let rate = format!("{:+}", rounded(slope * DAY as f64, 3)).replace('-', "−") + " " + unit;
        self.language.pick(format!(", less {rate}/day"), format!("、トレンド {rate}/日 を除去"))
    }

    /// What the lines are that share a panel with `channel`.
    pub(super) fn overlay_name(&self, channel: &Channel) -> &'static str {
        if channel.is_score() {
            self.language.pick("Scores of the channels", "各チャンネルのスコア")
        } else if self.args.detrend {
            self.language.pick("Each less its straight line", "直線トレンド除去後")
        } else if channel.relative {
            self.language.pick("Change since each first value", "最初の値からの変化")
        } else {
            self.language.pick("Values on one axis", "共通の軸")
        }
    }

    /// The name of a channel that is drawn over `span`.
    pub(super) fn name_of(&self, channel: &Channel, span: &Range<i64>) -> String {
        if channel.is_score() {
            return channel.id.clone();
        }
        let (id, observatory) = (channel.whole_id(), &self.config.observatory);
        let mut azimuths = Vec::from_iter(channel.azimuth);
        if let Some(sensor) = observatory.channel(id) {
            let changes = sensor.setups.iter().map(|setup| setup.from).filter(|time| span.contains(time));
            azimuths =
                [span.start].into_iter().chain(changes).filter_map(|time| sensor.azimuth_at(time)).collect();
            azimuths.dedup();
        }
        let part = match channel.part() {
            None => "",
            Some(Part::Corrected) => self.language.pick(", corrected", "、潮汐等補正済み"),
            Some(Part::Tide) => self.language.pick(", its tide", "、潮汐成分"),
            Some(Part::Response) => self.language.pick(", its response to the inputs", "、応答成分"),
        };
        self.name(id, Some(&channel.measured[0]), &azimuths) + part
    }

    /// A series' id, and what it is. One that the store does not hold is worked out from the channel `input`.
    pub(super) fn name(&self, id: &str, input: Option<&str>, azimuths: &[f64]) -> String {
        let observatory = &self.config.observatory;
        let stored = observatory.find(id);
        let is_strain = |meter: &str| observatory.strainmeters.iter().any(|known| known.id == meter);
        let strain = id.rsplit_once('.').filter(|(meter, _)| is_strain(meter)).map(|(_, part)| part);
        let item = match (stored, input.and_then(|input| observatory.find(input))) {
            (Some(info), _) => info.item,
            (None, Some(input)) => {
                if Tiltmeter::is_tilt(input) {
                    input.item
                } else {
                    Some(STRAIN_ITEM)
                }
            }
            (None, None) => None,
        };
        let by_part = STRAINS
            .iter()
            .find(|words| item == Some(STRAIN_ITEM) && strain == Some(words.0))
            .map(|w| (w.1, w.2));
        let by_item = ITEMS.iter().find(|words| item == Some(words.0)).map(|words| (words.1, words.2));
        let usual = by_part.or(by_item).map(|(english, japanese)| self.language.pick(english, japanese));
        let own_kind = stored.map(|info| info.kind.as_str()).filter(|kind| *kind != "generic");
        let Some(what) = stored.and_then(|info| info.title.as_deref()).or(usual).or(own_kind) else {
            return id.into();
        };
        let directions: Vec<String> =
            azimuths.iter().map(|azimuth| format!(" N{}°E", azimuth.rem_euclid(360.0) as f32)).collect();
        let direction = directions.join(self.language.pick(", then", " →"));
        let id = match stored.map(|info| &info.origin) {
            Some(&Origin::Increment(counter)) => &observatory.channels[counter].id,
            _ => id,
        };
        format!("{id} · {what}{direction}")
    }
}
