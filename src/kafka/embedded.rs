//! librdkafka's own mock broker, for the demo.

use anyhow::Result;
use rdkafka::mocking::MockCluster;
use rdkafka::producer::DefaultProducerContext;

use super::KafkaSettings;

/// Speaks the Kafka protocol on loopback. It keeps 5 MiB a partition, and neither fences nor hides
/// aborted records, so it is no place for a real stream.
pub(crate) struct EmbeddedBroker {
    _cluster: MockCluster<'static, DefaultProducerContext>,
    pub settings: KafkaSettings,
}

impl EmbeddedBroker {
    /// It cannot create topics on request, so a stream's are made here.
    pub fn start(stream: &str, input_partitions: i32) -> Result<Self> {
        super::client::start_openssl();
        let cluster = MockCluster::new(1)?;
        let mut settings = KafkaSettings::new(&cluster.bootstrap_servers(), stream);
        // So that the demo's events and releases fit.
        settings
            .properties
            .insert("compression.type".into(), "lz4".into());
        cluster.create_topic(&settings.input_topic, input_partitions, 1)?;
        for topic in [
            &settings.output_topic,
            &settings.state_topic,
            &settings.dead_letter_topic,
        ] {
            cluster.create_topic(topic, 1, 1)?;
        }
        Ok(Self {
            _cluster: cluster,
            settings,
        })
    }
}
