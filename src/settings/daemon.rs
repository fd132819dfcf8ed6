//! Combines the settings of Kafka and of the daemon.

use std::path::Path;

use anyhow::Result;

use super::{Property, Settings, catalogue};
use crate::daemon::{DaemonSettings, Tuning};
use crate::kafka::KafkaSettings;
use crate::mechanism::Feature;
use crate::privacy::SettingError;

impl Settings {
    pub fn kafka(&self) -> Result<KafkaSettings, SettingError> {
        let brokers = self.get(catalogue::BROKERS)?;
        let stream = self.get(catalogue::STREAM)?;
        let mut kafka = KafkaSettings::new(&brokers, &stream);

        kafka.input_topic = self.get(catalogue::INPUT_TOPIC)?;
        if let Some(topic) = self.get(catalogue::OUTPUT_TOPIC)? {
            kafka.output_topic = topic;
        }
        if let Some(topic) = self.get(catalogue::STATE_TOPIC)? {
            kafka.state_topic = topic;
        }
        if let Some(topic) = self.get(catalogue::DEAD_LETTER_TOPIC)? {
            kafka.dead_letter_topic = topic;
        }

        self.properties_usage.mark_used();
        for (name, property) in &self.properties {
            let value = match property {
                Property::Value(value) => value.clone(),
                Property::File(path) => {
                    read_secret(&format!("the Kafka property {name}"), path.as_ref())?
                }
            };
            kafka.properties.insert(name.clone(), value);
        }
        kafka.replication_factor = self.get(catalogue::REPLICATION_FACTOR)?;

        kafka.set_up_oauth(self.get(catalogue::OAUTH_TOKEN_FILE)?)?;
        kafka.check()?;
        Ok(kafka)
    }

    pub fn daemon(&self) -> Result<DaemonSettings> {
        let choice = self.privacy()?;
        let mut stream = self.stream_of(&choice)?;
        stream.places = self.places()?;
        let deltas = self.get(catalogue::DELTAS)?;
        if deltas {
            stream.privacy.mechanism.require(Feature::Deltas)?;
        }

        let goes_by_time = !stream.clock.counts_events();
        Ok(DaemonSettings {
            records: self.records(&stream.privacy)?,
            registry: self.registry()?,
            ledger: self.ledger()?,
            kafka: self.kafka()?,
            grace: self.get_if(goes_by_time, catalogue::GRACE)?,
            max_ahead: self.get_if(goes_by_time, catalogue::MAX_AHEAD)?,
            backfill: self.get_if(goes_by_time, catalogue::BACKFILL)?,
            accept_input_loss: self.get(catalogue::ACCEPT_INPUT_LOSS)?,
            accept_compacted_input: self.get(catalogue::ACCEPT_COMPACTED_INPUT)?,
            accept_move: self.get(catalogue::ACCEPT_MOVE)?,
            encoding: self.get(catalogue::ENCODING)?,
            deltas,
            listen: self.get(catalogue::LISTEN)?.socket,
            public_listen: self
                .get(catalogue::PUBLIC_LISTEN)?
                .and_then(|address| address.socket),
            tuning: Tuning::default(),
            stream,
            automatic: choice.mechanism.is_none().then_some(choice),
        })
    }
}

/// The message leaves out the path, in case the secret itself was given in its place.
pub(super) fn read_secret(what: &str, path: &Path) -> Result<String, SettingError> {
    match std::fs::read_to_string(path) {
        Ok(secret) => Ok(secret.trim_end_matches(['\r', '\n']).to_owned()),
        Err(error) => Err(SettingError(format!(
            "cannot read the file for {what}: {error}"
        ))),
    }
}
