//! Client settings, and what librdkafka's errors mean for us.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::time::Duration;

use rdkafka::config::{ClientConfig, FromClientConfigAndContext, RDKafkaLogLevel};
use rdkafka::consumer::{BaseConsumer, ConsumerContext, Rebalance};
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use rdkafka::message::DeliveryResult;
use rdkafka::producer::ProducerContext;
use rdkafka::{ClientContext, consumer::Consumer};

use super::Fault;
use crate::privacy::{SettingError, ensure_setting};

/// For one request. Callers try again, and can be stopped in between.
pub(super) const REQUEST_TIMEOUT: Duration = Duration::from_secs(5);

/// The promises rest on these, under any of their names.
const RESERVED_PROPERTIES: [&str; 23] = [
    "acks",
    "request.required.acks",
    "allow.auto.create.topics",
    "auto.commit.enable",
    "auto.offset.reset",
    "bootstrap.servers",
    "client.rack",
    "metadata.broker.list",
    "delivery.report.only.error",
    "enable.auto.commit",
    "enable.auto.offset.store",
    "enable.idempotence",
    "enable.partition.eof",
    "group.id",
    "group.protocol",
    "isolation.level",
    "partition.assignment.strategy",
    "partitioner",
    "transactional.id",
    // These would put records or secrets in the log, or reach code that we do not ship.
    "debug",
    "plugin.library.paths",
    "test.mock.num.brokers",
    "statistics.interval.ms",
];

/// Not `Debug`, because the properties hold secrets.
#[derive(Clone)]
pub(crate) struct KafkaSettings {
    pub brokers: String,
    /// Names the consumer group and the transactional ids.
    pub stream: String,
    pub input_topic: String,
    pub output_topic: String,
    pub state_topic: String,
    pub dead_letter_topic: String,
    pub properties: BTreeMap<String, String>,
}

impl KafkaSettings {
    /// Settings with the default topics.
    pub fn new(brokers: &str, stream: &str) -> Self {
        Self {
            brokers: brokers.into(),
            stream: stream.into(),
            input_topic: "edges".into(),
            output_topic: format!("{stream}-releases"),
            state_topic: format!("{stream}-state"),
            dead_letter_topic: format!("{stream}-rejects"),
            properties: BTreeMap::new(),
        }
    }

    pub fn check(&self) -> Result<(), SettingError> {
        let names = [
            ("stream", &self.stream),
            ("input_topic", &self.input_topic),
            ("output_topic", &self.output_topic),
            ("state_topic", &self.state_topic),
            ("dead_letter_topic", &self.dead_letter_topic),
        ];
        for (at, (setting, name)) in names.iter().enumerate() {
            let is_legal =
                name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte));
            ensure_setting!(
                is_legal && (1..250).contains(&name.len()),
                "{setting} must be 1 to 249 letters, digits, dots, dashes or underscores, not \
                 {name:?}"
            );
            for (other, other_name) in names.iter().take(at).skip(1) {
                ensure_setting!(
                    name != other_name,
                    "{setting} and {other} must be different topics"
                );
            }
        }
        for (name, value) in &self.properties {
            ensure_setting!(
                !RESERVED_PROPERTIES.contains(&name.strip_prefix("topic.").unwrap_or(name)),
                "the Kafka property {name} cannot be set, because hushgraph's promises rest on it"
            );
            // librdkafka's own message would repeat the value.
            if let Err(error) = ClientConfig::new().set(name, value).create_native_config() {
                let is_unknown = error.to_string().contains("No such configuration property");
                let problem = if is_unknown {
                    "is unknown"
                } else {
                    "has a value that is not allowed, or not supported by this build"
                };
                return Err(SettingError(format!("the Kafka property {name} {problem}")));
            }
        }
        Ok(())
    }

    /// The user's properties go over `defaults`; `fixed` goes over all.
    pub(super) fn client<C>(
        &self,
        defaults: &[(&str, &str)],
        fixed: &[(&str, &str)],
    ) -> Result<C, Fault>
    where
        C: FromClientConfigAndContext<Context>,
    {
        let common = [
            ("client.id", "hushgraph"),
            ("socket.nagle.disable", "true"),
            ("reconnect.backoff.max.ms", "2000"),
        ];
        let always = [("bootstrap.servers", &*self.brokers), ("allow.auto.create.topics", "false")];
        let given = self.properties.iter().map(|(name, value)| (name.as_str(), value.as_str()));
        let mut config = ClientConfig::new();
        for (name, value) in common
            .iter()
            .chain(defaults)
            .copied()
            .chain(given)
            .chain(always)
            .chain(fixed.iter().copied())
        {
            config.set(name, value);
        }
        config
            .set_log_level(RDKafkaLogLevel::Warning)
            .create_with_context(Context::default())
            .map_err(|error| {
                let cause = if let KafkaError::ClientCreation(cause) = &error {
                    cause
                } else {
                    "a property is invalid"
                };
                Fault::Fatal(format!(
                    "cannot set up a Kafka client: {cause}; check kafka.properties"
                ))
            })
    }

    /// A consumer that is only ever assigned explicit offsets, with bounded prefetch.
    pub(super) fn consumer(
        &self,
        fetch_wait_ms: &str,
        fixed: &[(&str, &str)],
    ) -> Result<BaseConsumer<Context>, Fault> {
        let defaults = [
            ("fetch.queue.backoff.ms", "5"),
            ("fetch.wait.max.ms", fetch_wait_ms),
            ("fetch.error.backoff.ms", "100"),
            ("queued.max.messages.kbytes", "32768"),
        ];
        let explicit = [
            ("group.id", &*self.stream),
            ("enable.auto.commit", "false"),
            ("enable.auto.offset.store", "false"),
            ("auto.offset.reset", "error"),
        ];
        // Static membership is for the lease. Sent along with offsets, it would get them refused.
        let mut settings = self.clone();
        settings.properties.remove("group.instance.id");
        settings.client(&defaults, &[&explicit, fixed].concat())
    }
}

/// What a client's callbacks have seen.
#[derive(Default)]
pub(super) struct Context {
    pub seen: Mutex<Seen>,
}

#[derive(Default)]
pub(super) struct Seen {
    pub connection_error: Option<String>,
    /// Whether that was a refusal of our credentials.
    pub is_unauthenticated: bool,
    pub failed_delivery: Option<(KafkaError, String)>,
    pub has_joined: bool,
}

impl Context {
    pub fn seen(&self) -> std::sync::MutexGuard<'_, Seen> {
        self.seen.lock().expect("callbacks do not panic")
    }
}

impl ClientContext for Context {
    fn log(&self, _: RDKafkaLogLevel, facility: &str, message: &str) {
        tracing::debug!(facility, "librdkafka: {message}");
    }

    fn error(&self, error: KafkaError, reason: &str) {
        if !matches!(error.rdkafka_error_code(), Some(Code::AllBrokersDown | Code::PartitionEOF)) {
            tracing::debug!("librdkafka: {reason}");
            let mut seen = self.seen();
            seen.connection_error = Some(reason.into());
            seen.is_unauthenticated = error.rdkafka_error_code() == Some(Code::Authentication);
        }
    }
}

impl ConsumerContext for Context {
    /// Only the lease subscribes, and it reads nothing.
    fn post_rebalance(&self, consumer: &BaseConsumer<Self>, rebalance: &Rebalance<'_>) {
        self.seen().has_joined = matches!(rebalance, Rebalance::Assign(_));
        if let Rebalance::Assign(partitions) = rebalance
            && let Err(error) = consumer.pause(partitions)
        {
            tracing::debug!("cannot pause the lease: {error}");
        }
    }
}

impl ProducerContext for Context {
    type DeliveryOpaque = ();

    fn delivery(&self, result: &DeliveryResult<'_>, (): ()) {
        if let Err((error, message)) = result {
            let topic = rdkafka::Message::topic(message).to_owned();
            self.seen().failed_delivery.get_or_insert((error.clone(), topic));
        }
    }
}

pub(super) fn code_of(error: &KafkaError) -> Option<Code> {
    match error {
        KafkaError::Transaction(error) => Some(error.code()),
        KafkaError::AdminOp(code) => Some(*code),
        error => error.rdkafka_error_code(),
    }
}

/// An action, with the permission on its topic that it needs.
#[derive(Clone, Copy)]
pub(super) struct Attempt<'a> {
    pub action: &'a str,
    pub permission: &'a str,
    pub topic: &'a str,
}

impl<'a> Attempt<'a> {
    pub fn to_read(topic: &'a str) -> Self {
        Self { action: "read", permission: "Read and Describe", topic }
    }

    pub fn to_write(topic: &'a str) -> Self {
        Self { action: "write to", permission: "Write and Describe", topic }
    }

    /// For a call that changes nothing.
    pub fn failed(self, error: &KafkaError) -> Fault {
        let Self { action, permission, topic } = self;
        let remedy = match code_of(error) {
            Some(Code::TopicAuthorizationFailed | Code::ClusterAuthorizationFailed) => {
                format!("this principal lacks the {permission} permission on that topic")
            }
            Some(Code::GroupAuthorizationFailed) => {
                "this principal lacks the Read permission on the consumer group named \
                 like the stream"
                    .into()
            }
            Some(Code::TransactionalIdAuthorizationFailed) => {
                "this principal lacks the Write and Describe permission on the transactional ids \
                 prefixed by the stream's name"
                    .into()
            }
            Some(Code::MessageSizeTooLarge | Code::MessageBatchTooLarge) => {
                "raise the topic's max.message.bytes, or the message.max.bytes property, \
                 to 1 MB"
                    .into()
            }
            Some(Code::UnknownTopic) => {
                "it has been deleted; a restart creates it again, or says why not".into()
            }
            Some(Code::InvalidTransactionTimeout) => {
                "lower the transaction.timeout.ms property to what the broker allows".into()
            }
            Some(Code::InvalidSessionTimeout) => {
                "set the session.timeout.ms property within what the broker allows".into()
            }
            _ => return Fault::Unavailable(format!("cannot {action} the topic {topic}: {error}")),
        };
        Fault::Fatal(format!("cannot {action} the topic {topic}: {remedy}"))
    }

    /// For a call after which the transaction's outcome is in doubt.
    pub fn interrupted(self, error: &KafkaError) -> Fault {
        match self.failed(error) {
            Fault::Unavailable(cause) => Fault::Interrupted(cause),
            fatal => fatal,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_permission_is_named_and_an_outage_is_not_fatal() {
        let fault = |code| Attempt::to_write("t").failed(&KafkaError::MessageProduction(code));
        assert!(
            matches!(fault(Code::TopicAuthorizationFailed), Fault::Fatal(why) if why.contains("Write and Describe"))
        );
        assert!(
            matches!(fault(Code::GroupAuthorizationFailed), Fault::Fatal(why) if why.contains("consumer group"))
        );
        assert!(matches!(fault(Code::BrokerTransportFailure), Fault::Unavailable(_)));
    }
}
