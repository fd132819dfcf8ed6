//! What is promised, and by which mechanism.

use serde::{Deserialize, Serialize};

use super::groups::MAX_LISTED_GROUPS;
use super::level::Level;
use super::measure::Measure;
use super::setting_error::{SettingError, ensure_setting};
use crate::graph::{Grid, Length, MAX_LEVELS, MAX_MEASURES, Weights};

const MAX_ALLOWANCE_PERIOD: u64 = 1 << 32;
pub(crate) const MAX_CATEGORY_FIELDS: usize = 3;
/// Every chunk of a release repeats the names of categories, measures and levels.
const MAX_NAME_BYTES: usize = 100;

/// How exact sums become a release.
///
/// ```
/// use hushgraph::{Mechanism, Privacy};
///
/// let mut privacy = Privacy::new(1.0);
/// assert_eq!(privacy.mechanism, Mechanism::Tracking);
///
/// privacy.mechanism = Mechanism::Filter;
/// assert_eq!(privacy.mechanism.name(), "filter");
/// ```
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Mechanism {
    /// Correlated Gaussian noise on the running total of every counter once found.
    Tracking,
    /// Laplace noise and a threshold, after Liu, Upadhyay and Zou.
    Filter,
    /// The basis-exchange walk over a public list of vertices. One-off releases only.
    Walk,
    /// Laplace noise on a public list of edges. One-off releases only.
    Public,
    /// A watch on each edge until it passes a threshold, and a counter from then on. It is the most
    /// accurate, except under large contributor bounds. It does best with a `vertex_share` of 0.25,
    /// or with groups of 0.1 and a `group_share` of 0.3.
    Handover,
}

impl Mechanism {
    pub(crate) const ALL: [Self; 5] = [
        Self::Handover,
        Self::Tracking,
        Self::Filter,
        Self::Walk,
        Self::Public,
    ];

    pub(crate) fn from_name(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|known| known.name() == name)
    }

    /// The name used in settings and releases.
    pub fn name(self) -> &'static str {
        match self {
            Self::Handover => "handover",
            Self::Tracking => "tracking",
            Self::Filter => "filter",
            Self::Walk => "walk",
            Self::Public => "public",
        }
    }
}

/// How high the filter's threshold is.
///
/// ```
/// use hushgraph::{Event, Key, Mechanism, Privacy, PrivateGraph, Threshold};
///
/// let mut privacy = Privacy::new(1.0);
/// privacy.mechanism = Mechanism::Filter;
/// privacy.threshold = Threshold::Paper { vertex_count: 1000 };
/// let directed = false;
/// let mut graph = PrivateGraph::new(privacy, directed)?;
///
/// // The tight threshold would be about 21 here, and the paper's is about 57.
/// graph.add(&Event::new("JFK", "LAX").weight(30.0))?;
/// assert!(graph.release(Key::generate()).edges().is_empty());
/// # Ok::<(), hushgraph::OneOffError>(())
/// ```
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Threshold {
    /// The lowest that the budget allows.
    Tight,
    /// The paper's, about three times as high.
    Paper {
        /// The public number of vertices.
        vertex_count: u64,
    },
}

/// How many of one contributor's own events are counted.
///
/// The guarantee then hides all those events together. It does not hide other contributors' events
/// that name the same person.
///
/// ```
/// use hushgraph::{Clock, ContributorBounds, Engine, Event, Key, Privacy, Rejection, Stream, Time};
///
/// let mut privacy = Privacy::new(1.0);
/// privacy.contributor_bounds = Some(ContributorBounds {
///     max_edges_per_contributor: 5,
///     max_events_per_edge: 2,
/// });
/// let every = std::time::Duration::from_secs(3600);
/// let clock = Clock::Duration { every, start: Time::now(), end: None };
/// let mut engine = Engine::new(Stream::new("trips", privacy, clock), Key::generate())?;
///
/// // Every event must now say whose it is.
/// let trip = Event::new("JFK", "LAX");
/// assert!(engine.push(&trip.by("ada")).is_ok());
/// assert_eq!(engine.push(&trip).unwrap_err(), Rejection::NoContributor);
/// # Ok::<(), hushgraph::SettingError>(())
/// ```
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub struct ContributorBounds {
    /// Each contributor keeps their first this many distinct edges.
    pub max_edges_per_contributor: u32,
    /// On each of those edges, they keep their first this many events.
    pub max_events_per_edge: u32,
}

/// All three bounds on a contributor.
#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
pub(crate) struct Allowance {
    /// C.
    pub edges: usize,
    /// c.
    pub events_per_edge: u32,
    /// N: the most events in which neighbours differ.
    pub events: u64,
}

impl Allowance {
    pub fn new(bounds: ContributorBounds, max_events: Option<u32>) -> Self {
        let on_all_edges =
            u64::from(bounds.max_edges_per_contributor) * u64::from(bounds.max_events_per_edge);
        Self {
            edges: bounds.max_edges_per_contributor as usize,
            events_per_edge: bounds.max_events_per_edge,
            events: max_events.map_or(on_all_edges, |events| on_all_edges.min(events.into())),
        }
    }
}

/// An (ε, δ) guarantee for everything that a stream, or one one-off release, ever publishes.
///
/// Neighbouring inputs differ in one event's weight, by at most `sensitivity`; or, with
/// `contributor_bounds`, in all the events of one contributor, or those in one `allowance_period`.
/// The fields are checked by whatever takes the value.
///
/// ```
/// use hushgraph::{Clock, Engine, Key, Privacy, Stream};
///
/// // Hide any one payment: count each as at most 500.
/// let mut privacy = Privacy::new(1.0);
/// privacy.delta = 1e-6;
/// privacy.sensitivity = 500.0;
/// privacy.clamp = true;
///
/// let stream = Stream::new("payments", privacy, Clock::Events(1000));
/// assert!(Engine::new(stream, Key::generate()).is_ok());
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Privacy {
    /// From 0.001 to 10,000. Smaller is more private.
    pub epsilon: f64,
    /// Above 0 and at most 0.01. [`Mechanism::Public`] spends none. [`Mechanism::Handover`] takes 0 too,
    /// and then publishes only what `known_edges` and `groups` make public.
    pub delta: f64,
    /// The weight of the heaviest event that is hidden. Without `clamp`, a heavier event may be
    /// published outright.
    pub sensitivity: f64,
    /// Cut every event down to `sensitivity`, so that all are hidden.
    pub clamp: bool,
    /// The mechanism.
    pub mechanism: Mechanism,
    /// The share of the budget that is spent on vertex strengths, from 0 to below 1.
    pub vertex_share: f64,
    /// How high `filter`'s threshold is.
    pub threshold: Threshold,
    /// Edges whose existence is public, for `handover`, `tracking` and `public`.
    pub known_edges: Vec<(String, String)>,
    /// Hide all of a contributor's own events, though not others' events that name them. For
    /// `handover` and `tracking`, as are all the fields below.
    pub contributor_bounds: Option<ContributorBounds>,
    /// Keep each contributor's first this many events, on any edges. It is a contributor bound by
    /// itself, and with `contributor_bounds` all three hold.
    pub max_events_per_contributor: Option<u32>,
    /// A public table of vertices, each with the name of its group. The weight
    /// between every two groups is then released too. It must never come from the events.
    pub groups: Vec<(String, String)>,
    /// In place of `groups`: up to four levels of them, all of tables or all of cells. More than one, or
    /// one of cells or of over 256 groups, needs `handover`.
    pub levels: Vec<Level>,
    /// The share of the budget that is spent on pairs of groups, if there are any. Levels split it evenly. It
    /// must be above 0, and leave some for the edges after `vertex_share`.
    pub group_share: f64,
    /// With contributor bounds: renew every contributor's allowance after this many rounds. Only
    /// a contributor's events in one such period are then hidden together.
    pub allowance_period: Option<u64>,
    /// In place of that, for a period that is not always the same whole number of rounds.
    pub(crate) allowance_length: Option<Length>,
    /// Let an event take weight away. `sensitivity` then limits its absolute value.
    pub negative_weights: bool,
    /// Up to three names among an event's [`Attributes`](crate::Attributes). Each combination of their
    /// values is a graph of its own. `hour` and `weekday` come from the event's time unless it has
    /// them, in the zone of a calendar, or else in UTC. For `handover` only, as are measures.
    pub by: Vec<String>,
    /// Up to four numbers whose mean and total are released for each edge.
    pub measures: Vec<Measure>,
    /// The share of the budget that the measures split, if there are any. The other shares are of
    /// what is left.
    pub measure_share: f64,
}

impl Privacy {
    /// Event-level `tracking` at this ε, with δ = 10⁻⁹ and a sensitivity of 1.
    pub fn new(epsilon: f64) -> Self {
        Self {
            epsilon,
            delta: 1e-9,
            sensitivity: 1.0,
            clamp: false,
            mechanism: Mechanism::Tracking,
            vertex_share: 0.2,
            threshold: Threshold::Tight,
            known_edges: Vec::new(),
            contributor_bounds: None,
            max_events_per_contributor: None,
            groups: Vec::new(),
            levels: Vec::new(),
            group_share: 0.05,
            allowance_period: None,
            allowance_length: None,
            negative_weights: false,
            by: Vec::new(),
            measures: Vec::new(),
            measure_share: 0.5,
        }
    }

    #[inline]
    pub(crate) fn weights(&self) -> Weights {
        if self.negative_weights {
            Weights::Signed
        } else {
            Weights::NonNegative
        }
    }

    /// C and c as they hold: neither is above `max_events_per_contributor`.
    #[inline]
    pub(crate) fn bounds(&self) -> Option<ContributorBounds> {
        let Some(events) = self.max_events_per_contributor else {
            return self.contributor_bounds;
        };
        let given = self.contributor_bounds;
        Some(ContributorBounds {
            max_edges_per_contributor: given
                .map_or(events, |given| given.max_edges_per_contributor.min(events)),
            max_events_per_edge: given
                .map_or(events, |given| given.max_events_per_edge.min(events)),
        })
    }

    /// `None` without contributor bounds.
    pub(crate) fn allowance(&self) -> Option<Allowance> {
        Some(Allowance::new(
            self.bounds()?,
            self.max_events_per_contributor,
        ))
    }

    /// The setting that turned the bounds on, for a message.
    pub(crate) fn name_of_bound(&self) -> &'static str {
        match self.max_events_per_contributor {
            Some(_) => "max_events_per_contributor",
            None => "max_edges_per_contributor",
        }
    }

    pub(crate) fn renews_allowances(&self) -> bool {
        self.allowance_period.is_some() || self.allowance_length.is_some()
    }

    pub(crate) fn has_groups(&self) -> bool {
        self.level_count() > 0
    }

    /// `groups` counts as one level.
    pub(crate) fn level_count(&self) -> usize {
        self.levels.len() + usize::from(!self.groups.is_empty())
    }

    /// `levels`, or else `groups` as one level with no name.
    pub(crate) fn all_levels(&self) -> Result<Vec<Level>, SettingError> {
        if self.groups.is_empty() {
            return Ok(self.levels.clone());
        }
        Ok(vec![Level::of_table("", &self.groups)?])
    }

    /// Whether the pairs of the level at this position are watched, rather than always listed.
    pub(crate) fn watches_pairs(&self, level: usize) -> bool {
        !self.by.is_empty() || self.levels.get(level).is_some_and(Level::is_large)
    }

    pub(crate) fn watched_level_count(&self) -> usize {
        (0..self.level_count())
            .filter(|&level| self.watches_pairs(level))
            .count()
    }

    /// Whether each label is interned with its category, and a mark for what it names.
    pub(crate) fn marks_labels(&self) -> bool {
        !self.by.is_empty() || self.watched_level_count() > 0
    }

    /// The grid for events' weights. Contributor bounds only hold if every event is clamped.
    pub(crate) fn grid(&self) -> Grid {
        if self.clamp || self.bounds().is_some() {
            Grid::clamping(self.sensitivity)
        } else {
            Grid::new(self.sensitivity)
        }
    }

    /// The rest depends on the mechanism, and is checked in `mechanism/catalogue.rs`.
    pub(crate) fn check_ranges(&self) -> Result<(), SettingError> {
        let Self {
            epsilon,
            sensitivity,
            vertex_share,
            ..
        } = *self;

        ensure_setting!(
            (0.001..=10_000.0).contains(&epsilon),
            "epsilon must be from 0.001 to 10,000, not {epsilon}"
        );

        ensure_setting!(
            (1e-100..=1e100).contains(&sensitivity),
            "sensitivity must be a positive number from 1e-100 to 1e100, not {sensitivity}"
        );
        ensure_setting!(
            (0.0..1.0).contains(&vertex_share),
            "vertex_share must be at least 0 and below 1, not {vertex_share}"
        );

        if let Threshold::Paper { vertex_count } = self.threshold {
            ensure_setting!(vertex_count > 0, "vertex_count must be at least 1");
        }
        self.check_bounds()?;
        self.check_attributes()?;
        self.check_levels()?;
        self.check_groups()
    }

    fn check_bounds(&self) -> Result<(), SettingError> {
        ensure_setting!(
            !self.renews_allowances() || self.bounds().is_some(),
            "allowance_period needs max_edges_per_contributor and max_events_per_edge, or \
             max_events_per_contributor"
        );
        if let Some(rounds) = self.allowance_period {
            ensure_setting!(
                (1..=MAX_ALLOWANCE_PERIOD).contains(&rounds),
                "allowance_period must be from 1 to 4,294,967,296 rounds, not {rounds}"
            );
        }
        ensure_setting!(
            self.max_events_per_contributor != Some(0),
            "max_events_per_contributor must be at least 1"
        );
        if let Some(bounds) = self.contributor_bounds {
            ensure_setting!(
                bounds.max_edges_per_contributor > 0 && bounds.max_events_per_edge > 0,
                "max_edges_per_contributor and max_events_per_edge must be at least 1"
            );
        }
        Ok(())
    }

    fn check_attributes(&self) -> Result<(), SettingError> {
        ensure_setting!(
            self.by.len() <= MAX_CATEGORY_FIELDS,
            "by takes at most three fields, not {}",
            self.by.len()
        );
        ensure_setting!(
            self.measures.len() <= MAX_MEASURES,
            "there may be at most four measures, not {}",
            self.measures.len()
        );
        check_names("by", self.by.iter().map(String::as_str))?;
        check_names(
            "measure",
            self.measures.iter().map(|measure| measure.name.as_str()),
        )?;
        self.measures.iter().try_for_each(Measure::check_range)?;

        ensure_setting!(
            self.measures.is_empty() || (self.measure_share > 0.0 && self.measure_share < 1.0),
            "measure_share must be above 0 and below 1, not {}",
            self.measure_share
        );
        ensure_setting!(
            self.by.is_empty() || self.delta > 0.0,
            "by needs a delta above 0: a category's values are private, so nothing in one is known"
        );
        Ok(())
    }

    fn check_levels(&self) -> Result<(), SettingError> {
        let Some(first) = self.levels.first() else {
            return Ok(());
        };
        ensure_setting!(
            self.groups.is_empty(),
            "give groups or levels, and not both"
        );
        ensure_setting!(
            self.levels.len() <= MAX_LEVELS,
            "there may be at most four levels, not {}",
            self.levels.len()
        );
        let of_vertices = |level: &Level| level.coarsening().map(|cells| cells.of_vertices);
        ensure_setting!(
            self.levels
                .iter()
                .all(|level| of_vertices(level) == of_vertices(first)),
            "levels must all be of tables, or all of cells of one resolution"
        );
        ensure_setting!(
            self.delta > 0.0 || self.watched_level_count() == 0,
            "a level of cells, or of over {MAX_LISTED_GROUPS} groups, needs a delta above 0: its pairs must pass a \
         threshold"
        );
        check_names("levels", self.levels.iter().map(Level::name))
    }

    fn check_groups(&self) -> Result<(), SettingError> {
        let levels = self.all_levels()?;
        let Some(first) = levels.first() else {
            return Ok(());
        };
        ensure_setting!(
            self.groups.is_empty() || !first.is_large(),
            "groups may have at most {MAX_LISTED_GROUPS} groups; give a larger table as one of the levels"
        );
        ensure_setting!(
            self.group_share > 0.0 && self.vertex_share + self.group_share < 1.0,
            "group_share must be above 0, and add up with vertex_share, which is {}, to under 1; \
             it is {}",
            self.vertex_share,
            self.group_share
        );
        Ok(())
    }
}

fn check_names<'a>(
    setting: &str,
    names: impl Iterator<Item = &'a str>,
) -> Result<(), SettingError> {
    let mut seen = Vec::new();
    for name in names {
        let is_unusable = |character: char| character == ',' || character.is_control();
        ensure_setting!(
            (1..=MAX_NAME_BYTES).contains(&name.len()) && !name.contains(is_unusable),
            "a name in {setting} must have 1 to {MAX_NAME_BYTES} bytes, and no comma or control \
             character, unlike {name:?}"
        );
        ensure_setting!(!seen.contains(&name), "{setting} names {name:?} twice");
        seen.push(name);
    }
    Ok(())
}
