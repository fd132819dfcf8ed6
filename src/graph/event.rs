//! One edge event, and the reasons for rejecting one.

use super::attributes::Attributes;
use super::time::Time;

/// Weight added to the edge between two labels.
///
/// ```
/// use hushgraph::{Event, Time};
///
/// let flight = Event::new("JFK", "LAX");
/// assert_eq!(flight.weight, 1.0);
///
/// let detailed = flight.weight(180.0).at(Time::UNIX_EPOCH).by("N328AA");
/// assert_eq!(detailed.weight, 180.0);
/// assert_eq!(detailed.contributor, Some("N328AA"));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event<'a> {
    /// The label of the edge's first vertex.
    pub source: &'a str,
    /// The label of the edge's second vertex.
    pub target: &'a str,
    /// Finite, and at least 0 unless the settings allow negative weights.
    pub weight: f64,
    /// Decides the round, when rounds have a fixed duration.
    pub time: Option<Time>,
    /// Whose event this is. Read only under contributor-level privacy.
    pub contributor: Option<&'a str>,
    /// Read only by a stream with categories or measures, to which `None` is all missing values.
    pub attributes: Option<&'a Attributes>,
}

impl<'a> Event<'a> {
    /// An event of weight 1, with no time and no contributor.
    pub fn new(source: &'a str, target: &'a str) -> Self {
        Self {
            source,
            target,
            weight: 1.0,
            time: None,
            contributor: None,
            attributes: None,
        }
    }

    /// The same event with this weight.
    pub fn weight(self, weight: f64) -> Self {
        Self { weight, ..self }
    }

    /// The same event at this time.
    pub fn at(self, time: Time) -> Self {
        Self {
            time: Some(time),
            ..self
        }
    }

    /// The same event from this contributor.
    pub fn by(self, contributor: &'a str) -> Self {
        Self {
            contributor: Some(contributor),
            ..self
        }
    }

    /// The same event with these categories and measures.
    pub fn with(self, attributes: &'a Attributes) -> Self {
        Self {
            attributes: Some(attributes),
            ..self
        }
    }

    /// The contributor, which every event needs under contributor bounds.
    pub(crate) fn required_contributor(&self) -> Result<&'a str, Rejection> {
        self.contributor
            .filter(|name| !name.is_empty())
            .ok_or(Rejection::NoContributor)
    }
}

/// Why an event was not accepted. It holds nothing of the event, so it is safe to log.
///
/// ```
/// use hushgraph::{Clock, Engine, Event, Key, Privacy, Rejection, Stream};
///
/// let stream = Stream::new("calls", Privacy::new(1.0), Clock::Events(100));
/// let mut engine = Engine::new(stream, Key::generate())?;
///
/// let rejection = engine.push(&Event::new("ada", "")).unwrap_err();
/// assert_eq!(rejection, Rejection::EmptyLabel);
/// assert_eq!(rejection.cause(), "empty_label");
/// # Ok::<(), hushgraph::SettingError>(())
/// ```
#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message documents it")]
pub enum Rejection {
    #[error("the record is neither a protobuf EdgeUpdate nor a JSON object of the expected shape")]
    Undecodable,
    #[error("the record is over 1 MiB")]
    TooLarge,
    #[error("the JSON is nested over 64 deep")]
    TooDeep,
    #[error("a label is empty or missing")]
    EmptyLabel,
    #[error("a label is over 1,024 bytes")]
    LongLabel,
    #[error("the weight is not a finite number of at least 0; one below 0 needs negative_weights")]
    BadWeight,
    #[error("the time is unreadable, or outside the years 1 to 9999")]
    BadTime,
    #[error("the time is more than max_ahead past the wall clock")]
    TooFarAhead,
    #[error("the event names no contributor, which contributor-level privacy needs")]
    NoContributor,
    #[error("the record has no key, which a stream of several shards needs")]
    NoKey,
    #[error(
        "the record is not JSON, as fields expects; if such records are protobuf EdgeUpdates, set \
         protobuf_type = \"EdgeUpdate\", and for another type set schema_registry or proto_files"
    )]
    UnknownProtobuf,
    #[error(
        "the event's contributor belongs to another shard; key records by contributor, with the \
         murmur2 partitioner, and make the input's partitions a multiple of shards"
    )]
    WrongShard,
    #[error(
        "the record has Schema Registry's framing and looks like Avro, or protobuf of another \
         type; set schema_registry to the registry's URL"
    )]
    NeedsRegistry,
    #[error(
        "the record looks like a Kafka Connect or Debezium envelope; set fields to paths inside \
         it, like source=payload.after.from,target=payload.after.to, and for change events set \
         where, like payload.op=c|r; leave out \"payload.\" if records have no such field; if after \
         is a string, as MongoDB's is, unwrap it with Debezium's ExtractNewDocumentState"
    )]
    Envelope,
    #[error(
        "the schema registry does not give the record's schema, or one that it refers to; the \
         daemon's log says what it answers"
    )]
    UnknownSchema,
    #[error("the record's schema cannot be used; the daemon's log says why")]
    BadSchema,
    #[error("the record does not match its schema, or is past the limits on nesting and values")]
    SchemaMismatch,
    #[error("the record is not in the format that input_format names")]
    WrongFormat,
    #[error(
        "the record has Apicurio Registry's own framing; have its serializer put an id of four \
         bytes before the value, as Confluent's does, and set schema_registry to its ccompat URL"
    )]
    ApicurioFraming,
    #[error(
        "the record has AWS Glue Schema Registry's framing, which is not read; send it as JSON, as \
         bare protobuf, or with Confluent's framing"
    )]
    GlueFraming,
    #[error("a measure is not a number")]
    BadMeasure,
    #[error(
        "a coordinate is missing, out of range or at (0, 0), or a label in its place is no cell"
    )]
    BadPlace,
}

impl Rejection {
    pub(crate) const ALL: [Self; 22] = [
        Self::Undecodable,
        Self::TooLarge,
        Self::TooDeep,
        Self::EmptyLabel,
        Self::LongLabel,
        Self::BadWeight,
        Self::BadTime,
        Self::TooFarAhead,
        Self::NoContributor,
        Self::NoKey,
        Self::UnknownProtobuf,
        Self::WrongShard,
        Self::NeedsRegistry,
        Self::Envelope,
        Self::UnknownSchema,
        Self::BadSchema,
        Self::SchemaMismatch,
        Self::WrongFormat,
        Self::ApicurioFraming,
        Self::GlueFraming,
        Self::BadMeasure,
        Self::BadPlace,
    ];

    /// The stable name used in metrics and dead-letter headers.
    pub fn cause(self) -> &'static str {
        match self {
            Self::Undecodable => "undecodable",
            Self::TooLarge => "too_large",
            Self::TooDeep => "too_deep",
            Self::EmptyLabel => "empty_label",
            Self::LongLabel => "long_label",
            Self::BadWeight => "bad_weight",
            Self::BadTime => "bad_time",
            Self::TooFarAhead => "too_far_ahead",
            Self::NoContributor => "no_contributor",
            Self::NoKey => "no_key",
            Self::UnknownProtobuf => "unknown_protobuf",
            Self::WrongShard => "wrong_shard",
            Self::NeedsRegistry => "needs_registry",
            Self::Envelope => "envelope",
            Self::UnknownSchema => "unknown_schema",
            Self::BadSchema => "bad_schema",
            Self::SchemaMismatch => "schema_mismatch",
            Self::WrongFormat => "wrong_format",
            Self::ApicurioFraming => "apicurio_framing",
            Self::GlueFraming => "glue_framing",
            Self::BadMeasure => "bad_measure",
            Self::BadPlace => "bad_place",
        }
    }
}
