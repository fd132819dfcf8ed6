//! A shard's [`Log`], on a real cluster.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use rdkafka::TopicPartitionList;
use rdkafka::consumer::Consumer;
use rdkafka::message::{Header, OwnedHeaders};
use rdkafka::producer::BaseRecord;

use super::client::REQUEST_TIMEOUT;
use super::error_codes::is_denied;
use super::errors::Attempt;
use super::input::InputReader;
use super::offsets::{offset_list, offsets_of};
use super::permissions::WriteCheck;
use super::producer::{TransactionError, TransactionalProducer};
use super::sender::SendError;
use super::topic_reader::ScanEnd;
use super::{
    DeadLetter, Fault, GroupProgress, InputBounds, InputRecord, Isolation, KafkaSettings, Log,
    OutputTail, StateVisitor, TopicReader, Transaction,
};
use crate::engine::state::{Positions, Write};

/// In a committed offset's metadata, before the round's number.
const SEALED_ROUND: &str = "sealed round ";

pub(crate) struct KafkaLog {
    settings: KafkaSettings,
    shard: u32,
    shards: u32,
    producer: TransactionalProducer,
    input: InputReader,
    // Apart from `input`, whose connections are held up by waiting fetches.
    committed: TopicReader,
    uncommitted: TopicReader,
}

impl KafkaLog {
    pub fn connect(
        settings: &KafkaSettings,
        shard: u32,
        shards: u32,
        stop: Arc<AtomicBool>,
    ) -> Result<Self, Fault> {
        let committed = TopicReader::new(settings, Isolation::Committed)?;
        let partitions = committed
            .partition_count(&settings.input_topic)?
            .unwrap_or(0);
        let id = settings.transactional_id(shard);
        Ok(Self {
            settings: settings.clone(),
            shard,
            shards,
            producer: TransactionalProducer::new(settings, &id, &[], stop)?,
            input: InputReader::new(settings, (partitions as u32).div_ceil(shards) as usize)?,
            committed,
            uncommitted: TopicReader::new(settings, Isolation::Uncommitted)?,
        })
    }

    /// Everything between a transaction's beginning and its end.
    fn fill_and_commit(&self, mut transaction: Transaction) -> Result<(), Fault> {
        let topics = self.topics_of(&transaction);
        let state_write = Attempt::to_write(&self.settings.state_topic);
        match self
            .send_records(&mut transaction)
            .map_err(|error| self.producer.explain(error))
        {
            Ok(()) => {}
            Err(TransactionError::Refused(error)) if is_denied(&error) => {
                let check = WriteCheck::after_refusal(&self.settings, self.shard);
                return Err(check.blame_one_of(&topics));
            }
            Err(error) => return Err(error.into_fault(state_write)),
        }
        if !transaction.group.positions.is_empty() {
            let topic = &self.settings.input_topic;
            let offsets = offsets_to_commit(topic, &transaction.group);
            // Kafka asks for Read on a topic whose offsets are committed.
            let failed = |error: TransactionError| error.into_fault(Attempt::to_read(topic));
            self.producer
                .send_offsets(offsets, self.input.group())
                .map_err(failed)?;
        }
        self.producer
            .commit()
            .map_err(|error| error.into_fault(state_write))
    }

    fn topics_of(&self, transaction: &Transaction) -> Vec<&str> {
        let mut topics = vec![self.settings.state_topic.as_str()];
        if !transaction.releases.is_empty() {
            topics.push(&self.settings.output_topic);
        }
        if !transaction.dead_letters.is_empty() {
            topics.push(&self.settings.dead_letter_topic);
        }
        topics
    }

    /// The client copies each record, so a release is dropped as it is sent.
    fn send_records(&self, transaction: &mut Transaction) -> Result<(), SendError> {
        let settings = &self.settings;
        let sender = &self.producer.sender;
        let partition = self.shard as i32;
        for write in &transaction.state {
            let record = BaseRecord::to(&settings.state_topic)
                .partition(partition)
                .key(write.key.as_bytes());
            sender.send(BaseRecord {
                payload: write.value.as_deref(),
                ..record
            })?;
        }
        for release in transaction.releases.drain(..) {
            let record = BaseRecord::to(&settings.output_topic).partition(partition);
            sender.send(
                record
                    .key(release.key.as_bytes())
                    .payload(&release.chunk.into_record()[..]),
            )?;
        }
        for letter in &transaction.dead_letters {
            let record = BaseRecord::to(&settings.dead_letter_topic)
                .payload(&letter.value[..])
                .headers(self.headers(letter));
            sender.send(BaseRecord {
                key: letter.key.as_deref(),
                ..record
            })?;
        }
        sender.flush()
    }

    fn headers(&self, letter: &DeadLetter) -> OwnedHeaders {
        let headers = [
            ("hushgraph.cause", letter.rejection.cause().to_owned()),
            ("hushgraph.message", letter.rejection.to_string()),
            ("hushgraph.topic", self.settings.input_topic.clone()),
            ("hushgraph.partition", letter.partition.to_string()),
            ("hushgraph.offset", letter.offset.to_string()),
            ("hushgraph.bytes", letter.original_bytes.to_string()),
        ];
        let mut all = OwnedHeaders::new();
        for (key, value) in headers {
            all = all.insert(Header {
                key,
                value: Some(&value),
            });
        }
        all
    }

    /// A broker that is still starting can leave any topic out, so the input only counts as
    /// deleted when two clients that see the state topic both miss it.
    fn input_partition_count(&self) -> Result<Option<i32>, Fault> {
        for reader in [&self.committed, &self.uncommitted] {
            if let Some(count) = reader.partition_count(&self.settings.input_topic)? {
                return Ok(Some(count));
            }
            if reader
                .partition_count(&self.settings.state_topic)?
                .is_none()
            {
                return Err(Fault::Unavailable(
                    "a broker shows none of the stream's topics".into(),
                ));
            }
        }
        Ok(None)
    }
}

fn offsets_to_commit(topic: &str, group: &GroupProgress) -> TopicPartitionList {
    let offsets = offset_list(topic, group.positions.clone());
    if let Some(round) = group.sealed_round {
        for mut element in offsets.elements() {
            element.set_metadata(format!("{SEALED_ROUND}{round}"));
        }
    }
    offsets
}

impl Log for KafkaLog {
    fn fence(&mut self) -> Result<(), Fault> {
        let topic = &self.settings.state_topic;
        self.producer
            .fence(topic)
            .map_err(|error| error.into_fault(Attempt::to_write(topic)))
    }

    fn commit(&mut self, transaction: Transaction) -> Result<(), Fault> {
        let state_write = Attempt::to_write(&self.settings.state_topic);
        self.producer
            .begin()
            .map_err(|error| error.into_fault(state_write))?;
        self.fill_and_commit(transaction)
            .inspect_err(|_| self.producer.abort())
    }

    fn state_end(&mut self, shard: u32) -> Result<i64, Fault> {
        Ok(self
            .uncommitted
            .bounds(&self.settings.state_topic, shard as i32)?
            .end)
    }

    fn read_state(&mut self, shard: u32, end: i64, visit: StateVisitor<'_>) -> Result<(), Fault> {
        let stable = self
            .committed
            .bounds(&self.settings.state_topic, shard as i32)?;
        // Our own state is read whole. Of shard 0's, the others need only the first transaction.
        if shard == self.shard && stable.end < end {
            return Err(Fault::Unavailable(
                "a transaction on the state topic is still open; if that lasts for minutes, \
                 abort it with kafka-transactions.sh"
                    .into(),
            ));
        }
        let topic = self.settings.state_topic.clone();
        let offsets = stable.start..end.min(stable.end);
        let scan_end = self.committed.scan(&topic, shard as i32, offsets, visit)?;
        if let ScanEnd::Stalled { next_offset } = scan_end
            && shard == self.shard
        {
            // Guessing that nothing is left could restore an old state. A record after the end
            // proves it, since the broker sends everything before that first.
            self.commit(Transaction {
                state: vec![Write::padding()],
                ..Transaction::default()
            })?;
            let scan_end = self
                .committed
                .scan(&topic, shard as i32, next_offset..end, visit)?;
            if scan_end != ScanEnd::Complete {
                return Err(Fault::Unavailable(format!(
                    "reading the topic {topic} has stalled"
                )));
            }
        }
        Ok(())
    }

    fn output_tail(&mut self, shard: u32, isolation: Isolation) -> Result<OutputTail, Fault> {
        let reader = if isolation == Isolation::Committed {
            &self.committed
        } else {
            &self.uncommitted
        };
        reader.last_record(&self.settings.output_topic, shard as i32, |_| true)
    }

    fn cluster_id(&mut self) -> Result<Option<String>, Fault> {
        // Or no answer could not be told from no id.
        self.committed.partition_count(&self.settings.state_topic)?;
        Ok(self
            .committed
            .consumer
            .client()
            .fetch_cluster_id(REQUEST_TIMEOUT))
    }

    fn group_progress(&mut self, partitions: &InputBounds) -> Result<GroupProgress, Fault> {
        if partitions.is_empty() {
            return Ok(GroupProgress::default());
        }
        let topic = &self.settings.input_topic;
        let failed = |error| Attempt::to_read(topic).failed(&error);
        let asked = offset_list(topic, partitions.keys().map(|&partition| (partition, 0)));
        let found = self
            .committed
            .consumer
            .committed_offsets(asked, REQUEST_TIMEOUT)
            .map_err(failed)?;
        let mut sealed_round = None;
        for element in found.elements() {
            element.error().map_err(failed)?;
            let round = element.metadata().strip_prefix(SEALED_ROUND);
            sealed_round = sealed_round.max(round.and_then(|round| round.parse().ok()));
        }
        Ok(GroupProgress {
            positions: offsets_of(&found),
            sealed_round,
        })
    }

    fn input_bounds(&mut self) -> Result<Option<InputBounds>, Fault> {
        // These are never polled otherwise, and their error events would pile up in an outage.
        for reader in [&self.committed, &self.uncommitted] {
            for _ in 0..16 {
                reader.consumer.poll(Duration::ZERO);
            }
        }
        let Some(count) = self.input_partition_count()? else {
            return Ok(None);
        };
        let own: Vec<_> = (self.shard as i32..count)
            .step_by(self.shards as usize)
            .collect();
        let bounds = self
            .committed
            .bounds_of_each(&self.settings.input_topic, &own)?;
        self.input.check_stalls(&bounds, &self.committed)?;
        Ok(Some(bounds))
    }

    fn input_true_ends(&mut self, partitions: &InputBounds) -> Result<Positions, Fault> {
        let partitions: Vec<_> = partitions.keys().copied().collect();
        self.uncommitted
            .ends(&self.settings.input_topic, &partitions)
    }

    fn read_input_from(&mut self, positions: Positions) -> Result<(), Fault> {
        self.input.read_from(positions)
    }

    fn poll_input(
        &mut self,
        wait: Duration,
        visit: impl FnMut(InputRecord<'_>) -> ControlFlow<()>,
    ) -> Result<(), Fault> {
        self.input.poll(wait, visit)
    }

    fn input_positions(&mut self) -> Result<Positions, Fault> {
        self.input.positions()
    }
}
