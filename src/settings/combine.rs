//! Combines single settings into the values that commands run with, and checks that they agree.

use anyhow::Result;

use super::declaration::Setting;
use super::value::{RoundLength, ThresholdKind, WrittenTime};
use super::{Settings, catalogue};
use crate::engine::{Clock, PERIODS_CROSS_ROUNDS, Stream, check_length, zone_named};
use crate::files::ledger::Ledger;
use crate::files::read::{GraphKind, Pairs, read_groups, read_pairs};
use crate::graph::{Length, Schedule, Time, Zone};
use crate::mechanism::{Feature, PrivacyChoice};
use crate::message::TimeReader;
use crate::message::values::compact_format_of;
use crate::privacy::{
    ContributorBounds, Mechanism, Periods, Privacy, SettingError, Threshold, ensure_setting,
};

/// The `start` and `end` settings.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct TimeRange {
    start: Option<Time>,
    end: Option<Time>,
}

impl TimeRange {
    pub fn is_bounded(self) -> bool {
        self != Self::default()
    }

    #[inline]
    pub fn contains(self, time: Time) -> bool {
        self.start.is_none_or(|start| start <= time) && self.end.is_none_or(|end| time < end)
    }
}

impl Settings {
    pub fn privacy(&self) -> Result<PrivacyChoice> {
        let epsilon = self.get(catalogue::EPSILON)?;
        let threshold = self.threshold()?;
        let contributor_bounds = self.contributor_bounds()?;
        let directed = self.get(catalogue::DIRECTED)?;
        let mechanism = self.named_mechanism()?;
        let has_strengths = mechanism.is_none_or(|named| named.has(Feature::Strengths));
        let vertex_share = self.get_if(has_strengths, catalogue::VERTEX_SHARE)?;

        let mut privacy = Privacy {
            delta: self.get(catalogue::DELTA)?,
            sensitivity: self.get(catalogue::SENSITIVITY)?,
            clamp: self.get(catalogue::CLAMP)?,
            threshold,
            contributor_bounds,
            groups: self.groups()?,
            negative_weights: self.get(catalogue::NEGATIVE_WEIGHTS)?,
            ..Privacy::new(epsilon)
        };
        self.add_allowance_period(&mut privacy)?;
        if let Some(path) = self.get(catalogue::KNOWN_EDGES)? {
            let bipartite = self.get(catalogue::BIPARTITE)?;
            privacy.known_edges = read_pairs(
                &path,
                GraphKind {
                    directed,
                    bipartite,
                },
            )?;
        }

        let choice = PrivacyChoice {
            settings: privacy,
            mechanism,
            vertex_share,
            group_share: self.get(catalogue::GROUP_SHARE)?,
        };
        choice.provisional()?;
        Ok(choice)
    }

    /// `None` for `auto`.
    pub fn named_mechanism(&self) -> Result<Option<Mechanism>, SettingError> {
        Ok(self.get(catalogue::MECHANISM)?.0)
    }

    pub fn ledger(&self) -> Result<Option<Ledger>, SettingError> {
        let max_total_epsilon = self.get(catalogue::MAX_TOTAL_EPSILON)?;
        let path = self.get(catalogue::LEDGER)?;
        if let Some(limit) = max_total_epsilon {
            ensure_setting!(
                path.is_some(),
                "max_total_epsilon needs a ledger, which keeps the total"
            );
            ensure_setting!(
                limit > 0.0 && limit.is_finite(),
                "max_total_epsilon must be above 0, not {limit}"
            );
        }
        Ok(path.map(|path| Ledger {
            path,
            max_total_epsilon,
        }))
    }

    /// Whether a setting changes which events count, in a way that `filter` does not allow.
    pub fn rules_out_filter(&self) -> Result<bool, SettingError> {
        let has_bounds = self.is_given(catalogue::MAX_EDGES_PER_CONTRIBUTOR);
        Ok(has_bounds || self.get(catalogue::NEGATIVE_WEIGHTS)?)
    }

    /// The rows of the table of groups, or none.
    pub fn groups(&self) -> Result<Vec<(String, String)>> {
        if let Some(table) = self.group_table()? {
            return Ok(table.rows.clone());
        }
        ensure_setting!(
            !self.is_given(catalogue::GROUP_SHARE),
            "group_share needs groups, a public table of vertex,group"
        );
        Ok(Vec::new())
    }

    /// What had to be assumed in reading the table of groups and the times.
    pub fn notes(&self) -> Result<Vec<String>> {
        let mut notes = self
            .group_table()?
            .map_or(Vec::new(), |table| table.notes.clone());
        for setting in [catalogue::START, catalogue::END] {
            if let Some(time) = self.time(setting)?
                && compact_format_of(time).is_some()
            {
                notes.push(format!(
                    "{} is read as {time}; write a date with dashes, like 2024-03-15",
                    setting.name()
                ));
            }
        }
        notes.extend(self.notes_on_periods()?);
        Ok(notes)
    }

    fn group_table(&self) -> Result<Option<&Pairs>> {
        let Some(path) = self.get(catalogue::GROUPS)? else {
            return Ok(None);
        };
        if self.groups.get().is_none() {
            let table = read_groups(&path)?;
            self.groups.get_or_init(|| table);
        }
        Ok(self.groups.get())
    }

    fn threshold(&self) -> Result<Threshold, SettingError> {
        let kind = self.get(catalogue::THRESHOLD)?;
        let vertex_count = self.get(catalogue::VERTEX_COUNT)?;
        match (kind, vertex_count) {
            (ThresholdKind::Tight, None) => Ok(Threshold::Tight),
            (ThresholdKind::Paper, Some(vertex_count)) => Ok(Threshold::Paper { vertex_count }),
            _ => Err(SettingError(
                "threshold = \"paper\" and vertex_count, the public number of vertices, \
                 go together"
                    .into(),
            )),
        }
    }

    fn contributor_bounds(&self) -> Result<Option<ContributorBounds>, SettingError> {
        let max_edges = self.get(catalogue::MAX_EDGES_PER_CONTRIBUTOR)?;
        let max_events = self.get(catalogue::MAX_EVENTS_PER_EDGE)?;
        match (max_edges, max_events) {
            (None, None) => Ok(None),
            (Some(max_edges), Some(max_events)) => Ok(Some(ContributorBounds {
                max_edges_per_contributor: max_edges,
                max_events_per_edge: max_events,
            })),
            _ => Err(SettingError(
                "max_edges_per_contributor and max_events_per_edge go together; set both".into(),
            )),
        }
    }

    /// How the times of events are read.
    pub fn times(&self) -> Result<TimeReader, SettingError> {
        let zone = self.get(catalogue::TIMEZONE)?;
        let format = self.get(catalogue::TIME_FORMAT)?;
        TimeReader::new(zone.as_deref(), format.as_deref())
    }

    pub fn span(&self) -> Result<TimeRange, SettingError> {
        let start = self.time(catalogue::START)?;
        let end = self.time(catalogue::END)?;
        ensure_setting!(
            start.zip(end).is_none_or(|(start, end)| start < end),
            "end must be after start"
        );
        Ok(TimeRange { start, end })
    }

    /// With no `start`, the clock's is a placeholder, which the stored state or a file replaces.
    fn clock(&self) -> Result<Clock, SettingError> {
        let TimeRange { start, end } = self.span()?;
        let length = match self.get(catalogue::EVERY)? {
            RoundLength::Time(length) => length,
            RoundLength::Events(events) => {
                ensure_setting!(
                    start.is_none() && end.is_none(),
                    "start and end are for rounds of fixed duration, not for rounds counted in \
                     events"
                );
                return Ok(Clock::Events(events));
            }
        };
        check_length("every", length)?;
        let schedule = Schedule {
            start: start.unwrap_or(Time::MIN),
            length,
            zone: if length.is_fixed() {
                Zone::UTC
            } else {
                self.zone()?
            },
        };
        Ok(Clock::of(schedule, end))
    }

    pub fn zone(&self) -> Result<Zone, SettingError> {
        self.get(catalogue::TIMEZONE)?
            .map_or(Ok(Zone::UTC), |name| zone_named(&name))
    }

    /// Whether releases cover only some rounds.
    pub fn has_window(&self) -> Result<bool, SettingError> {
        Ok(self.is_given(catalogue::WINDOW) || self.get(catalogue::PER_ROUND)?)
    }

    pub fn counts_events(&self) -> Result<bool, SettingError> {
        Ok(matches!(
            self.get(catalogue::EVERY)?,
            RoundLength::Events(_)
        ))
    }

    /// A time in the settings or a question follows `timezone`, but `time_format` is only for events.
    pub fn times_in_settings(&self) -> Result<TimeReader, SettingError> {
        self.without(catalogue::TIME_FORMAT).times()
    }

    /// `None` if the user has not said whether the graph is directed.
    pub fn stated_direction(&self) -> Result<Option<bool>, SettingError> {
        let is_given = self.is_given(catalogue::DIRECTED);
        is_given.then(|| self.get(catalogue::DIRECTED)).transpose()
    }

    fn time(&self, setting: Setting<Option<WrittenTime>>) -> Result<Option<Time>, SettingError> {
        match self.get(setting)? {
            Some(written) => Ok(Some(written.read_with(&self.times_in_settings()?)?)),
            None => Ok(None),
        }
    }

    fn add_allowance_period(&self, privacy: &mut Privacy) -> Result<(), SettingError> {
        let Some(period) = self.get(catalogue::ALLOWANCE_PERIOD)? else {
            return Ok(());
        };
        let every = self.get(catalogue::EVERY)?;
        privacy.allowance_period = period.in_rounds_of(every);

        if let (RoundLength::Time(given), RoundLength::Time(round)) = (period, every) {
            let period = self.period_among(given, round)?;
            let fits = period.is_made_of(round) || round.is_made_of(period);
            // A local day does not begin with every 24th hour, nor always have as many.
            let is_local = !period.is_fixed() && round.is_fixed() && self.zone()? != Zone::UTC;
            let is_several_rounds = privacy.allowance_period.is_some_and(|rounds| rounds > 1);
            if fits && (privacy.allowance_period.is_none() || (is_local && is_several_rounds)) {
                privacy.allowance_period = None;
                privacy.allowance_length = Some(period);
            }
        }
        ensure_setting!(
            privacy.renews_allowances(),
            "allowance_period must be a whole number of rounds, or a round a whole number of such \
             periods, in time or in events as every is: no period may end inside a round that it \
             did not begin in"
        );
        Ok(())
    }

    /// The period as it is given, or in days of 24 hours if local ones would cross the rounds.
    fn period_among(&self, period: Length, round: Length) -> Result<Length, SettingError> {
        if period.is_fixed() || !round.is_fixed() {
            return Ok(period);
        }
        check_length("every", round)?;
        check_length("allowance_period", period)?;

        let mut periods = Schedule::around(Time::UNIX_EPOCH, period, self.zone()?);
        periods.start = self.span()?.start.unwrap_or(periods.start);
        let rounds = Schedule {
            length: round,
            ..periods
        };
        if period.is_made_of(round) && (Periods::OfRounds { rounds, periods }).line_up() {
            return Ok(period);
        }
        if period.months().is_none() {
            return Ok(Length::Fixed(period.typical()));
        }
        ensure_setting!(!period.is_made_of(round), "{PERIODS_CROSS_ROUNDS}");
        Ok(period)
    }

    /// Where periods are not quite the local days or whole rounds that the settings seem to ask for.
    fn notes_on_periods(&self) -> Result<Vec<String>, SettingError> {
        let mut notes = Vec::new();
        if let Some(RoundLength::Time(period)) = self.get(catalogue::ALLOWANCE_PERIOD)?
            && let RoundLength::Time(round) = self.get(catalogue::EVERY)?
            && self.period_among(period, round)? != period
            && self.zone()? != Zone::UTC
        {
            notes.push(format!(
                "allowance_period counts days of 24 hours from the start, since local days in {} \
                 would end inside rounds; give every in local days, or as 30m",
                self.zone()?.name()
            ));
        }
        if self.is_given(catalogue::END) && self.is_given(catalogue::START) && self.has_window()? {
            let clock = self.clock()?;
            let last_end = clock.last_round().and_then(|round| clock.end_of(round));
            if last_end != clock.end() {
                notes.push(
                    "end is inside a round, so the last table has only a part of the period that \
                     its dates give"
                        .into(),
                );
            }
        }
        Ok(notes)
    }

    /// In rounds.
    fn window(&self) -> Result<Option<u64>, SettingError> {
        let per_round = self.get(catalogue::PER_ROUND)?;
        let Some(length) = self.get(catalogue::WINDOW)? else {
            return Ok(per_round.then_some(1));
        };
        let rounds = length.in_rounds_of(self.get(catalogue::EVERY)?);
        ensure_setting!(
            rounds.is_some(),
            "window must be a whole number of rounds, and always the same: at least one times \
             every, in time, in months or in events as that is"
        );
        ensure_setting!(
            !per_round || rounds == Some(1),
            "per_round is a window of one round, so it does not go with a longer window"
        );
        Ok(rounds)
    }

    pub fn stream(&self) -> Result<Stream> {
        self.stream_of(&self.privacy()?)
    }

    pub fn stream_of(&self, choice: &PrivacyChoice) -> Result<Stream> {
        let clock = self.clock()?;
        let mut stream = Stream::new(self.get(catalogue::STREAM)?, choice.provisional()?, clock);
        stream.starts_at_creation = !clock.counts_events() && !self.is_given(catalogue::START);
        let has_local_periods = stream
            .privacy
            .allowance_length
            .is_some_and(|length| !length.is_fixed());
        if has_local_periods && stream.zone().is_none() {
            stream.period_zone = Some(self.zone()?);
        }
        if let Some(rounds) = self.window()? {
            stream = stream.with_window(rounds);
        }
        if let Some(horizon) = self.get(catalogue::HORIZON)? {
            stream.horizon = horizon;
        }
        stream.directed = self.get(catalogue::DIRECTED)?;
        stream.bipartite = self.get(catalogue::BIPARTITE)?;
        stream.shards = self.get(catalogue::SHARDS)?;

        stream.choose_privacy(choice)?;
        Ok(stream)
    }
}
