//! Combines the settings that say when things happen: the span, rounds, windows and allowance periods.

use super::declaration::Setting;
use super::value::{RoundLength, WrittenTime};
use super::{Settings, catalogue};
use crate::engine::{Clock, PERIODS_CROSS_ROUNDS, check_length, zone_named};
use crate::graph::{Length, Schedule, Time, Zone};
use crate::message::TimeReader;
use crate::privacy::{Periods, Privacy, SettingError, ensure_setting};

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
    pub(super) fn clock(&self) -> Result<Clock, SettingError> {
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

    pub(super) fn time(
        &self,
        setting: Setting<Option<WrittenTime>>,
    ) -> Result<Option<Time>, SettingError> {
        match self.get(setting)? {
            Some(written) => Ok(Some(written.read_with(&self.times_in_settings()?)?)),
            None => Ok(None),
        }
    }

    pub(super) fn add_allowance_period(&self, privacy: &mut Privacy) -> Result<(), SettingError> {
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
    pub(super) fn notes_on_periods(&self) -> Result<Vec<String>, SettingError> {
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
            notes.extend(note_on_partial_round(self.clock()?).map(String::from));
        }
        Ok(notes)
    }

    /// In rounds.
    pub(super) fn window(&self) -> Result<Option<u64>, SettingError> {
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
}

/// For a stream of tables whose end is inside a round.
pub(crate) fn note_on_partial_round(clock: Clock) -> Option<&'static str> {
    let last_end = clock.last_round().and_then(|round| clock.end_of(round));
    (last_end != clock.end()).then_some(
        "end is inside a round, so the last table has only a part of the period that its dates give",
    )
}
