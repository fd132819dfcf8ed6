//! Creates librdkafka's clients.

use std::time::Duration;

use rdkafka::config::{ClientConfig, FromClientConfigAndContext, RDKafkaLogLevel};
use rdkafka::consumer::BaseConsumer;
use rdkafka::error::KafkaError;

use super::callbacks::Callbacks;
use super::deadline::Client;
use super::oauth::{NativeClient, keep_supplied};
use super::settings::USUAL_DEADLINE;
use super::{Fault, KafkaSettings};

/// For one request. Callers try again, and can be stopped in between.
pub(super) const REQUEST_TIMEOUT: Duration = Duration::from_secs(5);

/// The most that a consumer asks of a broker at once. It is what bounds the prefetch, since
/// librdkafka checks its queue's size only between fetches.
pub(super) const FETCH_BYTES: usize = 4 << 20;
/// A default for every client but the input's consumer and the producers. To be able to push its
/// metrics to the brokers, a client keeps histograms for each of them.
pub(super) const NO_TELEMETRY: (&str, &str) = ("enable.metrics.push", "false");

/// Call it before librdkafka starts OpenSSL. OpenSSL would then free its state as the process exits,
/// and a client's thread that is still running would crash on that. Started here, it frees nothing.
pub(super) fn start_openssl() {
    openssl_sys::init();
}

impl KafkaSettings {
    /// The user's properties go over `defaults`; `fixed` goes over all.
    pub(super) fn client<C>(
        &self,
        defaults: &[(&str, &str)],
        fixed: &[(&str, &str)],
    ) -> Result<Client<C>, Fault>
    where
        C: FromClientConfigAndContext<Callbacks> + NativeClient,
    {
        start_openssl();
        let client: Client<C> = self
            .config(defaults, fixed)
            .set_log_level(RDKafkaLogLevel::Warning)
            .create_with_context(Callbacks::default())
            .map(Client::new)
            .map_err(|error| {
                let cause = if let KafkaError::ClientCreation(cause) = &error {
                    cause
                } else {
                    "a property is invalid"
                };
                Fault::Fatal(format!(
                    "cannot set up a Kafka client: {cause}; check kafka.properties"
                ))
            })?;
        if let Some(tokens) = &self.tokens {
            keep_supplied(&client.share(), tokens.clone());
        }
        Ok(client)
    }

    fn config(&self, defaults: &[(&str, &str)], fixed: &[(&str, &str)]) -> ClientConfig {
        let mut config = ClientConfig::new();
        config.set("client.id", "hushgraph");
        config.set("socket.nagle.disable", "true");
        config.set("reconnect.backoff.max.ms", "2000");
        // librdkafka refuses a socket timeout that is not under the transaction's.
        let socket_timeout = USUAL_DEADLINE.min(self.transaction_timeout() * 9 / 10);
        config.set("socket.timeout.ms", socket_timeout.as_millis().to_string());
        config.set(
            "socket.connection.setup.timeout.ms",
            self.deadline().as_millis().to_string(),
        );
        if !self.names_certificate_authorities() {
            // The built-in OpenSSL would look only in a folder of its own, which does not exist.
            config.set("ssl.ca.location", "probe");
        }

        let chosen = defaults.iter().copied().chain(self.given_properties());
        for (name, value) in chosen.chain(fixed.iter().copied()) {
            config.set(name, value);
        }
        config.set("bootstrap.servers", &self.brokers);
        config.set("allow.auto.create.topics", "false");
        // librdkafka's default is to change, to a protocol that refuses the lease's settings.
        config.set("group.protocol", "classic");
        config
    }

    /// Whether they are named by something other than `ssl.ca.location`.
    fn names_certificate_authorities(&self) -> bool {
        let is_set = |variable| std::env::var_os(variable).is_some();
        self.property("ssl.ca.pem").is_some() || is_set("SSL_CERT_FILE") || is_set("SSL_CERT_DIR")
    }

    /// A consumer that is only ever assigned explicit offsets, with bounded prefetch.
    pub(super) fn consumer(
        &self,
        defaults: &[(&str, &str)],
        fixed: &[(&str, &str)],
    ) -> Result<Client<BaseConsumer<Callbacks>>, Fault> {
        // librdkafka refuses a fetch that is smaller than the largest message.
        let largest = self
            .property("message.max.bytes")
            .and_then(|bytes| bytes.parse().ok());
        let fetch_bytes = FETCH_BYTES.max(largest.unwrap_or(0)).to_string();
        let prefetch = [
            ("fetch.max.bytes", fetch_bytes.as_str()),
            ("fetch.queue.backoff.ms", "5"),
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
        settings.client(
            &[&prefetch, defaults].concat(),
            &[&explicit, fixed].concat(),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn socket_timeout(properties: &[(&str, &str)]) -> String {
        let mut settings = KafkaSettings::new("unused", "s");
        for &(name, value) in properties {
            settings.properties.insert(name.into(), value.into());
        }
        settings
            .config(&[], &[])
            .get("socket.timeout.ms")
            .unwrap()
            .into()
    }

    #[test]
    fn the_protocol_of_the_consumer_group_is_pinned() {
        let mut settings = KafkaSettings::new("unused", "s");
        assert_eq!(
            settings.config(&[], &[]).get("group.protocol"),
            Some("classic")
        );
        settings
            .properties
            .insert("group.protocol".into(), "consumer".into());
        assert!(settings.check().is_err());
    }

    #[test]
    fn a_frozen_broker_is_given_up_on_in_ten_seconds_unless_the_user_says_otherwise() {
        assert_eq!(socket_timeout(&[]), "10000");
        assert_eq!(socket_timeout(&[("socket.timeout.ms", "45000")]), "45000");
        assert_eq!(
            socket_timeout(&[("transaction.timeout.ms", "10000")]),
            "9000"
        );
    }
}
