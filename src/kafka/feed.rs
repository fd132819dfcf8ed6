//! Reads whole rounds from the output topic.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use rdkafka::Message;
use rdkafka::consumer::Consumer;
use rdkafka::error::KafkaError;

use super::error_codes::is_transient;
use super::errors::{Attempt, fetch_failed};
use super::offsets::offset_list;
use super::search::Searcher;
use super::{Fault, Isolation, KafkaSettings, TopicReader};
use crate::answers::{Archive, NoAnswer, Round, Span};
use crate::engine::state::Positions;
use crate::graph::Schedule;
use crate::reader::{Assembler, Snapshot};

/// A shard's partition is paused once it is this far ahead of another's.
const MAX_BYTES_AHEAD: usize = 2 << 20;

/// To reach a round that is about this close, reading on is quicker than searching.
const NEAR_BYTES: u64 = 1 << 20;
/// How long reading on may go with no record before a search takes over.
const READ_ON_PATIENCE: Duration = Duration::from_secs(2);

/// The last round that every shard has published.
#[derive(Clone, Copy)]
pub(crate) struct LatestWhole {
    pub round: u64,
    pub shards: u32,
    calendar: Option<Schedule>,
}

/// Reads committed releases, in order, from some round on.
pub(crate) struct ReleaseFeed {
    reader: TopicReader,
    topic: String,
    assembler: Assembler,
    /// How far each shard's partition has been read.
    positions: Positions,
    is_following: bool,
    paused: BTreeSet<i32>,
    /// The round at which the assembler stands.
    current_round: Option<u64>,
    /// As of the last call to [`Archive::span`].
    latest: Option<LatestWhole>,
}

impl ReleaseFeed {
    pub fn connect(settings: &KafkaSettings) -> Result<Self> {
        // Readers join no group, and so need no permission on the daemon's.
        let own = KafkaSettings {
            stream: format!("{}.reader", settings.stream),
            ..settings.clone()
        };
        let reader = TopicReader::connect(&own, Isolation::Committed)?;
        let topic = settings.output_topic.clone();
        if reader.partition_count(&topic)?.is_none() {
            bail!(
                "the output topic {topic} does not exist; check --stream or --output-topic, or \
                 start the daemon"
            );
        }
        Ok(Self {
            reader,
            topic,
            assembler: Assembler::default(),
            positions: Positions::new(),
            is_following: false,
            paused: BTreeSet::new(),
            current_round: None,
            latest: None,
        })
    }

    /// `None` until every shard has published a round.
    pub fn latest(&mut self) -> Result<Option<LatestWhole>> {
        self.stop_following()?;
        let Some(first) = self.searcher().last_of_shard(0)? else {
            return Ok(None);
        };
        let mut round = first.header.round;
        for shard in 1..first.header.shards {
            let Some(last) = self.searcher().last_of_shard(shard)? else {
                return Ok(None);
            };
            round = round.min(last.header.round);
        }
        Ok(Some(LatestWhole {
            round,
            shards: first.header.shards,
            calendar: first.header.schedule(),
        }))
    }

    /// A round that is no later than [`Self::latest`]. The feed then stands just after it.
    pub fn read(&mut self, round: u64, shards: u32) -> Result<Snapshot> {
        if !(self.is_near(round) && self.read_on_to(round)?) {
            self.search(round, shards)?;
        }
        Ok(self.assembler.snapshot().ok_or(self.gone(round))?)
    }

    /// For a caller that keeps the round it has read, and will only ask for later ones.
    pub fn let_go_of_round(&mut self) {
        self.assembler.let_go_of_round();
    }

    /// Where each partition begins and ends. While that is the same, so is the topic.
    pub fn offsets(&self) -> Result<Vec<Range<i64>>> {
        let Some(count) = self.reader.partition_count(&self.topic)? else {
            bail!("the output topic {} has been deleted", self.topic);
        };
        let partitions: Vec<_> = (0..count).collect();
        let bounds = self.reader.bounds_of_each(&self.topic, &partitions)?;
        Ok(bounds.into_values().collect())
    }

    fn is_near(&self, round: u64) -> bool {
        let gap = self
            .current_round
            .and_then(|current| round.checked_sub(current));
        let round_bytes = self.assembler.snapshot_bytes() as u64;
        gap.is_some_and(|gap| gap <= 1 || gap.saturating_mul(round_bytes) <= NEAR_BYTES)
    }

    /// Returns whether it got there.
    fn read_on_to(&mut self, round: u64) -> Result<bool> {
        let mut moved_at = Instant::now();
        while self.current_round < Some(round) && moved_at.elapsed() < READ_ON_PATIENCE {
            if self.advance(READ_ON_PATIENCE / 10)? {
                moved_at = Instant::now();
            }
        }
        Ok(self.current_round == Some(round))
    }

    fn gone(&self, round: u64) -> NoAnswer {
        NoAnswer::NotThere(format!(
            "round {round}, or the snapshot that it builds on, is no longer on the topic {}",
            self.topic
        ))
    }

    fn search(&mut self, round: u64, shards: u32) -> Result<()> {
        self.stop_following()?;
        self.assembler = Assembler::default();
        self.current_round = None;

        let mut assembler = Assembler::default();
        self.positions.clear();
        for partition in 0..shards as i32 {
            let bounds = self.reader.bounds(&self.topic, partition)?;
            let end = self
                .searcher()
                .first_offset_after(partition, bounds.clone(), round)?;
            let records = self
                .searcher()
                .back_to_snapshot(partition, bounds.start..end)?
                .ok_or(self.gone(round))?;
            for record in records {
                assembler.push(&record)?;
            }
            self.positions.insert(partition, end);
        }
        let mut reached = None;
        while let Some(next) = assembler.next_round() {
            reached = Some(next);
        }
        if reached != Some(round) {
            return Err(self.gone(round).into());
        }
        self.assembler = assembler;
        self.current_round = reached;
        Ok(())
    }

    /// The round after the last that was read, or the first on the topic, if it comes within
    /// `wait`.
    pub fn next(&mut self, wait: Duration) -> Result<Option<Snapshot>> {
        if self.advance(wait)? {
            Ok(self.assembler.snapshot())
        } else {
            Ok(None)
        }
    }

    /// Returns whether the next round came.
    fn advance(&mut self, wait: Duration) -> Result<bool> {
        if !self.is_following {
            self.start_following()?;
        }
        loop {
            if let Some(round) = self.assembler.next_round() {
                self.current_round = Some(round);
                return Ok(true);
            }
            self.resume_needed_partitions()?;
            let partition = match self.reader.consumer.poll(wait) {
                Some(Ok(record)) => {
                    self.assembler.push(record.payload().unwrap_or_default())?;
                    self.positions
                        .insert(record.partition(), record.offset() + 1);
                    record.partition()
                }
                Some(Err(KafkaError::PartitionEOF(_))) => continue,
                Some(Err(error)) if !is_transient(&error) => {
                    return Err(fetch_failed(&self.reader.consumer, &self.topic, &error).into());
                }
                _ => return Ok(false),
            };
            self.pause_if_ahead(partition)?;
        }
    }

    /// Frees the consumer for a search. Following can go on later from where it stopped.
    fn stop_following(&mut self) -> Result<()> {
        if !std::mem::take(&mut self.is_following) {
            return Ok(());
        }
        let paused = std::mem::take(&mut self.paused).into_iter();
        let paused = offset_list(&self.topic, paused.map(|partition| (partition, 0)));
        let consumer = &self.reader.consumer;
        let outcome = consumer.resume(&paused).and_then(|()| consumer.unassign());
        Ok(outcome.map_err(|error| self.failed(&error))?)
    }

    fn start_following(&mut self) -> Result<()> {
        if self.positions.is_empty() {
            for partition in 0..self.reader.partition_count(&self.topic)?.unwrap_or(0) {
                let start = self.reader.bounds(&self.topic, partition)?.start;
                self.positions.insert(partition, start);
            }
        }
        let offsets = offset_list(&self.topic, self.positions.clone());
        self.reader
            .consumer
            .assign(&offsets)
            .map_err(|error| self.failed(&error))?;
        self.is_following = true;
        Ok(())
    }

    /// While one shard is down, the others' rounds wait on the broker and not in memory.
    fn pause_if_ahead(&mut self, partition: i32) -> Result<()> {
        let has_other_shards = self.positions.len() > 1;
        if has_other_shards && self.is_ahead(partition) && self.paused.insert(partition) {
            let list = offset_list(&self.topic, [(partition, 0)]);
            self.reader
                .consumer
                .pause(&list)
                .map_err(|error| self.failed(&error))?;
        }
        Ok(())
    }

    fn resume_needed_partitions(&mut self) -> Result<()> {
        for partition in self.paused.clone() {
            if self.assembler.bytes_ahead(partition as usize) == 0 {
                let list = offset_list(&self.topic, [(partition, 0)]);
                self.reader
                    .consumer
                    .resume(&list)
                    .map_err(|error| self.failed(&error))?;
                self.paused.remove(&partition);
            }
        }
        Ok(())
    }

    fn is_ahead(&self, partition: i32) -> bool {
        self.assembler.bytes_ahead(partition as usize) > MAX_BYTES_AHEAD
    }

    fn failed(&self, error: &KafkaError) -> Fault {
        Attempt::to_read(&self.topic).failed(error)
    }

    fn searcher(&self) -> Searcher<'_> {
        Searcher {
            reader: &self.reader,
            topic: &self.topic,
        }
    }
}

impl Archive for ReleaseFeed {
    fn span(&mut self) -> Result<Span> {
        self.latest = self.latest()?;
        let latest = self.latest.ok_or_else(|| {
            let message = "no whole round is on the output topic yet; fetch --follow waits for one";
            NoAnswer::NotThere(message.into())
        })?;

        let mut first = 1;
        for shard in 0..latest.shards {
            let snapshot = self.searcher().first_snapshot(shard as i32)?;
            first = first.max(snapshot.unwrap_or(latest.round));
        }
        Ok(Span {
            first: first.min(latest.round),
            latest: latest.round,
            calendar: latest.calendar,
        })
    }

    fn round(&mut self, number: u64) -> Result<Arc<Round>> {
        if self.latest.is_none_or(|latest| latest.round < number) {
            self.span()?;
        }
        let latest = self.latest.expect("a span has a latest round");
        if number > latest.round {
            let latest = latest.round;
            let message = format!("round {number} has not been published; the latest is {latest}");
            return Err(NoAnswer::NotThere(message).into());
        }
        Ok(Round::from(self.read(number, latest.shards)?).into())
    }
}
