//! The settings that are fixed when a stream is created.

use super::Clock;
use super::clock::check_length;
use super::routing::{ShardPlace, record_key};
use crate::geography::Places;
use crate::graph::{Interner, Length, Schedule, Time, Zone, normalize};
use crate::mechanism::{
    Calibrated, Curator, Guarantee, Header, LevelHeader, PrivacyChoice, PublicLists,
};
use crate::privacy::{Key, Periods, Privacy, SettingError, TreeShape, ensure_setting};

pub(crate) const MAX_SHARDS: u32 = 1024;

pub(crate) const PERIODS_CROSS_ROUNDS: &str = "where the clocks change, an allowance_period would end \
    inside a round; give every in local days, or as a length that divides the change, like 30m";

/// One shard's part of a stream. The fields are checked by whatever takes the value.
///
/// ```
/// use hushgraph::{Clock, Engine, Key, Privacy, Stream};
///
/// let mut stream = Stream::new("trips", Privacy::new(1.0), Clock::Events(100));
/// stream.directed = true;
/// stream.horizon = 365;
///
/// let mut engine = Engine::new(stream, Key::generate())?;
/// engine.close_round();
/// assert!(engine.release().expect("a round has closed").header().directed);
/// # Ok::<(), hushgraph::SettingError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stream {
    /// Carried by every release.
    pub name: String,
    /// The guarantee and the mechanism.
    pub privacy: Privacy,
    /// The rounds.
    pub clock: Clock,
    /// The number of rounds that the noise is tuned for. The stream goes on past it.
    pub horizon: u64,
    /// Release only the last this many rounds, which is no erasure. It needs a `horizon` that is no
    /// shorter.
    #[cfg_attr(
        not(test),
        deprecated(
            note = "setting it leaves the horizon as it was; use `with_window` and `window`"
        )
    )]
    pub window: Option<u64>,
    /// Whether an edge from a to b differs from one from b to a.
    pub directed: bool,
    /// Counts from 0. Which shard gets an event must depend on that event alone. Under contributor
    /// bounds, a shard takes only the contributors that [`contributor_key`](crate::contributor_key)
    /// sends to it.
    pub shard: u32,
    /// How many shards the stream has.
    pub shards: u32,
    /// No `start` was asked for, so earlier events join round 1, unless allowances renew.
    pub(crate) starts_at_creation: bool,
    /// Whoever reads the input puts each label's side before it. The engine only stores the fact.
    pub(crate) bipartite: bool,
    /// Whoever reads the input turns coordinates into these. The engine only stores what they are.
    pub(crate) places: Option<Places>,
    /// The zone of allowance periods in days or months, and of the categories `hour` and `weekday`,
    /// where the rounds have none.
    pub(crate) period_zone: Option<Zone>,
}

impl Stream {
    /// An undirected stream of one shard, with a horizon of 65,536 rounds.
    #[allow(deprecated, reason = "it sets the field")]
    pub fn new(name: impl Into<String>, privacy: Privacy, clock: Clock) -> Self {
        Self {
            name: name.into(),
            privacy,
            clock,
            horizon: 65_536,
            window: None,
            directed: false,
            shard: 0,
            shards: 1,
            starts_at_creation: false,
            bipartite: false,
            places: None,
            period_zone: None,
        }
    }

    /// The same stream with a window of this many rounds, and the horizon that suits it.
    ///
    /// ```
    /// use hushgraph::{Clock, Engine, Event, Key, Privacy, Stream};
    ///
    /// let stream = Stream::new("calls", Privacy::new(1.0), Clock::Events(1)).with_window(2);
    /// let mut engine = Engine::new(stream, Key::generate())?;
    /// for _ in 0..5 {
    ///     engine.push(&Event::new("ada", "grace").weight(1000.0))?;
    ///     engine.close_round();
    /// }
    ///
    /// let release = engine.release().expect("a round has closed");
    /// assert_eq!(release.header().first_round(), 4);
    /// assert!((release.edges()[0].weight - 2000.0).abs() < 100.0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[allow(deprecated, reason = "it replaces the field")]
    pub fn with_window(self, rounds: u64) -> Self {
        Self {
            window: Some(rounds),
            horizon: rounds,
            ..self
        }
    }

    /// How many of the last rounds a release covers. `None` is all of them.
    #[allow(deprecated, reason = "it replaces the field")]
    pub fn window(&self) -> Option<u64> {
        self.window
    }

    /// Checks every setting, and works out the noise.
    pub(crate) fn calibrate(&self) -> Result<Calibrated, SettingError> {
        let calibration = self.privacy.calibrate(self.shape()?)?;
        self.check_shards()?;
        self.clock.check()?;
        if let Some(length) = self.privacy.allowance_length {
            check_length("allowance_period", length)?;
            let has_start = self.clock.end_of(0) != Some(Time::MIN);
            ensure_setting!(
                !has_start || self.periods().line_up(),
                "{PERIODS_CROSS_ROUNDS}"
            );
        }
        if self.clock.counts_events() {
            ensure_setting!(self.shards == 1, "rounds counted in events need shards = 1");
            ensure_setting!(
                self.privacy.bounds().is_none(),
                "{} needs rounds of fixed duration: under rounds counted in events, one \
                 contributor's events move everyone else's",
                self.privacy.name_of_bound()
            );
        }
        Ok(calibration)
    }

    /// Settles the mechanism for this horizon and window, and checks every setting.
    pub(crate) fn choose_privacy(&mut self, choice: &PrivacyChoice) -> Result<(), SettingError> {
        self.privacy = choice.best_for(self.shape()?)?;
        self.calibrate()?;
        Ok(())
    }

    pub(crate) fn shape(&self) -> Result<TreeShape, SettingError> {
        TreeShape::new(self.horizon, self.window())
    }

    /// `None` unless its rounds, its allowance periods or its categories follow a calendar.
    pub(crate) fn zone(&self) -> Option<Zone> {
        match self.clock {
            Clock::Calendar { every, .. } => Some(every.zone),
            _ => self.period_zone,
        }
    }

    /// The same stream under other rules of its zone.
    pub(super) fn set_zone(&mut self, zone: Zone) {
        match &mut self.clock {
            Clock::Calendar { every, .. } => every.zone = zone,
            _ => self.period_zone = self.period_zone.and(Some(zone)),
        }
    }

    /// The same settings as a stream with no calendar takes them: a day is 24 hours.
    pub(crate) fn with_fixed_days(mut self) -> Self {
        let Some(mut rounds) = self
            .clock
            .schedule()
            .filter(|rounds| rounds.length.months().is_none())
        else {
            return self;
        };
        rounds.length = Length::Fixed(rounds.length.typical());
        self.clock = Clock::of(rounds, self.clock.end());

        let privacy = &mut self.privacy;
        if let Some(count) = privacy
            .allowance_length
            .and_then(|length| length.in_parts_of(rounds.length))
        {
            privacy.allowance_period = Some(count);
            privacy.allowance_length = None;
            self.period_zone = None;
        }
        self
    }

    /// The start of a stream that was given none, and whose first event or creation is at `time`.
    /// Allowance periods that follow a calendar of their own then begin where that does.
    pub(crate) fn start_around(&self, time: Time) -> Time {
        let schedule = match self.periods() {
            Periods::OfRounds { periods, .. } => Some(periods),
            _ => self.clock.schedule(),
        };
        schedule.map_or(time, |schedule| {
            Schedule::around(time, schedule.length, schedule.zone).start
        })
    }

    /// Its rounds, for a file whose first event is at this time. `None` if they are counted in events.
    pub(crate) fn schedule_from(&self, first_event: Time) -> Option<Schedule> {
        let mut schedule = self.clock.schedule()?;
        if self.starts_at_creation {
            schedule.start = self.start_around(first_event);
        }
        Some(schedule)
    }

    pub(crate) fn periods(&self) -> Periods {
        let Some((length, rounds)) = self.privacy.allowance_length.zip(self.clock.schedule())
        else {
            return self
                .privacy
                .allowance_period
                .map_or(Periods::ForLife, Periods::Rounds);
        };
        let periods = Schedule {
            start: rounds.start,
            length,
            zone: self.zone().unwrap_or(Zone::UTC),
        };
        if length.typical() < rounds.length.typical() {
            Periods::InRounds { rounds, periods }
        } else {
            Periods::OfRounds { rounds, periods }
        }
    }

    fn check_shards(&self) -> Result<(), SettingError> {
        let shards = self.shards;
        ensure_setting!(
            (1..=MAX_SHARDS).contains(&shards),
            "shards must be from 1 to 1,024, not {shards}"
        );
        ensure_setting!(
            self.shard < shards,
            "shard must be below shards, which is {shards}"
        );
        Ok(())
    }

    pub(super) fn place(&self) -> ShardPlace {
        ShardPlace {
            shard: self.shard,
            shards: self.shards,
        }
    }

    /// Whether it is contributors, rather than edges, that are divided among several shards.
    pub(crate) fn shards_by_contributor(&self) -> bool {
        self.shards > 1 && self.privacy.bounds().is_some()
    }

    /// Whether an edge may have events in any shard. A producer of coordinates has no labels to key by.
    pub(crate) fn splits_edges(&self) -> bool {
        self.shards_by_contributor() || (self.shards > 1 && self.places.is_some())
    }

    /// A curator that knows all of `interner`'s labels, to which the public lists' are added.
    pub(super) fn new_curator(
        &self,
        key: &Key,
        interner: &mut Interner,
    ) -> Result<Curator, SettingError> {
        let calibration = self.calibrate()?;
        let mut known_edges = self.known_edges()?;
        known_edges.retain(|(source, target)| {
            self.splits_edges()
                || self
                    .place()
                    .gets(&record_key(source, target, self.directed))
        });
        let public = PublicLists::new(&self.privacy, &known_edges, self.directed, interner)
            .expect("the labels are normalized");

        let curator = Curator::new(
            &self.privacy,
            &*calibration,
            self.directed,
            public,
            interner.labels(),
            key,
        );
        Ok(curator.renewing(self.periods()))
    }

    /// Each known edge's source and target: normalized, sorted and once, however they were listed.
    pub(crate) fn known_edges(&self) -> Result<Vec<(String, String)>, SettingError> {
        let normalized = |label: &str| match normalize(label) {
            Ok(label) => Ok(label.into_owned()),
            Err(rejection) => Err(SettingError(format!("in known_edges, {rejection}"))),
        };
        let mut edges = Vec::new();
        for (source, target) in &self.privacy.known_edges {
            let mut source = normalized(source)?;
            let mut target = normalized(target)?;
            if !self.directed && source > target {
                std::mem::swap(&mut source, &mut target);
            }
            edges.push((source, target));
        }
        edges.sort_unstable();
        edges.dedup();
        Ok(edges)
    }

    pub(crate) fn header(&self, round: u64) -> Header {
        Header {
            stream: self.name.clone(),
            round,
            start: self.clock.end_of(round - 1),
            end: self.clock.end_of(round),
            shard: self.shard,
            shards: self.shards,
            horizon: self.horizon,
            window: self.window(),
            directed: self.directed,
            guarantee: Guarantee::of(&self.privacy),
            by: self.privacy.by.clone(),
            measures: self.privacy.measures.clone(),
            levels: LevelHeader::all_of(&self.privacy),
            chosen_level: None,
            zone: self.zone(),
            calendar: self
                .clock
                .schedule()
                .filter(|rounds| !rounds.length.is_fixed()),
        }
    }
}
