//! The public messages, in protobuf and in JSON. `build.rs` generates their types from
//! `proto/hushgraph/v1`, and this file converts them to and from the crate's own.

use prost::Message;
use prost_types::Timestamp;

use crate::engine::MAX_SHARDS;
use crate::geography::Coarsening;
use crate::graph::{Length, MAX_LEVELS, Schedule, Time, Zone};
use crate::mechanism::{self, Guarantee, Header, LevelHeader, Noisy};
use crate::privacy::{self, MAX_CATEGORY_FIELDS};

include!(concat!(env!("OUT_DIR"), "/hushgraph.v1.rs"));

const MAX_ROUND: u64 = (1 << 62) - 1;
const MAX_HORIZON: u64 = 1 << 32;

const MICROS_PER_SECOND: i64 = 1_000_000;
const NANOS_PER_SECOND: i32 = 1_000_000_000;
const NANOS_PER_MICRO: i32 = 1000;

/// Bytes that are not a release, or not one of the stream being read.
///
/// ```
/// use hushgraph::{Assembler, ReadError};
///
/// let error: ReadError = Assembler::default().push(b"{ cut short").unwrap_err();
/// assert!(error.to_string().starts_with("not a readable release"));
/// ```
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[error("not a readable release: {0}")]
pub struct ReadError(pub(crate) String);

/// Where a chunk is in its stream.
pub(crate) struct ChunkPlace {
    pub header: Header,
    /// Whether it is the first chunk of a snapshot, where a reader can begin.
    pub starts_snapshot: bool,
}

impl ChunkPlace {
    pub fn of(record: &[u8]) -> Result<Self, ReadError> {
        let chunk = Release::read(record)?;
        let starts_snapshot = chunk.chunk == 0 && chunk.kind() == release::Kind::Snapshot;
        Ok(Self {
            header: chunk.header()?,
            starts_snapshot,
        })
    }
}

impl Release {
    /// Reads one chunk, in either encoding, and checks its header.
    pub(crate) fn read(bytes: &[u8]) -> Result<Self, ReadError> {
        let chunk = if bytes.starts_with(b"{") {
            serde_json::from_slice(bytes).map_err(|error| ReadError(error.to_string()))?
        } else {
            Self::decode(bytes).map_err(|error| ReadError(error.to_string()))?
        };

        if !chunk.has_numbers_in_range() {
            let problem = "its round, shard, chunk, horizon or window is out of range";
            return Err(ReadError(problem.into()));
        }
        if !(chunk.epsilon + chunk.delta + chunk.sensitivity).is_finite() {
            return Err(ReadError(
                "its epsilon, delta or sensitivity is no finite number".into(),
            ));
        }
        chunk.header()?;
        chunk.check_categories()?;
        chunk.check_levels()?;
        Ok(chunk)
    }

    fn check_categories(&self) -> Result<(), ReadError> {
        let fits = |category: &Vec<String>| category.len() == self.by.len();
        let edges_fit = self
            .edges
            .iter()
            .chain(&self.group_edges)
            .chain(self.levels.iter().flat_map(|level| &level.pairs))
            .all(|edge| fits(&edge.category));
        let vertices_fit = self
            .vertices
            .iter()
            .all(|vertex| vertex.category.is_empty() || fits(&vertex.category));
        if !edges_fit || !vertices_fit || self.by.len() > MAX_CATEGORY_FIELDS {
            return Err(ReadError(
                "a category does not have one value for each field of by".into(),
            ));
        }
        Ok(())
    }

    fn check_levels(&self) -> Result<(), ReadError> {
        let fits = |vertex: &Vertex| vertex.groups.len() == self.levels.len();
        if self.levels.len() > MAX_LEVELS || !self.vertices.iter().all(fits) {
            return Err(ReadError(
                "it has over four levels, or a vertex does not have one group for each".into(),
            ));
        }
        Ok(())
    }

    fn has_numbers_in_range(&self) -> bool {
        (1..=MAX_ROUND).contains(&self.round)
            && self.shard < self.shards
            && self.shards <= MAX_SHARDS
            && self.chunk < self.chunks
            && self.horizon <= MAX_HORIZON
            && self.window != Some(0)
    }

    /// A single chunk with no edges yet.
    pub(crate) fn with_header(header: &Header) -> Self {
        let guarantee = serde_json::from_value(header.guarantee.fields().into());
        let guarantee: Self = guarantee.expect("a release has each field of a guarantee");

        Self {
            stream: header.stream.clone(),
            round: header.round,
            start: header.start.map(to_timestamp),
            end: header.end.map(to_timestamp),
            shard: header.shard,
            shards: header.shards,
            chunks: 1,
            directed: header.directed,
            horizon: header.horizon,
            window: header.window,
            timezone: header.zone.map(|zone| zone.name().into()),
            every: header.calendar.map(|calendar| calendar.length.into()),
            stream_start: header.calendar.map(|calendar| to_timestamp(calendar.start)),
            by: header.by.clone(),
            measures: header.measures.iter().map(Measure::of).collect(),
            levels: header.levels.iter().map(Level::of).collect(),
            chosen_level: header.chosen_level.as_ref().map(Level::of),
            ..guarantee
        }
    }

    pub(crate) fn header(&self) -> Result<Header, ReadError> {
        // In a zone that this machine does not know, times are shown in UTC.
        let zone = self.timezone.as_deref().and_then(Zone::named);
        let length = self
            .every
            .as_deref()
            .and_then(Length::read)
            .filter(|length| !length.is_fixed());
        let calendar = length.zip(self.stream_start.and_then(from_timestamp));
        Ok(Header {
            zone,
            calendar: calendar.map(|(length, start)| Schedule {
                start,
                length,
                zone: zone.unwrap_or(Zone::UTC),
            }),
            stream: self.stream.clone(),
            round: self.round,
            start: self.start.and_then(from_timestamp),
            end: self.end.and_then(from_timestamp),
            shard: self.shard,
            shards: self.shards,
            horizon: self.horizon,
            window: self.window,
            directed: self.directed,
            guarantee: self.guarantee()?,
            by: self.by.clone(),
            levels: self.levels.iter().map(Level::header).collect(),
            chosen_level: self.chosen_level.as_ref().map(Level::header),
            measures: self
                .measures
                .iter()
                .map(Measure::read)
                .collect::<Result<_, _>>()?,
        })
    }

    fn guarantee(&self) -> Result<Guarantee, ReadError> {
        let without_lists = Self {
            stream: String::new(),
            mechanism: self.mechanism.clone(),
            unit: String::new(),
            timezone: None,
            every: None,
            allowance_length: self.allowance_length.clone(),
            edges: Vec::new(),
            vertices: Vec::new(),
            group_edges: Vec::new(),
            by: Vec::new(),
            measures: Vec::new(),
            levels: Vec::new(),
            chosen_level: None,
            ..*self
        };
        serde_json::to_value(without_lists)
            .and_then(serde_json::from_value)
            .map_err(|error| ReadError(error.to_string()))
    }

    /// In the order of `release.proto`.
    pub(crate) fn field_names() -> impl Iterator<Item = &'static str> {
        env!("RELEASE_FIELD_NAMES").split(',')
    }
}

impl Level {
    /// With no pairs yet.
    fn of(level: &LevelHeader) -> Self {
        Self {
            name: level.name.clone(),
            watched: level.is_watched,
            vertex_resolution: level.cells.map(|cells| u8::from(cells.of_vertices).into()),
            resolution: level.cells.map(|cells| u8::from(cells.of_groups).into()),
            ..Self::default()
        }
    }

    fn header(&self) -> LevelHeader {
        let resolutions = self.vertex_resolution.zip(self.resolution);
        LevelHeader {
            name: self.name.clone(),
            is_watched: self.watched,
            cells: resolutions
                .and_then(|(of_vertices, of_groups)| Coarsening::new(of_vertices, of_groups)),
        }
    }
}

impl Measure {
    fn of(measure: &privacy::Measure) -> Self {
        Self {
            name: measure.name.clone(),
            low: measure.low,
            high: measure.high,
        }
    }

    fn read(&self) -> Result<privacy::Measure, ReadError> {
        let measure = privacy::Measure::new(&self.name, self.low, self.high);
        measure
            .check_range()
            .map_err(|error| ReadError(error.to_string()))?;
        Ok(measure)
    }
}

impl Mean {
    pub(crate) fn of(mean: mechanism::Mean) -> Self {
        Self {
            mean: mean.value,
            stderr: mean.stderr,
            total: mean.total,
            total_stderr: mean.total_stderr,
            centred_total: mean.centred.value,
            centred_stderr: mean.centred.stderr,
        }
    }

    pub(crate) fn centred(&self) -> Noisy {
        Noisy {
            value: self.centred_total,
            stderr: self.centred_stderr,
        }
    }
}

impl Vertex {
    /// It is the outgoing one if the graph is directed.
    pub(crate) fn set_strength(
        &mut self,
        directed: bool,
        strength: Option<f64>,
        stderr: Option<f64>,
    ) {
        if directed {
            self.out_strength = strength;
            self.out_stderr = stderr;
        } else {
            self.strength = strength;
            self.stderr = stderr;
        }
    }
}

pub(crate) fn to_timestamp(time: Time) -> Timestamp {
    let micros = time.unix_micros();
    Timestamp {
        seconds: micros.div_euclid(MICROS_PER_SECOND),
        nanos: micros.rem_euclid(MICROS_PER_SECOND) as i32 * NANOS_PER_MICRO,
    }
}

/// `None` if the timestamp is malformed, or outside the range of [`Time`].
pub(crate) fn from_timestamp(timestamp: Timestamp) -> Option<Time> {
    if !(0..NANOS_PER_SECOND).contains(&timestamp.nanos) {
        return None;
    }
    let whole_micros = timestamp.seconds.checked_mul(MICROS_PER_SECOND)?;
    let fraction_micros = i64::from(timestamp.nanos / NANOS_PER_MICRO);
    Time::from_unix_micros(whole_micros.checked_add(fraction_micros)?)
}
