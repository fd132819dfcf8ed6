//! Builds whole rounds from chunks, deltas and shards.
//!
//! This file lines the shards up with each other. `shard.rs` follows the releases of one shard,
//! and `chunk.rs` holds their chunks.

mod chunk;
mod shard;

use self::shard::ShardRounds;
use super::{Graph, Snapshot};
use crate::mechanism::{Header, Release as ShardRelease};
use crate::message::Encoding;
use crate::message::proto::{ReadError, Release};

/// Reads the records of an output topic into whole rounds.
///
/// Push each partition's records in order, from anywhere; partitions may interleave in any way.
/// Repeats, which a reader of aborted records sees, are ignored. A round is skipped if some shard
/// lacks a chunk of it, or the snapshot that its deltas build on.
///
/// ```
/// use hushgraph::Assembler;
///
/// // One round in two chunks, with some fields left out.
/// let first = br#"{"round": 1, "shards": 1, "chunk": 0, "chunks": 2, "mechanism": "filter",
///     "edges": [{"source": "Lima", "target": "Oslo", "weight": 400}]}"#;
/// let second = br#"{"round": 1, "shards": 1, "chunk": 1, "chunks": 2, "mechanism": "filter",
///     "edges": [{"source": "Osaka", "target": "Oslo", "weight": 90}]}"#;
///
/// let mut assembler = Assembler::default();
/// assembler.push(first)?;
/// assert_eq!(assembler.next_round(), None);
///
/// assembler.push(second)?;
/// assert_eq!(assembler.next_round(), Some(1));
/// let snapshot = assembler.snapshot().expect("a round is whole");
/// assert_eq!(snapshot.graph.edges().len(), 2);
/// # Ok::<(), hushgraph::ReadError>(())
/// ```
#[derive(Default)]
pub struct Assembler {
    stream: String,
    by: Vec<String>,
    /// Empty until the first chunk says how many shards there are.
    shards: Vec<ShardRounds>,
}

impl Assembler {
    /// Takes in one record's value, in either encoding.
    pub fn push(&mut self, record: &[u8]) -> Result<(), ReadError> {
        self.push_chunk(Release::read(record)?)
    }

    pub(crate) fn push_chunk(&mut self, chunk: Release) -> Result<(), ReadError> {
        let shard_count = chunk.shards as usize;
        if self.shards.is_empty() {
            self.shards.resize_with(shard_count, ShardRounds::default);
            self.stream.clone_from(&chunk.stream);
            self.by.clone_from(&chunk.by);
        }

        let is_same_stream =
            chunk.stream == self.stream && chunk.by == self.by && shard_count == self.shards.len();
        if !is_same_stream {
            let problem = format!("it is of another stream than {:?}", self.stream);
            return Err(ReadError(problem));
        }

        self.shards[chunk.shard as usize].push(chunk);
        Ok(())
    }

    /// Moves on to the next round that is whole, if there is one, and returns its number.
    pub fn next_round(&mut self) -> Option<u64> {
        let round = self.first_common_round()?;
        for shard in &mut self.shards {
            shard.advance_to(round);
        }
        Some(round)
    }

    /// The first round that is waiting in every shard.
    fn first_common_round(&self) -> Option<u64> {
        let mut candidate = self.shards.first()?.first_waiting_round()?;
        loop {
            let mut latest = candidate;
            for shard in &self.shards {
                latest = latest.max(shard.first_waiting_round_from(candidate)?);
            }
            if latest == candidate {
                return Some(candidate);
            }
            candidate = latest;
        }
    }

    /// The size of the rounds that a shard holds for others that are behind it. It is 0 if more of
    /// this shard is needed too, as when retention has left the shards with different first rounds.
    pub(crate) fn bytes_ahead(&self, shard: usize) -> usize {
        let Some(shard) = self.shards.get(shard) else {
            return 0;
        };
        let first_rounds = self
            .shards
            .iter()
            .filter_map(ShardRounds::first_waiting_round);
        let needed_round = first_rounds.max();
        if shard.last_whole_round() < needed_round {
            return 0;
        }
        shard.waiting_bytes()
    }

    /// The size on the wire of the snapshot that the current round builds on.
    pub(crate) fn snapshot_bytes(&self) -> usize {
        self.shards.iter().map(|shard| shard.snapshot_bytes).sum()
    }

    /// Frees what only the current round needs. [`Self::snapshot`] may then give none until the next.
    pub(crate) fn let_go_of_round(&mut self) {
        for shard in &mut self.shards {
            shard.let_go_of_round();
        }
    }

    /// The round that [`Self::next_round`] last returned, with its shards added up.
    pub fn snapshot(&self) -> Option<Snapshot> {
        let first_shard = self.shards.first()?;
        let first_chunk = first_shard.first_snapshot_chunk()?;
        let header = Header {
            shard: 0,
            shards: 1,
            ..first_shard.header()?.clone()
        };

        let first_chunks = self
            .shards
            .iter()
            .filter_map(ShardRounds::first_snapshot_chunk);
        let floor = first_chunks
            .filter_map(|chunk| chunk.floor)
            .reduce(f64::max);

        let mut graph = Graph::under(&header, floor);
        for shard in &self.shards {
            shard.append_to(&mut graph);
        }
        graph.consolidate();

        let mut snapshot = Snapshot {
            floor,
            min_weight: first_chunk.min_weight,
            header,
            graph,
            edge_stderr: first_chunk.edge_stderr,
            vertex_stderr: first_chunk.vertex_stderr,
            group_stderr: first_chunk.group_stderr,
            level_stderrs: std::array::from_fn(|level| first_chunk.stderr_of_level(level)),
        };
        snapshot.note_discoveries(first_chunk.merged_shards.unwrap_or(first_chunk.shards));
        Some(snapshot)
    }
}

impl Snapshot {
    /// The whole graph, from the release of one round by every shard of a stream.
    ///
    /// ```
    /// use hushgraph::{Clock, Engine, Event, Key, Privacy, Snapshot, Stream, Time};
    ///
    /// let every = std::time::Duration::from_secs(60);
    /// let clock = Clock::Duration { every, start: Time::UNIX_EPOCH, end: None };
    /// let mut engines = Vec::new();
    /// for (shard, target) in [(0, "Oslo"), (1, "Osaka")] {
    ///     let mut stream = Stream::new("calls", Privacy::new(1.0), clock);
    ///     stream.shard = shard;
    ///     stream.shards = 2;
    ///     let mut engine = Engine::new(stream, Key::generate())?;
    ///     engine.push(&Event::new("Lima", target).weight(5000.0))?;
    ///     engine.close_round();
    ///     engines.push(engine);
    /// }
    ///
    /// let releases: Vec<_> = engines.iter_mut().filter_map(Engine::release).collect();
    /// assert_eq!(Snapshot::of_shards(&releases)?.graph.edges().len(), 2);
    /// assert!(Snapshot::of_shards(&releases[..1]).is_err());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn of_shards(releases: &[ShardRelease<'_>]) -> Result<Self, ReadError> {
        let incomplete = || {
            ReadError(
                "a graph needs one release from each shard, all of one round and with \
                 the same settings"
                    .into(),
            )
        };
        let without_shard = |release: &ShardRelease<'_>| Header {
            shard: 0,
            ..release.header().clone()
        };
        let mut assembler = Assembler::default();
        for release in releases {
            let is_alike = without_shard(release) == without_shard(&releases[0]);
            if !is_alike || release.header().shards as usize != releases.len() {
                return Err(incomplete());
            }
            for record in release.encode(Encoding::Protobuf) {
                assembler.push(&record)?;
            }
        }

        assembler.next_round().ok_or_else(incomplete)?;
        assembler.snapshot().ok_or_else(incomplete)
    }
}

#[cfg(test)]
mod tests;
