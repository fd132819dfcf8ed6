//! The promise that every release carries.
//!
//! A field of [`Guarantee`] reaches protobuf, JSON, saved files, the API and Python by its name. A
//! new one also needs its number in `release.proto`, and its words in `display/words/guarantee.rs`.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::graph::Length;
use crate::privacy::{Allowance, ContributorBounds, Mechanism, Privacy};

/// The promise under which a release was made.
///
/// ```
/// use hushgraph::{Clock, Engine, Key, Mechanism, Privacy, Stream};
///
/// let stream = Stream::new("calls", Privacy::new(1.0), Clock::Events(1000));
/// let mut engine = Engine::new(stream, Key::generate())?;
/// engine.close_round();
///
/// let release = engine.release().expect("a round has closed");
/// let guarantee = release.header().guarantee;
/// assert_eq!(guarantee.mechanism, Mechanism::Tracking);
/// assert_eq!(guarantee.epsilon, 1.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Guarantee {
    /// The mechanism that made it.
    #[serde(with = "by_name")]
    pub mechanism: Mechanism,
    /// The total ε, over everything that the stream ever publishes.
    pub epsilon: f64,
    /// The total δ.
    pub delta: f64,
    /// The weight of the heaviest event that is hidden. Unless events were clamped, a heavier one
    /// may be published outright.
    pub sensitivity: f64,
    /// Set when the unit of privacy is all of a contributor's own events rather than one event.
    #[serde(flatten)]
    pub contributor_bounds: Option<ContributorBounds>,
    /// Set if a contributor's events are also bounded on all edges together.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_events_per_contributor: Option<u32>,
    /// Set when the unit is only a contributor's events in one period, of this many rounds. It is
    /// 0 if a period is not always the same whole number of rounds, as a day is in monthly rounds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub allowance_period: Option<u64>,
    /// The length of such a period.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) allowance_length: Option<Length>,
    /// Whether an event may take weight away.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub negative_weights: bool,
    /// The share of the budget that is spent on measures, if there are any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub measure_share: Option<f64>,
}

impl Guarantee {
    /// What these settings promise. The `public` mechanism spends no δ, whatever they allow.
    pub(crate) fn of(privacy: &Privacy) -> Self {
        let Privacy {
            mechanism,
            epsilon,
            delta,
            sensitivity,
            max_events_per_contributor,
            allowance_period,
            allowance_length,
            negative_weights,
            ..
        } = *privacy;
        let delta = if mechanism == Mechanism::Public {
            0.0
        } else {
            delta
        };
        Self {
            mechanism,
            epsilon,
            delta,
            sensitivity,
            contributor_bounds: privacy.bounds(),
            max_events_per_contributor,
            // A reader that does not know the length must not take the unit for a whole life.
            allowance_period: allowance_period.or(allowance_length.map(|_| 0)),
            allowance_length,
            negative_weights,
            measure_share: (!privacy.measures.is_empty()).then_some(privacy.measure_share),
        }
    }

    /// `None` if the unit is the event.
    pub(crate) fn allowance(&self) -> Option<Allowance> {
        Some(Allowance::new(
            self.contributor_bounds?,
            self.max_events_per_contributor,
        ))
    }

    /// Those that are set, by their names in a release.
    pub(crate) fn fields(&self) -> Map<String, Value> {
        let Ok(Value::Object(mut fields)) = serde_json::to_value(self) else {
            unreachable!("a struct is a JSON object");
        };
        fields.insert("unit".into(), self.unit().into());
        fields
    }

    /// The name of what is hidden, as releases give it.
    pub(crate) fn unit(&self) -> &'static str {
        match (self.contributor_bounds, self.allowance_period) {
            (None, _) => "event",
            (Some(_), None) => "contributor",
            (Some(_), Some(_)) => "contributor_period",
        }
    }
}

mod by_name {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    use crate::privacy::Mechanism;

    pub fn serialize<S: Serializer>(mechanism: &Mechanism, to: S) -> Result<S::Ok, S::Error> {
        to.serialize_str(mechanism.name())
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Mechanism, D::Error> {
        let name = String::deserialize(from)?;
        let unknown = || Error::custom(format!("its mechanism, {name:?}, is unknown"));
        Mechanism::from_name(&name).ok_or_else(unknown)
    }
}
