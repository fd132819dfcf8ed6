//! A shard's transactional producer, with a deadline on every call.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use rdkafka::TopicPartitionList;
use rdkafka::consumer::ConsumerGroupMetadata;
use rdkafka::error::{KafkaError, KafkaResult};
use rdkafka::producer::{BaseProducer, Producer, PurgeConfig};

use super::callbacks::Callbacks;
use super::client::REQUEST_TIMEOUT;
use super::deadline::within;
use super::error_codes::{is_side_effect, is_unsupported};
use super::errors::Attempt;
use super::sender::SendError;
use super::{Fault, KafkaSettings, Sender};

/// For one try of a call, after which a stop is noticed.
const TRY_TIMEOUT: Duration = Duration::from_secs(2);
const ABORT_TIMEOUT: Duration = Duration::from_secs(1);

pub(super) struct TransactionalProducer {
    pub sender: Sender,
}

pub(super) enum TransactionError {
    /// A record failed, and its topic is known.
    Send(SendError),
    /// The transaction as a whole failed.
    Refused(KafkaError),
    Unanswered(Unanswered),
}

pub(super) struct Unanswered {
    doing: &'static str,
    waited: Duration,
    last_error: Option<KafkaError>,
}

impl TransactionError {
    /// `attempt` is what to blame if the error names no topic of its own.
    pub fn into_fault(self, attempt: Attempt<'_>) -> Fault {
        match self {
            Self::Send(error) => error.into(),
            Self::Refused(error) if is_unsupported(&error) => Fault::Fatal(format!(
                "the brokers do not support transactions, which hushgraph needs to count each \
                 event once ({error}); use a cluster or a service tier that has them"
            )),
            Self::Refused(error) => attempt.interrupted(&error),
            Self::Unanswered(Unanswered {
                doing,
                waited,
                last_error,
            }) => {
                let cause = last_error
                    .map(|error| format!(" ({error})"))
                    .unwrap_or_default();
                let seconds = waited.as_secs();
                Fault::Interrupted(format!("Kafka did not {doing} within {seconds} s{cause}"))
            }
        }
    }
}

impl TransactionalProducer {
    /// `fixed` goes over the user's properties.
    pub fn new(
        settings: &KafkaSettings,
        id: &str,
        fixed: &[(&str, &str)],
        stop: Arc<AtomicBool>,
    ) -> Result<Self, Fault> {
        let defaults = [
            ("linger.ms", "0"),
            // The queue holds copies, and JSON is only written as there is room for it.
            ("queue.buffering.max.kbytes", "16384"),
            ("retry.backoff.ms", "10"),
            // Starting over from the bootstrap brokers makes librdkafka wait for ever on the group
            // coordinator that it has just dropped. If every address changes, a deadline passes
            // and the shard's new clients find the cluster.
            ("metadata.recovery.strategy", "none"),
        ];

        let fixed = [fixed, &[("transactional.id", id)]].concat();
        let producer = settings.client(&defaults, &fixed)?;
        Ok(Self {
            sender: Sender {
                producer,
                deadline: settings.deadline(),
                stop,
            },
        })
    }

    /// Settles any open transaction of this id, and shuts out its earlier producers. `topic` is
    /// any that it will write to.
    pub fn fence(&self, topic: &str) -> Result<(), TransactionError> {
        // librdkafka takes a broker that connects during its search for one without transactions.
        let client = self.sender.producer.client();
        client
            .fetch_metadata(Some(topic), REQUEST_TIMEOUT)
            .map_err(TransactionError::Refused)?;
        self.call(
            "find a transaction coordinator",
            self.sender.deadline,
            |producer| producer.init_transactions(TRY_TIMEOUT),
        )
    }

    pub fn begin(&self) -> Result<(), TransactionError> {
        self.sender
            .producer
            .begin_transaction()
            .map_err(TransactionError::Refused)
    }

    /// Call it after the records are delivered, so that it waits behind none of them.
    pub fn send_offsets(
        &self,
        offsets: TopicPartitionList,
        group: ConsumerGroupMetadata,
    ) -> Result<(), TransactionError> {
        // This is the call that librdkafka is known to lose, so it is given up on sooner.
        let limit = self.sender.deadline / 2;
        self.call("take the input's offsets", limit, move |producer| {
            producer.send_offsets_to_transaction(&offsets, &group, TRY_TIMEOUT)
        })
    }

    pub fn commit(&self) -> Result<(), TransactionError> {
        self.call("commit a transaction", self.sender.deadline, |producer| {
            producer.commit_transaction(TRY_TIMEOUT)
        })
    }

    /// Only so that readers need not wait: whoever fences next settles the transaction anyway.
    pub fn abort(&self) {
        let producer = self.sender.producer.share();
        within(ABORT_TIMEOUT, move || {
            producer.purge(PurgeConfig::default().queue().inflight());
            producer.flush(ABORT_TIMEOUT)?;
            producer.abort_transaction(ABORT_TIMEOUT)
        });
    }

    /// When a transaction fails, librdkafka fails its other records too, with errors that name
    /// neither the cause nor the right topic. This finds the cause.
    pub fn explain(&self, error: SendError) -> TransactionError {
        if !matches!(&error, SendError::Failed(failure) if is_side_effect(&failure.error)) {
            return TransactionError::Send(error);
        }
        self.sender.producer.poll(Duration::from_millis(100));
        match self.sender.take_failure() {
            Some(failure) if !is_side_effect(&failure.error) => {
                TransactionError::Send(SendError::Failed(failure))
            }
            // Beginning inside a failed transaction does nothing but return why it failed.
            _ => self.begin().err().unwrap_or(TransactionError::Send(error)),
        }
    }

    /// Repeats a call that has timed out, which librdkafka then resumes, until `limit` has passed.
    fn call(
        &self,
        doing: &'static str,
        limit: Duration,
        call: impl Fn(&BaseProducer<Callbacks>) -> KafkaResult<()> + Send + Sync + 'static,
    ) -> Result<(), TransactionError> {
        let call = Arc::new(call);
        let started = Instant::now();
        let mut last_error = None;
        while let Some(time_left) = limit.checked_sub(started.elapsed()) {
            let call = call.clone();
            let producer = self.sender.producer.share();
            match within(time_left, move || call(&producer)) {
                Some(Ok(())) => return Ok(()),
                Some(Err(error)) if is_retriable(&error) => last_error = Some(error),
                Some(Err(error)) => return Err(TransactionError::Refused(error)),
                None => break,
            }
            if self.sender.is_stopping() {
                return Err(TransactionError::Send(SendError::Stopped));
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        Err(TransactionError::Unanswered(Unanswered {
            doing,
            waited: limit,
            last_error,
        }))
    }
}

fn is_retriable(error: &KafkaError) -> bool {
    matches!(error, KafkaError::Transaction(error) if error.is_retriable())
        && !is_unsupported(error)
}
