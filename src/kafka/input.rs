//! The consumer that reads a shard's input partitions.

use std::collections::BTreeMap;
use std::ops::{ControlFlow, Range};
use std::time::{Duration, Instant};

use rdkafka::Message;
use rdkafka::consumer::{BaseConsumer, Consumer, ConsumerGroupMetadata};
use rdkafka::message::{BorrowedHeaders, Headers as _};

use super::callbacks::Callbacks;
use super::client::{FETCH_BYTES, REQUEST_TIMEOUT};
use super::deadline::Client;
use super::error_codes::is_transient;
use super::errors::{Attempt, fetch_failed};
use super::offsets::{offset_list, offsets_of};
use super::taken::TakenRecords;
use super::topic_reader::Content;
use super::{Fault, InputBounds, InputRecord, KafkaSettings, TopicReader};
use crate::engine::state::Positions;
use crate::message::Headers;
use crate::message::damage::catch_damage;

/// The least and the most that one fetch asks of a partition.
const PARTITION_FETCH_BYTES: Range<usize> = 16 << 10..1 << 20;
/// How long input may stand still short of its end before the rest is checked for being a gap.
const GAP_PATIENCE: Duration = Duration::from_secs(3);
/// How long one check for gaps may go on, however many partitions stand still.
const GAP_CHECK_TIME: Duration = Duration::from_secs(1);
/// A partition may stand still for this many deadlines, since librdkafka first tries by itself.
const DEADLINES_TO_MOVE: u32 = 3;

pub(super) struct InputReader {
    consumer: Client<BaseConsumer<Callbacks>>,
    topic: String,
    is_compacted: bool,
    stall_limit: Duration,
    /// The records to visit now, and those after them. The second is empty if the first is.
    taken: [TakenRecords; 2],
    /// Where reading started, or a gap ended. The consumer knows no position before its first
    /// record.
    floors: Positions,
    stalls: BTreeMap<i32, Stall>,
    /// Whether a poll has found nothing since the stalls were last checked. Until one does, a
    /// partition that stands still is only waiting for its turn.
    has_run_dry: bool,
}

/// A partition that stands still short of its end.
struct Stall {
    position: i64,
    since: Instant,
    inspected_at: Instant,
    /// Up to where the last inspection found no record.
    empty_until: Option<i64>,
}

impl InputReader {
    /// `partitions` is how many it is likely to read.
    pub fn new(settings: &KafkaSettings, partitions: usize) -> Result<Self, Fault> {
        // A fetched record takes many times its size in memory, so the partitions share one fetch.
        let share = FETCH_BYTES / partitions.max(1);
        let share = share
            .clamp(PARTITION_FETCH_BYTES.start, PARTITION_FETCH_BYTES.end)
            .to_string();
        let defaults = [
            ("fetch.wait.max.ms", "100"),
            // This lasts several times the pause between two looks at the queue.
            ("queued.min.messages", "30000"),
            ("max.partition.fetch.bytes", &share),
        ];
        Ok(Self {
            consumer: settings.consumer(&defaults, &[("isolation.level", "read_committed")])?,
            topic: settings.input_topic.clone(),
            is_compacted: settings.input_is_compacted,
            stall_limit: settings.deadline() * DEADLINES_TO_MOVE,
            taken: Default::default(),
            floors: Positions::new(),
            stalls: BTreeMap::new(),
            has_run_dry: false,
        })
    }

    pub fn group(&self) -> ConsumerGroupMetadata {
        self.consumer
            .group_metadata()
            .expect("the consumer has a group")
    }

    pub fn read_from(&mut self, positions: Positions) -> Result<(), Fault> {
        let interrupted = |error| Attempt::to_read(&self.topic).interrupted(&error);
        // Or the consumer would learn of a new partition only at its next refresh, minutes away. It
        // comes first, so that it does not fail along with a fetch and hide that fetch's error.
        self.consumer
            .fetch_metadata(Some(&self.topic), REQUEST_TIMEOUT)
            .map_err(interrupted)?;
        let offsets = offset_list(&self.topic, positions.clone());
        self.consumer
            .incremental_assign(&offsets)
            .map_err(interrupted)?;
        self.floors.extend(positions);
        Ok(())
    }

    pub fn poll(
        &mut self,
        wait: Duration,
        visit: impl FnMut(InputRecord<'_>) -> ControlFlow<()>,
    ) -> Result<(), Fault> {
        let [current, next] = &mut self.taken;
        let take = |wait, into: &mut _| take_records(&self.consumer, &self.topic, wait, into);
        let mut supply = Supply::Unknown;
        if current.is_empty() {
            supply = take(wait, current)?;
        }

        let is_in_backlog = current.is_full() && next.is_empty();
        if is_in_backlog {
            let taking = std::thread::scope(|scope| {
                let taking = scope.spawn(|| take(Duration::ZERO, next));
                current.visit(visit);
                taking.join()
            });
            taking.unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        } else {
            current.visit(visit);
        }

        if current.is_empty() {
            self.has_run_dry |= supply == Supply::Dry;
            std::mem::swap(current, next);
        }
        Ok(())
    }

    /// The consumer's own positions are past the records that have only been taken.
    pub fn positions(&mut self) -> Result<Positions, Fault> {
        let interrupted = |error| Attempt::to_read(&self.topic).interrupted(&error);
        let reached = self.consumer.position().map_err(interrupted)?;
        let mut visited = offsets_of(&reached);
        for (partition, offset) in self.taken.iter().flat_map(TakenRecords::run_starts) {
            let position = visited.entry(partition).or_insert(offset);
            *position = offset.min(*position);
        }
        for (partition, offset) in visited {
            self.floors
                .entry(partition)
                .and_modify(|floor| *floor = offset.max(*floor));
        }
        Ok(self.floors.clone())
    }

    /// Finds out why a partition stands still short of its end. Either compaction has left its
    /// last offsets empty, and the position is moved past them, or the consumer is stuck.
    pub fn check_stalls(
        &mut self,
        bounds: &InputBounds,
        reader: &TopicReader,
    ) -> Result<(), Fault> {
        let started = Instant::now();
        let has_run_dry = std::mem::take(&mut self.has_run_dry);
        let mut earlier = std::mem::take(&mut self.stalls);
        for (partition, position) in self.positions()? {
            let Some(bounds) = bounds.get(&partition) else {
                continue;
            };
            if !has_run_dry || !bounds.contains(&position) {
                continue;
            }
            let known = earlier
                .remove(&partition)
                .filter(|stall| stall.position == position);
            let mut stall = known.unwrap_or(Stall {
                position,
                since: started,
                inspected_at: started,
                empty_until: None,
            });
            if stall.inspected_at.elapsed() > GAP_PATIENCE && started.elapsed() < GAP_CHECK_TIME {
                let content = reader.inspect(&self.topic, partition, position..bounds.end)?;
                self.settle(partition, &mut stall, content, bounds.end)?;
            }
            self.stalls.insert(partition, stall);
        }
        Ok(())
    }

    fn settle(
        &mut self,
        partition: i32,
        stall: &mut Stall,
        content: Content,
        end: i64,
    ) -> Result<(), Fault> {
        stall.inspected_at = Instant::now();
        let is_gap =
            content == Content::Gap || (content == Content::NothingSent && self.is_compacted);
        if is_gap {
            // It takes two inspections, since a new leader can report the end too early.
            if let Some(empty_until) = stall.empty_until.replace(end) {
                self.floors.insert(partition, empty_until);
            }
            return Ok(());
        }
        stall.empty_until = None;
        if stall.since.elapsed() > self.stall_limit {
            return Err(Fault::Interrupted(format!(
                "partition {partition} of the input has given no record for {} s, though it has \
                 more from offset {}",
                self.stall_limit.as_secs(),
                stall.position
            )));
        }
        Ok(())
    }
}

/// Whether the consumer had more records.
#[derive(Eq, PartialEq)]
enum Supply {
    Unknown,
    Dry,
}

/// It waits only for the first.
fn take_records(
    consumer: &BaseConsumer<Callbacks>,
    topic: &str,
    mut wait: Duration,
    taken: &mut TakenRecords,
) -> Result<Supply, Fault> {
    while !taken.is_full() {
        let message = match consumer.poll(std::mem::take(&mut wait)) {
            Some(Ok(message)) => message,
            Some(Err(error)) if is_transient(&error) => break,
            Some(Err(error)) => return Err(fetch_failed(consumer, topic, &error).in_doubt()),
            None => return Ok(Supply::Dry),
        };
        taken.push(InputRecord {
            partition: message.partition(),
            offset: message.offset(),
            key: message.key(),
            value: message.payload(),
            headers: message.headers().map(read_headers).unwrap_or_default(),
            timestamp_millis: message.timestamp().to_millis(),
        });
    }
    Ok(Supply::Unknown)
}

fn read_headers(all: &BorrowedHeaders) -> Headers<'_> {
    let mut headers = Headers::default();
    for index in 0..all.count() {
        // rust-rdkafka panics at a name that is not UTF-8, which none of ours is.
        if let Ok(Some(header)) = catch_damage("header", || anyhow::Ok(all.try_get(index))) {
            headers.add(header.key, header.value);
        }
    }
    headers
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::kafka::{EmbeddedBroker, Sender};
    use crate::testing::rng;

    #[test]
    fn positions_stay_at_the_first_record_that_has_not_been_visited() {
        const RECORDS: i64 = 60_000;
        let broker = EmbeddedBroker::start("test", 3).unwrap();
        let sender = Sender::for_events(&broker.settings).unwrap();
        for record in 0..RECORDS {
            let text = record.to_be_bytes();
            sender
                .send_event(&broker.settings.input_topic, &text, &text)
                .unwrap();
        }
        sender.finish().unwrap();

        let mut reader = InputReader::new(&broker.settings, 3).unwrap();
        let mut next_offsets = Positions::from([(0, 0), (1, 0), (2, 0)]);
        reader.read_from(next_offsets.clone()).unwrap();
        let mut rng = rng(1);
        let mut sum = 0;
        let started = Instant::now();
        while next_offsets.values().sum::<i64>() < RECORDS {
            assert!(
                started.elapsed() < Duration::from_secs(120),
                "records are missing"
            );
            let visit = |record: InputRecord<'_>| {
                let expected = next_offsets.insert(record.partition, record.offset + 1);
                assert_eq!(Some(record.offset), expected);
                assert_eq!(record.key, record.value);
                sum += i64::from_be_bytes(record.value.unwrap().try_into().unwrap());
                if rng.random_ratio(1, 3000) {
                    return ControlFlow::Break(());
                }
                ControlFlow::Continue(())
            };
            reader.poll(Duration::from_millis(100), visit).unwrap();
            assert_eq!(reader.positions().unwrap(), next_offsets);
        }
        assert_eq!(sum, (0..RECORDS).sum::<i64>());
    }
}
